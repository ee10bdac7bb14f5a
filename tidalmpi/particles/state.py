"""All that the integrator knows about a star: a row for each quantity, and a clock.

A linear tide keeps the star symmetric under x → −x, and a planar one under z → −z as well. So only
a half or a quarter of the particles are evolved, and the rest are their mirror images.
"""

from __future__ import annotations

import numpy as np

# The order of the rows is part of the file format. The tree's nodes have the first five too.
POSITION = 0  # three rows
MASS = 3  # zero in a lane that only fills up a leaf
SUPPORT = 4  # H, beyond which the smoothing kernel is zero
VELOCITY = 5  # three rows
SHARPNESS = 8  # 1/H
PUSH = 9  # GAIN × P/ρ, with softening's share
GAIN = 10  # −m ∇W / (Ω ρ) is GAIN × (1 − q)³ × the separation
SOUND_SPEED = 11
STRAIN = 12  # six rows: the symmetric part of ∇v, as `kernels.algebra.joined` takes it
FREQUENCY = 18  # 1 / the longest step that the particle itself could take
SHARED_ROWS = 19  # those above are read by neighbours, so images need them

HALF_VELOCITY = 19  # three rows: in the middle of the step
ACCELERATION = 22  # three rows
ADIABAT = 25  # K = P/ρ^γ
HEATING = 26  # dK/dt
DENSITY = 27
COMPRESSION = 28  # d ln ρ/dt
THERMAL_ENERGY = 29  # per unit mass
TIDAL_POWER = 30  # the same
PACE = 31  # FREQUENCY, raised for the sake of neighbours and of the tide
CORRECTION = 32  # Newton's step in H, as a factor
POTENTIAL = 33  # only when it is asked for
ROWS = 34

# A node of the tree.
RADIUS = 5  # of the sphere round its centre of mass that holds all its particles
QUADRUPOLE = 6  # six rows: Σ m (3 x xᵀ − r²)
MIDDLE = 12  # three rows: of the box that holds them
EXTENT = 15  # three rows: half its sides
NODE_ROWS = 18

CLOCK = np.dtype(
    [
        ("time", "f8"),
        ("cycle", "f8"),  # the length of the next one
        ("steps", "i8"),
        ("images", "i8"),  # 2 or 4, the particle itself included
        ("gamma", "f8"),
        ("mass", "f8"),  # of one particle
        ("core_mass", "f8"),  # a softened point mass at the origin
        ("core_radius", "f8"),
        ("initial_energy", "f8"),
        ("initial_density", "f8"),
        ("tidal_work", "f8"),
        ("peak_energy", "f8"),  # kinetic plus thermal
        ("central_density", "f8"),
        ("max_central_density", "f8"),
    ]
)

MIRRORS = np.array([[1, 1, 1], [-1, -1, -1], [1, 1, -1], [-1, -1, 1]], np.float32)


def signs(rows: int, vectors: tuple[int, ...], tensor: int) -> np.ndarray:
    """What each mirror does to each row, given where vectors and a symmetric tensor start."""
    table = np.ones((len(MIRRORS), rows), np.float32)
    for row in vectors:
        table[:, row : row + 3] = MIRRORS
    table[:, tensor + 3 : tensor + 6] = MIRRORS * np.roll(MIRRORS, -1, axis=1)
    return table


SIGNS = signs(ROWS, (POSITION, VELOCITY, HALF_VELOCITY, ACCELERATION), STRAIN)
NODE_SIGNS = signs(NODE_ROWS, (POSITION, MIDDLE), QUADRUPOLE)


def whole_star(rows: np.ndarray, images: int) -> np.ndarray:
    return np.concatenate([rows * mirror[:, None] for mirror in SIGNS[:images]], axis=1)
