from pathlib import Path

import numpy as np
import pytest
from scipy.stats import kstest

import tidalmpi
from tests.support import bits, costs, run, write
from tidalmpi.survey import sampling
from tidalmpi.survey.reading import read_survey

pytestmark = pytest.mark.usefixtures("_compiled")

SAMPLE = """\
sample: {count: 6, seed: 1}
black_hole: {mass: {from: 1e5, to: 1e7, spacing: log}, spin: [0, 0.9]}
orbit: {beta: {from: 0.5, to: 2}, inclination: isotropic}
numerics: {shells: 8, end_time: 5}
"""


def test_draws_are_far_more_even_than_chance():
    points = read_survey(Path(write(SAMPLE.replace("6,", "1024,")))).points
    evenly = (
        (np.log10(points["black_hole_mass"]) - 5) / 2,
        (points["beta"] - 0.5) / 1.5,
        (1 + np.cos(np.radians(points["inclination"]))) / 2,
    )
    assert max(kstest(values, "uniform").statistic for values in evenly) < 1.01 / 1024
    assert np.abs(np.corrcoef(evenly) - np.eye(3)).max() < 0.01
    assert np.count_nonzero(points["spin"] == 0.9) == np.count_nonzero(points["spin"] == 0) == 512


@pytest.mark.slow
def test_raising_the_count_keeps_every_row_and_nothing_else_may_change():
    run(write(SAMPLE))
    kept = costs()
    run(write(SAMPLE.replace("6,", "11,")))
    run("survey.yaml", "--output", "fresh.h5")
    assert kept < costs()
    assert bits() == bits("fresh.h5")
    for old, new in (("seed: 1", "seed: 2"), ("to: 2", "to: 3"), ("6,", "5,")):
        assert "a different survey" in run(write(SAMPLE.replace(old, new)), expect=2).stderr


def test_a_restart_takes_the_stored_draws(monkeypatch):
    stored = read_survey(Path(write(SAMPLE)))
    stored.points["beta"] = 0.75  # as another version of the library might have drawn
    more = read_survey(Path(write(SAMPLE.replace("6,", "8,"))), lambda _: stored).points
    assert (more["beta"] == 0.75).tolist() == [True] * 6 + [False] * 2
    monkeypatch.delattr(sampling, "draw")
    assert len(read_survey(Path(write(SAMPLE)), lambda _: stored).points) == 6


def test_a_grid_cannot_be_drawn_from():
    with pytest.raises(tidalmpi.InputError, match=r"(?s)count.*isotropic only in a sample"):
        read_survey(Path(write(SAMPLE.split("\n", 1)[1])))


def test_a_seed_draws_what_release_1_1_0_drew():
    points = read_survey(Path(write(SAMPLE))).points[[0, 5]]
    drawn = [
        (204611.781079, 0.9, 1.41129826289, 58.9891744124),
        (2755248.09231, 0.0, 1.48762329062, 61.3018204037),
    ]
    found = points[["black_hole_mass", "spin", "beta", "inclination"]].tolist()
    np.testing.assert_allclose(found, drawn, rtol=1e-11)
