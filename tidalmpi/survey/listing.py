"""A list of encounters, one to a row of a table, checked as a survey file's values are."""

from __future__ import annotations

import difflib
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tidalmpi.common import columns
from tidalmpi.common.columns import SIZES, Gravity, Model
from tidalmpi.common.errors import InputError
from tidalmpi.stars.structure import Structure
from tidalmpi.survey import schema
from tidalmpi.survey.agreement import disagreements
from tidalmpi.survey.schema import KEYS, STARS
from tidalmpi.survey.survey import argument_of, codes, fill, is_axis
from tidalmpi.tables import units
from tidalmpi.tables.table import Rows, Table
from tidalmpi.tables.text import blocks_of, opened

MOST_SHOWN = 20  # bad rows
MOST_PROFILES = 10_000

# A column has the name of `simulate`'s argument. `model` comes with an export.
KEY_OF = {argument_of(key): key for key in KEYS if is_axis(key) and "cross_section" not in key}
KEY_OF["model"] = "model"
_SPELLINGS = {units.plain(name): name for name in KEY_OF} | {"pericenter": "pericentre"}
_SPELLINGS |= {units.plain(key): name for name, key in KEY_OF.items()}
_NOT_INPUTS = {units.plain(name) for name in columns.COLUMNS}
# What others call them. These are too far from our names for a likeness to show.
_ALIASES = {"mbh": "black_hole_mass", "bhmass": "black_hole_mass", "holemass": "black_hole_mass"}
_ALIASES |= {"mstar": "star_mass", "rstar": "star_radius", "radius": "star_radius"}
_ALIASES |= {"mass": "star_mass or black_hole_mass", "rp": "pericentre", "ecc": "eccentricity"}
_ALIASES |= {"inc": "inclination", "incl": "inclination", "bhspin": "spin"}
_ALIASES |= {"stellarmass": "star_mass", "stellarradius": "star_radius"}
_OWN_UNITS = {"pericentre": {"gmc2": 1.0, "rg": 1.0}, "angular_momentum": {"gmc": 1.0}}
_WORDS = {"gravity": Gravity, "model": Model}
_BLANK_WORDS = ("", "nan", "null", "none", "--")


class Listing(NamedTuple):
    points: np.ndarray
    lines: np.ndarray
    profiles: dict[str, Structure]
    ignored: list[str]


def read_list(
    path: Path, given: Mapping[str, np.ndarray], find_profile: Callable[[str], Structure]
) -> Listing:
    """`given` has the survey file's single values. Raises InputError with the bad rows."""
    with opened(path) as file:
        _refuse_a_long_list(file)
        table = Table(blocks_of(file), lambda name: _named(name) is not None)
        reader = _Reader(table, given, find_profile)
        blocks = [reader.read(rows) for rows in table.rows(reader.numbers, reader.words)]
        if not blocks:
            raise InputError("it has no rows")
    if reader.bad_rows:
        shown = [f"{path}, line {line}: {cause}" for line, cause in reader.faults]
        count = f"{reader.bad_rows:,} bad row{'s' * (reader.bad_rows > 1)} in {path}"
        raise InputError("\n".join([count, *shown]))
    points = np.concatenate([block.view("u1") for block, _ in blocks])
    lines = np.concatenate([lines for _, lines in blocks])
    return Listing(points.view(columns.POINT), lines, reader.profiles, reader.ignored)


def _refuse_a_long_list(file: Any) -> None:
    """Counting lines is far quicker than reading them."""
    feeds = returns = 0
    while block := file.read(2**22):
        feeds += int(np.count_nonzero(np.frombuffer(block, "u1") == ord("\n")))
        returns += 0 if feeds else block.count(b"\r")
        if max(feeds, returns) > schema.MOST_POINTS + 1000:  # with room for its header
            raise InputError(f"it is over the limit of {schema.MOST_POINTS:,} lines: split it")
    file.seek(0)


def _named(header: str) -> tuple[str, str] | None:
    """The column's name, and the unit that it ends with, as in inclination_deg."""
    plain = units.plain(header.split("[")[0].split("(")[0])
    for spelling, name in _SPELLINGS.items():
        unit = plain.removeprefix(spelling)
        if plain.startswith(spelling) and (not unit or unit in _units_of(name)):
            return name, unit
    return None


def _units_of(name: str) -> Mapping[str, float]:
    key = KEYS.get(KEY_OF[name])
    return _OWN_UNITS.get(name) or (key and key.units) or {}


def _likeness(header: str) -> str | None:
    """The name that an unknown column was perhaps meant to have."""
    if (plain := units.plain(header)) in _NOT_INPUTS:
        return None
    parts = [units.plain(part) for part in header.replace("_", " ").split()]
    close = difflib.get_close_matches(plain, _SPELLINGS, 1, 0.8 if len(plain) > 4 else 0.75)
    close += [s for s in _SPELLINGS if plain in (f"log{s}", f"log10{s}", f"cos{s}", f"ln{s}")]
    close += [
        s for s in _SPELLINGS if parts[1:] and units.is_unit(parts[-1]) and "".join(parts[:-1]) == s
    ]
    return _SPELLINGS[close[0]] if close else _ALIASES.get(plain)


class _Reader:
    def __init__(
        self, table: Table, given: Mapping[str, np.ndarray], find: Callable[[str], Structure]
    ) -> None:
        self._given, self._find = given, find
        self._places: dict[str, int] = {}
        self._factors: dict[str, float] = {}
        self.ignored: list[str] = []
        self.profiles = {str(name): find(name) for name in given.get("star.profile", ())}
        self.faults: list[tuple[int, str]] = []
        self.bad_rows = 0
        self._unreadable: dict[str, str] = {}
        causes = [self._take_column(table, place) for place in range(len(table.names))]
        if causes := [cause for cause in (*causes, *self._missing()) if cause]:
            raise InputError(f"line {table.line}: " + "; ".join(causes))
        self.words = [k for name, k in self._places.items() if name in (*_WORDS, "profile")]
        self.numbers = [k for k in self._places.values() if k not in self.words]

    def _take_column(self, table: Table, place: int) -> str:
        """Returns what is wrong with it."""
        header = table.names[place]
        if not (found := _named(header)):
            if meant := _likeness(header):
                return f"unknown column {header!r}: did you mean {meant}? If not, rename it"
            self.ignored += [header] * bool(header)
            return ""
        name, unit = found[0], table.units[place] or found[1]
        key, known = KEY_OF[name], _units_of(name)
        if name in self._places:
            return f"{name} is given twice"
        self._places[name] = place
        for rival in next((g for g in (STARS, _SIZE_KEYS) if key in g), (key,)):
            if rival in self._given:
                return f"{name} is given here, and {rival} in the survey: remove one"
        if (factor := units.factor(unit, known) if unit else 1.0) is None:
            advice = f"use {units.spellings(known)}" if known else "it takes none"
            return f"{name} has the unknown unit {unit!r}: {advice}"
        if found[1] and known[found[1]] != factor:
            return f"{header} is also said to be in {unit}"
        self._factors[name] = factor
        return ""

    def _missing(self) -> list[str]:
        keys = {*self._given, *(KEY_OF[name] for name in self._places)}
        needs = {"black_hole_mass": ["black_hole.mass"], " or ".join(SIZES): _SIZE_KEYS}
        return [f"neither it nor the survey gives {n}" for n, k in needs.items() if not keys & {*k}]

    def read(self, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        count, faults = len(rows.lines), list(rows.faults)
        bad = np.isin(rows.lines, [line for line, _ in faults])

        def refuse(wrong: np.ndarray, cause: str, values: Any = None) -> None:
            for k in np.flatnonzero(wrong & ~bad)[:MOST_SHOWN].tolist():
                faults.append((int(rows.lines[k]), cause if values is None else cause % values[k]))
            bad[wrong] = True

        found = {name: self._column(name, rows, refuse) for name in self._places}
        found = {KEY_OF[name]: values for name, values in found.items()}
        for key, values in self._given.items():
            found[key] = np.full(count, codes(key, values)[0], float)
        points = _assemble(found, count, refuse)
        for wrong, cause in disagreements(points, ~bad, list(self.profiles.values())):
            refuse(wrong, cause)

        self.bad_rows += int(bad.sum()) + len({n for n, _ in rows.faults} - {*rows.lines[bad]})
        self.faults = sorted(dict(self.faults + faults[::-1]).items())[:MOST_SHOWN]
        return points, rows.lines

    def _column(self, name: str, rows: Rows, refuse: Callable[..., None]) -> np.ndarray:
        """As numbers, with NaN where the row leaves it open."""
        place = self._places[name]
        cells = rows.values[place]
        if place in self.words:
            numbers: dict[str, float] = {}
            for word in dict.fromkeys(cells.tolist()):
                try:
                    numbers[word] = self._code(name, word.strip())
                except InputError as error:
                    numbers[word] = math.nan
                    refuse(cells == word, f"{name}: {error}")
            return np.array([numbers[word] for word in cells.tolist()], float)
        key = KEYS[KEY_OF[name]]
        values = key.scaled(cells, self._factors[name]) + 0.0
        # An export writes nan for the kinds of star and the sizes that a row does not have.
        optional = key.name in (*STARS, *_SIZE_KEYS)
        left_open = np.isnan(cells) if optional else rows.empty.get(place, np.False_)
        allowed = key.allowed.removesuffix(" or isotropic")
        refuse(~key.admits(values) & ~left_open, f"{name}: %g is not {allowed}", cells)
        return np.asarray(values)

    def _code(self, name: str, word: str) -> float:
        if word.lower() in _BLANK_WORDS:
            return math.nan
        if name in _WORDS:
            known = {units.plain(member.name): member.value for member in _WORDS[name]}
            if units.plain(word) not in known:
                raise InputError(f"{word[:40]!r} is not {' or '.join(known)}")
            return float(known[units.plain(word)])
        word = word[1:] if word[0] == "'" and word[1:2] in tuple("=+-@") else word  # as exported
        if word in self._unreadable or len(self.profiles) > MOST_PROFILES:
            raise InputError(self._unreadable.get(word, f"over the limit of {MOST_PROFILES:,}"))
        if word not in self.profiles:
            try:
                self.profiles[word] = self._find(word)
            except InputError as error:
                self._unreadable[word] = str(error)
                raise
        return float(list(self.profiles).index(word))


_SIZE_KEYS: Sequence[str] = tuple(f"orbit.{size}" for size in SIZES)


def _default_point() -> np.ndarray:
    point = columns.blank(columns.POINT, 1)
    point[["profile", "star_mass", "star_radius"]] = -1, 1, 1
    for key in KEYS.keys() & KEY_OF.values():
        if (default := KEYS[key].default) is not None:
            fill(point, key, codes(key, np.array([default])))
    return point


def _assemble(found: dict[str, np.ndarray], count: int, refuse: Callable[..., None]) -> np.ndarray:
    """Points from each key's column, with the defaults where a row has none."""
    nothing = np.full(count, math.nan)
    model = found.pop("model", nothing)
    if (dwarf := model == Model.WHITE_DWARF).any():  # as exported
        stated = found.get("star.white_dwarf", nothing)
        found["star.white_dwarf"] = np.where(
            dwarf & np.isnan(stated), found.get("star.mass", nothing), stated
        )
        limits = KEYS["star.white_dwarf"]
        refuse(
            dwarf & ~limits.admits(found["star.white_dwarf"]),
            f"a white dwarf's mass is {limits.allowed}",
        )
    has = {key: ~np.isnan(found.get(key, nothing)) for key in KEYS}
    refuse(
        np.sum([has[key] for key in STARS], axis=0) > 1,
        "choose one of polytrope, profile and white_dwarf",
    )
    sized = has["star.mass"] | has["star.radius"]
    refuse(
        has["star.white_dwarf"] & sized & np.isnan(model), "white_dwarf fixes the mass and radius"
    )
    refuse(~has["black_hole.mass"], "black_hole_mass is empty")
    refuse(~np.any([has[key] for key in _SIZE_KEYS], axis=0), f"needs one of {', '.join(SIZES)}")

    points = np.tile(_default_point().view("u1"), count).view(columns.POINT)
    for name in ("polytrope", "star_mass", "star_radius"):  # other stars have their own
        points[name][has["star.profile"] | has["star.white_dwarf"]] = math.nan
    for key, values in found.items():
        where = slice(None) if has[key].all() else has[key]
        fill(points, key, values[where], where)
    refuse(~np.isnan(model) & (model != points["model"]), "model does not match its other columns")
    return points
