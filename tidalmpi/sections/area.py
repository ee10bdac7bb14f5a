"""The area between a contour and capture, ½ ∮ (j² − j_capture²) dα, from a few rays.

Over all directions of arrival, the orbit's angular momentum points evenly over the sky. So an
isotropic average is the same integral with the inclination for α, weighted by |sin α|.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tidalmpi.orbits.capture import arrival_orientation, capture_momentum
from tidalmpi.orbits.orbit import Shape
from tidalmpi.sections.lagrange import through

TARGET = 3e-3  # rays are added at a kink until they leave this fraction of the area uncertain
_NEAR_CAPTURE = 0.1  # a contour whose gap falls below this part of its widest has a kink
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)

Points = list[tuple[float, float]]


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
    whole = _is_smoother_whole(contour)
    parts, errors = _integrals(contour, contour.momentum**2 / 2 if whole else contour.gap)
    from_roots = np.sum(_shares(contour) * contour.momentum * contour.error)
    return float(parts.sum() - (captured if whole else 0)), float(errors.sum() + from_roots)


def gap_between_rays(contour: Contour, directions: np.ndarray, capture: np.ndarray) -> np.ndarray:
    """`Contour.gap` in other directions, as the area takes it. `capture` is the exact j there."""
    whole = _is_smoother_whole(contour)
    found = np.zeros(len(directions))
    for ends, beyond in _arcs(contour, contour.momentum**2 / 2 if whole else contour.gap):
        inside = (ends[0][0] <= directions) & (directions < ends[1][0])
        found[inside] = through(ends + beyond, directions[inside])
    return np.maximum(found - capture**2 / 2 if whole else found, 0)


def directions_to_add(contour: Contour) -> list[tuple[float, float]]:
    """Where more rays would pin down a kink, each with the part of the area uncertain there."""
    gap = contour.gap
    if not gap.min() < _NEAR_CAPTURE * gap.max():
        return []
    parts, errors = _integrals(contour, gap)
    if errors.sum() < TARGET * parts.sum():
        return []
    middles = (contour.direction + _widths(contour) / 2) % 360
    worst = np.flatnonzero(errors > errors.max() / 3)
    return [(float(errors[k] / abs(parts.sum())), float(middles[k])) for k in worst]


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


def _is_smoother_whole(contour: Contour) -> bool:
    """Near extreme spin, capture is less smooth than the contour, so j² is better than the gap."""
    if contour.gap.min() <= 0:
        return False
    whole, gap = (_integrals(contour, v)[1].sum() for v in (contour.momentum**2 / 2, contour.gap))
    return bool(whole < gap)


def _arcs(contour: Contour, values: np.ndarray) -> Iterator[tuple[Points, Points]]:
    """From each ray to the next: its two ends, and the rays beyond that a curve there may use.

    A cubic through four neighbouring rays on even rays sums to the trapezoid rule, and so converges
    exponentially. It never reaches across a kink into the zeros beyond it.
    """
    angles = np.concatenate([contour.direction + turn for turn in (-360, 0, 360)]).tolist()
    points = list(zip(angles, np.tile(values, 3).tolist(), strict=True))
    for k in range(len(values), 2 * len(values)):
        before, first, second, after = points[k - 1 : k + 3]
        yield [first, second], [p for p in (before, after) if min(p[1], first[1], second[1]) > 0]


def _integrals(contour: Contour, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """∫ values dα from each ray to the next, and the error of each."""

    def integral(rays: Points) -> float:
        half = (rays[1][0] - rays[0][0]) / 2
        at = rays[0][0] + half * (1 + _NODES)
        curve = through(rays, at)
        return math.radians(half) * float(np.sum(_WEIGHTS * _weight(contour, at) * curve))

    parts, errors = [], []
    for ends, beyond in _arcs(contour, values):
        parts.append(best := max(integral(ends + beyond), 0.0))
        rougher = [integral([p for p in ends + beyond if p != left]) for left in beyond]
        errors.append(max((abs(best - other) for other in rougher), default=best))
    return np.array(parts), np.array(errors)
