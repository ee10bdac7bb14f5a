"""The gas in the x–y plane of a snapshot. Its density varies round each shell (equation 7)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_DIRECTIONS = 361


class Slice(NamedTuple):
    """`x`, `y` and `density` have a line for each cell, from the centre out, that goes round it."""

    x: np.ndarray
    y: np.ndarray
    density: np.ndarray  # in M★/R★³
    inverse: np.ndarray  # T⁻¹ of each shell
    flow: np.ndarray  # Ṫ T⁻¹ of each shell

    @property
    def dots(self) -> np.ndarray:
        return np.zeros((2, 0))

    def velocity_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """(v_x, v_y) on the first shell outside each point, or NaN outside the star."""
        points = np.column_stack([x, y])
        within = np.linalg.norm(self.inverse[:, :, :2] @ points.T, axis=1) <= 1
        velocity = np.einsum("pij,pj->pi", self.flow[within.argmax(axis=0), :2, :2], points)
        return np.where(within.any(axis=0)[:, None], velocity, np.nan)


def slice_of(snapshot: np.void) -> Slice:
    outer = snapshot["position"]
    inner = np.concatenate([np.zeros((1, 3, 3)), outer[:-1]])
    inverse = np.linalg.inv((inner + outer) / 2)  # S, in the middle of each cell

    # Directions crowd where the star is long, so that a needle keeps its tips.
    turn = np.linspace(0, 2 * np.pi, _DIRECTIONS)
    _, narrowness, frame = np.linalg.svd(inverse[len(outer) // 2, :, :2])
    directions = frame.T @ (np.array([np.cos(turn), np.sin(turn)]) / narrowness[:, None])
    labels = inverse[:, :, :2] @ directions
    distance = 1 / np.linalg.norm(labels, axis=1)
    labels *= distance[:, None]  # e, the unit vector that each point started at

    shear = inverse @ (outer - inner)  # R of equation 5, up to a factor
    stretch = np.einsum("kin,kij,kjn->kn", labels, shear, labels)
    stretch /= np.trace(shear, axis1=1, axis2=2)[:, None] / 3  # D over its mean, equation 3
    volume = 4 * np.pi / 3 * np.diff(np.linalg.det(outer), prepend=0.0)
    mean = np.diff(snapshot["enclosed_mass"], prepend=0.0) / volume
    shell_inverse = np.linalg.inv(outer)
    return Slice(
        *(distance * directions[0], distance * directions[1], mean[:, None] / stretch),
        *(shell_inverse, snapshot["velocity"] @ shell_inverse),
    )
