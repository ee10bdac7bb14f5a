"""The units that users may write, each as a multiple of the one that tidalmpi works in."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from tidalmpi.common.constants import SOLAR_MASS, SOLAR_RADIUS

# The first spelling of each is the unit of a bare number.
_SOLAR = ("sun", "sol", "☉", "⊙")
MASS = {**{f"m{word}": 1.0 for word in _SOLAR}, "solmass": 1.0, "solarmasses": 1.0}
MASS |= {"kg": 1e3 / SOLAR_MASS, "g": 1 / SOLAR_MASS, "grams": 1 / SOLAR_MASS}
LENGTH = {**{f"r{word}": 1.0 for word in _SOLAR}, "solrad": 1.0, "solarradii": 1.0}
LENGTH |= {"km": 1e5 / SOLAR_RADIUS, "m": 1e2 / SOLAR_RADIUS, "cm": 1 / SOLAR_RADIUS}
ANGLE = {"deg": 1.0, "degree": 1.0, "degrees": 1.0, "°": 1.0}
ANGLE |= dict.fromkeys(("rad", "radian", "radians"), 180 / math.pi)
DENSITY = dict.fromkeys(("gcm3", "gcc", "cgs"), 1.0) | {"kgm3": 1e-3}

NONE = ("", "1", "none", "null", "dimensionless", "unit", "units")
_MULTIPLE = re.compile(r"(?:([\d.]+(?:e[-+]?\d+)?)|10(?:\^|\*\*)([-+]?\d+))[\s*]+(.+)")


def plain(text: str) -> str:
    """A name or a unit in lower case, with no spaces or punctuation."""
    text = text.lower().replace("³", "3").replace("²", "2").replace("\\odot", "sun")
    return re.sub(r"[^\w°]|_", "", re.sub("[☉⊙]", "sun", text.replace("*", "")))


def factor(unit: str, known: Mapping[str, float]) -> float | None:
    """What a number in `unit`, such as "km" or "1e6 Msun", is to be multiplied by."""
    if match := _MULTIPLE.fullmatch(unit.strip().lower()):
        scale = known.get(plain(match[3]))
        return scale and scale * float(match[1] or f"1e{match[2]}")
    return known.get(plain(unit))


def is_unit(text: str) -> bool:
    return factor(text, MASS | LENGTH | ANGLE | DENSITY | {"gmc": 1.0, "gmc2": 1.0}) is not None


def spellings(known: Mapping[str, float]) -> str:
    return ", ".join(filter(str.isascii, known))
