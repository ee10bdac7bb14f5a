"""The columns that hold a code, and the words that people read in its place."""

from __future__ import annotations

from enum import IntEnum

from tidalmpi.common.columns import (
    Ending,
    EngineName,
    Fate,
    Gravity,
    Status,
    TideName,
    caution_words,
)
from tidalmpi.common.errors import Reason
from tidalmpi.stars.eos import EosName
from tidalmpi.stars.kinds import Model

ENUMS: dict[str, type[IntEnum]] = {"status": Status, "reason": Reason, "model": Model}
ENUMS |= {"gravity": Gravity, "engine": EngineName, "gas": EosName}
ENUMS |= {"tide": TideName, "fate": Fate, "ending": Ending}


def as_word(name: str, code: int) -> str:
    if name == "caution":
        return caution_words(code)
    word = ENUMS[name](code).name.lower()
    return "" if word == "none" else word
