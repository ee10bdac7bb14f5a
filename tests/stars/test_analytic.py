import numpy as np
import pytest
from scipy.integrate import solve_ivp

import tidalmpi
from tidalmpi.shells.grid import shell_grid
from tidalmpi.stars.analytic import chandrasekhar_mass, polytrope, white_dwarf


def test_the_n_1_polytrope_has_its_closed_form():
    xi = np.pi * np.linspace(0.05, 1, 20)
    exact = (np.sin(xi) - xi * np.cos(xi)) / np.pi
    assert polytrope(1).enclosed(xi / np.pi) == pytest.approx(exact, abs=1e-6)


# Chandrasekhar 1939, An Introduction to the Study of Stellar Structure, table 4.
@pytest.mark.parametrize(("index", "ratio"), [(0, 1), (1.5, 5.9907), (3, 54.1825), (4, 622.408)])
def test_central_concentration(index, ratio):
    star = polytrope(index)
    assert star.mass[1] / star.radius[1] ** 3 == pytest.approx(ratio, rel=1e-4)


@pytest.mark.parametrize("index", [0, 1.5, 4.5])
@pytest.mark.parametrize("count", [8, 4096])
def test_no_cell_of_a_grid_is_empty(index, count):
    radius, mass = shell_grid(polytrope(index), count)
    assert np.diff(radius, prepend=0).min() > 0
    assert np.diff(mass, prepend=0).min() > 0
    assert mass[-1] == 1


@pytest.mark.parametrize("central", [1.1, 1.5, 3, 10])
def test_white_dwarfs_follow_chandrasekhars_equation(central):
    """His own form of it, (η² φ′)′ = −η² (φ² − 1/y₀²)^(3/2), with another integrator."""

    def slopes(eta, y):
        return y[1], -2 * y[1] / eta - max(y[0] ** 2 - central**-2, 0) ** 1.5

    def surface(_, y):
        return y[0] - 1 / central

    surface.terminal = True
    solved = solve_ivp(slopes, (1e-6, 50), [1, 0], events=surface, rtol=1e-10, atol=1e-12)
    eta, slope = solved.t_events[0][0], solved.y_events[0][0][1]
    mass = 1.4563 * -(eta**2) * slope / 2.01824  # the limit is that of the n = 3 polytrope
    radius = 3.885e8 / central * eta / 6.957e10  # ℓ₁ = 7.77e8 cm / μₑ
    assert white_dwarf(mass).solar_radii == pytest.approx(radius, rel=3e-3)


def test_chandrasekhars_limit():
    assert chandrasekhar_mass() == pytest.approx(1.456, abs=1e-3)


def test_a_light_white_dwarf_is_stripped_like_an_n_15_polytrope():
    orbit = {"black_hole_mass": 1e3, "gravity": "newtonian", "beta": 0.75, "end_time": 15}
    dwarf = tidalmpi.simulate(white_dwarf=0.02, **orbit)
    assert (dwarf.model, dwarf.star_mass) == ("white_dwarf", 0.02)
    assert dwarf.mass_loss == pytest.approx(tidalmpi.simulate(**orbit).mass_loss, abs=0.005)
