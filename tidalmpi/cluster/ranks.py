"""Messages between ranks, without spinning: MPI's own blocking calls each burn a core."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, TypeVar

from tidalmpi.cluster import launcher
from tidalmpi.errors import InputError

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
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"mpi4py finds no MPI library ({str(error).splitlines()[0]}). Build it for this "
            "machine's MPI with jobs/build-parallel.sh, or pip install mpich"
        ) from None
    ranks = Ranks(MPI)
    if ranks.size == 1 and launcher.size():
        raise InputError(
            f"the launcher started {launcher.size()} processes, but MPI sees 1: it belongs to a "
            f"different MPI than mpi4py's, which is {MPI.get_vendor()[0]}. Use that one's mpirun, "
            "or give srun --mpi=pmi2 for MPICH or --mpi=pmix for Open MPI"
        )
    return ranks if ranks.size > 1 else None
