"""One cycle of kick-drift-kick steps, after which all particles are at the same time again.

Each leaf divides the cycle by its own power of two, so far debris is not stepped at the core's
rate. Between its kicks a leaf drifts, and its neighbours see values predicted to their own time.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numba
import numpy as np

from tidalmpi.kernels.algebra import joined, vector
from tidalmpi.kernels.cache import inlined, kernel
from tidalmpi.kernels.elementary import minimum, root, single
from tidalmpi.kernels.memory import load, load_vector
from tidalmpi.kernels.threads import CREW, FIRST_FREE, Crew, claim, meet, share
from tidalmpi.kernels.vector import largest, total
from tidalmpi.orbits.tide import TIDE_TABLE, TideTable, switched_on, tensor_at
from tidalmpi.particles import kicks, shape, smoothing, state
from tidalmpi.particles.density import find_density
from tidalmpi.particles.engine import ONSET
from tidalmpi.particles.gravity import find_gravity
from tidalmpi.particles.state import FREQUENCY, MASS, POSITION, PUSH, SIGNS, VELOCITY
from tidalmpi.particles.tree import (
    LEAF,
    TREE,
    Lists,
    Tree,
    empty_tree,
    lists_in,
    refit,
    reflect,
    reflect_tile,
    room_for,
    walk,
)

# How a cycle ended. After any but DONE, it must be tried again from its start.
GOING_ON, DONE, TOO_LONG, OUT_OF_ROOM = range(4)

TICKS = 128  # in a cycle: the shortest step that it allows
_SHARE = 4  # leaves that a thread takes at a time

# On the crew's board: the cycle's outcome, its ticks, and the leaves and neighbours that are taken.
_OUTCOME, _TICK, _LAST_TICK, _SURVEYED, _PUSHED, _LISTED = range(FIRST_FREE, FIRST_FREE + 6)

_PLAN = np.dtype(
    [
        ("due", "i8"),  # the tick at which a leaf's step ends
        ("step", "f8"),
        ("stale", "i8"),  # then it needs its neighbours and its gravity anew
        ("first", "i8"),  # of its list of neighbours
        ("last", "i8"),
        ("end", "i8"),  # of that list's room, or 0 if it has none in this cycle
    ]
)


class Workspace(NamedTuple):
    plans: np.ndarray  # for each leaf
    neighbours: np.ndarray  # all the leaves' lists of them
    room: np.ndarray  # for each thread's walks
    matrices: np.ndarray

    @classmethod
    def new(cls, tree: Tree, neighbours: int, threads: int) -> Workspace:
        plans, lists = np.zeros(tree.leaves, _PLAN), np.zeros(neighbours, np.uint32)
        return cls(plans, lists, room_for(tree, threads), shape.scratch_space())


@kernel(
    CREW,
    TREE,
    numba.from_dtype(state.CLOCK)[::1],
    numba.typeof(Workspace.new(empty_tree(1, 2), 1, 1)),
    TIDE_TABLE,
    numba.float64,
)
def run_cycle(
    crew: Crew, tree: Tree, clocks: np.ndarray, space: Workspace, orbit: TideTable, until: float
) -> int:
    """Threads share the leaves, and the leader takes every sum, so their number changes no bit."""
    clock, board = clocks[0], crew.board
    lists, start = lists_in(space.room, crew.member), clock.time
    outcome = GOING_ON
    meet(crew)
    while outcome == GOING_ON:
        if not crew.member and board[_OUTCOME, 0] == GOING_ON:
            _open_step(tree, clock, space, board, (until - start) / TICKS)
        meet(crew)
        outcome = board[_OUTCOME, 0]
        if outcome != GOING_ON:
            break
        _drift_leaves(crew, tree, clock, space.plans, (until - start) / TICKS)
        meet(crew)
        if not crew.member:
            tick = board[_TICK, 0]
            clock.time = start + tick * ((until - start) / TICKS) if tick < TICKS else until
            _prepare_walks(tree, clock, space, orbit, tick)
        meet(crew)
        _survey_leaves(tree, clock, space, lists, board)
        meet(crew)
        if board[_LISTED, 0] > len(space.neighbours):
            return OUT_OF_ROOM
        _push_leaves(tree, clock, space, board)
        meet(crew)
        if not crew.member:
            board[_OUTCOME, 0] = _close_step(tree, clock, space.plans, orbit, board[_TICK, 0])
    return outcome


@inlined
def _survey_leaves(tree: Tree, clock: Any, space: Workspace, lists: Lists, board: Any) -> None:
    first = claim(board, _SURVEYED, _SHARE)
    while first < tree.leaves:
        for k in range(first, min(first + _SHARE, tree.leaves)):
            if space.plans[k].due == board[_TICK, 0]:
                _survey(tree, clock, k * LEAF, space.plans[k], space.neighbours, lists, board)
        first = claim(board, _SURVEYED, _SHARE)


@inlined
def _push_leaves(tree: Tree, clock: Any, space: Workspace, board: np.ndarray) -> None:
    first = claim(board, _PUSHED, _SHARE)
    while first < tree.leaves:
        for k in range(first, min(first + _SHARE, tree.leaves)):
            plan = space.plans[k]
            if plan.due == board[_TICK, 0]:
                neighbours = space.neighbours[plan.first : plan.last]
                kicks.accelerate(tree.gas, clock, k * LEAF, neighbours, plan.step)
        first = claim(board, _PUSHED, _SHARE)


@inlined
def _open_step(tree: Tree, clock: Any, space: Workspace, board: np.ndarray, unit: float) -> None:
    """Kick the leaves that begin a step, and find the next tick at which one ends."""
    gas, tick, next_tick = tree.gas, board[_TICK, 0], TICKS
    if not tick:
        reflect(gas, tree.images, SIGNS, PUSH, state.SHARED_ROWS)
        for plan in space.plans:
            plan.due = plan.end = 0
    for k, plan in enumerate(space.plans):
        if plan.due == tick:
            pace, stride = largest(load(gas, state.PACE, k * LEAF)), tick & -tick if tick else TICKS
            while stride * unit * pace > 1.0:
                stride //= 2
            if not stride:
                board[_OUTCOME, 0] = TOO_LONG
                return
            plan.due, plan.step = tick + stride, stride * unit
            kicks.first_kick(gas, clock, k * LEAF, plan.step)
        next_tick = min(next_tick, plan.due)
    board[_LAST_TICK, 0], board[_TICK, 0] = tick, next_tick
    board[_SURVEYED, 0] = board[_PUSHED, 0] = 0
    clock.steps += 1


@inlined
def _drift_leaves(crew: Crew, tree: Tree, clock: Any, plans: np.ndarray, unit: float) -> None:
    gas, tick = tree.gas, crew.board[_TICK, 0]
    interval = (tick - crew.board[_LAST_TICK, 0]) * unit
    for k in range(*share(crew, tree.leaves)):
        kicks.drift(gas, clock, k * LEAF, interval)
        reflect_tile(gas, tree.images, SIGNS, k * LEAF, 0, PUSH + 1)
        reflect_tile(gas, tree.images, SIGNS, k * LEAF, FREQUENCY, FREQUENCY + 1)
        if plans[k].due == tick:
            plans[k].stale = not plans[k].end or kicks.is_stale(gas, k * LEAF)


@inlined
def _prepare_walks(tree: Tree, clock: Any, space: Workspace, orbit: TideTable, tick: int) -> None:
    reshaped = clock.stretch > 0
    shape.find_shape(tree, clock, orbit, space.matrices)
    if clock.stretch:
        reflect(tree.gas, tree.images, SIGNS, state.WARPED_POSITION, state.WARPED_VELOCITY + 3)
    reshaped |= clock.stretch > 0
    needs_tree = False
    for plan in space.plans:
        if plan.due == tick:
            plan.stale |= reshaped
            needs_tree |= plan.stale != 0
    if needs_tree:
        refit(tree, clock.stretch > 0)


@inlined
def _survey(
    tree: Tree, clock: Any, leaf: int, plan: Any, kept: np.ndarray, lists: Lists, board: np.ndarray
) -> None:
    """Find a leaf's density, and first its gravity and its neighbours if they are stale."""
    gas = tree.gas
    if plan.stale:
        count = find_gravity(tree, leaf, lists, plan.step)
        if clock.stretch:
            _, count = walk(tree, leaf, lists, True)
        if not plan.end or plan.first + count > plan.end:
            room = count + count // 4 + 1
            plan.first = claim(board, _LISTED, room)
            plan.end = plan.first + room
        plan.last = plan.first + count
        if plan.end > len(kept):
            return
        for k in range(count):
            kept[np.uint64(plan.first + k)] = lists.neighbours[k]
    find_density(gas, clock, leaf, kept[plan.first : plan.last], plan.stale != 0)
    reflect_tile(gas, tree.images, SIGNS, leaf, PUSH, FREQUENCY)


@inlined
def _close_step(tree: Tree, clock: Any, plans: np.ndarray, orbit: TideTable, tick: int) -> int:
    xx, yy, zz, xy, xz, yz = tensor_at(orbit.times, orbit.table, clock.time)
    tide = joined(vector(xx, yy, zz), vector(xy, yz, xz))
    strength = switched_on((clock.time - orbit.start) / ONSET.ramp)
    twist = kicks.untwisting(tree.gas, tree.leaves, tree.images)
    for k, plan in enumerate(plans):
        if plan.due == tick:
            kicks.second_kick(tree.gas, clock, k * LEAF, plan.step, tide, strength, twist)
    if not _take_stock(tree, clock):
        return TOO_LONG
    return DONE if tick == TICKS else GOING_ON


@inlined
def _take_stock(tree: Tree, clock: Any) -> bool:
    """Note the peaks of the energy and of the density at the origin. False if it is not finite."""
    gas, energy = tree.gas, 0.0
    place = state.WARPED_POSITION if clock.stretch else POSITION
    density = volume = single(0.0)
    for leaf in range(0, tree.leaves * LEAF, LEAF):
        position, velocity = load_vector(gas, place, leaf), load_vector(gas, VELOCITY, leaf)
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
