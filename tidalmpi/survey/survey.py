"""A checked survey, with every default filled in."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tidalmpi.common import columns
from tidalmpi.common.columns import CHECKSUMS, EngineName, Model
from tidalmpi.encounter.parameters import Settings
from tidalmpi.engine import engine_named
from tidalmpi.stars.gas import GasName
from tidalmpi.stars.structure import Structure
from tidalmpi.survey.schema import KEYS, STARS, TIMES, unit_of
from tidalmpi.survey.values import described
from tidalmpi.survey.words import ENUMS, as_word

_CODED = (*ENUMS, "caution", "profile")
_SUNLIKE = 0.02  # solar masses, within which a star has about the Sun's radius
_COLUMN_OF = {
    "star.white_dwarf": "star_mass",
    "star.mass": "star_mass",
    "star.radius": "star_radius",
    "black_hole.mass": "black_hole_mass",
    "passages.count": "passages",
}


def column_of(key: str) -> str:
    return _COLUMN_OF.get(key, key.split(".")[1])


def argument_of(key: str) -> str:
    """Its name in `simulate`, in a list and in a lookup."""
    return "white_dwarf" if key == "star.white_dwarf" else column_of(key)


@dataclass(frozen=True, eq=False)
class Survey:
    values: dict[str, np.ndarray]  # by key, in survey order
    profiles: list[Structure] = field(default_factory=list)
    text: str = ""
    file: str = ""  # output.file
    remarks: tuple[str, ...] = ()  # on how the user's files were read
    points: np.ndarray | None = None  # the encounters of a list or a sample, in place of a product
    lines: tuple[str, np.ndarray] | None = None  # as in "list.csv, line", and each point's
    default_gas: bool = False  # the survey chose neither a gas nor a gamma
    default_radius: bool = False  # and no radius
    ideal_dwarfs: bool = False  # as a release that had no other gas began it

    def value(self, key: str) -> np.ndarray | None:
        """A key that it lacks has its default, as it had before there was such a key."""
        if key in self.values:
            return self.values[key]
        drawn = key.removeprefix("sample.")
        known = KEYS.get(key) or KEYS.get(drawn)
        if not known or known.default is None:
            return None
        if known.name == key:
            return np.array(known.defaults)
        return np.array([described(drawn, known.defaults)])

    @property
    def is_search(self) -> bool:
        """Whether this is a cross-section survey."""
        return "cross_section.rays" in self.values

    @functools.cached_property
    def axes(self) -> dict[str, np.ndarray]:
        """The keys whose product the survey is."""
        return {key: values for key, values in self.values.items() if is_axis(key)}

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values() if self.points is None else [self.points]))

    @property
    def row_type(self) -> np.dtype:
        return columns.RAY_ENCOUNTER if self.is_search else columns.ENCOUNTER

    @functools.cached_property
    def settings(self) -> Settings:
        values, end = self.values, float(self.values["numerics.end_time"][0])
        engine = engine_named(str(values["numerics.engine"][0]))
        if may_settle := math.isnan(end):
            end = engine.longest or end
        history: list[float] = []
        if "output.history" in values:
            interval, start = values["output.history"][0], values["output.history_start"][0]
            ticks = np.arange(
                math.ceil(start / interval - 1e-9), math.floor(end / interval + 1e-9) + 1
            )
            history = np.minimum(np.round(ticks * interval, 10), end).tolist()

        def one(key: str) -> Any:
            return values.get(key, [KEYS[key].default])[0]

        return Settings(
            engine,
            resolution=int(one(f"numerics.{engine.name}")),
            end_time=end,
            may_settle=may_settle,
            in_days=frozenset(k for k in TIMES if unit_of(k) in values),
            history_times=tuple(history),
            snapshot_times=tuple(map(float, values.get("output.snapshots", ()))),
            debris_bins=int(one("output.debris") or 0),
            fallback="output.fallback" in values,
            graded=bool(one("numerics.masses") == "graded"),
            passages=int(one("passages.count")),
            keep_heat=bool(one("passages.heat") == "kept"),
            remnant="output.remnant" in values,
        )

    def rows_at(self, points: np.ndarray) -> np.ndarray:
        """Rows with the input columns of these points of the product filled in."""
        rows = columns.blank(self.row_type, len(points))
        rows["index"], rows["profile"] = points, -1
        rows["engine"] = EngineName[self.settings.engine.name.upper()]
        if self.points is not None:
            chosen = self.points[points]
            for name in chosen.dtype.names:
                rows[name] = chosen[name]
            return rows
        axes = zip(self.axes.items(), np.unravel_index(points, self.shape), strict=True)
        for (key, values), places in axes:
            fill(rows, key, codes(key, values)[places])
        rows["default_gas"] = self.default_gas
        blank_other_gases(rows)
        mark_default_radius(rows, self.default_radius, self.profiles)
        return rows


def codes(key: str, values: np.ndarray) -> np.ndarray:
    """A key's values as rows hold them."""
    if key == "star.profile":
        return np.arange(len(values))
    words = ENUMS.get(column_of(key))
    return np.array([words[value.upper()] for value in values]) if words else values


def blank_other_gases(rows: np.ndarray) -> None:
    """A row has only the parameter of its own gas."""
    rows["gamma"][rows["gas"] != GasName.IDEAL] = np.nan
    rows["molecular_weight"][rows["gas"] != GasName.RADIATIVE] = np.nan


def mark_default_radius(rows: np.ndarray, unsized: Any, profiles: Sequence[Structure]) -> None:
    """An `unsized` star has the Sun's radius unless it has its own, whatever its mass."""
    has_none = np.array([*(star.solar_radii == 1 for star in profiles), False])[rows["profile"]]
    has_none |= rows["model"] == Model.POLYTROPE
    rows["default_radius"] = unsized & has_none & (np.abs(rows["star_mass"] - 1) > _SUNLIKE)


def fill(rows: np.ndarray, key: str, values: Any, where: Any = slice(None)) -> None:
    rows[column_of(key)][where] = values
    if key in STARS:
        rows["model"][where] = Model[key.removeprefix("star.").upper()]


def is_axis(key: str) -> bool:
    return key.startswith(("star.", "black_hole.", "orbit.")) or key == "cross_section.arrival"


def readable(rows: np.ndarray, survey: Survey) -> np.ndarray:
    """The rows as users see them: with words, and with no checksums."""
    profiles = [*survey.values.get("star.profile", ()), ""]
    values = {name: rows[name] for name in rows.dtype.names or () if name not in CHECKSUMS}
    for name in values.keys() & _CODED:
        codes, which = np.unique(rows[name].ravel(), return_inverse=True)
        words = [profiles[c] if name == "profile" else as_word(name, c) for c in codes.tolist()]
        values[name] = np.array(words, str)[which].reshape(rows.shape)
    return columns.as_table(values)


def in_words(lines: np.ndarray, survey: Survey) -> np.ndarray:
    """A series as users see it. Most have no coded field, and some are too large to copy."""
    return readable(lines, survey) if set(lines.dtype.names or ()) & set(_CODED) else lines
