"""How firmly a gas holds a star up: the mean of its Γ₁, weighted by pressure."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from tidalmpi.common import constants
from tidalmpi.stars.eos import EosName, EquationOfState, StarFacts
from tidalmpi.stars.structure import MARGINAL_GAMMA, Structure

SOLAR_WEIGHT = 0.616  # the mean molecular weight of ionised gas of the Sun's make
_RELATIVITY = 2.25  # Γ₁ must pass 4/3 by this times GM/Rc², for n = 3 (Chandrasekhar 1964)
_LEAST_MARGIN = 2e-3  # below which neither engine's errors leave a star bound
_LAYERS = 32
CONVECTIVE = 0.05  # of `overturning`. A tabulated convection zone stays well under it


def mean_gamma(star: Structure, eos: EquationOfState) -> Any:
    """For one scale of the gas, or for each of an array of them."""
    mass, density, pressure_over_density = _layers(star)
    eos = eos._replace(scale=np.asarray(eos.scale)[..., None])
    thermal = eos.evaluate(eos.adiabat_for(pressure_over_density, density), density)
    return thermal.sound_speed_squared @ mass / (pressure_over_density @ mass)


def least_gamma(solar_masses: Any, solar_radii: Any) -> Any:
    """A star with a lower `mean_gamma` collapses."""
    depth = constants.SOLAR_GRAVITATIONAL_RADIUS / constants.SOLAR_RADIUS * solar_masses
    return MARGINAL_GAMMA + np.maximum(_RELATIVITY * depth / solar_radii, _LEAST_MARGIN)


@functools.lru_cache(maxsize=64)
def true_softness(star: Structure, solar_masses: float, solar_radii: float) -> float:
    """How far radiation or degeneracy, whichever does more, takes `mean_gamma` below 5/3."""
    facts = StarFacts(solar_masses, solar_radii, gamma=None, molecular_weight=SOLAR_WEIGHT)
    ids = [EosName.RADIATIVE] if solar_masses > 2 else []  # in a lighter star it is under 0.01
    if solar_masses / solar_radii**3 > 100:  # and so is this one's, in a thinner star
        ids.append(EosName.DEGENERATE)
    found = [
        5 / 3 - float(mean_gamma(star, EquationOfState.of(equation, facts))) for equation in ids
    ]
    return max(found, default=0.0)


@functools.lru_cache(maxsize=64)
def overturning(star: Structure, eos: EquationOfState) -> float:
    """The most by which ln ρ of a parcel that rises adiabatically falls below that round it.

    It is zero where Schwarzschild's criterion finds the star stable. The outermost 1% of the mass
    is left out, as no model's surface is adiabatic.
    """
    mass, density, pressure_over_density = _layers(star, through_the_envelope=True)
    gamma = (
        eos.evaluate(eos.adiabat_for(pressure_over_density, density), density).sound_speed_squared
        / pressure_over_density
    )
    rise = np.diff(np.log(density * pressure_over_density)) * 2 / (
        gamma[1:] + gamma[:-1]
    ) - np.diff(np.log(density))
    stability = np.append(0, np.cumsum(rise))[np.cumsum(mass) < 0.99]
    return float(np.max(np.maximum.accumulate(stability) - stability))


@functools.lru_cache(maxsize=64)
def _layers(star: Structure, through_the_envelope: bool = False) -> tuple[np.ndarray, ...]:
    """The mass, density and P/ρ of each, in hydrostatic balance."""
    marks = np.linspace(0, 1, 2 * _LAYERS + 1) ** 2
    if through_the_envelope:
        marks = np.sin(np.linspace(0, np.pi / 2, 4 * _LAYERS + 1)) ** 2
    radii, mass = star.radius_of(marks), np.diff(marks[::2])
    density = mass / (4 * np.pi / 3 * np.diff(radii[::2] ** 3))
    weight = mass * marks[1::2] / (4 * np.pi * radii[1::2] ** 4)
    return mass, density, (np.cumsum(weight[::-1])[::-1] - weight / 2) / density
