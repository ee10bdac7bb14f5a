"""One kick-drift-kick step of equation 21.

The forces are gradients of the Lagrangian

    L = Σ m [ Ṫ:Ṫ/6 − u + M R_F + C : T Tᵀ/6 ]

so angular momentum and circulation are kept to round-off, and energy to second order. The work
is split into short loops, because a CPU overlaps the iterations of a short loop and so hides
the long wait for each root and quotient.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tidalmpi.compiled import LANES, inlined
from tidalmpi.shells import state
from tidalmpi.shells.algebra import cofactor, contract, determinant
from tidalmpi.shells.elementary import (
    inverse_root,
    magnitude,
    maximum,
    power,
    rough_root,
    spread,
    where_positive,
)
from tidalmpi.shells.gravity import carlson_rf, shape_gradient, shape_invariants
from tidalmpi.shells.pressure import (
    cell_between,
    gap_invariants,
    gap_slopes,
    inverse_width_squared,
    shear_factor,
    shear_forces,
    shear_of,
)
from tidalmpi.shells.state import FIRST, WORK
from tidalmpi.shells.vector import Lanes, Matrix, largest, load, load_matrix, store, total
from tidalmpi.shells.viscosity import viscous_stress

COURANT = 1.3  # of a cell's sound-crossing time: the counterpart of equation A13
COMPRESSION = 0.1  # the largest change in the logarithm of a cell's volume or separation
FREE_FALL = 0.02  # of the tide's own time scale
GROWTH = 1.25  # of one step over the last


@inlined
def take_step(shells: np.ndarray, clock: Any, rule: np.ndarray, tide: Matrix, step: float) -> bool:
    """Advance by `step`, where `tide` is C at its end. False if the result is not finite."""
    end = FIRST + clock.shells
    _kick_and_drift(shells, end, step)
    thermal, rate = _heat_cells(shells, clock, rule, step)
    _push_shells(shells, end)
    _find_gravity(shells, end)
    kinetic, tidal_power = _accelerate_and_kick(shells, end, tide, step)

    clock.tidal_work += 0.5 * step * (clock.tidal_power + tidal_power)
    clock.tidal_power = tidal_power
    clock.peak_energy = max(clock.peak_energy, kinetic + thermal)
    density = shells[state.INITIAL_VOLUME, FIRST] / shells[state.VOLUME, FIRST]
    clock.max_central_density = max(clock.max_central_density, density)
    tidal_rate = math.sqrt(math.sqrt(largest(contract(tide, tide)))) / FREE_FALL
    clock.step = min(1.0 / max(rate, tidal_rate), GROWTH * clock.step)
    return math.isfinite(kinetic + thermal)


@inlined
def _kick_and_drift(shells: np.ndarray, end: int, step: float) -> None:
    for k in range(FIRST, end, LANES):
        kick = 0.5 * step * load_matrix(shells, state.ACCELERATION, k)
        velocity = load_matrix(shells, state.VELOCITY, k) + kick
        store(shells, state.VELOCITY, k, velocity)
        store(shells, state.POSITION, k, load_matrix(shells, state.POSITION, k) + step * velocity)


@inlined
def _heat_cells(
    shells: np.ndarray, clock: Any, rule: np.ndarray, step: float
) -> tuple[float, float]:
    """Update each cell's gas. Returns the thermal energy, and 1 / the longest stable step."""
    s = clock.gamma - 1.0
    per_step = 1.0 / step if step > 0.0 else 0.0
    thermal = fastest = spread(0.0)
    for k in range(FIRST, FIRST + clock.shells, LANES):
        inner = load_matrix(shells, state.POSITION, k - 1)
        outer = load_matrix(shells, state.POSITION, k)
        cell = cell_between(inner, outer)
        e1, e2, e3 = gap_invariants(cell)
        store(shells, WORK, k, e1)
        store(shells, WORK + 1, k, e2)
        store(shells, WORK + 2, k, e3)
        store(shells, WORK + 3, k, inverse_width_squared(cell))
        store(shells, state.PRESSURE, k, determinant(outer) - determinant(inner))
    for k in range(FIRST, FIRST + clock.shells, LANES):
        mass = load(shells, state.CELL_MASS, k)
        volume = load(shells, state.PRESSURE, k)
        shear = shear_of(
            load(shells, WORK, k), load(shells, WORK + 1, k), load(shells, WORK + 2, k)
        )
        factor, by_w1, by_w2, by_w3 = shear_factor(rule, shear)
        per_volume = 1.0 / volume
        compression = power(load(shells, state.INITIAL_VOLUME, k) * per_volume, s)
        adiabat = load(shells, state.ADIABAT, k)
        sound_speed = rough_root(clock.gamma * s * adiabat * compression * factor)
        width = inverse_root(load(shells, WORK + 3, k))

        separation = load(shells, state.SEPARATION, k)
        closing = 2.0 * (separation - shear.w3) / (separation + shear.w3)  # −Δψ
        stress = viscous_stress(closing * per_step, width, sound_speed)
        heat = 0.5 * (stress + load(shells, state.VISCOUS_STRESS, k)) * closing
        adiabat += heat / (compression * factor)
        round_energy = adiabat * compression
        energy = round_energy * factor

        scale = mass * round_energy
        by_e1, by_e2, by_e3 = gap_slopes(
            shear, scale * by_w1, scale * by_w2, scale * by_w3 - mass * stress / shear.w3
        )
        change = maximum(
            magnitude(closing), magnitude(1.0 - load(shells, state.VOLUME, k) * per_volume)
        )
        rate = sound_speed * width * load(shells, WORK + 3, k) * (1 / COURANT) + change * (
            per_step / COMPRESSION
        )
        fastest = maximum(where_positive(mass, rate, 0.0), fastest)
        thermal += where_positive(mass, mass * energy, 0.0)
        store(shells, WORK, k, by_e1)
        store(shells, WORK + 1, k, by_e2)
        store(shells, WORK + 2, k, by_e3)
        store(shells, state.PRESSURE, k, s * mass * energy * per_volume)
        store(shells, state.ADIABAT, k, adiabat)
        store(shells, state.VOLUME, k, volume)
        store(shells, state.SEPARATION, k, shear.w3)
        store(shells, state.VISCOUS_STRESS, k, stress)
        store(shells, state.THERMAL_ENERGY, k, energy)
    return total(thermal), largest(fastest)


@inlined
def _push_shells(shells: np.ndarray, end: int) -> None:
    for k in range(FIRST, end, LANES):
        inner = load_matrix(shells, state.POSITION, k - 1)
        cell = cell_between(inner, load_matrix(shells, state.POSITION, k))
        on_inner, on_outer = shear_forces(
            cell, load(shells, WORK, k), load(shells, WORK + 1, k), load(shells, WORK + 2, k)
        )
        store(shells, state.INNER_FORCE, k, on_inner)
        store(shells, state.ACCELERATION, k, on_outer)
    shells[state.PRESSURE, end] = 0.0  # vacuum lies outside the last shell
    for row in range(state.INNER_FORCE, state.INNER_FORCE + 9):
        shells[row, end] = 0.0


@inlined
def _find_gravity(shells: np.ndarray, end: int) -> None:
    for k in range(FIRST, end, LANES):
        integral, slopes = carlson_rf(shape_invariants(load_matrix(shells, state.POSITION, k)))
        enclosed = load(shells, state.ENCLOSED_MASS, k)
        store(shells, state.POTENTIAL, k, -enclosed * integral)
        store(shells, WORK, k, 3.0 * enclosed * slopes[0])
        store(shells, WORK + 1, k, 3.0 * enclosed * slopes[1])
        store(shells, WORK + 2, k, 3.0 * enclosed * slopes[2])


@inlined
def _accelerate_and_kick(
    shells: np.ndarray, end: int, tide: Matrix, step: float
) -> tuple[float, float]:
    """Returns the kinetic energy, and the rate at which the tide does work."""
    kinetic = tidal_power = spread(0.0)
    for k in range(FIRST, end, LANES):
        position = load_matrix(shells, state.POSITION, k)
        mass = load(shells, state.SHELL_MASS, k)
        per_inertia = 3.0 / mass
        lift = load(shells, state.PRESSURE, k) - load(shells, state.PRESSURE, k + 1)
        slopes = (
            load(shells, WORK, k),
            load(shells, WORK + 1, k),
            load(shells, WORK + 2, k) + per_inertia * lift,
        )
        force = load_matrix(shells, state.ACCELERATION, k) + load_matrix(
            shells, state.INNER_FORCE, k + 1
        )
        tidal = tide @ position
        acceleration = shape_gradient(position, slopes) + per_inertia * force + tidal
        velocity = load_matrix(shells, state.VELOCITY, k) + 0.5 * step * acceleration
        store(shells, state.ACCELERATION, k, acceleration)
        store(shells, state.VELOCITY, k, velocity)
        kinetic += where_positive(mass, mass * contract(velocity, velocity), 0.0)
        tidal_power += where_positive(mass, mass * contract(tidal, velocity), 0.0)
    return total(kinetic) / 6, total(tidal_power) / 3
