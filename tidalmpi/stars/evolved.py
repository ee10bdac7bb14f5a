"""The built-in stars: a grid of models from Eggleton's stellar-evolution code, and those between.

Every track has the same phases of evolution, and every profile the same points along its curve of
mass against radius. So a star is interpolated first in mass at equal phase, and then along its own
track. `python -m jobs.stellar_grid` remakes the table.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tidalmpi.common.columns import given, is_given
from tidalmpi.stars.structure import Structure, monotone_cubic

RADIATIVE_FROM = 3.0  # solar masses: the default gas of a lighter star is ideal
_ROUNDING = 1e-6  # by which a star may lie past an end of its track
_AGREEMENT = 2e-3  # of an age with a stage or a giant's radius, as a spreadsheet may round them


class Track(NamedTuple):
    """One star's models, on the main sequence or from its end up the giant branch."""

    stages: np.ndarray  # the age over the time on the main sequence
    log_radii: np.ndarray
    hydrogen: np.ndarray  # its cube root, which is smooth as it runs out
    profiles: np.ndarray  # ln r/R and ln m/M, by point and then by model


class Branch:
    """The main sequence or the giant branch. Each of its arrays has the mass for its last axis."""

    def __init__(self, arrays: Mapping[str, np.ndarray], name: str, terminal: int) -> None:
        self.masses = np.asarray(arrays[f"{name}_masses"])
        ages, radii, hydrogen = (
            arrays[f"{name}_{part}"].astype(float).T for part in ("ages", "radii", "hydrogen")
        )
        self.log_lifetimes = np.log(ages[terminal])
        self.tracks = Track(
            stages=ages / ages[terminal],
            log_radii=np.log(radii),
            hydrogen=np.cbrt(hydrogen),
            profiles=arrays[f"{name}_profiles"].transpose(2, 3, 1, 0),
        )

    def holds(self, masses: Any) -> Any:
        return (self.masses[0] <= masses) & (masses <= self.masses[-1])

    def across(self, values: np.ndarray, masses: Any) -> Any:
        """These values, one for each track, at other masses."""
        return monotone_cubic(np.log(self.masses), values, np.log(masses))

    def track(self, mass: float) -> Track:
        above = int(np.searchsorted(self.masses, mass))
        near = slice(max(above - 2, 0), max(above, 1) + 2)  # all that the curve there depends on
        x = np.log(self.masses[near])
        found = Track(
            *(monotone_cubic(x, a[..., near].astype(float), math.log(mass)) for a in self.tracks)
        )
        rising = np.maximum.accumulate(found.stages) + 1e-12 * np.arange(len(found.stages))
        return found._replace(stages=rising)

    def roughly(self, masses: np.ndarray, stages: np.ndarray) -> np.ndarray:
        """ln R and ln ρ_c/ρ̄ of many stars, by straight lines between the models."""
        known, ends = self.tracks.stages, self.tracks.stages[[0, -1]]
        first, last = (np.interp(masses, self.masses, end) for end in ends)
        progress = np.clip((stages - first) / (last - first), 0, 1)
        part, below = np.modf(
            np.interp(np.log(masses), np.log(self.masses), range(len(self.masses)))
        )
        # The tracks are laid end to end, so that one call serves every star.
        line = ((known - ends[0]) / (ends[1] - ends[0]) + 2 * np.arange(len(self.masses))).T.ravel()
        centre = self.tracks.profiles[1, 0] - 3 * self.tracks.profiles[0, 0]
        both = (self.tracks.log_radii + 1j * centre).T.ravel()
        near, far = (np.interp(progress + 2 * track, line, both) for track in (below, below + 1))
        found = near + part * (far - near)
        return np.array([found.real, found.imag])


class Grid:
    """Masses and radii are solar, and ages are in Gyr from the zero-age main sequence."""

    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.arrays = dict(arrays)
        self.dwarfs, self.giants = Branch(arrays, "dwarf", -1), Branch(arrays, "giant", 0)
        self._model = functools.lru_cache(maxsize=256)(self._interpolated)

    def __reduce__(self) -> tuple[Any, ...]:
        """Every rank has the shipped grid already."""
        shipped = shipped_grid().arrays
        if all(
            np.array_equal(values, shipped.get(name, ())) for name, values in self.arrays.items()
        ):
            return shipped_grid, ()
        return Grid, (self.arrays,)

    def lifetime(self, masses: Any) -> Any:
        """On the main sequence."""
        return np.exp(self.dwarfs.across(self.dwarfs.log_lifetimes, masses))

    def structure(self, row: Any) -> Structure:
        """By the row's `giant`, or else its `stage`, or else its `age`. It must be in the grid."""
        mass, stage, giant = float(row["star_mass"]), given(row["stage"]), given(row["giant"])
        if giant is None and stage is None:
            stage = float(row["age"] / self.lifetime(mass))
            if stage > 1 + _ROUNDING and self.giants.holds(mass):
                track = self.giants.track(mass)
                sizes = np.linspace(track.log_radii[0], track.log_radii[-1], 4096)
                # The inverse of the curve that gives a giant its age, so that the two agree.
                giant = math.exp(
                    np.interp(stage, _along(track.log_radii, track.stages, sizes), sizes)
                )
        return self._model(mass, None if giant else min(stage or 0.0, 1.0), giant)

    def _interpolated(self, mass: float, stage: float | None, giant: float | None) -> Structure:
        track = (self.giants if giant else self.dwarfs).track(mass)
        path, place = (track.log_radii, math.log(giant)) if giant else (track.stages, stage)
        model = Track(*(_along(path, values, place) for values in track))
        radius, enclosed = np.maximum.accumulate(np.exp(model.profiles), axis=1)
        kept = np.diff(radius, append=1.0) > 1e-9
        stage = float(model.stages) if stage is None else stage
        return Structure(
            radius=np.r_[0, radius[kept], 1],
            mass=np.r_[0, np.minimum(enclosed[kept], 1), 1],
            solar_masses=mass,
            solar_radii=giant or math.exp(model.log_radii),
            source="the built-in grid",
            columns={
                "stage": stage,
                "age": stage * float(self.lifetime(mass)),
                "central_hydrogen": float(model.hydrogen) ** 3,
            }
            | ({"giant": giant} if giant else {}),
        )

    def roughly(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ρ_c/ρ̄ and the radius of many stars. On the main sequence that is good to 2%."""
        masses, giant = rows["star_mass"], rows["giant"]
        stages = rows["stage"].copy()
        if (by_age := ~is_given(stages)).any():
            stages[by_age] = rows["age"][by_age] / self.lifetime(masses[by_age])
        stages = np.nan_to_num(stages, nan=np.inf)
        found = self.dwarfs.roughly(masses, stages)
        if (older := stages > 1 + _ROUNDING).any():
            found[:, older] = self.giants.roughly(masses[older], stages[older])
        return np.exp(found[1]), np.where(is_given(giant), giant, np.exp(found[0]))

    def faults(self, rows: np.ndarray) -> Iterator[tuple[str, np.ndarray, str]]:
        """The key to blame, the rows that lie outside the grid, and the range for the first."""
        masses, stage, age, giant = (rows[name] for name in ("star_mass", "stage", "age", "giant"))
        for key, wrong, branch, what in (
            ("star.mass", ~self.dwarfs.holds(masses), self.dwarfs, "stars"),
            ("star.giant", is_given(giant) & ~self.giants.holds(masses), self.giants, "giants"),
        ):
            span = f"{branch.masses[0]:g} to {branch.masses[-1]:g} solar masses"
            yield key, wrong, f"the built-in {what} are from {span}"
            if wrong.any():
                return
        yield (
            "star.stage",
            (stage > 1) & ~is_given(giant),
            "is from 0 to 1: for an older star, give age or giant",
        )
        if is_given(giant).any():
            tams, tip = np.exp(self.giants.across(self.giants.tracks.log_radii[[0, -1]], masses))
            k = (
                wrong := (giant < tams * (1 - _ROUNDING)) | (giant > tip * (1 + _ROUNDING))
            ).argmax()
            span = f"{_above(tams[k])} to {_below(tip[k])} solar radii"
            yield "star.giant", wrong, f"a giant of {masses[k]:g} solar masses is from {span}"
            if wrong.any():
                return
        if is_given(age).any():
            yield from self._faults_of_age(rows)

    def _faults_of_age(self, rows: np.ndarray) -> Iterator[tuple[str, np.ndarray, str]]:
        masses, age, stages = rows["star_mass"], rows["age"], rows["stage"].copy()
        lifetime, has_giants = self.lifetime(masses), self.giants.holds(masses)
        oldest = lifetime.copy()
        oldest[has_giants] *= self.giants.across(self.giants.tracks.stages[-1], masses[has_giants])
        k = (wrong := age > oldest * (1 + _ROUNDING)).argmax()
        end = "the tip of the red giant branch" if has_giants[k] else "the end of its main sequence"
        span = f"0 to {_below(oldest[k] * (1 + _ROUNDING))} Gyr, {end}"
        yield "star.age", wrong, f"a built-in star of {masses[k]:g} solar masses is from {span}"
        for k in np.flatnonzero(is_given(rows["giant"]) & is_given(age)):
            stages[k] = self.structure(rows[k]).columns["stage"]
        wrong = np.abs(age / lifetime - stages) > _AGREEMENT
        yield "star.age", wrong, "disagrees with stage or giant: keep only one of them"


@functools.cache
def shipped_grid() -> Grid:
    with np.load(Path(__file__).with_name("evolved.npz")) as arrays:
        return Grid(arrays)


def _along(path: np.ndarray, values: np.ndarray, place: Any) -> Any:
    return monotone_cubic(path, values, np.clip(place, path[0], path[-1]))


def _below(limit: float) -> str:
    """To four digits, and inside the range."""
    unit = 10.0 ** (math.floor(math.log10(limit)) - 3)
    return f"{math.floor(limit / unit) * unit:.4g}"


def _above(limit: float) -> str:
    return _below(limit * 1.001)
