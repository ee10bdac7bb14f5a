"""The layouts of stellar-model files: MESA profiles, GYRE, FGONG and plain tables.

Each reader returns the columns that it found, in the file's order and in solar units.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tidalmpi.common.constants import SOLAR_MASS, SOLAR_RADIUS
from tidalmpi.common.errors import InputError
from tidalmpi.common.text import to_float


class Line(NamedTuple):
    number: int
    words: list[str]
    comment: bool


class Columns(NamedTuple):
    radius: np.ndarray
    mass: np.ndarray | None = None
    density: np.ndarray | None = None  # g/cm³
    fractional: bool = False  # the mass is over the star's, which the file does not give
    photosphere: float | None = None
    zone_centred: bool = False  # the density belongs to the zone below its radius


_RADIUS_UNITS = {"cm": 1 / SOLAR_RADIUS, "m": 1e2 / SOLAR_RADIUS, "km": 1e5 / SOLAR_RADIUS}
_RADIUS_UNITS |= dict.fromkeys(("rsun", "rsol", "solrad", "r", "rstar"), 1.0)
_MASS_UNITS = dict.fromkeys(("g", "grams"), 1 / SOLAR_MASS) | {"kg": 1e3 / SOLAR_MASS}
_MASS_UNITS |= dict.fromkeys(("msun", "msol", "solmass"), 1.0)
_FRACTION_UNITS = dict.fromkeys(("m", "mstar", "mtot"), 1.0)
_DENSITY_UNITS = dict.fromkeys(("gcm3", "gcc", "cgs", "rhoc"), 1.0) | {"kgm3": 1e-3}
_CGS_ABOVE = 1e5  # an unlabelled radius or mass this large is not in solar units

_RUN_TOGETHER = re.compile(r"([EeDd][-+]\d{2,3}|\d[-+]\d{3})(?=-\d*\.)")
_WORD = re.compile(r"""(?:"[^"]*"|'[^']*'|[^\s,;|"'(\[])(?:\s*[(\[][^)\]]*[)\]]|[^\s,;|])*""")


def read_columns(text: str) -> Columns:
    """Recognise the format from the content, and read it."""
    lines = _split(text)
    data = [line for line in lines if not line.comment]
    if not data:
        raise InputError("there is no data in it")
    if len(data) > 4 and _counts_up(data[0]) and _counts_up(data[3]):
        return _mesa(data)
    for place, line in enumerate(data[:5]):
        counts = [int(word) for word in line.words if word.isdecimal()]
        if len(counts) == len(line.words) == 4 and 10 <= counts[1] < 100 and 15 <= counts[2] < 100:
            return _fgong(data[place + 1 :], *counts[:3])
    first = data[0].words
    gyre_header = len(first) in (4, 5) and first[0].isdecimal() and _is_numeric(data[0])
    if gyre_header and (len(data) == 1 or len(data[1].words) > 10):
        return _gyre(data)
    return _table(lines)


def _split(text: str) -> list[Line]:
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        comment = line[:1] in ("#", "!", "%")
        line = re.split("[#!]", line.lstrip("#!% "), maxsplit=1)[0]
        if ";" in line and re.search(r"\d,\d", line):  # a spreadsheet with decimal commas
            line = line.replace(",", ".")
        if re.search(r"""["'(\[|]""", line):
            words = [word.strip("\"'") for word in _WORD.findall(line)]
        else:
            words = _RUN_TOGETHER.sub(r"\1 ", line).replace(",", " ").replace(";", " ").split()
        if words and not re.fullmatch(r"[-=\s|+:]+", line):
            lines.append(Line(number, words, comment))
    return lines


def _counts_up(line: Line) -> bool:
    return line.words == [str(k + 1) for k in range(len(line.words))]


def _is_numeric(line: Line) -> bool:
    try:
        for word in line.words[:2]:
            to_float(word)
    except ValueError:
        return False
    return True


def _number(line: Line, place: int) -> float:
    try:
        return to_float(line.words[place])
    except ValueError:
        raise InputError(f"line {line.number}: {line.words[place]!r} is not a number") from None


def _column(rows: list[Line], place: int) -> np.ndarray:
    values = np.array([_number(row, place) for row in rows])
    for bad in np.flatnonzero(np.isnan(values) | np.isposinf(values))[:1]:
        raise InputError(f"line {rows[bad].number}: {rows[bad].words[place]} is not finite")
    return values


def _check_shape(rows: list[Line], width: int, promised: int | None = None) -> None:
    for row in rows:
        if len(row.words) != width:
            cut = row is rows[-1] and len(row.words) < width
            cause = "it is truncated: " if cut else ""
            raise InputError(f"{cause}line {row.number} has {len(row.words)} values, not {width}")
    if promised is not None and len(rows) != promised:
        cause = "it is truncated: " if len(rows) < promised else ""
        raise InputError(f"{cause}its header promises {promised} rows, and it has {len(rows)}")


def _gyre(lines: list[Line]) -> Columns:
    header, rows = lines[0], lines[1:]
    _check_shape(rows, len(rows[0].words) if rows else 0, int(header.words[0]))
    total, mass = _number(header, 1), _column(rows, 2)
    if len(header.words) == 4 or _number(header, 4) < 100:  # these hold M_r / (M − M_r)
        mass = total * (mass / (1 + mass))
    photosphere = _number(header, 2) / SOLAR_RADIUS
    return Columns(_column(rows, 1) / SOLAR_RADIUS, mass / SOLAR_MASS, photosphere=photosphere)


def _fgong(lines: list[Line], points: int, constants: int, variables: int) -> Columns:
    words = [Line(line.number, [word], False) for line in lines for word in line.words]
    if len(words) < (promised := constants + points * variables):
        raise InputError(f"it is truncated: it has {len(words)} of its {promised} numbers")
    total, photosphere = _column(words[:2], 0)
    radius, log_q = (_column(words[constants + k : promised : variables], 0) for k in (0, 1))
    mass = np.exp(log_q) * total / SOLAR_MASS
    return Columns(radius / SOLAR_RADIUS, mass, photosphere=photosphere / SOLAR_RADIUS)


def _mesa(lines: list[Line]) -> Columns:
    names, rows = lines[4], lines[5:]
    _refuse_history(names)
    places = {name.lower(): place for place, name in enumerate(lines[1].words)}
    _check_shape([lines[2]], len(lines[1].words))

    def header(name: str) -> float | None:
        return _number(lines[2], places[name]) if name in places else None

    zones, total = header("num_zones"), header("star_mass")
    _check_shape(rows, len(names.words), None if zones is None else int(zones))
    found = _named_columns(names, rows)
    if found.fractional and found.mass is not None and total:
        found = found._replace(mass=found.mass * total, fractional=False)
    return found._replace(photosphere=header("photosphere_r"), zone_centred=True)


def _table(lines: list[Line]) -> Columns:
    numeric = (k for k, line in enumerate(lines) if not line.comment and _is_numeric(line))
    first = next((k for k in numeric if not _counts_up(lines[k])), None)
    if first is None:
        raise InputError("it is not a MESA profile, a GYRE or FGONG model, or a table of numbers")
    rows = [line for line in lines[first:] if not line.comment]
    headers = [line for line in lines[:first] if not _counts_up(line)]
    if not headers:
        raise InputError("its columns have no names: add a first line such as 'radius mass'")
    fitting = [line for line in headers if len(line.words) == len(rows[0].words)] or headers
    named = [line for line in fitting if _find(line, ("radius", "r"), _RADIUS_UNITS)]
    names = (named or fitting)[-1]
    _refuse_history(names)
    _check_shape(rows, len(names.words))
    return _named_columns(names, rows)


def _refuse_history(names: Line) -> None:
    found = {name.lower() for name in names.words}
    if found & {"model_number", "star_age"} and "zone" not in found:
        raise InputError("it is a MESA history file, which has no structure: give a profile")


def _find(
    names: Line, stems: tuple[str, ...], units: dict[str, float]
) -> Callable[[list[Line]], np.ndarray] | None:
    """A reader of the column called [log] stem [unit], if there is one."""
    plain = [re.sub(r"[^a-z0-9]", "", name.lower().replace("☉", "sun")) for name in names.words]
    spellings = (
        (log, s, u) for log in ("", "log", "log10", "lg") for s in stems for u in ("", *units)
    )
    match = next((parts for parts in spellings if "".join(parts) in plain), None)
    if match is None:
        return None
    logarithm, _, unit = match

    def read(rows: list[Line]) -> np.ndarray:
        values = _column(rows, plain.index("".join(match)))
        values = 10 ** np.minimum(values, 300) if logarithm else values
        if unit:
            return values * units[unit]
        cgs = units.get("cm") or units.get("g") or 1.0
        return values * cgs if values.max() > _CGS_ABOVE else values

    return read


def _named_columns(names: Line, rows: list[Line]) -> Columns:
    radius = _find(names, ("radius", "r"), _RADIUS_UNITS) or _find(names, ("x",), {})
    masses = ("mass", "enclosedmass", "massenclosed", "menc", "mr", "m")
    mass = _find(names, masses, _MASS_UNITS)
    fraction = _find(names, ("q", "massfraction"), {}) or _find(names, masses, _FRACTION_UNITS)
    density = _find(names, ("density", "rho"), _DENSITY_UNITS)
    listed = ", ".join(names.words[:12]) + (", ..." if len(names.words) > 12 else "")
    if not radius:
        raise InputError(f"no radius column (radius, r, logR or radius_cm) among {listed}")
    if not rows:
        raise InputError("it is truncated: it has no rows")
    if mass:
        return Columns(radius(rows), mass(rows))
    if not (fraction or density):
        raise InputError(
            "no mass column (mass, m, q or mass_grams) or density column "
            f"(density, rho or logRho) among {listed}"
        )
    return Columns(
        radius(rows),
        fraction(rows) if fraction else None,
        density(rows) if density else None,
        fractional=bool(fraction),
    )
