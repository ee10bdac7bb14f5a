"""Averages over a sphere, Φ = ⟨(e·f·e)^(−s)⟩, from the invariants of the matrix f.

    Φ = ∫₀¹ z^(1/2−s) (1−z)^(s−1) det((1−z) f + z)^(−1/2) dz / Beta(s, 3/2 − s)

This is the paper's equation B2 for s = γ − 1, and Carlson's R_F for s = 1/2.
"""

from __future__ import annotations

import functools

import numpy as np

from tidalmpi.kernels.cache import inlined
from tidalmpi.kernels.elementary import inverse_root, spread
from tidalmpi.kernels.vector import Lanes

THERMAL_NODES = 6
GRAVITY_NODES = 4


@inlined
def sphere_average(rule: np.ndarray, nodes: int, i2: Lanes, i3: Lanes) -> tuple[Lanes, ...]:
    """Φ, ∂Φ/∂i2 and ∂Φ/∂i3, for an f whose invariants are 3, i2 and i3."""
    average = by_i2 = by_i3 = spread(0.0)
    for node in range(nodes):
        term = inverse_root(rule[node, 0] + rule[node, 1] * i2 + rule[node, 2] * i3)
        cube = term * term * term
        average += term
        by_i2 += rule[node, 1] * cube
        by_i3 += rule[node, 2] * cube
    return average, -0.5 * by_i2, -0.5 * by_i3


@functools.lru_cache(maxsize=256)
def thermal_rule(gamma: float) -> np.ndarray:
    """The Radau rule. Its node at z = 0 makes the energy infinite when two shells touch."""
    s = gamma - 1
    z, weights = _gauss_beta(THERMAL_NODES - 1, 2.5 - s, s)
    weights *= (1 - s / 1.5) / z
    return _rule(np.append(0.0, z), np.append(1 - weights.sum(), weights))


def gravity_rule() -> np.ndarray:
    return _rule(*_gauss_beta(GRAVITY_NODES, 1.0, 0.5))


def _rule(z: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The coefficients of 1, i2 and i3 in det((1−z) f + z), with each weight folded in."""
    coefficients = np.column_stack([z**3 + 3 * z**2 * (1 - z), z * (1 - z) ** 2, (1 - z) ** 3])
    return coefficients / weights[:, None] ** 2


def _gauss_beta(count: int, p: float, q: float) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's rule for the Beta(p, q) distribution, from its Jacobi matrix (Golub–Welsch)."""
    k = np.arange(count)
    n = 2 * k + p + q
    odd = (k + p) * (k + p + q - 1) / ((n - 1) * n)
    even = k * (k + q - 1) / ((n - 2) * (n - 1))
    below = np.sqrt(odd[:-1] * even[1:])
    z, vectors = np.linalg.eigh(np.diag(odd + even) + np.diag(below, -1))
    return z, vectors[0] ** 2 / np.sum(vectors[0] ** 2)
