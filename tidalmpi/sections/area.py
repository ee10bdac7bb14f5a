"""The area between a contour and capture, ½ ∮ (j² − j_capture²) dα, from a few rays.

Over all directions of arrival, the orbit's angular momentum points evenly over the sky. So an
isotropic average is the same integral with the inclination for α, weighted by |sin α|.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from tidalmpi.orbits.capture import arrival_orientation, capture_momentum
from tidalmpi.orbits.orbit import Shape
from tidalmpi.sections.lagrange import through

TARGET = 3e-3  # rays are added at a kink until they leave this fraction of the area in doubt
_NEAR_CAPTURE = 0.1  # a contour whose gap falls below this part of its widest has a kink
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class Contour(NamedTuple):
    """One level on rays that go right round, in order of direction."""

    direction: np.ndarray  # degrees
    momentum: np.ndarray
    error: np.ndarray
    capture: np.ndarray
    isotropic: bool

    @property
    def gap(self) -> np.ndarray:
        return (self.momentum**2 - self.capture**2) / 2


def area_of(contour: Contour, captured: float) -> tuple[float, float]:
    """The area and its error. `captured` is the exact capture area."""
    if np.isnan(contour.momentum).any():
        return math.nan, math.nan
    parts, doubts = _integrals(contour, contour.gap)
    options = [(doubts.sum(), parts.sum())]
    if contour.gap.min() > 0:  # near extreme spin, capture is less smooth than the contour
        parts, doubts = _integrals(contour, contour.momentum**2 / 2)
        options.append((doubts.sum(), parts.sum() - captured))
    doubt, area = min(options)
    from_roots = np.sum(_shares(contour) * contour.momentum * contour.error)
    return float(area), float(doubt + from_roots)


def directions_to_add(contour: Contour) -> list[tuple[float, float]]:
    """Where more rays would pin down a kink, each with the part of the area in doubt there."""
    gap = contour.gap
    if not gap.min() < _NEAR_CAPTURE * gap.max():
        return []
    parts, doubts = _integrals(contour, gap)
    if doubts.sum() < TARGET * parts.sum():
        return []
    middles = (contour.direction + _widths(contour) / 2) % 360
    worst = np.flatnonzero(doubts > doubts.max() / 3)
    return [(float(doubts[k] / abs(parts.sum())), float(middles[k])) for k in worst]


def fitted_circle(contour: Contour) -> tuple[float, float]:
    """The radius and the shift along α = 0 of the best circle through the rays outside capture."""
    outside = contour.gap > 0
    j, alpha = contour.momentum[outside], np.radians(contour.direction[outside])
    if len(j) < 3:
        return math.nan, math.nan
    if np.ptp(j) == 0:
        return float(j[0]), 0.0
    weight = np.sqrt(_shares(contour._replace(isotropic=False))[outside])
    terms = np.column_stack([2 * j * np.cos(alpha), np.ones_like(j)]) * weight[:, None]
    shift, rest = np.linalg.lstsq(terms, j * j * weight, rcond=None)[0]  # j² = 2sj cos α + R² − s²
    return math.sqrt(rest + shift**2), float(shift)


@functools.lru_cache(maxsize=4096)
def capture_area(gravity: str, spin: float, arrival: float | None) -> float:
    """½ ∮ j_capture² dα for one arrival angle, or averaged over the sky for None."""
    nodes, weights = np.polynomial.legendre.leggauss(64)
    alpha = 90 * (1 + nodes)
    if arrival is None:
        weights, inclinations = weights * np.sin(np.radians(alpha)), alpha.tolist()
    else:
        inclinations = [arrival_orientation(arrival, direction)[0] for direction in alpha]
    squares = [
        capture_momentum(Shape(gravity, spin, i if spin else 0.0)) ** 2 for i in inclinations
    ]
    return math.pi * float(np.average(squares, weights=weights))


def _widths(contour: Contour) -> np.ndarray:
    return np.diff(contour.direction, append=contour.direction[0] + 360)


def _weight(contour: Contour, direction: np.ndarray) -> np.ndarray:
    sine = np.abs(np.sin(np.radians(direction)))
    return math.pi / 2 * sine if contour.isotropic else np.ones_like(sine)


def _shares(contour: Contour) -> np.ndarray:
    """The radians that each ray stands for."""
    widths = _widths(contour)
    after = np.radians(widths) * _weight(contour, contour.direction + widths / 2)
    return (after + np.roll(after, 1)) / 2


def _integrals(contour: Contour, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """∫ values dα from each ray to the next, and the doubt in each.

    A cubic through four neighbouring rays is used, which on even rays sums to the trapezoid rule
    and so converges exponentially. It never reaches across a kink into the zeros beyond it.
    """
    count = len(values)
    angle = np.concatenate([contour.direction + turn for turn in (-360, 0, 360)]).tolist()
    value = np.tile(values, 3).tolist()

    def integral(k: int, rays: list[int]) -> float:
        half = (angle[k + 1] - angle[k]) / 2
        at = angle[k] + half * (1 + _NODES)
        curve = through([(angle[i], value[i]) for i in rays], at)
        return math.radians(half) * float(np.sum(_WEIGHTS * _weight(contour, at) * curve))

    parts, doubts = np.zeros(count), np.zeros(count)
    for k in range(count, 2 * count):
        ends = [k, k + 1]
        beyond = [i for i in (k - 1, k + 2) if min(value[i], value[k], value[k + 1]) > 0]
        best = parts[k - count] = max(integral(k, ends + beyond), 0.0)
        rougher = [integral(k, [i for i in ends + beyond if i != left]) for left in beyond]
        doubts[k - count] = max((abs(best - other) for other in rougher), default=best)
    return parts, doubts
