"""The orbital energy of the lost gas, in G M_bh R★ / r_t².

Relative to the star's centre, an element has the energy ±(J·ẋ − J̇·x). On the shell x = T e
that is linear in e, so the shell's mass is spread evenly between ±|ṪᵀJ − TᵀJ̇|.
"""

from __future__ import annotations

import math

import numpy as np


def energy_limits(
    position: np.ndarray, velocity: np.ndarray, killing: np.ndarray, killing_rate: np.ndarray
) -> np.ndarray:
    """The largest orbital energy on each shell."""
    return np.linalg.norm(killing @ velocity - killing_rate @ position, axis=1)


def energy_spread(lost_mass: np.ndarray, limits: np.ndarray) -> float:
    """The rms energy of the lost gas, or 0 if there is none."""
    total = lost_mass.sum()
    return math.sqrt(np.sum(lost_mass * limits**2) / (3 * total)) if total > 0 else 0.0


def distribution(lost_mass: np.ndarray, limits: np.ndarray, bins: int) -> tuple[np.ndarray, ...]:
    """The centres of even bins that hold all the lost gas, and the mean dM/dE in each."""
    lost = lost_mass > 0
    edges = np.linspace(-1, 1, bins + 1) * (limits[lost].max() if lost.any() else 1.0)
    below = np.sum(lost_mass[lost] / 2 * np.clip(edges[:, None] / limits[lost], -1, 1), axis=1)
    return (edges[1:] + edges[:-1]) / 2, np.diff(below) / np.diff(edges)
