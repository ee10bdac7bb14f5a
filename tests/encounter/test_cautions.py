"""An answer that is known to be wrong says so."""

import numpy as np
import pytest

import tidalmpi
from tests.studies import NEWTON, PARTICLES
from tests.support import PROJECT, run, write
from tidalmpi import InputError, simulate

pytestmark = pytest.mark.usefixtures("_compiled")

COARSE = PARTICLES | {"particles": 1024}
QUICK = NEWTON | {"beta": 0.2, "shells": 8, "end_time": 0}
TABLE = {"profile": PROJECT / "input/star.txt"}


@pytest.mark.parametrize(
    ("caution", "wrong", "sound"),
    [
        ("light_stripping", NEWTON | {"beta": 0.55}, {"beta": 0.7}),
        ("unresolved_compression", NEWTON | COARSE | {"beta": 8, "end_time": 1}, {"beta": 2}),
        ("default_radius", QUICK | {"star_mass": 0.3}, {"star_radius": 1}),
        ("default_radius", QUICK | {"star_mass": 0.3}, TABLE),
        ("convective", QUICK | TABLE | {"gamma": 1.36}, {"gamma": 5 / 3}),
        (
            "convective",
            QUICK | {"gas": "radiative", "star_mass": 30, "star_radius": 7},
            {"polytrope": 3},
        ),
        (
            "unresolved_debris",
            COARSE | {"black_hole_mass": 1e8, "spin": 1, "pericentre": 1.1},
            {"pericentre": 3},
        ),
    ],
)
def test_a_caution_comes_and_goes_with_its_cause(caution, wrong, sound):
    assert caution in simulate(**wrong).caution
    assert caution not in simulate(**wrong | sound).caution


@pytest.mark.parametrize(
    "stars",
    [
        "star: {mass: [0.3, 1]}\norbit: {beta: 0.2}",
        "star: {mass: [0.3, 1]}\norbit: {beta: 0.2}\nsample: {count: 2}",
        "encounters: list.csv",
    ],
    ids=["grid", "sample", "list"],
)
def test_every_kind_of_survey_knows_a_default_radius_and_so_does_its_export(stars):
    write("star_mass,star_radius,beta\n0.3,,0.2\n1,,0.2\n", "list.csv")
    numerics = "numerics: {shells: 8, end_time: 0}"
    log = run(write(f"{stars}\nblack_hole: {{mass: 1e6}}\n{numerics}")).stderr
    assert "Add the line 'stage: 0.5' under star" in log
    run("export", "survey.h5", "--output", "again.csv")
    run(write(f"encounters: again.csv\n{numerics}", "again.yaml"))
    for name in ("survey.h5", "again.h5"):
        rows = tidalmpi.load(name).encounters
        flagged = ["default_radius" in words for words in rows["caution"]]
        assert flagged == (rows["star_mass"] == 0.3).tolist()


def test_a_later_passages_caution_reaches_the_row():
    found = simulate(**NEWTON, **PARTICLES, particles=2048, beta=0.7, passages=2)
    first, second = (set(words.split()) for words in found.passages["caution"])
    assert set(found.caution.split()) == first | second


@pytest.mark.slow
def test_a_star_that_is_barely_touched_keeps_its_rotation():
    found = simulate(**NEWTON, **COARSE, beta=0.05, rotation=0.3, passages=50)
    assert found.passages["remnant_rotation"] == pytest.approx(0.3, rel=0.02)


def test_times_in_days_are_each_stars_own():
    survey = "star: {radius: [1, 4]}\nblack_hole: {mass: 1e6}\norbit: {beta: 0.3}\n"
    survey += "numerics: {shells: 8, end_time: 6 h}\n"
    run(write(survey + "output: {snapshots: [0, 0.125 d], history: 3 h}"))
    results = tidalmpi.load("survey.h5")
    ends = 6 * 3600 / (1592.86 * np.array([1, 8]))  # the Sun's dynamical time is 1,592.86 s
    assert results.encounters["time"] == pytest.approx(ends, rel=1e-5)
    assert results.snapshots["time"] == pytest.approx(np.outer(ends, [0, 0.5]), rel=1e-5)
    assert results.history["time"] == pytest.approx(np.outer(ends, [0, 0.5, 1]), rel=1e-5)
    write(survey.replace("6 h", "0.25") + "output: {snapshots: [0, 0.125], history: 0.125}")
    assert "end_time.unit was d" in run("survey.yaml", expect=2).stderr


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        ({"star_mass": -1}, "^star_mass: -1 is out of range"),
        ({"passages": 2}, "^passages: .* pass engine='particles', or"),
        ({"molecular_weight": 1}, "^molecular_weight: .* pass gas='radiative'"),
        ({"eta": 1}, "^(b?eta): cannot be given with b?eta: choose one of beta, eta, pericentre"),
        ({"end_time": 1, "snapshots": ["1 d"]}, "^snapshots: has a time after end_time"),
        ({"snapshots": [1, "1 h"]}, "snapshots: give every time a unit"),
        ({"end_time": "1 d", "history": 1}, "^history: and end_time must both have a unit"),
    ],
)
def test_simulate_names_its_own_arguments(case, cause):
    with pytest.raises(InputError, match=cause):
        simulate(**NEWTON, beta=1, **case)
