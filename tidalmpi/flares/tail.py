"""A fallback curve past its last particle. This is an extrapolation."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel

TAIL_POINTS = 128  # an even number: see `fallback.POINTS`
_STEEPEST = 40.0  # of the tail, as a power of time


def power_law_tail(
    start: float, rate: float, mass: float, end: float
) -> tuple[np.ndarray, np.ndarray]:
    """The power law that goes on from the curve's last point, and holds this mass by `end`.

    MOSFiT takes the rate as zero past a curve's end, and interpolates in β between the ends.
    """
    ratio = np.geomspace(1, end / start, TAIL_POINTS + 1)[1:]

    def excess(power: float) -> float:
        return float(
            rate * start * exprel((1 - power) * math.log(ratio[-1])) * math.log(ratio[-1]) - mass
        )

    if excess(_STEEPEST) >= 0:
        power = _STEEPEST
    else:
        power = brentq(excess, 0, _STEEPEST) if excess(0) > 0 else 0
    return start * ratio, rate * ratio**-power
