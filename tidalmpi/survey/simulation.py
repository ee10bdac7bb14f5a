"""One encounter from Python, with the same checks as a survey file gets."""

from __future__ import annotations

import dataclasses
import os
import re
from collections.abc import Iterable
from types import SimpleNamespace

import numpy as np

from tidalmpi.common.columns import COLUMNS, SERIES
from tidalmpi.common.errors import InputError
from tidalmpi.encounter.parameters import encounters_in
from tidalmpi.encounter.passage import load_kernels
from tidalmpi.encounter.sequence import begin
from tidalmpi.survey.reading import survey_of
from tidalmpi.survey.schema import KEYS, check_threads
from tidalmpi.survey.survey import argument_of, in_words, readable

KEY_OF = {
    argument_of(key): key for key in KEYS if not key.startswith(("cross_section.", "sample."))
}


class Outcome(SimpleNamespace):
    """An attribute for each column of `encounters`, and for each series.

    A series, such as `history` or `passages`, is a structured array, or None if not asked for.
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
    gas: str | None = None,
    molecular_weight: float | None = None,
    rotation: float | None = None,
    obliquity: float | None = None,
    azimuth: float | None = None,
    period: float | None = None,
    masses: str | None = None,
    passages: int | None = None,
    heat: str | None = None,
    remnant: bool | None = None,
    threads: int = 1,
) -> Outcome:
    """Run one encounter. The arguments, their units and their defaults are a survey file's keys.

    Give exactly one of `beta`, `eta`, `pericentre` and `angular_momentum`. Raises `InputError`
    for an impossible value. A captured or failed encounter is no error: see its `status`.
    `threads` share the work of the particle engine, and change no result.
    """
    given = {name: value for name, value in locals().items() if value is not None}
    check_threads(given.pop("threads", 1))
    if snapshots is not None:
        times = given.pop("snapshots")
        if listed := list(times) if np.iterable(times) else [times]:
            given["snapshots"] = listed
    for name, value in given.items():
        if name != "snapshots" and np.ndim(value):
            raise InputError(f"{name}: simulate takes one value; a survey file takes lists")
    try:
        survey = survey_of({KEY_OF[name]: value for name, value in given.items()})
    except InputError as error:
        raise InputError(_in_terms_of_arguments(str(error))) from None

    load_kernels(survey.settings.engine)
    rows = survey.rows_at(np.arange(1))
    encounter = next(encounters_in(rows, survey.profiles))
    passage = begin(
        encounter, dataclasses.replace(survey.settings, threads=int(threads or 1))
    ).complete()
    passage.fill(rows[0])
    table = readable(rows, survey)
    summary = dict(zip(table.dtype.names or (), table[0].item(), strict=True))
    series = {name: in_words(lines, survey) for name, lines in passage.series.items()}
    return Outcome(**summary, **{name: series.get(name) for name in SERIES})


def _in_terms_of_arguments(message: str) -> str:
    """A survey file's complaint, for someone who has written no file."""
    arguments = {key: argument for argument, key in KEY_OF.items()}
    message = re.sub(r"(?<![\w/.])\w+\.\w+\b", lambda key: arguments.get(key[0], key[0]), message)
    message = re.sub(r"add (?:the line )?'(\w+): (\w+)'(?: under \w+)?", r"pass \1='\2'", message)
    return re.sub(r"(?m)^orbit: ", "the orbit ", message)
