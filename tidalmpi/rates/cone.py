"""The steady loss cone (Cohn & Kulsrud 1978). For a cone of angular momentum j, and q = D/j²,

    stars a year = ∫ dε 4π² D (f/⟨m⟩) / (q/ξ + ln(J_c²/j²))        ξ = 1 − 4 Σ exp(−α²q/4)/α²

over the zeros α of J₀. The part of those that arrives with less than s × j is (Strubbe 2011)

    [s² − 4s Σ exp(−α²q/4) J₁(αs) / (α² J₁(α))] / ξ
"""

from __future__ import annotations

import functools
import math

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline, RectBivariateSpline

from tidalmpi.rates.diffusion import Orbits
from tidalmpi.rates.populations import Population

# The theory is for j² ≪ J_c², and its flux diverges as they meet. So it stops at this ln(J_c²/j²).
WIDEST = math.log(10)
_THIN = 1e-3  # a q below which the stars fill only a layer at the cone's edge
_LOG_Q = np.arange(-32, 8.01, 0.1)
_ODDS = np.arange(-16, 16.01, 0.25)  # ln(s²/(1 − s²)), in which a full cone's part is linear
_J_STEP = 0.1  # in ln j


class LossCone:
    """For cones from `narrowest` to `widest`, in GM/c."""

    def __init__(
        self, orbits: Orbits, stars: Population, hole_mass: float, narrowest: float, widest: float
    ) -> None:
        log_j = np.arange(
            math.log(narrowest) - 2 * _J_STEP, math.log(widest) + 3 * _J_STEP, _J_STEP
        )
        square = np.exp(2 * log_j)[:, None]
        log_q = np.log(orbits.diffusion * stars.scattering(hole_mass) / square)
        outside = np.log(orbits.circular / square)
        q, (filling, within) = np.exp(log_q), _tables()
        diffusive = q / np.exp(np.interp(log_q, _LOG_Q, np.log(filling)))

        def flux_to(cut: float) -> np.ndarray:
            resistance = diffusive + np.maximum(outside, cut)
            supply = orbits.supply / stars.mean_mass
            return np.asarray(supply * square * q / resistance * _above(outside - cut))

        flux = flux_to(WIDEST)
        # The flux through the widest cone from each energy, with its sign, for checking a nucleus.
        self.by_energy = flux[-3]
        flux = np.maximum(flux, 1e-200)
        total = flux.sum(axis=1)
        moved = [np.maximum(flux_to(WIDEST + step), 0).sum(axis=1) for step in (-1, 1)]
        self._by_the_cut = log_j, np.abs(np.array(moved) / total - 1).max(axis=0)
        self._log_total = CubicSpline(log_j, np.log(total))
        self._full = CubicSpline(log_j, np.sum(flux * _above(log_q), axis=1) / total)
        part = np.clip(_on_log_q(flux, log_q) @ within / total[:, None], 1e-30, 1 - 1e-15)
        self._odds = RectBivariateSpline(log_j, _ODDS, special.logit(part))

    def total(self, edge: np.ndarray) -> np.ndarray:
        """Stars a year that enter a cone with this j."""
        return np.asarray(np.exp(self._log_total(np.log(edge))))

    def by_the_cut(self, edge: np.ndarray) -> np.ndarray:
        """The part by which `total` changes if the inner cut moves by a factor of e in J_c²."""
        return np.asarray(np.interp(np.log(edge), *self._by_the_cut))

    def full(self, edge: np.ndarray) -> np.ndarray:
        """The part of those from orbits with q > 1."""
        return np.asarray(np.clip(self._full(np.log(edge)), 0, 1))

    def beyond(self, inner: np.ndarray, gap: np.ndarray) -> np.ndarray:
        """The part of them that has more than j = `inner`, in a cone of j² = inner² + gap."""
        with np.errstate(divide="ignore"):
            odds = np.log(inner**2) - np.log(gap)
        tabled = np.clip(odds, _ODDS[0], _ODDS[-1])
        found = self._odds.ev(np.log(inner**2 + gap) / 2, tabled)
        return np.asarray(special.expit(tabled - odds - found))


def _above(values: np.ndarray) -> np.ndarray:
    """The part of each energy's cell in which these are positive."""
    return np.asarray(np.clip(0.5 + values / (np.abs(np.gradient(values, axis=1)) + 1e-12), 0, 1))


def _on_log_q(flux: np.ndarray, log_q: np.ndarray) -> np.ndarray:
    """Each row's flux, shared between the two nearest values of _LOG_Q."""
    place = np.clip((log_q - _LOG_Q[0]) / (_LOG_Q[1] - _LOG_Q[0]), 0, len(_LOG_Q) - 1.001)
    rest, low = np.modf(place)
    cells = low.astype(int) + len(_LOG_Q) * np.arange(len(flux))[:, None]
    shared = np.bincount(
        np.r_[cells.ravel(), cells.ravel() + 1],
        np.r_[(flux * (1 - rest)).ravel(), (flux * rest).ravel()],
        len(flux) * len(_LOG_Q),
    )
    return shared.reshape(len(flux), -1)


@functools.cache
def _tables() -> tuple[np.ndarray, np.ndarray]:
    """ξ at each q, and the part within each s."""
    q, s = np.exp(_LOG_Q)[:, None], np.sqrt(special.expit(_ODDS))
    zeros = special.jn_zeros(0, 120)
    decay = np.exp(-(zeros**2) * q / 4) / zeros**2
    filling = 1 - 4 * decay.sum(axis=1, keepdims=True)
    shapes = special.j1(zeros[:, None] * s) / special.j1(zeros)[:, None]
    within = (s**2 - 4 * s * (decay @ shapes)) / filling
    # The series converges too slowly for a thin layer, which is that of a plane wall.
    depth = (1 - s) / np.sqrt(q)
    layer = np.sqrt(s) * (np.exp(-(depth**2)) - math.sqrt(math.pi) * depth * special.erfc(depth))
    filling = np.where(q < _THIN, 2 * np.sqrt(q / math.pi) - q / 4, filling)
    return filling[:, 0], np.clip(np.where(q < _THIN, layer, within), 0, 1)
