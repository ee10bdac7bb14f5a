"""Messages between ranks, without spinning: MPI's own blocking calls each burn a core."""

from __future__ import annotations

import ctypes
import threading
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

from tidalmpi.cluster import launcher
from tidalmpi.common.errors import InputError

MASTER = 0
SHORTEST_NAP, LONGEST_NAP = 5e-5, 1e-2  # seconds
_LEAVING_THE_BARRIER = 0.1  # seconds

Found = TypeVar("Found")


def wait_for(look: Callable[[], Found | None], longest_nap: float = LONGEST_NAP) -> Found:
    """Look until there is something. Each nap is a small part of the wait so far."""
    started = time.monotonic()
    while not (found := look()):
        time.sleep(min(SHORTEST_NAP + (time.monotonic() - started) / 8, longest_nap))
    return found


class Ranks:
    """This process's end of MPI. No call waits for another rank, and threads take turns."""

    def __init__(self, mpi: Any) -> None:
        self._mpi, self._world, self.alone = mpi, mpi.COMM_WORLD, mpi.COMM_SELF
        self.rank: int = self._world.Get_rank()
        self.size: int = self._world.Get_size()
        self.turn = threading.RLock()
        # A write that waits for its disk must not hold up the heartbeats, if this MPI allows it.
        self.turn_to_write = None if mpi.Query_thread() == mpi.THREAD_MULTIPLE else self.turn
        self._status, self._can_abort = mpi.Status(), True
        self._sending: list[Any] = []
        self._receiving: dict[int, list[tuple[int, Any]]] = defaultdict(list)  # by tag

    def send(self, rank: int, message: Any, tag: int = 0) -> None:
        with self.turn:
            self.all_sent()
            self._sending.append(self._world.isend(message, rank, tag))

    def all_sent(self) -> bool:
        with self.turn:
            self._sending = [request for request in self._sending if not request.Test()]
            return not self._sending

    def poll(self, tag: int = 0) -> tuple[int, Any] | None:
        """A sender and its message, if one has come whole. Each sender's come in order."""
        with self.turn:
            arriving, behind = self._receiving[tag], set()
            for _ in range(2):  # the first probe may only move the message along
                if (message := self._world.improbe(tag=tag, status=self._status)) is not None:
                    arriving.append((self._status.Get_source(), message.irecv()))
                    break
            for place, (rank, request) in enumerate(arriving):
                if rank not in behind and (outcome := request.test())[0]:
                    del arriving[place]
                    return rank, outcome[1]
                behind.add(rank)
        return None

    def abort(self, status: int) -> None:
        self.turn.acquire(timeout=1)  # whoever has it may never give it back
        if self._can_abort:
            self._world.Abort(status)

    def finalize(self) -> None:
        wait_for(self.all_sent)
        self._world.Barrier()
        # Over TCP, MPICH 4.0 hangs if a rank still in the barrier answers another's goodbye: that
        # one then stops listening. And once MPI_Finalize has begun, an abort is itself an error.
        time.sleep(_LEAVING_THE_BARRIER)
        self._can_abort = False
        _library(self._mpi).MPI_Finalize()


def _library(mpi: Any) -> ctypes.CDLL:
    """mpi4py starts and ends MPI with the GIL held, which would leave the watchdog powerless."""
    return ctypes.CDLL(mpi.__file__)


def join(writes: bool) -> Ranks | None:
    """Start MPI, or return None if this process is on its own. `writes` is for MPI-IO."""
    if launcher.rank() is None or launcher.size() == 1:
        return None
    mpi = _unstarted_mpi()
    vendor = mpi.get_vendor()[0]
    # Under Open MPI's launcher, an MPICH that does not speak PMIx aborts as it starts.
    speaks_pmix = vendor == "Open MPI" or "pmix" in mpi.Get_library_version().lower()
    if speaks_pmix or not launcher.is_open_mpi():
        if not mpi.Is_initialized():
            provided = ctypes.byref(ctypes.c_int())
            level = mpi.THREAD_MULTIPLE if writes else mpi.THREAD_SERIALIZED
            _library(mpi).MPI_Init_thread(None, None, level, provided)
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
