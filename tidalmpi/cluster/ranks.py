"""Messages between ranks, without spinning: MPI's own blocking calls each burn a core."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from tidalmpi.cluster import launcher
from tidalmpi.common.errors import InputError

MASTER = 0
SHORTEST_NAP, LONGEST_NAP = 5e-5, 1e-2  # seconds

Found = TypeVar("Found")


def wait_for(look: Callable[[], Found | None], longest_nap: float = LONGEST_NAP) -> Found:
    """Look until there is something. Each nap is a small part of the wait so far."""
    started = time.monotonic()
    while not (found := look()):
        time.sleep(min(SHORTEST_NAP + (time.monotonic() - started) / 8, longest_nap))
    return found


class Ranks:
    """This process's end of MPI."""

    def __init__(self, mpi: Any) -> None:
        self.communicator = mpi.COMM_WORLD
        self.rank: int = self.communicator.Get_rank()
        self.size: int = self.communicator.Get_size()
        self._status = mpi.Status()
        self._sending: dict[int, Any] = {}
        self.finalize = mpi.Finalize

    def send(self, rank: int, message: Any) -> None:
        self.flush(rank)
        self._sending[rank] = self.communicator.isend(message, rank)

    def flush(self, rank: int) -> None:
        """Wait until the last message to `rank` has left."""
        if (request := self._sending.pop(rank, None)) is not None:
            wait_for(request.Test)

    def poll(self) -> tuple[int, Any] | None:
        """A sender and its message, if one has come."""
        for _ in range(2):  # the first probe may only move the message along
            if (message := self.communicator.improbe(status=self._status)) is not None:
                return self._status.Get_source(), message.recv()
        return None

    def tell_workers(self, message: Any) -> None:
        for rank in range(1, self.size):
            self.send(rank, message)
        for rank in range(1, self.size):
            self.flush(rank)


def join() -> Ranks | None:
    """Start MPI, or return None if this process is on its own."""
    if launcher.rank() is None or launcher.size() == 1:
        return None
    mpi = _unstarted_mpi()
    vendor = mpi.get_vendor()[0]
    # Under Open MPI's launcher, an MPICH that does not speak PMIx aborts as it starts.
    speaks_pmix = vendor == "Open MPI" or "pmix" in mpi.Get_library_version().lower()
    if speaks_pmix or not launcher.is_open_mpi():
        if not mpi.Is_initialized():
            mpi.Init()
        if (ranks := Ranks(mpi)).size > 1 or not launcher.size():
            return ranks if ranks.size > 1 else None
    raise InputError(
        f"the launcher started {launcher.size()} processes that cannot see each other: it belongs "
        f"to a different MPI than mpi4py's, which is {vendor}. Use that one's mpirun, or give "
        "srun --mpi=pmi2 for MPICH or --mpi=pmix for Open MPI"
    )


def _unstarted_mpi() -> Any:
    try:
        import mpi4py

        mpi4py.rc(initialize=False, finalize=True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # each rank's doubts about the launcher
            from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"mpi4py finds no MPI library ({str(error).splitlines()[0]}). Build it for this "
            "machine's MPI with jobs/build-parallel.sh, or pip install mpich"
        ) from None
    return MPI
