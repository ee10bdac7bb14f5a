"""An orbit's constants of motion, from its size, shape and tilt.

With u = 1/r, the radial potential of a Kerr geodesic (Carter 1968) is

    u⁴ R = (E² − 1) + 2u + (a²(E² − 1) − L²) u² + 2K u³ − a²Q u⁴

where L² = L_z² + Q and K = Q + (L_z − aE)². Pericentre and apocentre are two of its roots.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from tidalmpi.common.errors import EncounterError, Reason


class Shape(NamedTuple):
    """Everything about an orbit but its size. Angles are in degrees."""

    gravity: str
    spin: float
    inclination: float = 0.0
    phase: float = 0.0
    eccentricity: float = 1.0

    @property
    def horizon(self) -> float:
        """The radius of the Kerr hole's outer horizon."""
        return 1 + math.sqrt(1 - self.spin**2)

    @property
    def tilt(self) -> tuple[float, float]:
        """L_z / L and Q / L²."""
        cosine = math.cos(math.radians(self.inclination))
        return cosine, 1 - cosine * cosine


class Orbit(NamedTuple):
    """An orbit that turns outside the horizon."""

    shape: Shape
    pericentre: float
    angular_momentum: float
    energy: float

    @property
    def carter_constants(self) -> tuple[float, float, float]:
        """L_z, Q and K."""
        cosine, sine_squared = self.shape.tilt
        axial, q = self.angular_momentum * cosine, self.angular_momentum**2 * sine_squared
        return axial, q, q + (axial - self.shape.spin * self.energy) ** 2

    @property
    def kepler_energy(self) -> float:
        """Per unit mass, −1 over twice the semi-major axis."""
        if self.shape.gravity == "newtonian":
            return (self.shape.eccentricity - 1) / (2 * self.pericentre)
        return (self.energy**2 - 1) / 2

    @property
    def turning_points(self) -> tuple[float, float]:
        """u at apocentre, which is negative on a hyperbolic orbit, and at pericentre."""
        e = self.shape.eccentricity
        return (1 - e) / (1 + e) / self.pericentre, 1 / self.pericentre

    @property
    def reduced_potential(self) -> tuple[float, float, float]:
        """The coefficients of 1, u and u² in u⁴R / ((u_peri − u)(u − u_apo))."""
        a, (_, q, k), (far, near) = self.shape.spin, self.carter_constants, self.turning_points
        quadratic = a * a * q
        linear = quadratic * (far + near) - 2 * k
        constant = self.angular_momentum**2 + a * a * (1 - self.energy**2)
        return constant + linear * (far + near) - quadratic * far * near, linear, quadratic


def with_pericentre(shape: Shape, pericentre: float) -> Orbit | None:
    """The orbit that turns at this radius, or None if a star that gets there is captured."""
    if shape.gravity == "newtonian":
        return Orbit(shape, pericentre, math.sqrt(pericentre * (1 + shape.eccentricity)), 1.0)
    if pericentre <= shape.horizon:
        return None
    candidates = _solve_constants(shape, pericentre)
    unbound = shape.eccentricity > 1
    if unbound and not candidates and with_pericentre(shape._replace(eccentricity=1), pericentre):
        raise EncounterError(Reason.NO_SUCH_ORBIT)  # it would have to outrun light
    return next(filter(_is_outermost_turn, candidates), None)


def with_angular_momentum(shape: Shape, angular_momentum: float) -> Orbit | None:
    """The orbit that has this L, or None if it plunges."""
    newtonian_pericentre = angular_momentum**2 / (1 + shape.eccentricity)
    if shape.gravity == "newtonian":
        return Orbit(shape, newtonian_pericentre, angular_momentum, 1.0)
    if shape.eccentricity == 1:
        return _marginally_bound(shape, angular_momentum)

    def momentum(pericentre: float) -> float:
        orbits = _solve_constants(shape, pericentre)
        return next((o.angular_momentum for o in orbits if _is_outermost_turn(o)), math.nan)

    # On a hyperbolic orbit L has a minimum outside capture. The outer branch is Newton's.
    inside, outside = shape.horizon, 2 * newtonian_pericentre + 10
    while outside - inside > 1e-15 * outside:
        middle = (inside + outside) / 2
        if momentum(middle * (1 + 1e-7)) > momentum(middle) > angular_momentum:
            outside = middle
        else:
            inside = middle
    if not math.isclose(momentum(outside), angular_momentum, rel_tol=1e-9):
        return None
    orbit = with_pericentre(shape, outside)
    return orbit and orbit._replace(angular_momentum=angular_momentum)


def _marginally_bound(shape: Shape, momentum: float) -> Orbit | None:
    """For E = 1 the potential is the cubic 2r³ − L²r² + 2Kr − a²Q. Take its largest root."""
    _, q, k = Orbit(shape, math.nan, momentum, 1.0).carter_constants
    centre = momentum**2 / 6
    if (spread := centre**2 - k / 3) <= 0:
        return None
    cosine = (centre**3 - centre * k / 2 + shape.spin**2 * q / 4) / spread**1.5
    if cosine <= -1:  # the two outer roots have merged and left the real axis
        return None
    factor = math.cos(math.acos(cosine) / 3) if cosine < 1 else math.cosh(math.acosh(cosine) / 3)
    pericentre = centre + 2 * math.sqrt(spread) * factor
    outside = pericentre > shape.horizon
    return Orbit(shape, pericentre, momentum, 1.0) if outside else None


def _solve_constants(shape: Shape, pericentre: float) -> list[Orbit]:
    """Every (E, L) that makes pericentre and apocentre roots of the potential.

    The potential is f E² − 2g E L − h L² − d. Setting it, and its divided difference between
    the two roots, to zero leaves a quadratic for L/E. This holds for a circle too.
    """
    a, e, (cosine, sine_squared) = shape.spin, shape.eccentricity, shape.tilt
    u = 1 / pericentre
    far = u * (1 - e) / (1 + e)

    def terms(u0: float, u1: float, u2: float, u3: float, u4: float) -> tuple[float, ...]:
        return (
            u0 + a * a * (u2 + 2 * u3),
            2 * a * cosine * u3,
            u2 - 2 * u3 + a * a * sine_squared * u4,
            u0 - 2 * u1 + a * a * u2,
        )

    f1, g1, h1, d1 = terms(1, u, u * u, u**3, u**4)
    f2, g2, h2, d2 = terms(
        0, 1, u + far, u * (u + far) + far * far, (u + far) * (u * u + far * far)
    )
    f, g, h = f2 * d1 - f1 * d2, g2 * d1 - g1 * d2, h2 * d1 - h1 * d2
    if g * g + f * h < 0:
        return []
    orbits = []
    for denominator in (g + math.sqrt(g * g + f * h), g - math.sqrt(g * g + f * h)):
        if f * denominator > 0:
            ratio = f / denominator
            inverse_square = (f2 - 2 * g2 * ratio - h2 * ratio * ratio) / d2
            if inverse_square > 0:
                energy = 1.0 if e == 1 else inverse_square**-0.5
                orbits.append(Orbit(shape, pericentre, ratio * energy, energy))
    return orbits


def _is_outermost_turn(orbit: Orbit) -> bool:
    """Whether a star falling from outside, forwards in time, gets as far as this pericentre."""
    constant, linear, quadratic = orbit.reduced_potential
    a, u = orbit.shape.spin, 1 / orbit.pericentre
    lowest = min(u, max(-linear / (2 * quadratic), 0.0)) if quadratic else u
    forwards = orbit.energy * (orbit.pericentre**2 + a * a) > a * orbit.carter_constants[0]
    return forwards and constant + lowest * (linear + lowest * quadratic) > 0
