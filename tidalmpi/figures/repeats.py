"""A star that comes back. `lines` is one encounter's `passages`."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tidalmpi.figures.style import label, mark

_POINTS = 40  # of a train, for each passage
_MOST_POINTS = 20_000


def passages(axes: Axes, lines: np.ndarray, y: str = "mass_loss", **style: Any) -> None:
    """One of their fields against the passage's number."""
    lines = lines[lines["passage"] > 0]
    axes.plot(lines["passage"], lines[y], **{"marker": "." if len(lines) < 60 else "", **style})
    cautioned = lines[lines["caution"] != ""]
    mark(axes, "cautioned", cautioned["passage"], cautioned[y])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="passage", ylabel=label(y))


def flare_train(axes: Axes, lines: np.ndarray, curves: np.ndarray, **style: Any) -> None:
    """The sum of the `curves` of that encounter's `passage_fallback`, each from its own pericentre.

    A parabola has no period, so its flares are drawn one after another, ten peak times apart.
    """
    lines = lines[np.isfinite(lines["peak_time"])]
    axes.set(xlabel="time since the first pericentre [days]", ylabel=label("rate"), yscale="log")
    if not len(lines):
        return
    starts, latest = lines["time"], lines["peak_time"].max()
    if np.isnan(starts).any():
        starts = 10 * latest * (lines["passage"] - 1)
        axes.set_xlabel("days, with each parabola's flare set after the last")
    end = starts[-1] + max(np.diff(starts).min() if len(starts) > 1 else 0, 3 * latest)
    times = np.linspace(0, end, min(max(_POINTS * len(lines), 4000), _MOST_POINTS))
    times = np.union1d(times, starts + lines["peak_time"])
    total = np.zeros(len(times))
    for start, number in zip(starts, lines["passage"], strict=True):
        curve = curves[curves["passage"] == number]
        total += np.interp(times, start + curve["time"], curve["rate"], left=0, right=0)
    floor = min(total.max() / 300, lines["peak_rate"].min() / 30)
    # Between flares the line runs below the frame, so that the train is one unbroken curve.
    axes.plot(times, np.maximum(total, floor / 100), **style)
    axes.set_ylim(floor, 2 * total.max())
