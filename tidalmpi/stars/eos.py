"""The equations of state. Both engines use these, and a new one goes here alone.

An equation of state gives the thermodynamics from the density ρ, the entropy function K (the
adiabat), which only heat changes, and one `scale` for the whole star. All are in G = M★ = R★ = 1,
and the energy must rise about in proportion to K. `xp` is numpy, or its likeness for the vector
type, with sqrt, log, exp, minimum and maximum.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple, cast

import numpy as np

from tidalmpi.common import constants
from tidalmpi.common.constants import SOLAR_MASS, SOLAR_RADIUS


class Thermodynamics(NamedTuple):
    energy: Any  # u, per unit mass
    pressure_over_density: Any  # it must be ∂u/∂ln ρ
    sound_speed_squared: Any  # ∂P/∂ρ
    du_dk: Any  # ∂u/∂K


class StarFacts(NamedTuple):
    """What a survey says of a star: numbers, or arrays of them."""

    solar_masses: Any
    solar_radii: Any
    gamma: Any
    molecular_weight: Any


class Equation(NamedTuple):
    name: str
    evaluate: Callable[[Any, Any, Any, Any], Thermodynamics]
    scale: Callable[[StarFacts], Any]


def _ideal(xp: Any, adiabat: Any, density: Any, gamma: Any) -> Thermodynamics:
    """P = K ρ^γ."""
    per_adiabat = xp.exp((gamma - 1.0) * xp.log(density))
    pressure_over_density, du_dk = adiabat * per_adiabat, per_adiabat * (1.0 / (gamma - 1.0))
    return Thermodynamics(
        energy=adiabat * du_dk,
        pressure_over_density=pressure_over_density,
        sound_speed_squared=gamma * pressure_over_density,
        du_dk=du_dk,
    )


def _radiative(xp: Any, adiabat: Any, density: Any, scale: Any) -> Thermodynamics:
    """Ideal gas and radiation at one temperature, with y = P_rad/P_gas and θ = P_gas/ρ.

    Twice the entropy per particle is 8y + ln(8y/ρ). That is written K + 3 ln K, so that heat
    raises the true entropy, and K is ideal gas's while y is small.
    """
    log_density = xp.log(density)
    level = adiabat + 3.0 * xp.log(adiabat) + log_density
    eight_y = _wright_omega(xp, xp.maximum(level, -30.0))
    theta = scale * xp.exp((level - eight_y + log_density) * (1 / 3))  # as y ∝ θ³/ρ
    rise = 1.0 + 0.5 * eight_y
    return Thermodynamics(
        energy=theta * (1.5 + 0.375 * eight_y),
        pressure_over_density=theta * (1.0 + 0.125 * eight_y),
        sound_speed_squared=theta * (1.0 + (2 / 3) * rise * rise / (1.0 + eight_y)),
        du_dk=theta * (0.5 + 1.5 / adiabat),
    )


def _wright_omega(xp: Any, level: Any) -> Any:
    """The root of ω + ln ω = level: a guess to 10%, and one fourth-order step (Fritsch's)."""
    small, beyond = xp.exp(xp.minimum(level, 1.0)), xp.maximum(level - 1.0, 0.0)
    guess = small / (1.0 + 0.63 * small) + beyond * (beyond + 4.0) / (beyond + 8.0)
    miss, slope = level - guess - xp.log(guess), 1.0 + guess
    bend = 2.0 * slope * (slope + (2 / 3) * miss) - miss
    return guess + guess * miss * bend / (slope * (bend - miss))


def _radiative_scale(star: StarFacts) -> Any:
    """θ / (8yρ)^(1/3), from P_rad = aT⁴/3."""
    per_kelvin = constants.BOLTZMANN_CONSTANT / (star.molecular_weight * constants.ATOMIC_MASS)
    weight = constants.GRAVITATIONAL_CONSTANT**3 * (star.solar_masses * SOLAR_MASS) ** 2
    return np.cbrt(3 * per_kelvin**4 / (8 * constants.RADIATION_CONSTANT * weight))


def _electron_series() -> list[float]:
    """h, such that the electrons' mean kinetic energy is t h(t) of its non-relativistic value.

    Here t = 1/(1 + √(1 + x²)). Chandrasekhar's closed form loses its digits at small x.
    """
    nodes, weights = np.polynomial.legendre.leggauss(64)
    q, t = (1 + nodes) / 2, (1 + np.cos(np.linspace(0, np.pi, 66)[:-1])) / 4
    mean = q**4 / (1 + np.sqrt(1 + np.outer((1 - 2 * t) / t**2, q * q))) @ (5 * weights)
    return list(np.polyfit(t, mean / t, 7).tolist())


_ELECTRON_SERIES = _electron_series()


def _degenerate(xp: Any, adiabat: Any, density: Any, scale: Any) -> Thermodynamics:
    """Cold electrons, whose Fermi momentum has x² = scale ρ^(2/3). K multiplies their pressure."""
    w = xp.exp((2 / 3) * xp.log(density))
    root = xp.sqrt(1.0 + scale * w)
    t, per_root = 1.0 / (1.0 + root), 1.0 / root
    h, slope = _ELECTRON_SERIES[0] * t + _ELECTRON_SERIES[1], _ELECTRON_SERIES[0]
    for coefficient in _ELECTRON_SERIES[2:]:
        h, slope = h * t + coefficient, slope * t + h
    g = t * h
    p = g - 0.5 * scale * w * t * t * per_root * (h + t * slope)  # d(wg)/dw, exactly
    return Thermodynamics(
        energy=1.5 * adiabat * w * g,
        pressure_over_density=adiabat * w * p,
        sound_speed_squared=(5 / 3) * adiabat * w * per_root,
        du_dk=1.5 * w * g,
    )


def _degenerate_scale(star: StarFacts) -> Any:
    density = star.solar_masses * SOLAR_MASS / (star.solar_radii * SOLAR_RADIUS) ** 3
    return (density / constants.FERMI_DENSITY) ** (2 / 3)


# Results files store each one's place in this list, so a new one goes last.
EQUATIONS = (
    Equation("ideal", _ideal, lambda star: star.gamma),
    Equation("radiative", _radiative, _radiative_scale),
    Equation("degenerate", _degenerate, _degenerate_scale),
)
EosName = cast(Any, IntEnum)("EosName", [equation.name.upper() for equation in EQUATIONS], start=0)
IDEAL = int(EosName.IDEAL)


class EquationOfState(NamedTuple):
    """That of one star, outside a kernel."""

    id: int
    scale: Any

    @classmethod
    def of(cls, id: int, star: StarFacts) -> EquationOfState:
        return cls(id, EQUATIONS[id].scale(star))

    @property
    def gamma(self) -> float:
        return float(self.scale) if self.id == IDEAL else math.nan

    def evaluate(self, adiabat: Any, density: Any) -> Thermodynamics:
        return EQUATIONS[self.id].evaluate(np, adiabat, density, self.scale)

    def adiabat_for(self, pressure_over_density: np.ndarray, density: np.ndarray) -> np.ndarray:
        """The K at which gas of this density has this P/ρ, by Newton's method in ln K."""
        adiabat = np.ones(np.broadcast(pressure_over_density, self.scale).shape)
        for _ in range(60):
            found, raised = (
                self.evaluate(k, density).pressure_over_density for k in (adiabat, 1.001 * adiabat)
            )
            step = np.log(pressure_over_density / found) * math.log(1.001) / np.log(raised / found)
            adiabat *= np.exp(np.clip(step, -3, 3))
            if np.abs(step).max() < 1e-13:
                break
        return adiabat
