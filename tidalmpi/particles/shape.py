"""An anisotropic smoothing kernel, while the tide crushes the star into a pancake.

A round kernel cannot resolve that. As in adaptive SPH (Owen et al. 1998, ApJS 116, 155), the kernel
is an ellipsoid. A tide deforms the whole star nearly alike, so all
kernels take the star's own shape, W(|G x|/H), with

    G = (I / det I^(1/3))^(−p/2)

for the star's second moments I. As det G = 1, H keeps its meaning, and gravity its round softening.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tidalmpi.kernels.algebra import joined, vector
from tidalmpi.kernels.cache import SINGLE_LANES as LANES
from tidalmpi.kernels.cache import inlined
from tidalmpi.kernels.memory import load_vector, store
from tidalmpi.kernels.vector import Matrix
from tidalmpi.orbits.tide import TideTable, tensor_at
from tidalmpi.particles import state
from tidalmpi.particles.tree import LEAF, Tree

# p rises from 0 to 1 as the compressing tide goes between these parts of the star's ρ_c/ρ̄.
FIRST_CRUSH, FULL_CRUSH = 0.1, 0.4
_NUDGE = 1e-7  # dynamical times, over which Ġ is found
_FLATTEST = 1e-10  # ratio of I's eigenvalues that single precision can place particles for

MOMENTS, CHANGE, MATRIX, AXES, LATER = range(5)  # 3×3 arrays, in `scratch`


def scratch_space() -> np.ndarray:
    return np.zeros((LATER + 1, 3, 3))


@inlined
def in_lanes(a: np.ndarray) -> Matrix:
    """The symmetric part of a 3×3 array."""
    off = vector(a[0, 1] + a[1, 0], a[1, 2] + a[2, 1], a[2, 0] + a[0, 2])
    return joined(vector(a[0, 0], a[1, 1], a[2, 2]), 0.5 * off)


@inlined
def find_shape(tree: Tree, header: Any, orbit: TideTable, scratch: np.ndarray) -> None:
    """Set G, its rate of change and its stretch, and each particle's G x and G v."""
    header.kernel_shape.stretch = 0.0
    if not header.kernel_shape.crushing_tide:
        return
    depth = _compression(orbit, header.clock.time, scratch) / header.kernel_shape.crushing_tide
    header.kernel_shape.deepest = max(header.kernel_shape.deepest, depth)
    if depth <= FIRST_CRUSH:
        return
    _sum_moments(tree, scratch)
    later = (
        _compression(orbit, header.clock.time + _NUDGE, scratch) / header.kernel_shape.crushing_tide
    )
    _g_at(_NUDGE, -_exponent(later), scratch, scratch[LATER])
    header.kernel_shape.stretch = _g_at(
        0.0, -_exponent(depth), scratch, header.kernel_shape.g_tensor
    )
    _g_at(0.0, _exponent(depth), scratch, scratch[CHANGE])  # G⁻¹
    for i in range(3):
        for j in range(3):
            change = 0.0
            for k in range(3):
                change += (scratch[LATER, i, k] - header.kernel_shape.g_tensor[i, k]) * scratch[
                    CHANGE, k, j
                ]
            header.kernel_shape.g_rate[i, j] = change / _NUDGE

    tiles, g_tensor = tree.tiles, in_lanes(header.kernel_shape.g_tensor)
    for leaf in range(0, tree.leaves * LEAF, LEAF):
        store(
            tiles, state.KERNEL_POSITION, leaf, g_tensor @ load_vector(tiles, state.POSITION, leaf)
        )
        store(
            tiles, state.KERNEL_VELOCITY, leaf, g_tensor @ load_vector(tiles, state.VELOCITY, leaf)
        )


@inlined
def _exponent(depth: float) -> float:
    """p/2."""
    return 0.5 * min(math.log(depth / FIRST_CRUSH) / math.log(FULL_CRUSH / FIRST_CRUSH), 1.0)


@inlined
def _compression(orbit: TideTable, time: float, scratch: np.ndarray) -> float:
    """Less C's lowest eigenvalue, which is 1/r³ in Newton's gravity."""
    c = scratch[MATRIX]
    c[0, 0], c[1, 1], c[2, 2], c[0, 1], c[0, 2], c[1, 2] = tensor_at(orbit.times, orbit.table, time)
    c[1, 0], c[2, 0], c[2, 1] = c[0, 1], c[0, 2], c[1, 2]
    _diagonalise(c, scratch[AXES])
    return -min(c[0, 0], c[1, 1], c[2, 2])


@inlined
def _sum_moments(tree: Tree, scratch: np.ndarray) -> None:
    """I and dI/dt, in double precision: a pancake's thickness is lost in single."""
    tiles = tree.tiles
    for i in range(3):
        for j in range(i, 3):
            moment = change = 0.0
            cancels = tree.symmetry.mirror and j == 2 and i < 2
            for leaf in range(0, 0 if cancels else tree.leaves * LEAF, LEAF):
                for at in range(leaf, leaf + LANES):
                    mass = np.float64(tiles[at + state.MASS * LANES])
                    x, v = at + state.POSITION * LANES, at + state.VELOCITY * LANES
                    along, across = mass * tiles[x + i * LANES], mass * tiles[x + j * LANES]
                    moment += along * tiles[x + j * LANES]
                    change += along * tiles[v + j * LANES] + across * tiles[v + i * LANES]
            scratch[MOMENTS, i, j] = scratch[MOMENTS, j, i] = moment
            scratch[CHANGE, i, j] = scratch[CHANGE, j, i] = change


@inlined
def _g_at(delay: float, exponent: float, scratch: np.ndarray, result: np.ndarray) -> float:
    """That power of I a moment from now, scaled to det 1. Returns its largest eigenvalue."""
    moments, axes = scratch[MATRIX], scratch[AXES]
    for i in range(3):
        for j in range(3):
            moments[i, j] = scratch[MOMENTS, i, j] + delay * scratch[CHANGE, i, j]
    _diagonalise(moments, axes)
    floor = _FLATTEST * max(moments[0, 0], moments[1, 1], moments[2, 2])
    a, b, c = max(moments[0, 0], floor), max(moments[1, 1], floor), max(moments[2, 2], floor)
    mean = (a * b * c) ** (1 / 3)
    a, b, c = (a / mean) ** exponent, (b / mean) ** exponent, (c / mean) ** exponent
    for i in range(3):
        for j in range(3):
            u, w = axes[i], axes[j]
            result[i, j] = a * u[0] * w[0] + b * u[1] * w[1] + c * u[2] * w[2]
    return max(a, b, c)


@inlined
def _diagonalise(a: np.ndarray, axes: np.ndarray) -> None:
    """Jacobi's rotations. The columns of `axes` become the eigenvectors."""
    for i in range(3):
        for j in range(3):
            axes[i, j] = i == j
    for turn in range(18):
        p, q = turn % 3, (turn + 1) % 3
        if abs(a[p, q]) <= 1e-17 * math.sqrt(abs(a[p, p] * a[q, q])):
            continue
        cotangent = (a[q, q] - a[p, p]) / (2 * a[p, q])
        tangent = math.copysign(1.0, cotangent) / (abs(cotangent) + math.hypot(cotangent, 1.0))
        cosine = 1 / math.hypot(tangent, 1.0)
        sine = tangent * cosine
        for k in range(3):
            a[k, p], a[k, q] = cosine * a[k, p] - sine * a[k, q], sine * a[k, p] + cosine * a[k, q]
            u, w = axes[k, p], axes[k, q]
            axes[k, p], axes[k, q] = cosine * u - sine * w, sine * u + cosine * w
        for k in range(3):
            a[p, k], a[q, k] = cosine * a[p, k] - sine * a[q, k], sine * a[p, k] + cosine * a[q, k]
        a[p, q] = a[q, p] = 0.0
