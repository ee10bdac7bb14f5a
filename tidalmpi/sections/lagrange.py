"""The polynomial through a few points."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any


def through(points: Sequence[tuple[float, float]], at: Any) -> Any:
    """Lagrange's form, at one x or an array of them. NaN if two points share an x."""
    if len({x for x, _ in points}) < len(points):
        return math.nan
    return sum(
        y * math.prod((at - other) / (x - other) for other, _ in points if other != x)
        for x, y in points
    )
