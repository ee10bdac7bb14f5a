"""The orbital energy of the lost gas, in G M_bh R★ / r_t².

Relative to the star's centre, an element has the energy J·ẋ − J̇·x, where J is the spatial
part of the time-translation Killing vector. Each engine gives its lost gas as parcels of that.
"""

from __future__ import annotations

import math

import numpy as np

from tidalmpi.engine import Debris


def energy_spread(debris: Debris) -> float:
    """The rms energy of the lost gas, or 0 if there is none."""
    total = debris.mass.sum() * (3 if debris.spread_evenly else 1)
    return math.sqrt(np.sum(debris.mass * debris.energy**2) / total) if total > 0 else 0.0


def distribution(debris: Debris, bins: int) -> tuple[np.ndarray, ...]:
    """The centres of even bins that hold all the lost gas, and the mean dM/dE in each."""
    if not debris.spread_evenly:
        debris = debris.unfolded()
    mass, energy = debris.mass[debris.mass > 0], debris.energy[debris.mass > 0]
    edges = np.linspace(-1, 1, bins + 1) * (np.abs(energy).max() if len(energy) else 1.0)
    if debris.spread_evenly:
        held = np.diff(np.sum(mass / 2 * np.clip(edges[:, None] / energy, -1, 1), axis=1))
    else:
        held = np.histogram(energy, edges, weights=mass)[0]
    return (edges[1:] + edges[:-1]) / 2, held / np.diff(edges)
