"""ECSV: CSV under a header of types and units (astropy's APE 6)."""

from __future__ import annotations

import csv
import functools
import itertools
import re
from collections.abc import Iterator

from tidalmpi.common.errors import InputError
from tidalmpi.tables.declared import Declared, Field, reading, understood
from tidalmpi.tables.free_text import FreeText
from tidalmpi.tables.headers import Recogniser
from tidalmpi.tables.table import Table

_LONG = 2**20  # characters, from which the rows are read in blocks, as free text's are


def read_ecsv(first: str, rest: Iterator[str], recognises: Recogniser) -> Table:
    from astropy.table.meta import get_header_from_yaml

    top = list(itertools.takewhile(lambda line: line.strip()[:1] in ("", "#"), first.split("\n")))
    with reading("ECSV file"):
        header = get_header_from_yaml([re.sub(r"^\s*# ?", "", line) for line in top if line])
        columns = {column["name"]: column for column in header["datatype"]}
    stated = {name: str(column.get("unit") or "") for name, column in columns.items()}
    if len(first) > _LONG and (scaled := _as_multiples(stated, recognises)) is not None:
        return FreeText(itertools.chain([first], rest), recognises, declared_units=scaled)

    lines = "".join([first, *rest]).split("\n")
    body = [(k, line) for k, line in enumerate(lines, 1) if line.strip()[:1] not in ("", "#")]
    reader = csv.reader(
        (f"{line.strip()}\n" for _, line in body),
        delimiter=header.get("delimiter", " "),
        skipinitialspace=True,
    )
    with reading("ECSV file"):
        (line, names), *rows = [(body[reader.line_num - 1][0], row) for row in reader]
    if list(map(str.strip, names)) != list(columns):
        raise InputError(f"line {line}: these are not the names that its header declares")
    for number, row in rows:
        if len(row) != len(columns):
            raise InputError(f"line {number} has {len(row)} values, not {len(columns)}")
    cells = {name: [row[k] for _, row in rows] for k, name in enumerate(columns)}
    fields = [
        Field(
            name=name,
            cells=functools.partial(_unmasked, cells, name),
            unit=stated[name],
            is_text=column["datatype"] == "string",
        )
        for name, column in columns.items()
        if not name.endswith(".mask")
    ]
    table = Declared(fields, recognises, len(rows), [number for number, _ in rows], line)
    table.commented_out = sum(bool(re.match(r"\s*#.*\d", row)) for row in lines[line:])
    return table


def _unmasked(cells: dict[str, list[str]], name: str) -> list[str]:
    """astropy may store a column's mask as another column."""
    masks = cells.get(f"{name}.mask", itertools.repeat(""))
    return ["" if mask == "True" else cell for cell, mask in zip(cells[name], masks, strict=False)]


def _as_multiples(stated: dict[str, str], recognises: Recogniser) -> dict[str, str] | None:
    """The used columns' units as free text spells them, unless one needs more than a factor."""
    scaled = {}
    for name in filter(recognises, stated):
        unit, convert = understood(stated[name])
        size = float(convert(1.0))
        if f"{name}.mask" in stated or convert(0.0) != 0 or (size != 1 and not unit):
            return None
        scaled[name] = unit if size == 1 else f"{size!r} {unit}"
    return scaled
