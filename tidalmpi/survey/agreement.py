"""Whether an orbit's sizes or shapes agree, in rows that give several, as an export's do."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from tidalmpi.common.columns import SIZES, Gravity, is_given
from tidalmpi.common.errors import EncounterError
from tidalmpi.encounter.parameters import (
    encounters_in,
    penetration,
    period_of,
    speed_of,
    tidal_radius,
)
from tidalmpi.stars.kinds import Catalogue, by_kind, scales

_TOLERANCE = 1e-3  # as a spreadsheet may have rounded them


def disagreements(
    points: np.ndarray, whole: np.ndarray, stars: Catalogue
) -> Iterator[tuple[np.ndarray, str]]:
    """Each kind of fault, with the points that have it. Only `whole` ones are looked at."""
    whole = whole & _has_a_star(points, stars)
    yield _other_period(points, whole, stars), "eccentricity and period disagree: keep only one"
    yield (
        _other_speed(points, whole, stars),
        "speed_at_infinity disagrees with eccentricity or period: keep only one",
    )
    several = whole & (np.sum([np.isfinite(points[size]) for size in SIZES], axis=0) > 1)
    if not several.any():
        return
    rows = points if several.all() else points[several]
    _, mass, radius = scales(rows, stars)
    r_t = tidal_radius(mass, radius, rows["black_hole_mass"])
    betas = np.array([penetration(size, rows[size], r_t) for size in SIZES[:3]])
    beta = np.fmax.reduce(betas)
    wrong = (np.fmin.reduce(betas) < beta * (1 - _TOLERANCE)) | _misses(rows, r_t / beta, stars)
    found = np.zeros(len(points), bool)
    found[several] = wrong
    yield found, f"{', '.join(SIZES)} disagree, for this star and hole: keep only one of them"


def _has_a_star(points: np.ndarray, stars: Catalogue) -> np.ndarray:
    """A kind's rows are left out if any has none, which the survey's own checks then report."""
    sound = np.ones(len(points), bool)
    for kind, own in by_kind(points):
        sound[own] = not (
            kind.faults and any(w.any() for _, w, _ in kind.faults(points[own], stars))
        )
    return sound


def _other_period(points: np.ndarray, whole: np.ndarray, stars: Catalogue) -> np.ndarray:
    both = np.flatnonzero(whole & np.isfinite(points["eccentricity"] + points["period"]))
    wrong = np.zeros(len(points), bool)
    for k, encounter in zip(both, encounters_in(points[both], stars), strict=True):
        with contextlib.suppress(EncounterError):  # which fails its row when it is run
            if orbit := encounter.sizes()[0]:
                ratio = (period_of(orbit, encounter.black_hole_mass) or np.inf) / points["period"][
                    k
                ]
                rounding = 1e-5 / max(1 - encounter.shape.eccentricity, 1e-9)  # of e
                ratios = np.array([ratio, ratio / np.sqrt(encounter.total_mass)])  # by either tide
                wrong[k] = not np.abs(ratios - 1).min() < 3 * _TOLERANCE + rounding
    return wrong


def _other_speed(points: np.ndarray, whole: np.ndarray, stars: Catalogue) -> np.ndarray:
    speed, e = points["speed_at_infinity"], points["eccentricity"]
    wrong = whole & is_given(speed) & (is_given(points["period"]) | (e < 1))
    both = np.flatnonzero(whole & is_given(speed) & (e >= 1) & ((e > 1) | (speed > 0)))
    for k, encounter in zip(both, encounters_in(points[both], stars), strict=True):
        with contextlib.suppress(EncounterError):
            if orbit := encounter.sizes()[0]:
                found = [speed_of(orbit, total) or 0 for total in (1, encounter.total_mass)]
                rounding = 1e-5 / max(e[k] - 1, 1e-9)
                wrong[k] |= np.abs(found - speed[k]).min() > (3 * _TOLERANCE + rounding) * speed[k]
    return np.asarray(wrong)


def _misses(rows: np.ndarray, r: np.ndarray, stars: Catalogue) -> np.ndarray:
    """Whether the angular momentum is not that of an orbit that turns at r."""
    momentum, a, e = rows["angular_momentum"], rows["spin"], rows["eccentricity"]
    axial = momentum * np.cos(np.radians(rows["inclination"]))
    q = momentum**2 - axial**2
    potential = 2 * r**3 - (momentum * r) ** 2 + 2 * r * (q + (axial - a) ** 2) - a * a * q
    kerr = rows["gravity"] == Gravity.KERR
    miss = np.where(kerr, potential / (2 * r**3), momentum**2 / (r * (1 + e)) - 1)
    eccentric = np.flatnonzero(
        (~is_given(e) | kerr & (e != 1)) & np.isfinite(momentum)
    )  # E is not 1 there
    for k, encounter in zip(eccentric, encounters_in(rows[eccentric], stars), strict=True):
        try:
            orbit = encounter._replace(given={"pericentre": float(r[k])}).sizes()[0]
        except EncounterError:
            orbit = None
        miss[k] = orbit.angular_momentum / momentum[k] - 1 if orbit else 1.0
    return np.asarray(np.abs(miss) > 3 * _TOLERANCE)
