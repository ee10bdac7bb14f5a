"""One encounter: its time series, its snapshots and its debris."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm

from tidalmpi.engine import Slice, engine_of
from tidalmpi.figures.style import COLOURS, label

# The contours of the paper's figure 5, over the central density.
FIRST_CONTOUR, CONTOUR_RATIO, CONTOURS = 0.95, 1.5, 12
_ARROWS = 15  # across the frame
_SHADES = ListedColormap(colormaps["viridis"](np.linspace(0.8, 0, 256)))


def history(axes: Axes, series: np.ndarray, y: str = "mass_loss", **style: Any) -> None:
    """Column `y` of one encounter's `history` against time."""
    axes.plot(series["time"], series[y], **{"color": COLOURS[0], **style})
    axes.set(xlabel=label("time"), ylabel=label(y))


def energies(axes: Axes, series: np.ndarray) -> None:
    """The five energies of one encounter's `history`, less their first values (figure 1)."""
    kinds = {
        "": "-",
        "bound_": "-",
        "kinetic_": "-.",
        "gravitational_": "--",
        "thermal_": (0, (8, 2)),
    }
    for colour, (kind, dashes) in zip(COLOURS, kinds.items(), strict=False):
        energy, name = series[f"{kind}energy"], kind.rstrip("_") or "total"
        axes.plot(series["time"], energy - energy[0], color=colour, linestyle=dashes, label=name)
    axes.set(xlabel=label("time"), ylabel=f"change in {label('energy')}")


def debris(axes: Axes, bins: np.ndarray, **style: Any) -> None:
    """dM/dE of the lost gas, from one encounter's `debris`."""
    style = {"color": COLOURS[0], **style}
    axes.plot(bins["orbital_energy"], bins["dm_de"], drawstyle="steps-mid", **style)
    axes.set(xlabel=label("orbital_energy"), ylabel=label("dm_de"))


def contour_levels(plane: Slice) -> np.ndarray:
    """Densities, from the outermost contour in."""
    return FIRST_CONTOUR * plane.density[0].mean() / CONTOUR_RATIO ** np.arange(CONTOURS)[::-1]


def density(axes: Axes, snapshot: np.void) -> None:
    """Density contours and velocities in the x–y plane, with an arrow to the black hole.

    This is the paper's figure 5, with a colour bar. The frame holds all of the stream.
    """
    plane = engine_of(snapshot).slice_of(snapshot)
    if plane.dots.size:
        dots: dict[str, Any] = {"color": "0.7", "markersize": 1, "markeredgewidth": 0}
        axes.plot(*plane.dots, ".", zorder=0, rasterized=True, **dots)
    levels = contour_levels(plane)
    shown = plane.density >= levels[0]
    reach = 1.25 * np.hypot(plane.x, plane.y)[shown].max()
    if plane.dots.size:
        reach = max(reach, 1.05 * np.abs(plane.dots).max())
    else:  # the outermost shell
        axes.plot(plane.x[-1], plane.y[-1], color="0.7", linewidth=0.6, zorder=0)
        reach = max(reach, 1.05 * np.abs([plane.x[-1], plane.y[-1]]).max())
    shades = ScalarMappable(LogNorm(levels[0], levels[-1]), _SHADES)
    axes.contour(
        *(plane.x, plane.y, np.log(plane.density), np.log(levels)),
        colors=shades.to_rgba(levels),
        linewidths=0.9,
        linestyles="solid",
    )
    bar = axes.inset_axes((1.02, 0, 0.04, 1))
    axes.figure.colorbar(shades, cax=bar, label=r"density [$M_*/R_*^3$]")
    grid = np.linspace(-reach, reach, 2 * _ARROWS + 1)[1::2]
    x, y = (coordinate.ravel() for coordinate in np.meshgrid(grid, grid))
    velocity = plane.velocity_at(x, y)
    inside = np.isfinite(velocity[:, 0]) & (np.hypot(x, y) < reach / 1.2)
    if fastest := np.hypot(*velocity[inside].T).max(initial=0):
        scale = {"scale": fastest * _ARROWS / 1.2, "scale_units": "width", "width": 0.004}
        axes.quiver(x[inside], y[inside], *velocity[inside].T, color="0.25", zorder=3, **scale)

    angle = math.radians(snapshot["hole_direction"])
    tip = reach * np.array([math.cos(angle), math.sin(angle)])
    arrow = {"facecolor": COLOURS[5], "edgecolor": "none", "width": 3, "headwidth": 10}
    axes.annotate("", tuple(0.99 * tip), tuple(0.8 * tip), arrowprops=arrow)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set(xlabel=r"x [$R_*$]", ylabel=r"y [$R_*$]")
    speed = rf"longest arrow {fastest:.2g} $\sqrt{{GM_*/R_*}}$"
    where = f"τ = {snapshot['time']:g}, $r/r_p$ = {snapshot['distance']:.2f}"
    axes.set_title(f"{where}\n{speed}", fontsize="medium")
