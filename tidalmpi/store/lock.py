"""One job to a file. The system drops a dead job's lock, so it never blocks a restart."""

from __future__ import annotations

import contextlib
import fcntl
import logging
import os
import socket
import time
from collections.abc import Iterator
from pathlib import Path

from tidalmpi.common.errors import InputError
from tidalmpi.store.writing import cause_of

_PATIENCE = 2.0  # seconds, as the ranks of a killed job take a moment to die

log = logging.getLogger(__name__)


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a lock on a side file: the mpio driver takes none on the file itself."""
    side = path.with_name(path.name + ".lock")
    give_up = time.monotonic() + _PATIENCE
    try:
        while (descriptor := _try_lock(side)) is None:
            if time.monotonic() > give_up:
                holder = side.read_text(errors="replace").strip() or "unknown process"
                raise InputError(f"another job is writing {path} ({holder})")
            time.sleep(0.05)
    except OSError as error:
        raise InputError(f"cannot write in {path.parent}: {cause_of(error)}") from None
    try:
        with contextlib.suppress(OSError):
            os.ftruncate(descriptor, 0)
            os.write(descriptor, f"process {os.getpid()} on {socket.gethostname()}\n".encode())
        yield
    finally:
        side.unlink(missing_ok=True)
        os.close(descriptor)


def _try_lock(side: Path) -> int | None:
    descriptor = os.open(side, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # The last holder may have removed the file since it was opened here.
        if os.path.samestat(os.fstat(descriptor), side.stat()):
            return descriptor
    except (BlockingIOError, FileNotFoundError):
        pass
    except OSError as error:
        log.warning("this file system has no locks (%s): run one job at a time", cause_of(error))
        return descriptor
    os.close(descriptor)
    return None
