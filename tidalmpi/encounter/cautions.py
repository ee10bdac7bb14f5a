"""Where the model is out of its depth. docs/results.md gives the grounds for each limit."""

from __future__ import annotations

from collections.abc import Mapping

from tidalmpi.common.columns import Caution
from tidalmpi.encounter.parameters import Encounter


def cautions(encounter: Encounter, summary: Mapping[str, float], outgrown: bool) -> Caution:
    star = encounter.structure
    mass_ratio = encounter.black_hole_mass / encounter.star_mass
    applies = {
        Caution.CONCENTRATED: star.concentration > 15 and summary["mass_loss"] > 0.3,
        Caution.LARGE_STAR: summary["beta"] / mass_ratio ** (1 / 3) > 0.1,  # R★ / r_p
        Caution.DEEP: summary["max_central_density"] > 10,
        Caution.CONVECTIVE: (encounter.gamma - 1) * star.polytrope < 0.999,
        Caution.ENERGY_ERROR: summary["energy_error"] > 1e-2,
        Caution.OUTGROWN: outgrown,
    }
    return Caution(sum(caution for caution, flagged in applies.items() if flagged))
