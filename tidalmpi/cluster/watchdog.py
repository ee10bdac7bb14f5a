"""The last resort: a thread that ends a job which was told to stop and has not."""

from __future__ import annotations

import logging
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import NoReturn

from tidalmpi.cluster.batch import leave_status
from tidalmpi.cluster.stopping import SIGNALS, Exit, Stop

LONGEST_STOP = 24.0  # seconds from a reason to stop until the job is ended by force
_TICK = 0.1

log = logging.getLogger(__name__)


class Watchdog:
    def __init__(self, stop: Stop) -> None:
        self.awake = 0.0  # seconds for which this process has run: a suspension does not count
        self.abort: Callable[[int], None] | None = None  # ends every rank, once MPI has started
        self.speaks = True
        self._stop, self._last_call = stop, (math.inf, 0)
        # A handler waits for the main thread, which may be stuck. This pipe hears at once.
        self._signals, ours = os.pipe()
        for end in (self._signals, ours):
            os.set_blocking(end, False)
        signal.set_wakeup_fd(ours, warn_on_full_buffer=False)
        threading.Thread(target=self._watch, daemon=True).start()

    def end_within(self, seconds: float, status: int) -> None:
        """The work is over, but MPI can still hang as it finishes."""
        self._last_call = self.awake + seconds, status

    def end_job(self, status: int) -> NoReturn:
        """Leave at once, and take the other ranks along: a launcher would wait for a dead host."""
        leave_status(status)
        sys.stderr.flush()
        if self.abort:
            time.sleep(0.2)  # for the launcher to pass on the last message
            threading.Thread(target=self.abort, args=(status,), daemon=True).start()
            time.sleep(3)
        os._exit(status)  # HDF5 may crash if it is left to close a file that it cannot write

    def _watch(self) -> None:
        last, running = time.monotonic(), 0.0
        while self.awake - running < LONGEST_STOP:
            time.sleep(_TICK)
            last, before = time.monotonic(), last
            self.awake += min(last - before, 10 * _TICK)
            self._hear_signals()
            if self.awake > self._last_call[0]:
                if self.speaks:
                    log.warning("MPI hangs as it finishes, so it is ended. Finished rows are safe")
                self.end_job(self._last_call[1])
            if not self._stop.reason:
                running = self.awake
        if self.speaks:
            log.warning("stopped by %s, by force. Finished rows are safe", self._stop.reason)
        self.end_job(Exit.STOPPED)

    def _hear_signals(self) -> None:
        try:
            numbers = os.read(self._signals, 64)
        except BlockingIOError:
            return
        for number in numbers:
            if number in SIGNALS:
                self._stop.request(signal.Signals(number).name)
