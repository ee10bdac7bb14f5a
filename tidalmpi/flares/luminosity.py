"""The usual simple emission model (Mockler, Guillochon & Ramirez-Ruiz 2019, ApJ 872, 151):

    L₁ = L₀ L_c / (L₀ + L_c)        L₀ = η Ṁ c²

    L(t) = ∫ L₁(s) exp(−(t − s)/t_visc) ds / t_visc

Time runs from the first fallback, and L_c is a multiple of the Eddington luminosity.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from tidalmpi.common import constants

OPACITY = 0.348  # cm²/g, as redback's photosphere has it
_POINTS = 600


class Disc(NamedTuple):
    hole_mass: float  # solar masses
    efficiency: float
    eddington_limit: float
    viscous_time: float  # days


def luminosity(
    days: np.ndarray, rate: Callable[[np.ndarray], np.ndarray], disc: Disc
) -> np.ndarray:
    """In erg/s, from the fallback's rate in M☉/yr."""
    times = np.sinh(np.linspace(0, np.arcsinh(max(days.max(initial=0), 1)), _POINTS))
    light = constants.SPEED_OF_LIGHT
    power = disc.efficiency * rate(times) * constants.SOLAR_MASS / constants.YEAR * light**2
    weight = constants.GRAVITATIONAL_CONSTANT * disc.hole_mass * constants.SOLAR_MASS
    power /= 1 + power / (disc.eddington_limit * 4 * np.pi * weight * light / OPACITY)
    if disc.viscous_time > 0:  # exact for a power that is linear over each step
        steps = np.diff(times) / disc.viscous_time
        decay, mean = np.exp(-steps), exprel(-steps)
        gain = power[1:] * (1 - mean) + power[:-1] * (mean - decay)
        pairs = zip(decay.tolist(), gain.tolist(), strict=True)
        power = np.array(
            list(
                itertools.accumulate(pairs, lambda old, step: old * step[0] + step[1], initial=0.0)
            )
        )
    return np.asarray(np.interp(days, times, power, left=0))
