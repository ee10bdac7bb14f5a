"""A table as CSV, or as ECSV, which is CSV under a header of units (astropy's APE 6)."""

from __future__ import annotations

import csv
import itertools
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import yaml

from tidalmpi.common.columns import column_in
from tidalmpi.common.errors import InputError
from tidalmpi.report.outputs import check_spared, inputs_of
from tidalmpi.store.reading import StoredFile, open_stored
from tidalmpi.store.results import check_table, flattened
from tidalmpi.store.writing import cause_of
from tidalmpi.survey.survey import Survey, in_words, readable

_FORMULA_MARKS = tuple("=+-@\t\r")  # a spreadsheet would run text that starts with one
_USERS_TEXT = {"profile", "name"}


def export(path: Path, table: str, output: Path | None) -> None:
    with open_stored(path) as stored:
        check_table(table, stored.tables, stored.survey, path)
        check_output(output, path, stored.survey)
        blocks = _blocks(stored, table)
        empty = next(blocks)
        first = next((rows for rows in blocks if len(rows)), empty)
        curves = table.endswith("fallback")
        if output and not len(first) and (curves or (output.is_file() and output.stat().st_size)):
            raise InputError(f"{path} has no {table} to export: {output} is left as it was")
        origin = origin_of(stored.code_version, stored.survey)
        write_table(table, itertools.chain([first], blocks), output, origin)


def check_output(output: Path | None, results: Path, survey: Survey, *more: Path) -> None:
    if output:
        if output.suffix.lower() not in (".csv", ".ecsv"):
            raise InputError(f"--output {output}: the name must end in .csv or .ecsv")
        check_spared(output, [*more, *inputs_of(results, survey, output)])


def origin_of(code_version: str, survey: Survey) -> dict[str, Any]:
    return {"code_version": code_version, "survey": survey.text.splitlines()}


def write_table(
    table: str, blocks: Iterator[np.ndarray], output: Path | None, origin: dict[str, Any]
) -> None:
    """Write to `output`, which appears only once it is whole, or to standard output."""
    try:
        if not output:
            _write(table, blocks, sys.stdout, None)
            return
        partial = output.with_name(f"{output.name}.{os.getpid()}.partial")
        try:
            with partial.open("w", newline="", encoding="utf-8") as stream:
                _write(table, blocks, stream, origin if output.suffix.lower() == ".ecsv" else None)
            partial.replace(output)
        finally:
            partial.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {output or 'the table'}: {cause_of(error)}") from None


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
        for name in () if origin else values.keys() & _USERS_TEXT:
            values[name] = [f"'{t}" if t.startswith(_FORMULA_MARKS) else t for t in values[name]]
        writer.writerows(zip(*values.values(), strict=True))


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
