"""The `rates` command."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import NamedTuple

from tidalmpi.rates.census import rates_of
from tidalmpi.rates.contours import contours_in
from tidalmpi.rates.events import events_of
from tidalmpi.rates.listing import galaxies_from
from tidalmpi.report.export import check_name, origin_of, write_table
from tidalmpi.report.outputs import check_output
from tidalmpi.store.contents import Contents

log = logging.getLogger(__name__)


class Request(NamedTuple):
    file: Path
    nuclei: Path | None
    output: Path | None
    mass_function: str
    events: int | None
    level: float | None
    seed: int | None
    plot: Path | None
    format: str


def report_rates(request: Request) -> None:
    results = Contents(request.file)
    contours = contours_in(results.survey, results.tables, request.file.name)
    galaxies = galaxies_from(request.nuclei, {}, contours.holes)
    inputs = filter(None, (request.nuclei, *(galaxy.source for galaxy in galaxies)))
    check_name(request.output)
    check_output(request.output, request.file, results.survey, *inputs)
    theory = contours, galaxies, request.mass_function
    if request.events:
        name, table = "events", events_of(*theory, request.events, request.level, request.seed or 0)
    else:
        name, table = "rates", rates_of(*theory)
    if request.plot:
        from tidalmpi.report.plot import plot_rates

        rates = rates_of(*theory) if request.events else table
        log.info(
            "drew %s", plot_rates(rates, request.plot, request.format, joined=not request.nuclei)
        )
    origin = origin_of(results.code_version, results.survey)
    write_table(name, iter([table]), request.output, origin)
