"""Excel workbooks. A sheet is typed as freely as text is, so it is read as text."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from typing import Any

from tidalmpi.common.errors import InputError, counted
from tidalmpi.tables.declared import only_one, reading
from tidalmpi.tables.free_text import FreeText
from tidalmpi.tables.headers import Recogniser
from tidalmpi.tables.table import Table

_CONTENTS = "xl/workbook.xml"


def is_workbook(data: bytes) -> bool:
    with reading("zip archive"):
        return _CONTENTS in zipfile.ZipFile(io.BytesIO(data)).namelist()


def read_workbook(data: bytes, recognises: Recogniser) -> Table:
    from openpyxl import load_workbook

    with reading("Excel workbook"):
        results, typed = (load_workbook(io.BytesIO(data), data_only=k) for k in (True, False))
        # Some programs store 0 for every formula, and ask for all to be calculated on opening.
        contents = zipfile.ZipFile(io.BytesIO(data)).read(_CONTENTS)
        zeros_are_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', contents))
    tables: list[Table] = []
    for sheet in results.worksheets:
        cells = _cells(sheet, typed[sheet.title], zeros_are_stale)
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows(cells)
        try:
            tables.append(table := FreeText([text.getvalue()], recognises))
        except InputError:
            if len(results.worksheets) == 1 or any(recognises(c) for row in cells for c in row):
                raise
            continue
        hidden = [
            number
            for number, row in enumerate(cells, 1)
            if any(row) and sheet.row_dimensions[number].hidden
        ]
        if hidden:
            table.remarks.append(
                f"reading {counted(len(hidden), 'hidden row')} too, from row {hidden[0]}"
            )
    return only_one(tables, recognises, "sheets")


def _cells(results: Any, typed: Any, zeros_are_stale: bool) -> list[list[str]]:
    """A formula that has no result is left as it was typed, to be refused if it is used."""

    def text_of(result: Any, source: Any) -> str:
        missing = result.value is None and result.data_type not in ("s", "str")
        if source.data_type == "f" and (missing or (zeros_are_stale and result.value == 0)):
            return str(getattr(source.value, "text", source.value) or "=TABLE()")
        return "" if result.value is None else " ".join(str(result.value).split())

    cells = [
        [text_of(*pair) for pair in zip(*rows, strict=True)]
        for rows in zip(results.iter_rows(), typed.iter_rows(), strict=True)
    ]
    for merged in results.merged_cells.ranges:
        first = cells[merged.min_row - 1][merged.min_col - 1]
        is_heading = merged.min_row == 1 or (
            merged.max_col > merged.min_col and first[:1].isalpha()
        )
        for row, column in () if is_heading else merged.cells:
            cells[row - 1][column - 1] = first
    return cells
