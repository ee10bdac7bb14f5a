"""The count, the rate and the time left: a bar on a terminal, and plain lines in a log."""

from __future__ import annotations

import logging
import sys
import time

from tidalmpi.cluster import launcher

_BAR = 24  # characters

log = logging.getLogger(__name__)


def clock_time(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


class Progress:
    def __init__(self, finished: int) -> None:
        self._on_terminal = launcher.shows_on_terminal()
        self._started, self._inherited = time.monotonic(), finished
        self._due = 0.2 if self._on_terminal else 2.0
        self._first_news = self._started, finished  # the rate leaves out the wait for the compiler

    def update(self, finished: int, left: int) -> None:
        now = time.monotonic()
        if finished > self._first_news[1] == self._inherited:
            self._first_news = now, finished
        if (elapsed := now - self._started) >= self._due:
            self._due = elapsed + (0.2 if self._on_terminal else min(elapsed, 60.0))
            self._show(finished, left, self._first_news)

    def close(self, finished: int, left: int) -> None:
        if finished > self._inherited or self._on_terminal:
            self._show(finished, left, (self._started, self._inherited))
        if self._on_terminal:
            print(file=sys.stderr, flush=True)

    def _show(self, finished: int, left: int, since: tuple[float, int]) -> None:
        rate = (finished - since[1]) / (time.monotonic() - since[0])
        part = finished / max(finished + left, 1)
        line = f"{finished}/{finished + left} encounters ({int(100 * part)}%)"
        if rate:
            digits = 0 if rate > 99 else 1 if rate > 1 else 4
            line += f", {rate:.{digits}f}/s, {clock_time(left / rate)} left"
        if self._on_terminal:
            bar = "#" * int(_BAR * part)
            print(f"\r[{bar:<{_BAR}}] {line}\x1b[K", end="", file=sys.stderr, flush=True)
        else:
            log.info("%s", line)
