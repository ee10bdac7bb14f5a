"""How many encounters ended in each way."""

from __future__ import annotations

import numpy as np

from tidalmpi.common.columns import Caution, Status, as_word


class Tally:
    def __init__(self) -> None:
        self._counts = {name: np.zeros(256, int) for name in ("status", "caution", "reason")}
        self.cpu_seconds = 0.0

    def add(self, rows: np.ndarray) -> None:
        for name, counts in self._counts.items():
            counts += np.bincount(rows[name], minlength=256)
        self.cpu_seconds += float(rows["cpu_seconds"].sum())

    def __getitem__(self, status: Status) -> int:
        return int(self._counts["status"][status])

    @property
    def finished(self) -> int:
        return int(self._counts["status"].sum())

    def remarks(self) -> list[str]:
        """A line on the failures and a line on the cautions, if there are any."""
        reasons, cautions = self._counts["reason"], self._counts["caution"]
        failures = {as_word("reason", k): reasons[k] for k in range(1, 256) if reasons[k]}
        flags = {as_word("caution", c): cautions[np.arange(256) & c > 0].sum() for c in Caution}
        lines = []
        if failures:
            lines.append(f"failures: {_listed(failures)}")
        if cautioned := cautions[1:].sum():
            lines.append(f"cautions on {cautioned} of the encounters: {_listed(flags)}")
        if flags["concentrated"]:
            lines.append(
                "concentrated stars lose too little here: use numerics: {engine: particles}"
            )
        return lines


def _listed(counts: dict[str, int]) -> str:
    return ", ".join(f"{count} {word}" for word, count in counts.items() if count)
