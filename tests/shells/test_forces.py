import numpy as np
import pytest
from scipy.special import elliprd, elliprf

from tests.studies import Star
from tidalmpi.shells import integrator, state
from tidalmpi.stars.analytic import polytrope
from tidalmpi.stars.eos import EosName, EquationOfState

TIDE = np.array([[0.5, 0.2, -0.1], [0.2, -0.1, 0.3], [-0.1, 0.3, -0.4]])
STRAIN = np.array([[0.3, 0.2, 0.0], [-0.1, -0.15, 0.1], [0.15, 0.0, 0.05]])
TWIST = np.array([[0.1, -0.2, 0.05], [0.15, 0.0, 0.1], [0.0, -0.1, -0.08]])


def twisted(r):
    r = np.asarray(r)[..., None, None]
    return r * (np.eye(3) + STRAIN + r * r * TWIST)


def sphere(points=24):
    z, weights = np.polynomial.legendre.leggauss(points)
    z, turn = np.meshgrid(z, np.pi * np.arange(2 * points) / points)
    across = np.sqrt(1 - z * z)
    directions = np.stack([across * np.cos(turn), across * np.sin(turn), z], -1).reshape(-1, 3)
    return directions, np.tile(weights, 2 * points) / (4 * points)


def gradient(function, at, nudge):
    steps = nudge * np.eye(3)
    return np.stack([(function(at + s) - function(at - s)) / (2 * nudge) for s in steps], -1)


def equation_21(radius, mass, gamma):
    """3⟨ẍ eᵀ⟩, from Euler's equation at points all over a shell of the n = 1 polytrope."""

    def place(start):
        r = np.linalg.norm(start, axis=1)
        return np.einsum("pij,pj->pi", twisted(r), start / r[:, None])

    def density_and_pressure(start):
        initial = np.pi / 4 * np.sinc(np.linalg.norm(start, axis=1))
        jacobian = np.linalg.det(gradient(place, start, 1e-5))
        return initial / jacobian, 2 / np.pi * initial**2 * jacobian**-gamma

    e, weights = sphere()
    by_start = gradient(lambda start: density_and_pressure(start)[1], radius * e, 1e-3)
    by_place = np.einsum("pj,pji->pi", by_start, np.linalg.inv(gradient(place, radius * e, 1e-5)))
    push = -by_place / density_and_pressure(radius * e)[0][:, None]
    shell = twisted(radius)
    pull = -mass * np.einsum("p,pi,pj->ij", weights / np.linalg.norm(e @ shell, axis=1) ** 3, e, e)
    return 3 * np.einsum("p,pi,pj->ij", weights, push, e) + 3 * pull @ shell + TIDE @ shell


@pytest.mark.parametrize("gamma", [1.4, 5 / 3, 2.2])
def test_forces_are_equation_21(gamma):
    star = Star(polytrope(1), 800, gamma, TIDE, twisted)
    for k in (150, 400, 650):
        expected = equation_21(star.radius[k], star.mass[k], gamma)
        assert star.matrices(state.ACCELERATION)[k] == pytest.approx(expected, abs=1e-4)


# The rule's stated accuracy, from docs/model.md.
@pytest.mark.parametrize(
    ("axes", "error"),
    [
        ((1, 1, 1), 1e-12),
        ((3, 2, 1), 1e-8),
        ((1e3, 1e3, 1), 1e-8),
        ((100, 1, 1), 2e-5),
        ((1e3, 1, 1), 5e-3),
    ],
)
def test_gravity_of_needles_and_pancakes(axes, error):
    a = np.array(axes, float)
    star = Star(polytrope(1), 16, position=lambda r: r * np.diag(a))
    star.shells[state.ADIABAT] *= 1e-30  # no pressure
    star.run(0.0, steps=0)
    a *= star.radius[-1]
    potential = star.shells[state.POTENTIAL, state.FIRST + 15]
    assert potential == pytest.approx(-elliprf(*a**2), rel=error)
    pull = [-a[k] * elliprd(*np.roll(a**2, 2 - k)) for k in range(3)]
    assert np.diag(star.matrices(state.ACCELERATION)[-1]) == pytest.approx(pull, rel=error, abs=0)


@pytest.mark.parametrize("count", [8, 13, 33])
def test_crossed_shells_and_nans_are_caught_in_every_lane(count):
    for shell in range(1, count):
        for spoilt in (np.nan, 1e-3):
            star = Star(polytrope(1.5), count)
            star.shells[state.POSITION, state.FIRST + shell] *= spoilt
            assert star.run(1.0, steps=1) == integrator.CROSSED


def thermal_error(law, ratio):
    """The most that a cell's energy or pressure differs from its average over the sphere."""
    gas, (e, weights), errors = EquationOfState(int(law), 1.0), sphere(96), []
    for shear in ((ratio, 1, 1), (ratio, ratio, 1)):
        scaled_density = np.mean(shear) / (e**2 @ shear)
        effective = (weights @ scaled_density ** (2 / 3)) ** 1.5
        for density in np.geomspace(1e-6, 1e9, 46):
            direct = np.array(gas.evaluate(1.0, density * scaled_density)[:2]) @ weights
            errors.append(gas.evaluate(1.0, density * effective)[:2] / direct - 1)
    return np.abs(errors).max()


# The table of docs/model.md.
@pytest.mark.parametrize(
    ("law", "errors"),
    [(EosName.DEGENERATE, (0.0032, 0.038, 0.16)), (EosName.RADIATIVE, (0.0025, 0.029, 0.12))],
)
def test_a_real_gas_in_a_sheared_cell(law, errors):
    assert [thermal_error(law, ratio) for ratio in (2, 10, 100)] == pytest.approx(errors, rel=0.05)
