"""A survey of one encounter, from a function's arguments."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from tidalmpi.common.errors import InputError
from tidalmpi.stars.structure import Structure
from tidalmpi.survey.reading import survey_of
from tidalmpi.survey.schema import KEYS
from tidalmpi.survey.survey import Survey

KEY_OF = {
    key.argument: name
    for name, key in KEYS.items()
    if not name.startswith(("cross_section.", "sample.")) and name != "output.file"
}


def survey_from(
    arguments: Mapping[str, Any], profiles: Mapping[str, Structure] | None = None
) -> Survey:
    """An argument that is None is not given. `profiles` need no file."""
    given = {name: value for name, value in arguments.items() if value is not None}
    if "snapshots" in given:
        times = given.pop("snapshots")
        if listed := list(times) if np.iterable(times) and not isinstance(times, str) else [times]:
            given["snapshots"] = listed
    for name, value in given.items():
        if name != "snapshots" and np.ndim(value):
            raise InputError(f"{name}: simulate takes one value; a survey file takes lists")
    try:
        return survey_of({KEY_OF[name]: value for name, value in given.items()}, profiles)
    except InputError as error:
        raise InputError(_in_terms_of_arguments(str(error))) from None


def _in_terms_of_arguments(message: str) -> str:
    """A survey file's complaint, for someone who has written no file."""
    arguments = {key: argument for argument, key in KEY_OF.items()}
    message = re.sub(r"(?<![\w/.])\w+\.\w+\b", lambda key: arguments.get(key[0], key[0]), message)
    message = re.sub(r"add (?:the line )?'(\w+): (\w+)'(?: under \w+)?", r"pass \1='\2'", message)
    return re.sub(r"(?m)^orbit: ", "the orbit ", message)
