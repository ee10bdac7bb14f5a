"""Where the shells start."""

from __future__ import annotations

import functools
import math

import numpy as np

from tidalmpi.stars.structure import Structure

RIGID_CORE = 1e4  # a mean density this far above the tide's, β³, leaves a core round to 1e-4
_SKIN = 1e-6  # the fraction of the mass, at the surface, that is too light to be given shells


def shell_grid(star: Structure, count: int, beta: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """The radii and enclosed masses of `count` shells, for a passage with this β.

    Shells are spaced evenly in the sum of radius and mass, which follows both a dense core and
    a thin envelope. The centre cell is twice as wide, as it would otherwise set the time step.
    It also takes in all of a core that is too dense to feel the tide, such as a giant's.
    """
    densest = RIGID_CORE * max(beta, 1.0) ** 3
    return _grid(star, count, densest if star.concentration > densest else math.inf)


@functools.lru_cache(maxsize=64)
def _grid(star: Structure, count: int, densest: float) -> tuple[np.ndarray, np.ndarray]:
    edge = np.interp(1 - _SKIN, star.mass, star.radius)
    radius = edge * np.linspace(0, 1, 2049) ** 2
    mass = star.enclosed(radius)
    measure = radius / edge + mass
    core = measure[1:][mass[1:] > densest * radius[1:] ** 3].max(initial=0.0)
    marks = np.linspace(max(2 * measure[-1] / (count + 1), core), measure[-1], count)
    radius = np.interp(marks, measure, radius)
    mass = star.enclosed(radius)
    mass += _SKIN / count * np.arange(1, count + 1) * mass  # no cell is left empty
    return radius, mass / mass[-1]
