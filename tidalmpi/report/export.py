"""A table as CSV, or as ECSV, which is CSV under a header of units (astropy's APE 6)."""

from __future__ import annotations

import csv
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np
import yaml

from tidalmpi.common.columns import column_in
from tidalmpi.common.errors import InputError
from tidalmpi.store.reading import StoredFile, open_stored
from tidalmpi.store.results import check_table, flattened
from tidalmpi.store.writing import cause_of
from tidalmpi.survey.survey import in_words, readable

_FORMULA_MARKS = tuple("=+-@\t\r")  # a spreadsheet would run text that starts with one


def export(path: Path, table: str, output: Path | None) -> None:
    """Write to `output`, which appears only once it is whole, or to standard output."""
    if output and output.suffix.lower() not in (".csv", ".ecsv"):
        raise InputError(f"--output {output}: the name must end in .csv or .ecsv")
    with open_stored(path) as stored:
        check_table(table, stored.tables, stored.survey, path)
        try:
            if output:
                _write_file(stored, table, output)
            else:
                _write(stored, table, sys.stdout, enhanced=False)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InputError(f"cannot write {output or 'the table'}: {cause_of(error)}") from None


def _write_file(stored: StoredFile, table: str, output: Path) -> None:
    partial = output.with_name(f"{output.name}.{os.getpid()}.partial")
    try:
        with partial.open("w", newline="", encoding="utf-8") as stream:
            _write(stored, table, stream, enhanced=output.suffix.lower() == ".ecsv")
        partial.replace(output)
    finally:
        partial.unlink(missing_ok=True)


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


def _write(stored: StoredFile, table: str, stream: TextIO, enhanced: bool) -> None:
    blocks = _blocks(stored, table)
    kind = next(blocks).dtype
    names = kind.names or ()
    if enhanced:
        stream.write(_ecsv_header(table, kind, stored))
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(names)
    for rows in blocks:
        values = {name: rows[name].tolist() for name in names}
        if not enhanced and "profile" in values:
            values["profile"] = ["'" * t.startswith(_FORMULA_MARKS) + t for t in values["profile"]]
        writer.writerows(zip(*values.values(), strict=True))


def _ecsv_header(table: str, kind: np.dtype, stored: StoredFile) -> str:
    datatypes = []
    for name in kind.names or ():
        column = column_in(table, name)
        unit = {"unit": column.standard_unit} if column.standard_unit else {}
        datatype = "string" if kind[name].kind == "U" else kind[name].name
        datatypes.append(
            {"name": name, **unit, "datatype": datatype, "description": column.description}
        )
    meta = {"code_version": stored.code_version, "survey": stored.survey.text.splitlines()}
    header = yaml.safe_dump(
        {"delimiter": ",", "datatype": datatypes, "meta": meta}, sort_keys=False
    )
    return "".join(f"# {line}\n" for line in ["%ECSV 1.0", "---", *header.splitlines()])
