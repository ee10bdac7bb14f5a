import csv
import io
import os
import shutil

import numpy as np
import pytest
from astropy.table import Table

import tidalmpi
from tests.support import PROJECT, SMALL, run, write

pytestmark = pytest.mark.usefixtures("_compiled")

FIXED_COLUMNS = (
    "index,status,polytrope,gamma,star_mass,star_radius,black_hole_mass,spin,beta,eta,pericentre,"
    "angular_momentum,inclination,phase,eccentricity,time,mass_loss,energy,bound_energy,"
    "star_angular_momentum,bound_angular_momentum,central_density,max_central_density,"
    "energy_spread,energy_error,steps,shells,cpu_seconds"
)


def test_status_and_exports_hold_every_digit():
    run(write(SMALL))
    counts = dict(line.split() for line in run("status", "survey.h5").stdout.splitlines()[:4])
    assert counts == {"done": "6", "captured": "2", "failed": "0", "waiting": "0"}

    rows, text = tidalmpi.load("survey.h5").encounters, run("export", "survey.h5").stdout
    assert text.startswith(FIXED_COLUMNS)
    np.testing.assert_equal(
        [float(r["energy"]) for r in csv.DictReader(io.StringIO(text))], rows["energy"]
    )
    run("export", "survey.h5", "--output", "x.ecsv")
    table = Table.read("x.ecsv")
    np.testing.assert_equal(table["mass_loss"].data, rows["mass_loss"])
    assert table["black_hole_mass"].quantity[0].to_value("kg") == pytest.approx(1.988e37, rel=1e-3)
    assert table.meta["survey"] == SMALL.splitlines()

    assert "no table contours" in run("export", "survey.h5", "--table", "contours", expect=2).stderr
    assert "must end in" in run("export", "survey.h5", "--output", "survey.h5", expect=2).stderr


def test_a_users_text_stays_text():
    name = '=1+1, "a" b.txt'
    shutil.copy(PROJECT / "input/star.txt", name)
    run(write(f"star: {{profile: '{name}'}}\n{SMALL}"))
    row = next(csv.DictReader(io.StringIO(run("export", "survey.h5").stdout)))
    assert row["profile"] == f"'{name}"
    run("export", "survey.h5", "--output", "x.ecsv")
    assert Table.read("x.ecsv")["profile"][0] == name


@pytest.mark.parametrize(
    "survey",
    [
        SMALL,
        "black_hole: {mass: 1e7, spin: [0, 0.9]}\n"
        "cross_section: {arrival: 60, rays: 8}\nnumerics: {shells: 16}",
    ],
    ids=["grid", "search"],
)
def test_a_dry_run_writes_nothing_and_forecasts_count_and_disk(survey):
    lines = run(write(survey), "--dry-run").stdout.splitlines()
    forecast = {line.split()[0]: line.split()[1:] for line in lines}
    assert os.listdir() == ["survey.yaml"]
    assert float(forecast["core-hours"][0]) > 0
    run("survey.yaml")
    assert int(forecast["encounters"][0]) == pytest.approx(
        len(tidalmpi.load("survey.h5").encounters), rel=0.3
    )
    size = float(forecast["disk"][0]) * {"kB": 1e3, "MB": 1e6}[forecast["disk"][1]]
    assert size == pytest.approx(os.path.getsize("survey.h5"), rel=0.3)


@pytest.mark.parametrize("words", [["status"], ["export"], ["plot", "--format", "pdf"]])
def test_a_full_disk_is_told_plainly(words):
    run(write("black_hole: {mass: 1e6}\norbit: {beta: 1}\nnumerics: {shells: 8, end_time: 0}"))
    with open("/dev/full", "w") as full:
        assert "No space left" in run(*words, "survey.h5", stdout=full, expect=2).stderr
