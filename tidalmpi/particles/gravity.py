"""Self-gravity: of far cells with their quadrupoles, of strangers, and of a giant's core."""

from __future__ import annotations

from typing import Any

import numpy as np

from tidalmpi.kernels.algebra import joined, vector
from tidalmpi.kernels.cache import inlined, kernel
from tidalmpi.kernels.elementary import inverse_root, maximum, minimum, rough_inverse_root, single
from tidalmpi.kernels.memory import load, load_one, load_one_vector, load_vector, store
from tidalmpi.kernels.threads import CREW, Crew, meet
from tidalmpi.kernels.vector import Lanes, Matrix, Vector, positive_lanes
from tidalmpi.particles import smoothing, state
from tidalmpi.particles.state import MASS, POSITION, QUADRUPOLE, SHARPNESS
from tidalmpi.particles.tree import (
    LEAF,
    ROOM,
    TREE,
    Far,
    Lists,
    Tree,
    lists_in,
    refit,
    reflect,
    walk,
)

TINY = 1e-18  # added to r², so that a particle may be its own neighbour


@inlined
def softened_pull(distance: Lanes, per_distance: Lanes, sharpness: Lanes) -> Lanes:
    """What takes the place of 1/r³."""
    inverse = minimum(sharpness, per_distance)
    return smoothing.pull(minimum(distance * sharpness, 1.0)) * (inverse * inverse * inverse)


@inlined
def _near_pull(gas: np.ndarray, leaf: int, neighbours: np.ndarray) -> tuple[Vector, Lanes]:
    """The neighbours' softened gravity, and SOFTENING."""
    position, sharpness = load_vector(gas, POSITION, leaf), load(gas, SHARPNESS, leaf)
    pull, softenings = vector(0.0, 0.0, 0.0), single(0.0)
    for other in neighbours:
        apart, mass = position - load_one_vector(gas, POSITION, other), load_one(gas, MASS, other)
        square = apart @ apart + TINY
        per_distance = rough_inverse_root(square)
        distance, theirs = square * per_distance, load_one(gas, SHARPNESS, other)
        both = softened_pull(distance, per_distance, sharpness)
        both += softened_pull(distance, per_distance, theirs)
        pull -= (mass * both) * apart
        softenings += mass * smoothing.softening(minimum(distance * sharpness, 1.0))
    return 0.5 * pull, softenings


@inlined
def _softened_depth(square: Lanes, sharpness: Lanes) -> Lanes:
    """What takes the place of 1/r."""
    per_distance = inverse_root(square + TINY)
    q = minimum(square * per_distance * sharpness, 1.0)
    return smoothing.depth(q) * minimum(sharpness, per_distance)


@inlined
def _quadrupole(nodes: np.ndarray, cell: int) -> Matrix:
    on = load_one_vector(nodes, QUADRUPOLE, cell)
    return joined(on, load_one_vector(nodes, QUADRUPOLE + 3, cell))


@inlined
def _point_pull(parts: np.ndarray, places: np.ndarray, position: Vector) -> Vector:
    pull = vector(0.0, 0.0, 0.0)
    for part in places:
        apart = position - load_one_vector(parts, POSITION, part)
        inverse = rough_inverse_root(apart @ apart)
        pull -= (load_one(parts, MASS, part) * inverse) * (inverse * inverse) * apart
    return pull


@inlined
def _point_depth(parts: np.ndarray, places: np.ndarray, position: Vector) -> Lanes:
    depth = single(0.0)
    for part in places:
        apart = position - load_one_vector(parts, POSITION, part)
        depth += load_one(parts, MASS, part) * inverse_root(apart @ apart)
    return depth


@inlined
def _distant_pull(tree: Tree, lists: Lists, position: Vector, far: Far) -> Vector:
    """The acceleration from all that the last walk did not call a neighbour."""
    cells, points, strangers = far
    pull = _point_pull(tree.gas, lists.strangers[:strangers], position)
    pull += _point_pull(tree.nodes, lists.points[:points], position)
    for cell in lists.cells[:cells]:
        apart = position - load_one_vector(tree.nodes, POSITION, cell)
        inverse = rough_inverse_root(apart @ apart)
        away, square = inverse * apart, inverse * inverse
        bent = _quadrupole(tree.nodes, cell) @ away
        radial = load_one(tree.nodes, MASS, cell) + 2.5 * square * (away @ bent)
        pull += (square * square) * bent
        pull -= (square * radial) * away
    return pull


@inlined
def across(motion: Vector, position: Vector) -> Vector:
    """The part of it that goes round the origin."""
    return motion - (motion @ position / (position @ position + TINY)) * position


@inlined
def find_gravity(tree: Tree, leaf: int, lists: Lists, step: float) -> int:
    """Set GRAVITY, and its rate from how far it had strayed. Returns the count of neighbours."""
    gas = tree.gas
    far, count = walk(tree, leaf, lists, False)
    pull, softenings = _near_pull(gas, leaf, lists.neighbours[:count])
    position = load_vector(gas, POSITION, leaf)
    pull += _distant_pull(tree, lists, position, far)
    if step > 0:
        miss, age = pull - load_vector(gas, state.GRAVITY, leaf), load(gas, state.GRAVITY_AGE, leaf)
        # The kicks that were missed meanwhile, if the miss grew as a parabola (Adams–Moulton).
        missed = (5 / 12 * age - 0.5 * step + step * step / 12 / age) * miss
        store(gas, state.HALF_VELOCITY, leaf, load_vector(gas, state.HALF_VELOCITY, leaf) + missed)
        miss = miss / age
        spring = maximum(-(pull @ position) / (position @ position + TINY), 0.0)
        circling = across(load_vector(gas, state.VELOCITY, leaf), position)
        miss += (spring - load(gas, state.SPRING, leaf)) * circling
        store(gas, state.SPRING, leaf, spring)
        store(gas, state.GRAVITY_RATE, leaf, load_vector(gas, state.GRAVITY_RATE, leaf) + miss)
    store(gas, state.GRAVITY, leaf, pull)
    store(gas, state.GRAVITY_AGE, leaf, single(0.0))
    store(gas, state.SOFTENING, leaf, softenings)
    return count


@inlined
def core_pull(clock: Any, position: Vector) -> Lanes:
    """The core's acceleration, over −x."""
    square = position @ position + TINY
    inverse = inverse_root(square)
    return clock.core_mass * softened_pull(square * inverse, inverse, single(1 / clock.core_radius))


@kernel(CREW, TREE, ROOM)
def find_potential(crew: Crew, tree: Tree, room: np.ndarray) -> None:
    """Of the particles that have mass, and in the leaves that have any."""
    gas, lists = tree.gas, lists_in(room, crew.member)
    if not crew.member:
        reflect(gas, tree.images, state.SIGNS, 0, SHARPNESS + 1)
        refit(tree, False)
    meet(crew)
    for leaf in range(crew.member * LEAF, tree.leaves * LEAF, crew.size * LEAF):
        if not positive_lanes(load(gas, MASS, leaf)):
            continue
        (cells, points, strangers), count = walk(tree, leaf, lists, False)
        position, sharpness = load_vector(gas, POSITION, leaf), load(gas, SHARPNESS, leaf)
        depth = _point_depth(gas, lists.strangers[:strangers], position)
        for other in lists.neighbours[:count]:
            apart = position - load_one_vector(gas, POSITION, other)
            theirs = _softened_depth(apart @ apart, load_one(gas, SHARPNESS, other))
            both = _softened_depth(apart @ apart, sharpness) + theirs
            depth += 0.5 * load_one(gas, MASS, other) * both
        depth += _point_depth(tree.nodes, lists.points[:points], position)
        for cell in lists.cells[:cells]:
            apart = position - load_one_vector(tree.nodes, POSITION, cell)
            inverse = inverse_root(apart @ apart)
            away = inverse * apart
            flattening = 0.5 * inverse * inverse * (away @ (_quadrupole(tree.nodes, cell) @ away))
            depth += inverse * (load_one(tree.nodes, MASS, cell) + flattening)
        store(gas, state.POTENTIAL, leaf, -depth)
