"""How a fallback curve scales with the star and the black hole, and the rate to compare it with."""

from __future__ import annotations

from typing import Any

import numpy as np

from tidalmpi.common import constants

REFERENCE_HOLE = 1e6  # solar masses, in MOSFiT and STARS. The reference star has the Sun's size
EFFICIENCY, OPACITY = 0.1, 0.34  # of accretion; and cm²/g, by electrons in solar gas


def time_scale(rows: Any) -> Any:
    """t ∝ M_bh^½ R★^1.5 / M★ in Newtonian gravity (Rees 1988), over that of the reference."""
    hole = np.sqrt(rows["black_hole_mass"] / REFERENCE_HOLE)
    return hole * rows["star_radius"] ** 1.5 / rows["star_mass"]


def eddington_rate(hole_mass: float) -> float:
    """In M☉/yr, for a black hole of this many solar masses."""
    per_second = 4 * np.pi * constants.GRAVITATIONAL_CONSTANT / constants.SPEED_OF_LIGHT
    return hole_mass * per_second * constants.YEAR / (OPACITY * EFFICIENCY)
