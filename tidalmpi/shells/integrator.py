"""The time loop. It can stop after any step, and what follows depends on the state alone."""

from __future__ import annotations

import math

import numba
import numpy as np

from tidalmpi.kernels.algebra import contract, planar, symmetric
from tidalmpi.kernels.cache import LANES, inlined, kernel
from tidalmpi.kernels.elementary import maximum, spread, where_positive
from tidalmpi.kernels.memory import load, load_matrix
from tidalmpi.kernels.vector import Matrix, largest
from tidalmpi.orbits.tide import TIDE_TABLE, TideTable, switched_on, tensor_at
from tidalmpi.shells import state
from tidalmpi.shells.engine import ONSET
from tidalmpi.shells.gravity import shape_invariants
from tidalmpi.shells.step import take_step

# Why `advance` returned.
ARRIVED, PAUSED, OUTGROWN, CROSSED, COLLAPSED = range(5)

SHORTEST_STEP = 1e-11
DEBRIS_AXIS_RATIO = 1e3  # beyond this, a destroyed star has outgrown the tidal approximation
DEBRIS_LENGTH = 100.0  # tells such debris from the brief pancake of a deep encounter
CHECK_EVERY = 32  # steps


@inlined
def _tide_at(orbit: TideTable, time: float) -> Matrix:
    xx, yy, zz, xy, xz, yz = tensor_at(orbit.times, orbit.table, time)
    return switched_on((time - orbit.start) / ONSET.ramp) * symmetric(xx, yy, zz, xy, xz, yz)


@inlined
def _has_outgrown(shells: np.ndarray, count: int, tide: Matrix) -> bool:
    """Whether every shell is lost, and some are longer and thinner than the model can bear."""
    binding, stretch = spread(-math.inf), spread(0.0)
    for k in range(state.FIRST, state.FIRST + count, LANES):
        real = load(shells, state.SHELL_MASS, k)
        velocity = load_matrix(shells, state.VELOCITY, k, tide)
        escape = contract(velocity, velocity) / 6 + load(shells, state.POTENTIAL, k)
        binding = maximum(where_positive(real, -escape, -math.inf), binding)
        lengths, areas, volume = shape_invariants(load_matrix(shells, state.POSITION, k, tide))
        ratio = where_positive(lengths - DEBRIS_LENGTH**2, lengths * areas / (volume * volume), 0.0)
        stretch = maximum(where_positive(real, ratio, 0.0), stretch)
    return largest(binding) < 0.0 and largest(stretch) > DEBRIS_AXIS_RATIO**2


@kernel(
    numba.float64[:, ::1],
    numba.from_dtype(state.CLOCK)[::1],
    numba.float64[:, ::1],
    TIDE_TABLE,
    numba.float64,
    numba.int64,
)
def advance(
    shells: np.ndarray,
    clocks: np.ndarray,
    rule: np.ndarray,
    orbit: TideTable,
    until: float,
    steps: int,
) -> int:
    """Take up to `steps` whole steps that end by `until`. With no steps, land on it instead.

    Landing is done on a copy, so that asking for output never changes a result.
    """
    clock = clocks[0]
    for _ in range(max(steps, 1)):
        step = clock.step if steps else until - clock.time
        if steps and clock.time + step > until:
            return ARRIVED
        clock.time += step
        tide = _tide_at(orbit, clock.time)
        if orbit.planar:  # numba compiles the step twice, and this one has less to do
            finite = take_step(shells, clock, rule, planar(tide), step)
        else:
            finite = take_step(shells, clock, rule, tide, step)
        if not finite:
            return CROSSED
        if not steps:
            return ARRIVED
        clock.steps += 1
        if not clock.step > SHORTEST_STEP:
            return COLLAPSED
        if clock.steps % CHECK_EVERY == 0 and _has_outgrown(shells, clock.shells, tide):
            return OUTGROWN
    return PAUSED
