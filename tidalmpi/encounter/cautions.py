"""Where a result is out of its depth. docs/results.md gives the grounds for each limit."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from tidalmpi.common.columns import Caution
from tidalmpi.encounter.parameters import Encounter
from tidalmpi.orbits.tide import Tide

STRONG_TIDE = 4.0  # tidal radii: within this distance a star has not finished responding


def is_strong(tide: np.ndarray) -> bool:
    """Whether this C is as strong as Newton's at STRONG_TIDE, for which C:C = 6/r⁶."""
    return bool(np.sum(tide**2) > 6 / STRONG_TIDE**6)


def calm_from(tide: Tide) -> float:
    """The time at which the tide stops being strong. A whirl or a tight orbit puts it off."""
    later = tide.times[(tide.times >= 0) & (tide.times <= tide.apocentre)][::4].tolist()
    return next((time for time in later if not is_strong(tide.tensor(time))), math.inf)


def cautions(
    encounter: Encounter, summary: Mapping[str, float], last_tide: np.ndarray, outgrown: bool
) -> Caution:
    """Those that hold for either engine."""
    mass_ratio = encounter.black_hole_mass / encounter.star_mass
    applies = {
        Caution.LARGE_STAR: summary["beta"] / mass_ratio ** (1 / 3) > 0.1,  # R★ / r_p
        Caution.DEEP: summary["max_central_density"] > 10,
        Caution.CONVECTIVE: (encounter.gamma - 1) * encounter.structure.polytrope < 0.999,
        Caution.ENERGY_ERROR: summary["energy_error"] > 1e-2,
        Caution.OUTGROWN: outgrown,
        Caution.UNSETTLED: is_strong(last_tide),
    }
    return Caution(sum(caution for caution, flagged in applies.items() if flagged))
