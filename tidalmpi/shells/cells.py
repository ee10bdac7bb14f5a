"""The gas's part of a step: each cell's shape, then its heat, then its push on two shells.

A star has the symmetry of its tide, so the tide is passed to say which entries of T are zero.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from tidalmpi.kernels.algebra import determinant
from tidalmpi.kernels.cache import LANES, inlined
from tidalmpi.kernels.elementary import (
    inverse_root,
    magnitude,
    maximum,
    power,
    root,
    rough_root,
    spread,
    where_positive,
)
from tidalmpi.kernels.memory import load, load_matrix, load_three, store, store_three
from tidalmpi.kernels.vector import Matrix, largest, total
from tidalmpi.shells import pressure, state
from tidalmpi.shells.state import FIRST
from tidalmpi.shells.viscosity import viscous_stress
from tidalmpi.stars.eos_kernel import evaluate

COURANT = 1.3  # of a cell's sound-crossing time: the counterpart of equation A13
COMPRESSION = 0.1  # the largest change in the logarithm of a cell's volume or separation


@inlined
def shape_cells(shells: np.ndarray, end: int, tide: Matrix) -> None:
    for k in range(FIRST, end, LANES):
        inner = load_matrix(shells, state.POSITION, k - 1, tide)
        outer = load_matrix(shells, state.POSITION, k, tide)
        cell = pressure.cell_between(inner, outer)
        store_three(shells, state.GAP, k, pressure.gap_invariants(cell))
        store(shells, state.THINNESS, k, pressure.inverse_width_squared(cell))
        store(shells, state.NEW_VOLUME, k, determinant(outer) - determinant(inner))


@inlined
def evaluate_eos(shells: np.ndarray, end: int, clock: Any, rule: np.ndarray) -> None:
    """A real gas responds as if the cell had the even density that gives γ = 5/3 its energy."""
    for k in range(FIRST, end, LANES):
        shear = pressure.shear_of(load_three(shells, state.GAP, k))
        factor, by_w1, by_w2, by_w3 = pressure.shear_factor(rule, shear)
        store(shells, state.SHEAR_FACTOR, k, factor)
        store_three(shells, state.SHEAR_FACTOR + 1, k, (by_w1, by_w2, by_w3))
        volume = state.UNIT_VOLUME * load(shells, state.NEW_VOLUME, k)
        density = load(shells, state.CELL_MASS, k) * factor * root(factor) / volume
        store(shells, state.THERMODYNAMICS, k, density)
    for k in range(FIRST, end, LANES):
        density, adiabat = load(shells, state.THERMODYNAMICS, k), load(shells, state.ADIABAT, k)
        thermal = evaluate(clock.eos_id, adiabat, density, clock.eos_scale)
        store_three(
            shells,
            state.THERMODYNAMICS,
            k,
            (thermal.energy, thermal.pressure_over_density, thermal.sound_speed_squared),
        )
        store(shells, state.THERMODYNAMICS + 3, k, thermal.du_dk)


@inlined
def heat_cells(
    shells: np.ndarray, end: int, gamma: float, rule: np.ndarray, step: float, ideal: bool
) -> tuple[float, float]:
    """Update each cell's gas. Returns the thermal energy, and 1 / the longest stable step.

    Ideal gas has the paper's own terms. Any other has been consulted, and `gamma` is not used.
    """
    per_step = 1.0 / step if step > 0.0 else 0.0
    thermal = fastest = spread(0.0)
    for k in range(FIRST, end, LANES):
        mass, volume = load(shells, state.CELL_MASS, k), load(shells, state.NEW_VOLUME, k)
        shear = pressure.shear_of(load_three(shells, state.GAP, k))
        per_volume = 1.0 / volume
        adiabat = load(shells, state.ADIABAT, k)
        if ideal:
            factor, by_w1, by_w2, by_w3 = pressure.shear_factor(rule, shear)
            compression = power(load(shells, state.INITIAL_VOLUME, k) * per_volume, gamma - 1.0)
            sound_speed = rough_root(gamma * (gamma - 1.0) * adiabat * compression * factor)
        else:
            by_w1, by_w2, by_w3 = load_three(shells, state.SHEAR_FACTOR + 1, k)
            energy, pressure_over_density, sound_speed_squared = load_three(
                shells, state.THERMODYNAMICS, k
            )
            sound_speed = rough_root(sound_speed_squared)
        thinness = load(shells, state.THINNESS, k)
        width = inverse_root(thinness)

        # The viscosity's work, centred in time, heats the gas.
        separation = load(shells, state.SEPARATION, k)
        closing = 2.0 * (separation - shear.w3) / (separation + shear.w3)  # −Δψ
        stress = viscous_stress(closing * per_step, width, sound_speed)
        heat = 0.5 * (stress + load(shells, state.VISCOUS_STRESS, k)) * closing
        if ideal:
            adiabat += heat / (compression * factor)
            by_factor = mass * adiabat * compression
            energy = adiabat * compression * factor
            by_volume = (gamma - 1.0) * mass * energy * per_volume
        else:
            adiabat += heat / load(shells, state.THERMODYNAMICS + 3, k)
            work = mass * pressure_over_density * (1.0 + heat / energy)
            by_factor = 1.5 * work / load(shells, state.SHEAR_FACTOR, k)
            energy, by_volume = energy + heat, work * per_volume

        swelling = 1.0 - load(shells, state.VOLUME, k) * per_volume
        rate = maximum(magnitude(closing), magnitude(swelling)) * (per_step / COMPRESSION)
        rate += sound_speed * width * thinness * (1 / COURANT)
        fastest = maximum(where_positive(mass, rate, 0.0), fastest)
        thermal += where_positive(mass, mass * energy, 0.0)

        by_w3 = by_factor * by_w3 - mass * stress / shear.w3
        slopes = pressure.gap_slopes(shear, by_factor * by_w1, by_factor * by_w2, by_w3)
        store_three(shells, state.GAP, k, slopes)
        store(shells, state.PRESSURE, k, by_volume)
        store(shells, state.ADIABAT, k, adiabat)
        store(shells, state.VOLUME, k, volume)
        store(shells, state.SEPARATION, k, shear.w3)
        store(shells, state.VISCOUS_STRESS, k, stress)
        store(shells, state.THERMAL_ENERGY, k, energy)
    shells[state.PRESSURE, end] = 0.0  # vacuum lies outside the last shell
    return total(thermal), largest(fastest)


@inlined
def push_shells(shells: np.ndarray, end: int, tide: Matrix) -> None:
    """Leave each cell's force on its outer shell in ACCELERATION, for the step to finish."""
    for k in range(FIRST, end, LANES):
        inner = load_matrix(shells, state.POSITION, k - 1, tide)
        cell = pressure.cell_between(inner, load_matrix(shells, state.POSITION, k, tide))
        on_inner, on_outer = pressure.shear_forces(cell, load_three(shells, state.GAP, k))
        store(shells, state.INNER_FORCE, k, on_inner)
        store(shells, state.ACCELERATION, k, on_outer)
    for row in range(state.INNER_FORCE, state.INNER_FORCE + 9):
        shells[row, end] = 0.0
