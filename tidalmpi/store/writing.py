"""Writing rows: first the data with its checksum, then the flag that says it is there."""

from __future__ import annotations

import contextlib
import functools
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from tidalmpi.common.errors import StorageError
from tidalmpi.store import disk
from tidalmpi.store.layout import CHECKPOINTS, FLAGS
from tidalmpi.store.rows import RawDataset, Series, row_checksums, runs, series_checksums

SYNC_INTERVAL = 10.0  # seconds: the most that a node's crash can lose


def is_parallel() -> bool:
    return bool(h5py.get_config().mpi)


def can_share(path: Path) -> bool:
    """Whether ranks can write this file together. MPI-IO reads `a:b` as a driver and a name."""
    return is_parallel() and ":" not in str(path)


class Writer:
    """Given a communicator of this rank alone, it writes through MPI-IO, beside other ranks.

    A shared communicator would make opening and closing wait for a rank that may be dead.
    `turn` is held while MPI is in use, and never while the disk is synced.
    """

    def __init__(self, path: Path, communicator: Any = None, turn: Any = None) -> None:
        self._path, self._shared = path, communicator is not None
        self._turn = turn or contextlib.nullcontext()
        options = {"driver": "mpio", "comm": communicator} if self._shared else {"locking": False}
        with self._faults(), self._turn:
            self._descriptor = os.open(path, os.O_RDWR)
            self._file = h5py.File(path, "r+", libver="earliest", **options)
        self._dataset = functools.cache(lambda name: RawDataset(self._file[name]))
        self._synced = time.monotonic()

    def write_encounters(self, rows: np.ndarray, series: Series) -> None:
        """Store finished rows, each at its `index`."""
        rows["series_checksum"] = series_checksums(series, len(rows))
        rows["checksum"] = row_checksums(rows)
        self._write(rows["index"], {**series, "encounters": rows})
        self._write(rows["index"], {f"{FLAGS}/encounters": rows["status"]})

    def write_table(self, name: str, first: int, rows: np.ndarray) -> None:
        places = first + np.arange(len(rows))
        rows["checksum"] = row_checksums(rows)
        self._write(places, {name: rows})
        self._write(places, {f"{FLAGS}/{name}": np.ones(len(rows), "u1")})

    def write_checkpoint(self, place: int, checkpoint: np.ndarray) -> None:
        checkpoint["checksum"] = row_checksums(checkpoint)
        self._write(np.array([place]), {CHECKPOINTS: checkpoint})

    def forget_encounters(self, indices: np.ndarray) -> None:
        self._write(indices, {f"{FLAGS}/encounters": np.zeros(len(indices), "u1")})

    def close(self) -> None:
        with self._faults():
            with self._turn:
                self._file.close()
            disk.sync(self._descriptor)
            os.close(self._descriptor)

    def _write(self, places: np.ndarray, values: Series) -> None:
        with self._faults():
            with self._turn:
                for first, run in runs(places):
                    for name, lines in values.items():
                        self._dataset(name).write(first, lines[run])
            if not self._shared:  # mpio buffers nothing
                self._file.flush()
            if time.monotonic() - self._synced > SYNC_INTERVAL:
                disk.sync(self._descriptor)
                self._synced = time.monotonic()

    @contextlib.contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError) as error:
            raise StorageError(f"cannot write {self._path}: {cause_of(error)}") from error


def cause_of(error: Exception) -> str:
    """The system's own few words, without HDF5's many."""
    number = getattr(error, "errno", None)
    return os.strerror(number) if number else str(error)
