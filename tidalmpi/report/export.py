"""A table as CSV, or as ECSV, which is CSV under a header of units (astropy's APE 6)."""

from __future__ import annotations

import csv
import os
import sys
from pathlib import Path
from typing import TextIO

import numpy as np
import yaml

from tidalmpi.common.columns import COLUMNS
from tidalmpi.common.errors import InputError
from tidalmpi.store.reading import StoredFile, open_stored
from tidalmpi.store.results import check_table
from tidalmpi.store.writing import cause_of
from tidalmpi.survey.survey import readable

_FORMULA_MARKS = tuple("=+-@\t\r")  # a spreadsheet would run text that starts with one


def export(path: Path, table: str, output: Path | None) -> None:
    """Write to `output`, which appears only once it is whole, or to standard output."""
    if output and output.suffix.lower() not in (".csv", ".ecsv"):
        raise InputError(f"--output {output}: the name must end in .csv or .ecsv")
    with open_stored(path) as stored:
        check_table(table, stored.tables, path)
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


def _write(stored: StoredFile, table: str, stream: TextIO, enhanced: bool) -> None:
    kind = readable(np.zeros(0, stored.dataset(table).kind), stored.survey).dtype
    names = kind.names or ()
    if enhanced:
        stream.write(_ecsv_header(kind, stored))
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(names)
    for block in stored.blocks(table):
        rows = readable(block.rows, stored.survey)
        values = {name: rows[name].tolist() for name in names}
        if not enhanced:
            values["profile"] = ["'" * t.startswith(_FORMULA_MARKS) + t for t in values["profile"]]
        writer.writerows(zip(*values.values(), strict=True))


def _ecsv_header(kind: np.dtype, stored: StoredFile) -> str:
    datatypes = []
    for name in kind.names or ():
        column = COLUMNS[name]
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
