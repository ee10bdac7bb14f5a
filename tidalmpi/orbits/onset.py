"""How a passage begins."""

from __future__ import annotations

from typing import NamedTuple


class Onset(NamedTuple):
    """The tide is turned on slowly and far out, so that the star arrives without ringing."""

    radius: float  # tidal radii
    latest: float  # dynamical times since pericentre
    ramp: float  # dynamical times
