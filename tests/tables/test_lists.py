import io
import os
from pathlib import Path

import numpy as np
import pandas
import pytest
from astropy.table import Table

import tidalmpi
from tests.support import PROJECT, bits, costs, run, write
from tidalmpi.survey.reading import read_survey
from tidalmpi.survey.schema import MOST_POINTS
from tidalmpi.tables import free_text

pytestmark = pytest.mark.usefixtures("_compiled")

SURVEY = "encounters: list.csv\nnumerics: {shells: 12, end_time: 5}\n"
PLAIN = """\
black_hole_mass,spin,beta,inclination,star_mass
1000000,0.5,0.8,30,1.5
2500000,-0.25,1.25,90,0.3
1e7,0,0.625,180,1
"""
FRAME = pandas.read_csv(io.StringIO(PLAIN))
MIXED = """\
polytrope,profile,white_dwarf,black_hole_mass,gravity,beta,pericentre,eccentricity,name
3,,,1e6,newtonian,1.3,,,a
,star.txt,,1e6,,,40,0.9,b c
,,0.6,1e4,kerr,0.7,,1.1,d
,,,1e9,,1,,,captured
"""


def points(content, survey=SURVEY):
    Path("list.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_survey(Path(write(survey))).points


def as_ecsv():
    table = Table.from_pandas(FRAME)
    table["inclination"] = np.radians(table["inclination"])
    table["inclination"].unit, table["star_mass"].unit = "rad", "solMass"
    table.write(text := io.StringIO(), format="ascii.ecsv")
    return text.getvalue()


@pytest.fixture(params=["short", "long"])
def _either_parser(request, monkeypatch):
    if request.param == "long":
        monkeypatch.setattr(free_text, "_LONG", 0)


FORMS = {
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": FRAME.to_string(index=False),
    "ECSV": as_ecsv(),
    "UTF-16": PLAIN.encode("utf-16"),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "code page": f"# Müller's draws\n{PLAIN}".encode("cp1252"),
    "Windows": PLAIN.replace("\n", "\r\n"),
    "old Mac": PLAIN.replace("\n", "\r"),
    "capitals": PLAIN.upper(),
    "another order": FRAME[FRAME.columns[::-1]].to_csv(index=False),
    "decimal commas": FRAME.to_csv(sep=";", decimal=",", index=False),
    "pandas index": FRAME.to_csv(),
    "printed index": FRAME.to_string(),
    "units": PLAIN.replace("inclination", "Inclination [deg]").replace("r_mass", "r mass (Msun)"),
    "other units": FRAME.assign(star_mass=FRAME.star_mass * 1.988409870698051e30)
    .rename(columns={"star_mass": "star_mass_kg"})
    .to_csv(index=False),
    "title and gaps": "Draws of 3 May\n\n# seed 4\n" + PLAIN.replace("\n", "\n,,,,\n\n# more\n"),
    "fenced": f"```csv\n{PLAIN}```\n",
    "quoted": FRAME.to_csv(index=False, quoting=1),
}


@pytest.mark.usefixtures("_either_parser")
@pytest.mark.parametrize("form", FORMS)
def test_a_list_as_people_save_it(form):
    found = points(FORMS[form])
    for name in FRAME:
        assert found[name] == pytest.approx(FRAME[name].to_numpy(), rel=1e-9)


@pytest.mark.parametrize("engine", [{"shells": 12}, {"engine": "particles", "particles": 256}])
@pytest.mark.slow
def test_a_list_and_its_export_equal_simulate_row_by_row(engine):
    write((PROJECT / "input/star.txt").read_text(), "star.txt")
    write(MIXED, "list.csv")
    numerics = f"numerics: {engine | {'end_time': 5}}\n"
    log = run(write(f"encounters: list.csv\nblack_hole: {{spin: 0.9}}\n{numerics}")).stderr
    assert log.count("ignoring the columns name") == 1
    rows = tidalmpi.load("survey.h5").encounters
    for row, (_, given) in zip(rows, pandas.read_csv("list.csv").iterrows(), strict=True):
        alone = tidalmpi.simulate(**given.dropna().drop("name"), spin=0.9, end_time=5, **engine)
        for name in set(rows.dtype.names) - {"index", "cpu_seconds"}:
            np.testing.assert_equal(row[name], getattr(alone, name), name)
    for name in ("again.csv", "again.ecsv"):
        run("export", "survey.h5", "--output", name)
        run(write(f"encounters: {name}\n{numerics}"), "--output", f"{name}.h5")
        assert bits(f"{name}.h5") == bits()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "inclination",
            "inclinaton",
            "line 1: unknown column 'inclinaton': did you mean inclination",
        ),
        ("black_hole_mass", "M_bh", "did you mean black_hole_mass"),
        ("spin", "log_spin", "did you mean spin"),
        ("spin", "Beta", "beta is given twice"),
        ("inclination", "inclination [furlong]", "unknown unit 'furlong'"),
        ("beta", "weight", "neither it nor the survey gives beta or"),
        ("star_mass", "eta", "line 2: beta, eta, pericentre, angular_momentum disagree"),
        ("-0.25", "-1.25", "line 3: spin: -1.25 is not from -1 to 1"),
        ("0.625", "six", "line 4: beta: 'six' is not a number"),
        ("0.625", "", "line 4: needs one of beta"),
        ("0.5", "nan", "line 2: spin: nan is not from"),
        ("0.5", "True", "line 2: spin: 'True' is not a number"),
        (",0.3", ",0.3,7", "line 3: has 6 values, not 5"),
        (",90", "", "line 3: has 4 values, not 5"),
    ],
)
@pytest.mark.usefixtures("_either_parser")
def test_a_mistake_is_named_with_its_line(old, new, message):
    with pytest.raises(tidalmpi.InputError, match=message):
        points(PLAIN.replace(old, new))


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("black_hole: {spin: 0.9}", "spin is given here, and black_hole.spin in the survey"),
        ("orbit: {eta: 1}", "beta is given here, and orbit.eta in the survey"),
        ("orbit: {phase: [0, 45]}", "takes one value beside encounters"),
    ],
)
def test_the_survey_only_fills_what_the_list_lacks(extra, message):
    with pytest.raises(tidalmpi.InputError, match=message):
        points(PLAIN, SURVEY + extra)


def test_twenty_bad_rows_are_shown_and_all_are_counted_before_anything_is_written():
    write(PLAIN + "1e6,2,1,0,1\n" * 30, "list.csv")
    log = run(write(SURVEY), expect=2).stderr
    assert "30 bad rows" in log
    assert [f"line {n}:" in log for n in range(4, 26)] == [False, *[True] * 20, False]
    assert sorted(os.listdir()) == ["list.csv", "survey.yaml"]


def test_a_long_list_keeps_every_digit_and_every_line_number():
    frame = pandas.DataFrame(np.random.default_rng(0).random((300_000, 2)), columns=["spin", "eta"])
    frame = frame.assign(eta=frame["eta"] + 1, black_hole_mass=1e6)
    assert points(frame.to_csv())["spin"].tolist() == frame["spin"].tolist()
    frame.loc[290_000, "spin"] = 2
    with pytest.raises(tidalmpi.InputError, match="line 290003: spin"):
        points(frame.to_csv().replace("\n7,", "\n# a note\n7,"))


def test_a_list_past_the_limit_is_refused():
    with pytest.raises(tidalmpi.InputError, match="over the limit"):
        points("beta,black_hole_mass\n" + "1,1\n" * (MOST_POINTS + 2000))


def test_a_list_may_grow_or_go_but_not_change():
    write(PLAIN, "list.csv")
    run(write(SURVEY))
    kept = costs()
    write(f"# a note\n{PLAIN}3e6,0,1,0,1\n".replace("1.25", "1.3"), "list.csv")
    assert "line 4: beta was 1.25 and is now 1.3" in run("survey.yaml", expect=2).stderr
    write(f"{PLAIN}3e6,0,1,0,1\n", "list.csv")
    run("survey.yaml")
    assert len(costs() - kept) == len(costs()) - 3 == 1
    whole = bits()
    os.remove("list.csv")
    assert "using the stored list" in run("survey.yaml").stderr
    assert bits() == whole
