"""The gas in the x–y plane of a snapshot, by the SPH sum ρ(x) = Σ m W(|x − x_b|, H_b)."""

from __future__ import annotations

import numpy as np

from tidalmpi.particles import smoothing

_RINGS, _DIRECTIONS = 60, 121
_MOST_DOTS = 10_000
_PAIRS = 2**21  # of a point and a particle, at a time


class Slice:
    """`x`, `y` and `density` have a line for each ring, from the centre out, that goes round it."""

    def __init__(self, snapshot: np.void) -> None:
        position, support = snapshot["position"].astype(float), snapshot["support"]
        near = np.abs(position[:, 2]) < support
        self._mass = snapshot["mass"][near]
        self._position, self._support = position[near], support[near]
        self.dots = position[support > 0][:: 1 + len(position) // _MOST_DOTS, :2].T
        self._velocity = snapshot["velocity"][near, :2]

        # The rings have the gas's own shape, so that a needle keeps its tips.
        weights = snapshot["density"][near] * self._mass
        squares, axes = np.linalg.eigh(np.cov(self._position[:, :2].T, aweights=weights))
        sizes = np.sqrt(squares + np.average(self._support, weights=weights) ** 2 / 8)
        turn = np.linspace(0, 2 * np.pi, _DIRECTIONS)
        ring = axes @ (sizes[:, None] * [np.cos(turn), np.sin(turn)])
        self.x, self.y = ring[:, None, :] * np.geomspace(0.02, 12, _RINGS)[:, None]
        density = self._sums(self.x.ravel(), self.y.ravel())[:, 0].reshape(self.x.shape)
        self.density = np.maximum(density, 1e-9 * snapshot["density"][near].max())

    def velocity_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """(v_x, v_y), or NaN where there is hardly any gas."""
        sums = self._sums(x, y)
        return sums[:, 1:] / np.where(sums[:, :1] > 3e-3 * self.density.max(), sums[:, :1], np.nan)

    def _sums(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The density, and the two components of momentum."""
        shares = self._mass * smoothing.NORM / self._support**3
        carried = shares[:, None] * np.column_stack([np.ones(len(shares)), self._velocity])
        points, parts = np.column_stack([x, y, 0 * x]), []
        for some in np.array_split(points, 1 + len(points) * len(shares) // _PAIRS):
            q = np.linalg.norm(some[:, None] - self._position, axis=2) / self._support
            parts.append(smoothing.weight(np.minimum(q, 1)) @ carried)
        return np.concatenate(parts)


slice_of = Slice
