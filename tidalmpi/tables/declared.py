"""Formats that declare themselves. astropy or pandas reads each, and is imported only then."""

from __future__ import annotations

import contextlib
import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tidalmpi.common.errors import InputError
from tidalmpi.tables import units
from tidalmpi.tables.free_text import FreeText
from tidalmpi.tables.headers import Recogniser
from tidalmpi.tables.table import Rows, Table
from tidalmpi.tables.text import printable

_LONG_ECSV = 2**20  # characters, from which astropy's reader would take most of a job's start
_BINARY = {
    b"PK\x03\x04": "a zip archive, such as an OpenDocument spreadsheet or numpy's npz",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (xls)",
    b"\x89HDF": "an HDF5 file",
    b"PAR1": "a Parquet file",
    b"ARROW1": "an Arrow or Feather file",
    b"\x93NUMPY": "a numpy array (npy)",
    b"\x80\x04\x95": "a Python pickle",
    b"\x80\x05\x95": "a Python pickle",
    b"SQLite format": "an SQLite database",
    b"%PDF-": "a PDF document",
    b"\x89PNG": "a PNG image",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}
_ADVICE = "Save it as CSV, ECSV, FITS, VOTable or xlsx"


class Declared(Table):
    """One that astropy has read. `lines` are its rows' own, if it is text."""

    def __init__(self, table: Any, line: int = 1, lines: Sequence[int] = ()) -> None:
        self._columns, stated = [], []
        for column in table.itercols():
            values, unit = (
                np.ma.asarray(getattr(column, "value", column)),
                getattr(column, "unit", None),
            )
            if unit is not None and values.dtype.kind in "fiu":
                known, unit = units.from_astropy(np.ma.getdata(values).astype(float), unit)
                values = np.ma.array(known, mask=np.ma.getmask(values))
            self._columns.append(values)
            stated.append(str(unit or ""))
        super().__init__(line, table.colnames, stated)
        self._lines = np.array(lines) if len(lines) == len(table) else 1 + np.arange(len(table))
        self.counts = "line" if len(lines) == len(table) else "row"

    def rows(self, numbers: Sequence[int], words: Sequence[int] = ()) -> Iterator[Rows]:
        rows = Rows(self._lines, {}, {}, [], {})
        for place in (*numbers, *words):
            column: Any = self._columns[place]
            if column.ndim > 1:
                raise InputError(f"{self.names[place]} has several values in each cell")
            if place in numbers and column.dtype.kind in "fiu":
                rows.values[place] = column.astype(float).filled(np.nan)
                rows.empty[place] = np.ma.getmaskarray(column)
            elif place in numbers:
                self._convert(rows, place, column.astype(str).filled("").tolist())
            else:
                rows.values[place] = column.astype(str).filled("").astype(object)
        if len(self._lines):
            yield rows


def from_bytes(file: Any, recognises: Recogniser) -> Table | None:
    """A binary format's table, or None for what may be text. Any other file is named."""
    start = file.peek(2048)[:2048]
    if start.startswith(b"SIMPLE  ="):
        with _reading("FITS file"):
            from astropy.io import fits
            from astropy.table import Table as Theirs

            parts = fits.open(io.BytesIO(file.read()))
            tables = [
                Theirs.read(part)
                for part in parts
                if isinstance(part, fits.BinTableHDU | fits.TableHDU)
            ]
        return _only_one([Declared(table) for table in tables], recognises, "tables")
    if start.startswith(b"PK\x03\x04"):
        data = io.BytesIO(file.read())
        with _reading("zip archive"):
            is_workbook = "xl/workbook.xml" in zipfile.ZipFile(data).namelist()
        if is_workbook:
            return _workbook(data, recognises)
    if kind := next((name for mark, name in _BINARY.items() if start.startswith(mark)), None):
        raise InputError(f"it is {kind}, which is not read. {_ADVICE}")
    return None


def from_text(first: str, rest: Iterator[str], recognises: Recogniser) -> Table | None:
    """A text format's table, given its first block, or None for free text."""
    start = first[:20_000]
    if len(re.findall(r"[\x00-\x08\x0e-\x1f]", start)) > len(start) / 100:
        raise InputError(f"it is a binary file of an unknown kind. {_ADVICE}")
    if re.match(r"\s*# %ECSV ", start):
        return _ecsv(first, rest, recognises)
    if re.match(r"\s*<", start) and "<VOTABLE" in start:
        with _reading("VOTable"):
            from astropy.io import votable

            text = re.sub(r"^\s*<\?xml[^>]*>", "", "".join([first, *rest]))
            found = votable.parse(
                io.BytesIO(f'<?xml version="1.0"?>{text}'.encode()), verify="ignore"
            )
            tables = [table.to_table(use_names_over_ids=True) for table in found.iter_tables()]
        return _only_one([Declared(table) for table in tables], recognises, "tables")
    if re.search(r"(?im)^\s*Byte-by-byte Description", start):
        lines = "".join([first, *rest]).split("\n")
        last_rule = max(
            (k for k, line in enumerate(lines) if line.startswith(("-----", "====="))), default=0
        )
        if not any(map(str.strip, lines[last_rule + 1 :])):
            raise InputError(
                "it describes a CDS table but has no rows: put them after it, in one file"
            )
        lines[last_rule + 1 :] = filter(str.strip, lines[last_rule + 1 :])  # or each is a row
        return _by_astropy("CDS or MRT table", "ascii.cds", lines, last_rule + 1)
    if header := _ipac_header(start.split("\n")[:-1]):
        return _by_astropy("IPAC table", "ascii.ipac", "".join([first, *rest]).split("\n"), header)
    return None


@contextlib.contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:  # each of these libraries has errors of its own
        cause = printable(str(error).split("\n")[0])[:200] or type(error).__name__
        raise InputError(f"it is a damaged or truncated {kind} ({cause})") from None


def _by_astropy(kind: str, form: str, lines: list[str], header: int) -> Table:
    """`header` is how many lines come before the rows."""
    from astropy.table import Table as Theirs

    with _reading(kind):
        table = Theirs.read(lines, format=form, guess=False)
    body = list(enumerate(lines[header:], header + 1))
    found = Declared(table, header, [k for k, line in body if line.strip()[:1] not in ("", "#")])
    found.commented_out = sum(
        line.lstrip().startswith("#") and bool(re.search(r"\d", line)) for _, line in body
    )
    return found


def _ecsv(first: str, rest: Iterator[str], recognises: Recogniser) -> Table:
    top = list(
        itertools.takewhile(
            lambda line: line.strip()[:1] in ("", "#"), first[:_LONG_ECSV].split("\n")
        )
    )
    if len(first) > _LONG_ECSV:  # its declaration is astropy's to read, and its rows are pandas'
        from astropy.table import Table as Theirs

        with _reading("ECSV file"):
            empty = Theirs.read(first.split("\n", len(top) + 1)[:-1], format="ascii.ecsv")
        stated = {name: units.from_astropy(1.0, empty[name].unit or "") for name in empty.colnames}
        scaled = {
            name: f"{size!r} {unit}" if size != 1 else unit for name, (size, unit) in stated.items()
        }
        if not re.search(r"\.mask\b|dex|mag\(", "\n".join(top)):
            return FreeText(itertools.chain([first], rest), recognises, declared_units=scaled)
    return _by_astropy("ECSV file", "ascii.ecsv", "".join([first, *rest]).split("\n"), len(top) + 1)


def _ipac_header(lines: list[str]) -> int:
    """How many lines it has. None, unless the rows keep between its bars as the format demands."""
    bars = [k for k, line in enumerate(lines) if line.startswith("|")]
    if (
        not bars
        or len(bars) > 4
        or any(line.strip()[:1] not in ("", "\\") for line in lines[: bars[0]])
    ):
        return 0
    edges = [k for k, mark in enumerate(lines[bars[0]]) if mark == "|"]
    rows = [line for line in lines[bars[-1] + 1 :] if line.strip()]
    kept = all(
        not row[edges[-1] :].strip() and all(row[k : k + 1] in " " for k in edges) for row in rows
    )
    return bars[-1] + 1 if rows and kept else 0


def _workbook(data: io.BytesIO, recognises: Recogniser) -> Table:
    """A sheet is typed as freely as text is, so it is read as text."""
    import pandas

    with _reading("Excel workbook"):
        sheets = pandas.read_excel(
            data, None, header=None, dtype=object, na_filter=False, engine="openpyxl"
        )
    tables: list[Table] = []
    for sheet in sheets.values():
        text = io.StringIO()
        cells = (
            [" ".join(str(c).split()) if c == c else "#N/A" for c in row]
            for row in sheet.to_numpy()
        )
        csv.writer(text, lineterminator="\n").writerows(cells)
        try:
            tables.append(FreeText([text.getvalue()], recognises))
        except InputError:
            if len(sheets) == 1 or any(recognises(str(cell)) for cell in sheet.to_numpy().flat):
                raise
    return _only_one(tables, recognises, "sheets")


def _only_one(tables: list[Table], recognises: Recogniser, parts: str) -> Table:
    known = [table for table in tables if any(map(recognises, table.names))]
    if len(known) > 1:
        raise InputError(f"{len(known)} of its {parts} could be meant: save that one by itself")
    if not tables:
        raise InputError("there is no table in it")
    return (known or tables)[0]
