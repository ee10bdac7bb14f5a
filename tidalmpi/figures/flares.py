"""Fallback curves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from tidalmpi.figures.style import caption, label, line_style
from tidalmpi.flares.scaling import eddington_rate


def fallback(
    axes: Axes,
    rows: np.ndarray,
    curves: np.ndarray,
    by: Sequence[str] = ("beta",),
    styles: Sequence[dict[str, Any]] = (),
) -> None:
    """The `curves` of `Results.fallback`, for these `rows` of `Results.encounters`.

    Each is named by its columns `by`, and ends where its particles stop resolving it.
    """
    by = [by] if isinstance(by, str) else by
    shown = np.isfinite(rows["peak_time"])
    for k in np.flatnonzero(shown).tolist():
        style = styles[k] if styles else line_style(k, len(rows))
        axes.plot(curves[k]["time"], curves[k]["rate"], label=caption(rows[k], by), **style)
    rows = rows[shown]
    axes.set(
        xscale="log", yscale="log", xlabel="time since pericentre [days]", ylabel=label("rate")
    )
    if not len(rows):
        return
    top = rows[rows["peak_rate"].argmax()]
    later = np.array([2.0, 20.0])
    if np.nanmax(curves["time"]) > 10 * top["peak_time"]:  # a bound orbit's curve has no such tail
        slope = top["peak_time"] * later, 4 * top["peak_rate"] * later ** (-5 / 3)
        axes.plot(*slope, color="0.4", linewidth=1, label="$t^{-5/3}$")
    limits = [eddington_rate(mass) for mass in np.unique(rows["black_hole_mass"])]
    for rate in limits:
        axes.axhline(rate, color="0.4", linewidth=1, linestyle=":", label="Eddington rate")
    lowest = min(1e-2 * rows["peak_rate"].min(), min(limits) / 2)
    axes.set_ylim(bottom=max(axes.get_ylim()[0], lowest))
    axes.set_xlim(right=min(axes.get_xlim()[1], 100 * rows["peak_time"].max()))
    first, last = axes.get_xlim()
    if last < 10 * first:  # a logarithmic axis would label every minor tick
        axes.set_xscale("linear")
        axes.set_xlim(first, last)
