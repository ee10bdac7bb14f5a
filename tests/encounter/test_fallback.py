import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.special import ndtri

from tests.references import FALLBACK_CURVES
from tests.studies import NEWTON, PARTICLES, against_published, late_slope, returned
from tidalmpi import simulate
from tidalmpi.encounter import fallback
from tidalmpi.engine import Debris

CURVE = PARTICLES | {"fallback": True}
COARSE = NEWTON | CURVE | {"particles": 2048}
SOLAR_GM, SOLAR_RADIUS = 1.3271244e20, 6.957e8  # SI


def days_to_return(binding, hole):
    """Kepler's third law, for J/kg and solar masses."""
    return 2 * np.pi * hole * SOLAR_GM * (2 * binding) ** -1.5 / 86400


@pytest.mark.parametrize("centre", [0, -2, 1])
def test_a_gaussian_spread_of_energies_gives_its_closed_form(centre):
    count, unit = 2048, 1e-4
    energy = ndtri(0.5 + (np.arange(count) + 0.5) / count / 2)
    curve = fallback.fallback(
        Debris(np.full(count, 1 / count), energy, mirrored=True), centre, unit, 1, 1e6
    )
    binding = np.geomspace(0.01, 5, 4000)
    days = days_to_return(binding * unit * 299792458.0**2, 1e6)
    rate = (
        np.exp(-((binding + centre) ** 2) / 2) / np.sqrt(2 * np.pi) * binding / days * 365.25 / 1.5
    )
    assert fallback.peak(curve) == pytest.approx((days[rate.argmax()], rate.max()), rel=0.03)
    later = (curve.time > days[rate.argmax()]) & (curve.time < 10 * days[rate.argmax()])
    exact = np.interp(curve.time, days[::-1], rate[::-1])
    assert curve.rate[later] == pytest.approx(exact[later], rel=0.05)


def test_a_full_disruption():
    found = simulate(beta=1, **NEWTON, **CURVE)
    assert np.abs(against_published(found, FALLBACK_CURVES[1.5, 1])).max() < 0.3
    # One run's slope scatters by 0.06 with the particles' layout, which any other count changes.
    others = [simulate(beta=1, **NEWTON, **CURVE, particles=count) for count in (8000, 8400)]
    assert np.mean(list(map(late_slope, [found, *others]))) == pytest.approx(-5 / 3, abs=0.15)
    assert returned(found) == pytest.approx(0.5, rel=0.03)
    time, rate = found.fallback["time"], found.fallback["rate"]
    assert (time[-1], found.fallback_mass) == (found.tail_time, 0.5)
    assert rate.min() > 0
    assert np.count_nonzero(np.diff(np.sign(np.diff(rate)))) == 1  # one peak, and no wiggle


def test_newtonian_scaling_is_exact():
    base = simulate(beta=0.85, **COARSE)
    other = simulate(beta=0.85, **COARSE | {"black_hole_mass": 9e6}, star_mass=2, star_radius=4)
    assert other.mass_loss == base.mass_loss
    assert other.fallback["time"] == pytest.approx(base.fallback["time"] * 3 * 8 / 2, rel=1e-12)
    assert other.fallback["rate"] == pytest.approx(base.fallback["rate"] * 4 / 8 / 3, rel=1e-12)


def test_all_the_debris_of_a_bound_orbit_returns_after_about_its_period():
    found = simulate(beta=1.5, eccentricity=0.9, **COARSE)
    axis = 100 * SOLAR_RADIUS / 1.5 / 0.1
    period = days_to_return(1e6 * SOLAR_GM / (2 * axis), 1e6)
    assert found.fallback_mass == found.mass_loss == 1
    assert returned(found) == pytest.approx(1, rel=0.03)
    time, rate = found.fallback["time"], found.fallback["rate"]
    assert trapezoid(rate[time < period], time[time < period]) / 365.25 == pytest.approx(
        0.5, abs=0.03
    )


@pytest.mark.parametrize("orbit", [{"beta": 1.5, "eccentricity": 1.5}, {"beta": 0.2}])
def test_with_no_bound_debris_there_is_no_curve_and_no_failure(orbit):
    found = simulate(**orbit, **COARSE)
    assert (found.status, found.fallback_mass) == ("done", 0)
    assert np.isnan([found.peak_time, found.peak_rate, *found.fallback["rate"]]).all()
