"""A worker turns batches of tasks into reports."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator

import numpy as np

from tidalmpi.cluster.compiling import fill_cache
from tidalmpi.cluster.messages import Batch, Briefing, Report
from tidalmpi.encounter import Passage, load_kernels
from tidalmpi.parameters import encounters_in

_LOOK_EVERY = 0.005  # seconds between looks for a reason to stop


class Worker:
    def __init__(self, briefing: Briefing, stop_reason: Callable[[], str]) -> None:
        self._briefing, self._stop_reason = briefing, stop_reason
        self._next_look, self._stopped_by = 0.0, ""
        fill_cache(self._stopping)
        if not self._stopping():
            load_kernels()

    def run(self, batch: Batch) -> Iterator[Report]:
        """Report at each checkpoint and at the end. Tasks that there is no time for go back."""
        briefing, rows = self._briefing, batch.tasks.copy()
        done = _Finished(rows, briefing)
        place, saved = batch.place, batch.saved
        overdue = time.monotonic() + 2 * briefing.batch_seconds
        begun = 0
        for encounter in encounters_in(batch.tasks, briefing.size_key, briefing.profiles):
            if self._stopping() or (begun and time.monotonic() > overdue):
                break
            passage = Passage(encounter, briefing.settings, saved)
            saved, begun, checkpointed = None, begun + 1, time.monotonic()
            while not passage.finished:
                passage.advance()
                if passage.finished:
                    break
                now, stopping = time.monotonic(), self._stopping()
                if stopping or now - checkpointed >= briefing.checkpoint_every:
                    checkpoint = np.zeros(1, briefing.checkpoint_record)
                    checkpoint["task"], checkpoint["state"] = batch.tasks[begun - 1], passage.save()
                    yield done.report()._replace(checkpoint=(place, checkpoint))
                    place, checkpointed = place ^ 1, time.monotonic()
                elif now > overdue and done.unreported:  # do not sit on rows behind a long one
                    yield done.report()
                if stopping:
                    break
            if passage.finished:
                done.add(passage)
        yield done.report()._replace(unstarted=batch.tasks[begun:], stopped_by=self._stopped_by)

    def _stopping(self) -> bool:
        if not self._stopped_by and (now := time.monotonic()) > self._next_look:
            self._next_look, self._stopped_by = now + _LOOK_EVERY, self._stop_reason()
        return bool(self._stopped_by)


class _Finished:
    """A batch's rows and series, filled in from the first on."""

    def __init__(self, rows: np.ndarray, briefing: Briefing) -> None:
        self._rows = rows
        shapes = briefing.settings.series.items()
        self._series = {name: np.empty((len(rows), size), kind) for name, (kind, size) in shapes}
        self._reported = self._count = 0

    @property
    def unreported(self) -> int:
        return self._count - self._reported

    def add(self, passage: Passage) -> None:
        passage.fill(self._rows[self._count])
        for name, lines in self._series.items():
            lines[self._count] = passage.series[name]
        self._count += 1

    def report(self) -> Report:
        new, self._reported = slice(self._reported, self._count), self._count
        return Report(self._rows[new], {name: lines[new] for name, lines in self._series.items()})
