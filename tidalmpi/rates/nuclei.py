"""The stars round a black hole, as a density. Units are parsecs, km/s and solar masses."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np
from scipy.interpolate import CubicSpline

from tidalmpi.common import constants

G = constants.GRAVITATIONAL_CONSTANT * constants.SOLAR_MASS / constants.PARSEC / 1e10
CUSP_RADIUS = 5.0  # at which a cusp's density is given
SOLAR_MAGNITUDE = 4.83  # absolute, in V
_PER_ARCSECOND = 5 * math.log10(648_000 / math.pi / 10)  # mag/arcsec² of 1 L/pc², less L's own


class Nucleus(Protocol):
    """Any sphere of stars."""

    def density_at(self, radius: np.ndarray) -> np.ndarray: ...

    def span(self, hole_mass: float) -> tuple[float, float]:
        """The radius from which its density is known, and that beyond which no star matters."""


class Isothermal(NamedTuple):
    dispersion: float

    def density_at(self, radius: np.ndarray) -> np.ndarray:
        return self.dispersion**2 / (2 * math.pi * G * radius**2)

    def span(self, hole_mass: float) -> tuple[float, float]:
        return 0.0, 1e4 * G * hole_mass / self.dispersion**2


class Cusp(NamedTuple):
    density: float
    slope: float
    outer_radius: float

    def density_at(self, radius: np.ndarray) -> np.ndarray:
        power = (radius / CUSP_RADIUS) ** -self.slope
        return self.density * power * np.exp(-radius / self.outer_radius)

    def span(self, hole_mass: float) -> tuple[float, float]:
        return 0.0, 25 * self.outer_radius


class Nuker(NamedTuple):
    """I = I_b 2^((β − γ)/α) x^(−γ) (1 + x^α)^((γ − β)/α), for x = R/r_b (Lauer et al. 1995)."""

    break_radius: float
    break_brightness: float
    nuker_alpha: float
    nuker_beta: float
    nuker_gamma: float
    mass_to_light: float

    def density_at(self, radius: np.ndarray) -> np.ndarray:
        """Abel's inversion, ρ = −(Υ/π) ∫ I′ du, along R = r cosh u."""
        alpha, beta, gamma = self.nuker_alpha, self.nuker_beta, self.nuker_gamma
        step = min(0.25, 1 / alpha)  # the midpoint rule converges exponentially here
        reach = math.log(max(self.break_radius / radius.min(), 1)) + 12
        projected = radius[:, None] * np.cosh(np.arange(step / 2, reach, step))
        log_x = np.log(projected / self.break_radius)
        bend = np.logaddexp(0, alpha * log_x)
        light = np.exp((beta - gamma) / alpha * (math.log(2) - bend) - gamma * log_x)
        steepness = gamma - (beta - gamma) * np.expm1(-bend)
        at_break = 10 ** (0.4 * (SOLAR_MAGNITUDE + _PER_ARCSECOND - self.break_brightness))
        along = step * np.sum(light * steepness / projected, axis=1)
        return np.asarray(self.mass_to_light * at_break / math.pi * along)

    def span(self, hole_mass: float) -> tuple[float, float]:
        return 0.0, max(1e3 * self.break_radius, 1e5)


class Tabulated(NamedTuple):
    """It ends at its last radius. Inside its first, its slope goes on, as f needs a centre."""

    radius: np.ndarray
    density: np.ndarray

    def density_at(self, radius: np.ndarray) -> np.ndarray:
        x, y, at = np.log(self.radius), np.log(self.density), np.log(radius)
        near = max(int(np.searchsorted(x, x[0] + 0.25)), 1)  # enough rows to outweigh rounding
        slope = np.polyfit(x[: near + 1], y[: near + 1], 1)[0]
        # Rows that are closer than this would add only their rounding to the curvature.
        kept = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], 2 + int(np.ptp(x) / 0.15))))
        inner = x[0] - np.array([1.0, 0.5, 0.25])
        curve = CubicSpline(np.r_[inner, x[kept]], np.r_[y[0] + slope * (inner - x[0]), y[kept]],
                            bc_type=((1, slope), "not-a-knot"))  # fmt: skip
        return np.exp(curve(np.maximum(at, inner[0])) + slope * np.minimum(at - inner[0], 0))

    def span(self, hole_mass: float) -> tuple[float, float]:
        return float(self.radius[0]), float(self.radius[-1])


def typical_dispersion(hole_mass: float) -> float:
    """The M–σ relation of Kormendy & Ho 2013 (ARA&A 51, 511), their equation 7."""
    return float(200 * (hole_mass / 3.09e8) ** (1 / 4.38))
