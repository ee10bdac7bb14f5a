"""Follows each recipe of docs/contributing.md, on a copy of the package."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas
import pytest

from tests.support import PROJECT, run, write

pytestmark = pytest.mark.slow

EDIT = re.compile(r"```diff\n# (\S+)\n(.*?)```", re.DOTALL)
SURVEY = "black_hole: {mass: 1e6}\norbit: {beta: 0.7}\nnumerics: {shells: 16, end_time: 5}\n"


def follow_the_page():
    """Each example is a diff of one file, with a line of context unless that file is new."""
    shutil.copytree(PROJECT / "tidalmpi", "tidalmpi")  # which `python -m` now prefers
    edits = EDIT.findall((PROJECT / "docs/contributing.md").read_text())
    for name, diff in edits:
        lines, path = diff.splitlines(keepends=True), Path("tidalmpi", name)
        old, new = ("".join(line[1:] for line in lines if line[0] != sign) for sign in "+-")
        text = path.read_text() if old else ""
        assert text.count(old) == 1, name
        path.write_text(text.replace(old, new))
    assert edits


def row_of(text, name):
    run(write(text, f"{name}.yaml"))
    run("export", f"{name}.h5", "--output", f"{name}.csv")
    return pandas.read_csv(f"{name}.csv").iloc[0]


def test_the_recipes_work():
    before = row_of(SURVEY, "before")
    follow_the_page()

    plain = row_of(SURVEY, "plain")
    assert plain["mass_loss"] == before["mass_loss"]
    assert plain["energy_gain"] == pytest.approx(plain["energy"] - plain["initial_energy"])
    assert "energy_gain" in run("export", "before.h5").stdout
    run("before.yaml")

    metals = row_of(SURVEY + "star: {metallicity: 0.001}", "key")
    assert (metals["metallicity"], metals["caution"]) == (0.001, "unsettled metal_poor")
    code = "import tidalmpi as t; row = t.simulate(black_hole_mass=1e6, beta=1, metallicity=0.01)"
    code += "; print(row.metallicity)"
    assert float(subprocess.check_output([sys.executable, "-c", code])) == 0.01

    planet = row_of(SURVEY + "star: {planet: 1 Mjup}", "star")
    assert planet[["model", "star_radius"]].tolist() == ["planet", 0.1]
    stiff, ideal = (
        row_of(SURVEY + f"star: {{{gas}}}", name)
        for name, gas in (("stiff", "gas: stiff"), ("ideal", "gamma: 2"))
    )
    assert stiff["mass_loss"] == pytest.approx(ideal["mass_loss"], abs=0.03)
    assert stiff["gas"] == "stiff"

    weaker = row_of(SURVEY.replace("1e6", "1e6, gravity: screened"), "metric")
    assert weaker["gravity"] == "screened"
    assert weaker["mass_loss"] < plain["mass_loss"]
