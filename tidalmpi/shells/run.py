"""A star of shells in flight."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tidalmpi.common.columns import Caution, flagged
from tidalmpi.common.errors import EncounterError, Reason
from tidalmpi.engine import Debris, Progress, Setup
from tidalmpi.shells import integrator, state
from tidalmpi.shells.diagnostics import measure
from tidalmpi.shells.grid import shell_grid
from tidalmpi.shells.quadrature import thermal_rule
from tidalmpi.stars.eos import IDEAL, EquationOfState

KERNELS = (integrator.advance, measure)
SHELL_STEPS_PER_LEG = 500_000  # some 15 ms, after which the caller gets a turn
MOST_STEPS_PER_SHELL = 1_000_000

_FAILURES = {
    integrator.CROSSED: Reason.SHELLS_CROSSED,
    integrator.COLLAPSED: Reason.TIME_STEP_COLLAPSED,
}
_PROGRESS = {
    integrator.ARRIVED: Progress.ARRIVED,
    integrator.PAUSED: Progress.PAUSED,
    integrator.OUTGROWN: Progress.OUTGROWN,
}


def rule_for(eos: EquationOfState) -> np.ndarray:
    return thermal_rule(eos.gamma if eos.id == IDEAL else 5 / 3)


class Shells:
    """An `engine.View`."""

    def __init__(self, shells: np.ndarray, count: int) -> None:
        self.shells, self.resolution = shells, count
        self.star = shells[: state.SAVED_ROWS, state.FIRST : state.FIRST + count]
        self._lost = np.zeros((count, 2))

    def measure(self) -> dict[str, float]:
        return measure(self.shells, self.resolution, self._lost)._asdict()

    def snapshot(self) -> dict[str, Any]:
        return {
            "enclosed_mass": self.star[state.ENCLOSED_MASS],
            "position": state.matrices(self.shells, state.POSITION, self.resolution),
            "velocity": state.matrices(self.shells, state.VELOCITY, self.resolution),
            "specific_thermal_energy": self.star[state.THERMAL_ENERGY],
        }


class Run(Shells):
    """An `engine.Run`."""

    def __init__(self, setup: Setup, saved: Any) -> None:
        count, start = setup.resolution, setup.tide.start
        grid = shell_grid(setup.structure, count, setup.beta)
        super().__init__(state.star_at_rest(*grid, setup.eos), count)
        self._setup, self._forces = setup, (rule_for(setup.eos), setup.tide.for_kernel)
        self._copy = Shells(state.empty_shells(count), count)
        self.clock = np.zeros(1, state.CLOCK)
        if saved is not None:
            self.clock[0], self.star[:] = saved["clock"], saved["shells"]
        self.clock[["eos_id", "eos_scale"]] = setup.eos
        if saved is None:
            self.clock[["time", "step", "shells"]] = start, math.inf, count
            self._integrate(self.shells, self.clock, start, 0)  # finds the first forces
            self.clock["initial_energy"] = self.measure()["energy"]

    def advance(self, until: float) -> Progress:
        if self.clock[0]["steps"] > MOST_STEPS_PER_SHELL * self.resolution:
            raise EncounterError(Reason.TIME_STEP_COLLAPSED)
        leg = SHELL_STEPS_PER_LEG // self.resolution
        return _PROGRESS[self._integrate(self.shells, self.clock, until, leg)]

    def at(self, moment: float) -> Shells:
        self._copy.shells[:] = self.shells
        self._integrate(self._copy.shells, self.clock.copy(), moment, 0)
        return self._copy

    def finish(self) -> None:
        self._integrate(self.shells, self.clock, self._setup.end, 0)
        self.clock["time"] = self._setup.end

    def save(self, saved: np.ndarray) -> None:
        saved["clock"], saved["shells"] = self.clock[0], self.star

    def debris(self) -> Debris:
        """On the shell x = T e the energy is linear in e, and so reaches |ṪᵀJ − TᵀJ̇|."""
        self.measure()
        lost = self._lost[:, 1] + np.append(self._lost[1:, 0], 0.0)
        lost[0] += self._lost[0, 0]  # the centre goes with the first shell
        killing, rate = self._setup.tide.killing_vector(self.clock[0]["time"])
        now = self.snapshot()
        limits = np.linalg.norm(killing @ now["velocity"] - rate @ now["position"], axis=1)
        return Debris(lost, limits, mirrored=True, spread_evenly=True)

    def cautions(self, summary: Mapping[str, float]) -> Caution:
        loss, is_concentrated = summary["mass_loss"], self._setup.structure.concentration > 15
        return flagged(
            {
                Caution.CONCENTRATED: is_concentrated and loss > 0.3,
                Caution.DEEP: summary["max_central_density"] > 10,
                Caution.LIGHT_STRIPPING: 1e-5 < loss < 0.1,
            }
        )

    def _integrate(self, shells: np.ndarray, clock: np.ndarray, until: float, steps: int) -> int:
        outcome: int = integrator.advance(shells, clock, *self._forces, until, steps)
        if outcome in _FAILURES:
            raise EncounterError(_FAILURES[outcome])
        return outcome
