"""A survey of orbits: every point of the product, the dearest first."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from tidalmpi.common.columns import Model, Status
from tidalmpi.encounter.parameters import penetration, tidal_radius
from tidalmpi.stars.analytic import polytrope
from tidalmpi.survey.changes import Growth
from tidalmpi.survey.survey import Survey

_LONGEST_RUN = 1024  # of neighbouring rows, which are written in one go
_PREPARED = 4096  # tasks made at a time, as numpy's cost is mostly per call


class GridPlan:
    """A `Plan`."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self.expected = self._left = math.prod(survey.shape)
        self.tables = {"encounters": (survey.row_type, self.expected)}
        self._queue = np.zeros(0, np.int32)
        self._tasks = survey.rows_at(self._queue)

    def start(self, known: Iterator[np.ndarray], workers: int) -> None:
        waiting = np.ones(self.expected, bool)
        for rows in known:
            waiting[rows["index"]] = False
            self.record(rows[["status"]][rows["status"] != Status.WAITING])
        queue = np.flatnonzero(waiting).astype(np.int32)
        run = min(1 + len(queue) // min(64 * workers, 20_000), _LONGEST_RUN)
        whole = len(queue) // run * run
        runs = queue[:whole].reshape(-1, run)
        order = np.argsort(-self._cost(runs[:, run // 2]), kind="stable")
        self._queue = np.concatenate([queue[whole:], runs[order].ravel()])

    def ready(self) -> int:
        return len(self._tasks) + len(self._queue)

    def take(self, count: int) -> np.ndarray:
        if not len(self._tasks):
            self._tasks = self._survey.rows_at(self._queue[:_PREPARED])
            self._queue = self._queue[_PREPARED:]
        taken, self._tasks = self._tasks[:count], self._tasks[count:]
        return taken

    def record(self, rows: np.ndarray) -> None:
        self._left -= len(rows)

    def conclusions(self) -> Iterator[tuple[str, int, np.ndarray]]:
        return iter(())

    def left(self) -> int:
        return self._left

    def moved(self, growth: Growth, old_indices: np.ndarray) -> np.ndarray:
        return growth.points(old_indices)

    def _cost(self, points: np.ndarray) -> np.ndarray:
        """Roughly: a dense core takes short steps, and takes them for as long as it survives."""
        rows, key = self._survey.rows_at(points), self._survey.size_key
        rough_index = np.round(2 * np.nan_to_num(rows["polytrope"], nan=1.5)) / 2
        kinds, kind = np.unique(
            np.where(rows["model"] == Model.PROFILE, rows["profile"], rough_index),
            return_inverse=True,
        )
        profiles = self._survey.profiles
        stars = [profiles[int(k)] if profiles else polytrope(float(k)) for k in kinds]
        facts = [(s.concentration, s.solar_masses, s.solar_radii) for s in stars]
        concentration, mass, radius = np.reshape(facts, (-1, 3))[kind].T
        mass = np.where(np.isnan(rows["star_mass"]), mass, rows["star_mass"])
        radius = np.where(np.isnan(rows["star_radius"]), radius, rows["star_radius"])
        beta = penetration(key, rows[key], tidal_radius(mass, radius, rows["black_hole_mass"]))
        return concentration ** (1 / 3) * (1 + 4 / (1 + (10 * beta**3 / concentration) ** 2))
