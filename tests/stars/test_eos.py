"""Each gas against its textbook form, and stars that are made of it."""

import numba
import numpy as np
import pytest
from scipy.integrate import quad

from tests.references import DWARF_FREQUENCIES, GAS_TRIAL
from tests.studies import NEWTON, PARTICLES, mode_frequency, random_soft_stars, real_gas, trial_case
from tidalmpi import InputError, simulate
from tidalmpi.kernels.elementary import single
from tidalmpi.kernels.vector import largest
from tidalmpi.stars.analytic import white_dwarf
from tidalmpi.stars.eos import EosName, EquationOfState
from tidalmpi.stars.eos_kernel import evaluate

RANGE = np.geomspace(1e-4, 100, 37)
MASSIVE = NEWTON | {"polytrope": 3, "star_mass": 30, "star_radius": 7, "beta": 1.3}


@numba.njit(error_model="numpy")
def in_single(equation, adiabat, density, scale):
    found = evaluate(equation, single(adiabat), single(density), scale)
    return (
        largest(found.energy),
        largest(found.pressure_over_density),
        largest(found.sound_speed_squared),
    )


def in_double(equation, adiabat, density, scale):
    return EquationOfState(equation, scale).evaluate(adiabat, density)[:3]


@pytest.mark.parametrize("find", [in_single, in_double])
def test_degenerate_gas_is_chandrasekhars(find):
    """With K = 1 and a scale of 1, x³ = ρ, and P → ρ^(5/3) as x → 0."""
    for x in RANGE:
        pressure = 5 * quad(lambda p: p**4 / np.hypot(1, p), 0, x, epsabs=0)[0]
        energy = 15 * quad(lambda p: p**4 / (1 + np.hypot(1, p)), 0, x, epsabs=0)[0]
        expected = energy / x**3, pressure / x**3, 5 / 3 * x**2 / np.hypot(1, x)
        found = find(int(EosName.DEGENERATE), 1.0, x**3, 1.0)
        assert found == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize("find", [in_single, in_double])
def test_radiative_gas_is_ideal_gas_and_radiation_at_one_temperature(find):
    gas, density = EquationOfState(int(EosName.RADIATIVE), 0.3), 2.0
    for y in RANGE:
        theta, beta = gas.scale * np.cbrt(8 * y * density), 1 / (1 + y)
        gamma = beta + (4 - 3 * beta) ** 2 * (2 / 3) / (beta + 8 * (1 - beta))
        expected = theta * (1.5 + 3 * y), theta * (1 + y), gamma * theta * (1 + y)
        adiabat = float(gas.adiabat_for(np.array(expected[1]), np.array(density)))
        assert find(gas.id, adiabat, density, gas.scale) == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize("equation", EosName)
def test_every_gas_obeys_the_first_law(equation):
    gas, density, nudge = EquationOfState(int(equation), 1.5), RANGE**3, 1e-4
    now = gas.evaluate(2.0, density)
    less, more = (gas.evaluate(2.0, density * np.exp(side * nudge)) for side in (-1, 1))
    cooler, hotter = (gas.evaluate(2.0 + side * nudge, density) for side in (-1, 1))
    rise = np.exp(nudge) * more.pressure_over_density - np.exp(-nudge) * less.pressure_over_density
    slopes = np.array([more.energy - less.energy, rise, hotter.energy - cooler.energy]) / 2 / nudge
    np.testing.assert_allclose(slopes, now[1:], rtol=1e-4)


def test_a_heavy_dwarf_rings_as_linear_theory_says():
    star = white_dwarf(1.3)
    found = mode_frequency(star, 0, count=96, gas=real_gas(star, "degenerate"))
    assert found == pytest.approx(DWARF_FREQUENCIES[1.3], rel=0.005)


def test_dwarfs_lose_what_a_separate_trial_found():
    for row in [row for row in GAS_TRIAL if not isinstance(row.star, str)][::2]:
        assert simulate(**trial_case(row)).mass_loss == pytest.approx(row.shells, abs=0.01)


def test_a_dwarf_is_degenerate_unless_it_has_a_gamma():
    case = {"white_dwarf": 1.3, "black_hole_mass": 1e3, "gravity": "newtonian", "beta": 0.85}
    real, ideal = simulate(**case), simulate(**case, gamma=5 / 3)
    assert (real.gas, ideal.gas, ideal.caution) == ("degenerate", "ideal", "")
    assert np.isnan(real.gamma)
    assert ideal.mass_loss == pytest.approx(0.18, abs=0.02)
    assert real.mass_loss > 0.85


def test_only_the_default_gas_of_a_soft_star_is_cautioned():
    default, chosen, real = (simulate(**MASSIVE, gas=gas) for gas in (None, "ideal", "radiative"))
    assert ["soft_gas" in run.caution for run in (default, chosen, real)] == [True, False, False]
    assert default.mass_loss == chosen.mass_loss < real.mass_loss - 0.03
    assert "soft_gas" not in simulate(**NEWTON, polytrope=3, beta=1.3).caution


@pytest.mark.parametrize(
    ("star", "cause"),
    [
        ({"gas": "radiative", "gamma": 1.5}, "gamma"),
        ({"gas": "degenerate", "star_mass": 2, "star_radius": 0.003}, "Chandrasekhar"),
        ({"gas": "radiative", "star_mass": 1e7, "star_radius": 100}, "collapses"),
    ],
)
def test_a_gas_that_cannot_serve_is_refused(star, cause):
    with pytest.raises(InputError, match=cause):
        simulate(black_hole_mass=1e9, beta=0.5, **star)


@pytest.mark.parametrize("engine", [{"shells": 48}, PARTICLES | {"particles": 512}])
def test_random_soft_stars_never_fail(engine):
    for case in random_soft_stars(6, seed=5):
        found = simulate(**case, **engine, end_time=20)
        assert found.status == "captured" or found.energy_error < 0.01 or "deep" in found.caution
