"""How kernels are compiled: once, by one process, into a cache that cannot go stale.

numba's own cache misses an edit to a function in another file, and is corrupted by processes
that fill it together. So the cache folder is named after every kernel source, each kernel has
one fixed signature, and whoever compiles holds a lock.
"""

from __future__ import annotations

import contextlib
import fcntl
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import llvmlite.binding as llvm
import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

CPU_FEATURES: str = (
    llvm.get_host_cpu_features().flatten()
    if numba.config.CPU_FEATURES is None
    else numba.config.CPU_FEATURES
)
HAS_AVX512 = "+avx512f" in CPU_FEATURES and bool(numba.config.ENABLE_AVX)
LANES = int(os.environ.get("TIDALMPI_LANES") or (16 if HAS_AVX512 else 8))


def inlined(function: Function) -> Function:
    """Let kernels call `function` at no cost. It must not allocate."""
    return register_jitable(forceinline=True, error_model="numpy", _nrt=False)(function)


class Kernel:
    """A function that Python calls, compiled or loaded from the cache on first use."""

    def __init__(self, function: Callable[..., Any], signature: tuple[Any, ...]) -> None:
        self._function = function
        self._signature = signature

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)

    @property
    def is_cached(self) -> bool:
        folder = cache_folder()
        return folder is not None and self._ready_mark(folder).exists()

    def _ready_mark(self, folder: Path) -> Path:
        return folder / f"{self._function.__name__}.ready"

    @functools.cached_property
    def compiled(self) -> Any:
        """The numba dispatcher, with its machine code in place."""
        compile_now = functools.partial(
            numba.njit, [self._signature], error_model="numpy", _nrt=False, no_cfunc_wrapper=True
        )
        folder = cache_folder()
        if folder is None:
            return compile_now()(self._function)
        ready = self._ready_mark(folder)
        with contextlib.ExitStack() as stack:
            if not self.is_cached:
                stack.enter_context(_exclusive(ready.with_suffix(".lock")))
            stack.callback(setattr, numba.config, "CACHE_DIR", numba.config.CACHE_DIR)
            numba.config.CACHE_DIR = str(folder)
            try:
                dispatcher = compile_now(cache=True)(self._function)
                ready.touch()
            except OSError:  # a full or vanished cache costs time, not the run
                dispatcher = compile_now()(self._function)
        return dispatcher


def kernel(*signature: Any) -> Callable[[Callable[..., Any]], Kernel]:
    """Make a `Kernel` that takes exactly these numba types. It must not allocate."""
    return lambda function: Kernel(function, signature)


@functools.cache
def cache_folder() -> Path | None:
    """The first writable place for this build's machine code, if there is any."""
    for root in _cache_roots():
        folder = root / _build_key()
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def _cache_roots() -> Iterator[Path]:
    for variable in ("TIDALMPI_CACHE", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "tidalmpi")
    home = Path(os.path.expanduser("~"))
    if home.is_absolute() and home.is_dir():
        yield home / ".cache" / "tidalmpi"
    with contextlib.suppress(OSError):
        scratch = Path(tempfile.gettempdir(), f"tidalmpi-{os.getuid()}")
        scratch.mkdir(mode=0o700, exist_ok=True)
        if scratch.lstat().st_uid == os.getuid():  # the cache is code: never load a stranger's
            yield scratch


def _build_key() -> str:
    package = Path(__file__).parent.parent
    machine = (numba.config.CPU_NAME or llvm.get_host_cpu_name(), CPU_FEATURES, HAS_AVX512, LANES)
    digest = hashlib.sha256(repr((str(package), sys.version, numba.__version__, machine)).encode())
    sources = [*package.glob("shells/*.py"), *package.glob("orbits/*.py")]
    sources += package.glob("kernels/*.py")
    for source in sorted(sources):
        # numba discards an entry when its file's time changes, so the time is part of the key.
        digest.update(source.read_bytes() + str(source.stat().st_mtime).encode())
    return digest.hexdigest()[:16]


@contextlib.contextmanager
def _exclusive(path: Path) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # some cluster file systems have no locks
            fcntl.flock(stack.enter_context(path.open("a")), fcntl.LOCK_EX)
        yield
