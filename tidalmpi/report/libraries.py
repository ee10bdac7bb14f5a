"""Fallback curves as folders of files, in the layouts that light-curve codes read."""

from __future__ import annotations

import logging
import math
import os
import re
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from tidalmpi.common import columns, constants
from tidalmpi.common.errors import InputError
from tidalmpi.store.reading import open_stored
from tidalmpi.store.results import Results, check_table, load
from tidalmpi.store.writing import cause_of

MOSFIT_HOLE = 1e6  # solar masses. Its star has the Sun's mass and radius
_APART_FROM_BETA = (*columns.CASE, "inclination", "phase", "eccentricity")
_CHUNK = 64  # curves read at a time

log = logging.getLogger(__name__)


def export_library(path: Path, layout: str, folder: Path | None) -> None:
    """The folder appears only once it is whole."""
    with open_stored(path) as stored:
        check_table("fallback", stored.tables, stored.survey, path)
    if folder is None:
        raise InputError(f"--as {layout} writes a folder: name it with --output")
    results = load(path)
    rows = np.flatnonzero(np.isfinite(results.encounters["peak_time"]))
    if missing := len(results.encounters) - len(rows):
        log.info("encounters left out, as they have no curve: %d", missing)
    names = _file_names(results.encounters[rows])
    folder = Path(os.path.realpath(folder))
    _check_replaceable(folder)
    partial = folder.with_name(f"{folder.name}.{os.getpid()}.partial")
    try:
        partial.mkdir(parents=True)
        _write(results, rows, [partial / name for name in names], layout)
        folder.mkdir(exist_ok=True)
        for old in folder.iterdir():
            shutil.rmtree(old)
        for new in partial.iterdir():
            new.rename(folder / new.name)
    except OSError as error:
        raise InputError(f"cannot write {folder}: {cause_of(error)}") from None
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _check_replaceable(folder: Path) -> None:
    """Those codes read every file in a subfolder, so none may be left over from before."""
    if not folder.exists():
        return
    ours = folder.is_dir() and all(
        re.fullmatch(r"all|\w+=.*", part.name)
        and part.is_dir()
        and not part.is_symlink()
        and all(re.fullmatch(r"[\d.]+\.dat", file.name) for file in part.iterdir())
        for part in folder.iterdir()
    )
    if not ours:
        raise InputError(f"{folder} holds more than an earlier export: name a new folder")


def _file_names(rows: np.ndarray) -> list[str]:
    """A subfolder is named after what sets it apart, and a file after β."""
    varied = [name for name in _APART_FROM_BETA if len(np.unique(rows[name])) > 1]
    stars = set(rows[["profile", "star_mass", "star_radius"]].tolist())
    if len(stars) == len(set(rows["profile"])):  # the file's name says all
        varied = [name for name in varied if name not in ("star_mass", "star_radius")]
    sets = [tuple(map(repr, row)) for row in rows[list(_APART_FROM_BETA)].tolist()]
    for digits in (6, 17):
        folders = [",".join(_word(name, row[name], digits) for name in varied) for row in rows]
        if len(set(folders)) == len(set(sets)):
            break
    else:
        numbers = {key: k for k, key in enumerate(dict.fromkeys(sets))}
        folders = [f"set={numbers[key]}" for key in sets]
    for decimals in range(3, 18):
        names = [
            f"{f or 'all'}/{b:.{decimals}f}.dat" for f, b in zip(folders, rows["beta"], strict=True)
        ]
        if len(set(names)) == len(set(zip(sets, rows["beta"].tolist(), strict=True))):
            break
    return names


def _word(name: str, value: Any, digits: int) -> str:
    text = Path(value).name[-60:] if isinstance(value, str) else f"{value:.{digits}g}"
    return f"{name}={re.sub(r'[^A-Za-z0-9.+_-]', '_', text)}"


def _write(results: Results, rows: np.ndarray, paths: list[Path], layout: str) -> None:
    for start in range(0, len(rows), _CHUNK):
        chosen = rows[start : start + _CHUNK]
        curves = results.series(chosen)["fallback"]
        for row, curve, path in zip(
            results.encounters[chosen], curves, paths[start:], strict=False
        ):
            path.parent.mkdir(exist_ok=True)
            if layout == "stars":
                table = np.column_stack([curve["time"], curve["rate"]])
                np.savetxt(path, table, "%.17g", header="time[days] rate[Msun/yr]")
            else:
                np.savetxt(path, _for_mosfit(row, curve), "%.17g")


def _for_mosfit(row: np.void, curve: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """E and dM/dE in cgs, with the scaling that MOSFiT will apply taken out."""
    mass, radius = float(row["star_mass"]), float(row["star_radius"])
    stretch = math.sqrt(row["black_hole_mass"] / MOSFIT_HOLE) * radius**1.5 / mass
    time = curve["time"] * constants.DAY / stretch
    rate = curve["rate"] * constants.SOLAR_MASS / constants.YEAR * stretch / mass
    pull = constants.GRAVITATIONAL_CONSTANT * MOSFIT_HOLE * constants.SOLAR_MASS
    binding = (2 * np.pi * pull / time) ** (2 / 3) / 2
    return -binding, 1.5 * rate * time / binding
