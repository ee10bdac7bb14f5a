"""One encounter from Python, with the same checks as a survey file gets."""

from __future__ import annotations

import os
from collections.abc import Iterable
from types import SimpleNamespace

import numpy as np

from tidalmpi.common.columns import COLUMNS, SERIES
from tidalmpi.common.errors import InputError
from tidalmpi.encounter.parameters import encounters_in
from tidalmpi.encounter.passage import Passage, load_kernels
from tidalmpi.survey.reading import survey_of
from tidalmpi.survey.schema import KEYS
from tidalmpi.survey.survey import argument_of, readable

KEY_OF = {
    argument_of(key): key for key in KEYS if not key.startswith(("cross_section.", "sample."))
}


class Outcome(SimpleNamespace):
    """An attribute for each column of `encounters`, and for each series.

    `history`, `snapshots`, `debris` and `fallback` are structured arrays, or None if not asked for.
    """

    def __repr__(self) -> str:
        lines = []
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                lines.append(f"{name:<25}{len(value)} records")
            elif name != "index" and value not in (None, "") and value == value:
                shown = f"{value:.6g}" if isinstance(value, float) else value
                lines.append(f"{name:<25}{shown!s:<13}{COLUMNS[name].unit}".rstrip())
        return "\n".join(lines)


def simulate(
    *,
    black_hole_mass: float,
    spin: float | None = None,
    gravity: str | None = None,
    beta: float | None = None,
    eta: float | None = None,
    pericentre: float | None = None,
    angular_momentum: float | None = None,
    inclination: float | None = None,
    phase: float | None = None,
    eccentricity: float | None = None,
    polytrope: float | None = None,
    profile: str | os.PathLike[str] | None = None,
    white_dwarf: float | None = None,
    gamma: float | None = None,
    star_mass: float | None = None,
    star_radius: float | None = None,
    shells: int | None = None,
    end_time: float | str | None = None,
    history: float | None = None,
    history_start: float | None = None,
    snapshots: Iterable[float] | None = None,
    debris: int | bool | None = None,
    engine: str | None = None,
    particles: int | None = None,
    fallback: bool | None = None,
) -> Outcome:
    """Run one encounter. The arguments, their units and their defaults are a survey file's keys.

    Give exactly one of `beta`, `eta`, `pericentre` and `angular_momentum`. Raises `InputError`
    for an impossible value. A captured or failed encounter is no error: see its `status`.
    """
    given = {name: value for name, value in locals().items() if value is not None}
    if snapshots is not None:
        times = given.pop("snapshots")
        if listed := list(times) if np.iterable(times) else [times]:
            given["snapshots"] = listed
    for name, value in given.items():
        if name != "snapshots" and np.ndim(value):
            raise InputError(f"{name}: simulate takes one value; a survey file takes lists")
    survey = survey_of({KEY_OF[name]: value for name, value in given.items()})

    load_kernels(survey.settings.engine)
    rows = survey.rows_at(np.arange(1))
    encounter = next(encounters_in(rows, survey.profiles))
    passage = Passage(encounter, survey.settings).complete()
    passage.fill(rows[0])
    table = readable(rows, survey)
    summary = dict(zip(table.dtype.names or (), table[0].item(), strict=True))
    return Outcome(**summary, **{name: passage.series.get(name) for name in SERIES})
