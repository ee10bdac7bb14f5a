"""The top of a table as people save it: which line has the names, and what parts the cells."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from tidalmpi.common.errors import InputError
from tidalmpi.tables import units
from tidalmpi.tables.text import RUN_TOGETHER

COMMENT_MARKS = "#!%\\"
FILLER = ' \t,;|"`-=+:\x0c\x1a'  # a line of only these is a rule, or a spreadsheet's empty row

_DELIMITERS = (";", "|", "\t", ",")
_NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|\.\d+)([ed]?[-+]?\d+)?:?|[-+]?(nan|inf)", re.IGNORECASE)
_WORD = re.compile(r"""(?:"[^"]*"|'[^']*'|[^\s"'])(?:\s*\([^)]*\)|\s*\[[^\]]*\]|\S)*""")
_WITH_UNIT = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]")
_TYPES = re.compile(r"(?:[|\s]+(?:d(?:ouble)?|f(?:loat)?|r(?:eal)?|i(?:nt)?|l(?:ong)?|c(?:har)?))+")

Recogniser = Callable[[str], bool]


class Header(NamedTuple):
    line: int
    names: list[str]
    units: list[str]  # empty where the file gives none
    delimiter: str | None  # of the rows. None is any run of blanks
    first_row: int  # the place, among the lines, from which all is data


def is_content(line: str) -> bool:
    return bool(line.strip(FILLER)) and line.lstrip(' \t"')[0] not in COMMENT_MARKS


def split(line: str, delimiter: str | None) -> list[str]:
    """A line's cells, less any comment at its end."""
    quoted = '"' in line or (delimiter is None and "'" in line)
    if not quoted and ("#" in line or "!" in line):
        line = re.split(r"\s[#!]", line, maxsplit=1)[0]
    if delimiter is None:
        words = _WORD.findall(line) if quoted else RUN_TOGETHER.sub(r"\1 ", line).split()
        return [word.strip("\"'") for word in words] if quoted else words
    if delimiter == "|":
        line = line.strip().removeprefix("|").removesuffix("|")
    if quoted:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def find_header(lines: list[str], recognises: Recogniser) -> Header:
    """Of the lines above the numbers, that which fits the rows and has most known names."""
    numeric = [k for k, line in enumerate(lines[:2000]) if is_content(line) and _has_numbers(line)]
    options = []
    for place, line in enumerate(lines[: numeric[min(20, len(numeric) - 1)] if numeric else 2000]):
        if line.strip(FILLER + COMMENT_MARKS) and place not in numeric:
            rows = [lines[k] for k in numeric if k > place][:8]
            fits, names, delimiter = _best_split(line, rows, recognises)
            known = sum(map(recognises, names))
            rank = (bool(known), bool(rows), fits, known, is_content(line), place)
            options.append((rank, names, delimiter))
    if not options and not numeric:
        raise InputError("there is no data in it")
    if not options or not (max(options)[0][0] or options[0][0][-1] < min(numeric, default=2000)):
        raise InputError("its columns have no names: add a first line that names them")
    (*_, place), names, delimiter = max(options)
    below, first_row = _unit_row(lines, place, names, delimiter)
    described = _ecsv_units(lines[:place])
    pairs = [_name_and_unit(name) for name in names]
    found = []
    for name, (_, inline), in_row in zip(names, pairs, below, strict=True):
        given = [u for u in (inline, in_row, described.get(name, "")) if _says_something(u)]
        if len(set(map(units.plain, given))) > 1:
            raise InputError(f"line {place + 1}: {name} has two units, {given[0]} and {given[1]}")
        found.append(given[0] if given else "")
    return Header(place + 1, [name for name, _ in pairs], found, delimiter, first_row)


def _has_numbers(line: str) -> bool:
    words = [word for word in re.split(r"""[\s;|,"']+""", line) if word]
    return 3 * sum(bool(_NUMBER.fullmatch(word)) for word in words) >= len(words) > 0


def _says_something(unit: str) -> bool:
    return units.plain(unit) not in units.NONE


def _uncommented(line: str) -> str:
    return line if is_content(line) else re.sub(r"^\s*[#!%\\]+ *", "", line)


def _best_split(
    line: str, rows: list[str], recognises: Recogniser
) -> tuple[bool, list[str], str | None]:
    """Whether names and rows can be split into as many cells, and how."""
    readings = [[name.strip() for name in names] for names in _readings(line, recognises)]
    present = [d for d in _DELIMITERS if any(d in row for row in rows)]
    delimiters = [*(d for d in present if d in line), None, *(d for d in present if d not in line)]
    for unnamed in (0, 1):
        for delimiter in delimiters if rows else ():
            cells = [split(row, delimiter) for row in rows]
            counts = (len(c) - (not c[-1].strip() and str(delimiter) not in line) for c in cells)
            width = Counter(counts if delimiter else map(len, cells)).most_common(1)[0][0]
            for names in readings:
                if len(names) + unnamed == width and (not unnamed or _is_index(cells)):
                    return True, [""] * unnamed + names, delimiter
    return False, readings[0], delimiters[0]


def _is_index(rows: list[list[str]]) -> bool:
    """R, pandas' printed tables and MESA's models leave a column of row numbers unnamed."""
    numbers = [int(row[0]) for row in rows if row[0].isdecimal()]
    return len(numbers) == len(rows) > 1 and numbers == list(range(numbers[0], numbers[-1] + 1))


def _readings(line: str, recognises: Recogniser) -> Iterator[list[str]]:
    line = _uncommented(line)
    if re.fullmatch(r"(\s*\[[^\]]*\])+\s*", line):  # Phantom's
        yield re.findall(r"\[\s*(?:\d+\s+)?([^\]]*)\]", line)
    for delimiter in _DELIMITERS:
        if delimiter in line:
            yield (names := split(line, delimiter))
            if not names[-1].strip():
                yield names[:-1]
    line = re.split(r"\s[#!]", line, maxsplit=1)[0].strip()
    words = [word.strip("\"'") for word in _WORD.findall(line)]
    yield words
    yield re.split(r"\s{2,}|\t", line)
    joined: list[str] = []
    while words:
        size = next((n for n in (4, 3, 2) if recognises(" ".join(words[:n]))), 1)
        joined, words = [*joined, " ".join(words[:size])], words[size:]
    yield joined


def _name_and_unit(text: str) -> tuple[str, str]:
    match = _WITH_UNIT.fullmatch(text)
    if not match or units.plain(match[1]) in ("log", "log10", "lg", "ln"):
        return text, ""
    return match[1], match[2].strip()


def _unit_row(
    lines: list[str], place: int, names: list[str], delimiter: str | None
) -> tuple[list[str], int]:
    """The units under the names, and where the rows start."""
    found, start = [""] * len(names), place + 1
    for number, line in enumerate(lines[start : start + 5], start + 1):
        if not line.strip(FILLER + COMMENT_MARKS):
            continue
        text = _uncommented(line)
        own = next((d for d in (delimiter, *_DELIMITERS) if d and d in text), None)
        cells = [cell.strip() for cell in split(text, own)]
        if own is None and len(spaced := re.split(r"\s{2,}", text.strip())) == len(names):
            cells = spaced
        said = [cell.strip("[]()") for cell in cells if _says_something(cell)]
        if any(_NUMBER.fullmatch(cell) for cell in said) and is_content(line):
            break
        prose = not is_content(line) and len(cells) != len(names) and len(said) > 2 * len(names)
        if own == "|" and (not said or _TYPES.fullmatch(line.rstrip("| "))):  # IPAC's
            start = number
        elif any(map(units.is_unit, said)) and not prose:
            aligned = cells if len(cells) == len(names) else _aligned(lines[place], names, line)
            if aligned is None:
                raise InputError(f"line {number}: its units cannot be matched to the columns")
            found, start = [cell.strip("[]()") for cell in aligned], number
        elif is_content(line):
            if said and len(cells) == len(names) and not any(re.search(r"\d", c) for c in said):
                found, start = [cell.strip("[]()") for cell in cells], number  # unknown units
            break
    return found, start


def _aligned(header: str, names: list[str], line: str) -> list[str] | None:
    """Units that stand under their names, in a row that has gaps."""
    spans, end = [], 0
    for name in names:
        start = header.find(name, end)
        spans.append((start, end := start + len(name)))
    found = [""] * len(names)
    for unit in re.finditer(r"[^\s#!%]+(?: \S+)*", line):
        above = [k for k, (a, b) in enumerate(spans) if a < unit.end() and unit.start() < b]
        if len(above) == 1:
            found[above[0]] = unit[0]
        elif _says_something(unit[0]):
            return None
    return found


def _ecsv_units(lines: list[str]) -> dict[str, str]:
    """From the header of astropy's format (APE 6), which lists each column's name and unit."""
    text = "\n".join(line[2:] for line in lines if line.startswith("#"))
    block = re.search(r"^datatype:\n((?:[- ].*\n?)*)", text, re.MULTILINE)
    found = {}
    for entry in re.split(r"(?m)^ {0,2}- ", block[1]) if block and "%ECSV" in text.upper() else ():
        name, unit = (
            re.search(rf"""(?:^|[{{,\n])\s*{key}: *('[^']*'|"[^"]*"|[^,}}\n]*)""", entry)
            for key in ("name", "unit")
        )
        if name and unit:
            found[name[1].strip("'\" ")] = unit[1].strip("'\" ")
    return found
