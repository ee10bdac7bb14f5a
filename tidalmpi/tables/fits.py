"""FITS tables, binary and ASCII (the FITS standard 4.0, sections 7.2 and 7.3)."""

from __future__ import annotations

import functools
import io
import re
from typing import Any

import numpy as np

from tidalmpi.common.errors import InputError
from tidalmpi.tables.declared import Declared, Field, only_one, reading
from tidalmpi.tables.headers import Recogniser
from tidalmpi.tables.table import Table


def read_fits(data: bytes, recognises: Recogniser) -> Table:
    from astropy.io import fits

    tables = []
    with reading("FITS file"):
        for part in fits.open(io.BytesIO(data)):
            if isinstance(part, fits.BinTableHDU | fits.TableHDU):
                # As stored, since a null is declared before any scaling.
                stored, is_ascii = part.data.view(np.ndarray), isinstance(part, fits.TableHDU)
                fields = [
                    _field(column, stored[name], is_ascii)
                    for column, name in zip(part.columns, stored.dtype.names, strict=True)
                ]
                tables.append(Declared(fields, recognises, len(stored)))
    return only_one(tables, recognises, "tables")


def _field(column: Any, stored: np.ndarray, is_ascii: bool) -> Field:
    nulls: tuple[str, ...] = () if column.null in (None, "") else (str(column.null).strip(),)
    return Field(
        name=column.name,
        cells=functools.partial(_cells, column.name, str(column.format), stored, is_ascii),
        unit=column.unit or "",
        nulls=nulls if stored.dtype.kind != "f" else ("nan",),
        is_text="A" in str(column.format),
        scale=float(column.bscale or 1),
        zero=float(column.bzero or 0),
    )


def _cells(name: str, form: str, stored: np.ndarray, is_ascii: bool) -> Any:
    if not is_ascii and (code := re.match(r"\d*([PQLXCM])", form)):
        what = "several values in each cell" if code[1] in "PQ" else "neither real numbers nor text"
        raise InputError(f"{name} has {what} (its format is {form}): give each row one value")
    if stored.dtype.kind != "S" or stored.ndim > 1:
        return stored
    cells = [cell.decode(errors="replace") for cell in stored.tolist()]
    if is_ascii and (decimals := re.fullmatch(r"[FED]\d+\.([1-9]\d*)", form)):
        for row, cell in enumerate(cells, 1):
            if re.fullmatch(r"\s*[-+]?0*[1-9]\d*\s*", cell):
                raise InputError(
                    f"row {row}: {name} is {cell.strip()}, with no point. Its format, {form}, "
                    f"may imply {decimals[1]} decimals: write the point"
                )
    return cells
