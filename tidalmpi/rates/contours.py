"""A survey's isotropic contours, for any hole and star between its own.

What is interpolated is the logarithm of j² + j √(j² − j_capture²). That is in proportion to the
pericentre when there is no spin, and so is nearly a power of both masses, right up to capture.
"""

from __future__ import annotations

import functools
import logging
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator, make_interp_spline

from tidalmpi.common.columns import CASE, Caution
from tidalmpi.common.errors import InputError, counted
from tidalmpi.encounter.parameters import scales
from tidalmpi.orbits.capture import capture_momentum
from tidalmpi.orbits.orbit import Shape
from tidalmpi.sections.area import Contour, gap_between_rays
from tidalmpi.sections.plane import ISOTROPIC_PHASES
from tidalmpi.sections.ray import FULL_DISRUPTION, Sample, bracket
from tidalmpi.survey.survey import Survey, readable

INCLINATIONS = np.arange(1.0, 180, 2)
WEIGHTS = np.sin(np.radians(INCLINATIONS)) / np.sin(np.radians(INCLINATIONS)).sum()
SAME = 1e-9  # relative: masses this close differ only by rounding

_PLANE = ["spin", "gravity", "black_hole_mass", "star_mass"]
_HOLE = ("black_hole_mass", "spin", "gravity")
STAR = tuple(name for name in CASE if name not in _HOLE)

log = logging.getLogger(__name__)


class Edge(NamedTuple):
    """Of one level's cone. The arrays are by star, phase and inclination, in (GM/c)²."""

    gap: np.ndarray  # j² − j_capture²
    doubt: np.ndarray
    cautions: frozenset[str]


class Level(NamedTuple):
    """The contours of one spin, gravity and loss, for the holes whose stars are all finished."""

    spin: float
    gravity: str
    mass_loss: float
    holes: np.ndarray
    stars: np.ndarray  # their masses
    edges: list[Edge]  # for each hole

    @property
    def capture(self) -> np.ndarray:
        return _capture(self.gravity, self.spin)

    def covers(self, hole_mass: float) -> bool:
        return bool(len(self.holes)) and is_within(hole_mass, self.holes)

    def edge_for(self, hole_mass: float, masses: np.ndarray) -> Edge:
        same = np.flatnonzero(np.abs(self.holes / hole_mass - 1) <= SAME)
        if len(same):
            edge = self.edges[same[0]]
        else:
            above = int(np.searchsorted(self.holes, hole_mass))
            near = slice(max(above - 2, 0), above + 2)  # all that the curve there depends on
            gaps, doubts = (np.array([edge[k] for edge in self.edges[near]]) for k in (0, 1))
            gap, doubt = self._between(self.holes[near], gaps, doubts, np.array(hole_mass))
            edge = Edge(gap, doubt, self.edges[above - 1].cautions | self.edges[above].cautions)
        if len(self.stars) == 1:
            return edge
        return Edge(*self._between(self.stars, edge.gap, edge.doubt, masses), edge.cautions)

    def _between(
        self, masses: np.ndarray, gaps: np.ndarray, doubts: np.ndarray, at: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """By a monotonic cubic. Its distance from a straight line adds to the doubt."""
        square, x, at = self.capture**2, np.log(masses), np.log(at)
        reach = np.log(gaps + square + np.sqrt((gaps + square) * gaps))
        curved, straight = (
            (np.exp(curve(at)) - square) ** 2 / (2 * np.exp(curve(at)) - square)
            for curve in (PchipInterpolator(x, reach), make_interp_spline(x, reach, 1))
        )
        curved[curved < 1e-20] = 0  # rounding must not free a captured star
        return curved, make_interp_spline(x, doubts, 1)(at) + np.abs(curved - straight)


class Contours:
    """From a survey, and its finished rows as `Results` has them."""

    def __init__(self, survey: Survey, tables: Mapping[str, np.ndarray]) -> None:
        cases = _isotropic_cases(survey)
        self.holes, self.stars = np.unique(cases["black_hole_mass"]), _stars(cases)
        self._tried = _grouped(tables["encounters"], _PLANE)
        self._sections = _grouped(tables["cross_sections"], [*_PLANE, "mass_loss"])
        self._points = _grouped(tables["contours"], [*_PLANE, "mass_loss"])
        self.levels = [
            self._level(spin, gravity, loss)
            for spin, gravity in dict.fromkeys(cases[["spin", "gravity"]].tolist())
            for loss in survey.values["cross_section.mass_loss"].tolist()
        ]
        if not any(len(level.holes) for level in self.levels):
            raise InputError("no cross-section is finished for all of its stars: run the survey on")

    def _level(self, spin: float, gravity: str, loss: float) -> Level:
        masses, edges = self.stars["star_mass"], {}
        for hole in self.holes.tolist():
            keys = [(spin, gravity, hole, mass, loss) for mass in masses.tolist()]
            if all(key in self._points and self._is_whole(key) for key in keys):
                gaps, doubts, cautions = zip(*map(self._edge, keys), strict=True)
                edges[hole] = Edge(np.array(gaps), np.array(doubts), frozenset().union(*cautions))
        if missing := [f"{hole:g}" for hole in self.holes.tolist() if hole not in edges]:
            log.warning(
                "spin %g, %s, level %g: leaving out %s with an unfinished or failed contour: %s",
                *(spin, gravity, loss, counted(len(missing), "hole"), ", ".join(missing)),
            )
        return Level(spin, gravity, loss, np.array(list(edges)), masses, list(edges.values()))

    def _is_whole(self, key: tuple) -> bool:
        return key in self._sections and bool(np.isfinite(self._sections[key]["area"][0]))

    def _edge(self, key: tuple) -> Edge:
        spin, gravity, *_, loss = key
        gaps, errors = [], []
        for sheet in _grouped(self._points[key], ["arrival_phase"]).values():
            rays = Contour(
                direction=sheet["direction"],
                momentum=sheet["angular_momentum"],
                error=sheet["angular_momentum_error"],
                capture=sheet["capture_angular_momentum"],
                isotropic=True,
            )
            gaps.append(2 * gap_between_rays(rays, INCLINATIONS, _capture(gravity, spin)))
            errors.append(np.interp(INCLINATIONS, rays.direction, rays.momentum * rays.error))
        # The area's error has that of too few rays as well as the roots' own.
        shares = np.array(errors) + 1e-30
        doubt = shares / np.mean(shares @ WEIGHTS) * self._sections[key]["area_error"][0] / np.pi
        shape = len(ISOTROPIC_PHASES) if spin and gravity == "kerr" else 1, len(INCLINATIONS)
        cautions = frozenset(_cautions_behind(self._tried.get(key[:-1]), loss))
        return Edge(np.broadcast_to(gaps, shape), np.broadcast_to(doubt, shape), cautions)


def is_within(mass: float, masses: np.ndarray) -> bool:
    return bool(masses[0] * (1 - SAME) <= mass <= masses[-1] * (1 + SAME))


def in_order(cautions: Iterable[str]) -> str:
    return " ".join(sorted(cautions, key=lambda word: Caution[word.upper()]))


@functools.lru_cache(maxsize=256)
def _capture(gravity: str, spin: float) -> np.ndarray:
    tilts = INCLINATIONS.tolist()
    return np.array([capture_momentum(Shape(gravity, spin, i if spin else 0.0)) for i in tilts])


def _isotropic_cases(survey: Survey) -> np.ndarray:
    if not survey.is_search:
        raise InputError("rates need a survey with a cross_section, and arrival: isotropic")
    rows = survey.rows_at(np.arange(np.prod(survey.shape)))
    isotropic = np.isnan(rows["arrival"])
    if not isotropic.any():
        raise InputError("its cross_section.arrival is not isotropic, and rates need that")
    if not isotropic.all():
        log.info("using only the cross-sections whose arrival is isotropic")
    _, rows["star_mass"], rows["star_radius"] = scales(rows, survey.profiles)
    return readable(rows[isotropic], survey)


def _stars(cases: np.ndarray) -> np.ndarray:
    """One row for each, from the lightest up."""
    distinct = {repr(star): place for place, star in enumerate(cases[list(STAR)].tolist())}
    stars = cases[list(distinct.values())]
    stars = stars[np.argsort(stars["star_mass"], kind="stable")]
    for k in np.flatnonzero(np.diff(np.log(stars["star_mass"])) < 1e-6):
        differ = [name for name in STAR if repr(stars[k][name]) != repr(stars[k + 1][name])]
        raise InputError(
            f"it has two stars of {stars['star_mass'][k]:g} solar masses, which differ in "
            f"{', '.join(differ)}. A mass function needs one star of each mass"
        )
    return stars


def _grouped(rows: np.ndarray, names: list[str]) -> dict[tuple, np.ndarray]:
    """The isotropic rows, by their values of these columns."""
    rows, places = rows[np.isnan(rows["arrival"])], {}  # type: ignore[var-annotated]
    for place, key in enumerate(rows[names].tolist()):
        places.setdefault(key, []).append(place)
    return {key: rows[own] for key, own in places.items()}


def _cautions_behind(tried: np.ndarray | None, level: float) -> Iterator[str]:
    """Those of the encounters next to the contour, on either side, on each ray."""
    for ray in () if tried is None else _grouped(tried, ["direction", "arrival_phase"]).values():
        words = dict(
            zip(map(Sample, ray["angular_momentum"], ray["mass_loss"]), ray["caution"], strict=True)
        )
        for sample in filter(None, bracket(list(words), min(level, FULL_DISRUPTION))):
            yield from words[sample].split()
