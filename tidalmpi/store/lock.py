"""One job to a file, by a side file: the mpio driver takes no lock on the file itself.

`flock` decides between jobs on one host, and the system drops it when a job dies. On some cluster
file systems it is local to a host. So the holder also counts up in the file, and a job on another
host takes over only once that count has stood still. No two hosts' clocks are compared. Where
`flock` is cluster-wide, a dead host can go on holding it, so the side file is then replaced.
"""

from __future__ import annotations

import contextlib
import fcntl
import itertools
import logging
import os
import re
import secrets
import socket
import threading
import time
from collections.abc import Callable
from pathlib import Path

from tidalmpi.common.errors import InputError
from tidalmpi.store.writing import cause_of

BEAT = 2.0  # seconds
LAPSE = 45.0  # without a beat, after which a job on another host counts as dead
_PATIENCE = 2.0  # as the ranks of a killed job take a moment to die
_SETTLING = 1.0  # for a rival's takeover to show
_HOLDER = re.compile(r"process (\d+) on (\S+)\n(?:job (\w+))?")

log = logging.getLogger(__name__)


class Lock:
    """`check_stop` may raise while this waits. `on_loss` is told if another job takes over."""

    def __init__(
        self, path: Path, check_stop: Callable[[], None], on_loss: Callable[[str], None]
    ) -> None:
        self._path, self._side = path, path.with_name(path.name + ".lock")
        self._check_stop, self._on_loss = check_stop, on_loss
        self._name = f"process {os.getpid()} on {socket.gethostname()}\njob {secrets.token_hex(8)}"
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._descriptor, self._has_flock = -1, True

    def __enter__(self) -> None:
        if (text := self._read()).strip("\0") and not _HOLDER.match(text):  # a crash leaves zeros
            raise InputError(f"{self._side} is not a lock of tidalmpi's: move it, or use --output")
        try:
            with contextlib.ExitStack() as on_failure:
                try:
                    created, contested = self._take_flock(), False
                except BlockingIOError:
                    created, contested = self._replace_held_file(), True
                on_failure.callback(os.close, self._descriptor)
                contested |= not created and self._outlast_holder()
                self._write(0)
                time.sleep(_SETTLING * contested)
                if self._is_taken():
                    raise self._refusal()
                on_failure.pop_all()
        except BlockingIOError:
            raise self._refusal() from None
        except OSError as error:
            raise InputError(f"cannot write in {self._path.parent}: {cause_of(error)}") from None
        self._heart.start()

    def __exit__(self, *_: object) -> None:
        self._released.set()
        self._heart.join()
        if not self._is_taken():
            self._side.unlink(missing_ok=True)
        os.close(self._descriptor)

    def _take_flock(self) -> bool:
        """Returns whether the side file is new: of two hosts, only one can create it."""
        give_up = time.monotonic() + _PATIENCE
        while time.monotonic() < give_up:
            try:
                created, flags = True, os.O_RDWR | os.O_CREAT | os.O_EXCL
                self._descriptor = os.open(self._side, flags, 0o666)
            except FileExistsError:
                created, self._descriptor = False, os.open(self._side, os.O_RDWR | os.O_CREAT)
            try:
                fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                # The last holder may have removed the file since it was opened here.
                if os.path.samestat(os.fstat(self._descriptor), self._side.stat()):
                    return created
            except (BlockingIOError, FileNotFoundError):
                pass
            except OSError:  # this file system has no locks at all
                self._has_flock = False
                return created
            os.close(self._descriptor)
            time.sleep(0.05)
        raise BlockingIOError

    def _replace_held_file(self) -> bool:
        """A `flock` that is held from this host is a live job's. Another host may be dead."""
        holder = _HOLDER.match(self._read())
        if not holder or holder[2] == socket.gethostname() or not self._outlast_holder():
            raise self._refusal()
        self._side.unlink(missing_ok=True)
        return self._take_flock()

    def _outlast_holder(self) -> bool:
        """Wait until the job named in the file is surely dead. Returns whether that took time."""
        if not (seen := self._read()):  # its maker may be about to write in it
            time.sleep(_SETTLING)
            seen = self._read()
        if not (holder := _HOLDER.match(seen)):
            return False
        if holder[2] == socket.gethostname() and (self._has_flock or not _lives(int(holder[1]))):
            return False
        log.info("%s was locked by %s: waiting to see if it lives", self._path, seen.split("\n")[0])
        give_up = time.monotonic() + LAPSE
        while time.monotonic() < give_up:
            self._check_stop()
            time.sleep(0.2)
            if self._read() != seen:
                raise self._refusal()
        return True

    def _beat(self) -> None:
        for count in itertools.count(1):
            if self._released.wait(BEAT):
                return
            if self._is_taken():
                self._on_loss("another job's taking the lock")
                return
            self._write(count)

    def _write(self, count: int) -> None:
        """Opening and closing it each time is what makes NFS show it to other hosts."""
        with contextlib.suppress(OSError), self._side.open("r+b", buffering=0) as file:
            file.truncate(file.write(f"{self._name} beat {count}\n".encode()))

    def _read(self) -> str:
        with contextlib.suppress(OSError):
            return self._side.read_text(errors="replace")
        return ""

    def _is_taken(self) -> bool:
        holder = _HOLDER.match(self._read())
        return holder is not None and holder[0] != self._name

    def _refusal(self) -> InputError:
        holder = self._read().split("\n")[0] or "unknown process"
        return InputError(f"another job is writing {self._path} ({holder})")


def _lives(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return process != os.getpid()
