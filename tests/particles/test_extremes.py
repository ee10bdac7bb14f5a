"""Deep plunges, light stripping, and threads. The long comparisons are in tests.validation."""

import dataclasses
import multiprocessing
import os

import numpy as np
import pytest

from tests.references import FLASH
from tests.studies import NEWTON, PARTICLES, giant, passage_of
from tests.support import bits, run, write
from tidalmpi import simulate
from tidalmpi.encounter.sequence import Sequence

COARSE = PARTICLES | {"particles": 2048}
INCLINED = {"black_hole_mass": 1e5, "spin": 0.9, "inclination": 60}


@pytest.mark.parametrize(
    "case",
    [
        NEWTON,
        INCLINED,
        NEWTON | {"white_dwarf": 1.0, "black_hole_mass": 1e3},
        NEWTON | {"gas": "radiative", "polytrope": 2.5, "star_mass": 30, "star_radius": 7},
    ],
    ids=["newtonian", "inclined", "degenerate", "radiative"],
)
def test_a_pancakes_debris_spreads_as_that_of_shells_does(case):
    shells, particles = (simulate(**case, **engine, beta=8) for engine in ({}, COARSE))
    assert particles.energy_spread == pytest.approx(shells.energy_spread, rel=0.15)
    assert particles.mass_loss == 1
    assert "deep" not in particles.caution
    assert particles.energy_error < 5e-3


def test_a_giant_keeps_its_core_in_a_plunge():
    case = NEWTON | {"profile": giant(0.3), "beta": 4, "end_time": 10}
    found = simulate(**case, **PARTICLES, particles=1024)
    assert found.mass_loss == pytest.approx(simulate(**case).mass_loss, abs=0.06)
    assert found.energy_error < 0.01


def test_only_the_deepest_plunges_are_cautioned():
    runs = (simulate(**NEWTON, **PARTICLES, particles=512, beta=b, end_time=3) for b in (16, 32))
    assert ["deep" in found.caution for found in runs] == [False, True]


def test_graded_masses_find_a_light_loss_and_its_curve():
    (known,) = (row for row in FLASH[3] if row.beta == 0.8)
    found = simulate(**NEWTON, **PARTICLES, polytrope=3, beta=0.8, masses="graded", snapshots=[10])
    assert found.mass_loss == pytest.approx(known.mass_loss, rel=0.35)
    assert found.peak_time == pytest.approx(known.peak_time, rel=0.1)
    assert found.caution == ""
    mass = found.snapshots["mass"][0]
    assert mass.sum() == pytest.approx(1)
    assert mass.max() > 30 * mass.min()


CASES = {
    "real gas": {"white_dwarf": 1.2, "black_hole_mass": 1e3, "beta": 0.8, "end_time": 3},
    "deep": INCLINED | {"beta": 6, "end_time": 2},
    "sequence": INCLINED
    | {"beta": 0.6, "rotation": 0.2, "obliquity": 40, "passages": 2, "end_time": 10},
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_neither_restarts_nor_threads_change_a_bit(case):
    case = case | PARTICLES | {"particles": 512, "fallback": True}
    whole, passage, turn = passage_of(**case).complete(), passage_of(**case), 0
    while not passage.finished:
        turn += 1
        settings = dataclasses.replace(passage.settings, threads=1 + turn % 3)
        passage = Sequence(passage.encounter, settings, passage.save())
        passage.advance()
    untimed = {"cpu_seconds": 0}
    np.testing.assert_equal(passage.summary | untimed, whole.summary | untimed)
    assert all(passage.series[n].tobytes() == lines.tobytes() for n, lines in whole.series.items())


def on_two_threads():
    return simulate(**NEWTON, **PARTICLES, particles=512, beta=1, end_time=2, threads=2).energy


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_has_threads_too():
    ours = on_two_threads()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(on_two_threads).get(timeout=100) == ours


@pytest.mark.mpi
@pytest.mark.usefixtures("_compiled")
def test_more_threads_than_cores_get_a_warning_and_the_same_bits():
    numerics = "numerics: {engine: particles, particles: 256, end_time: 0}"
    write(f"black_hole: {{mass: 1e6}}\norbit: {{beta: 1}}\n{numerics}")
    assert "warning" not in run("survey.yaml", "--output", "one.h5").stderr
    threads = max(os.cpu_count(), 2)
    assert "lower --threads" in run("survey.yaml", "--threads", threads, ranks=2).stderr
    assert bits() == bits("one.h5")


def test_a_clump_that_forms_again_after_a_pancake_counts_as_lost():
    assert simulate(**NEWTON, **COARSE, beta=16).mass_loss == 1
