"""The one reader of tables, for stars and for lists. It takes a block of lines at a time."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tidalmpi.common.headers import Recogniser, find_header, is_content, split
from tidalmpi.common.text import THOUSANDS, to_float

_EMPTY = ("", "-", "--", "---", "null", "NULL", "NA")
_DECIMAL_COMMA = re.compile(r"(?<![\d,.])(?:0,\d|\d+,(?:\d{1,2}|\d{4,})(?![\d,.])|\d+,\d+[eE])")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


class Rows(NamedTuple):
    """Some columns of neighbouring rows, by their places in the header."""

    lines: np.ndarray
    values: dict[int, np.ndarray]  # numbers, with NaN for an empty or faulty cell; or words
    empty: dict[int, np.ndarray]  # only for columns of numbers that have empty cells
    faults: list[tuple[int, str]]  # each with its line. A row of the wrong width is left out


class Table:
    """`blocks` are whole lines of text. `recognises` says whether a column's name is known."""

    def __init__(self, blocks: Iterable[str], recognises: Recogniser, first_line: int = 1) -> None:
        self._blocks = iter(blocks)
        self._top = next(self._blocks, "").removesuffix("\n").split("\n")
        header = find_header([""] * (first_line - 1) + self._top, recognises)
        self.line, self.names, self.units, self._delimiter, self._skipped = header
        del self._top[: self._skipped - first_line + 1]
        self._decimal_commas = False

    def rows(self, numbers: Sequence[int], words: Sequence[int] = ()) -> Iterator[Rows]:
        """Read these columns, once. Nothing in the others is looked at."""
        first = self._skipped + 1
        later = (block.removesuffix("\n").split("\n") for block in self._blocks)
        for lines in itertools.chain([self._top], later):
            kept = [k for k, line in enumerate(lines) if line[:1].isdigit() or is_content(line)]
            places, first = first + np.array(kept, int), first + len(lines)
            if kept:
                lines = lines if len(kept) == len(lines) else [lines[k] for k in kept]
                quick = self._all_at_once(lines, numbers, words)
                yield (
                    Rows(places, quick, {}, [])
                    if quick
                    else self._cell_by_cell(lines, places, numbers, words)
                )

    def _all_at_once(
        self, lines: list[str], numbers: Sequence[int], words: Sequence[int]
    ) -> dict[int, np.ndarray] | None:
        """With numpy's parser, which is enough where every row is whole and plain."""
        if self._delimiter != ",":
            if "," in (text := "\n".join(lines)):
                self._decimal_commas |= self._delimiter == ";" or bool(_DECIMAL_COMMA.search(text))
            if self._decimal_commas:
                if "." in text:
                    return None
                lines = text.replace(",", ".").split("\n")
        kinds = dict.fromkeys(numbers, "f8") | dict.fromkeys(words, "O")
        record = [(str(place), kinds.get(place, "U1")) for place in range(len(self.names))]
        try:
            found = np.loadtxt(
                lines, record, comments=None, delimiter=self._delimiter, quotechar='"', ndmin=1
            )
        except ValueError:
            return None
        return {k: found[str(k)].copy() for k in kinds} if len(found) == len(lines) else None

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


class _TwoReadings(ValueError):
    pass
