"""The text formats of astronomical catalogues: CDS and MRT, IPAC, and VizieR's own export."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Sequence

from tidalmpi.common.errors import InputError
from tidalmpi.tables.declared import Declared, Field, reading
from tidalmpi.tables.headers import Recogniser
from tidalmpi.tables.table import Table

CDS_MARK = re.compile(r"(?im)^\s*Byte-by-byte Description")

Body = list[tuple[int, str]]  # rows, each with its line's number


def read_cds(lines: list[str], recognises: Recogniser) -> Table:
    from astropy.io.ascii import Cds

    start = 1 + max(
        (k for k, line in enumerate(lines) if line.startswith(("-----", "====="))), default=0
    )
    lines = ["" if line.startswith("(End)") else line for line in lines]
    if not any(map(str.strip, lines[start:])):
        raise InputError("it describes a CDS table but has no rows: put them after it, in one file")
    if len(marks := [k for k, line in enumerate(lines, 1) if CDS_MARK.match(line)]) > 1:
        raise InputError(f"line {marks[1]} describes a second table: give each a file of its own")
    with reading("CDS or MRT table"):
        header = Cds().header
        header.get_cols([line for line in lines if line.strip()])
    body, taken = _body(lines, start), {k for c in header.cols for k in range(c.start, c.end)}
    fields = []
    for column in header.cols:
        null = getattr(column, "null", "")
        spare = [k for k in (column.start - 1, column.end) if k >= 0 and k not in taken]
        fields.append(
            Field(
                name=column.name,
                cells=functools.partial(_cut, body, column.name, column.start, column.end, spare),
                unit=_cds_unit(lines[marks[0] : start], column.name),
                nulls=("-", "--", "---", "----") if null == "---" else (null,),
                is_text=column.raw_type.startswith("A"),
            )
        )
    return _declared(fields, body, lines, start, recognises)


def _cds_unit(description: Sequence[str], name: str) -> str:
    """As it is written. In this format [-] is plainly the logarithm of a pure number."""
    pattern = re.compile(rf"[\s\d-]+[A-Z][\d.]+\s+(\S+)\s+{re.escape(name)}(\s|$)", re.I)
    unit = next((found[1] for line in description if (found := pattern.match(line))), "")
    return "dex" if re.fullmatch(r"\[-+\]", unit) else unit


def ipac_header(lines: list[str]) -> int:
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


def read_ipac(lines: list[str], start: int, recognises: Recogniser) -> Table:
    """Its header has lines of names, types, units and nulls, of which only the first is needed."""
    header = [*(line for line in lines[:start] if line.startswith("|")), "", "", ""][:4]
    edges = [k for k, mark in enumerate(header[0]) if mark == "|"]
    body, fields = _body(lines, start), []
    for left, right in itertools.pairwise(edges):
        name, kind, unit, null = (line[left + 1 : right].strip() for line in header)
        name, kind = name.strip("-"), kind.strip("-")
        cells = functools.partial(_cut, body, name, left + 1, right, (left, right))
        fields.append(Field(name, cells, unit, (null,), is_text=kind[:1] in ("c", "")))
    return _declared(fields, body, lines, start, recognises)


def vizier_header(lines: list[str]) -> int:
    """How many lines it has, if it ends in names, units and a rule as VizieR's does."""
    content = [k for k, line in enumerate(lines) if line.strip("\n ") and line[0] != "#"][:3]
    if len(content) < 3 or not re.fullmatch(r"-+([\t;|]-+)+", lines[content[2]]):
        return 0
    if any(re.match(r"#(RESOURCE=|Column\s)|#.*VizieR", line) for line in lines[: content[0]]):
        return content[2] + 1 if content[2] - content[0] == 2 else 0
    stated = [unit for unit in map(str.strip, re.split(r"[\t;|]", lines[content[1]])) if unit]
    if len({unit.startswith("[") for unit in stated}) > 1:
        raise InputError(
            f"line {content[1] + 1}: only some units have brackets, by which VizieR means a "
            "logarithm: write log(unit) if so, and otherwise leave the brackets out"
        )
    return 0


def read_vizier(lines: list[str], start: int, recognises: Recogniser) -> Table:
    delimiter, body = lines[start - 1].strip("-")[0], _body(lines, start)
    names, stated = (line.split(delimiter) for line in lines[start - 3 : start - 1])
    rows = [line.split(delimiter) for _, line in body]
    for (number, line), row in zip([(start - 1, ""), *body], [stated, *rows], strict=True):
        if line == lines[start - 3] or re.fullmatch(r"-+([\t;|]-+)+", line):
            raise InputError(f"line {number} begins a second table: give each a file of its own")
        if len(row) != len(names):
            raise InputError(f"line {number} has {len(row)} values, not {len(names)}")
    columns = [[row[k] for row in rows] for k in range(len(names))]
    fields = [
        Field(name.strip(), functools.partial(columns.__getitem__, k), stated[k].strip())
        for k, name in enumerate(names)
    ]
    return _declared(fields, body, lines, start, recognises, line=start - 2)


def _body(lines: list[str], start: int) -> Body:
    numbered = enumerate(lines[start:], start + 1)
    return [(number, line) for number, line in numbered if line.strip()[:1] not in ("", "#")]


def _cut(body: Body, name: str, start: int, end: int, spare: Sequence[int]) -> list[str]:
    """A column of fixed width. The `spare` places beside it belong to no column."""
    for number, line in body:
        if any(line[k : k + 1].strip(" |") for k in spare):
            raise InputError(f"line {number}: {name} runs past its bytes, {start + 1} to {end}")
    return [line[start:end] for _, line in body]


def _declared(
    fields: list[Field],
    body: Body,
    lines: list[str],
    start: int,
    recognises: Recogniser,
    line: int = 0,
) -> Table:
    table = Declared(fields, recognises, len(body), [number for number, _ in body], line or start)
    table.commented_out = sum(bool(re.match(r"\s*#.*\d", row)) for row in lines[start:])
    return table
