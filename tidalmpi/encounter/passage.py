"""One star on one orbit, from the start to the summary, with either engine."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tidalmpi.common import columns
from tidalmpi.common.columns import Caution, Status
from tidalmpi.common.errors import EncounterError
from tidalmpi.encounter import debris, fallback
from tidalmpi.encounter.cautions import calm_from, cautions, is_strong
from tidalmpi.encounter.fallback import Fallback
from tidalmpi.encounter.parameters import Encounter, Settings, period_of
from tidalmpi.engine import Debris, Engine, Progress, Run, Setup
from tidalmpi.kernels import threads
from tidalmpi.kernels.cache import Kernel
from tidalmpi.orbits import kerr, newtonian
from tidalmpi.orbits.onset import Onset
from tidalmpi.orbits.orbit import Orbit, with_pericentre
from tidalmpi.orbits.tide import ANGLE, RADIUS, Tide

METRICS = {"kerr": kerr, "newtonian": newtonian}

# Sums over all the gas. In a tide that never weakens, those of debris grow without limit.
_OF_ALL_THE_GAS = ("energy", "kinetic_energy", "star_angular_momentum", "star_angular_momentum_z")


def kernels(engine: Engine) -> tuple[Kernel, ...]:
    return (*engine.module.KERNELS, kerr.follow_geodesic)


def load_kernels(engine: Engine) -> None:
    """Compile or load them now, so that no encounter is charged for it."""
    for kernel in kernels(engine):
        _ = kernel.compiled


def tide_on(orbit: Orbit, tidal_radius: float, end_time: float, onset: Onset) -> Tide:
    duration = max(end_time, -onset.latest) * tidal_radius**1.5
    path = METRICS[orbit.shape.gravity].trace(orbit, duration, onset.radius * tidal_radius)
    return Tide.along(path, tidal_radius, onset)


class Passage:
    """An encounter in progress. Call `advance` until it is `finished`."""

    def __init__(self, encounter: Encounter, settings: Settings, saved: Any = None) -> None:
        started = threads.cpu_time()
        settings = settings.for_star(encounter.star_mass, encounter.star_radius)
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
                with threads.using(settings.threads):
                    self._begin(orbit, saved)
            else:
                self.summary["status"] = Status.CAPTURED
        except EncounterError as error:
            self.summary.update(status=Status.FAILED, reason=error.reason)
        self.summary["cpu_seconds"] += threads.cpu_time() - started

    @property
    def finished(self) -> bool:
        return bool(self.summary["status"] != Status.WAITING)

    def advance(self) -> None:
        """Go on for a few milliseconds, or to the next output."""
        started = threads.cpu_time()
        try:
            with threads.using(self.settings.threads):
                self._advance()
        except EncounterError as error:
            self.summary = self._cost() | self.summary  # a sequence keeps its first passage's
            self.summary.update(status=Status.FAILED, reason=error.reason)
        self.summary["cpu_seconds"] += threads.cpu_time() - started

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
        self.run.save(saved)
        saved["outputs"], saved["cpu_seconds"] = self._outputs_done, self.summary["cpu_seconds"]
        for name, values in self.series.items():
            saved[name] = values
        return saved

    def _begin(self, orbit: Orbit, saved: Any) -> None:
        settings, period = self.settings, self.encounter.period
        self.summary["eccentricity"] = orbit.shape.eccentricity
        if math.isnan(period):
            self.summary["period"] = period_of(orbit, self.encounter.black_hole_mass)
        self.run: Run = settings.engine.module.Run(self._set_course(orbit), saved)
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
        if saved is not None:
            self._outputs_done = int(saved["outputs"])
            self.summary["cpu_seconds"] = float(saved["cpu_seconds"])
            for name, values in self.series.items():
                values[:] = saved[name]

    def _set_course(self, orbit: Orbit, with_outputs: bool = True) -> Setup:
        encounter, settings, beta = self.encounter, self.settings, self.summary["beta"]
        engine, self._orbit = settings.engine, orbit
        course = orbit, encounter.tidal_radius
        if engine.scale_free and orbit.shape.gravity == "newtonian":
            course = with_pericentre(orbit.shape, 1 / beta) or orbit, 1.0
        self.tide = tide_on(*course, settings.end_time, engine.onset)
        self._end = min(settings.end_time, self.tide.apocentre)
        calm = calm_from(self.tide) if settings.may_settle else math.inf
        if with_outputs:  # so that each is reached
            calm = max(calm, max(settings.snapshot_times, default=0) / 2)
        return Setup(
            structure=encounter.structure,
            gas=encounter.gas,
            rotation=encounter.rotation,
            beta=beta,
            tide=self.tide,
            resolution=settings.resolution,
            graded=settings.graded,
            end=self._end,
            calm=calm,
        )

    def _advance(self) -> None:
        more = self._outputs_done < len(self._outputs)
        due = self._outputs[self._outputs_done][0] if more else math.inf
        progress = self.run.advance(min(due, self._end))
        if progress == Progress.PAUSED:
            return
        if progress == Progress.ARRIVED and due <= self._end:
            self._record(*self._outputs[self._outputs_done])
            self._outputs_done += 1
            return
        if progress == Progress.ARRIVED:
            self.run.finish()
        self._conclude(*self._summarise(outgrown=progress == Progress.OUTGROWN))

    def _record(self, moment: float, name: str, place: int) -> None:
        star = self.run.at(max(moment, self.tide.start))
        if name == "history":
            values = star.measure()
        else:
            here, values = self.tide.at(moment), star.snapshot()
            values["distance"] = here[RADIUS] * self.summary["beta"]
            values["hole_direction"] = math.degrees(here[ANGLE] + math.pi) % 360
        line = self.series[name][place]
        for field, value in values.items():
            line[field] = value

    def _conclude(self, found: dict[str, Any], lost: Debris | None, curve: Fallback | None) -> None:
        self.summary.update(found, status=Status.DONE, passage_count=1)
        self.summary["final_mass"] = 1 - found["mass_loss"]
        if lost and (bins := self.series.get("debris")) is not None:
            bins["orbital_energy"], bins["dm_de"] = debris.distribution(lost, len(bins))
        if curve and (points := self.series.get("fallback")) is not None:
            points["time"], points["rate"] = curve.time, curve.rate

    def _summarise(self, outgrown: bool) -> tuple[dict[str, Any], Debris | None, Fallback | None]:
        clock = self.run.clock[0]
        found: dict[str, Any] = self.run.measure() | self._cost()
        imbalance = found["energy"] - clock["initial_energy"] - clock["tidal_work"]
        scale = max(-clock["initial_energy"], clock["peak_energy"])
        found["energy_error"] = abs(imbalance) / scale
        found["initial_energy"] = clock["initial_energy"]
        found["max_central_density"] = clock["max_central_density"]
        known = self.summary | found
        flags = cautions(self.encounter, known, self.tide.tensor(clock["time"]), outgrown)
        found["caution"] = flags | self.run.cautions(known)

        # On a tight orbit the star is torn while it waits for the tide to be turned on, and gas
        # that is lost then has no orbit of its own.
        if is_strong(self.tide.tensor(self.tide.start)) and found["mass_loss"] > 0:
            if outgrown:
                found.update(dict.fromkeys(_OF_ALL_THE_GAS, math.nan))
            lost = None
        else:
            lost = self.run.debris()
        if not lost:
            found["caution"] |= Caution.UNRESOLVED_DEBRIS
            return found, None, None
        return found, lost, self._follow_debris(lost, found)

    def _follow_debris(self, lost: Debris, found: dict[str, Any]) -> Fallback | None:
        found["energy_spread"] = debris.energy_spread(lost)
        if not self.settings.engine.has_fallback:
            return None
        star_mass, hole_mass = self.encounter.star_mass, self.encounter.black_hole_mass
        unit = (star_mass / hole_mass) ** (1 / 3) / self.encounter.tidal_radius  # R★ / r_t², in c²
        centre = self._orbit.kepler_energy / unit
        found["fallback_mass"] = fallback.returning_mass(lost, centre)
        if curve := fallback.fallback(lost, centre, unit, star_mass, hole_mass):
            found["peak_time"], found["peak_rate"] = fallback.peak(curve)
            found["tail_time"], found["tail_mass"] = curve.time[-1], curve.tail_mass
        elif found["fallback_mass"] > 0:
            found["caution"] |= Caution.FEW_PARTICLES
        return curve

    def _cost(self) -> dict[str, Any]:
        clock = self.run.clock[0]
        resolution = {self.settings.engine.name: self.run.resolution}
        return {"time": clock["time"], "steps": clock["steps"], **resolution}
