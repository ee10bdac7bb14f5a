"""Self-gravity, the third term of equation 21.

A shell of semi-axes a, b, c round a mass M has the specific energy −M R_F(a², b², c²), which
is equation 13 in Carlson's notation. The axes are never found: R_F is computed from
Σa², Σa²b² and abc. Two steps of Carlson's duplication theorem make any needle or pancake
nearly round, and a short quadrature finishes.
"""

from __future__ import annotations

from tidalmpi.kernels.algebra import area_gradient, cofactor, contract, determinant
from tidalmpi.kernels.cache import inlined
from tidalmpi.kernels.elementary import inverse_root, rough_root
from tidalmpi.kernels.vector import Lanes, Matrix, Triple
from tidalmpi.shells.quadrature import GRAVITY_NODES, gravity_rule, sphere_average

_RULE = gravity_rule()


@inlined
def shape_invariants(position: Matrix) -> Triple:
    """Σa², Σa²b² and abc of a shell."""
    areas = cofactor(position)
    return contract(position, position), contract(areas, areas), determinant(position)


@inlined
def shape_gradient(position: Matrix, slopes: Triple) -> Matrix:
    """∂/∂T of a function that has these derivatives by the three `shape_invariants`."""
    by_lengths, by_areas, by_volume = slopes
    return (
        2.0 * by_lengths * position
        + 2.0 * by_areas * area_gradient(position)
        + by_volume * cofactor(position)
    )


@inlined
def carlson_rf(first: Triple, second: Triple) -> tuple[Lanes, Triple]:
    """R_F(a², b², c²), and its derivatives by the three `shape_invariants`.

    `first` is their `axis_sums`, and `second` is `axis_sums(duplicated(first))`.
    """
    value, slopes = _nearly_round(duplicated(second))
    return 4.0 * value, _undo_duplication(first, _undo_duplication(second, slopes))


@inlined
def axis_sums(shape: Triple) -> Triple:
    """p = Σa, q = Σab and r = abc, by Newton's method on p² = Σa² + 2q, q² = Σa²b² + 2pr."""
    lengths, areas, r = shape
    q = rough_root(areas + 2.0 * r * rough_root(3.0 * lengths))
    p = rough_root(lengths + 2.0 * q)
    q = rough_root(areas + 2.0 * r * p)
    for _ in range(2):
        p_miss = 0.5 * (lengths - p * p) + q
        q_miss = 0.5 * (areas - q * q) + p * r
        inverse = 1.0 / (p * q - r)
        p, q = p + (q * p_miss + q_miss) * inverse, q + (r * p_miss + p * q_miss) * inverse
    return p, q, r


@inlined
def duplicated(sums: Triple) -> Triple:
    """The invariants after a² → (a + b)(a + c), which halves R_F (DLMF 19.26.18)."""
    p, q, r = sums
    volume = p * q - r
    return p * p + q, 2.0 * p * volume, volume


@inlined
def _undo_duplication(sums: Triple, slopes: Triple) -> Triple:
    """The chain rule back through `duplicated` and `axis_sums`, times the theorem's 2."""
    p, q, r = sums
    by_lengths, by_areas, by_volume = slopes
    volume = p * q - r
    by_volume += 2.0 * p * by_areas
    by_p = 2.0 * (p * by_lengths + volume * by_areas) + q * by_volume
    by_q = by_lengths + p * by_volume
    inverse = 1.0 / volume
    by_areas = (by_p + p * by_q) * inverse
    return (q * by_p + r * by_q) * inverse, by_areas, 2.0 * (p * by_areas - by_volume)


@inlined
def _nearly_round(shape: Triple) -> tuple[Lanes, Triple]:
    lengths, areas, volume = shape
    scale = inverse_root(lengths * (1 / 3))
    square = scale * scale
    cube = square * scale
    i2, root_i3 = areas * square * square, volume * cube
    i3 = root_i3 * root_i3
    average, by_i2, by_i3 = sphere_average(_RULE, GRAVITY_NODES, i2, i3)
    by_lengths = -cube * (average * (1 / 6) + (2 / 3) * i2 * by_i2 + i3 * by_i3)
    return scale * average, (
        by_lengths,
        by_i2 * cube * square,
        2.0 * by_i3 * root_i3 * cube * scale,
    )
