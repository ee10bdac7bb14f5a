"""An export that is a folder of files. It appears only once it is whole."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from tidalmpi.common.errors import InputError
from tidalmpi.report.outputs import check_spared, inputs_of
from tidalmpi.store.results import Results
from tidalmpi.store.writing import cause_of


@contextlib.contextmanager
def replacing(folder: Path, results: Results, files: str, alone: bool = True) -> Iterator[Path]:
    """Yields a folder to write in. An earlier export has only files that match `files`.

    The codes that load these read every file, so none may be left over. If the export is not
    `alone`, then subfolders that it does not write are kept.
    """
    check_spared(folder, inputs_of(results.path, results._survey, folder))
    folder = Path(os.path.realpath(folder))
    partial = folder.with_name(f"{folder.name}.{os.getpid()}.partial")
    try:
        if folder.exists() and not _holds_only(folder, files):
            raise InputError(f"{folder} holds more than an earlier export: name a new folder")
        partial.mkdir(parents=True)
        yield partial
        folder.mkdir(exist_ok=True)
        for old in folder.iterdir():
            if alone or (partial / old.name).exists():
                (shutil.rmtree if old.is_dir() else os.unlink)(old)
        for new in partial.iterdir():
            new.rename(folder / new.name)
    except OSError as error:
        raise InputError(f"cannot write {folder}: {cause_of(error)}") from None
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _holds_only(folder: Path, files: str) -> bool:
    return folder.is_dir() and all(
        not path.is_symlink()
        and (
            any(path.iterdir())
            if path.is_dir()
            else re.fullmatch(files, str(path.relative_to(folder)))
        )
        for path in folder.rglob("*")
    )
