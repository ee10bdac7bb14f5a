"""What defines an encounter. Nothing here needs numba, so a master rank never loads it."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tidalmpi.common import columns, constants
from tidalmpi.common.columns import SIZES, Gravity, Model
from tidalmpi.encounter import fallback
from tidalmpi.engine import Engine
from tidalmpi.orbits.orbit import Orbit, Shape, with_angular_momentum, with_pericentre
from tidalmpi.stars.analytic import polytrope, white_dwarf, white_dwarf_radius
from tidalmpi.stars.structure import Structure

_GRAVITIES = [gravity.name.lower() for gravity in Gravity]


@dataclass(frozen=True)
class Settings:
    """What all the encounters of a survey share."""

    engine: Engine
    resolution: int
    end_time: float
    may_settle: bool = False  # and so end before that
    history_times: tuple[float, ...] = ()
    snapshot_times: tuple[float, ...] = ()
    debris_bins: int = 0
    fallback: bool = False

    @functools.cached_property
    def series(self) -> dict[str, tuple[np.dtype, int]]:
        """The record and the length of each optional output that was asked for."""
        place = columns.record(["time", "distance", "hole_direction"]).descr
        snapshot = np.dtype([*place, *self.engine.snapshot(self.resolution)])
        shapes = {
            "history": (columns.HISTORY, len(self.history_times)),
            "snapshots": (snapshot, len(self.snapshot_times)),
            "debris": (columns.DEBRIS, self.debris_bins),
            "fallback": (columns.FALLBACK, fallback.POINTS * self.fallback),
        }
        return {name: shape for name, shape in shapes.items() if shape[1]}

    @functools.cached_property
    def series_bytes(self) -> int:
        return sum(kind.itemsize * length for kind, length in self.series.values())

    @functools.cached_property
    def saved_state(self) -> np.dtype:
        """The record that holds an encounter in mid-flight."""
        return np.dtype(
            [
                *self.engine.state(self.resolution),
                ("outputs", "i8"),
                ("cpu_seconds", "f8"),
                *((name, kind, (length,)) for name, (kind, length) in self.series.items()),
            ]
        )


class Encounter(NamedTuple):
    """One star on one orbit. Masses and radii are solar."""

    structure: Structure
    gamma: float
    star_mass: float
    star_radius: float
    black_hole_mass: float
    shape: Shape
    given: dict[str, float]  # one of the SIZES, or several that agree

    @property
    def tidal_radius(self) -> float:
        """In GM/c²."""
        return tidal_radius(self.star_mass, self.star_radius, self.black_hole_mass)

    def sizes(self) -> tuple[Orbit | None, dict[str, float]]:
        """The orbit, or None if it plunges, and as many of the SIZES as it has."""
        options = []
        for key, size in self.given.items():
            options.append(self._sizes_from(key, size))
            if self.given.items() <= options[-1][1].items():  # so an export runs again exactly
                return options[-1]
        return options[0]

    def _sizes_from(self, key: str, size: float) -> tuple[Orbit | None, dict[str, float]]:
        r_t = self.tidal_radius
        if key == "angular_momentum":
            orbit = with_angular_momentum(self.shape, size)
            pericentre = orbit.pericentre if orbit else math.nan
        else:
            pericentre = size if key == "pericentre" else r_t / penetration(key, size, r_t)
            orbit = with_pericentre(self.shape, pericentre)
        beta = r_t / pericentre
        sizes = {"beta": beta, "eta": beta**-1.5, "pericentre": pericentre}
        if orbit:
            sizes["angular_momentum"] = orbit.angular_momentum
        sizes[key] = size
        return orbit, sizes


def tidal_radius(star_mass: Any, star_radius: Any, black_hole_mass: Any) -> Any:
    """r_t = R★ (M_bh/M★)^(1/3), in GM/c², from solar units."""
    unit = constants.SOLAR_GRAVITATIONAL_RADIUS * black_hole_mass
    return star_radius * constants.SOLAR_RADIUS / unit * (black_hole_mass / star_mass) ** (1 / 3)


def penetration(size_key: str, size: Any, r_t: Any) -> Any:
    """β from any of the SIZES. From an angular momentum it is that of Newton's parabola."""
    if size_key in ("beta", "eta"):
        return size if size_key == "beta" else size ** (-2 / 3)
    return r_t / (size if size_key == "pericentre" else size * size / 2)


def encounters_in(rows: np.ndarray, profiles: Sequence[Structure]) -> Iterator[Encounter]:
    """Yield the `Encounter` that each row's input columns describe."""
    for n, gamma, mass, radius, hole, spin, gravity, model, profile, *orbit in zip(
        *(rows[name].tolist() for name in columns.POINT.names or ()), strict=True
    ):
        if model == Model.POLYTROPE:
            star = polytrope(n)
        else:
            star = profiles[profile] if model == Model.PROFILE else white_dwarf(mass)
        mass = star.solar_masses if math.isnan(mass) else mass
        radius = star.solar_radii if math.isnan(radius) else radius
        shape = Shape(_GRAVITIES[gravity], spin, *orbit[len(SIZES) :])
        given = {key: size for key, size in zip(SIZES, orbit, strict=False) if size == size}
        yield Encounter(star, gamma, mass, radius, hole, shape, given)


def scales(rows: np.ndarray, profiles: Sequence[Structure]) -> tuple[np.ndarray, ...]:
    """Each row's ρ_c/ρ̄, roughly, and its star's mass and radius."""
    index = np.round(2 * np.nan_to_num(rows["polytrope"], nan=1.5)) / 2
    facts = np.ones((len(rows), 3))
    for value in np.unique(index).tolist():
        facts[index == value, 0] = polytrope(value).concentration
    if (read := rows["model"] == Model.PROFILE).any():
        known = np.array([(s.concentration, s.solar_masses, s.solar_radii) for s in profiles])
        facts[read] = known[rows["profile"][read]]
    if (dwarfs := (rows["model"] == Model.WHITE_DWARF) & np.isnan(rows["star_radius"])).any():
        facts[dwarfs, 2] = white_dwarf_radius(rows["star_mass"][dwarfs])
    given = np.column_stack([facts[:, 0], rows["star_mass"], rows["star_radius"]])
    return tuple(np.where(np.isnan(given), facts, given).T)
