"""Between passages: the survivor drops its lost gas, and is damped towards rigid rotation.

In the first half of its rest, the damped motion may become heat. Then graded particles are laid out
afresh, as light ones have been lost or have sunk, and the second half damps what that stirs up.
"""

from __future__ import annotations

import math

import numpy as np

from tidalmpi.engine import Remnant
from tidalmpi.particles import smoothing, state
from tidalmpi.particles.diagnostics import Census
from tidalmpi.particles.gas import Gas
from tidalmpi.particles.layers import directions, graded_mass
from tidalmpi.particles.relaxation import FRICTION, POSITION, VELOCITY, unfolded

REST = 8.0  # dynamical times of the first star, or of the remnant if they are longer
FAR = 2.5  # radii of the first star, or of the remnant if it is larger
_TYPICAL_HALF_MASS_RADIUS = 0.52  # of an n = 1.5 star
_FEWEST_INSIDE = 16  # evolved particles, for a point of a profile


def part(gas: Gas, bound: np.ndarray, keep_heat: bool) -> Gas:
    """The gas that is left, at the start of its rest."""
    rows, clock = gas[:][:, bound], gas.clock.copy()
    if not keep_heat:
        rows[state.ADIABAT] = rows[state.FIRST_ADIABAT]
    clock[["time", "crushing_tide", "deepest", "stretch"]] = 0, 0, 0, 0
    clock["keeps_heat"] = keep_heat
    gas = _without_far_gas(Gas(rows, clock), np.ones(rows.shape[1], bool))
    slowness = math.sqrt((half_mass_radius(gas) / _TYPICAL_HALF_MASS_RADIUS) ** 3 / gas.mass)
    gas.clock["rest_length"] = REST * max(slowness, 1)
    gas.clock["rest_spin"] = _angular_momentum(gas, gas[:].astype(float))
    return gas


def rest(gas: Gas, count: int) -> Gas:
    """Take one cycle. The star is laid out with `count` evolved particles, unless that is 0."""
    before, end = gas.time, float(gas.clock["rest_length"][0])
    is_early = before < end / 2
    entropy = _mean_log_adiabat(gas)
    if not gas.clock["rest_spin"].any():  # as in an earlier format's checkpoint
        gas.clock["rest_spin"] = _angular_momentum(gas, gas[:].astype(float))
    gas.cycle(end / 2 if is_early else end)
    rows = gas[:].astype(float)
    mass, velocity, rigid = rows[state.MASS], rows[VELOCITY], _rigid_flow(gas, rows)
    damped = rigid + (velocity - rigid) * math.exp(FRICTION * REST / end * (before - gas.time))
    # Steps of unequal length let a little angular momentum leak, which many passages would add up.
    gas[VELOCITY] = damped + _turning(gas, rows, gas.clock["rest_spin"][0]) - rigid
    if is_early and gas.clock["keeps_heat"]:
        response = gas.matter.respond(rows[state.ADIABAT], rows[state.DENSITY])
        heat = max(np.sum(mass * (velocity**2 - damped**2)) / 2, 0) / np.sum(mass * response.energy)
        gas[state.ADIABAT] = rows[state.ADIABAT] + heat * response.energy / response.capacity
    else:
        gas[state.ADIABAT] = rows[state.ADIABAT] * math.exp(entropy - _mean_log_adiabat(gas))
    if is_early and gas.time >= end / 2 and count:
        gas.clock["initial_energy"] = Census(gas.find_forces()).measure()["energy"]
        return _laid_afresh(gas, count)
    if count and gas.clock["keeps_heat"] and (before < 0.75 * end <= gas.time or gas.time >= end):
        _restore_energy(gas)
    if gas.time >= end:
        bound = Census(gas).bound
        return _without_far_gas(gas, bound if bound.any() else ~bound)
    return gas


def is_at_rest(gas: Gas) -> bool:
    return bool(gas.time >= gas.clock["rest_length"][0])


def half_mass_radius(gas: Gas) -> float:
    radius, enclosed = _enclosed(gas)
    return float(np.interp(0.5, enclosed, radius))


def describe(gas: Gas, points: int) -> Remnant:
    rows, (radius, enclosed) = gas[:].astype(float), _enclosed(gas)
    spin = _angular_momentum(gas, rows)
    size = float(np.linalg.norm(spin))
    rotation = size**3 / (spin @ _inertia(gas, rows) @ spin) if size else 0.0
    inner = enclosed[min(_FEWEST_INSIDE, gas.count // 2)]
    marks = inner + (0.999 - inner) * np.sin(np.linspace(0, np.pi / 2, points - 1)[:-1]) ** 2
    # The surface lies a little beyond the last particles, which each stand for the gas round them.
    distance = np.linalg.norm(rows[POSITION], axis=0)
    edge = np.interp(0.999, enclosed, radius)
    surface = edge + 0.25 * np.median(rows[state.SUPPORT, distance >= np.quantile(distance, 0.99)])
    return Remnant(
        half_mass_radius=half_mass_radius(gas),
        rotation=-rotation if spin[2] < -0.05 * size else rotation,
        radius=np.r_[0, np.interp(marks, enclosed, radius), surface],
        enclosed=np.r_[0, marks, 1],
    )


def _enclosed(gas: Gas) -> tuple[np.ndarray, np.ndarray]:
    """Each particle's distance, from the centre out, and the part of the mass inside it."""
    distance = np.linalg.norm(gas[POSITION].astype(float), axis=0)
    outward = np.argsort(distance, kind="stable")
    mass = gas.images * gas[state.MASS][outward].astype(float)
    enclosed = gas.clock["core_mass"][0] + np.cumsum(mass) - mass / 2
    return np.append(0, distance[outward]), np.append(0, enclosed / gas.mass)


def _without_far_gas(gas: Gas, bound: np.ndarray) -> Gas:
    """Gas that is far out, or has more angular momentum than an orbit at the star's surface, does
    not join the star. The next tide takes it."""
    position = gas[POSITION]
    distance = np.linalg.norm(position, axis=0)
    size = max(half_mass_radius(gas) / _TYPICAL_HALF_MASS_RADIUS, 1.0)
    spin = np.linalg.norm(np.cross(position, gas[VELOCITY], axis=0), axis=0)
    near = bound & (distance < FAR * size) & (spin < math.sqrt(gas.mass * size))
    near[distance.argmin()] = True
    return Gas(gas[:][:, near], gas.clock).find_forces(2)


def _angular_momentum(gas: Gas, rows: np.ndarray) -> np.ndarray:
    spin = np.sum(rows[state.MASS] * np.cross(rows[POSITION], rows[VELOCITY], axis=0), axis=1)
    return np.asarray(spin * ([0, 0, 1] if gas.images == 4 else 1))


def _restore_energy(gas: Gas) -> None:
    """Light particles that sink give off heat, which would add up if each layout kept it."""
    excess = Census(gas.find_forces()).measure()["energy"] - gas.clock["initial_energy"][0]
    adiabat, density, mass = gas[:][[state.ADIABAT, state.DENSITY, state.MASS]].astype(float)
    response = gas.matter.respond(adiabat, density)
    part = np.clip(excess / np.sum(gas.images * mass * response.energy), -0.05, 0.05)
    gas[state.ADIABAT] = adiabat - part * response.energy / response.capacity
    gas.find_forces()


def _mean_log_adiabat(gas: Gas) -> float:
    return float(np.average(np.log(gas[state.ADIABAT], dtype=float), weights=gas[state.MASS]))


def _moments(gas: Gas, rows: np.ndarray) -> np.ndarray:
    moments = np.sum(rows[state.MASS] * rows[POSITION][:, None] * rows[POSITION], axis=2)
    if gas.images == 4:  # the mirror in z cancels these
        moments[2, :2] = moments[:2, 2] = 0
    return np.asarray(moments)


def _inertia(gas: Gas, rows: np.ndarray) -> np.ndarray:
    moments = _moments(gas, rows)
    return np.asarray(np.trace(moments) * np.eye(3) - moments)


def _rigid_flow(gas: Gas, rows: np.ndarray) -> np.ndarray:
    """That with the star's own angular momentum. A star that turns too fast for it sheds gas."""
    return _turning(gas, rows, _angular_momentum(gas, rows))


def _turning(gas: Gas, rows: np.ndarray, spin: np.ndarray) -> np.ndarray:
    rotation = np.linalg.solve(_inertia(gas, rows), spin)
    return np.cross(rotation[:, None], rows[POSITION], axis=0)


def _laid_afresh(gas: Gas, count: int) -> Gas:
    """Graded particles with the star's mass, shape, run of K and angular momentum."""
    old = gas[:].astype(float)
    sizes, axes = np.linalg.eigh(_moments(gas, old))
    shape = axes * np.sqrt(sizes / np.cbrt(sizes.prod())) @ axes.T
    radius = np.linalg.norm(np.sum(np.linalg.inv(shape)[:, :, None] * old[POSITION], 1), axis=0)
    outward, whole = np.argsort(radius, kind="stable"), old[state.MASS].sum()
    enclosed = (np.cumsum(old[state.MASS, outward]) - old[state.MASS, outward] / 2) / whole

    quarters = 4 // gas.images
    marks = graded_mass(np.linspace(0, 1, count // quarters + 1)).clip(0, 1)
    middles = (marks[1:] + marks[:-1]) / 2
    rows = np.zeros((state.SAVED_ROWS, len(middles)))
    rows[state.MASS] = np.diff(marks) * whole / quarters
    cubes = np.interp(middles, np.append(0, enclosed), np.append(0, radius[outward] ** 3))
    rows[POSITION] = np.cbrt(cubes) * directions(len(middles))
    density = np.interp(middles, enclosed, np.sort(old[state.DENSITY])[::-1])
    rows[state.SUPPORT] = np.cbrt(smoothing.CROWDING * rows[state.MASS] / density)
    for row in (state.ADIABAT, state.FIRST_ADIABAT):  # gas comes to rest with the least K inmost
        mass, adiabat = old[[state.MASS, row]][:, np.argsort(old[row], kind="stable")]
        sums = np.cumsum(np.c_[[0, 0], [mass, mass * np.log(adiabat)]], axis=1) / whole
        rows[row] = np.exp(np.diff(np.interp(marks, *sums)) / np.diff(marks))

    rows = unfolded(rows, gas.clock, gas.images)[0]
    rows[POSITION] = np.sum(shape[:, :, None] * rows[POSITION], axis=1)
    # Rounded up, so that single precision loses none of the star.
    rows[state.MASS] = np.nextafter(rows[state.MASS].astype(np.float32), np.float32(1))
    rows[VELOCITY] = _turning(gas, rows, _angular_momentum(gas, old))
    return Gas(rows, gas.clock).find_forces(8)
