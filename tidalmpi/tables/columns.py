"""A small table, read whole into its known columns."""

from __future__ import annotations

import logging
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tidalmpi.common.errors import InputError
from tidalmpi.tables.echo import Echo
from tidalmpi.tables.reading import read_table
from tidalmpi.tables.text import opened
from tidalmpi.tables.vocabulary import Vocabulary

log = logging.getLogger(__name__)


class Columns(NamedTuple):
    values: dict[str, np.ndarray]  # in each one's first unit, with NaN for an empty cell
    lines: np.ndarray
    where: str  # as in "nuclei.csv, line"
    faults: dict[int, str]  # by line


def read_columns(
    path: Path, vocabulary: Vocabulary, words: Collection[str] = (), quiet: bool = False
) -> Columns:
    with opened(path) as file:
        table = read_table(file, vocabulary.recognises)
        found, ignored, causes = vocabulary.match(table)
        if causes:
            raise InputError(table.about_header(causes))
        texts = [column.place for name, column in found.items() if name in words]
        numbers = [column.place for column in found.values() if column.place not in texts]
        blocks = list(table.rows(numbers, texts))
        if not blocks:
            raise InputError(f"it has no rows, and {table.commented_out:,} that are commented out")
        values = {
            name: np.concatenate(
                [
                    rows.values[place]
                    if name in words
                    else table.in_units(rows, place, unit, vocabulary.known[name])
                    for rows in blocks
                ]
            )
            for name, (place, unit) in found.items()
        }
    lines = np.concatenate([rows.lines for rows in blocks])
    echo = Echo(table)
    for name, (place, _) in found.items():
        if name in words:
            echo.add_words(place, values[name])
        else:
            echo.add_numbers(place, values[name], vocabulary.known[name])
    for remark in () if quiet else echo.remarks(path, len(lines), ignored):
        log.info("%s", remark)
    faults = dict(sorted(fault for rows in blocks for fault in rows.faults))
    return Columns(values, lines, f"{path}, {table.counts}", faults)
