"""What the paper reports: energies, angular momentum, central density and the mass lost."""

from __future__ import annotations

import math

import numba
import numpy as np

from tidalmpi.common.columns import Measures
from tidalmpi.kernels.cache import inlined, kernel
from tidalmpi.shells import state
from tidalmpi.shells.state import FIRST

# Kinetic energy, potential energy and the three components of angular momentum, per unit mass.
Motion = tuple[float, float, float, float, float]
_NOTHING = (0.0, 0.0, 0.0, 0.0, 0.0)

# Waves that focus on the centre shake its shells faster than their own tiny escape speed, and
# the paper's criterion then calls them lost. Such gas is buried, if this many times the mass
# inside it lies bound above it.
BURIAL = 5.0


@inlined
def _motion(shells: np.ndarray, k: int) -> Motion:
    kinetic = spin_x = spin_y = spin_z = 0.0
    for column in range(3):
        x, y, z = shells[state.POSITION + column : state.POSITION + 9 : 3, k]
        vx, vy, vz = shells[state.VELOCITY + column : state.VELOCITY + 9 : 3, k]
        kinetic += (vx * vx + vy * vy + vz * vz) / 6
        spin_x += (y * vz - z * vy) / 3  # equation 34
        spin_y += (z * vx - x * vz) / 3
        spin_z += (x * vy - y * vx) / 3
    return kinetic, shells[state.POTENTIAL, k], spin_x, spin_y, spin_z


@inlined
def _bound_shares(inner: float, outer: float) -> tuple[float, float]:
    """The bound part of a cell, split between its two shells, given their escape energies.

    A shell is lost if its kinetic plus potential energy is positive (a footnote to section 3).
    That energy is taken as linear in mass, so the mass lost is continuous in the orbit.
    """
    if (inner > 0.0) == (outer > 0.0):
        return (0.0, 0.0) if inner > 0.0 else (0.5, 0.5)
    part = min(inner, outer) / -abs(outer - inner)
    near, far = part * (1.0 - 0.5 * part), 0.5 * part * part
    return (near, far) if outer > 0.0 else (far, near)


@inlined
def _add(sums: Motion, mass: float, motion: Motion) -> Motion:
    return (
        sums[0] + mass * motion[0],
        sums[1] + mass * motion[1],
        sums[2] + mass * motion[2],
        sums[3] + mass * motion[3],
        sums[4] + mass * motion[4],
    )


@kernel(numba.float64[:, ::1], numba.int64, numba.float64[:, ::1])
def measure(shells: np.ndarray, count: int, lost: np.ndarray) -> Measures:
    """Also fills `lost` with each cell's lost mass, at its two shells."""
    whole = bound = _NOTHING
    thermal = bound_thermal = lost_mass = bound_mass = buried_mass = 0.0
    outer = _motion(shells, FIRST + count - 1)
    for k in range(FIRST + count - 1, FIRST - 1, -1):
        inner = _motion(shells, k - 1) if k > FIRST else _NOTHING
        outer_escape = outer[0] + outer[1]
        inner_escape = inner[0] + inner[1] if k > FIRST else outer_escape
        at_inner, at_outer = _bound_shares(inner_escape, outer_escape)
        mass = shells[state.CELL_MASS, k]
        whole = _add(_add(whole, 0.5 * mass, inner), 0.5 * mass, outer)
        bound = _add(_add(bound, at_inner * mass, inner), at_outer * mass, outer)
        thermal += mass * shells[state.THERMAL_ENERGY, k]
        bound_thermal += (at_inner + at_outer) * mass * shells[state.THERMAL_ENERGY, k]
        lost[k - FIRST, 0], lost[k - FIRST, 1] = (0.5 - at_inner) * mass, (0.5 - at_outer) * mass
        lost_mass += (1.0 - at_inner - at_outer) * mass
        if bound_mass > BURIAL * shells[state.ENCLOSED_MASS, k]:
            buried_mass += (1.0 - at_inner - at_outer) * mass
        bound_mass += (at_inner + at_outer) * mass
        outer = inner
    return Measures(
        mass_loss=lost_mass / (lost_mass + bound_mass),
        energy=whole[0] + whole[1] + thermal,
        kinetic_energy=whole[0],
        thermal_energy=thermal,
        gravitational_energy=whole[1],
        bound_energy=bound[0] + bound[1] + bound_thermal,
        star_angular_momentum=math.sqrt(whole[2] ** 2 + whole[3] ** 2 + whole[4] ** 2),
        star_angular_momentum_z=whole[4],
        bound_angular_momentum=math.sqrt(bound[2] ** 2 + bound[3] ** 2 + bound[4] ** 2),
        bound_angular_momentum_z=bound[4],
        central_density=shells[state.INITIAL_VOLUME, FIRST] / shells[state.VOLUME, FIRST],
        buried_mass=buried_mass,
    )
