"""What a step does to one leaf: its kicks, its drift, its heating, and the limits on its length."""

from __future__ import annotations

from typing import Any

import numpy as np

from tidalmpi.kernels.algebra import contract, joined, rolled, skew, summed_vector, vector
from tidalmpi.kernels.cache import inlined
from tidalmpi.kernels.elementary import magnitude, maximum, root, single
from tidalmpi.kernels.memory import load, load_vector, store
from tidalmpi.kernels.vector import Matrix, largest, total
from tidalmpi.particles import state
from tidalmpi.particles.forces import neighbour_forces
from tidalmpi.particles.gravity import TINY, across, core_pull
from tidalmpi.particles.shape import in_lanes
from tidalmpi.particles.state import ACCELERATION, MASS, POSITION, SUPPORT, VELOCITY
from tidalmpi.particles.tree import LEAF
from tidalmpi.stars.gas import IDEAL

# A step is at most these parts of:
COURANT = 0.4  # the time that a signal takes to cross H. From 0.5, the step is unstable
GENTLE_COURANT = 0.3  # for a real gas, which a trace of false heat swells, and for a spin to last
SQUEEZE = 0.1  # the time in which the density changes by a factor of e
FALL = 0.4  # the time to fall through H, or to go a radian round the core
TIDE = 0.05  # the tide's own time scale
NEIGHBOURLY = 8.0  # any neighbour's step (Saitoh & Makino 2009)

# A leaf keeps its neighbours, and carries its gravity forward, until it has been:
STRAINED = 0.06  # deformed by this much. A stranger that comes so far inside H has no weight yet
SWUNG = 0.35  # or as long as an orbit in its gravity takes to turn by this many radians


@inlined
def is_stale(gas: np.ndarray, leaf: int) -> bool:
    strain = joined(load_vector(gas, state.STRAIN, leaf), load_vector(gas, state.STRAIN + 3, leaf))
    position, pull = load_vector(gas, POSITION, leaf), load_vector(gas, state.GRAVITY, leaf)
    swing = root(root(pull @ pull / (position @ position + TINY)))
    squeeze = magnitude(load(gas, state.COMPRESSION, leaf))
    haste = maximum(maximum(root(contract(strain, strain)), squeeze) / STRAINED, swing / SWUNG)
    return largest(haste * load(gas, state.GRAVITY_AGE, leaf)) > 1.0


@inlined
def first_kick(gas: np.ndarray, clock: Any, leaf: int, step: float) -> None:
    kick = 0.5 * step * load_vector(gas, ACCELERATION, leaf)
    store(gas, state.HALF_VELOCITY, leaf, load_vector(gas, VELOCITY, leaf) + kick)
    _add_work(gas, clock, leaf, step)


@inlined
def _add_work(gas: np.ndarray, clock: Any, leaf: int, step: float) -> None:
    power = total(load(gas, MASS, leaf) * load(gas, state.POWER, leaf))
    clock.tidal_work += 0.5 * step * clock.images * power


@inlined
def drift(gas: np.ndarray, clock: Any, leaf: int, interval: float) -> None:
    gamma = clock.gas_scale if clock.gas == IDEAL else 1.5  # it only serves to predict
    moved = interval * load_vector(gas, state.HALF_VELOCITY, leaf)
    position = load_vector(gas, POSITION, leaf)
    store(gas, POSITION, leaf, position + moved)
    gained = interval * load_vector(gas, ACCELERATION, leaf)
    store(gas, VELOCITY, leaf, load_vector(gas, VELOCITY, leaf) + gained)
    change = interval * load_vector(gas, state.GRAVITY_RATE, leaf)
    change -= load(gas, state.SPRING, leaf) * across(moved, position + 0.5 * moved)
    store(gas, state.GRAVITY, leaf, load_vector(gas, state.GRAVITY, leaf) + change)
    store(gas, state.GRAVITY_AGE, leaf, load(gas, state.GRAVITY_AGE, leaf) + interval)
    heat = interval * load(gas, state.HEATING, leaf)
    store(gas, state.ADIABAT, leaf, load(gas, state.ADIABAT, leaf) + heat)
    squeeze = interval * load(gas, state.COMPRESSION, leaf)  # Δ ln ρ
    support = load(gas, SUPPORT, leaf) * (1.0 - squeeze * (1 / 3))
    store(gas, SUPPORT, leaf, support)
    store(gas, state.SHARPNESS, leaf, 1.0 / support)
    push = load(gas, state.PUSH, leaf) * (1.0 + (gamma - 1 / 3) * squeeze)  # ∝ P / (ρH)²
    store(gas, state.PUSH, leaf, push)


@inlined
def accelerate(gas: np.ndarray, clock: Any, leaf: int, neighbours: np.ndarray, step: float) -> None:
    """Add up all forces but the tide, heat the gas, and find the next step's limit."""
    warp = in_lanes(clock.warp)
    if clock.stretch:  # the loop is compiled twice, so that a round kernel pays nothing for this
        near, warming, closing, busiest = neighbour_forces(gas, leaf, neighbours, True, warp)
    else:
        near, warming, closing, busiest = neighbour_forces(gas, leaf, neighbours, False, warp)
    position = load_vector(gas, POSITION, leaf)
    to_core = core_pull(clock, position)
    acceleration = load_vector(gas, state.GRAVITY, leaf) + near - to_core * position
    store(gas, ACCELERATION, leaf, acceleration)

    heating = warming / load(gas, state.CAPACITY, leaf)
    late = 0.5 * step * (heating - load(gas, state.HEATING, leaf))  # the trapezoid rule
    store(gas, state.ADIABAT, leaf, load(gas, state.ADIABAT, leaf) + late)
    store(gas, state.HEATING, leaf, heating)

    sharpness = load(gas, state.SHARPNESS, leaf)
    speed = (load(gas, state.SOUND_SPEED, leaf) + 2.0 * closing) * max(clock.stretch, 1.0)
    if clock.stretch:
        acceleration = warp @ acceleration
    falling = root(maximum(root(acceleration @ acceleration) * sharpness, to_core)) / FALL
    squeezing = magnitude(load(gas, state.COMPRESSION, leaf)) / SQUEEZE
    courant = COURANT if clock.gas == IDEAL and not clock.rotates else GENTLE_COURANT
    frequency = maximum(maximum(falling, squeezing), speed * sharpness / courant)
    store(gas, state.NEXT_FREQUENCY, leaf, frequency)
    store(gas, state.PACE, leaf, maximum(busiest / NEIGHBOURLY, frequency))


@inlined
def untwisting(gas: np.ndarray, leaves: int, images: int) -> Matrix:
    """W, for which the acceleration W x takes out the torque that the tree's errors give a star.

    True gravity has none. It is small, but over many passages it would turn the star's axis.
    """
    torque, size = vector(0.0, 0.0, 0.0), single(0.0)
    for leaf in range(0, leaves * LEAF, LEAF):
        position, pull = load_vector(gas, POSITION, leaf), load_vector(gas, state.GRAVITY, leaf)
        moment = load(gas, MASS, leaf) * position
        torque += moment * rolled(pull) - rolled(moment) * pull  # about z, x and y
        size += moment @ position
    tilted = 1.0 if images == 2 else 0.0  # or else the mirror in z cancels these
    # A sphere's moment of inertia serves, as it is sound for a stream too.
    return skew(summed_vector(torque) * vector(1.0, tilted, tilted) * single(1.5 / total(size)))


@inlined
def second_kick(
    gas: np.ndarray,
    clock: Any,
    leaf: int,
    step: float,
    tide: Matrix,
    strength: float,
    twist: Matrix,
) -> None:
    position = load_vector(gas, POSITION, leaf)
    tidal = strength * (tide @ position)
    acceleration = load_vector(gas, ACCELERATION, leaf) + tidal + twist @ position
    velocity = load_vector(gas, state.HALF_VELOCITY, leaf) + 0.5 * step * acceleration
    store(gas, ACCELERATION, leaf, acceleration)
    store(gas, VELOCITY, leaf, velocity)
    store(gas, state.POWER, leaf, load(gas, state.POWER, leaf) + tidal @ velocity)
    store(gas, state.FREQUENCY, leaf, load(gas, state.NEXT_FREQUENCY, leaf))
    _add_work(gas, clock, leaf, step)
    store(gas, SUPPORT, leaf, load(gas, SUPPORT, leaf) * load(gas, state.CORRECTION, leaf))
    rate = root(root(contract(tide, tide)))
    # Deep down, the debris's energy is a small difference of large terms, and needs shorter steps.
    tidal_pace = rate / TIDE * maximum(0.5 * root(rate), 1.0)
    store(gas, state.PACE, leaf, maximum(tidal_pace, load(gas, state.PACE, leaf)))
