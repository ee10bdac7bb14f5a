"""Fallback curves in every form that they are given out in."""

import io
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas
import pytest
from astropy import constants, units
from matplotlib.figure import Figure

import tidalmpi
from tests.support import SMALL, finished_survey, run, write

pytestmark = pytest.mark.usefixtures("_compiled")

LIBRARY = """\
star: {mass: 2, radius: 1.5}
black_hole: {mass: 4e6, spin: [0, 0.9]}
orbit: {beta: [0.2, 0.8, 1.2]}
numerics: {engine: particles, particles: 1024, end_time: 30}
output: {fallback: true, debris: 8, history: 10, snapshots: [0, 3]}
"""


@pytest.fixture(scope="module")
def _library(tmp_path_factory):
    return finished_survey(LIBRARY, tmp_path_factory)


@pytest.fixture
def results(_library):
    shutil.copytree(_library, ".", dirs_exist_ok=True)
    return tidalmpi.load("survey.h5")


def test_as_tables(results):
    text = run("export", "survey.h5", "--table", "fallback").stdout
    table = pandas.read_csv(io.StringIO(text), converters={"time": float, "rate": float})
    assert table.equals(results.to_pandas("fallback"))
    assert (list(table), set(table["index"])) == (["index", "time", "rate"], {1, 2, 4, 5})
    assert table["rate"][table["index"] == 4].tolist() == results.fallback["rate"][4].tolist()
    curves = results.to_astropy("fallback")
    assert (curves["time"].unit, curves["rate"].unit) == (units.day, units.solMass / units.yr)
    assert (len(results.to_pandas("debris")), len(results.to_astropy("history"))) == (48, 30)


def test_as_the_stars_library(results):
    for _ in range(2):  # an earlier export is replaced
        run("export", "survey.h5", "--as", "stars", "--output", "out")
    names = sorted(str(path) for path in Path("out").glob("*/*"))
    assert names == [f"out/spin={a}/{b}.dat" for a in (0.9, 0) for b in ("0.800", "1.200")]
    time, rate = np.loadtxt("out/spin=0.9/1.200.dat", skiprows=1, comments=None).T
    assert list(zip(time, rate, strict=True)) == results.fallback[5].tolist()


def test_mosfits_rescaling_gives_the_curve_back(results):
    run("export", "survey.h5", "--as", "mosfit", "--output", "out")
    assert sorted(float(name[:-4]) for name in os.listdir("out/spin=0")) == [0.8, 1.2]
    energy, dm_de = np.loadtxt("out/spin=0/0.800.dat")
    assert energy.max() < 0 < dm_de.min()
    assert np.diff(energy).min() > 0
    time = 2 * np.pi * 1e6 * constants.GM_sun.cgs.value * (-2 * energy) ** -1.5
    rate = dm_de * (2 / 3) * -energy / time * units.g / units.s
    stretch = 4**0.5 * 1.5**1.5 / 2
    assert time * stretch / 86400 == pytest.approx(results.fallback["time"][1], rel=1e-6)
    found = rate.to_value("solMass / yr") * 2 / stretch
    assert found == pytest.approx(results.fallback["rate"][1], rel=1e-6)


@pytest.mark.slow
def test_mosfit_itself_reads_the_folder(results, monkeypatch):
    theirs = pytest.importorskip("mosfit.modules.engines.fallback")
    run("export", "survey.h5", "--as", "mosfit", "--output", "out")
    for gamma in ("4-3", "5-3"):
        shutil.copytree("out/spin=0", f"mosfit/models/tde/data/{gamma}")
    monkeypatch.setattr(theirs, "__file__", "mosfit/modules/engines/fallback.py")
    model = SimpleNamespace(pool=lambda: None, printer=lambda: None)
    days = np.linspace(0, 2000, 20001)
    found = theirs.Fallback(name="fallback", model=model).process(
        b=0.160001, starmass=2, bhmass=4e6, dense_times=days, resttexplosion=0, efficiency=0.1,
        Leddlim=1,
    )  # fmt: skip
    row, stretch = results.encounters[1], (found["Rstar"] / 1.5) ** 1.5  # it has its own radius
    assert found["beta"] == pytest.approx(row["beta"], rel=1e-5)
    assert found["tpeak"] + found["tfallback"] == pytest.approx(
        stretch * row["peak_time"], rel=0.03
    )
    peak = (found["dmdt"].max() * units.g / units.s).to_value("solMass / yr")
    assert peak == pytest.approx(row["peak_rate"] / stretch, rel=0.01)


def test_a_folder_of_other_things_is_left_alone(results):
    os.mkdir("out")
    write("notes", "out/notes.txt")
    log = run("export", "survey.h5", "--as", "stars", "--output", "out", expect=2).stderr
    assert "name a new folder" in log
    assert os.listdir("out") == ["notes.txt"]


def test_shells_have_no_curves_and_say_what_to_add():
    run(write(SMALL))
    for words in (["--table", "fallback"], ["--as", "mosfit", "--output", "out"]):
        assert "engine: particles" in run("export", "survey.h5", *words, expect=2).stderr


def test_plots(results):
    drawn = {Path(name).stem for name in run("plot", "survey.h5").stdout.split()}
    assert {"fallback", "peak_time", "peak_rate", "history", "debris", "density-5"} <= drawn

    axes = Figure().add_subplot()
    tidalmpi.figures.fallback(axes, results.encounters[:3], results.fallback[:3])
    lines = {line.get_label(): line.get_ydata() for line in axes.lines}
    assert lines["β 1.2"].tolist() == results.fallback["rate"][2].tolist()
    assert lines["Eddington rate"][0] == pytest.approx(4 * 0.026, rel=0.01)
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
