"""All that the integrator knows about a star, in two plain arrays.

`shells` has one row for each quantity named below and one column for each shell. Cell k is the
gas between shell k and the shell inside it. The centre, where T = 0, is column FIRST − 1, and
spare columns at the end round the count up to whole vectors.
"""

from __future__ import annotations

import numpy as np

from tidalmpi.stars.eos import IDEAL, EquationOfState

WIDEST_VECTOR = 32
UNIT_VOLUME = 4 * np.pi / 3  # the true volume, over V
FIRST = 8  # keeps each vector on its own cache lines

# Rows that a checkpoint saves. Their order is part of the file format.
POSITION = 0  # T of equation 1, nine rows
VELOCITY = 9
ACCELERATION = 18
ADIABAT = 27  # κ, the cell's specific thermal energy if it had its first volume and shape;
# or the K of a gas that is not ideal
VOLUME = 28  # V
SEPARATION = 29  # det W
VISCOUS_STRESS = 30
THERMAL_ENERGY = 31  # per unit mass
POTENTIAL = 32  # −M R_F
CELL_MASS = 33
SHELL_MASS = 34  # half of each neighbouring cell
ENCLOSED_MASS = 35
INITIAL_VOLUME = 36
SAVED_ROWS = 37

# Rows that one loop of a step hands to the next.
PRESSURE = 37  # −∂U/∂V
INNER_FORCE = 38  # of a cell on the shell inside it, nine rows
NEW_VOLUME = 47
THINNESS = 48  # 1/ℓ², for a cell of width ℓ
GAP = 49  # three rows: the invariants of E, and then ∂U by each of them
THERMODYNAMICS = 53  # four rows: of a gas that is not ideal
SHEAR_FACTOR = 57  # four rows: Φ and its slopes, for such a gas
ROWS = 61
# Gravity comes later, and uses those rows again.
GRAVITY = 47  # three rows: a shell's axis sums, and then the slopes of its potential
ROUNDER = 50  # three rows: the axis sums after one duplication

CLOCK = np.dtype(
    [
        ("time", "f8"),
        ("step", "f8"),  # the length of the next one
        ("steps", "i8"),
        ("shells", "i8"),
        ("eos_id", "i8"),
        ("eos_scale", "f8"),
        ("initial_energy", "f8"),
        ("tidal_work", "f8"),
        ("tidal_power", "f8"),
        ("peak_energy", "f8"),  # kinetic plus thermal
        ("max_central_density", "f8"),
    ]
)


def empty_shells(count: int) -> np.ndarray:
    """A zeroed `shells` array whose rows start on cache lines."""
    lines = 2 + -(-count // WIDEST_VECTOR) * WIDEST_VECTOR // 8
    width = 8 * (lines | 1)  # an odd stride spreads the rows over the cache's sets
    memory = np.zeros(ROWS * width + 8)
    offset = -memory.ctypes.data % 64 // 8
    return memory[offset : offset + ROWS * width].reshape(ROWS, width)


def star_at_rest(radius: np.ndarray, mass: np.ndarray, eos: EquationOfState) -> np.ndarray:
    """Spherical shells with these radii and enclosed masses, in discrete hydrostatic balance."""
    shells = empty_shells(len(radius))
    star = shells[:, FIRST : FIRST + len(radius)]
    star[[POSITION, POSITION + 4, POSITION + 8]] = radius
    star[ENCLOSED_MASS] = mass
    star[CELL_MASS] = np.diff(mass, prepend=0.0)
    star[SHELL_MASS] = (star[CELL_MASS] + np.append(star[CELL_MASS, 1:], 0.0)) / 2
    star[INITIAL_VOLUME] = star[VOLUME] = np.diff(radius**3, prepend=0.0)
    weight = star[SHELL_MASS] * mass / (3 * radius**4)
    pressure = np.cumsum(weight[::-1])[::-1]
    if eos.id == IDEAL:
        star[ADIABAT] = pressure * star[VOLUME] / ((eos.gamma - 1) * star[CELL_MASS])
    else:
        per_volume = star[CELL_MASS] / star[VOLUME]
        star[ADIABAT] = eos.adiabat_for(pressure / per_volume, per_volume / UNIT_VOLUME)
    return shells


def matrices(shells: np.ndarray, row: int, count: int) -> np.ndarray:
    """The nine rows from `row` on, as an array of shape (count, 3, 3)."""
    return shells[row : row + 9, FIRST : FIRST + count].T.reshape(count, 3, 3)
