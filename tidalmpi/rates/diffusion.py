"""How many stars a spherical, isotropic nucleus has at each energy, and how fast they scatter.

With ψ the depth of the potential, ε the binding energy and v² = 2(ψ − ε), Eddington's inversion is

    f = dI₀/dε        I₀(ε) = (1/√8π²) ∫₀^ε (dρ/dψ) dψ / √(ε − ψ)

and J² diffuses in one orbit by (Wang & Merritt 2004, ApJ 600, 149)

    D = 2 ∫ (dr/v) (32π²/3) G² r² (⟨m²⟩/⟨m⟩) ln Λ (3 I_½ − I_3/2 + 2 I₀)

By parts, that bracket is 3 ∫₀¹ (1 − w²) I₀(ψ − w² (ψ − ε)) dw.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from tidalmpi.common import constants
from tidalmpi.common.errors import InputError
from tidalmpi.rates.nuclei import G, Nucleus

STEP = 0.06  # in ln r
LIGHT_SPEED = constants.SPEED_OF_LIGHT / 1e5
_YEARS = constants.PARSEC / 1e5 / constants.YEAR  # in the unit of time, 1 pc / (1 km/s)
_INNERMOST = 0.1  # GM/c²
_SHALLOWEST = 0.499
_STEEPEST = 2.999  # a density that is steeper than r⁻³ has an infinite mass at the centre


class Orbits(NamedTuple):
    """At each energy, from the most bound outwards. Angular momenta are in GM/c."""

    radius: np.ndarray  # pc, at which ψ = ε
    circular: np.ndarray  # J_c²
    diffusion: np.ndarray  # D, over (⟨m²⟩/⟨m⟩) ln Λ in solar masses
    supply: np.ndarray  # 4π² f Δε: the solar masses a year that pass pericentre, per unit of J²


def orbits_in(nucleus: Nucleus, hole_mass: float, step: float = STEP) -> Orbits:
    """`supply` is negative where no isotropic stars can make this density."""
    first, last = _INNERMOST * G * hole_mass / LIGHT_SPEED**2, nucleus.span(hole_mass)[1]
    if not last > 1e3 * first:
        raise InputError(f"the nucleus ends at {last:.3g} pc, within 100 GM/c² of its hole")
    count = math.ceil(math.log(last / first) / step) + 1
    log_r = np.linspace(math.log(first), math.log(last), count)
    radius, step = np.exp(log_r), log_r[1] - log_r[0]
    density = nucleus.density_at(radius)
    if not (usable := np.isfinite(density) & (density > 0)).all():
        raise InputError(f"its density is not a positive number at {radius[~usable][0]:.3g} pc")
    slope = -np.gradient(np.log(density), step, edge_order=2)
    if slope[0] > _STEEPEST:
        raise InputError(f"its density goes as r^−{slope[0]:.3g}: infinite mass at the centre")
    if slope[0] < _SHALLOWEST:
        raise InputError(
            "its density has no positive distribution function: round a black hole "
            "it must rise inwards "
            "faster than r^−1/2, and it is flatter at its centre"
        )

    shells = 4 * math.pi * radius**3 * density
    mass = hole_mass + shells[0] / (3 - slope[0]) + _running_integral(shells, step)
    pull = G * mass / radius  # −dψ/d ln r
    depth = _running_integral(pull[::-1], step)[::-1]
    below = _abel_integral(depth, density * slope / pull) / (math.sqrt(8) * math.pi**2)  # I₀
    below = np.maximum(below, 1e-30 * below.max())
    # The edge itself has no stars to spare.
    radius, mass, pull, depth, below = (a[:-1] for a in (radius, mass, pull, depth, below))

    unit = (G * hole_mass / LIGHT_SPEED) ** 2
    circular = np.exp(np.interp(-depth, pull / 2 - depth, np.log(G * mass * radius)))
    supply = -4 * math.pi**2 * below * np.gradient(np.log(below))
    diffusion = _diffusion(radius, depth, below)
    return Orbits(radius, circular / unit, diffusion / unit, supply * unit / _YEARS)


def _running_integral(values: np.ndarray, step: float) -> np.ndarray:
    """Exact for a power of the radius."""
    growth = np.diff(np.log(values))
    growth[np.abs(growth) < 1e-9] = 1e-9
    return np.append(0, np.cumsum(step * values[:-1] * np.expm1(growth) / growth))


def _abel_integral(depth: np.ndarray, values: np.ndarray) -> np.ndarray:
    """∫₀^ε values dψ / √(ε − ψ) at each ε in `depth`, for values that are linear between those."""
    root = np.sqrt(np.maximum(depth[:, None] - depth, 0))
    near, far = root[:, :-1], root[:, 1:]
    scale = -2 / 3 * np.diff(depth) * (far > 0) / np.maximum(near + far, 1e-100) ** 2
    return np.asarray(
        (scale * (near + 2 * far)) @ values[:-1] + (scale * (2 * near + far)) @ values[1:]
    )


def _diffusion(radius: np.ndarray, depth: np.ndarray, below: np.ndarray) -> np.ndarray:
    (t, along), (w, across) = _gauss(32), _gauss(16)
    places = radius[:, None] * (1 - t**2)  # which takes the singularity out of dr/v
    log_r = np.log(radius)
    there = CubicSpline(log_r, depth)(np.maximum(np.log(places), log_r[0] - 0.5))
    kinetic = there - depth[:, None]
    energy = there[..., None] - w**2 * kinetic[..., None]
    bracket = np.exp(np.interp(energy, depth[::-1], np.log(below[::-1]))) @ (
        3 * across * (1 - w**2)
    )
    path = (places**2 * bracket / np.sqrt(2 * kinetic)) @ (2 * t * along) * radius
    return np.asarray(2 * (32 * math.pi**2 / 3) * G**2 * path)


@functools.cache
def _gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
