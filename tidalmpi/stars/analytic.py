"""Stars whose density is a function of their enthalpy h: (ξ² h′)′ = −ξ² ρ(h)."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np

from tidalmpi.common import constants
from tidalmpi.common.errors import InputError
from tidalmpi.stars.structure import Structure

_STEP = 0.01  # in ξ at the centre, and in ln ξ far out


@functools.lru_cache(maxsize=64)
def polytrope(index: float) -> Structure:
    """The Lane–Emden solution, ρ = hⁿ."""
    radius, mass = _integrate(lambda enthalpy: enthalpy**index)
    return Structure(radius / radius[-1], mass / mass[-1], polytrope=index)


@functools.lru_cache(maxsize=64)
def white_dwarf(solar_masses: float) -> Structure:
    """A cold white dwarf of this mass, from Chandrasekhar's equation."""

    # The mass rises with the central Fermi momentum, nearly linearly in this variable.
    def miss(log_momentum: float) -> float:
        return _odds(_degenerate_star(math.exp(log_momentum)).solar_masses) - _odds(solar_masses)

    if not 0 < solar_masses < chandrasekhar_mass():
        raise InputError(f"a white dwarf must be lighter than {chandrasekhar_mass():.4f} Msun")
    previous, guess, previous_miss = 0.0, 0.5, miss(0.0)
    for _ in range(30):
        if abs(current := miss(guess)) < 1e-9:
            break
        slope = (current - previous_miss) / (guess - previous)
        previous, previous_miss, guess = guess, current, guess - current / slope
    star = _degenerate_star(math.exp(guess))
    return Structure(star.radius, star.mass, solar_masses, star.solar_radii)


def white_dwarf_radius(solar_masses: np.ndarray) -> np.ndarray:
    """For many at once, to 2e-4, by interpolation."""
    odds = np.log(solar_masses / (chandrasekhar_mass() - solar_masses))
    return np.exp(np.interp(odds, *_mass_radius_relation()))


@functools.cache
def _mass_radius_relation() -> tuple[list[float], list[float]]:
    stars = [_degenerate_star(momentum) for momentum in np.geomspace(0.03, 100, 120).tolist()]
    return [_odds(s.solar_masses) for s in stars], [math.log(s.solar_radii) for s in stars]


@functools.cache
def chandrasekhar_mass() -> float:
    return _degenerate_star(1e9).solar_masses


def _odds(solar_masses: float) -> float:
    return math.log(solar_masses / (chandrasekhar_mass() - solar_masses))


def _degenerate_star(momentum: float) -> Structure:
    """The white dwarf whose electrons have this Fermi momentum, in mₑc, at the centre."""
    kinetic = momentum**2 / (1 + math.hypot(1, momentum))  # √(1 + x²) − 1, the enthalpy
    radius, mass = _integrate(lambda h: (h * kinetic * (h * kinetic + 2) / momentum**2) ** 1.5)
    per_electron = constants.MASS_PER_ELECTRON
    wavenumber = constants.ELECTRON_MASS * constants.SPEED_OF_LIGHT / constants.PLANCK_CONSTANT
    density = 8 * math.pi / 3 * per_electron * (wavenumber * momentum) ** 3
    enthalpy = kinetic * constants.ELECTRON_MASS * constants.SPEED_OF_LIGHT**2 / per_electron
    length = math.sqrt(enthalpy / (4 * math.pi * constants.GRAVITATIONAL_CONSTANT * density))
    return Structure(
        radius / radius[-1],
        mass / mass[-1],
        4 * math.pi * density * length**3 * mass[-1] / constants.SOLAR_MASS,
        length * radius[-1] / constants.SOLAR_RADIUS,
    )


def _integrate(density: Callable[[float], float]) -> tuple[np.ndarray, np.ndarray]:
    """ξ and the enclosed ∫ξ²ρ dξ, from h = ρ = 1 out to h = 0, by Runge–Kutta steps.

    scipy's solvers would change the last bits of every stored result, and are slow to import. The
    same holds for the secant method in `white_dwarf`.
    """

    def slopes(xi: float, enthalpy: float, mass: float) -> tuple[float, float]:
        return -mass / xi**2, xi**2 * density(max(enthalpy, 0.0))

    xi = _STEP / 10
    enthalpy, mass = 1 - xi**2 / 6, xi**3 / 3
    points = [(0.0, 0.0), (xi, mass)]
    while (to_surface := enthalpy * xi**2 / mass) > 1e-6 * xi:
        step = min(_STEP * max(xi, 1.0), xi / 5, to_surface / 4)
        dh1, dm1 = slopes(xi, enthalpy, mass)
        dh2, dm2 = slopes(xi + step / 2, enthalpy + step / 2 * dh1, mass + step / 2 * dm1)
        dh3, dm3 = slopes(xi + step / 2, enthalpy + step / 2 * dh2, mass + step / 2 * dm2)
        dh4, dm4 = slopes(xi + step, enthalpy + step * dh3, mass + step * dm3)
        enthalpy += step / 6 * (dh1 + 2 * (dh2 + dh3) + dh4)
        mass += step / 6 * (dm1 + 2 * (dm2 + dm3) + dm4)
        xi += step
        points.append((xi, mass))
    points.append((xi + to_surface, mass + xi**2 * density(enthalpy / 2) * to_surface))
    radii, masses = np.array(points).T
    return radii, masses
