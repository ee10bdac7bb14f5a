"""The tide of a point mass, C = (3 n nᵀ − 1) / r³, along a conic."""

from __future__ import annotations

import math

import numpy as np

from tidalmpi.orbits.orbit import Orbit
from tidalmpi.orbits.tide import Path

_SPACING = 0.012


def trace(orbit: Orbit, duration: float, radius: float) -> Path:
    """Sample the orbit for at least `duration` each way and out to `radius`, or to apocentre."""
    closest, e = orbit.pericentre, orbit.shape.eccentricity
    binding = (1 - e) / closest  # 1 / the semi-major axis

    def conic(s: np.ndarray) -> tuple[np.ndarray, ...]:
        """Time, x and y in the universal anomaly, ds = dt / r, which suits any eccentricity."""
        c2, c3 = _stumpff(binding * s * s)
        y = orbit.angular_momentum * s * (1 - binding * s * s * c3)
        return closest * s + e * s**3 * c3, closest - s * s * c2, y

    scale = math.sqrt(closest / (1 + e))
    apocentre = math.pi / math.sqrt(binding) if e < 1 else math.inf
    last = scale
    while last < apocentre:
        time, x, y = conic(np.array([last]))
        if time[0] >= duration and math.hypot(x[0], y[0]) >= radius:
            break
        last *= 2
    reach = math.asinh(min(last, apocentre) / scale)
    count = math.ceil(reach / _SPACING)
    times, x, y = conic(scale * np.sinh(np.arange(-count, count + 1) * (reach / count)))

    r = np.hypot(x, y)
    cosine, sine, tide, zero = x / r, y / r, r**-3, np.zeros_like(r)
    tensor = [(3 * cosine**2 - 1) * tide, (3 * sine**2 - 1) * tide, -tide, 3 * cosine * sine * tide]
    velocity = [-sine / orbit.angular_momentum, (e + cosine) / orbit.angular_momentum, zero]
    angle = np.copysign(np.arctan2(y, x), times)
    samples = np.column_stack([*tensor, zero, zero, *velocity, r, angle])
    return Path(times, samples, float(times[-1]) if last >= apocentre else math.inf)


def over_one_orbit(orbit: Orbit) -> tuple[float, float]:
    """The orbit closes, so its phase and its frame come back as they were."""
    return 0.0, 0.0


def _stumpff(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(1 − cos √z)/z and (√z − sin √z)/√z³, by their series near z = 0."""
    small = np.abs(z) < 1e-2
    c2 = 1 / 2 - z * (1 / 24 - z * (1 / 720 - z / 40320))
    c3 = 1 / 6 - z * (1 / 120 - z * (1 / 5040 - z / 362880))
    if not small.all():
        root = np.sqrt(z[~small].astype(complex))
        c2[~small] = ((1 - np.cos(root)) / root**2).real
        c3[~small] = ((root - np.sin(root)) / root**3).real
    return c2, c3
