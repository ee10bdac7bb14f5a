"""Figures as files: a grid of panels with one legend, drawn with no display."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tidalmpi.common.errors import InputError
from tidalmpi.report.writing import writing_file
from tidalmpi.store.writing import cause_of


def sheet(count: int = 1, title: str = "", square: bool = False) -> tuple[Figure, list[Axes]]:
    across = 2 if count == 4 else min(count, 3)
    down = math.ceil(count / across)
    width, height = (4.7, 4.2) if square else (4.3, 3.5)
    size = (width * across + 1.4, height * down + 0.9)
    figure = Figure(figsize=size, layout="constrained")
    if title:
        figure.suptitle(title, fontsize="medium", wrap=True)
    return figure, [figure.add_subplot(down, across, k + 1) for k in range(count)]


def evenly(items: Any, most: int) -> list[Any]:
    """All of `items`, or as many as there is room for, from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(len(items), most)).round().astype(int)
    return [items[place] for place in places]


def save(figure: Figure, path: Path) -> Path:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        entries = dict(zip(names, handles, strict=True)) | entries
    if entries:
        room = int(figure.get_figwidth() / (0.6 + 0.075 * max(map(len, entries))))
        columns = max(1, min(len(entries), room))
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False
        )
        figure.set_figheight(figure.get_figheight() + 0.2 * (math.ceil(len(entries) / columns) - 1))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {cause_of(error)}") from None
    with writing_file(path) as new:
        figure.savefig(new, dpi=130)
    return path
