"""What the environment says about the mpirun or srun that started this process."""

from __future__ import annotations

import contextlib
import os
import re
import sys
from pathlib import Path

# The innermost launcher comes first: mpirun inside a SLURM step sets its own.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = (
    *("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMI_ID", "PMIX_RANK", "MV2_COMM_WORLD_RANK"),
    *("PALS_RANKID", "ALPS_APP_PE"),
)


def size() -> int | None:
    """How many processes were launched, if the launcher says."""
    return _first_of(_SIZES)


def rank() -> int | None:
    """This process's place among them, or None if there is no launcher."""
    in_step = "SLURM_STEP_NUM_TASKS" in os.environ  # a batch script has a SLURM_PROCID too
    return _first_of((*_RANKS, "SLURM_PROCID") if in_step else _RANKS)


def is_open_mpi() -> bool:
    return "OMPI_COMM_WORLD_SIZE" in os.environ


def shows_on_terminal() -> bool:
    """Whether standard error ends at a terminal. mpirun puts a pipe in between, so ask it."""
    if sys.stderr.isatty():
        return True
    target, process = "", os.getppid()
    with contextlib.suppress(OSError):
        while re.match("hydra|mpiexec|mpirun|prte|orte", Path(f"/proc/{process}/comm").read_text()):
            target = os.readlink(f"/proc/{process}/fd/2")
            process = int(Path(f"/proc/{process}/stat").read_text().rsplit(")")[-1].split()[1])
    return target.startswith(("/dev/pts/", "/dev/tty"))


def _first_of(variables: tuple[str, ...]) -> int | None:
    values = (os.environ.get(variable, "") for variable in variables)
    return next((int(value) for value in values if value.isdecimal()), None)
