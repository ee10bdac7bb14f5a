"""One star on one orbit, from the start to the summary. It knows nothing of files or ranks."""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np

from tidalmpi.common import columns
from tidalmpi.common.columns import Status
from tidalmpi.common.errors import EncounterError, Reason
from tidalmpi.encounter.cautions import cautions
from tidalmpi.encounter.parameters import Encounter, Settings
from tidalmpi.orbits import kerr, newtonian
from tidalmpi.orbits.orbit import Orbit
from tidalmpi.orbits.tide import ANGLE, LATEST_START, RADIUS, START_RADIUS, Tide
from tidalmpi.shells import debris, integrator, state
from tidalmpi.shells.diagnostics import measure
from tidalmpi.shells.quadrature import thermal_rule
from tidalmpi.stars.structure import shell_grid

KERNELS = (integrator.advance, measure, kerr.follow_geodesic)
METRICS = {"kerr": kerr.trace, "newtonian": newtonian.trace}
SHELL_STEPS_PER_LEG = 500_000  # some 15 ms, after which the caller gets a turn
MOST_STEPS_PER_SHELL = 1_000_000

_FAILURES = {
    integrator.CROSSED: Reason.SHELLS_CROSSED,
    integrator.COLLAPSED: Reason.TIME_STEP_COLLAPSED,
}


def load_kernels() -> None:
    """Compile or load every kernel now, so that no encounter is charged for it."""
    for kernel in KERNELS:
        _ = kernel.compiled


def tide_on(orbit: Orbit, tidal_radius: float, end_time: float) -> Tide:
    duration = max(end_time, -LATEST_START) * tidal_radius**1.5
    path = METRICS[orbit.shape.gravity](orbit, duration, START_RADIUS * tidal_radius)
    return Tide.along(path, tidal_radius)


class Passage:
    """An encounter in progress. Call `advance` until it is `finished`."""

    def __init__(self, encounter: Encounter, settings: Settings, saved: Any = None) -> None:
        started = time.thread_time()
        self.encounter, self.settings = encounter, settings
        self.series = {name: columns.blank(*shape) for name, shape in settings.series.items()}
        self.summary: dict[str, Any] = {
            "status": Status.WAITING,
            "star_mass": encounter.star_mass,
            "star_radius": encounter.star_radius,
            "cpu_seconds": 0.0,
        }
        try:
            orbit, sizes = encounter.sizes()
            self.summary.update(sizes)
            if orbit:
                self._begin(orbit, saved)
            else:
                self.summary["status"] = Status.CAPTURED
        except EncounterError as error:
            self.summary.update(status=Status.FAILED, reason=error.reason)
        self.summary["cpu_seconds"] += time.thread_time() - started

    @property
    def finished(self) -> bool:
        return bool(self.summary["status"] != Status.WAITING)

    def advance(self) -> None:
        """Go on for a few milliseconds, or to the next output."""
        started = time.thread_time()
        try:
            self._advance()
        except EncounterError as error:
            self.summary.update(self._cost(), status=Status.FAILED, reason=error.reason)
        self.summary["cpu_seconds"] += time.thread_time() - started

    def complete(self) -> Passage:
        while not self.finished:
            self.advance()
        return self

    def fill(self, row: np.void) -> None:
        """Put the summary into a row of `encounters`."""
        for name, value in self.summary.items():
            row[name] = value

    def save(self) -> np.ndarray:
        """A record from which a new `Passage` carries on, bit for bit."""
        saved = np.zeros((), self.settings.saved_state)
        saved["clock"], saved["outputs"] = self.clock[0], self._outputs_done
        saved["cpu_seconds"] = self.summary["cpu_seconds"]
        saved["shells"] = self._star(self.shells)
        for name, values in self.series.items():
            saved[name] = values
        return saved

    def _begin(self, orbit: Orbit, saved: Any) -> None:
        encounter, settings = self.encounter, self.settings
        self.tide = tide_on(orbit, encounter.tidal_radius, settings.end_time)
        self._end = min(settings.end_time, self.tide.apocentre)
        self._forces = thermal_rule(encounter.gamma), self.tide.for_kernel
        self._lost = np.zeros((settings.shells, 2))
        self._outputs = sorted(
            (moment, name, place)
            for name, times in (
                ("history", settings.history_times),
                ("snapshots", settings.snapshot_times),
            )
            for place, moment in enumerate(times)
        )
        for moment, name, place in self._outputs:
            self.series[name]["time"][place] = moment
        self._outputs_done = 0
        self._copy = state.empty_shells(settings.shells)
        self.shells = state.star_at_rest(
            *shell_grid(encounter.structure, settings.shells, self.summary["beta"]), encounter.gamma
        )
        self.clock = np.zeros(1, state.CLOCK)
        if saved is None:
            self.clock[["time", "step", "shells", "gamma"]] = (
                self.tide.start,
                math.inf,
                settings.shells,
                encounter.gamma,
            )
            self._integrate(self.shells, self.clock, self.tide.start, 0)  # finds the first forces
            self.clock["initial_energy"] = self._measure(self.shells)["energy"]
        else:
            self.clock[0], self._outputs_done = saved["clock"], int(saved["outputs"])
            self.summary["cpu_seconds"] = float(saved["cpu_seconds"])
            self._star(self.shells)[:] = saved["shells"]
            for name, values in self.series.items():
                values[:] = saved[name]

    def _advance(self) -> None:
        more = self._outputs_done < len(self._outputs)
        due = self._outputs[self._outputs_done][0] if more else math.inf
        leg = SHELL_STEPS_PER_LEG // self.settings.shells
        outcome = self._integrate(self.shells, self.clock, min(due, self._end), leg)
        if outcome == integrator.OUTGROWN:
            self._summarise(outgrown=True)
        elif outcome == integrator.PAUSED:
            if self.clock[0]["steps"] > MOST_STEPS_PER_SHELL * self.settings.shells:
                raise EncounterError(Reason.TIME_STEP_COLLAPSED)
        elif due <= self._end:
            self._record(*self._outputs[self._outputs_done])
            self._outputs_done += 1
        else:
            self._integrate(self.shells, self.clock, self._end, 0)
            self.clock["time"] = self._end
            self._summarise(outgrown=False)

    def _integrate(self, shells: np.ndarray, clock: np.ndarray, until: float, steps: int) -> int:
        outcome: int = integrator.advance(shells, clock, *self._forces, until, steps)
        if outcome in _FAILURES:
            raise EncounterError(_FAILURES[outcome])
        return outcome

    def _record(self, moment: float, name: str, place: int) -> None:
        shells, count = self._copy, self.settings.shells
        shells[:] = self.shells
        self._integrate(shells, self.clock.copy(), max(moment, self.tide.start), 0)
        if name == "history":
            self.series[name][place] = (moment, *measure(shells, count, self._lost))
            return
        here, star = self.tide.at(moment), self._star(shells)
        self.series[name][place] = (
            moment,
            here[RADIUS] * self.summary["beta"],
            math.degrees(here[ANGLE] + math.pi) % 360,
            star[state.ENCLOSED_MASS],
            state.matrices(shells, state.POSITION, count),
            state.matrices(shells, state.VELOCITY, count),
            star[state.THERMAL_ENERGY],
        )

    def _summarise(self, outgrown: bool) -> None:
        summary, clock, count = self.summary, self.clock[0], self.settings.shells
        summary.update(self._measure(self.shells), **self._cost())
        imbalance = summary["energy"] - clock["initial_energy"] - clock["tidal_work"]
        summary["energy_error"] = abs(imbalance) / max(
            -clock["initial_energy"], clock["peak_energy"]
        )
        summary["max_central_density"] = clock["max_central_density"]

        lost = self._lost[:, 1] + np.append(self._lost[1:, 0], 0.0)
        lost[0] += self._lost[0, 0]  # the centre goes with the first shell
        limits = debris.energy_limits(
            state.matrices(self.shells, state.POSITION, count),
            state.matrices(self.shells, state.VELOCITY, count),
            *self.tide.killing_vector(clock["time"]),
        )
        summary["energy_spread"] = debris.energy_spread(lost, limits)
        if (bins := self.series.get("debris")) is not None:
            bins["orbital_energy"], bins["dm_de"] = debris.distribution(lost, limits, len(bins))
        summary.update(status=Status.DONE, caution=cautions(self.encounter, summary, outgrown))

    def _cost(self) -> dict[str, Any]:
        return {name: self.clock[0][name] for name in ("time", "steps", "shells")}

    def _measure(self, shells: np.ndarray) -> dict[str, float]:
        values = measure(shells, self.settings.shells, self._lost)
        return dict(zip(columns.MEASURES, values, strict=True))

    def _star(self, shells: np.ndarray) -> np.ndarray:
        return shells[: state.SAVED_ROWS, state.FIRST : state.FIRST + self.settings.shells]
