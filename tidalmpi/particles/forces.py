"""What neighbours do to each other: pressure and viscosity."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from tidalmpi.kernels.algebra import rolled, vector
from tidalmpi.kernels.cache import inlined
from tidalmpi.kernels.elementary import (
    maximum,
    minimum,
    rough_inverse_root,
    single,
    where_positive,
)
from tidalmpi.kernels.memory import load, load_one, load_one_vector, load_vector
from tidalmpi.kernels.vector import Lanes, Matrix, Vector
from tidalmpi.particles import smoothing, state
from tidalmpi.particles.gravity import TINY
from tidalmpi.particles.state import OWN_MASS

ALPHA, BETA = 1.0, 2.0  # the viscosity's linear and quadratic terms (Monaghan 1997)


class Particle(NamedTuple):
    position: Vector
    velocity: Vector
    mass: Lanes
    sharpness: Lanes
    push: Lanes
    gain: Lanes
    sound_speed: Lanes
    stretch: Vector  # the strain's diagonal
    shear: Vector  # and the rest of it


@inlined
def _particle(gas: np.ndarray, at: int, number: Any, three: Any, warped: bool) -> Particle:
    return Particle(
        three(gas, state.WARPED_POSITION if warped else state.POSITION, at),
        three(gas, state.WARPED_VELOCITY if warped else state.VELOCITY, at),
        number(gas, state.MASS, at),
        number(gas, state.SHARPNESS, at),
        number(gas, state.PUSH, at),
        number(gas, state.GAIN, at),
        number(gas, state.SOUND_SPEED, at),
        three(gas, state.STRAIN, at),
        three(gas, state.STRAIN + 3, at),
    )


@inlined
def _smooth_approach(a: Particle, b: Particle, apart: Vector) -> Lanes:
    """The part of v·r that a linear flow explains, which viscosity must leave alone.

    It is the harmonic mean of the two particles' estimates, which is van Leer's limiter
    (Frontiere et al. 2017). So tidal shear and compression are not damped, and shocks are.
    """
    squares, products = apart * apart, apart * (2.0 * rolled(apart))
    ours = minimum(a.stretch @ squares + a.shear @ products, -TINY)
    theirs = minimum(b.stretch @ squares + b.shear @ products, -TINY)
    return 2.0 * ours * theirs / (ours + theirs)


@inlined
def interact(a: Particle, b: Particle, warped: bool, warp: Matrix) -> tuple[Vector, Lanes, Lanes]:
    """a's acceleration by b, its heating over its GAIN, and the speed at which they collide.

    a's PUSH and GAIN are per unit of its mass. If `warped`, the acceleration is yet to be
    multiplied by G.
    """
    apart = a.position - b.position
    square = apart @ apart + TINY
    per_distance = rough_inverse_root(square)
    distance = square * per_distance
    ours = b.mass * smoothing.slope(minimum(distance * a.sharpness, 1.0))
    theirs = smoothing.slope(minimum(distance * b.sharpness, 1.0))

    approach = (a.velocity - b.velocity) @ apart
    closing = maximum(_smooth_approach(a, b, apart) - approach, 0.0)
    if warped:
        normal = warp @ apart
        closing *= rough_inverse_root(normal @ normal + TINY)
    else:
        closing *= per_distance
    our_stress = closing * (0.5 * ALPHA * a.sound_speed + 0.5 * BETA * closing)
    their_stress = closing * (0.5 * ALPHA * b.sound_speed + 0.5 * BETA * closing)

    push = ours * (a.push + a.gain * our_stress) + theirs * (b.push + b.gain * their_stress)
    return push * apart, -ours * our_stress * approach, where_positive(ours + theirs, closing, 0.0)


@inlined
def neighbour_forces(
    gas: np.ndarray, leaf: int, neighbours: np.ndarray, warped: bool, warp: Matrix
) -> tuple[Vector, Lanes, Lanes, Lanes]:
    """The acceleration, du/dt, the fastest collision, and the neighbours' highest FREQUENCY."""
    own, per_mass = _particle(gas, leaf, load, load_vector, warped), 1 / load(gas, OWN_MASS, leaf)
    ours = Particle(
        own.position, own.velocity, own.mass, own.sharpness, per_mass * own.push,
        per_mass * own.gain, own.sound_speed, own.stretch, own.shear,
    )  # fmt: skip
    acceleration = vector(0.0, 0.0, 0.0)
    heating = fastest = busiest = single(0.0)
    for other in neighbours:
        theirs = _particle(gas, other, load_one, load_one_vector, warped)
        kick, heat, closing = interact(ours, theirs, warped, warp)
        acceleration += kick
        heating += heat
        fastest = maximum(fastest, closing)
        busiest = maximum(busiest, load_one(gas, state.FREQUENCY, other))
    return warp @ acceleration if warped else acceleration, ours.gain * heating, fastest, busiest
