"""A star of particles in flight."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tidalmpi.common.columns import Caution, flagged
from tidalmpi.common.errors import EncounterError, Reason
from tidalmpi.engine import Debris, Progress, Remnant, Rotation, Setup
from tidalmpi.orbits.tide import NO_TIDE
from tidalmpi.particles import resting, smoothing, state
from tidalmpi.particles.diagnostics import Census
from tidalmpi.particles.engine import CHECKS, rounded
from tidalmpi.particles.gas import KERNELS, Gas
from tidalmpi.particles.relaxation import relaxation, unfolded

__all__ = ["KERNELS", "Run"]

CHECK_TIMES = np.outer(2.0 ** np.arange(CHECKS // 2 - 1), [10, 14]).ravel()  # of the loss
SETTLED = 0.005  # the most that it may have moved since half the time
LONGEST_STREAM = 1e6  # stellar radii, beyond which single precision loses the stream's width
FASTEST_STREAM = 200.0  # rms, after a long whirl. An orbital energy errs by about 1e-3 of that
MOST_STEPS = 10**7
FEW = 256  # lost particles, or half those of a remnant: either is then good to 10% at best
DEEPEST = 20.0  # the Newtonian β from whose compressing tide the debris's spread is wrong
COMPRESSED = 2.0  # the rise in central density beyond which the kernel smooths its peak away
GRAZING = 0.5  # a β from which every star loses something


def _turned(angle: float, axis: int) -> np.ndarray:
    matrix, plane = np.eye(3), [(axis + 1) % 3, (axis + 2) % 3]
    cosine, sine = math.cos(angle), math.sin(angle)
    matrix[np.ix_(plane, plane)] = [[cosine, -sine], [sine, cosine]]
    return matrix


def _orientation(rotation: Rotation) -> np.ndarray:
    """Takes a star that turns about +z to one that turns as asked."""
    obliquity = rotation.obliquity if rotation.rate else 0
    if not rotation.is_tilted:  # a mirror reverses it, and keeps the symmetry in z exactly
        return np.diag([1.0, -1.0 if (rotation.rate < 0) != (obliquity == 180) else 1.0, 1.0])
    tilt = _turned(math.radians(rotation.azimuth), 2) @ _turned(math.radians(obliquity), 1)
    return tilt @ np.diag([1.0, math.copysign(1.0, rotation.rate), 1.0])


class Run:
    """An `engine.Survivor`. Until the star is relaxed, its clock stands at zero."""

    def __init__(self, setup: Setup, saved: Any) -> None:
        self.resolution = rounded(setup.resolution)
        self._images = 4 if setup.tide.planar and not setup.rotation.is_tilted else 2
        self._gas: Gas | None = None
        self._census: Census | None = None
        self._prepare(setup)
        if saved is not None and saved["clock"]["images"]:
            rows = saved["particles"][:, saved["particles"][state.MASS] > 0]
            self._gas = Gas(rows, np.array([saved["clock"]]), setup.tide.for_kernel)
            self._gas.clock[["gas", "gas_scale"]] = setup.gas
            if self._gas.clock["rest_length"]:
                self._gas.orbit = NO_TIDE
            if not rows[state.three(state.GRAVITY)].any():  # as an earlier format has it
                self._gas.find_forces()
            self._losses[:] = saved["losses"]

    @property
    def clock(self) -> np.ndarray:
        return self._gas.clock if self._gas else np.zeros(1, state.CLOCK)

    def advance(self, until: float) -> Progress:
        if not (gas := self._gas):
            self._relax()
            return Progress.PAUSED
        checked = int(np.isfinite(self._losses).sum())
        check = self._checks[checked] if checked < len(self._checks) else np.inf
        if gas.time + gas.clock["cycle"][0] <= min(until, check):
            gas.cycle()
            if gas.clock["steps"] - gas.clock["first_step"] > MOST_STEPS:
                raise EncounterError(Reason.TIME_STEP_COLLAPSED)
            far = np.abs(gas[state.POSITION : state.POSITION + 3]).max() > LONGEST_STREAM
            return Progress.OUTGROWN if far else Progress.PAUSED
        if until <= check:
            return Progress.ARRIVED
        landed = gas.copy().run_to(check)
        self._losses[checked] = (census := Census(landed)).foreseen_loss
        if check >= 2 * max(self._setup.calm, CHECK_TIMES[0]) and self._has_settled(check, census):
            self._gas, self._census = landed, census
            return Progress.SETTLED
        return Progress.PAUSED

    def at(self, moment: float) -> Census:
        assert self._gas
        return Census(self._gas.copy().run_to(moment))

    def finish(self) -> None:
        assert self._gas
        self._gas.run_to(self._setup.end)

    def measure(self) -> dict[str, float]:
        return self._final.measure()

    def save(self, saved: np.ndarray) -> None:
        if self._gas:
            saved["clock"], saved["losses"] = self.clock[0], self._losses
            saved["particles"][:, : self._gas.count] = self._gas[:]

    def debris(self) -> Debris | None:
        census = self._final
        if np.linalg.norm(census.velocity) > FASTEST_STREAM * np.sqrt(len(census.bound)):
            return None
        killing, rate = self._setup.tide.killing_vector(self.clock["time"][0])
        energy = np.abs(killing @ census.velocity - rate @ census.position)
        return Debris(census.masses[~census.bound], energy[~census.bound], spread_evenly=False)

    def cautions(self, summary: Mapping[str, float]) -> Caution:
        bound = self._final.bound
        kept, lost = int(bound.sum()) * self._images, int((~bound).sum()) * self._images
        few = 0 < kept < 2 * FEW or (lost < FEW and (lost > 0 or self._setup.beta >= GRAZING))
        return flagged(
            {
                Caution.FEW_PARTICLES: few or kept + lost < self.resolution / 2,
                Caution.UNSETTLED: kept and not self._has_settled(summary["time"], self._final),
                Caution.DEEP: self.clock["deepest"][0] * self.clock["crushing_tide"][0]
                > DEEPEST**3,
                Caution.UNRESOLVED_COMPRESSION: summary["max_central_density"] > COMPRESSED,
            }
        )

    def part(self, keep_heat: bool) -> bool:
        assert self._gas
        if self._final.bound.sum() * self._images < smoothing.NEIGHBOURS:  # a bare core, or nothing
            return False
        self._gas = resting.part(self._gas, self._final.bound, keep_heat)
        return True

    def rest(self) -> bool:
        assert self._gas
        count = self.resolution // self._images if self._setup.graded else 0
        self._gas = resting.rest(self._gas, count)
        return resting.is_at_rest(self._gas)

    @property
    def kept(self) -> float:
        assert self._gas
        return self._gas.mass / float(self.clock["first_mass"][0])

    def remnant(self, points: int) -> Remnant:
        assert self._gas
        return resting.describe(self._gas, points)

    def come_back(self, setup: Setup, turn: float) -> None:
        assert self._gas
        self._prepare(setup)
        self._set_off(self._gas[:], self._gas.clock, _turned(-turn, 2))

    def _prepare(self, setup: Setup) -> None:
        useful = (setup.calm <= CHECK_TIMES) & (setup.end > CHECK_TIMES)
        self._setup, self._checks = setup, np.unique(np.append(CHECK_TIMES[useful], setup.end / 2))
        self._losses = np.full(CHECKS, np.nan)
        self._census = None

    @property
    def _final(self) -> Census:
        assert self._gas
        self._census = self._census or Census(self._gas)
        return self._census

    def _has_settled(self, time: float, now: Census) -> bool:
        earlier = self._losses[: len(self._checks)][self._checks <= time / 2]
        return bool(
            len(earlier) and np.ptp([earlier[-1], now.foreseen_loss, now.mass_loss]) < SETTLED
        )

    def _relax(self) -> None:
        setup = self._setup
        star = relaxation(
            setup.structure,
            setup.gas,
            self.resolution,
            graded=setup.graded,
            beta=setup.beta,
            rotation=setup.rotation.rate,
        )
        if not star.result:
            star.advance()
            return
        rows, clock = unfolded(*star.result, self._images)
        rows[state.FIRST_ADIABAT] = rows[state.ADIABAT]
        gas = self._set_off(rows, clock, _orientation(setup.rotation))
        gas.clock[["steps", "first_mass"]] = 0, gas.mass

    def _set_off(self, rows: np.ndarray, clock: np.ndarray, turn: np.ndarray) -> Gas:
        for row in state.VECTORS:
            rows[state.three(row)] = np.sum(turn[:, :, None] * rows[state.three(row)], axis=1)
        gas = self._gas = Gas(rows, clock, self._setup.tide.for_kernel)
        clock = gas.clock
        clock["initial_density"] *= clock["central_density"]
        clock["crushing_tide"] = 4 * np.pi / 3 * clock["initial_density"]
        clock["time"], clock["first_step"] = self._setup.tide.start, clock["steps"]
        clock[["peak_energy", "max_central_density", "tidal_work", "rest_length"]] = 0, 0, 0, 0
        clock["initial_energy"] = Census(gas.find_forces()).measure()["energy"]
        return gas
