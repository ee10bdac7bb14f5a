"""The thermal terms of equation 21, as the exact gradient of a cell's thermal energy.

For the cell between the shells T₋ and T₊,

    B = T₊⁻¹ T₋      E = 1 − B Bᵀ      W = E (2 − E)⁻¹      V = det T₊ − det T₋
    u = κ (V₀/V)^(γ−1) Φ(f)

f is W scaled to a mean eigenvalue of 1: the paper's shear matrix, equations 5 and 6. The shells
are nested as long as W is positive. Only invariants of E are needed, and no eigenvectors.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tidalmpi.kernels.algebra import (
    cofactor,
    contract,
    determinant,
    mirrored,
    plus_identity,
    trace,
    transpose,
)
from tidalmpi.kernels.cache import inlined
from tidalmpi.kernels.vector import Lanes, Matrix, Triple
from tidalmpi.shells.quadrature import THERMAL_NODES, sphere_average


class Cell(NamedTuple):
    """The geometry of the gas between two shells."""

    inverse: Matrix  # T₊⁻¹, the paper's S
    ratio: Matrix  # B
    gap: Matrix  # E


class Shear(NamedTuple):
    """The invariants of W, and 1/det(2 − E)."""

    w1: Lanes
    w2: Lanes
    w3: Lanes
    scale: Lanes


@inlined
def cell_between(inner: Matrix, outer: Matrix) -> Cell:
    inverse = transpose(cofactor(outer)) * (1.0 / determinant(outer))
    ratio = inverse @ inner
    return Cell(inverse, ratio, plus_identity(-mirrored(ratio @ transpose(ratio)), 1.0))


@inlined
def gap_invariants(cell: Cell) -> Triple:
    return trace(cell.gap), trace(cofactor(cell.gap)), determinant(cell.gap)


@inlined
def shear_of(gap: Triple) -> Shear:
    """W's invariants from E's."""
    e1, e2, e3 = gap
    scale = 1.0 / (8.0 - 4.0 * e1 + 2.0 * e2 - e3)
    w1 = (4.0 * (e1 - e2) + 3.0 * e3) * scale
    return Shear(w1, (2.0 * e2 - 3.0 * e3) * scale, e3 * scale, scale)


@inlined
def inverse_width_squared(cell: Cell) -> Lanes:
    """1/ℓ² = |2 T₊⁻ᵀ E⁻¹|², where ℓ is the cell's width at its thinnest."""
    thinness = transpose(cell.inverse) @ mirrored(cofactor(cell.gap))
    e3 = determinant(cell.gap)
    return 4.0 * contract(thinness, thinness) / (e3 * e3)


@inlined
def shear_factor(rule: np.ndarray, shear: Shear) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Φ of equation B2, and its derivatives by W's three invariants."""
    unit = 3.0 / shear.w1
    square = unit * unit
    i2, i3 = shear.w2 * square, shear.w3 * square * unit
    factor, by_i2, by_i3 = sphere_average(rule, THERMAL_NODES, i2, i3)
    by_w1 = -unit * ((2 / 3) * i2 * by_i2 + i3 * by_i3)
    return factor, by_w1, by_i2 * square, by_i3 * square * unit


@inlined
def gap_slopes(shear: Shear, by_w1: Lanes, by_w2: Lanes, by_w3: Lanes) -> Triple:
    """The chain rule back through `shear_of`: derivatives by E's invariants, from W's."""
    common = shear.w1 * by_w1 + shear.w2 * by_w2 + shear.w3 * by_w3
    return (
        4.0 * (by_w1 + common) * shear.scale,
        2.0 * (by_w2 - 2.0 * by_w1 - common) * shear.scale,
        (3.0 * (by_w1 - by_w2) + by_w3 + common) * shear.scale,
    )


@inlined
def shear_forces(cell: Cell, slopes: Triple) -> tuple[Matrix, Matrix]:
    """−∂U/∂T₋ and −∂U/∂T₊, for an energy U with these derivatives by E's invariants."""
    by_e1, by_e2, by_e3 = slopes
    by_gap = plus_identity(
        by_e3 * cofactor(cell.gap) - by_e2 * cell.gap, by_e1 + by_e2 * trace(cell.gap)
    )
    on_inner = transpose(cell.inverse) @ (2.0 * mirrored(by_gap)) @ cell.ratio
    return on_inner, -(on_inner @ transpose(cell.ratio))
