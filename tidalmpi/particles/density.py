"""Each particle's density, pressure and velocity gradient, from its neighbours.

Pressure has the Lagrangian form of Springel & Hernquist (2002), and the softening of gravity the
terms that conserve energy (Price & Monaghan 2007). Both vary with H, which Ω accounts for.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from tidalmpi.kernels import algebra
from tidalmpi.kernels.algebra import (
    cofactor,
    contract,
    mirrored,
    outer,
    plus_identity,
    trace,
    vector,
)
from tidalmpi.kernels.cache import inlined
from tidalmpi.kernels.elementary import maximum, minimum, root, rough_root, single
from tidalmpi.kernels.memory import load, load_one, load_one_vector, load_vector, store
from tidalmpi.kernels.vector import Lanes, Matrix
from tidalmpi.particles import smoothing, state
from tidalmpi.particles.gravity import TINY
from tidalmpi.particles.shape import in_lanes
from tidalmpi.particles.smoothing import CROWDING, NORM, SELF_BIAS, STEEPNESS
from tidalmpi.particles.state import MASS, POSITION, VELOCITY, WARPED_POSITION, WARPED_VELOCITY
from tidalmpi.stars.gas_kernel import respond

_LEAST_OMEGA = 0.3  # a particle that has lost its neighbours has none at all
_LARGEST_CORRECTION = 0.2  # of H, in one step


class Sums(NamedTuple):
    """Over a particle's neighbours, each weighted by its mass. The compiler drops any not used."""

    weights: Lanes
    spreading: Lanes  # the trace of `flow`
    size: Lanes  # and of `shape`
    flow: Matrix
    shape: Matrix


@inlined
def find_density(
    gas: np.ndarray, clock: Any, leaf: int, neighbours: np.ndarray, anew: bool
) -> None:
    """The velocity's gradient is found only `anew`: it changes as slowly as the neighbours do."""
    reshaping = single(0.0)
    if not anew:
        sums = _sum_neighbours(gas, leaf, neighbours, False)
        weights, spreading, size = sums.weights, sums.spreading, sums.size
    else:
        if clock.stretch:
            sums = _sum_neighbours(gas, leaf, neighbours, True)
            reshaping = contract(sums.shape, in_lanes(clock.warping))
        else:
            sums = _sum_neighbours(gas, leaf, neighbours, False)
        weights, spreading, size = sums.weights, trace(sums.flow), trace(sums.shape)
        _find_strain(gas, leaf, sums.flow, sums.shape)
    _find_pressure(gas, clock, leaf, weights, spreading, size, reshaping)


@inlined
def _sum_neighbours(gas: np.ndarray, leaf: int, neighbours: np.ndarray, warped: bool) -> Sums:
    place, motion = (WARPED_POSITION, WARPED_VELOCITY) if warped else (POSITION, VELOCITY)
    position, velocity = load_vector(gas, place, leaf), load_vector(gas, motion, leaf)
    sharpness = load(gas, state.SHARPNESS, leaf)
    weights = spreading = size = single(0.0)
    flow = shape = outer(vector(0.0, 0.0, 0.0), position)
    for other in neighbours:
        apart, mass = position - load_one_vector(gas, place, other), load_one(gas, MASS, other)
        square, moving = apart @ apart + TINY, velocity - load_one_vector(gas, motion, other)
        q = minimum(rough_root(square) * sharpness, 1.0)
        weights += mass * smoothing.weight(q)
        slope = mass * smoothing.slope(q)
        spreading += slope * (moving @ apart)
        size += slope * square
        flow += outer(moving, slope * apart)
        shape += mirrored(outer(apart, slope * apart))
    return Sums(weights, spreading, size, flow, shape)


@inlined
def _find_pressure(
    gas: np.ndarray,
    clock: Any,
    leaf: int,
    weights: Lanes,
    spreading: Lanes,
    size: Lanes,
    reshaping: Lanes,
) -> None:
    """`reshaping` is what the kernel's own change adds to `spreading`."""
    sharpness, mass = load(gas, state.SHARPNESS, leaf), load(gas, state.OWN_MASS, leaf)
    per_mass = 1.0 / mass
    slopes = per_mass * size * sharpness * sharpness  # Σ q² slope
    crowding = NORM * (per_mass * weights - SELF_BIAS)
    omega = maximum(NORM * STEEPNESS / 3 * slopes / crowding, _LEAST_OMEGA)  # 1 + (H/3ρ) ∂ρ/∂H
    density = mass * crowding * sharpness * sharpness * sharpness
    gain = NORM * STEEPNESS * sharpness * sharpness / (omega * crowding)
    response = respond(clock.gas, load(gas, state.ADIABAT, leaf), density, clock.gas_scale)
    zeta = -sharpness * load(gas, state.SOFTENING, leaf)  # ρζ
    push = gain * (response.warmth + 0.5 * zeta)
    miss = (CROWDING - crowding) / (3.0 * omega * crowding)

    store(gas, state.DENSITY, leaf, density)
    store(gas, state.THERMAL_ENERGY, leaf, response.energy)
    store(gas, state.CAPACITY, leaf, response.capacity)
    store(gas, state.SOUND_SPEED, leaf, root(response.sound_squared))
    store(gas, state.GAIN, leaf, gain)
    store(gas, state.PUSH, leaf, push)
    store(gas, state.COMPRESSION, leaf, -gain * per_mass * (spreading + reshaping))
    store(gas, state.POWER, leaf, -push * per_mass * reshaping)  # a change of G does work
    miss = minimum(maximum(miss, -_LARGEST_CORRECTION), _LARGEST_CORRECTION)
    store(gas, state.CORRECTION, leaf, 1.0 + miss)


@inlined
def _find_strain(gas: np.ndarray, leaf: int, flow: Matrix, shape: Matrix) -> None:
    """From the ∇v that fits the neighbours best, which is exact for a linear flow."""
    sharpness = load(gas, state.SHARPNESS, leaf)
    scale = sharpness * sharpness / load(gas, state.OWN_MASS, leaf)
    shape = plus_identity(scale * shape, 1e-4)  # they may all lie in a plane, or on a line
    gradient = flow @ cofactor(shape) * (scale / algebra.determinant(shape))
    strain = 0.5 * (gradient + algebra.transpose(gradient))
    store(gas, state.STRAIN, leaf, algebra.diagonal(strain))
    store(gas, state.STRAIN + 3, leaf, algebra.off_diagonal(strain))
