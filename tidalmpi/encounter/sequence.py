"""All that a survey asks of one star: a passage, and perhaps a rest and further passages.

An orbit lasts thousands of dynamical times, so all between two passages is skipped. The star's
centre follows its orbit meanwhile, and its spin is parallel propagated.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from tidalmpi.common import columns
from tidalmpi.common.columns import Status
from tidalmpi.common.errors import EncounterError
from tidalmpi.encounter import debris, fallback
from tidalmpi.encounter.parameters import JOURNEY, PROFILE_POINTS, Encounter, Settings, period_of
from tidalmpi.encounter.passage import METRICS, Findings, Outputs, Passage, cost_of
from tidalmpi.engine import Run, Survivor
from tidalmpi.kernels import threads
from tidalmpi.orbits.orbit import Orbit

_COLUMNS = columns.ENCOUNTER.names or ()


class Sequence:
    """An encounter in progress, not yet begun or as it was saved. Call `advance` until `finished`.

    Its summary describes the first passage, and what is left after the last.
    """

    def __init__(self, encounter: Encounter, settings: Settings, saved: Any = None) -> None:
        self.encounter = encounter
        self.settings = settings.for_star(encounter.star_mass, encounter.star_radius)
        self.series = {name: columns.blank(*shape) for name, shape in settings.series.items()}
        self.summary: dict[str, Any] = {
            "status": Status.WAITING,
            **encounter.star_columns,
            "cpu_seconds": 0.0,
        }
        with self._working():
            orbit, sizes = encounter.sizes()
            self.summary.update(sizes)
            if orbit:
                self._begin(orbit, saved)
            else:
                self.summary["status"] = Status.CAPTURED

    @property
    def finished(self) -> bool:
        return bool(self.summary["status"] != Status.WAITING)

    def advance(self) -> None:
        """Go on for a few milliseconds, or to the next output."""
        with self._working():
            next(self._work, None)
        if self.summary["status"] == Status.FAILED:  # a sequence keeps its first passage's cost
            self.summary = cost_of(self.run, self.settings.engine) | self.summary

    def complete(self) -> Sequence:
        while not self.finished:
            self.advance()
        return self

    def fill(self, row: np.void) -> None:
        """Put the summary into a row of `encounters`."""
        for name, value in self.summary.items():
            row[name] = value

    def save(self) -> np.ndarray:
        """A record from which a new `Sequence` carries on, bit for bit."""
        saved = np.zeros((), self.settings.saved_state)
        self.run.save(saved)
        saved["outputs"], saved["cpu_seconds"] = self._outputs.done, self.summary["cpu_seconds"]
        for name, values in self.series.items():
            saved[name] = values
        if self.settings.rests:
            self._journey["known"] = [name in self.summary for name in _COLUMNS]
            self.fill(self._journey["summary"])
            saved["journey"] = self._journey
        return saved

    @contextlib.contextmanager
    def _working(self) -> Iterator[None]:
        started = threads.cpu_time()
        try:
            with threads.using(self.settings.threads):
                yield
        except EncounterError as error:
            self.summary.update(status=Status.FAILED, reason=error.reason)
        self.summary["cpu_seconds"] += threads.cpu_time() - started

    def _begin(self, orbit: Orbit, saved: Any) -> None:
        self._first_orbit, self._outputs = orbit, Outputs(self.settings, self.series)
        self.summary["eccentricity"] = orbit.shape.eccentricity
        self._period = self.encounter.period or period_of(orbit, self.encounter.black_hole_mass)
        self.summary["period"] = columns.stored(self._period)
        self._journey = journey = np.zeros(1, JOURNEY)[0]
        journey["phase"], journey["left"], journey["followed"] = orbit.shape.phase, 1, 1
        if saved is not None:
            self._restore(saved)
        passage = self._next_passage()
        self.run: Run = self.settings.engine.module.Run(passage.setup, saved)
        self._work = self._follow(passage)

    def _restore(self, saved: Any) -> None:
        if self.settings.rests:
            self._journey = journey = np.array([saved["journey"]], JOURNEY)[0]
            known = (name for name, has in zip(_COLUMNS, journey["known"], strict=True) if has)
            self.summary.update({name: journey["summary"][name].item() for name in known})
        self._outputs.done = int(saved["outputs"])
        self.summary["cpu_seconds"] = float(saved["cpu_seconds"])
        for name, values in self.series.items():
            values[:] = saved[name]

    def _follow(self, passage: Passage) -> Iterator[None]:
        """The loop over passages. Whenever it pauses, the journey says where it stands."""
        journey, survivor = self._journey, cast(Survivor, self.run)
        while True:
            if not journey["resting"]:
                yield from passage.fly(self.run, self._outputs)
                self._note_passage(passage.findings(self.run))
                if not self.settings.rests or not survivor.begin_rest(self.settings.keep_heat):
                    break
                journey["resting"] = True
                yield
            while not survivor.rest():
                yield
            self._note_remnant(survivor)
            if journey["passed"] == self.settings.passages:
                break
            phase, turn = METRICS[passage.orbit.shape.gravity].over_one_orbit(passage.orbit)
            journey["phase"] = (journey["phase"] + math.degrees(phase)) % 360
            journey["resting"], journey["followed"] = False, min(survivor.kept, journey["left"])
            passage = self._next_passage()
            survivor.come_back(passage.setup, turn)
            yield
        self.summary["status"] = Status.DONE

    def _next_passage(self) -> Passage:
        """The one that the journey is on, or is resting after."""
        orbit, journey = self._first_orbit, self._journey
        orbit = orbit._replace(shape=orbit.shape._replace(phase=float(journey["phase"])))
        is_first = not journey["passed"]
        return Passage(self.encounter, self.settings, orbit, self.summary["beta"], is_first)

    def _note_passage(self, findings: Findings) -> None:
        found, lost, curve = findings
        journey, number = self._journey, int(self._journey["passed"])
        if not number:
            self.summary.update(found)
            self._outputs.close()
            if lost and (bins := self.series.get("debris")) is not None:
                bins["orbital_energy"], bins["dm_de"] = debris.distribution(lost, len(bins))
            if curve and (points := self.series.get("fallback")) is not None:
                points["time"], points["rate"] = curve.time, curve.rate
        # Far bound gas, which was left but not followed, goes with this passage.
        left = journey["followed"] * (1 - found["mass_loss"])
        if self.settings.rests:
            self._note_line(findings, number, left)
        journey["passed"], journey["left"] = number + 1, left
        self.summary["caution"] |= found["caution"]
        self.summary.update(passage_count=number + 1, final_mass=float(left))

    def _note_line(self, findings: Findings, number: int, left: float) -> None:
        found, _, curve = findings
        line = self.series["passages"][number]
        for name in found.keys() & set(columns.PASSAGE.names or ()):
            line[name] = found[name]
        if number:
            line["mass_loss"] = self._journey["left"] - left
        line["passage"], line["remnant_mass"] = number + 1, left
        line["time"] = number * columns.stored(self._period)
        if curve and (curves := self.series.get("passage_fallback")) is not None:
            points = curves.reshape(-1, fallback.POINTS)[number]
            points["time"], points["rate"], points["passage"] = curve.time, curve.rate, number + 1
        self.summary.update(dict.fromkeys(columns.REMNANT, math.nan))

    def _note_remnant(self, survivor: Survivor) -> None:
        journey, remnant = self._journey, survivor.remnant(PROFILE_POINTS)
        found = {"remnant_radius": remnant.half_mass_radius, "remnant_rotation": remnant.rotation}
        for name, value in found.items():
            self.summary[name] = self.series["passages"][name][journey["passed"] - 1] = value
        if journey["passed"] == self.settings.passages:
            profile = self.series["remnant"]
            profile["radius"] = remnant.radius
            profile["enclosed_mass"] = journey["left"] * remnant.enclosed
