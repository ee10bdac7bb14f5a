"""The stars of a cross-section survey, and those that lie between them in mass."""

from __future__ import annotations

import functools

import numpy as np

from tidalmpi.common.columns import CASE
from tidalmpi.common.errors import InputError
from tidalmpi.stars.kinds import by_kind
from tidalmpi.survey.survey import Survey, readable

STAR = tuple(name for name in CASE if name not in ("black_hole_mass", "spin", "gravity"))


class SurveyedStars:
    """`cases` are rows of the survey, with each star's mass and radius filled in."""

    def __init__(self, cases: np.ndarray, survey: Survey) -> None:
        distinct = {repr(star): place for place, star in enumerate(cases[list(STAR)].tolist())}
        stars = cases[list(distinct.values())]
        self.rows = stars[np.argsort(stars["star_mass"], kind="stable")]  # the lightest first
        self.masses, self._survey = self.rows["star_mass"], survey
        self.cautions = frozenset(["default_radius"] if stars["default_radius"].any() else [])
        self.log_reach = functools.lru_cache(maxsize=256)(self._log_reach)
        for k in np.flatnonzero(np.diff(np.log(self.masses)) < 1e-6):
            differ = [n for n in STAR if repr(self.rows[k][n]) != repr(self.rows[k + 1][n])]
            raise InputError(
                f"it has two stars of {self.masses[k]:g} solar masses, which differ in "
                f"{', '.join(differ)}. A mass function needs one star of each mass"
            )

    def columns_at(self, masses: np.ndarray) -> dict[str, np.ndarray]:
        """The columns of a list, for stars of these masses."""
        stars = readable(self._between(masses), self._survey)
        found = {name: stars[name] for name in STAR}
        if all(kind.has_a_fixed_size for kind, _ in by_kind(self.rows)):
            del found["star_radius"]
        return found

    def _between(self, masses: np.ndarray) -> np.ndarray:
        """Each has the structure of the nearest star, and a radius between its neighbours'."""
        known, at = np.log(self.masses), np.log(masses)
        stars = self.rows[np.abs(at[:, None] - known).argmin(axis=1)]
        if len(self.rows) > 1:
            stars["star_mass"] = masses
            stars["star_radius"] = np.exp(np.interp(at, known, np.log(self.rows["star_radius"])))
        return stars

    def _log_reach(self, masses: tuple[float, ...], mass_loss: float) -> np.ndarray:
        """ln of each one's tidal radius, over the Sun's."""
        stars = self._between(np.array(masses))
        return np.asarray(np.log(stars["star_radius"] / np.cbrt(stars["star_mass"])))
