"""A star before its encounter."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from tidalmpi.common.constants import SOLAR_MASS, SOLAR_RADIUS
from tidalmpi.survey.stars import structure_from


def star(axes: Axes, profile: Any, **style: Any) -> None:
    """Density against radius, for whatever `simulate` takes as its `profile`."""
    found = structure_from(profile)
    inner = (found.mass < 1 - 1e-5) | (found.radius == 0)  # beyond this the mass has no digits left
    radii, mass = found.radius[inner] * found.solar_radii, found.mass[inner] * found.solar_masses
    density = np.diff(mass) * SOLAR_MASS / (4 * np.pi / 3 * np.diff((radii * SOLAR_RADIUS) ** 3))
    name = rf"{found.solar_masses:.3g} $M_\odot$, {found.solar_radii:.3g} $R_\odot$"
    axes.loglog((radii[1:] + radii[:-1]) / 2, density, **{"label": name, **style})
    axes.set(xlabel=r"radius [$R_\odot$]", ylabel="density [g/cm³]")
