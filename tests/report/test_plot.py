from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import tidalmpi
from tests.support import PROJECT, SMALL, run, write
from tidalmpi import figures
from tidalmpi.report import paper

pytestmark = pytest.mark.usefixtures("_compiled")

QUICK = "numerics: {shells: 8, end_time: 5}\n"


@pytest.mark.parametrize(
    ("survey", "expected"),
    [
        (SMALL, {"mass_loss", "mass_loss-map", "history", "debris", "density-0"}),
        (QUICK + "black_hole: {mass: 1e9}\norbit: {beta: 1}\noutput: {history: 1}", {"mass_loss"}),
        (
            QUICK + "black_hole: {mass: [1e6, 1e9], spin: [0, 0.9]}\n"
            "cross_section: {mass_loss: 1, arrival: 90, rays: 4}",
            {"contours", "depths", "area-spin", "area-black_hole_mass"},
        ),
        (
            QUICK + "sample: {count: 8}\nblack_hole: {mass: 1e6, spin: [0, 0.9]}\n"
            "orbit: {eta: {from: 0.5, to: 2}, inclination: isotropic}",
            {"mass_loss", "energy_spread"},
        ),
        (
            QUICK + "encounters: list.csv\nblack_hole: {mass: 1e7}\norbit: {beta: 0.7}",
            {"mass_loss"},
        ),
    ],
    ids=["grid", "only captured", "search", "sample", "one kind of star all captured"],
)  # fmt: skip
@pytest.mark.slow
def test_plot_chooses_its_figures(survey, expected):
    write("white_dwarf,polytrope\n0.6,\n0.7,\n,1.5\n,3\n", "list.csv")
    run(write(survey))
    result = run("plot", "survey.h5", "--output", "out")
    assert not result.stderr
    assert expected <= {Path(name).stem for name in result.stdout.split()}
    assert all(Path(name).read_bytes().startswith(b"\x89PNG") for name in result.stdout.split())


def test_four_encounters_share_two_figures_and_a_map_has_no_negative_mass():
    run(write(QUICK + "black_hole: {mass: [1e6, 7e7]}\norbit: {beta: [0.4, 0.6]}"))
    assert len(run("plot", "survey.h5").stdout.split()) == 2
    axes = Figure().add_subplot()
    figures.parameter_map(axes, tidalmpi.load("survey.h5").encounters, "beta", "black_hole_mass")
    assert axes.get_ylim()[0] > 0


def test_no_row_is_dropped_from_a_figure():
    hole = "black_hole: {mass: 1e7, gravity: [kerr, newtonian]}\n"
    run(write(QUICK + hole + "orbit: {pericentre: [1, 20, 1e3], eccentricity: 100}"), expect=1)
    rows = tidalmpi.load("survey.h5").encounters
    axes = Figure().add_subplot()
    figures.curves(axes, rows, "pericentre", by="gravity")
    drawn = {line.get_label(): line for line in axes.lines}
    assert [drawn[name].get_xdata()[0] for name in ("captured", "failed", "cautioned")] == [
        1,
        20,
        1,
    ]
    np.testing.assert_equal(drawn["newtonian"].get_ydata(), rows["mass_loss"][3:])
    assert "GM/c^2" in axes.get_xlabel()

    mesh = figures.parameter_map(axes := Figure().add_subplot(), rows, "pericentre", "gravity")
    np.testing.assert_equal(mesh.get_array().filled(np.nan).ravel(), rows["mass_loss"])
    assert axes.get_legend_handles_labels()[1] == ["captured", "failed", "cautioned"]


@pytest.mark.slow
def test_the_papers_nine_figures():
    for name in ("model5", "survey"):
        run(PROJECT / "input" / f"{name}.yaml")
    paper.main("model5.h5", "survey.h5", "paper")
    assert sorted(path.name for path in Path("paper").glob("*.png")) == [
        f"figure{number}.png" for number in range(1, 10)
    ]
    drawn = next(paper.survey_figures(tidalmpi.load("survey.h5").encounters)).axes[0].lines
    destroyed_at = [line.get_xdata()[line.get_ydata().argmax()] for line in drawn]
    assert destroyed_at == sorted(destroyed_at, reverse=True)  # retrograde first, at the largest L


def test_depths_says_so_if_every_star_is_captured_first():
    run(write(QUICK + "black_hole: {mass: [1e6, 1e9]}\ncross_section: {mass_loss: 1, rays: 4}"))
    points = tidalmpi.load("survey.h5").contours
    for mass, notes in ((1e6, 0), (1e9, 1)):
        axes = Figure().subplots()
        figures.depths(axes, points[points["black_hole_mass"] == mass])
        assert len(axes.texts) == notes
