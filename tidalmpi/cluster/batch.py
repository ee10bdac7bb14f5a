"""What a SLURM script does round its launcher: python -m tidalmpi.cluster.batch LAUNCHER...

It passes on SLURM's warning, and requeues a job that stopped early. A launcher's exit status is
not to be trusted: srun hides that of an abort, and Open MPI gives 1 for its own troubles. So the
job leaves word in files.
"""

from __future__ import annotations

import contextlib
import logging
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tidalmpi.cluster.stopping import Exit

STATUS_FILE, PROGRESS_FILE = "TIDALMPI_STATUS_FILE", "TIDALMPI_PROGRESS_FILE"
IDLE_RESTARTS = 2  # after so many restarts, only a run that made progress is requeued

log = logging.getLogger(__name__)


def leave_status(status: int) -> None:
    _leave(STATUS_FILE, f"{int(status)}\n")


def note_progress() -> None:
    _leave(PROGRESS_FILE, "yes\n")


def _leave(variable: str, word: str) -> None:
    if name := os.environ.get(variable):
        try:
            Path(name).write_text(word)
        except OSError as error:
            log.warning("cannot write %s: %s", name, error.strerror)


def main(command: list[str]) -> int:
    heard: set[int] = set()
    for number in (signal.SIGUSR1, signal.SIGTERM):
        signal.signal(number, lambda number, _: heard.add(number))
    with tempfile.NamedTemporaryFile("r") as told, tempfile.NamedTemporaryFile("r") as progress:
        os.environ.update({STATUS_FILE: told.name, PROGRESS_FILE: progress.name})
        try:
            launchers = _launch(command, heard)
        except OSError as error:
            return _say(Exit.NOT_LAUNCHED, f"cannot start {command[0]}: {error.strerror}")
        word, advanced = told.read(), bool(progress.read())

    if word:
        status = int(word)
    elif heard and launchers not in (Exit.FINISHED, Exit.BAD_INPUT):
        status = Exit.STOPPED  # a signal kills ranks that are still starting
    else:
        status = Exit.NOT_LAUNCHED if launchers == Exit.FAILURES else launchers
    if status in (Exit.FINISHED, Exit.FAILURES, Exit.BAD_INPUT) or signal.SIGTERM in heard:
        return status
    if status != Exit.STOPPED:
        how = f"status {status}" if word else f"{command[0]}'s status {launchers}"
        return _say(status, f"the job died with {how}. Finished rows are safe: submit it again")
    if not advanced and int(os.environ.get("SLURM_RESTART_COUNT", "0")) >= IDLE_RESTARTS:
        return _say(status, "this run made no progress, so it is not requeued: ask for more time")
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # SLURM ends the job that it requeues
    subprocess.run(["scontrol", "requeue", _this_job()], check=False)
    return status


def _launch(command: list[str], heard: set[int]) -> int:
    warned = False
    with subprocess.Popen(command) as launcher:
        while launcher.poll() is None:
            if signal.SIGUSR1 in heard and not warned:
                # Intel's mpirun is a shell script, which USR1 would kill. So the warning goes
                # straight to the ranks below it, once there are any.
                is_srun = Path(command[0]).name == "srun"
                for process in [launcher.pid] if is_srun else list(_ranks_below(launcher.pid)):
                    with contextlib.suppress(ProcessLookupError):
                        os.kill(process, signal.SIGUSR1)
                        warned = True
            with contextlib.suppress(subprocess.TimeoutExpired):
                launcher.wait(0.2)
    return launcher.returncode if launcher.returncode >= 0 else 128 - launcher.returncode


def _ranks_below(parent: int) -> Iterator[int]:
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError, IndexError):
            if int((process / "stat").read_text().rsplit(")")[-1].split()[1]) != parent:
                continue
            if (process / "cmdline").read_bytes().split(b"\0")[1:3] == [b"-m", b"tidalmpi"]:
                yield int(process.name)
            else:
                yield from _ranks_below(int(process.name))


def _this_job() -> str:
    """In a job array, one element's SLURM_JOB_ID stands for the whole array."""
    if array := os.environ.get("SLURM_ARRAY_JOB_ID"):
        return f"{array}_{os.environ['SLURM_ARRAY_TASK_ID']}"
    return os.environ["SLURM_JOB_ID"]


def _say(status: int, message: str) -> int:
    print(f"tidalmpi: {message}", file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
