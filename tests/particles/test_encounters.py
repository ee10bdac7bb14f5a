"""Whole encounters. The long comparisons are in tests.validation."""

import numpy as np
import pytest

from tests.references import FLASH, MODEL5, PARTICLE_TRIAL
from tests.studies import NEWTON, PARTICLES, giant, passage_of, random_cases
from tidalmpi import InputError, simulate
from tidalmpi.encounter.sequence import Sequence

COARSE = PARTICLES | {"particles": 2048}


@pytest.mark.parametrize(("index", "beta"), [(1.5, 0.7), (1.5, 1.0), (3, 1.4)])
def test_flash_agrees(index, beta):
    (known,) = (row for row in FLASH[index] if row.beta == beta)
    found = simulate(polytrope=index, beta=beta, **NEWTON, **PARTICLES)
    assert found.mass_loss == pytest.approx(known.mass_loss, abs=0.05)
    assert found.energy_spread == pytest.approx(known.energy_spread, rel=0.1)
    assert found.peak_time == pytest.approx(known.peak_time, rel=0.1)
    assert found.peak_rate == pytest.approx(known.peak_rate, rel=0.2)
    assert found.energy_error < 3e-3
    assert (found.engine, found.particles, found.shells, found.caution) == (
        "particles",
        8192,
        0,
        "",
    )


def test_a_separate_implementation_agrees_on_an_inclined_kerr_orbit():
    case, early, _ = PARTICLE_TRIAL[2]
    assert simulate(**case, **PARTICLES, end_time=20).mass_loss == pytest.approx(early, abs=0.01)


def test_a_quarter_of_the_star_does_what_a_half_does():
    quarter, half = (simulate(**MODEL5, **PARTICLES, end_time=15, inclination=i) for i in (0, 1e-3))
    assert quarter.mass_loss == pytest.approx(half.mass_loss, abs=0.015)
    assert quarter.star_angular_momentum == pytest.approx(half.star_angular_momentum, rel=0.02)
    assert quarter.energy != half.energy  # they are two calculations


@pytest.mark.parametrize(
    "case",
    [
        {"white_dwarf": 0.6, "black_hole_mass": 1e4, "beta": 0.7},
        NEWTON | {"polytrope": 1, "gamma": 2, "beta": 0.65},
        NEWTON | {"beta": 0.7, "eccentricity": 0.9},
        NEWTON | {"beta": 0.8, "eccentricity": 2},
    ],
    ids=["white dwarf", "stiff gas", "bound", "hyperbolic"],
)
def test_shells_agree_where_they_can_be_trusted(case):
    shells, particles = (simulate(**case, **engine, end_time=40) for engine in ({}, COARSE))
    assert particles.mass_loss == pytest.approx(shells.mass_loss, abs=0.06)
    assert particles.energy_error < 3e-3


def test_a_giant_loses_its_envelope_and_keeps_its_core():
    case = NEWTON | {"profile": giant(core=0.3), "end_time": 40}
    far, close = (simulate(**case, **COARSE, beta=beta, snapshots=0) for beta in (0.2, 2))
    assert far.mass_loss == 0
    assert far.snapshots["core_mass"] == pytest.approx(0.3, abs=0.02)
    assert close.mass_loss == pytest.approx(simulate(**case, beta=2).mass_loss, abs=0.06)
    assert max(far.energy_error, close.energy_error) < 3e-3


def test_random_stars_and_orbits_never_fail():
    for case in random_cases(12, seed=3):
        found = simulate(**case, **PARTICLES, particles=512)
        assert found.status == "captured" or 0 <= found.mass_loss <= 1, found


@pytest.mark.parametrize(
    ("case", "caution"),
    [
        ({"beta": 0.8, "end_time": 12}, "unsettled"),
        ({"beta": 0.55}, "few_particles"),
        ({"beta": 0.2}, ""),
        ({"beta": 1.4, "polytrope": 3}, ""),
    ],
)
def test_cautions(case, caution):
    assert simulate(**NEWTON, **COARSE, **case).caution == caution


def test_the_debris_of_a_long_whirl_has_no_energies():
    hole = {"black_hole_mass": 3e7}
    short, long = (simulate(**hole, **COARSE, angular_momentum=j) for j in (4.1, 4.0001))
    shells = simulate(**hole, angular_momentum=4.1)
    assert short.energy_spread == pytest.approx(shells.energy_spread, rel=0.1)
    assert long.mass_loss == 1
    assert np.isnan([long.energy_spread, long.peak_time]).all()


def test_outputs_agree_with_the_summary_and_change_nothing():
    case = MODEL5 | COARSE | {"inclination": 50, "end_time": 12}
    plain, full = simulate(**case), simulate(**case, history=3, snapshots=[-20, 12], debris=40)
    assert (plain.energy, plain.steps) == (full.energy, full.steps)
    assert full.history["mass_loss"][-1] == full.mass_loss
    last = full.snapshots[-1]
    assert 1 - last["bound"].mean() == full.mass_loss
    assert np.mean(last["velocity"] ** 2) * 1.5 == pytest.approx(full.kinetic_energy, rel=1e-5)
    width = np.diff(full.debris["orbital_energy"])[0]
    assert full.debris["dm_de"].sum() * width == pytest.approx(full.mass_loss)


def test_a_passage_carries_on_bit_for_bit_from_any_cycle():
    case = (
        MODEL5 | PARTICLES | {"particles": 500, "inclination": 50, "snapshots": [1], "history": 50}
    )
    passage = passage_of(**case)
    while not passage.finished:
        passage = Sequence(passage.encounter, passage.settings, passage.save())
        passage.advance()
    whole = passage_of(**case).complete()
    np.testing.assert_equal(
        passage.summary | {"cpu_seconds": 0}, whole.summary | {"cpu_seconds": 0}
    )
    assert all(passage.series[n].tobytes() == lines.tobytes() for n, lines in whole.series.items())


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        ({"particles": 2048}, "pass engine='particles'"),
        ({"fallback": True}, "pass engine='particles'"),
        ({"end_time": "settled"}, "pass engine='particles'"),
        (PARTICLES | {"shells": 48}, "pass engine='shells'"),
        (PARTICLES | {"particles": 2 * 10**6}, "from 256 to 1,048,576"),
    ],
)
def test_a_key_of_the_other_engine_or_too_many_particles_are_refused(case, cause):
    with pytest.raises(InputError, match=cause):
        simulate(**MODEL5, **case)


def test_a_run_does_not_settle_before_its_last_snapshot():
    case = NEWTON | PARTICLES | {"particles": 512, "beta": 0.3}
    assert simulate(**case).time == 20
    assert simulate(**case, snapshots=[45]).snapshots["bound"].all()
