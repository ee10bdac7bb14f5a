"""A table as CSV, or as ECSV, which is CSV under a header of units (astropy's APE 6)."""

from __future__ import annotations

import csv
import itertools
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import yaml

from tidalmpi.common.columns import column_in
from tidalmpi.common.errors import InputError
from tidalmpi.report.outputs import check_output
from tidalmpi.report.writing import writing_file
from tidalmpi.store.contents import check_table, flattened
from tidalmpi.store.reading import StoredFile, open_stored
from tidalmpi.survey.survey import Survey, in_words, readable

_FORMULA_MARKS = tuple("=+-@\t\r")  # a spreadsheet would run text that starts with one
_USERS_TEXT = {"profile", "name"}


def export(path: Path, table: str, output: Path | None) -> None:
    with open_stored(path) as stored:
        check_table(table, stored.tables, stored.survey, path)
        check_name(output)
        check_output(output, path, stored.survey)
        blocks = _blocks(stored, table)
        empty = next(blocks)
        first = next((rows for rows in blocks if len(rows)), empty)
        curves = table.endswith("fallback")
        if output and not len(first) and (curves or (output.is_file() and output.stat().st_size)):
            raise InputError(f"{path} has no {table} to export: {output} is left as it was")
        origin = origin_of(stored.code_version, stored.survey)
        write_table(table, itertools.chain([first], blocks), output, origin)


def check_name(output: Path | None, suffixes: Sequence[str] = (".csv", ".ecsv")) -> None:
    if output and output.suffix.lower() not in suffixes:
        raise InputError(f"--output {output}: the name must end in {' or '.join(suffixes)}")


def origin_of(code_version: str, survey: Survey) -> dict[str, Any]:
    return {"code_version": code_version, "survey": survey.text.splitlines()}


def write_table(
    table: str, blocks: Iterator[np.ndarray], output: Path | None, origin: dict[str, Any]
) -> None:
    """Write to `output`, which appears only once it is whole, or to standard output."""
    if not output:
        _write(table, blocks, sys.stdout, None)
        return
    with writing_file(output) as new, new.open("w", newline="", encoding="utf-8") as stream:
        _write(table, blocks, stream, origin if output.suffix.lower() == ".ecsv" else None)


def _blocks(stored: StoredFile, table: str) -> Iterator[np.ndarray]:
    """The first is empty, so that even a table with no rows has its columns."""
    if table in stored.tables:
        yield readable(np.zeros(0, stored.kind(table)), stored.survey)
        yield from (readable(block.rows, stored.survey) for block in stored.blocks(table))
        return
    yield flattened(
        np.zeros(0), in_words(np.zeros((0, 0), stored.dataset(table).kind), stored.survey)
    )
    for block in stored.blocks("encounters", with_series=True):
        yield flattened(block.rows["index"], in_words(block.series[table], stored.survey))


def _write(
    table: str, blocks: Iterator[np.ndarray], stream: TextIO, origin: dict[str, Any] | None
) -> None:
    """As ECSV, if it is given an `origin` for the header."""
    first = next(blocks)
    names = first.dtype.names or ()
    if origin:
        stream.write(_ecsv_header(table, first.dtype, origin))
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(names)
    for rows in itertools.chain([first], blocks):
        values = {name: rows[name].tolist() for name in names}
        for name in values.keys() & _USERS_TEXT:
            safe = {text: _as_a_cell(text, is_csv=not origin) for text in set(values[name])}
            values[name] = [safe[text] for text in values[name]]
        writer.writerows(zip(*values.values(), strict=True))


def _as_a_cell(text: str, is_csv: bool) -> str:
    """On one line, as table readers part a file into lines before they look at quotes."""
    text = " ".join(text.splitlines())
    return f"'{text}" if is_csv and text.startswith(_FORMULA_MARKS) else text


def _ecsv_header(table: str, kind: np.dtype, origin: dict[str, Any]) -> str:
    datatypes = []
    for name in kind.names or ():
        column = column_in(table, name)
        unit = {"unit": column.standard_unit} if column.standard_unit else {}
        datatype = "string" if kind[name].kind == "U" else kind[name].name
        datatypes.append(
            {"name": name, **unit, "datatype": datatype, "description": column.description}
        )
    header = yaml.safe_dump(
        {"delimiter": ",", "datatype": datatypes, "meta": origin}, sort_keys=False
    )
    return "".join(f"# {line}\n" for line in ["%ECSV 1.0", "---", *header.splitlines()])
