"""Shock viscosity, which the paper does not have: without it, shells cross.

It resists a fall in ψ = ln det W. That quantity ignores rotation and relabelling, so angular
momentum and circulation (equation 30) are kept, and it is constant in any affine flow.
"""

from __future__ import annotations

from tidalmpi.kernels.cache import inlined
from tidalmpi.kernels.elementary import maximum
from tidalmpi.kernels.vector import Lanes

LINEAR = 0.25
QUADRATIC = 1.5


@inlined
def viscous_stress(closing_rate: Lanes, width: Lanes, sound_speed: Lanes) -> Lanes:
    """The force conjugate to ψ, per unit mass, for a cell that closes at the rate −dψ/dt."""
    jump = width * maximum(closing_rate, 0.0)
    return jump * (LINEAR / 3 * sound_speed + QUADRATIC / 3 * jump)
