"""Which particles are bound, and the sums over the star, all in double precision.

A particle is lost if ½v² + φ > 0, as a shell is in section 3 of Ivanov, Chernyakova & Novikov.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from tidalmpi.particles import smoothing, state
from tidalmpi.particles.system import Particles

# Of a star that a tide denser than its centre has crushed. What is bound after that has formed
# again from the debris, and under this much of it counts as lost. So does all of it, if the
# centre was compressed by more than PANCAKE.
CLUMP, PANCAKE = 0.2, 10.0


def smallest_remnant(count: int) -> float:
    """In particles of the mean mass, of `count`. Less is like the stream, and counts as lost.

    Noise breaks a thin stream into clumps of up to three kernels' worth, and at the origin one
    joins its mirror image. A coarse star cannot spare that many, and only needs two kernels.
    """
    return min(max(0.05 * count, 2 * smoothing.NEIGHBOURS), 6 * smoothing.NEIGHBOURS)


def _summed(values: np.ndarray, masses: np.ndarray) -> Any:
    """Not by BLAS, whose threads would change the bits."""
    return np.sum(values * masses, axis=-1)


class Diagnostics:
    """A `View` of the gas as it is now."""

    def __init__(self, particles: Particles) -> None:
        self._particles, self._rows = particles, particles[:].astype(float)
        header = particles.header.copy()[0]
        self._clock, self._core, self._shape = (
            header["clock"],
            header["core"],
            header["kernel_shape"],
        )
        self.position = self._rows[state.POSITION : state.POSITION + 3]
        self.velocity = self._rows[state.VELOCITY : state.VELOCITY + 3]
        self.masses = particles.images * self._rows[state.MASS]  # of each particle with its images
        self._whole = particles.mass
        self._kinetic = 0.5 * np.sum(self.velocity**2, axis=0)
        distance, softening = np.linalg.norm(self.position, axis=0), self._core["radius"]
        depth = smoothing.depth(np.minimum(distance / softening, 1))
        self._of_core = -self._core["mass"] * depth / np.maximum(distance, softening)
        self._of_gas = particles.potential(np.ones(particles.count, bool))
        self.bound = self._bound_by(self._of_gas)

    def _bound_by(self, potential: np.ndarray) -> np.ndarray:
        """Lost gas has ½v² + φ > 0, as a lost shell does."""
        bound, images = self._kinetic + potential + self._of_core <= 0, self._particles.images
        if self._core["mass"]:
            return bound
        count = len(bound) * images
        least = smallest_remnant(count) / count
        if self._shape["deepest"] > 1:
            least = np.inf if self._clock["max_central_density"] > PANCAKE else max(least, CLUMP)
        resolved = bound.sum() * images >= 2 * smoothing.NEIGHBOURS
        return bound & bool(resolved and self.masses[bound].sum() >= least * self._whole)

    @functools.cached_property
    def predicted_loss(self) -> float:
        """With lost gas left out of φ, until no more is lost. `mass_loss` follows it, later."""
        bound = self.bound
        while (
            bound.any()
            and (bound & ~(held := self._bound_by(self._particles.potential(bound)))).any()
        ):
            bound = bound & held
        return self._loss(bound)

    def _loss(self, bound: np.ndarray) -> float:
        return float(self.masses[~bound].sum() / self._whole)

    @property
    def mass_loss(self) -> float:
        return self._loss(self.bound)

    def measure(self) -> dict[str, float]:
        thermal = self._rows[state.THERMAL_ENERGY]
        gravity = 0.5 * self._of_gas + self._of_core
        of_bound = (
            self._kinetic + thermal + 0.5 * self._particles.potential(self.bound) + self._of_core
        )
        spin = np.cross(self.position, self.velocity, axis=0)
        spin *= self._particles.symmetry.axial_parts[:, None]
        mass, kept = self.masses, self.masses * self.bound
        whole, bound = _summed(spin, mass), _summed(spin, kept)
        return {
            "mass_loss": self.mass_loss,
            "energy": _summed(self._kinetic + thermal + gravity, mass),
            "kinetic_energy": _summed(self._kinetic, mass),
            "thermal_energy": _summed(thermal, mass),
            "gravitational_energy": _summed(gravity, mass),
            "bound_energy": _summed(of_bound, kept),
            "star_angular_momentum": float(np.linalg.norm(whole)),
            "star_angular_momentum_z": whole[2],
            "bound_angular_momentum": float(np.linalg.norm(bound)),
            "bound_angular_momentum_z": bound[2],
            "central_density": self._clock["central_density"],
            "buried_mass": np.nan,
        }

    def snapshot(self) -> dict[str, Any]:
        rows = state.whole_star(self._rows, self._particles.symmetry)
        return {
            "core_mass": self._core["mass"],
            "position": rows[state.POSITION : state.POSITION + 3].T,
            "velocity": rows[state.VELOCITY : state.VELOCITY + 3].T,
            "density": rows[state.DENSITY],
            "specific_thermal_energy": rows[state.THERMAL_ENERGY],
            "support": rows[state.SUPPORT],
            "mass": rows[state.MASS] * (1 - self._core["mass"]) / self.masses.sum(),
            "bound": np.tile(self.bound, self._particles.images),
        }
