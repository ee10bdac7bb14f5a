"""One cycle of kick-drift-kick steps, after which all particles are at the same time again.

Each leaf divides the cycle by its own power of two, so far debris is not stepped at the core's
rate. Between its kicks a leaf drifts, and its neighbours see values predicted to their own time.
"""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np

from tidalmpi.kernels.algebra import contract, joined, vector
from tidalmpi.kernels.cache import inlined, kernel
from tidalmpi.kernels.elementary import magnitude, maximum, minimum, root, single
from tidalmpi.kernels.memory import load, load_vector, store
from tidalmpi.kernels.vector import Matrix, largest, total
from tidalmpi.orbits.tide import TIDE_TABLE, TideTable, switched_on, tensor_at
from tidalmpi.particles import smoothing, state
from tidalmpi.particles.density import find_density
from tidalmpi.particles.engine import ONSET
from tidalmpi.particles.forces import neighbour_forces
from tidalmpi.particles.gravity import core_pull, distant_pull
from tidalmpi.particles.state import ACCELERATION, MASS, POSITION, SUPPORT, VELOCITY
from tidalmpi.particles.tree import LEAF, TREE, Tree, refit, reflect, walk

# How a cycle ended. After any but the first, it must be tried again from its start.
DONE, TOO_LONG, OUT_OF_ROOM = range(3)

TICKS = 128  # in a cycle: the shortest step that it allows

# A step is at most these parts of:
COURANT = 0.4  # the time that a signal takes to cross H. From 0.5, the step is unstable
SQUEEZE = 0.1  # the time in which the density changes by a factor of e
FALL = 0.4  # the time to fall through H, or to go a radian round the core
TIDE = 0.05  # the tide's own time scale
NEIGHBOURLY = 8.0  # any neighbour's step (Saitoh & Makino 2009)

SCHEDULE = np.dtype([("due", "i8"), ("step", "f8"), ("first", "i8"), ("last", "i8")])


@kernel(
    TREE,
    numba.from_dtype(state.CLOCK)[::1],
    numba.from_dtype(SCHEDULE)[::1],
    numba.uint32[::1],
    TIDE_TABLE,
    numba.float64,
)
def run_cycle(
    tree: Tree,
    clocks: np.ndarray,
    plans: np.ndarray,
    lists: np.ndarray,
    orbit: TideTable,
    until: float,
) -> int:
    """`plans` has a record for each leaf, and `lists` is room for their neighbours."""
    gas, clock = tree.gas, clocks[0]
    start, tick = clock.time, 0
    unit = (until - start) / TICKS
    for plan in plans:
        plan.due = 0
    while tick < TICKS:
        next_tick = TICKS
        for k, plan in enumerate(plans):
            if plan.due == tick and not _first_kick(gas, clock, k * LEAF, plan, tick, unit):
                return TOO_LONG
            next_tick = min(next_tick, plan.due)
        _drift(tree, clock.gamma, (next_tick - tick) * unit)
        tick = next_tick
        clock.time = start + tick * unit if tick < TICKS else until
        clock.steps += 1

        reflect(gas, tree.images, state.SIGNS, 0, state.PUSH)
        refit(tree)
        used = 0
        for k, plan in enumerate(plans):
            if plan.due == tick:
                if used + len(tree.strangers) > len(lists):
                    return OUT_OF_ROOM
                far, count = walk(tree, k * LEAF, lists[used:])
                plan.first, plan.last, used = used, used + count, used + count
                position = load_vector(gas, POSITION, k * LEAF)
                store(gas, ACCELERATION, k * LEAF, distant_pull(tree, position, far))
                find_density(gas, clock, k * LEAF, lists[plan.first : plan.last])

        reflect(gas, tree.images, state.SIGNS, state.PUSH, state.SHARED_ROWS)
        for k, plan in enumerate(plans):
            if plan.due == tick:
                _accelerate(gas, clock, k * LEAF, lists[plan.first : plan.last], plan.step)
        xx, yy, zz, xy, xz, yz = tensor_at(orbit.times, orbit.table, clock.time)
        tide = joined(vector(xx, yy, zz), vector(xy, yz, xz))
        strength = switched_on((clock.time - orbit.start) / ONSET.ramp)
        for k, plan in enumerate(plans):
            if plan.due == tick:
                _second_kick(gas, clock, k * LEAF, plan.step, tide, strength)
        if not _take_stock(tree, clock):
            return TOO_LONG
    return DONE


@inlined
def _first_kick(gas: np.ndarray, clock: Any, leaf: int, plan: Any, tick: int, unit: float) -> bool:
    """Choose the leaf's step, and begin it. False if one tick is too long for it."""
    pace, stride = largest(load(gas, state.PACE, leaf)), tick & -tick if tick else TICKS
    while stride * unit * pace > 1.0:
        stride //= 2
    plan.due, plan.step = tick + stride, stride * unit
    kick = 0.5 * plan.step * load_vector(gas, ACCELERATION, leaf)
    store(gas, state.HALF_VELOCITY, leaf, load_vector(gas, VELOCITY, leaf) + kick)
    _add_work(gas, clock, leaf, plan.step)
    return stride > 0


@inlined
def _add_work(gas: np.ndarray, clock: Any, leaf: int, step: float) -> None:
    power = total(load(gas, MASS, leaf) * load(gas, state.TIDAL_POWER, leaf))
    clock.tidal_work += 0.5 * step * clock.images * power


@inlined
def _drift(tree: Tree, gamma: float, interval: float) -> None:
    gas = tree.gas
    for leaf in range(0, tree.leaves * LEAF, LEAF):
        moved = interval * load_vector(gas, state.HALF_VELOCITY, leaf)
        store(gas, POSITION, leaf, load_vector(gas, POSITION, leaf) + moved)
        gained = interval * load_vector(gas, ACCELERATION, leaf)
        store(gas, VELOCITY, leaf, load_vector(gas, VELOCITY, leaf) + gained)
        heat = interval * load(gas, state.HEATING, leaf)
        store(gas, state.ADIABAT, leaf, load(gas, state.ADIABAT, leaf) + heat)
        squeeze = interval * load(gas, state.COMPRESSION, leaf)  # Δ ln ρ
        support = load(gas, SUPPORT, leaf) * (1.0 - squeeze * (1 / 3))
        store(gas, SUPPORT, leaf, support)
        store(gas, state.SHARPNESS, leaf, 1.0 / support)
        push = load(gas, state.PUSH, leaf) * (1.0 + (gamma - 1 / 3) * squeeze)  # ∝ P / (ρH)²
        store(gas, state.PUSH, leaf, push)


@inlined
def _accelerate(
    gas: np.ndarray, clock: Any, leaf: int, neighbours: np.ndarray, step: float
) -> None:
    """Add all but the tide to the distant pull, heat the gas, and find the next step's limit."""
    near, warming, closing, busiest = neighbour_forces(gas, clock.mass, leaf, neighbours)
    position = load_vector(gas, POSITION, leaf)
    to_core = core_pull(clock, position)
    acceleration = load_vector(gas, ACCELERATION, leaf) + near - to_core * position
    store(gas, ACCELERATION, leaf, acceleration)

    adiabat = load(gas, state.ADIABAT, leaf)
    heating = adiabat * warming / load(gas, state.THERMAL_ENERGY, leaf)
    adiabat += 0.5 * step * (heating - load(gas, state.HEATING, leaf))  # the trapezoid rule
    store(gas, state.ADIABAT, leaf, adiabat)
    store(gas, state.HEATING, leaf, heating)

    sharpness = load(gas, state.SHARPNESS, leaf)
    signal = (load(gas, state.SOUND_SPEED, leaf) + 2.0 * closing) * sharpness / COURANT
    falling = root(maximum(root(acceleration @ acceleration) * sharpness, to_core)) / FALL
    squeezing = magnitude(load(gas, state.COMPRESSION, leaf)) / SQUEEZE
    frequency = maximum(maximum(falling, squeezing), signal)
    store(gas, state.FREQUENCY, leaf, frequency)
    store(gas, state.PACE, leaf, maximum(busiest / NEIGHBOURLY, frequency))


@inlined
def _second_kick(
    gas: np.ndarray, clock: Any, leaf: int, step: float, tide: Matrix, strength: float
) -> None:
    tidal = strength * (tide @ load_vector(gas, POSITION, leaf))
    acceleration = load_vector(gas, ACCELERATION, leaf) + tidal
    velocity = load_vector(gas, state.HALF_VELOCITY, leaf) + 0.5 * step * acceleration
    store(gas, ACCELERATION, leaf, acceleration)
    store(gas, VELOCITY, leaf, velocity)
    store(gas, state.TIDAL_POWER, leaf, tidal @ velocity)
    _add_work(gas, clock, leaf, step)
    store(gas, SUPPORT, leaf, load(gas, SUPPORT, leaf) * load(gas, state.CORRECTION, leaf))
    tidal_pace = root(root(contract(tide, tide))) / TIDE
    store(gas, state.PACE, leaf, maximum(tidal_pace, load(gas, state.PACE, leaf)))


@inlined
def _take_stock(tree: Tree, clock: Any) -> bool:
    """Note the peaks of the energy and of the density at the origin. False if it is not finite."""
    gas, energy = tree.gas, 0.0
    density = volume = single(0.0)
    for leaf in range(0, tree.leaves * LEAF, LEAF):
        position, velocity = load_vector(gas, POSITION, leaf), load_vector(gas, VELOCITY, leaf)
        mass, sharpness = load(gas, MASS, leaf), load(gas, state.SHARPNESS, leaf)
        energy += total(
            mass * (0.5 * (velocity @ velocity) + load(gas, state.THERMAL_ENERGY, leaf))
        )
        q = minimum(root(position @ position) * sharpness, 1.0)
        share = mass * smoothing.weight(q) * sharpness * sharpness * sharpness
        density += share
        volume += share / load(gas, state.DENSITY, leaf)
    at_origin = total(density) / max(total(volume), 1e-30)  # Shepard's estimate
    clock.central_density = at_origin / clock.initial_density
    clock.max_central_density = max(clock.max_central_density, clock.central_density)
    clock.peak_energy = max(clock.peak_energy, clock.images * energy)
    return math.isfinite(energy)
