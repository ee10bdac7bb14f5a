"""From a survey file to a `Survey`, or to a list of everything that is wrong with it."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from tidalmpi.common.errors import InputError
from tidalmpi.common.text import decode
from tidalmpi.encounter.parameters import SIZES
from tidalmpi.stars.profile import read_profile
from tidalmpi.stars.structure import Structure
from tidalmpi.survey import document, schema, values
from tidalmpi.survey.document import Node, Problems
from tidalmpi.survey.schema import KEYS, SECTIONS, STARS
from tidalmpi.survey.survey import Survey, is_axis

# Given output.file, the profiles that an earlier job stored there, by name.
StoredProfiles = Callable[[str], Mapping[str, Structure]]


def read_survey(path: Path, stored: StoredProfiles = lambda _: {}) -> Survey:
    try:
        with path.open("rb") as file:
            data = file.read(document.LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if data.startswith(b"\x89HDF"):
        raise InputError(f"{path} is a results file, not a survey: try status, export or plot")
    if len(data) > document.LARGEST_FILE:
        raise InputError(
            f"{path} is over the limit of {document.LARGEST_FILE // 1024} KiB: use ranges"
        )
    text, problems = decode(data), Problems()
    tree = document.parse(text, problems)
    survey = tree and _Checker(problems).survey(tree, text, path.parent, stored)
    if not survey:
        raise InputError(problems.report(str(path)))
    return survey


def survey_of(keys: Mapping[str, Any]) -> Survey:
    """A survey of one value, or a list, for each key, with the same checks as a file has."""
    sections: dict[str, Any] = {"black_hole": {}, "orbit": {}}
    for name, value in keys.items():
        section, word = name.split(".")
        listed = isinstance(value, list)
        node = Node(0, [Node(0, str(item)) for item in value] if listed else str(value))
        sections.setdefault(section, {})[word] = node
    tree = Node(0, {name: Node(0, section) for name, section in sections.items()})
    survey = _Checker(problems := Problems()).survey(tree, "", Path(), lambda _: {})
    if not survey:
        raise InputError("\n".join(text for _, text in problems.found))
    return survey


class _Checker:
    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._lines: dict[str, int] = {}  # of every section and key given, right or wrong
        self._items: dict[str, list[Any]] = {}

    def survey(self, tree: Node, text: str, folder: Path, stored: StoredProfiles) -> Survey | None:
        if not isinstance(tree.value, dict):
            self._problems.add(tree.line, "", f"expected the sections {', '.join(SECTIONS)}")
            return None
        for name, node in tree.value.items():
            self._read_section(name, node)
        self._check_choices()
        self._fill_defaults()
        self._check_limits()
        file = self._items.pop("output.file", [""])[0]
        profiles = self._read_profiles(folder, lambda: stored(file))
        if self._problems.found:
            return None
        resolved = {name: values.expand(self._items[name]) for name in KEYS if name in self._items}
        named = zip(resolved.get("star.profile", ()), profiles, strict=True)
        remarks = tuple(f"{name}: {star}, from {star.source}" for name, star in named)
        return Survey(resolved, profiles, text, file, remarks)

    def _complain(self, name: str, cause: str) -> None:
        line = self._lines.get(name, self._lines.get(name.split(".")[0], 1))
        self._problems.add(line, name, cause)

    def _read_section(self, section: str, node: Node) -> None:
        self._lines[section] = node.key_line
        if section not in SECTIONS:
            if not _holds_anchor(node):
                self._complain(section, _misplaced(section) or values.unknown(section, SECTIONS))
            return
        known = [name.split(".")[1] for name in KEYS if name.startswith(f"{section}.")]
        if not isinstance(node.value, dict):
            if node.value not in ("", "~", "null"):
                cause = f"takes keys such as '{known[0]}: ...', with a space after each colon"
                self._complain(section, cause)
            return
        for word, child in node.value.items():
            self._lines[name := f"{section}.{word}"] = child.key_line
            if word not in known:
                self._complain(name, _misplaced(word) or values.unknown(word, known))
            elif items := values.read_items(KEYS[name], child, self._problems):
                self._items[name] = items

    def _check_choices(self) -> None:
        given = self._lines
        for choices in (STARS, [f"orbit.{size}" for size in SIZES], ("orbit", "cross_section")):
            chosen = sorted((name for name in choices if name in given), key=given.__getitem__)
            for name in chosen[1:]:
                self._complain(
                    name, f"cannot be given with {chosen[0]}: choose one of {', '.join(choices)}"
                )
        if "black_hole.mass" not in given:
            self._complain("black_hole.mass", "is required")
        if "cross_section" not in given and not any(f"orbit.{size}" in given for size in SIZES):
            self._complain("orbit", f"needs one of {', '.join(SIZES)}")
        for name in ("star.mass", "star.radius"):
            if name in given and "star.white_dwarf" in given:
                self._complain(name, "cannot be given with star.white_dwarf, which fixes it")

    def _fill_defaults(self) -> None:
        items, given = self._items, self._lines
        unused = "orbit." if "cross_section" in given else "cross_section."
        polytropic = not any(name in given for name in STARS[1:])
        for name, key in KEYS.items():
            default = 1.0 if polytropic and name in ("star.mass", "star.radius") else key.default
            skipped = name.startswith(unused) or (name == "star.polytrope" and not polytropic)
            if default is not None and name not in given and not skipped:
                listed = default if isinstance(default, list) else [default]
                items[name] = [key.read(str(value)) for value in listed]
        if "output.history" not in items:
            items.pop("output.history_start", None)
        if items.get("output.debris") == [0]:
            del items["output.debris"]

    def _check_limits(self) -> None:
        items = self._items
        lengths = {name: values.length(listed) for name, listed in items.items()}
        axes = [name for name in items if is_axis(name)]
        if (count := math.prod(lengths[name] for name in axes)) > schema.MOST_ENCOUNTERS:
            cause = f"makes {count:,} encounters, over the limit of {schema.MOST_ENCOUNTERS:,}"
            self._complain(max(axes, key=lengths.__getitem__), cause)
        most = {
            "output.snapshots": schema.MOST_SNAPSHOTS,
            "cross_section.mass_loss": schema.MOST_CONTOURS,
        }
        for name, number in lengths.items():
            if number > (limit := most.get(name, schema.MOST_VALUES)):
                self._complain(name, f"has {number:,} values, over the limit of {limit:,}")
                del items[name]
        if "numerics.end_time" not in items:
            return
        end = items["numerics.end_time"][0]
        if "output.snapshots" in items and values.expand(items["output.snapshots"]).max() > end:
            self._complain("output.snapshots", f"has a time after numerics.end_time, {end:g}")
        if "output.history" in items and "output.history_start" in items:
            samples = (end - items["output.history_start"][0]) / items["output.history"][0]
            if not 1 <= samples <= schema.MOST_SAMPLES:
                limits = f"the limits are 1 and {schema.MOST_SAMPLES:,}"
                cause = f"makes {max(samples, 0):,.0f} samples: {limits}"
                self._complain("output.history", cause)

    def _read_profiles(
        self, folder: Path, stored: Callable[[], Mapping[str, Structure]]
    ) -> list[Structure]:
        profiles = []
        for name in self._items.get("star.profile", ()):
            path = folder / os.path.expanduser(name)
            try:
                kept = None if os.path.exists(path) else stored().get(name)
                profiles.append(kept or read_profile(path))
            except InputError as error:
                self._complain("star.profile", str(error))
        return profiles


def _holds_anchor(node: Node) -> bool:
    """A spare section that only defines anchors for the others is no mistake."""
    children = node.value.values() if isinstance(node.value, dict) else ()
    return node.aliased or any(child.aliased for child in children)


def _misplaced(word: str) -> str:
    homes = [name.split(".")[0] for name in KEYS if name.endswith(f".{word}")]
    if word in SECTIONS:
        return "unknown key here: it is a section, so it takes no indentation"
    return f"unknown key here: it belongs under {' or '.join(homes)}" if homes else ""
