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

from tidalmpi.kernels.algebra import contract
from tidalmpi.kernels.cache import LANES, inlined
from tidalmpi.kernels.elementary import spread, where_positive
from tidalmpi.kernels.memory import load, load_matrix, load_three, store, store_three
from tidalmpi.kernels.vector import Matrix, largest, total
from tidalmpi.shells import state
from tidalmpi.shells.cells import evaluate_eos, heat_cells, push_shells, shape_cells
from tidalmpi.shells.gravity import (
    axis_sums,
    carlson_rf,
    duplicated,
    shape_gradient,
    shape_invariants,
)
from tidalmpi.shells.state import FIRST
from tidalmpi.stars.eos import IDEAL

FREE_FALL = 0.02  # the longest step, over the tide's own time scale
GROWTH = 1.25  # of one step over the last


@inlined
def take_step(shells: np.ndarray, clock: Any, rule: np.ndarray, tide: Matrix, step: float) -> bool:
    """Advance by `step`, where `tide` is C at its end. False if the result is not finite."""
    end = FIRST + clock.shells
    _kick_and_drift(shells, end, tide, step)
    shape_cells(shells, end, tide)
    if clock.eos_id == IDEAL:
        thermal, rate = heat_cells(shells, end, clock.eos_scale, rule, step, True)
    else:
        evaluate_eos(shells, end, clock, rule)
        thermal, rate = heat_cells(shells, end, clock.eos_scale, rule, step, False)
    push_shells(shells, end, tide)
    _find_gravity(shells, end, tide)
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
def _kick_and_drift(shells: np.ndarray, end: int, tide: Matrix, step: float) -> None:
    for k in range(FIRST, end, LANES):
        kick = 0.5 * step * load_matrix(shells, state.ACCELERATION, k, tide)
        velocity = load_matrix(shells, state.VELOCITY, k, tide) + kick
        store(shells, state.VELOCITY, k, velocity)
        store(
            shells,
            state.POSITION,
            k,
            load_matrix(shells, state.POSITION, k, tide) + step * velocity,
        )


@inlined
def _find_gravity(shells: np.ndarray, end: int, tide: Matrix) -> None:
    for k in range(FIRST, end, LANES):
        shape = shape_invariants(load_matrix(shells, state.POSITION, k, tide))
        store_three(shells, state.GRAVITY, k, axis_sums(shape))
    for k in range(FIRST, end, LANES):
        first = load_three(shells, state.GRAVITY, k)
        store_three(shells, state.ROUNDER, k, axis_sums(duplicated(first)))
    for k in range(FIRST, end, LANES):
        first, second = load_three(shells, state.GRAVITY, k), load_three(shells, state.ROUNDER, k)
        integral, slopes = carlson_rf(first, second)
        enclosed = load(shells, state.ENCLOSED_MASS, k)
        store(shells, state.POTENTIAL, k, -enclosed * integral)
        pull = 3.0 * enclosed  # a shell's inertia is a third of its mass
        store_three(
            shells, state.GRAVITY, k, (pull * slopes[0], pull * slopes[1], pull * slopes[2])
        )


@inlined
def _accelerate_and_kick(
    shells: np.ndarray, end: int, tide: Matrix, step: float
) -> tuple[float, float]:
    """Returns the kinetic energy, and the rate at which the tide does work."""
    kinetic = tidal_power = spread(0.0)
    for k in range(FIRST, end, LANES):
        position = load_matrix(shells, state.POSITION, k, tide)
        mass = load(shells, state.SHELL_MASS, k)
        per_inertia = 3.0 / mass
        by_lengths, by_areas, by_volume = load_three(shells, state.GRAVITY, k)
        lift = load(shells, state.PRESSURE, k) - load(shells, state.PRESSURE, k + 1)
        support = shape_gradient(position, (by_lengths, by_areas, by_volume + per_inertia * lift))
        from_inside = load_matrix(shells, state.ACCELERATION, k, tide)
        from_outside = load_matrix(shells, state.INNER_FORCE, k + 1, tide)
        tidal = tide @ position
        acceleration = support + per_inertia * (from_inside + from_outside) + tidal
        velocity = load_matrix(shells, state.VELOCITY, k, tide) + 0.5 * step * acceleration
        store(shells, state.ACCELERATION, k, acceleration)
        store(shells, state.VELOCITY, k, velocity)
        kinetic += where_positive(mass, mass * contract(velocity, velocity), 0.0)
        tidal_power += where_positive(mass, mass * contract(tidal, velocity), 0.0)
    return total(kinetic) / 6, total(tidal_power) / 3
