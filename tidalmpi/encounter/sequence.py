"""A star that survives: it comes to rest, and passes the hole again.

An orbit lasts thousands of dynamical times, so all between two passages is skipped. The centre
keeps its geodesic, and the star's spin is parallel propagated.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tidalmpi.common import columns
from tidalmpi.common.columns import Status
from tidalmpi.encounter import fallback
from tidalmpi.encounter.fallback import Fallback
from tidalmpi.encounter.parameters import JOURNEY, PROFILE_POINTS, Encounter, Settings, period_of
from tidalmpi.encounter.passage import METRICS, Passage
from tidalmpi.engine import Debris, Setup, Survivor
from tidalmpi.orbits.orbit import Orbit

_COLUMNS = columns.ENCOUNTER.names or ()


def begin(encounter: Encounter, settings: Settings, saved: Any = None) -> Passage:
    """All that the settings ask of one star, not yet begun or as it was saved."""
    return (Sequence if settings.rests else Passage)(encounter, settings, saved)


class Sequence(Passage):
    """Its summary describes the first passage, and what is left after the last."""

    run: Survivor

    def save(self) -> np.ndarray:
        saved, journey = super().save(), self._journey
        journey["known"] = [name in self.summary for name in _COLUMNS]
        self.fill(journey["summary"])
        saved["journey"] = journey
        return saved

    def _begin(self, orbit: Orbit, saved: Any) -> None:
        journey = self._journey = np.zeros(1, JOURNEY)[0]
        journey["phase"], journey["left"], journey["followed"] = orbit.shape.phase, 1, 1
        if saved is not None:
            journey = self._journey = np.array([saved["journey"]], JOURNEY)[0]
            known = (name for name, has in zip(_COLUMNS, journey["known"], strict=True) if has)
            self.summary.update({name: journey["summary"][name].item() for name in known})
        super()._begin(orbit, saved)

    def _set_course(self, orbit: Orbit, with_outputs: bool = True) -> Setup:
        shape = orbit.shape._replace(phase=float(self._journey["phase"]))
        return super()._set_course(orbit._replace(shape=shape), not self._journey["passed"])

    def _advance(self) -> None:
        if not self._journey["resting"]:
            super()._advance()
        elif self.run.rest():
            self._come_to_rest()

    def _conclude(self, found: dict[str, Any], lost: Debris | None, curve: Fallback | None) -> None:
        journey, number = self._journey, int(self._journey["passed"])
        if not number:
            super()._conclude(found, lost, curve)
            self._outputs_done = len(self._outputs)
        # Far bound gas, which was left but not followed, goes with this passage.
        left = journey["followed"] * (1 - found["mass_loss"])
        line = self.series["passages"][number]
        line["mass_loss"] = journey["left"] - left if number else found["mass_loss"]
        line["passage"], line["remnant_mass"], line["caution"] = number + 1, left, found["caution"]
        self.summary["caution"] |= found["caution"]
        line["time"] = number * self._period
        if curve:
            line["peak_time"], line["peak_rate"] = found["peak_time"], found["peak_rate"]
        if curve and (curves := self.series.get("passage_fallback")) is not None:
            points = curves.reshape(-1, fallback.POINTS)[number]
            points["time"], points["rate"], points["passage"] = curve.time, curve.rate, number + 1

        journey["passed"], journey["left"] = number + 1, left
        journey["resting"] = self.run.part(self.settings.keep_heat)
        self.summary.update(dict.fromkeys(columns.REMNANT, math.nan))
        self.summary.update(passage_count=number + 1, final_mass=float(left))
        self.summary["status"] = Status.WAITING if journey["resting"] else Status.DONE

    def _come_to_rest(self) -> None:
        journey, remnant = self._journey, self.run.remnant(PROFILE_POINTS)
        found = {"remnant_radius": remnant.half_mass_radius, "remnant_rotation": remnant.rotation}
        for name, value in found.items():
            self.summary[name] = self.series["passages"][name][journey["passed"] - 1] = value
        if journey["passed"] == self.settings.passages:
            profile = self.series["remnant"]
            profile["radius"] = remnant.radius
            profile["enclosed_mass"] = journey["left"] * remnant.enclosed
            self.summary["status"] = Status.DONE
            return
        phase, turn = METRICS[self._orbit.shape.gravity].over_one_orbit(self._orbit)
        journey["phase"] = (journey["phase"] + math.degrees(phase)) % 360
        journey["resting"], journey["followed"] = False, min(self.run.kept, journey["left"])
        self.run.come_back(self._set_course(self._orbit), turn)

    @property
    def _period(self) -> float:
        given = self.encounter.period
        return (
            period_of(self._orbit, self.encounter.black_hole_mass) if math.isnan(given) else given
        )
