"""When a job must stop: on a signal, at its wall time, or near the end of its SLURM allocation."""

from __future__ import annotations

import contextlib
import math
import os
import re
import signal
import subprocess
import time
from enum import IntEnum
from types import FrameType

SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
_UNITS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


class Exit(IntEnum):
    """The exit status. Those past 2 are from sysexits.h."""

    FINISHED = 0
    FAILURES = 1
    BAD_INPUT = 2
    NOT_LAUNCHED = 69  # of a SLURM script only
    BUG = 70
    CANNOT_WRITE = 74
    STOPPED = 75


class StopRequested(Exception):
    """Leaves work that has nothing to checkpoint."""


class Stop:
    """Gathers the reasons to stop. Nothing is interrupted: the work looks at `reason`."""

    def __init__(self) -> None:
        self.started = time.monotonic()
        self._reason = ""
        self._deadline, self._limit = math.inf, ""
        self._launcher: int | None = None

    def catch_signals(self) -> None:
        for number in SIGNALS:
            signal.signal(number, self._on_signal)

    def watch_launcher(self) -> None:
        """Stop if the parent process dies, and so leave no rank running on its own."""
        self._launcher = os.getppid()

    def before(self, seconds: float, limit: str) -> None:
        """Stop in good time for a limit that is this long after the start."""
        margin = min(0.5 + 0.02 * seconds, 0.25 * seconds, 30.0)
        if (deadline := self.started + seconds - margin) < self._deadline:
            self._deadline, self._limit = deadline, limit

    def before_slurm_ends(self) -> None:
        if (left := _slurm_seconds_left()) is not None:
            # SLURM's clock has whole seconds, and the job's script needs a moment to requeue.
            self.before(
                time.monotonic() - self.started + left - min(5, left / 4), "SLURM's time limit"
            )

    def request(self, reason: str) -> None:
        self._reason = self._reason or reason

    @property
    def reason(self) -> str:
        """Why to stop, or nothing."""
        if time.monotonic() > self._deadline:
            self.request(self._limit)
        if self._launcher is not None and os.getppid() != self._launcher:
            self.request("the launcher's death")
        return self._reason

    def check(self) -> None:
        if self.reason:
            raise StopRequested

    def _on_signal(self, number: int, _: FrameType | None) -> None:
        self.request(signal.Signals(number).name)


def duration(text: str) -> float:
    """Seconds, from 90, 90s, 15m, 12h, or SLURM's MM:SS, HH:MM:SS and D-HH[:MM[:SS]]."""
    text = text.strip().lower()
    if match := re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?(s|m|min|h|d|)", text):
        return float(match[1]) * _UNITS[match[2]]
    if not (match := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2}(?:\.\d+)?)", text)):
        raise ValueError(text)
    parts = [float(part) for part in match[2].split(":")]
    units = (3600, 60, 1)[: len(parts)] if match[1] else (3600, 60, 1)[-len(parts) :]
    return 86400 * int(match[1] or 0) + sum(p * unit for p, unit in zip(parts, units, strict=True))


def _slurm_seconds_left() -> float | None:
    """From the variable that SLURM has set since 23.02, or else from squeue."""
    with contextlib.suppress(KeyError, ValueError):
        if (left := float(os.environ["SLURM_JOB_END_TIME"]) - time.time()) > 0:
            return left
    with contextlib.suppress(KeyError, ValueError, IndexError, OSError, subprocess.SubprocessError):
        command = ["squeue", "--noheader", "--format=%L", f"--jobs={os.environ['SLURM_JOB_ID']}"]
        answer = subprocess.run(command, capture_output=True, text=True, timeout=5, check=True)
        return duration(answer.stdout.split()[0])  # UNLIMITED is a ValueError
    return None
