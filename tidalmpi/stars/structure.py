"""How a star's mass is spread over its radius, and the grid of shells that suits it."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

MARGINAL_GAMMA = 4 / 3  # with this γ or less, no star is stable
RIGID_CORE = 1e4  # a mean density this far above the tide's, β³, leaves a core round to 1e-4
_SKIN = 1e-6  # the fraction of the mass, at the surface, that is too light to be given shells


@dataclass(frozen=True, eq=False)
class Structure:
    """A star from its centre (0, 0) to its surface (1, 1)."""

    radius: np.ndarray  # over the star's radius, increasing
    mass: np.ndarray  # enclosed, over the star's mass, never decreasing
    solar_masses: float = 1.0
    solar_radii: float = 1.0
    polytrope: float = math.nan
    source: str = "the results file"  # how a profile was read

    def __str__(self) -> str:
        size = f"{self.solar_masses:.4g} Msun, {self.solar_radii:.4g} Rsun"
        return f"{size}, central density {self.concentration:.3g} times the mean"

    def is_like(self, other: Structure) -> bool:
        ours, theirs = (
            np.r_[s.solar_masses, s.solar_radii, s.radius, s.mass] for s in (self, other)
        )
        return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=1e-12, atol=0)

    def enclosed(self, radius: np.ndarray) -> np.ndarray:
        """The mass within `radius`. Its cube root is smooth at the centre, so that is fitted."""
        return _monotone_cubic(self.radius, np.cbrt(self.mass), radius) ** 3

    def mean_density(self, mass: float) -> float:
        """The mean density of the innermost `mass`, over that of the whole star."""
        root = max(mass, 1e-4) ** (1 / 3)
        return float(root / np.interp(root, np.cbrt(self.mass), self.radius)) ** 3

    @functools.cached_property
    def concentration(self) -> float:
        """The central density over the mean."""
        return self.mean_density(0.0)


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


def _monotone_cubic(x: np.ndarray, y: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Steffen's interpolation (1990, A&A 239, 443), which never overshoots."""
    width = np.diff(x)
    secant = np.diff(y) / width
    limit = 2 * np.minimum(np.append(secant, np.inf), np.append(np.inf, secant))
    slope = np.clip(np.gradient(y, x, edge_order=2), 0, limit)
    k = np.clip(np.searchsorted(x, at) - 1, 0, len(width) - 1)
    t = (at - x[k]) / width[k]
    bend = (1 - t) * (slope[k] - secant[k]) - t * (slope[k + 1] - secant[k])
    return y[k] + t * width[k] * (secant[k] + (1 - t) * bend)
