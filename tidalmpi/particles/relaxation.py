"""The star at rest: particles that have settled into the true star's run of entropy."""

from __future__ import annotations

import functools
import math
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from tidalmpi.particles import smoothing, state
from tidalmpi.particles.engine import RIGID_CORE
from tidalmpi.particles.gas import Gas
from tidalmpi.stars.structure import Structure

DURATION = 6.0  # dynamical times
SORTING = 4.0  # for this long, each particle takes the K of its rank in radius
FRICTION = 2.0  # per dynamical time
_PLASTIC = 1.324717957244746  # its powers spread points evenly over a square

AtRest = tuple[np.ndarray, np.ndarray]  # the rows and the clock of a `Gas`


class Core(NamedTuple):
    mass: float = 0.0
    radius: float = 1.0
    enclosed: float = 0.0  # with the gas inside its radius


class Relaxation:
    """Call `advance` until `result` is there. It can be left and taken up again between calls."""

    def __init__(self, *star: Any) -> None:
        self.result: AtRest | None = None
        self._star, self._stages = star, _relax(*star)

    def advance(self) -> None:
        try:
            next(self._stages)
        except StopIteration as end:
            self.result = end.value
        except BaseException:  # a failure, or an interrupt: the next encounter starts afresh
            self._stages = _relax(*self._star)
            raise


def relaxation(star: Structure, gamma: float, count: int, images: int, beta: float) -> Relaxation:
    """One serves every encounter with the same star, so its core goes in steps of two in β."""
    densest = RIGID_CORE * 8.0 ** max(math.ceil(math.log2(beta / 2)), 0)
    return _shared(
        star, gamma, count, images, densest if star.concentration > densest else math.inf
    )


_shared = functools.lru_cache(maxsize=32)(Relaxation)


def _relax(
    star: Structure, gamma: float, count: int, images: int, densest: float
) -> Generator[None, None, AtRest]:
    core = _core(star, gamma, count, densest)
    radius, density, adiabat = _layers(star, gamma, count // images, core)
    clock = np.zeros(1, state.CLOCK)
    clock[["images", "gamma", "mass"]] = images, gamma, (1 - core.mass) / count
    clock[["core_mass", "core_radius", "initial_density"]] = core.mass, core.radius, 1
    rows = np.zeros((state.ROWS, len(radius)), np.float32)
    rows[:3] = radius * _directions(len(radius))
    rows[state.MASS], rows[state.ADIABAT] = clock["mass"], adiabat
    rows[state.SUPPORT] = np.cbrt(smoothing.CROWDING * clock["mass"] / density)
    gas = Gas(rows, clock)
    for _ in range(8):  # H finds its value
        gas.cycle(gas.time)
        yield

    while gas.time < DURATION:
        before = gas.time
        gas.cycle()
        rows = gas[:]
        rows[state.VELOCITY : state.VELOCITY + 3] *= math.exp(FRICTION * (before - gas.time))
        distance = np.linalg.norm(rows[:3], axis=0)
        if gas.time < SORTING:
            level = np.exp(
                np.mean(np.log(rows[state.ADIABAT]), dtype=float) - np.log(adiabat).mean()
            )
            rows[state.ADIABAT, np.argsort(distance, kind="stable")] = level * adiabat
        _rescale(gas, rows, radius.mean() / distance.mean(dtype=float))
        yield
    rows = gas[:]
    rows[state.VELOCITY : state.VELOCITY + 3] = 0
    _rescale(gas, rows, 1.0)
    return gas[:], gas.clock


def _rescale(gas: Gas, rows: np.ndarray, scale: float) -> None:
    """Smoothing swells a star. Give it back its size, and the heat that holds it up there."""
    gamma = float(gas.clock["gamma"][0])
    # Out of balance, Σ x·a is the excess of 3(γ − 1)U over the weight (the virial theorem).
    rows[:3] *= scale
    rows[state.SUPPORT] *= scale
    gas[:] = rows
    gas.cycle(gas.time)
    rows = gas[:].astype(float)
    virial = np.sum(rows[:3] * rows[state.ACCELERATION : state.ACCELERATION + 3])
    excess = virial / (3 * (gamma - 1) * rows[state.THERMAL_ENERGY].sum())
    gas[state.ADIABAT] = rows[state.ADIABAT] * np.clip(1 - excess, 0.5, 2)
    gas.cycle(gas.time)


def _directions(count: int) -> np.ndarray:
    """Quasi-random, over the quarter of the sphere that every set of mirrors completes."""
    number = np.arange(count) + 0.5
    height, turn = number / _PLASTIC % 1, np.pi * (number / _PLASTIC**2 % 1)
    across = np.sqrt(1 - height**2)
    return np.array([across * np.cos(turn), across * np.sin(turn), height])


def _radius_of(star: Structure, mass: np.ndarray) -> np.ndarray:
    radius = np.linspace(0, 1, 8193) ** 3
    return np.interp(np.cbrt(mass), np.cbrt(star.enclosed(radius)), radius)


def _layers(star: Structure, gamma: float, count: int, core: Core) -> tuple[np.ndarray, ...]:
    """The radius, density and K of `count` layers of equal mass, in hydrostatic balance."""
    marks = np.linspace(core.mass, 1, 2 * count + 1)
    radii = _radius_of(star, marks)
    inside = marks < core.enclosed
    radii[inside] = core.radius * np.cbrt((marks[inside] - core.mass) / (core.enclosed - core.mass))
    radius, mass, share = radii[1::2], marks[1::2], (1 - core.mass) / count
    density = share / (4 * np.pi / 3 * np.diff(radii[::2] ** 3))
    weight = share * mass / (4 * np.pi * radius**4)
    adiabat = (np.cumsum(weight[::-1])[::-1] - weight / 2) / density**gamma
    softened = min(int(inside[::2].sum()), count - 1)
    adiabat[:softened] = adiabat[softened]
    return radius, density, adiabat


def _core(star: Structure, gamma: float, count: int, densest: float) -> Core:
    """A point mass that, with gas of even K inside it, stands for all that is denser."""
    radius = np.linspace(0, 1, 2049)[1:] ** 3
    mass = star.enclosed(radius)
    if mass[(dense := mass > densest * radius**3)].max(initial=0) < 4 / count:
        return Core()
    # The gas just outside it must be resolved.
    outside = star.enclosed(np.minimum(2 * radius, 1)) - mass
    resolved = outside * count >= smoothing.NEIGHBOURS * (1 - mass)
    edge = int(np.argmax(resolved & (radius >= radius[dense].max())))
    size, enclosed = float(radius[edge]), float(mass[edge])
    if not edge or enclosed > 1 - 1e-3:
        return Core()
    _, density, adiabat = _layers(star, gamma, count, Core(enclosed, size))
    q = np.linspace(0, 1, 201)[1:]
    rim = gamma / (gamma - 1) * adiabat[0] * density[0] ** (gamma - 1)  # the enthalpy
    gas = np.zeros_like(q)
    for _ in range(60):
        weight = ((enclosed - gas[-1]) * smoothing.pull(q) * q + gas / q**2) / size * q[0]
        rise = np.cumsum(weight[::-1])[::-1] - weight / 2
        inner = density[0] * (1 + rise / rim) ** (1 / (gamma - 1))
        held = 4 * np.pi / 3 * size**3 * np.cumsum(inner * np.diff(q**3, prepend=0))
        gas = (gas + held * min(1, enclosed / held[-1])) / 2
    return Core(enclosed - float(gas[-1]), size, enclosed)
