"""The search along a ray for an engine whose runs are dear, and whose losses are noisy.

A cheaper engine gives the first guess, and the search stops once the root is within the noise.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from tidalmpi.encounter.parameters import Encounter, Settings
from tidalmpi.engine import engine_named
from tidalmpi.orbits.orbit import Shape
from tidalmpi.sections.ray import FULL_DISRUPTION, Crossing, Ray, Sample, bracket, informs

GUIDE_RESOLUTION, GUIDE_END = 24, 40.0
STRAIGHT = 0.15  # over this much loss, a straight line is good to the noise
NARROW = 0.015  # of j: where the loss jumps, a bracket this wide is enough
_MOST_GUESSES = 12


def ray_for(settings: Settings, case: Encounter, shape: Shape) -> Ray:
    engine = settings.engine
    if not engine.guide:
        return Ray(case.structure, case.tidal_radius, shape)
    rough = Settings(
        engine_named(engine.guide), GUIDE_RESOLUTION, min(settings.end_time, GUIDE_END)
    )

    def rough_loss(momentum: float) -> float:
        from tidalmpi.encounter.passage import Passage  # and numba, which `status` spares

        encounter = case._replace(shape=shape, given={"angular_momentum": momentum})
        return float(Passage(encounter, rough).complete().summary.get("mass_loss", math.nan))

    return NoisyRay(case, shape, engine.noise, rough_loss)


class NoisyRay(Ray):
    def __init__(
        self, case: Encounter, shape: Shape, noise: float, rough_loss: Callable[[float], float]
    ) -> None:
        super().__init__(case.structure, case.tidal_radius, shape)
        self._case, self._noise, self._rough_loss = case, noise, rough_loss

    def crossing(self, level: float) -> Crossing:
        level = min(level, FULL_DISRUPTION)
        if self._failed or not (found := self._root(level)):
            return super().crossing(level)
        u, doubt = found
        middle = min(max(level, 5 * self._noise), 1 - 5 * self._noise)
        near = Sample(u, middle)
        spread = [self._extrapolated(near, middle + sign * self._noise) for sign in (-1, 1)]
        doubt += abs(spread[0] - spread[1]) / 2
        return Crossing(self._momentum(u), self._momentum(u + doubt) - self._momentum(u))

    def _root(self, level: float) -> tuple[float, float] | None:
        """u at the level, and the doubt in it apart from noise, if the samples are enough."""
        inner, outer = bracket(self.samples, level)
        close = self._nearest(level)[:1]
        if inner and outer:
            low, high = self._momentum(inner.u), self._momentum(outer.u)
            straight = informs(inner) and informs(outer) and inner.loss - outer.loss < STRAIGHT
            if straight or high - low < NARROW * min(high, 10 * (high - self.capture)):
                u = self._between(inner, outer, level)
                ends = u - inner.u, outer.u - u
                return u, min(ends) / 4 if straight else max(ends) / 2
        # Full disruption is a corner, which can only be seen from outside.
        if close and abs(close[0].loss - level) < self._noise * (4 if level > 0.95 else 2):
            u = self._extrapolated(close[0], level)
            u = min(max(u, inner.u), outer.u) if inner and outer else max(u, self._floor)
            return u, abs(u - close[0].u) / 2
        return None

    def _probe(self, level: float) -> float | None:
        if not self.samples:
            return self._guess(level)
        if self._root(level):
            return None
        inner, outer = bracket(self.samples, level)
        aim = min(level, 1 - 3 * self._noise)
        if inner and outer:
            margin = (outer.u - inner.u) / (6 if informs(inner) and informs(outer) else 3)
            return min(max(self._between(inner, outer, aim), inner.u + margin), outer.u - margin)
        edge = inner or outer or self.samples[0]
        if informs(edge):
            return self._explore(edge, aim, outward=outer is None)
        stride = 0.15 * 2 ** (sum(not informs(sample) for sample in self.samples) - 1)
        if outer is None:
            return max(edge.u + stride, self._where(self._strength_at(edge.u) - stride))
        return self._explore(edge, aim, outward=False)

    def _between(self, inner: Sample, outer: Sample, level: float) -> float:
        u = self._estimate(inner, outer, level)
        return u if inner.u <= u <= outer.u else (inner.u + outer.u) / 2

    def _nearest(self, level: float) -> list[Sample]:
        """Leaving out any whose loss is too like a nearer one's to give a slope."""
        kept: list[Sample] = []
        for sample in super()._nearest(level):
            if all(abs(sample.loss - other.loss) > 2 * self._noise for other in kept):
                kept.append(sample)
        return kept

    def _guess(self, level: float) -> float:
        """The guide's root. Its core outlives a real one, so it is asked for no more than 0.7."""
        guide, level = (
            Ray(self._case.structure, self._case.tidal_radius, self.shape),
            min(level, 0.7),
        )
        for _ in range(_MOST_GUESSES):
            momentum = guide.next_momentum([level])
            if momentum is None or math.isnan(loss := self._rough_loss(momentum)):
                break
            guide.add(momentum, loss)
            if abs(loss - level) < self._noise:
                break
        if not guide.samples:
            return super()._probe(level) or self._floor
        return min(guide.samples, key=lambda sample: (abs(sample.loss - level), sample.u)).u
