"""From a file to a `Table`."""

from __future__ import annotations

import itertools
from typing import Any

from tidalmpi.tables import declared
from tidalmpi.tables.free_text import FreeText
from tidalmpi.tables.headers import Recogniser
from tidalmpi.tables.table import Table
from tidalmpi.tables.text import blocks_of


def read_table(file: Any, recognises: Recogniser) -> Table:
    """By its declaration if it has one. `file` must stay open while the rows are read."""
    if table := declared.from_bytes(file, recognises):
        return table
    blocks = blocks_of(file)
    first = next(blocks, "")
    table = declared.from_text(first, blocks, recognises)
    return table or FreeText(itertools.chain([first], blocks), recognises)
