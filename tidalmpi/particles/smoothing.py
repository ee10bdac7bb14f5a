"""The SPH smoothing kernel, Wendland's C² (Dehnen & Aly 2012, MNRAS 425, 1068), and its gravity:

    W = (21/2π) (1 − q)⁴ (1 + 4q) / H³        q = r/H ≤ 1

H is the kernel's support, which is twice the smoothing length h of most SPH codes.
"""

from __future__ import annotations

import math

from tidalmpi.kernels.vector import NUMBER, Lanes, formula

NORM = 21 / (2 * math.pi)
NEIGHBOURS = 64
SCALED_DENSITY = NEIGHBOURS / (4 * math.pi / 3)  # ρH³/m, which fixes H
# A particle's own weight biases its density by this much (Dehnen & Aly 2012, equation 19).
SELF_BIAS = 0.0294 * (NEIGHBOURS / 100) ** -0.977
SLOPE_FACTOR = 20  # dw/dq = −SLOPE_FACTOR q slope(q)


@formula(NUMBER)
def slope(q: Lanes) -> Lanes:
    return (1 - q) * (1 - q) * (1 - q)


@formula(NUMBER)
def weight(q: Lanes) -> Lanes:
    return slope(q) * (1 - q) * (1 + 4 * q)


@formula(NUMBER)
def pull(q: Lanes) -> Lanes:
    """The part of a particle's mass that lies within q, over q³."""
    return 14 + q * q * (-84 + q * (140 + q * (-90 + 21 * q)))


@formula(NUMBER)
def depth(q: Lanes) -> Lanes:
    """−φH/m, for the potential φ of that mass."""
    return 3 + q * q * (-7 + q * q * (21 + q * (-28 + q * (15 - 3 * q))))


@formula(NUMBER)
def softening(q: Lanes) -> Lanes:
    """∂φ/∂H, over 3m/H²."""
    return slope(q) * (1 - q) * (1 - q) * (1 + q * (5 + 8 * q))
