"""The facts of the particle engine."""

from __future__ import annotations

from typing import Any

import numpy as np

from tidalmpi.common.engine import Engine, Onset
from tidalmpi.particles import state

ONSET = Onset(radius=7.0, latest=-8.0, ramp=3.0)
LONGEST = 1280.0  # dynamical times: near full disruption the loss creeps until about then
CHECKS = 16  # of the loss, at most, on the way there


def rounded(count: int) -> int:
    """The particles of the whole star, which four mirror images must share."""
    return -(-count // 4) * 4


def _state(count: int) -> list[Any]:
    return [
        ("clock", state.CLOCK),
        ("losses", "f8", (CHECKS,)),
        ("particles", "f4", (state.ROWS, rounded(count) // 2)),
    ]


def _snapshot(count: int) -> list[Any]:
    count = rounded(count)
    return [
        ("core_mass", "f8"),
        *((name, "f4", (count, 3)) for name in ("position", "velocity")),
        *((name, "f4", (count,)) for name in ("density", "specific_thermal_energy", "support")),
        ("bound", "u1", (count,)),
    ]


def _cost(count: int, concentration: Any, beta: Any, planar: Any) -> Any:
    return np.where(planar, 1, 2) * concentration ** (1 / 3)


ENGINE = Engine(
    name="particles",
    onset=ONSET,
    longest=LONGEST,
    has_fallback=True,
    scale_free=True,
    guide="shells",
    noise=0.01,
    state=_state,
    snapshot=_snapshot,
    cost=_cost,
    trials=(10, 2048, 1.4),
)
