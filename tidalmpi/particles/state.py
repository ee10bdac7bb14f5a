"""All that the integrator knows about a star: a row for each quantity, and a clock.

A linear tide keeps the star symmetric under x → −x, and a planar one under z → −z as well, unless
the star has a tilted spin. So only a half or a quarter of the particles are evolved, and the rest
are their mirror images.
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
GAIN = 10  # −m ∇W / (Ω ρ), for its own m, is GAIN × (1 − q)³ × the separation
SOUND_SPEED = 11
STRAIN = 12  # six rows: the symmetric part of ∇v, as `kernels.algebra.joined` takes it
FREQUENCY = 18  # 1 / the longest step that the particle itself could take
SHARED_ROWS = 19  # those above are read by neighbours, so images need them

HALF_VELOCITY = 19  # three rows: in the middle of the step
ACCELERATION = 22  # three rows
ADIABAT = 25  # K of `stars.gas`
HEATING = 26  # dK/dt
DENSITY = 27
COMPRESSION = 28  # d ln ρ/dt
THERMAL_ENERGY = 29  # per unit mass
POWER = 30  # of the tide and of the kernel's change of shape, per unit mass
PACE = 31  # FREQUENCY, raised for the sake of neighbours and of the tide
CORRECTION = 32  # Newton's step in H, as a factor
POTENTIAL = 33  # only when it is asked for
FIRST_ADIABAT = 34  # before the first passage
GRAVITY = 35  # three rows: of the other particles, as last found and then carried forward
GRAVITY_RATE = 38  # three rows: how fast GRAVITY changes, apart from the turning below
GRAVITY_AGE = 41  # the time since it was found
SPRING = 42  # κ, for the part −κx of GRAVITY, which turns as the particle goes round the origin
SAVED_ROWS = 43

# Rows that a cycle fills for itself.
OWN_MASS = 43  # MASS, or that of the particle whose twin a spare lane holds
NEXT_FREQUENCY = 44  # FREQUENCY, kept from its neighbours until all have theirs
CAPACITY = 45  # ∂u/∂K
SOFTENING = 46  # Σ m ∂φ/∂H over the neighbours, in units of 3/H²
WARPED_POSITION = 47  # three rows: ξ = G x, while the kernel has the shape G
WARPED_VELOCITY = 50  # three rows: G v
ROWS = 53

# A node of the tree.
RADIUS = 5  # of the sphere round its centre of mass that holds all its particles
QUADRUPOLE = 6  # six rows: Σ m (3 x xᵀ − r²)
MIDDLE = 12  # three rows: of the box that holds them
EXTENT = 15  # three rows: half its sides
WARPED_MIDDLE = 18  # six rows: MIDDLE and EXTENT in ξ
NODE_ROWS = 24

CLOCK = np.dtype(
    [
        ("time", "f8"),
        ("cycle", "f8"),  # the length of the next one
        ("steps", "i8"),
        ("images", "i8"),  # 2 or 4, the particle itself included
        ("gas", "i8"),  # its law
        ("gas_scale", "f8"),
        ("core_mass", "f8"),  # a softened point mass at the origin
        ("core_radius", "f8"),
        ("initial_energy", "f8"),
        ("initial_density", "f8"),
        ("tidal_work", "f8"),
        ("peak_energy", "f8"),  # kinetic plus thermal
        ("central_density", "f8"),
        ("max_central_density", "f8"),
        ("first_step", "i8"),  # of this passage
        ("first_mass", "f8"),  # of the star, as its particles add up
        ("rotates", "i8"),  # from the start
        # The kernel's shape: see `shape`.
        ("crushing_tide", "f8"),  # ρ_c/ρ̄ before this passage, or 0 if the kernel stays round
        ("deepest", "f8"),  # the strongest compressing tide so far, over that
        ("stretch", "f8"),  # G's largest eigenvalue, or 0 while it is round
        ("warp", "f8", (3, 3)),  # G
        ("warping", "f8", (3, 3)),  # Ġ G⁻¹
        # Coming to rest: see `resting`.
        ("rest_length", "f8"),
        ("keeps_heat", "i8"),
        ("rest_spin", "f8", (3,)),  # the angular momentum that the rest must keep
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


VECTORS = (POSITION, VELOCITY, HALF_VELOCITY, ACCELERATION, GRAVITY, GRAVITY_RATE)
SIGNS = signs(ROWS, (*VECTORS, WARPED_POSITION, WARPED_VELOCITY), STRAIN)
NODE_SIGNS = signs(NODE_ROWS, (POSITION, MIDDLE, WARPED_MIDDLE), QUADRUPOLE)


def whole_star(rows: np.ndarray, images: int) -> np.ndarray:
    return np.concatenate([rows * mirror[: len(rows), None] for mirror in SIGNS[:images]], axis=1)


def three(row: int) -> slice:
    return slice(row, row + 3)
