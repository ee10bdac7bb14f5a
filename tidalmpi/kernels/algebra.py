"""3×3 algebra. Each function works on a numpy array and, in a kernel, on a `Matrix`."""

from __future__ import annotations

import operator

import numpy as np

from tidalmpi.kernels.traced import SINGLE
from tidalmpi.kernels.vector import MATRIX, NUMBER, PLANAR, VECTOR, Lanes, Matrix, Vector, formula

_NEXT, _PREVIOUS = [1, 2, 0], [2, 0, 1]


def _cross_rows(a: Matrix, b: Matrix) -> Matrix:
    return a[:, _NEXT] * b[:, _PREVIOUS] - a[:, _PREVIOUS] * b[:, _NEXT]


@formula(MATRIX)
def symmetric(xx: Lanes, yy: Lanes, zz: Lanes, xy: Lanes, xz: Lanes, yz: Lanes) -> Matrix:
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])


@formula(PLANAR)
def planar(a: Matrix) -> Matrix:
    """A matrix known not to mix z with x or y, so that four of its entries are never computed."""
    return a


@formula(MATRIX)
def transpose(a: Matrix) -> Matrix:
    return a.T


@formula(MATRIX)
def mirrored(a: Matrix) -> Matrix:
    """A matrix known to be symmetric, so that its lower triangle is never computed."""
    return symmetric(a[0, 0], a[1, 1], a[2, 2], a[0, 1], a[0, 2], a[1, 2])


@formula(MATRIX)
def plus_identity(a: Matrix, multiple: Lanes) -> Matrix:
    result = a.copy()
    result[range(3), range(3)] += multiple
    return result


@formula(NUMBER)
def trace(a: Matrix) -> Lanes:
    return a[0, 0] + a[1, 1] + a[2, 2]


@formula(NUMBER)
def contract(a: Matrix, b: Matrix) -> Lanes:
    """a : b, the sum of the products of their entries."""
    return a[0] @ b[0] + a[1] @ b[1] + a[2] @ b[2]


@formula(MATRIX)
def cofactor(a: Matrix) -> Matrix:
    """det(a) a⁻ᵀ, which is the gradient of the determinant."""
    return _cross_rows(a[_NEXT], a[_PREVIOUS])


@formula(NUMBER)
def determinant(a: Matrix) -> Lanes:
    return a[0] @ cofactor(a)[0]


@formula(MATRIX)
def area_gradient(a: Matrix) -> Matrix:
    """The gradient of ½ |cofactor(a)|², in a form that keeps its digits for a needle."""
    areas = cofactor(a)
    return _cross_rows(areas[_NEXT], a[_PREVIOUS]) + _cross_rows(a[_NEXT], areas[_PREVIOUS])


@formula(VECTOR, SINGLE)
def vector(x: Lanes, y: Lanes, z: Lanes) -> Vector:
    return np.array([x, y, z])


@formula(VECTOR)
def summed_vector(a: Vector) -> Vector:
    """The sum of the lanes, in every lane."""
    return np.array([entry.across(operator.add) for entry in a])


@formula(VECTOR)
def enclosing(a: Vector) -> Vector:
    """The largest of the lanes along each axis, in every lane."""
    return np.array([entry.across(lambda p, q: p.where_above(q, p, q)) for entry in a])


@formula(NUMBER)
def squared_gap(apart: Vector, extent: Vector) -> Lanes:
    """From a point to the nearest point of a box that has these half sides."""
    gap = np.array([entry.call("fabs") for entry in apart]) - extent
    gap = np.array([entry.where_above(0.0, entry, 0.0) for entry in gap])
    return gap @ gap


@formula(MATRIX)
def outer(a: Vector, b: Vector) -> Matrix:
    return np.outer(a, b)


# A symmetric matrix is stored as two vectors: xx, yy, zz, and then xy, yz, zx.
@formula(VECTOR)
def diagonal(a: Matrix) -> Vector:
    return np.diagonal(a)


@formula(VECTOR)
def off_diagonal(a: Matrix) -> Vector:
    return a[range(3), _NEXT]


@formula(MATRIX)
def joined(on: Vector, off: Vector) -> Matrix:
    return symmetric(on[0], on[1], on[2], off[0], off[2], off[1])


@formula(MATRIX)
def skew(off: Vector) -> Matrix:
    """The antisymmetric matrix with these for xy, yz and zx."""
    xy, yz, zx = off
    return np.array([[0 * xy, xy, -zx], [-xy, 0 * xy, yz], [zx, -yz, 0 * xy]])


@formula(VECTOR)
def rolled(a: Vector) -> Vector:
    """y, z, x."""
    return a[_NEXT]
