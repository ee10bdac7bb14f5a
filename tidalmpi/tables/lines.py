"""What each line of free text is, and how it parts into cells."""

from __future__ import annotations

import csv
import re

from tidalmpi.tables.text import RUN_TOGETHER

COMMENT_MARKS = "#!%\\"
FILLER = ' \t,;|"`-=+:\x0c\x1a'  # a line of only these is a rule, or a spreadsheet's empty row
DELIMITERS = (";", "|", "\t", ",")
NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|\.\d+)([ed]?[-+]?\d+)?:?|[-+]?(nan|inf)", re.IGNORECASE)
WORD = re.compile(r"""(?:"[^"]*"|'[^']*'|[^\s"'])(?:\s*\([^)]*\)|\s*\[[^\]]*\]|\S)*""")

# What a spreadsheet puts in a cell whose formula fails, in any language: #N/A, #REF!, #NAME?
_FAILED_CELL = r"#(?:(?i:N/[ADB]|NV|N\.A\.)\b|¡?[A-ZÄÖÜ/0]{3,9}[!?])"
_COMMENT = re.compile(rf"[ \t]*(?!{_FAILED_CELL})[{re.escape(COMMENT_MARKS)}]")
_SAVED_COMMENT = re.compile(r'[ \t]*"[#!%](?:[^"]|"")*"[ \t,;]*')  # a spreadsheet quotes a long one
_LATE_COMMENT = re.compile(rf"\s(?!{_FAILED_CELL})[#!]")


def is_blank(line: str) -> bool:
    return not line.strip(FILLER)


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line) or _SAVED_COMMENT.fullmatch(line))


def is_content(line: str) -> bool:
    return not is_blank(line) and not is_comment(line)


def uncommented(line: str) -> str:
    return re.sub(r"^\s*[#!%\\]+ *", "", line) if _COMMENT.match(line) else line


def split(line: str, delimiter: str | None, width: int | None = None) -> list[str]:
    """A line's cells. A comment may follow them, but only once all `width` are there."""
    if "#" in line or "!" in line:
        for mark in _LATE_COMMENT.finditer(line):
            before = line[: mark.start()]
            if before.count('"') % 2 == 0:
                cells = _cells(before, delimiter)
                if width is None or (len(cells) >= width and cells[width - 1 :][0].strip()):
                    return cells
    return _cells(line, delimiter)


def _cells(line: str, delimiter: str | None) -> list[str]:
    quoted = '"' in line or (delimiter is None and "'" in line)
    if delimiter is None:
        words = WORD.findall(line) if quoted else RUN_TOGETHER.sub(r"\1 ", line).split()
        return [word.strip("\"'") for word in words] if quoted else words
    if delimiter == "|":
        line = line.strip().removeprefix("|").removesuffix("|")
    if quoted:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)
