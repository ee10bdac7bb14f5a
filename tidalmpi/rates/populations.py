"""How many stars there are of each mass."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tidalmpi.common.errors import InputError

# dN/dm goes as m^(−slope), from each of these masses up (Kroupa 2001; Salpeter 1955).
MASS_FUNCTIONS = {"kroupa": {0.0: 0.3, 0.08: 1.3, 0.5: 2.3}, "salpeter": {0.0: 2.35}}
ALL_STARS = 0.08, 100.0  # solar masses
BINS = 32
_FINE = 16  # points in each bin, for its sums


class Population(NamedTuple):
    """Masses are solar."""

    edges: np.ndarray  # of its bins, even in ln m
    shares: np.ndarray  # of the number of stars, in each
    mean_mass: float
    mean_square: float

    @property
    def masses(self) -> np.ndarray:
        return np.asarray(np.sqrt(self.edges[1:] * self.edges[:-1]))

    def scattering(self, hole_mass: float) -> float:
        """(⟨m²⟩/⟨m⟩) ln Λ, for Λ = 0.4 M_bh/⟨m⟩."""
        if hole_mass < 25 * self.mean_mass:
            raise InputError(
                "the black hole is too light to have a loss cone: it needs 25 stars' mass"
            )
        return self.mean_square / self.mean_mass * math.log(0.4 * hole_mass / self.mean_mass)


def covered(lightest: float, heaviest: float, mass_function: str) -> float:
    """The part of all stars, by number, that lie between these masses."""
    whole = population(*ALL_STARS, mass_function)
    below = np.interp(
        np.log([lightest, heaviest]), np.log(whole.edges), np.r_[0, whole.shares.cumsum()]
    )
    return float(below[1] - below[0])


def population(lightest: float, heaviest: float, mass_function: str) -> Population:
    """All alike, if those are the same."""
    if mass_function not in MASS_FUNCTIONS:
        raise InputError(f"mass_function: {mass_function!r} is not {' or '.join(MASS_FUNCTIONS)}")
    bins = BINS if heaviest > lightest else 1
    points = np.geomspace(lightest, heaviest, 2 * bins * _FINE + 1)
    mass, number, before = points[1::2], points[1::2].copy(), 0.0
    for start, slope in MASS_FUNCTIONS[mass_function].items():
        number *= np.maximum(mass, start) ** (before - slope)
        before = slope
    number /= number.sum()
    shares = number.reshape(bins, _FINE).sum(axis=1)
    return Population(points[:: 2 * _FINE], shares, float(number @ mass), float(number @ mass**2))
