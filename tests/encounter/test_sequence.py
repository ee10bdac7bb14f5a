"""Rotating stars, remnants, and stars that come back."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import tidalmpi
from tests.particles import studies
from tests.references import ROTATING_LOSSES, ROTATING_STAR
from tests.studies import NEWTON, PARTICLES
from tests.support import bits, checkpoints, run, started, wait_until, write
from tidalmpi import InputError, simulate
from tidalmpi.survey.reading import read_survey

pytestmark = pytest.mark.usefixtures("_compiled")

COARSE = NEWTON | PARTICLES | {"particles": 2048}
SURVEY = """\
black_hole: {mass: 1e6, spin: 0.5}
star: {polytrope: 3}
orbit: {beta: [1.05, 3], period: 114}
passages: {count: 3, heat: radiated}
numerics: {engine: particles, particles: 1024}
output: {fallback: true}
"""


def test_a_rotating_star_has_hachisus_shape():
    assert studies.moments(0.3853, 4096) == pytest.approx(ROTATING_STAR[0.3853], rel=0.02)


def test_rotation_with_the_orbit_loses_more_and_a_tilt_is_never_mirrored_away():
    def loss(rate, **tilt):
        return simulate(**COARSE, beta=0.75, rotation=rate, **tilt).mass_loss

    along, against = loss(0.4), loss(-0.4)
    known = [ROTATING_LOSSES[1.5, rate, 0.75] for rate in (0.4, -0.4)]
    assert [along, against] == pytest.approx(known, abs=0.07)
    assert loss(0.4, obliquity=179.9) == pytest.approx(against, abs=0.015)
    sideways = simulate(**COARSE, beta=0.1, rotation=0.3853, obliquity=90, end_time=0)
    assert abs(sideways.star_angular_momentum_z) < 0.01 * sideways.star_angular_momentum
    assert sideways.star_angular_momentum == pytest.approx(
        0.3853 * ROTATING_STAR[0.3853][0], rel=0.03
    )


def test_a_star_that_would_shed_mass_is_refused_or_fails_with_that_reason():
    with pytest.raises(InputError, match="sheds mass"):
        simulate(**COARSE, beta=0.5, rotation=0.75)
    found = simulate(**COARSE, beta=0.5, rotation=0.525, polytrope=2.5, gamma=1.4)
    assert (found.status, found.reason) == ("failed", "rotation_sheds_mass")


@pytest.mark.slow
@pytest.mark.parametrize("heat", ["kept", "radiated"])
def test_passages_that_barely_touch_a_star_leave_it_as_it_was(heat):
    found = simulate(**NEWTON, **PARTICLES, beta=0.2, passages=8, heat=heat)
    assert (found.passage_count, found.final_mass) == (8, 1)
    assert found.passages["remnant_radius"] == pytest.approx(0.5212, rel=0.02)


def test_the_books_balance_and_the_row_is_the_first_passages(results):
    survivor, victim = results.encounters
    lines = results.passages[0]
    assert lines["remnant_mass"] == pytest.approx(1 - np.cumsum(lines["mass_loss"]), abs=1e-14)
    assert lines["time"].tolist() == [0, 114, 228]
    assert (lines["mass_loss"][0], lines["peak_time"][0]) == survivor[
        ["mass_loss", "peak_time"]
    ].item()
    assert survivor[["passage_count", "final_mass"]].item() == (3, lines["remnant_mass"][-1])
    assert victim[["passage_count", "final_mass"]].item() == (1, 0)
    assert np.isnan(results.passages["mass_loss"][1, 1:]).all()


def test_an_exported_remnant_runs_as_a_star(results):
    run("export", "survey.h5", "--as", "profiles", "--output", "left")
    (name,) = Path("left").glob("*.txt")
    again = simulate(**NEWTON, profile=name, beta=0.1, end_time=0, snapshots=0)
    assert again.star_mass == pytest.approx(results.encounters["final_mass"][0])
    shells = again.snapshots[0]
    half = np.interp(0.5, shells["enclosed_mass"], np.cbrt(np.linalg.det(shells["position"])))
    assert half * again.star_radius == pytest.approx(
        results.encounters["remnant_radius"][0], rel=0.01
    )


def test_an_export_from_another_folder_spares_the_surveys_own_star(results):
    run("export", "survey.h5", "--as", "profiles", "--output", "work/left")
    star = Path("work/left/remnant-0.txt").read_bytes()
    text = "star: {profile: left/remnant-0.txt}\nblack_hole: {mass: 1e6}\norbit: {beta: 0.1}\n"
    text += "numerics: {engine: particles, particles: 256, end_time: 0}\noutput: {remnant: true}"
    run(write(text, "work/next.yaml"))
    log = run("export", "next.h5", "--as", "profiles", "--output", "work/left", expect=2).stderr
    assert "would overwrite the input" in log
    assert Path("work/left/remnant-0.txt").read_bytes() == star


@pytest.mark.slow
def test_passages_as_tables_and_figures(results):
    assert results.to_pandas("passages")["passage"].tolist() == [1, 2, 3, 1]
    assert results.to_astropy("passages")["time"].unit == "d"
    assert len(run("export", "survey.h5", "--table", "passages").stdout.splitlines()) == 5
    assert {"passages", "flares"} <= {Path(n).stem for n in run("plot", "survey.h5").stdout.split()}
    axes = Figure().add_subplot()
    tidalmpi.figures.flare_train(axes, results.passages[0], results.passage_fallback[0])
    time, rate = axes.lines[0].get_data()
    first = results.passages[0][0]
    assert np.interp(first["peak_time"], time, rate) == pytest.approx(first["peak_rate"], rel=0.02)
    assert "upper bound" in run("survey.yaml", "--dry-run", "--output", "new.h5").stdout


@pytest.mark.mpi
@pytest.mark.slow
def test_a_sequence_that_is_killed_carries_on_with_other_ranks(results):
    def in_a_later_passage():
        return any(c["state"]["journey"]["passed"] for c in checkpoints("again.h5").values())

    with started("survey.yaml", "--output", "again.h5", "--checkpoint-every", 0.02):
        wait_until(in_a_later_passage)
    run("survey.yaml", "--output", "again.h5", ranks=3)
    assert bits("again.h5") == bits()


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (NEWTON | {"rotation": 0.2}, "engine='particles'"),
        (NEWTON | {"passages": 2}, "engine='particles'"),
        (NEWTON | {"remnant": True}, "engine='particles'"),
        (COARSE | {"passages": 2, "eccentricity": 0.3}, "never leaves the strong tide"),
        (COARSE | {"passages": 2, "eccentricity": 1.5}, "never comes back"),
        (COARSE | {"passages": 10**6}, "a whole number from 1 to"),
        (COARSE | {"period": 0.01}, "shorter than that of a circular orbit"),
        (COARSE | {"period": 114, "eccentricity": 0.9}, "period"),
    ],
)
def test_refusals(case, cause):
    with pytest.raises(InputError, match=cause):
        simulate(**case, beta=0.6)


def test_a_search_refuses_a_tilt():
    text = (
        "star: {rotation: 0.2, obliquity: 30}\nblack_hole: {mass: 1e6}\ncross_section: {rays: 4}\n"
    )
    with pytest.raises(InputError, match="obliquity"):
        read_survey(Path(write(text + "numerics: {engine: particles}")))
