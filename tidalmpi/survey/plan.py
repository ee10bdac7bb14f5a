"""What a master asks of either kind of survey."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from tidalmpi.survey.changes import Growth
from tidalmpi.survey.survey import Survey


class Plan(Protocol):
    """Decides which encounters to run. A task is a row with only its inputs filled in."""

    tables: dict[str, tuple[np.dtype, int]]  # the record and length of each table to be stored
    expected: int  # encounters in all, which for a search is an estimate

    def __init__(self, survey: Survey) -> None: ...

    def start(self, known: Iterator[np.ndarray], workers: int) -> None:
        """Begin from blocks of rows that are finished, or (WAITING) being resumed."""

    def ready(self) -> int:
        """How many tasks could be taken now."""

    def take(self, count: int) -> np.ndarray:
        """Up to `count` tasks."""

    def record(self, rows: np.ndarray) -> None:
        """Learn of finished rows."""

    def conclusions(self) -> Iterator[tuple[str, int, np.ndarray]]:
        """New rows for the other tables: its name, the first place, and the rows."""

    def left(self) -> int:
        """About how many encounters are not finished."""

    def moved(self, growth: Growth, old_indices: np.ndarray) -> np.ndarray:
        """The places in this survey of the rows of the one that it extends."""
