"""The reflections that leave a star as it is. Only one particle of each set of images is evolved.

A linear tide is odd in x, so it keeps the inversion x → −x. An orbit in a plane keeps the mirror
z → −z, unless the star's spin is tilted.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

# What each does to a vector: the identity, the inversion, the mirror, and both.
REFLECTIONS = np.array([[1, 1, 1], [-1, -1, -1], [1, 1, -1], [-1, -1, 1]], np.float32)


class Symmetry(NamedTuple):
    inversion: bool
    mirror: bool

    @property
    def reflections(self) -> list[int]:
        """The places in REFLECTIONS of a particle's images, the particle itself first."""
        return [
            inverted + 2 * mirrored
            for mirrored in range(1 + self.mirror)
            for inverted in range(1 + self.inversion)
        ]

    @property
    def images(self) -> int:
        return len(self.reflections)

    @property
    def missing(self) -> list[int]:
        """The reflections that turn a quarter of a star into the part that this evolves."""
        if self.inversion:
            return [0] if self.mirror else [0, 2]
        return [0, 3] if self.mirror else [0, 1, 2, 3]

    @property
    def polar_parts(self) -> np.ndarray:
        """1 for each component of a sum of positions or velocities that its images leave."""
        return np.asarray(REFLECTIONS[self.reflections].mean(axis=0), float)

    @property
    def axial_parts(self) -> np.ndarray:
        """The same for a sum of angular momenta."""
        return np.array([0.0, 0.0, 1.0]) if self.mirror else np.ones(3)


QUARTER = Symmetry(inversion=True, mirror=True)
