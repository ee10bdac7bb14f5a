"""Cross-sections: their contours in the plane of angular momentum, and their areas."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from tidalmpi.common.columns import given, is_given
from tidalmpi.figures.style import caption, groups, is_geometric, label, line_style, mark
from tidalmpi.orbits.capture import arrival_orientation, capture_momentum
from tidalmpi.orbits.orbit import Shape

_DIRECTIONS = np.arange(0, 361, 2)


def contours(axes: Axes, points: np.ndarray) -> None:
    """`Results.contours` for one star, black hole and arrival, round captured orbits."""
    isotropic = given(points["arrival"][0]) is None
    if isotropic:  # there is a circle of rays for each phase, and they hardly differ
        points = points[points["arrival_phase"] == points["arrival_phase"][0]]
    levels = list(groups(points, ["mass_loss"]))
    capture = _capture(points[0])
    if capture.any():
        axes.fill(*_place(_DIRECTIONS, capture), color="0.75", linewidth=0, label="captured")
    for place, level in enumerate(levels):
        name = _level_name(level)
        j, gap = (
            np.interp(_DIRECTIONS, level["direction"], level["angular_momentum"] - less, period=360)
            for less in (0, level["capture_angular_momentum"])
        )
        outside = np.where(gap > 0, np.maximum(j, capture), np.nan)
        axes.plot(*_place(_DIRECTIONS, outside), label=name, **line_style(place, len(levels)))
    failed = points[np.isnan(points["angular_momentum"])]
    mark(axes, "failed", *_place(failed["direction"], failed["capture_angular_momentum"]))
    axes.plot(0, 0, "+", color="black")
    angle = "i" if isotropic else "α"
    axes.set(xlabel=f"j cos {angle} [$GM/c$]", ylabel=f"j sin {angle} [$GM/c$]", aspect="equal")


def depths(axes: Axes, points: np.ndarray, y: str = "beta") -> None:
    """How deep a star must go, against inclination, from the same rows as `contours` takes.

    A line has a gap where the star is captured first.
    """
    levels = list(groups(points, ["mass_loss"]))
    for place, level in enumerate(levels):
        tilts = list(groups(_rounded(level), ["inclination"]))
        x = [rows["inclination"][0] for rows in tilts]
        low, high = (np.array([pick(rows[y]) for rows in tilts]) for pick in (np.min, np.max))
        style = line_style(place, len(levels))
        axes.plot(x, (low + high) / 2, marker=".", label=_level_name(level), **style)
        axes.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)  # by phase
    if (points["angular_momentum"] <= points["capture_angular_momentum"]).all():
        axes.text(
            0.5, 0.5, "captured first at every inclination", ha="center", transform=axes.transAxes
        )
        axes.set(yticks=[])
    axes.set(xlabel=label("inclination"), ylabel=label(y), xlim=(-5, 185), xticks=range(0, 181, 45))


def _rounded(points: np.ndarray) -> np.ndarray:
    points = points.copy()
    points["inclination"] = points["inclination"].round(6)
    return points


def _level_name(level: np.ndarray) -> str:
    return f"loses {level['mass_loss'][0]:g}" if level["mass_loss"][0] < 1 else "destroyed"


def areas(axes: Axes, rows: np.ndarray, x: str, by: str = "mass_loss") -> None:
    """The `area` of rows of `Results.cross_sections` against `x`, with a line for each `by`.

    On a logarithmic axis, an area of zero is marked at the bottom: only capture is left there.
    """
    lines, logarithmic = list(groups(rows, [by])), is_geometric(rows[x]) and rows["area"].any()
    for place, line in enumerate(lines):
        line, style = line[np.argsort(line[x], kind="stable")], line_style(place, len(lines))
        area = np.where(logarithmic & (line["area"] == 0), np.nan, line["area"])
        name = caption(line[0], [by])
        axes.errorbar(line[x], area, line["area_error"], marker=".", label=name, **style)
        bottom = {"transform": axes.get_xaxis_transform()}
        for kind, missing in (("captured", line["area"] == 0), ("failed", np.isnan(line["area"]))):
            height = np.full(missing.sum(), 0.03 + 0.035 * place)
            mark(axes, kind, line[x][missing], height, markerfacecolor=style["color"], **bottom)
    axes.update_datalim([(value, 1) for value in rows[x] if np.isfinite(value)], updatey=False)
    axes.set(xlabel=label(x), xscale="log" if is_geometric(rows[x]) else "linear")
    axes.set(ylabel=label("area"), yscale="log" if logarithmic else "linear")
    if axes.get_ylim()[0] < 0:
        axes.set_ylim(bottom=0)


def _capture(point: np.void) -> np.ndarray:
    """j at capture, in each of the _DIRECTIONS."""
    arrival = float(point["arrival"]) if is_given(point["arrival"]) else 90.0
    hole = str(point["gravity"]), float(point["spin"])
    shapes = (
        Shape(*hole, arrival_orientation(arrival, alpha)[0]) for alpha in _DIRECTIONS.tolist()
    )
    return np.array([capture_momentum(shape) for shape in shapes])


def _place(direction: np.ndarray, j: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return j * np.cos(np.radians(direction)), j * np.sin(np.radians(direction))
