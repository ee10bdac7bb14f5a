"""VOTables. Only rows that lie in the file itself are read."""

from __future__ import annotations

import functools
import io
import re
from typing import Any
from xml.etree import ElementTree

from tidalmpi.common.errors import InputError
from tidalmpi.tables.declared import Declared, Field, only_one, reading
from tidalmpi.tables.headers import Recogniser
from tidalmpi.tables.table import Table


def read_votable(text: str, recognises: Recogniser) -> Table:
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)  # it is decoded already
    with reading("VOTable"):
        root = ElementTree.fromstring(text)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].upper()
        if element.tag == "STREAM" and any(name.endswith("href") for name in element.attrib):
            raise InputError(
                "its rows lie elsewhere (STREAM href), and reading a table never opens another "
                "file or the network: save it with its rows inside"
            )
    tables = [
        _table(element, number, text, recognises)
        for number, element in enumerate(root.iter("TABLE"))
    ]
    return only_one(tables, recognises, "tables")


def _table(element: Any, number: int, text: str, recognises: Recogniser) -> Table:
    """Cells in text are taken as text, since astropy masks whatever it cannot read."""
    declarations = element.findall("FIELD")
    if element.find("DATA//STREAM") is None:
        rows = [[_text_of(cell) for cell in row] for row in element.iter("TR")]
        for place, row in enumerate(rows, 1):
            if len(row) != len(declarations):
                raise InputError(f"row {place} has {len(row)} cells, not {len(declarations)}")
        count, columns = len(rows), [[row[k] for row in rows] for k in range(len(declarations))]
    else:
        from astropy.io import votable

        with reading("VOTable"):
            source = io.BytesIO(f'<?xml version="1.0"?>{text}'.encode())
            array = list(votable.parse(source, verify="ignore").iter_tables())[number].array
        count, columns = len(array), [array[name] for name in array.dtype.names]
    fields = [
        Field(
            name=field.get("name") or field.get("ID", ""),
            cells=functools.partial(columns.__getitem__, k),
            unit=field.get("unit", ""),
            nulls=("NaN", *(v.get("null") for v in field.findall("VALUES") if v.get("null"))),
            is_text=field.get("datatype", "").lower().endswith("char"),
        )
        for k, field in enumerate(declarations)
    ]
    return Declared(fields, recognises, count)


def _text_of(cell: Any) -> str:
    return "".join(cell.itertext())
