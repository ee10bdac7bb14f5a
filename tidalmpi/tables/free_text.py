"""A table as people type it or spreadsheets save it. It is read a block of lines at a time.

Every line is accounted for, as a title, a header, a row, a row of units, a blank or a comment.
"""

from __future__ import annotations

import io
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from tidalmpi.common.errors import InputError, counted
from tidalmpi.tables import headers, units
from tidalmpi.tables.headers import Recogniser
from tidalmpi.tables.lines import COMMENT_MARKS, FILLER, is_blank, is_comment, split, uncommented
from tidalmpi.tables.table import DECIMAL_COMMA, Rows, Table

_TOP = 2000  # lines, among which the header is
_LONG = 2**19  # characters, which repay the import of pandas
_MAY_BE_NO_ROW = re.compile(
    rf'\n(?![0-9])(?=[ \t"]*[{re.escape(COMMENT_MARKS)}]|[{re.escape(FILLER)}]*\n)'
)
_TOTAL = re.compile(r"(?i)\W*(?:(?:grand |sub-?)?totals?|sum|mean|average)\W*")


class FreeText(Table):
    """`blocks` are whole lines of text. `recognises` says whether a column's name is known."""

    def __init__(
        self,
        blocks: Iterable[str],
        recognises: Recogniser,
        first_line: int = 1,
        declared_units: Mapping[str, str] | None = None,
    ) -> None:
        self._blocks, self._recognises = iter(blocks), recognises
        top = next(self._blocks, "").split("\n", _TOP)
        header = self._header = headers.find_header(
            [""] * (first_line - 1) + top[:_TOP], recognises
        )
        declared = [(declared_units or {}).get(heading, "") for heading in header.headings]
        super().__init__(header.line, header.headings, recognises, header.unit_row, declared)
        if declared_units is not None:
            self._empty_cells = ("",)
        self._top = "\n".join(top[header.first_row - first_line + 1 :])
        self._lacks_units = 0  # the line of a repeated header that has yet to repeat its units
        self._sums: dict[int, tuple[float, int]] = {}  # and counts, of the rows so far

    def rows(self, numbers: Sequence[int], words: Sequence[int] = ()) -> Iterator[Rows]:
        first = self._header.first_row + 1
        for block in itertools.chain([self._top], self._blocks):
            text = block.removesuffix("\n")
            initials = _initials(text)
            places, first = first + np.arange(len(initials)), first + len(initials)
            if not initials.isdigit() or self._lacks_units:
                text, places = self._only_rows(text, places)
            if len(places):
                rows = (
                    self._all_at_once(text, places, numbers, words) if len(text) > _LONG else None
                )
                rows = rows or self._cell_by_cell(text.split("\n"), places, numbers, words)
                self._refuse_a_total(rows, numbers, text[text.rfind("\n") + 1 :], int(places[-1]))
                yield rows

    def _only_rows(self, text: str, places: np.ndarray) -> tuple[str, np.ndarray]:
        """Less the blanks, the comments, and the headers of lists that were joined."""
        names = [self.names[k].lower() for k in self._header.known]
        lower = text.lower()
        has_names = any(name in lower for name in names)
        if not (has_names or self._lacks_units or _MAY_BE_NO_ROW.search(f"\n{text}\n")):
            return text, places
        lines, kept = text.split("\n"), np.ones(len(places), bool)
        for k, line in enumerate(lines):
            if line[:1].isdigit() and not self._lacks_units:
                continue
            may_be_names = has_names and any(name in line.lower() for name in names)
            kept[k] = self._is_row(line, int(places[k]), may_be_names)
        return "\n".join(itertools.compress(lines, kept)), places[kept]

    def _is_row(self, line: str, number: int, may_be_names: bool) -> bool:
        header, comment = self._header, is_comment(line)
        if is_blank(line):
            return False
        if (comment or may_be_names) and (
            again := headers.headings_in(line, header, self._recognises)
        ):
            if list(map(units.plain, again)) != list(map(units.plain, header.headings)):
                raise InputError(
                    f"line {number} names other columns or units than line {header.line}: "
                    "lists can be joined only if their headers are the same"
                )
            self._lacks_units = number if any(header.unit_row) else 0
            return False
        if (comment or self._lacks_units) and (found := headers.units_in(line, header)):
            stated = (units.plain(found[k]) for k in header.known if units.says_something(found[k]))
            if list(stated) != [units.plain(self.units[k]) for k in header.known if self.units[k]]:
                raise InputError(f"line {number} has other units than the rows above it")
            self._lacks_units = 0
            return False
        if comment:
            self.commented_out += header.is_row(uncommented(line))
        elif self._lacks_units:
            raise InputError(
                f"line {self._lacks_units} repeats the names, but not the units under them"
            )
        return not comment

    def _refuse_a_total(self, rows: Rows, numbers: Sequence[int], last: str, line: int) -> None:
        """A last row that is labelled as the sum or the mean of the others, and is."""
        cells = split(last, self._header.delimiter, len(self.names))
        labelled = len(rows.lines) and rows.lines[-1] == line and any(map(_TOTAL.fullmatch, cells))
        for place in numbers:
            values, (total, count) = rows.values[place], self._sums.get(place, (0.0, 0))
            total, count = self._sums[place] = total + np.nansum(values), count + len(values)
            if labelled and count > 1 and values[-1]:
                is_mean = re.search("(?i)mean|average", last)
                others = (total - values[-1]) / (count - 1 if is_mean else 1)
                if np.isclose(values[-1], others, rtol=5e-3):
                    rows.faults.append(
                        (line, "is a total or a mean of the rows above it: remove it")
                    )
                    labelled = False

    def _all_at_once(
        self, text: str, places: np.ndarray, numbers: Sequence[int], words: Sequence[int]
    ) -> Rows | None:
        """With pandas' parser, which is enough where every row is whole and plain."""
        import pandas

        delimiter, width = self._header.delimiter, len(self.names)
        if delimiter != "," and "," in text:
            self._decimal_commas |= delimiter == ";" or bool(DECIMAL_COMMA.search(text))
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
        return Rows(places, values, {k: np.isnan(values[k]) for k in numbers if not gap}, [], {})

    def _cell_by_cell(
        self, lines: list[str], places: np.ndarray, numbers: Sequence[int], words: Sequence[int]
    ) -> Rows:
        width = len(self.names)
        cells = [split(line, self._header.delimiter, width) for line in lines]
        faults, whole = [], np.ones(len(cells), bool)
        for k in np.flatnonzero(np.fromiter(map(len, cells), int) != width).tolist():
            if (count := len(cells[k])) < width or "".join(cells[k][width:]).strip():
                cause = f"has {counted(count, 'value')}, not {width}"
                if lines[k].count('"') % 2:
                    cause += ": a quoted cell runs over the line's end"
                faults.append((int(places[k]), cause))
                whole[k] = False
        cells = list(itertools.compress(cells, whole))
        rows = Rows(places[whole], {}, {}, faults, {})
        for place in words:
            rows.values[place] = np.array([row[place] for row in cells], object)
        found = {place: [row[place] for row in cells] for place in numbers}
        # One column's decimal commas put another's 3.000 in doubt.
        for text in map("\n".join, found.values()):
            self._decimal_commas |= "," in text and bool(DECIMAL_COMMA.search(text))
        for place, column in found.items():
            self._convert(rows, place, column)
        return rows


def _initials(text: str) -> bytes:
    """The first byte of each line."""
    data = np.frombuffer(f"\n{text}\n".encode(), "u1")
    return data[np.flatnonzero(data[:-1] == ord("\n")) + 1].tobytes()
