"""The facts of the shell engine."""

from __future__ import annotations

from typing import Any

from tidalmpi.engine import Engine
from tidalmpi.orbits.onset import Onset
from tidalmpi.shells import state

ONSET = Onset(radius=11.0, latest=-18.0, ramp=8.0)  # the tide is 1/1331 of surface gravity there


def _state(count: int, full_tide: bool) -> list[Any]:
    return [("clock", state.CLOCK), ("shells", "f8", (state.SAVED_ROWS, count))]


def _snapshot(count: int) -> list[Any]:
    return [
        ("enclosed_mass", "f8", (count,)),
        ("position", "f8", (count, 3, 3)),
        ("velocity", "f8", (count, 3, 3)),
        ("specific_thermal_energy", "f8", (count,)),
    ]


def _cost(count: int, concentration: Any, beta: Any, planar: Any) -> Any:
    """A dense core takes short steps, and takes them for as long as it survives."""
    survival = 1 + 4 / (1 + (10 * beta**3 / concentration) ** 2)
    return 1e-6 * count**2 * concentration ** (1 / 3) * survival


ENGINE = Engine(
    name="shells",
    onset=ONSET,
    longest=None,
    has_fallback=False,
    has_remnant=False,
    has_threads=False,
    has_points=False,
    scale_free=False,
    guide=None,
    noise=lambda level, graded: 0.0,
    state=_state,
    snapshot=_snapshot,
    cost=_cost,
    trials=(48, 128, 2.0),
)
