"""The labels, colours and marks that all figures share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from tidalmpi.common.columns import is_given

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
DASHES = ("-", "--", ":", "-.")
MARKS: dict[str, dict[str, Any]] = {
    "captured": {"marker": "v", "color": "black"},
    "failed": {"marker": "x", "color": "#D55E00"},
    "cautioned": {"marker": "o", "markerfacecolor": "none", "color": "0.3"},
}

_ENERGY, _SPIN = r"$GM_*^2/R_*$", r"$M_*\sqrt{GM_* R_*}$"
_DEBRIS = r"$GM_\mathrm{bh}R_*/r_t^2$"
_RATE = r"$M_\odot$/yr"
_NAMES = {  # what a column is called where its own name will not do, and its unit
    "polytrope": ("polytropic index", ""),
    "gamma": ("γ", ""),
    "star_mass": ("star's mass", r"$M_\odot$"),
    "star_radius": ("star's radius", r"$R_\odot$"),
    "black_hole_mass": ("black hole's mass", r"$M_\odot$"),
    "beta": ("β", ""),
    "eta": ("η", ""),
    "pericentre": ("", "$GM/c^2$"),
    "angular_momentum": ("orbital angular momentum", "$GM/c$"),
    **dict.fromkeys(("inclination", "phase", "arrival", "direction"), ("", "deg")),
    **dict.fromkeys(("obliquity", "azimuth"), ("", "deg")),
    **dict.fromkeys(("rotation", "remnant_rotation"), ("", r"$\sqrt{GM_*/R_*^3}$")),
    **dict.fromkeys(("remnant_mass", "final_mass"), ("", "$M_*$")),
    "remnant_radius": ("half-mass radius", "$R_*$"),
    **dict.fromkeys(("period", "remnant_period"), ("period", "days")),
    "age": ("", "Gyr"),
    "giant": ("giant's radius", r"$R_\odot$"),
    **dict.fromkeys(("speed_at_infinity", "kick"), ("", "km/s")),
    "orbital_energy_change": ("change of orbital energy", r"$GM_*/R_*$"),
    "time": ("time τ", r"$\sqrt{R_*^3/GM_*}$"),
    "mass_loss": ("", r"$M_*$"),
    **dict.fromkeys(("energy", "kinetic_energy", "thermal_energy"), ("", _ENERGY)),
    **dict.fromkeys(("gravitational_energy", "bound_energy"), ("", _ENERGY)),
    "star_angular_momentum": ("angular momentum", _SPIN),
    "bound_angular_momentum": ("bound ang. momentum", _SPIN),
    "star_angular_momentum_z": ("$L_z$", _SPIN),
    "bound_angular_momentum_z": ("bound $L_z$", _SPIN),
    **dict.fromkeys(("central_density", "max_central_density"), ("", "initial value")),
    **dict.fromkeys(("energy_spread", "orbital_energy"), ("", _DEBRIS)),
    "dm_de": ("dM/dE", rf"$M_*$ / ({_DEBRIS})"),
    "rate": ("fallback rate", _RATE),
    "peak_rate": ("peak fallback rate", _RATE),
    "peak_time": ("time of the peak", "days"),
    "area": ("", "$(GM/c)^2$"),
}


def label(column: str) -> str:
    """An axis's label, with its unit."""
    name, unit = _name_and_unit(column)
    return f"{name} [{unit}]" if unit else name


def caption(row: Any, columns: Sequence[str]) -> str:
    """These columns of one row, as in "spin 0.9, arrival 45°"."""
    words = []
    for column in columns:
        (name, unit), value = _name_and_unit(column), row[column]
        if isinstance(value, str):
            words.append(plain(value))
        elif column == "arrival" and not is_given(value):
            words.append("isotropic")
        elif is_given(value):
            unit = "" if column == "rotation" else unit
            words.append(f"{name} {value:.5g}" + ("°" if unit == "deg" else f" {unit}".rstrip()))
    return ", ".join(filter(None, words))


def plain(text: str) -> str:
    """A user's file name, short and safe from being read as mathematics."""
    return text[-28:].replace("$", r"\$")


def groups(rows: np.ndarray, columns: Sequence[str]) -> Iterator[np.ndarray]:
    """The rows that share each combination of these columns, in order of their values."""
    number = np.zeros(len(rows), int)
    for column in columns:
        values, which = np.unique(rows[column], return_inverse=True)
        number = np.unique(number * len(values) + which, return_inverse=True)[1]
    order = np.argsort(number, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(number[order])) + 1):
        if len(members):
            yield rows[members]


def line_style(place: int, count: int) -> dict[str, Any]:
    if count > len(COLOURS):
        return {"color": colormaps["viridis"](0.9 * place / (count - 1))}
    return {"color": COLOURS[place], "linestyle": DASHES[place % len(DASHES)]}


def is_geometric(values: np.ndarray) -> bool:
    """Whether these values are better shown on a logarithmic axis."""
    if values.dtype.kind != "f" or not len(values := np.unique(values[np.isfinite(values)])):
        return False
    lower_middle = values[(len(values) - 1) // 2]
    return bool(values[0] > 0 and values[-1] > 9 * values[0] and lower_middle < 0.4 * values[-1])


def mark(axes: Axes, kind: str, x: Any, y: Any, **style: Any) -> None:
    if len(x):
        size = 5 if len(x) < 400 else 2
        style = {"markersize": size, "label": kind, "rasterized": len(x) > 4000, **style}
        axes.plot(x, y, linestyle="none", **MARKS[kind], **style)


def _name_and_unit(column: str) -> tuple[str, str]:
    name, unit = _NAMES.get(column, ("", ""))
    return name or column.replace("_", " "), unit
