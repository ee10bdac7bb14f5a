"""Events a year in each nucleus, for each spin and level of a survey."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from tidalmpi.common.columns import as_table
from tidalmpi.common.errors import InputError
from tidalmpi.rates.cone import LossCone
from tidalmpi.rates.contours import WEIGHTS, Contours, Edge, Level, in_order, is_within
from tidalmpi.rates.diffusion import Orbits, orbits_in
from tidalmpi.rates.listing import Galaxy, gathering
from tidalmpi.rates.populations import Population, population

COLUMNS = (
    *("index", "name", "black_hole_mass", "spin", "gravity", "mass_loss"),
    *("rate", "capture_rate", "full_cone", "rate_error", "caution"),
)
# Parts of the flux. They may come from a negative f, or from inside a table's first radius.
MOST_NEGATIVE, MOST_UNTABULATED, FEW_UNTABULATED = 0.01, 0.5, 0.05

log = logging.getLogger(__name__)


class Feeding(NamedTuple):
    """One level, in one nucleus."""

    index: int  # type: ignore[assignment]
    galaxy: Galaxy
    stars: Population
    cone: LossCone
    level: Level
    edge: Edge

    @property
    def weights(self) -> np.ndarray:
        """Of each star, phase and inclination."""
        return np.asarray(self.stars.shares[:, None, None] * WEIGHTS / self.edge.gap.shape[1])

    def entering(self, gap: np.ndarray) -> np.ndarray:
        return self.weights * self.cone.total(np.sqrt(self.level.capture**2 + gap))

    def torn(self, gap: np.ndarray) -> np.ndarray:
        """Stars a year that enter this cone, and are not captured."""
        return self.entering(gap) * self.cone.beyond(self.level.capture, gap)


def feedings(
    contours: Contours, galaxies: Sequence[Galaxy], mass_function: str, levels: Sequence[Level]
) -> Iterator[Feeding]:
    """Raises InputError at the end, with every nucleus that is at fault."""
    masses = contours.stars["star_mass"]
    stars = population(masses[0], masses[-1], mass_function)
    with gathering() as causes:
        for index, galaxy in enumerate(galaxies):
            try:
                yield from _feedings_of(index, galaxy, stars, contours.holes, levels)
            except InputError as error:
                causes.append(f"{galaxy.where}: {error}")


def rates_of(contours: Contours, galaxies: Sequence[Galaxy], mass_function: str) -> np.ndarray:
    rows = [
        _row(feeding) for feeding in feedings(contours, galaxies, mass_function, contours.levels)
    ]
    if not rows:
        raise InputError("no nucleus lies among the holes that are finished: run the survey on")
    return as_table(dict(zip(COLUMNS, zip(*rows, strict=True), strict=True)))


def _feedings_of(
    index: int, galaxy: Galaxy, stars: Population, holes: np.ndarray, levels: Sequence[Level]
) -> Iterator[Feeding]:
    hole = galaxy.hole_mass
    if not is_within(hole, holes):
        span = f"{holes[0]:g} to {holes[-1]:g}" if len(holes) > 1 else f"only {holes[0]:g}"
        raise InputError(f"black_hole_mass: {hole:g} is outside the survey's masses, {span}")
    ready = [level for level in levels if level.covers(hole)]
    if len(ready) < len(levels):
        missing = len(levels) - len(ready), len(levels)
        log.warning(
            "%s: leaving out %d of %d rows, as the survey has yet to reach this hole",
            galaxy.where,
            *missing,
        )
    if not ready:
        return
    edges = [level.edge_for(hole, stars.masses) for level in ready]
    squares = [level.capture**2 + edge.gap for level, edge in zip(ready, edges, strict=True)]
    narrowest = np.sqrt(min(square.min() for square in squares) / 2)
    widest = np.sqrt(2 * max(square.max() for square in squares))
    orbits = orbits_in(galaxy.nucleus, hole)
    cone = LossCone(orbits, stars, hole, narrowest, widest)
    _check(galaxy, orbits, cone.by_energy)
    for level, edge in zip(ready, edges, strict=True):
        yield Feeding(index, galaxy, stars, cone, level, edge)


def _check(galaxy: Galaxy, orbits: Orbits, flux: np.ndarray) -> None:
    total = np.abs(flux).sum()
    if not total > 0:
        raise InputError("the whole nucleus lies inside its loss cone")
    if not -flux[flux < 0].sum() < MOST_NEGATIVE * total:
        worst = orbits.radius[flux.argmin()]
        raise InputError(
            f"its density has no positive distribution function near {worst:.2g} pc: "
            "round a hole it must rise inwards faster than r^−1/2, and smoothly"
        )
    known_from = galaxy.nucleus.span(galaxy.hole_mass)[0]
    guessed = flux[orbits.radius < known_from].sum() / total
    cause = (
        f"{guessed:.0%} of the rate comes from inside the table's first radius, {known_from:g} pc"
    )
    if guessed > MOST_UNTABULATED:
        raise InputError(f"{cause}: it must reach further in")
    if guessed > FEW_UNTABULATED:
        log.warning("%s: %s, where its slope is taken to go on", galaxy.where, cause)


def _row(feeding: Feeding) -> tuple[Any, ...]:
    index, galaxy, _, cone, level, (gap, doubt, cautions) = feeding
    square = level.capture**2 + gap
    entering, rate = feeding.entering(gap), feeding.torn(gap).sum()
    doubt = np.minimum(doubt, square / 2)  # beyond which the cone was not tabulated
    moved = (feeding.torn(np.maximum(gap + sign * doubt, 0)).sum() for sign in (1, -1))
    return (
        *(index, galaxy.name, galaxy.hole_mass, level.spin, level.gravity, level.mass_loss),
        *(rate, entering.sum() - rate, np.average(cone.full(np.sqrt(square)), weights=entering)),
        max(abs(other - rate) for other in moved),
        in_order(cautions),
    )
