"""The pressure force and the artificial viscosity between neighbours:

    dv_a/dt = −Σ_b m_b [ (P_a + q_a) ∇W_ab(H_a) / Ω_a ρ_a²  +  (P_b + q_b) ∇W_ab(H_b) / Ω_b ρ_b² ]
    q = ρ (α c + β w) w / 2

as in Price et al. 2018 (PASA 35, e031). w is the speed at which the pair closes, less the part that
a smooth flow explains (Frontiere, Raskin & Owen 2017, J. Comput. Phys. 332, 160).
"""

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

ALPHA, BETA = 1.0, 2.0  # the artificial viscosity's linear and quadratic terms (Monaghan 1997)


class Particle(NamedTuple):
    position: Vector
    velocity: Vector
    mass: Lanes
    inverse_support: Lanes
    pressure_term: Lanes
    gradient_factor: Lanes
    sound_speed: Lanes
    stretch: Vector  # the strain's diagonal
    shear: Vector  # and the rest of it


@inlined
def _particle(
    tiles: np.ndarray, at: int, number: Any, three: Any, anisotropic: bool, scale: Any
) -> Particle:
    return Particle(
        position=three(tiles, state.KERNEL_POSITION if anisotropic else state.POSITION, at),
        velocity=three(tiles, state.KERNEL_VELOCITY if anisotropic else state.VELOCITY, at),
        mass=number(tiles, state.MASS, at),
        inverse_support=number(tiles, state.INVERSE_SUPPORT, at),
        pressure_term=scale * number(tiles, state.PRESSURE_TERM, at),
        gradient_factor=scale * number(tiles, state.GRADIENT_FACTOR, at),
        sound_speed=number(tiles, state.SOUND_SPEED, at),
        stretch=three(tiles, state.STRAIN, at),
        shear=three(tiles, state.STRAIN + 3, at),
    )


@inlined
def _smooth_approach(a: Particle, b: Particle, apart: Vector) -> Lanes:
    """The part of v·r that a linear flow explains, which viscosity must leave alone.

    It is the harmonic mean of the two particles' estimates, which is van Leer's limiter
    (Frontiere et al. 2017). So tidal shear and compression are not damped, and shocks are.
    """
    squares, products = apart * apart, apart * rolled(apart)
    ours = minimum(a.stretch @ squares + 2.0 * (a.shear @ products), -TINY)
    theirs = minimum(b.stretch @ squares + 2.0 * (b.shear @ products), -TINY)
    return 2.0 * ours * theirs / (ours + theirs)


@inlined
def interact(
    a: Particle, b: Particle, anisotropic: bool, g_tensor: Matrix
) -> tuple[Vector, Lanes, Lanes]:
    """a's acceleration by b, its heating over its gradient factor, and their closing speed.

    a's two factors are per unit of its mass. If `anisotropic`, the acceleration is yet to be
    multiplied by G.
    """
    apart = a.position - b.position
    square = apart @ apart + TINY
    per_distance = rough_inverse_root(square)
    distance = square * per_distance
    ours = b.mass * smoothing.slope(minimum(distance * a.inverse_support, 1.0))
    theirs = smoothing.slope(minimum(distance * b.inverse_support, 1.0))

    approach = (a.velocity - b.velocity) @ apart
    closing = maximum(_smooth_approach(a, b, apart) - approach, 0.0)
    if anisotropic:
        normal = g_tensor @ apart
        closing *= rough_inverse_root(normal @ normal + TINY)
    else:
        closing *= per_distance
    our_stress = closing * (0.5 * ALPHA * a.sound_speed + 0.5 * BETA * closing)
    their_stress = closing * (0.5 * ALPHA * b.sound_speed + 0.5 * BETA * closing)

    force = ours * (a.pressure_term + a.gradient_factor * our_stress) + theirs * (
        b.pressure_term + b.gradient_factor * their_stress
    )
    return force * apart, -ours * our_stress * approach, where_positive(ours + theirs, closing, 0.0)


@inlined
def neighbour_forces(
    tiles: np.ndarray, leaf: int, neighbours: np.ndarray, anisotropic: bool, g_tensor: Matrix
) -> tuple[Vector, Lanes, Lanes, Lanes]:
    """The acceleration, du/dt, the fastest collision, and the neighbours' highest INVERSE_STEP."""
    ours = _particle(tiles, leaf, load, load_vector, anisotropic, 1 / load(tiles, OWN_MASS, leaf))
    acceleration = vector(0.0, 0.0, 0.0)
    heating = fastest = neighbours_inverse_step = single(0.0)
    for other in neighbours:
        theirs = _particle(tiles, other, load_one, load_one_vector, anisotropic, 1.0)
        kick, heat, closing = interact(ours, theirs, anisotropic, g_tensor)
        acceleration += kick
        heating += heat
        fastest = maximum(fastest, closing)
        neighbours_inverse_step = maximum(
            neighbours_inverse_step, load_one(tiles, state.INVERSE_STEP, other)
        )
    return (
        g_tensor @ acceleration if anisotropic else acceleration,
        ours.gradient_factor * heating,
        fastest,
        neighbours_inverse_step,
    )
