"""The first compile, done so that a job can stop in the middle of it.

It takes seconds, in calls that no signal interrupts. So one worker has a child process fill the
cache, the others wait, and a stop only has to end the child.
"""

from __future__ import annotations

import contextlib
import fcntl
import subprocess
import sys
import time
from collections.abc import Callable

from tidalmpi.encounter.passage import kernels
from tidalmpi.engine import Engine
from tidalmpi.kernels.cache import cache_folder

_NAP = 0.05  # seconds


def fill_cache(engine: Engine, stopping: Callable[[], bool]) -> None:
    """If this fails, whoever loads the kernels compiles them, and sees the error."""

    def needed() -> bool:
        return not stopping() and not all(kernel.is_cached for kernel in kernels(engine))

    if not (folder := cache_folder()) or not needed():
        return
    code = f"import sys; sys.path[:] = {sys.path!r}; import tidalmpi.encounter.passage as p\n"
    code += f"from tidalmpi.{engine.name}.engine import ENGINE; p.load_kernels(ENGINE)"
    with contextlib.suppress(OSError), (folder / "compiling.lock").open("a") as lock:
        while needed() and not _take(lock.fileno()):
            time.sleep(_NAP)
        if not needed():
            return
        quiet = subprocess.DEVNULL
        with subprocess.Popen(
            [sys.executable, "-c", code], stdin=quiet, stdout=quiet, stderr=quiet
        ) as child:
            while child.poll() is None and not stopping():
                time.sleep(_NAP)
            child.kill()
        if child.returncode:
            time.sleep(_NAP)  # the signal that ended the child may be on its way here too


def _take(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)  # some file systems have no locks
    return True
