import codecs
from pathlib import Path

import numpy as np
import pytest

from tests.support import PROJECT
from tidalmpi import InputError
from tidalmpi.survey.changes import Growth
from tidalmpi.survey.reading import read_survey

CLEAN = """\
star:
  gamma: 1.6666666666666667
black_hole:
  mass: 10000000
  spin: [-0.5, 0.5]
  gravity: kerr
orbit:
  pericentre: 10
  inclination: 60
"""


def read(data):
    Path("s.yaml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_survey(Path("s.yaml"))


def listed(survey):
    return {key: values.tolist() for key, values in survey.values.items()}


@pytest.mark.parametrize(
    "typed",
    [
        *(CLEAN.replace("10000000", n) for n in ("1e7", "1E7", "1.d7", "10_000_000", "'1e+7'")),
        *(CLEAN.replace("10000000", n) for n in ("1e7 Msun", "1e7 M☉", "10^7", "1 × 10^7")),
        *(CLEAN.replace("10000000", n) for n in ("10,000,000", "10,000,000.0 Msun", "10**7.0")),
        *(CLEAN.replace("-0.5", n) for n in ("-.5", "−0.5", "-1/2")),
        CLEAN.replace("1.6666666666666667", "5/3"),
        CLEAN.replace("e: 10", "e: 010"),
        CLEAN.replace("60", "60 deg"),
        CLEAN.replace("60", "60°"),
        CLEAN.replace("[-0.5, 0.5]", "{from: -0.5, to: 0.5, count: 2}"),
        CLEAN.replace("[-0.5, 0.5]", "\n    - -0.5\n    - 0.5"),
        CLEAN.upper(),
        CLEAN.replace("pericentre", "pericenter"),
        "base: &base {inclination: 60, pericentre: 3}\n"
        + CLEAN.replace("inclination: 60", "<<: *base"),
        f"%YAML 1.1\n---\n{CLEAN}...\n",
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(": ", ":\t"),
        CLEAN.replace(" ", "\u00a0"),
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(CLEAN.encode(name) for name in ("utf-16", "utf-16-be", "utf-32")),
        f"# Schwarzschild à 60°\n{CLEAN}".encode("latin-1"),
    ],
)
def test_files_as_people_type_them(typed):
    assert listed(read(typed)) == listed(read(CLEAN))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("spin", "spinn", r"line 5: black_hole.spinn: unknown key: did you mean spin\?"),
        ("orbit", "orbt", r"line 7: orbt: unknown key: did you mean orbit\?"),
        ("gravity: kerr", "Spin: 0", "line 6: black_hole.spin: given twice"),
        ("gravity: kerr", "beta: 1", "line 6: .* it belongs under orbit"),
        ("  gravity", "\tgravity", "line 6: gravity: indented with a tab"),
        ("60", "60,5", "line 9: orbit.inclination: .* decimal comma"),
        ("[-0.5, 0.5]", "[0,5, 0,7]", "line 5: black_hole.spin: has a decimal comma"),
        ("60", ".nan", "line 9: orbit.inclination: .nan is not a finite number"),
        ("60", "[]", "line 9: orbit.inclination: the list is empty"),
        ("60", "", "line 9: orbit.inclination: has no value"),
        ("60", "181", "line 9: orbit.inclination: 181 is out of range"),
        ("60", "60 Msun", "line 9: orbit.inclination: unknown unit"),
        ("60", "[60", "line 9: inclination: not valid YAML"),
        ("60", "{from: 0, to: 9}", "line 9: orbit.inclination: a range needs count"),
        ("60", "{from: 0, to: 9, count: 3, spacing: log}", "line 9: .* cannot start at"),
        ("inclination", "beta", "line 9: orbit.beta: cannot be given with orbit.pericentre"),
        ("kerr", "mond", "line 6: black_hole.gravity: 'mond' is not kerr or newtonian"),
        ("  mass: 10000000\n", "", "line 3: black_hole.mass: is required"),
        (
            "gamma: 1.6666666666666667",
            "profile: gone.txt",
            "line 2: star.profile: gone.txt: No such",
        ),
        (CLEAN, "# nothing\n", "line 1: the file is empty"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_key(old, new, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN.replace(old, new))


def test_all_mistakes_are_told_at_once():
    with pytest.raises(InputError) as error:
        read(CLEAN.replace("spin", "spn").replace("60", "600").replace("10000000", "heavy"))
    assert [line.split(":")[0] for line in str(error.value).splitlines()] == [
        f"s.yaml, line {number}" for number in (4, 5, 9)
    ]


HUGE = "  phase: [0, 1, 2, 3, 4, 5]\n  eccentricity: {from: 0, to: 1, count: 1e7}"
BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(60))


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(CLEAN + "#" * 10**6, id="size"),
        pytest.param("a: " + "[" * 10**5, id="nesting"),
        pytest.param(BOMB, id="aliases"),
        pytest.param(CLEAN + HUGE, id="encounters"),
        pytest.param(CLEAN + "output: {history: 1e-6}", id="history"),
    ],
)  # fmt: skip
def test_limits(text):
    with pytest.raises(InputError, match="limit"):
        read(text)


def test_the_last_key_varies_fastest_whatever_the_files_order():
    survey = read("orbit: {phase: [1, 2], beta: [3, 4]}\nblack_hole: {mass: [5, 6]}")
    rows = survey.rows_at(np.arange(8))[["black_hole_mass", "beta", "phase"]]
    assert rows.tolist() == [(m, b, p) for m in (5, 6) for b in (3, 4) for p in (1, 2)]


@pytest.mark.parametrize("spacing", ["linear", "log"])
def test_a_finer_range_holds_the_coarser_one(spacing):
    random = np.random.default_rng(3)
    for _ in range(40):
        low, high = np.sort(random.uniform(0.1, 170, 2)).round(3)
        count, factor = random.integers(2, 30), random.integers(2, 8)
        old, new = (
            read(
                CLEAN.replace("60", f"{{from: {low}, to: {high}, count: {n}, spacing: {spacing}}}")
            )
            for n in (count, (count - 1) * factor + 1)
        )
        assert Growth(old, new).places["orbit.inclination"].tolist() == list(
            range(0, count * factor, factor)
        )


@pytest.mark.parametrize("path", sorted(PROJECT.glob("input/*.yaml")), ids=lambda path: path.name)
def test_the_examples_are_valid(path):
    assert read_survey(path).text == path.read_text()


def test_fractional_powers_and_rounded_radians():
    typed = CLEAN.replace("10000000", "10^6.5").replace("60", "3.14159265359 rad")
    assert listed(read(typed))["black_hole.mass"] == [pytest.approx(10**6.5, rel=1e-15)]
    assert listed(read(typed))["orbit.inclination"] == [180]


@pytest.mark.parametrize(
    ("typed", "cause"), [("1,000", "could be 1000 or 1.000"), ("[1,000,000]", "has 1,000,000")]
)
def test_commas_with_two_readings_are_refused(typed, cause):
    with pytest.raises(InputError, match=cause):
        read(CLEAN.replace("10000000", typed))
