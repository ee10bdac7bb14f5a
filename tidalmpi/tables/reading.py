"""From a file to a `Table`."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tidalmpi.common.errors import counted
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


def account_of(path: Path, table: Table, count: int, ignored: Sequence[str]) -> list[str]:
    """For the log, once its rows are read."""
    remarks = [f"{path}: {counted(count, 'row')} read, and {table.commented_out:,} commented out"]
    return [*remarks, f"{path}: ignoring the columns {', '.join(ignored)}"] if ignored else remarks
