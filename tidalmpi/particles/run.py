"""A star of particles in flight."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from tidalmpi.common.columns import Caution
from tidalmpi.common.errors import EncounterError, Reason
from tidalmpi.engine import Debris, Progress, Setup
from tidalmpi.particles import state
from tidalmpi.particles.diagnostics import Census
from tidalmpi.particles.engine import CHECKS, rounded
from tidalmpi.particles.gas import KERNELS, Gas
from tidalmpi.particles.relaxation import relaxation

__all__ = ["KERNELS", "Run"]

CHECK_TIMES = np.outer(2.0 ** np.arange(CHECKS // 2 - 1), [10, 14]).ravel()  # of the loss
SETTLED = 0.005  # the most that it may have moved since half the time
LONGEST_STREAM = 1e6  # stellar radii, beyond which single precision loses the stream's width
FASTEST_STREAM = 200.0  # rms, after a long whirl. An orbital energy errs by about 1e-3 of that
MOST_STEPS = 10**7
FEW = 256  # lost particles, or half those of a remnant: either is then good to 10% at best
GRAZING = 0.5  # a β from which every star loses something


class Run:
    """An `engine.Run`. Until the star is relaxed, its clock stands at zero."""

    def __init__(self, setup: Setup, saved: Any) -> None:
        self._setup, self.resolution = setup, rounded(setup.resolution)
        self._images = 4 if setup.tide.planar else 2
        useful = (setup.calm <= CHECK_TIMES) & (setup.end > CHECK_TIMES)
        self._checks = np.unique(np.append(CHECK_TIMES[useful], setup.end / 2))
        self._losses = np.full(CHECKS, np.nan)
        self._gas: Gas | None = None
        self._census: Census | None = None
        if saved is not None and saved["clock"]["images"]:
            rows = saved["particles"][:, : self.resolution // self._images]
            self._gas = Gas(rows, np.array([saved["clock"]]), setup.tide.for_kernel)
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
            if gas.clock["steps"] > MOST_STEPS:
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
        energy = np.abs(killing @ census.velocity - rate @ census.position)[~census.bound]
        return Debris(np.full(len(energy), census.share), energy, spread_evenly=False)

    def cautions(self, summary: Mapping[str, float]) -> Caution:
        kept = int(self._final.bound.sum()) * self._images
        lost = self.resolution - kept
        few = 0 < kept < 2 * FEW or (lost < FEW and (lost > 0 or self._setup.beta >= GRAZING))
        moving = kept > 0 and not self._has_settled(summary["time"], self._final)
        # A tide that is denser than the star's centre makes a pancake thinner than a kernel.
        deep = self._setup.beta**3 > self._setup.structure.concentration
        return Caution(
            Caution.FEW_PARTICLES * few | Caution.UNSETTLED * moving | Caution.DEEP * deep
        )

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
        star = relaxation(setup.structure, setup.gamma, self.resolution, self._images, setup.beta)
        if not star.result:
            star.advance()
            return
        gas = self._gas = Gas(*star.result, setup.tide.for_kernel)
        gas.clock["initial_density"] = gas.clock["central_density"]
        gas.clock[["time", "peak_energy", "max_central_density"]] = setup.tide.start, 0, 0
        gas.cycle(gas.time)
        gas.clock[["steps", "initial_energy"]] = 0, Census(gas).measure()["energy"]
