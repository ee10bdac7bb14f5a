"""How a star's mass is spread over its radius."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

MARGINAL_GAMMA = 4 / 3  # with this γ or less, no star is stable


@dataclass(frozen=True, eq=False)
class Structure:
    """A star from its centre (0, 0) to its surface (1, 1)."""

    radius: np.ndarray  # over the star's radius, increasing
    mass: np.ndarray  # enclosed, over the star's mass, never decreasing
    solar_masses: float = 1.0
    solar_radii: float = 1.0
    polytrope: float | None = None
    source: str = "the results file"  # how a profile was read
    columns: Mapping[str, float] = field(default_factory=dict)  # that it fills, such as its age

    # By content, so that what is cached for a star serves when the same star is read again.
    def __hash__(self) -> int:
        return hash(self._content)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Structure) and self._content == other._content

    @functools.cached_property
    def _content(self) -> bytes:
        return np.r_[self.radius, self.mass].tobytes()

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
        return monotone_cubic(self.radius, np.cbrt(self.mass), radius) ** 3

    def radius_of(self, mass: np.ndarray) -> np.ndarray:
        """That which encloses `mass`."""
        radius = np.linspace(0, 1, 8193) ** 3
        return np.interp(np.cbrt(mass), np.cbrt(self.enclosed(radius)), radius)

    def mean_density(self, mass: float) -> float:
        """The mean density of the innermost `mass`, over that of the whole star."""
        root = max(mass, 1e-4) ** (1 / 3)
        return float(root / np.interp(root, np.cbrt(self.mass), self.radius)) ** 3

    @functools.cached_property
    def concentration(self) -> float:
        """The central density over the mean."""
        return self.mean_density(0.0)


def monotone_cubic(x: np.ndarray, y: np.ndarray, at: Any) -> Any:
    """Steffen's interpolation (1990, A&A 239, 443) along y's last axis. It never overshoots."""
    width = np.diff(x)
    secant = np.diff(y) / width
    before, after = (
        np.concatenate(parts, axis=-1)
        for parts in ([secant[..., :1], secant], [secant, secant[..., -1:]])
    )
    least, most = np.minimum(np.maximum(before, after), 0), np.maximum(np.minimum(before, after), 0)
    slope = np.clip(np.gradient(y, x, axis=-1, edge_order=2), 2 * least, 2 * most)
    k = np.clip(np.searchsorted(x, at) - 1, 0, len(width) - 1)
    t, rise = (at - x[k]) / width[k], secant[..., k]
    bend = (1 - t) * (slope[..., k] - rise) - t * (slope[..., k + 1] - rise)
    return y[..., k] + t * width[k] * (rise + (1 - t) * bend)
