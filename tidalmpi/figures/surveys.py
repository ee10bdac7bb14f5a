"""A survey's summaries against its parameters. `rows` is `Results.encounters`, or part of it."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.colors import ListedColormap, LogNorm, Normalize

from tidalmpi.figures.style import (
    COLOURS,
    caption,
    groups,
    is_geometric,
    label,
    line_style,
    mark,
    plain,
)

_MOST_DOTS = 50_000
_EMPTY_CELLS = {"captured": "0.75", "failed": "#D55E00"}


def curves(
    axes: Axes,
    rows: np.ndarray,
    x: str,
    y: str = "mass_loss",
    by: str | Sequence[str] | None = None,
) -> None:
    """Column `y` against column `x`, with a line for each value of the column or columns `by`.

    Captured and failed rows have no `y`, and are marked along the top.
    """
    across = functools.partial(_positions, among=rows[x])
    by = [by] if isinstance(by, str) else by or []
    lines = list(groups(rows, by))
    for place, line in enumerate(lines):
        line = line[np.argsort(line[x], kind="stable")]
        axes.plot(
            across(line[x]),
            line[y],
            marker="." if len(line) < 60 else "",
            label=caption(line[0], by) or None,
            **line_style(place, len(lines)),
        )
    if y == "orbital_energy_change":  # whose sign says whether a parabolic star is ejected
        axes.axhline(0, color="0.6", linewidth=0.8, zorder=0)
    cautioned = rows[rows["caution"] != ""]
    mark(axes, "cautioned", across(cautioned[x]), cautioned[y])
    for status in ("captured", "failed"):
        if len(places := np.unique(across(rows[x][rows["status"] == status]))):
            top = np.full(len(places), 0.97)
            mark(axes, status, places, top, transform=axes.get_xaxis_transform())
            axes.update_datalim(np.column_stack([places, top]), updatey=False)
            axes.margins(y=0.1)
    axes.set(xlabel=label(x), ylabel=label(y), xscale="log" if is_geometric(rows[x]) else "linear")
    _name_words(axes, rows, x, None)


def scatter(
    axes: Axes, rows: np.ndarray, x: str, y: str = "mass_loss", by: str | None = None
) -> PathCollection:
    """For a list or a sample: a dot for each row, coloured by `by`. Returns them, for a bar."""
    rows = rows[:: 1 + len(rows) // _MOST_DOTS]
    across = _positions(rows[x], rows[x])
    colours: dict[str, Any] = {"color": COLOURS[0]}
    if by:
        # The scale is set here, as the rows that have a dot may be none.
        shades = _positions(rows[by], rows[by])
        known = shades[np.isfinite(shades)] if np.isfinite(shades).any() else np.arange(2)
        norm = (LogNorm if is_geometric(rows[by]) else Normalize)(known.min(), known.max())
        colours = {"c": shades, "norm": norm, "cmap": colormaps["viridis"].with_extremes(bad="0.6")}
        colours["plotnonfinite"] = True
    size = float(np.clip(4000 / (1 + len(rows)), 2, 25))
    dots = axes.scatter(across, rows[y], size, linewidths=0, rasterized=True, **colours)
    axes.update_datalim([(place, 1) for place in across[np.isfinite(across)]], updatey=False)
    for status in ("captured", "failed"):
        places = across[rows["status"] == status]
        mark(axes, status, places, np.full(len(places), 0.98), transform=axes.get_xaxis_transform())
    axes.set(xlabel=label(x), ylabel=label(y), xscale="log" if is_geometric(rows[x]) else "linear")
    axes.margins(y=0.1)
    _name_words(axes, rows, x, None)
    return dots


def parameter_map(
    axes: Axes, rows: np.ndarray, x: str, y: str, value: str = "mass_loss", **style: Any
) -> QuadMesh:
    """Column `value` in colour over columns `x` and `y`. Returns the mesh, for a colour bar."""
    (xs, column), (ys, line) = (np.unique(rows[name], return_inverse=True) for name in (x, y))
    edges = _edges(xs), _edges(ys)

    def cells(values: np.ndarray) -> np.ndarray:
        grid = np.full((len(ys), len(xs)), np.nan)
        grid[line, column] = values
        return grid

    mesh = axes.pcolormesh(
        *edges, cells(rows[value]), rasterized=True, **{"cmap": "viridis", **style}
    )
    for status, colour in _EMPTY_CELLS.items():
        if (chosen := rows["status"] == status).any():
            filled = cells(np.where(chosen, 1.0, np.nan))
            axes.pcolormesh(*edges, filled, cmap=ListedColormap([colour]), rasterized=True)
            axes.plot([], [], "s", color=colour, label=status)
    flagged = rows[rows["caution"] != ""]
    places = (_positions(flagged[name], rows[name]) for name in (x, y))
    mark(axes, "cautioned", *places, markersize=3 if len(xs) * len(ys) < 1500 else 1)
    axes.set(xlabel=label(x), xscale="log" if is_geometric(xs) else "linear")
    axes.set(ylabel=label(y), yscale="log" if is_geometric(ys) else "linear")
    _name_words(axes, rows, x, y)
    return mesh


def _positions(values: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Numbers stand where they are, and words at 0, 1, 2 and so on."""
    return np.searchsorted(np.unique(among), values) if among.dtype.kind == "U" else values


def _name_words(axes: Axes, rows: np.ndarray, x: str, y: str | None) -> None:
    for axis, name, rotation in ((axes.xaxis, x, 20), (axes.yaxis, y, 0)):
        if name and rows[name].dtype.kind == "U":
            words = [plain(word) for word in np.unique(rows[name])]
            axis.set_ticks(range(len(words)), words, rotation=rotation, fontsize="small")


def _edges(centres: np.ndarray) -> np.ndarray:
    if is_geometric(centres):
        return np.exp(_edges(np.log(centres) - np.log(centres[0]))) * centres[0]
    centres = _positions(centres, centres)
    if len(centres) == 1:
        return centres[0] + np.array([-0.5, 0.5]) * (0.1 * abs(centres[0]) or 1)
    middles = (centres[1:] + centres[:-1]) / 2
    first = 2 * centres[0] - middles[0]
    first = max(first, centres[0] / 2) if centres[0] > 0 else first  # no mass is negative
    return np.r_[first, middles, 2 * centres[-1] - middles[-1]]
