"""The one reader of tables, for stars and for lists. It takes a block of lines at a time."""

from __future__ import annotations

import io
import itertools
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tidalmpi.tables.headers import (
    COMMENT_MARKS,
    FILLER,
    Recogniser,
    find_header,
    is_content,
    split,
)
from tidalmpi.tables.text import THOUSANDS, to_float

_TOP = 2000  # lines, among which the header is
_LONG = 2**19  # characters, which repay the import of pandas
_NOT_A_ROW = re.compile(
    rf'\n(?![0-9])(?:[ \t"]*[{re.escape(COMMENT_MARKS)}]|[{re.escape(FILLER)}]*\n)'
)
_EMPTY = ("", "-", "--", "---", "null", "NULL", "NA")
_DECIMAL_COMMA = re.compile(r"(?<![\d,.])(?:0,\d|\d+,(?:\d{1,2}|\d{4,})(?![\d,.])|\d+,\d+[eE])")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


class Rows(NamedTuple):
    """Some columns of neighbouring rows, by their places in the header."""

    lines: np.ndarray
    values: dict[int, np.ndarray]  # numbers, with NaN for an empty or faulty cell; or words
    empty: dict[int, np.ndarray]  # for columns of numbers, at least those that have empty cells
    faults: list[tuple[int, str]]  # each with its line. A row of the wrong width is left out


class Table:
    """`blocks` are whole lines of text. `recognises` says whether a column's name is known."""

    def __init__(self, blocks: Iterable[str], recognises: Recogniser, first_line: int = 1) -> None:
        self._blocks = iter(blocks)
        top = next(self._blocks, "").split("\n", _TOP)
        header = find_header([""] * (first_line - 1) + top[:_TOP], recognises)
        self.line, self.names, self.units, self._delimiter, self._skipped = header
        self._top = "\n".join(top[self._skipped - first_line + 1 :])
        self._decimal_commas = False

    def rows(self, numbers: Sequence[int], words: Sequence[int] = ()) -> Iterator[Rows]:
        """Read these columns, once. Nothing in the others is looked at."""
        first = self._skipped + 1
        for block in itertools.chain([self._top], self._blocks):
            text = block.removesuffix("\n")
            initials = _initials(text)
            places, first = first + np.arange(len(initials)), first + len(initials)
            if not initials.isdigit() and _NOT_A_ROW.search(f"\n{text}\n"):
                kept = list(map(is_content, lines := text.split("\n")))
                text, places = "\n".join(itertools.compress(lines, kept)), places[kept]
            if len(places):
                quick = len(text) > _LONG and self._all_at_once(text, places, numbers, words)
                yield quick or self._cell_by_cell(text.split("\n"), places, numbers, words)

    def _all_at_once(
        self, text: str, places: np.ndarray, numbers: Sequence[int], words: Sequence[int]
    ) -> Rows | None:
        """With pandas' parser, which is enough where every row is whole and plain."""
        import pandas

        delimiter, width = self._delimiter, len(self.names)
        if delimiter != "," and "," in text:
            self._decimal_commas |= delimiter == ";" or bool(_DECIMAL_COMMA.search(text))
        exactly = {"float_precision": "round_trip"} if pandas.__version__ < "3.1" else {}
        gap = "nan" if "n" in text and "nan" in text else ""
        try:
            with warnings.catch_warnings():  # of columns that are not all numbers
                warnings.simplefilter("ignore")
                found = pandas.read_csv(
                    io.BytesIO(text.encode()),
                    sep=delimiter or r"\s+",
                    decimal="," if self._decimal_commas and delimiter != "," else ".",
                    header=None,
                    dtype=dict.fromkeys(words, object),
                    keep_default_na=False,
                    na_values={place: [gap] for place in numbers},
                    **exactly,
                )
        except ValueError:
            return None
        if found.shape != (len(places), width) or "\0" in text:
            return None
        if any(found[place].dtype.kind not in "fi" for place in numbers):
            return None
        last = found[width - 1]  # pandas fills up a short row, and says nothing
        if (last.isna() | (last == "")).any() and (
            not delimiter or '"' in text or text.count(delimiter) != len(places) * (width - 1)
        ):
            return None
        values = {k: found[k].to_numpy(object if k in words else float) for k in (*numbers, *words)}
        return Rows(places, values, {k: np.isnan(values[k]) for k in numbers if not gap}, [])

    def _cell_by_cell(
        self, lines: list[str], places: np.ndarray, numbers: Sequence[int], words: Sequence[int]
    ) -> Rows:
        width, cells = len(self.names), [split(line, self._delimiter) for line in lines]
        faults, whole = [], np.ones(len(cells), bool)
        for k in np.flatnonzero(np.fromiter(map(len, cells), int) != width).tolist():
            if (count := len(cells[k])) < width or "".join(cells[k][width:]).strip():
                faults.append((int(places[k]), f"has {count} values, not {width}"))
                whole[k] = False
        cells = list(itertools.compress(cells, whole))
        rows = Rows(places[whole], {}, {}, faults)
        for place in words:
            rows.values[place] = np.array([row[place] for row in cells], object)
        for place in numbers:
            self._convert(rows, place, [row[place] for row in cells])
        return rows

    def _convert(self, rows: Rows, place: int, cells: list[str]) -> None:
        text = "\n".join(cells)
        self._decimal_commas |= "," in text and bool(_DECIMAL_COMMA.search(text))
        if self._decimal_commas and "." not in text:
            plain = text.replace(",", ".").split("\n") if cells else []
        else:
            plain = ["?"] if self._decimal_commas else cells
        try:
            rows.values[place] = np.array([float(cell) if cell else math.nan for cell in plain])
            if "" in cells:
                rows.empty[place] = np.array([not cell for cell in cells])
            return
        except ValueError:
            values = rows.values[place] = np.full(len(cells), math.nan)
        rows.empty[place] = np.array([cell.strip() in _EMPTY for cell in cells], bool)
        for k in np.flatnonzero(~rows.empty[place]).tolist():
            try:
                values[k] = self._number(cell := cells[k].strip())
            except ValueError as error:
                cause = error.args[0] if isinstance(error, _TwoReadings) else "is not a number"
                rows.faults.append(
                    (int(rows.lines[k]), f"{self.names[place]}: {cell[:40]!r} {cause}")
                )

    def _number(self, cell: str) -> float:
        if (doubt := _EITHER_WAY.fullmatch(cell)) and (doubt[1] == ".") == self._decimal_commas:
            raise _TwoReadings(f"could be read in two ways: does the {doubt[1]!r} mark thousands?")
        if not doubt and THOUSANDS.fullmatch(cell):
            return float(cell.replace(",", ""))
        top, slash, bottom = cell.replace(",", ".").partition("/")  # γ is often 5/3
        return to_float(top) / (to_float(bottom) or math.nan) if slash else to_float(top)


def _initials(text: str) -> bytes:
    """The first byte of each line."""
    data = np.frombuffer(f"\n{text}\n".encode(), "u1")
    return data[np.flatnonzero(data[:-1] == ord("\n")) + 1].tobytes()


class _TwoReadings(ValueError):
    pass
