"""The star as it sets off: particles that have settled into the true star's run of entropy.

Only the end state matters, so each particle is moved by its own pseudo-time step,

    Δx = MOMENTUM Δx_last + a (STEP H / c)²

which is Polyak's heavy-ball descent (1964). Its cost does not grow with the star's concentration.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from tidalmpi.common.errors import EncounterError, Reason
from tidalmpi.particles import smoothing, state
from tidalmpi.particles.engine import RIGID_CORE
from tidalmpi.particles.layers import core_of, directions, lay_out
from tidalmpi.particles.symmetry import QUARTER, Symmetry
from tidalmpi.particles.system import Particles, set_eos
from tidalmpi.stars.eos import EquationOfState
from tidalmpi.stars.stiffness import CONVECTIVE, overturning
from tidalmpi.stars.structure import Structure

SWEEPS = 100
SORTING = 60  # for this many, each particle takes the K and the mass of its rank in radius
RESCALING = 5  # sweeps between those that restore the star's size and balance, and walk the tree
MOMENTUM, STEP, LONGEST_MOVE = 0.9, 0.2, 0.1  # the last is of H. A STEP of 0.35 never settles
# The outermost particle's kernel can reach a dense core, and its pressure then pushes it away.
# So one that passes this many stellar radii is put back, and its K is multiplied by that.
FURTHEST, COOLING = 1.05, 0.7
FRICTION = 2.0  # per dynamical time, while a star is spun up or comes to rest
SPINNING_UP, SPINNING = 3.0, 14.0  # dynamical times: the rotation rises, and the star settles
IMAGES = QUARTER.images  # a star is made with every symmetry, and unfolded for an encounter

POSITION, VELOCITY = state.three(state.POSITION), state.three(state.VELOCITY)
ACCELERATION = state.three(state.ACCELERATION)
_LAST_MOVE = state.three(state.GRAVITY_RATE)  # rows that follow a particle, and are idle at rest

AtRest = tuple[np.ndarray, np.ndarray]  # the rows and the header of `Particles`
Stages = Generator[None, None, AtRest]


class Recipe(NamedTuple):
    structure: Structure
    eos: EquationOfState
    particles: int
    graded: bool
    densest: float  # all that is denser is the core


class Relaxation:
    """Call `advance` until `result` is there. It can be left and taken up again between calls."""

    def __init__(self, stages: Callable[[], Stages]) -> None:
        self.result: AtRest | None = None
        self._begin, self._stages = stages, stages()

    def advance(self) -> None:
        try:
            next(self._stages)
        except StopIteration as end:
            self.result = end.value
        except BaseException:  # a failure, or an interrupt: the next encounter starts afresh
            self._stages = self._begin()
            raise


def relaxation(
    star: Structure, eos: EquationOfState, count: int, graded: bool, beta: float, rotation: float
) -> Relaxation:
    """One serves every encounter with the same star, so its core goes in steps of two in β.

    The star turns about +z.
    """
    densest = RIGID_CORE * 8.0 ** max(math.ceil(math.log2(beta / 2)), 0)
    recipe = Recipe(star, eos, count, graded, densest if star.concentration > densest else math.inf)
    return _spinning(recipe, abs(rotation)) if rotation else _still(recipe)


def unfolded(rows: np.ndarray, symmetry: Symmetry) -> np.ndarray:
    """A copy of a quarter of a star, as the part that is evolved with this symmetry."""
    return state.reflected(rows, symmetry.missing)


@functools.lru_cache(maxsize=32)
def _still(recipe: Recipe) -> Relaxation:
    return Relaxation(lambda: _relax(recipe))


@functools.lru_cache(maxsize=32)
def _spinning(recipe: Recipe, rate: float) -> Relaxation:
    return Relaxation(lambda: _spin_up(_still(recipe), rate))


def _relax(recipe: Recipe) -> Stages:
    core = core_of(recipe.structure, recipe.eos, recipe.particles, recipe.densest)
    layers = lay_out(recipe.structure, recipe.eos, recipe.particles // IMAGES, core, recipe.graded)
    mass, size = layers.mass / IMAGES, np.average(layers.radius, weights=layers.mass)
    header = np.zeros(1, state.HEADER)
    header["core"][["mass", "radius"]] = core.mass, core.radius
    header["clock"]["initial_density"] = 1
    set_eos(header, recipe.eos, rotates=False)
    rows = np.zeros((state.SAVED_ROWS, len(mass)), np.float32)
    rows[POSITION] = layers.radius * directions(len(mass))
    rows[state.MASS], rows[state.ADIABAT] = mass, layers.adiabat
    rows[state.SUPPORT] = np.cbrt(smoothing.SCALED_DENSITY * mass / layers.density)
    particles = Particles(rows, header, QUARTER).find_forces(4)  # H finds its value
    # A convectively unstable star would overturn as soon as the sorting stopped.
    sorting = SWEEPS if overturning(recipe.structure, recipe.eos) > CONVECTIVE else SORTING
    for sweep in range(1, SWEEPS + 1):
        rows = particles[:]
        rows[POSITION] += _move(rows)
        beyond = np.maximum(np.linalg.norm(rows[POSITION], axis=0) / FURTHEST, 1)
        rows[POSITION] /= beyond
        rows[state.ADIABAT, beyond > 1] *= COOLING
        distance = np.linalg.norm(rows[POSITION], axis=0)
        if sweep <= sorting:
            outward = np.argsort(distance, kind="stable")
            shift = np.log(rows[state.ADIABAT], dtype=float).mean() - np.log(layers.adiabat).mean()
            rows[state.ADIABAT, outward] = math.exp(shift) * layers.adiabat
            rows[state.SUPPORT, outward] *= np.cbrt(mass / rows[state.MASS, outward])
            rows[state.MASS, outward] = mass
        if sweep % RESCALING == 0:  # smoothing swells a star, so give it back its size
            scale = size / np.average(distance.astype(float), weights=rows[state.MASS])
            rows[POSITION] *= scale
            rows[state.SUPPORT] *= scale
        particles[:] = rows
        if sweep % RESCALING:
            particles.find_pressure_forces()
        else:
            _balance(particles.find_forces())
        yield
    particles[_LAST_MOVE] = np.zeros((3, particles.count))
    return particles.find_forces()[:], particles.header


def _move(rows: np.ndarray) -> np.ndarray:
    support = rows[state.SUPPORT]
    move = (
        MOMENTUM * rows[_LAST_MOVE]
        + rows[ACCELERATION] * (STEP * support / rows[state.SOUND_SPEED]) ** 2
    )
    move /= np.maximum(np.linalg.norm(move, axis=0) / (LONGEST_MOVE * support), 1)
    rows[_LAST_MOVE] = move
    return np.asarray(move)


def _balance(particles: Particles) -> None:
    """Give the star the heat that holds it up at its size."""
    rows = particles[:].astype(float)
    mass, adiabat, density = rows[[state.MASS, state.ADIABAT, state.DENSITY]]
    # Out of balance, Σ m x·a is the excess of 3 Σ m P/ρ over the weight (the virial theorem).
    virial = np.sum(mass * rows[POSITION] * rows[ACCELERATION])
    now, raised = (
        np.sum(mass * particles.eos.evaluate(k * adiabat, density).pressure_over_density)
        for k in (1, 1.01)
    )
    heating = np.clip(-virial / 3 * 0.01 / (raised - now), -0.5, 1)
    particles[state.ADIABAT] = adiabat * (1 + heating)
    # The pressure force rises with it, which spares finding all forces again.
    pressure = rows[ACCELERATION] - rows[state.three(state.GRAVITY)]
    if particles.core["mass"]:
        particles.find_forces()
    else:
        particles[ACCELERATION] = (
            rows[ACCELERATION] + heating * (raised / now - 1) / 0.01 * pressure
        )


def _spin_up(still: Relaxation, rate: float) -> Stages:
    """With each K held, so that the star swells as the same gas would."""
    while not still.result:
        still.advance()
        yield
    particles = Particles(*still.result, QUARTER)
    set_eos(particles.header, particles.eos, rotates=True)
    particles.clock["time"], edge = 0, _reach(particles)
    adiabats = np.log(particles[state.ADIABAT], dtype=float).mean()
    while particles.time < SPINNING:
        before = particles.time
        particles.cycle(SPINNING)
        x, y, z = particles[POSITION]
        rigid = rate * min(particles.time / SPINNING_UP, 1) * np.array([-y, x, 0 * z])
        left = math.exp(FRICTION * (before - particles.time)) if particles.time < SPINNING else 0
        particles[VELOCITY] = rigid + left * (particles[VELOCITY] - rigid)
        warming = np.log(particles[state.ADIABAT], dtype=float).mean() - adiabats
        particles[state.ADIABAT] = particles[state.ADIABAT] * math.exp(-warming)
        # The true surface lies beyond the last particles, and is taken to swell as they do.
        if rate**2 * (_reach(particles) / edge) ** 3 > 1:
            raise EncounterError(Reason.ROTATION_SHEDS_MASS)
        yield
    return particles.find_forces()[:], particles.header


def _reach(particles: Particles) -> float:
    """How far the outermost particles are from the z axis."""
    return float(np.quantile(np.hypot(*particles[POSITION][:2]), 0.998))
