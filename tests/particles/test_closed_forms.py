"""Bare particles, against direct sums and closed forms."""

import numpy as np
import pytest
from scipy.integrate import quad

from tests.particles import studies
from tests.references import MODE_FREQUENCIES
from tidalmpi.particles import smoothing, state
from tidalmpi.particles.diagnostics import Diagnostics
from tidalmpi.particles.symmetry import QUARTER, Symmetry
from tidalmpi.stars.analytic import polytrope


@pytest.mark.parametrize("q", [0.1, 0.5, 1.0])
def test_softened_gravity_is_that_of_the_kernel(q):
    def shell(x):
        return 4 * np.pi * x**2 * smoothing.NORM * smoothing.weight(x)

    def potential(support):
        return -smoothing.depth(q / support) / support

    inside = quad(shell, 0, q)[0]
    assert smoothing.pull(q) * q**3 == pytest.approx(inside)
    assert smoothing.depth(q) == pytest.approx(inside / q + quad(lambda x: shell(x) / x, q, 1)[0])
    by_support = (potential(1 + 1e-5) - potential(1 - 1e-5)) / 2e-5
    assert 3 * smoothing.softening(q) == pytest.approx(by_support, abs=1e-7)
    by_q = (smoothing.weight(q + 1e-5) - smoothing.weight(q - 1e-5)) / 2e-5
    assert -smoothing.SLOPE_FACTOR * q * smoothing.slope(q) == pytest.approx(by_q, abs=1e-7)


@pytest.mark.parametrize(
    ("count", "symmetry", "stretch"),
    [
        (8192, QUARTER, (1, 1, 1)),
        (1004, QUARTER, (1, 2, 1)),
        *(
            (2048, Symmetry(*kept), (3, 1, 0.6))
            for kept in [(True, False), (False, True), (False, False)]
        ),
    ],
)
def test_the_tree_is_the_direct_sum(count, symmetry, stretch):
    assert studies.force_error(polytrope(1.5), count, symmetry, stretch) < 3e-3


def test_the_tree_is_as_good_in_a_concentrated_star():
    assert studies.force_error(polytrope(3.5), 8192) < 3e-3


def test_kept_lists_give_the_forces_that_new_ones_would():
    """With graded masses, and a last leaf that is not full."""
    particles = studies.at_rest(polytrope(3), 1004, graded=True).find_forces(3)
    particles[state.ADIABAT] = 1.5 * particles[state.ADIABAT]
    anew = particles.copy().find_forces()
    particles.find_pressure_forces()
    kept, new = (
        np.sort(np.linalg.norm(one[state.three(state.ACCELERATION)], axis=0))
        for one in (particles, anew)
    )
    assert kept == pytest.approx(new, rel=0.02)


@pytest.mark.slow
def test_a_rotating_star_keeps_its_angular_momentum():
    loss, drift = studies.spin_left_alone(rotation=0.4)
    assert loss == 0
    assert drift < 5e-3


@pytest.mark.parametrize("index", [1.5, 3])
def test_a_star_left_alone_stays_as_it_is(index):
    energies = Diagnostics(studies.at_rest(polytrope(index), 2048)).measure()
    assert energies["gravitational_energy"] == pytest.approx(-3 / (5 - index), rel=0.05)
    lost, density, radius = studies.left_alone(polytrope(index), 2048, 30)
    assert lost == 0
    assert max(density, radius) < 0.05


def test_the_radial_period():
    found = studies.radial_frequency(polytrope(1.5), 8192)
    assert found == pytest.approx(MODE_FREQUENCIES[1.5, 0], rel=0.03)


def test_a_cold_sphere_falls_along_the_cycloid():
    found, exact = studies.cold_collapse(8192)
    assert found == pytest.approx(exact, abs=0.03)


@pytest.mark.slow
def test_a_shock_converges_on_nohs_solution():
    """A shock is a few smoothing lengths wide, so the error is of first order in that length."""
    runs = [studies.implosion(count) for count in (1024, 8192, 65536)]  # each halves it
    errors = np.array([abs(found / exact - 1) for found, exact in runs])
    assert errors[0] > errors[1] > errors[2]
    # The coarsest shock is as wide as all the gas behind it, so the order is that of the other two.
    assert np.log2(errors[1] / errors[2]) == pytest.approx(1, abs=0.35)
