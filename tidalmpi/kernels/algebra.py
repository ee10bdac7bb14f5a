"""3×3 algebra. Each function works on a numpy array and, in a kernel, on a `Matrix`."""

from __future__ import annotations

import numpy as np

from tidalmpi.kernels.vector import LANES_TYPE, MATRIX_TYPE, PLANAR_TYPE, Lanes, Matrix, formula

_NEXT, _PREVIOUS = [1, 2, 0], [2, 0, 1]


def _cross_rows(a: Matrix, b: Matrix) -> Matrix:
    return a[:, _NEXT] * b[:, _PREVIOUS] - a[:, _PREVIOUS] * b[:, _NEXT]


@formula(MATRIX_TYPE)
def symmetric(xx: Lanes, yy: Lanes, zz: Lanes, xy: Lanes, xz: Lanes, yz: Lanes) -> Matrix:
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])


@formula(PLANAR_TYPE)
def planar(a: Matrix) -> Matrix:
    """A matrix known not to mix z with x or y, so that four of its entries are never computed."""
    return a


@formula(MATRIX_TYPE)
def transpose(a: Matrix) -> Matrix:
    return a.T


@formula(MATRIX_TYPE)
def mirrored(a: Matrix) -> Matrix:
    """A matrix known to be symmetric, so that its lower triangle is never computed."""
    return symmetric(a[0, 0], a[1, 1], a[2, 2], a[0, 1], a[0, 2], a[1, 2])


@formula(MATRIX_TYPE)
def plus_identity(a: Matrix, multiple: Lanes) -> Matrix:
    result = a.copy()
    result[range(3), range(3)] += multiple
    return result


@formula(LANES_TYPE)
def trace(a: Matrix) -> Lanes:
    return a[0, 0] + a[1, 1] + a[2, 2]


@formula(LANES_TYPE)
def contract(a: Matrix, b: Matrix) -> Lanes:
    """a : b, the sum of the products of their entries."""
    return a[0] @ b[0] + a[1] @ b[1] + a[2] @ b[2]


@formula(MATRIX_TYPE)
def cofactor(a: Matrix) -> Matrix:
    """det(a) a⁻ᵀ, which is the gradient of the determinant."""
    return _cross_rows(a[_NEXT], a[_PREVIOUS])


@formula(LANES_TYPE)
def determinant(a: Matrix) -> Lanes:
    return a[0] @ cofactor(a)[0]


@formula(MATRIX_TYPE)
def area_gradient(a: Matrix) -> Matrix:
    """The gradient of ½ |cofactor(a)|², in a form that keeps its digits for a needle."""
    areas = cofactor(a)
    return _cross_rows(areas[_NEXT], a[_PREVIOUS]) + _cross_rows(a[_NEXT], areas[_PREVIOUS])
