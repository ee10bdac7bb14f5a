"""Each particle's density, pressure and velocity gradient, from its neighbours.

Pressure has the Lagrangian form of Springel & Hernquist (2002), and the softening of gravity the
terms that conserve energy (Price & Monaghan 2007). Both vary with H, which Ω accounts for.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from tidalmpi.kernels import algebra
from tidalmpi.kernels.algebra import cofactor, mirrored, outer, plus_identity, trace, vector
from tidalmpi.kernels.cache import inlined
from tidalmpi.kernels.elementary import maximum, minimum, power, root, rough_root, single
from tidalmpi.kernels.memory import load, load_one_vector, load_vector, store
from tidalmpi.kernels.vector import Lanes, Matrix
from tidalmpi.particles import smoothing, state
from tidalmpi.particles.gravity import TINY
from tidalmpi.particles.smoothing import CROWDING, NORM, SELF_BIAS, STEEPNESS
from tidalmpi.particles.state import POSITION, VELOCITY

_LEAST_OMEGA = 0.3  # a particle that has lost its neighbours has none at all
_LARGEST_CORRECTION = 0.2  # of H, in one step


@inlined
def find_density(gas: np.ndarray, clock: Any, leaf: int, neighbours: np.ndarray) -> None:
    position, velocity = load_vector(gas, POSITION, leaf), load_vector(gas, VELOCITY, leaf)
    sharpness = load(gas, state.SHARPNESS, leaf)
    weights = softenings = single(0.0)
    flow = shape = outer(vector(0.0, 0.0, 0.0), position)
    for other in neighbours:
        apart = position - load_one_vector(gas, POSITION, other)
        q = minimum(rough_root(apart @ apart + TINY) * sharpness, 1.0)
        weights += smoothing.weight(q)
        softenings += smoothing.softening(q)
        lever = smoothing.slope(q) * apart
        flow += outer(velocity - load_one_vector(gas, VELOCITY, other), lever)
        shape += mirrored(outer(apart, lever))

    slopes = trace(shape) * sharpness * sharpness  # Σ q² slope
    crowding = NORM * (weights - SELF_BIAS)
    omega = maximum(NORM * STEEPNESS / 3 * slopes / crowding, _LEAST_OMEGA)  # 1 + (H/3ρ) ∂ρ/∂H
    density = clock.mass * crowding * sharpness * sharpness * sharpness
    gain = NORM * STEEPNESS * sharpness * sharpness / (omega * crowding)
    warmth = load(gas, state.ADIABAT, leaf) * power(density, clock.gamma - 1.0)  # P/ρ
    zeta = -clock.mass * sharpness * softenings  # ρζ
    miss = (CROWDING - crowding) / (3.0 * omega * crowding)

    store(gas, state.DENSITY, leaf, density)
    store(gas, state.THERMAL_ENERGY, leaf, warmth / (clock.gamma - 1.0))
    store(gas, state.SOUND_SPEED, leaf, root(clock.gamma * warmth))
    store(gas, state.GAIN, leaf, gain)
    store(gas, state.PUSH, leaf, gain * (warmth + 0.5 * zeta))
    store(gas, state.COMPRESSION, leaf, -gain * trace(flow))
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
