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
    """Over a particle's neighbours, each weighted by its mass."""

    weights: Lanes
    softenings: Lanes
    flow: Matrix
    shape: Matrix


@inlined
def sum_neighbours(gas: np.ndarray, leaf: int, neighbours: np.ndarray, warped: bool) -> Sums:
    place, motion = (WARPED_POSITION, WARPED_VELOCITY) if warped else (POSITION, VELOCITY)
    position, velocity = load_vector(gas, place, leaf), load_vector(gas, motion, leaf)
    sharpness = load(gas, state.SHARPNESS, leaf)
    weights = softenings = single(0.0)
    flow = shape = outer(vector(0.0, 0.0, 0.0), position)
    for other in neighbours:
        apart, mass = position - load_one_vector(gas, place, other), load_one(gas, MASS, other)
        q = minimum(rough_root(apart @ apart + TINY) * sharpness, 1.0)
        weights += mass * smoothing.weight(q)
        softenings += mass * smoothing.softening(q)
        lever = (mass * smoothing.slope(q)) * apart
        flow += outer(velocity - load_one_vector(gas, motion, other), lever)
        shape += mirrored(outer(apart, lever))
    return Sums(weights, softenings, flow, shape)


@inlined
def find_density(gas: np.ndarray, clock: Any, leaf: int, sums: Sums, softenings: Lanes) -> None:
    """`softenings` are summed in x, even if the rest are in ξ."""
    sharpness, mass = load(gas, state.SHARPNESS, leaf), load(gas, state.OWN_MASS, leaf)
    per_mass = 1.0 / mass
    flow, shape = per_mass * sums.flow, per_mass * sums.shape
    slopes = trace(shape) * sharpness * sharpness  # Σ q² slope
    crowding = NORM * (per_mass * sums.weights - SELF_BIAS)
    omega = maximum(NORM * STEEPNESS / 3 * slopes / crowding, _LEAST_OMEGA)  # 1 + (H/3ρ) ∂ρ/∂H
    density = mass * crowding * sharpness * sharpness * sharpness
    gain = NORM * STEEPNESS * sharpness * sharpness / (omega * crowding)
    response = respond(clock.gas, load(gas, state.ADIABAT, leaf), density, clock.gas_scale)
    push = gain * (response.warmth - 0.5 * sharpness * softenings)  # the last is ρζ/2
    miss = (CROWDING - crowding) / (3.0 * omega * crowding)
    reshaping = contract(shape, in_lanes(clock.warping)) if clock.stretch else single(0.0)

    store(gas, state.DENSITY, leaf, density)
    store(gas, state.THERMAL_ENERGY, leaf, response.energy)
    store(gas, state.CAPACITY, leaf, response.capacity)
    store(gas, state.SOUND_SPEED, leaf, root(response.sound_squared))
    store(gas, state.GAIN, leaf, gain)
    store(gas, state.PUSH, leaf, push)
    store(gas, state.COMPRESSION, leaf, -gain * (trace(flow) + reshaping))
    store(gas, state.POWER, leaf, -push * reshaping)  # a change of G does work on the gas
    miss = minimum(maximum(miss, -_LARGEST_CORRECTION), _LARGEST_CORRECTION)
    store(gas, state.CORRECTION, leaf, 1.0 + miss)
    strain = _strain(flow, shape, sharpness)
    store(gas, state.STRAIN, leaf, algebra.diagonal(strain))
    store(gas, state.STRAIN + 3, leaf, algebra.off_diagonal(strain))


@inlined
def _strain(flow: Matrix, shape: Matrix, sharpness: Lanes) -> Matrix:
    """From the ∇v that fits the neighbours best, which is exact for a linear flow."""
    scale = sharpness * sharpness
    shape = plus_identity(scale * shape, 1e-4)  # they may all lie in a plane, or on a line
    gradient = flow @ cofactor(shape) * (scale / algebra.determinant(shape))
    return 0.5 * (gradient + algebra.transpose(gradient))
