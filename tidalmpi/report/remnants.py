"""Each remnant as a table that `star.profile` reads."""

from __future__ import annotations

import logging
from pathlib import Path

import numpy as np

from tidalmpi.common.errors import InputError
from tidalmpi.report.writing import writing_folder
from tidalmpi.store.contents import Contents

log = logging.getLogger(__name__)


def export_profiles(results: Contents, folder: Path) -> None:
    rows = np.flatnonzero(np.isfinite(results.encounters["remnant_radius"]))
    if not len(rows):
        raise InputError(
            f"{results.path.name} has no remnant to export: {folder} is left as it was"
        )
    if missing := len(results.encounters) - len(rows):
        log.info("encounters left out, as they have no remnant: %d", missing)
    with writing_folder(folder, "remnant-*.txt") as partial:
        for row, series in results.each_with_series(rows):
            profile = series["remnant"]
            table = (
                profile["radius"] * row["star_radius"],
                profile["enclosed_mass"] * row["star_mass"],
            )
            name = partial / f"remnant-{row['index']}.txt"
            np.savetxt(name, np.transpose(table), "%.17g", header="radius[Rsun] mass[Msun]")
