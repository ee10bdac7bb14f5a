"""From a survey file to a `Survey`, or to a list of everything that is wrong with it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tidalmpi.common.columns import SIZES
from tidalmpi.common.errors import InputError
from tidalmpi.engine import engine_named
from tidalmpi.stars.kinds import DEFAULT_KIND, KINDS, MODEL_OF_KEY
from tidalmpi.stars.structure import Structure
from tidalmpi.survey import document, limits, rules, schema, values
from tidalmpi.survey.document import Node, Problems
from tidalmpi.survey.inputs import Inputs
from tidalmpi.survey.schema import (
    DEFAULT_ENGINE,
    KEYS,
    SECTIONS,
    SHAPE_KEYS,
    SIZE_KEYS,
    STARS,
    TIMES,
    Word,
    unit_of,
)
from tidalmpi.survey.survey import Survey, is_axis
from tidalmpi.tables import units
from tidalmpi.tables.text import decode

# Given output.file, the survey that an earlier job stored there.
Earlier = Callable[[str], Survey | None]
_LIST = "encounters"


def read_survey(path: Path, earlier: Earlier = lambda _: None) -> Survey:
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
    survey = tree and _Checker(problems).survey(tree, text, path.parent, earlier)
    if not survey:
        raise InputError(problems.report(str(path)))
    return survey


def survey_of(keys: Mapping[str, Any], profiles: Mapping[str, Structure] | None = None) -> Survey:
    """A survey of one value, or a list, for each key, with the same checks as a file has."""
    sections: dict[str, Any] = {"black_hole": {}, "orbit": {}}
    for name, value in keys.items():
        section, word = name.split(".")
        listed = isinstance(value, list)
        node = Node(0, [Node(0, spelt(item)) for item in value] if listed else spelt(value))
        sections.setdefault(section, {})[word] = node
    tree = Node(0, {name: Node(0, section) for name, section in sections.items()})
    survey = _Checker(problems := Problems(), profiles).survey(tree, "", Path(), lambda _: None)
    if not survey:
        raise InputError("\n".join(text for _, text in problems.found))
    return survey


def spelt(value: Any) -> str:
    """As a survey file would have it. It may be an astropy quantity, angle or constant."""
    if getattr(value, "unit", None) is None:
        return str(value)
    number, unit = units.from_astropy(float(np.asarray(value)), value.unit)
    return f"{float(number)!r} {unit}"


def keys_in(text: str) -> dict[str, Node]:
    """Those that are given in a survey file that is known to be good."""
    tree, found = document.parse(text, Problems()), {}
    for name in KEYS:
        node: Any = tree
        for word in name.split("."):
            node = node.value.get(word) if node and isinstance(node.value, dict) else None
        if node:
            found[name] = node
    return found


def geometric_keys(text: str) -> list[str]:
    """Those that have a range with `spacing: log`."""
    found = []
    for name, node in keys_in(text).items():
        items = node.value if isinstance(node.value, list) else [node]
        ranges = [item.value for item in items if isinstance(item.value, dict)]
        if any(str(r["spacing"].value).strip().lower() == "log" for r in ranges if "spacing" in r):
            found.append(name)
    return found


class _Checker:
    def __init__(self, problems: Problems, profiles: Mapping[str, Structure] | None = None) -> None:
        self._problems, self._profiles = problems, profiles or {}
        self._lines: dict[str, int] = {}  # of every section and key given, right or wrong
        self._items: dict[str, list[Any]] = {}
        self._list = ""
        self._in_days: set[str] = set()

    def survey(self, tree: Node, text: str, folder: Path, earlier: Earlier) -> Survey | None:
        if not isinstance(tree.value, dict):
            self._problems.add(tree.line, "", f"expected the sections {', '.join(SECTIONS)}")
            return None
        for name in sorted(tree.value, key=lambda name: (name != "sample", name != "black_hole")):
            self._read_section(name, tree.value[name])
        self._check_choices()
        self._check_engine()
        self._check_star()
        self._check_search()
        self._fill_defaults()
        self._check_limits()
        file = self._items.pop("output.file", [""])[0]
        inputs = Inputs(folder, lambda: earlier(file), self._profiles)
        for name in self._items.get("star.profile", ()):
            try:
                inputs.profile(name)
            except InputError as error:
                self._complain("star.profile", str(error))
        if self._problems.found:
            return None
        items = {name: self._items[name] for name in KEYS if name in self._items}
        items |= {unit_of(name): ["d"] for name in self._in_days if name in items}
        survey = inputs.survey(items, self._list, self._lines.keys())
        for name, cause in limits.faults(survey):
            self._complain(name, cause)
        return None if self._problems.found else dataclasses.replace(survey, text=text, file=file)

    def _complain(self, name: str, cause: str) -> None:
        line = self._lines.get(name, self._lines.get(name.split(".")[0], 1))
        self._problems.add(line, name, cause)

    def _read_section(self, section: str, node: Node) -> None:
        self._lines[section] = node.key_line
        if section == _LIST:
            key = schema.Key(_LIST, "", kind="text", many=False)
            self._list = (values.read_items(key, node, self._problems) or [""])[0]
            return
        if section not in SECTIONS:
            if not _holds_anchor(node):
                cause = _misplaced(section) or values.unknown(section, (*SECTIONS, _LIST))
                self._complain(section, cause)
            return
        known = [name.split(".")[1] for name in KEYS if name.startswith(f"{section}.")]
        if not isinstance(node.value, dict):
            if node.value not in ("", "~", "null"):
                cause = f"takes keys such as '{known[0]}: ...', with a space after each colon"
                self._complain(section, cause)
            return
        for word, child in node.value.items():
            drawn = "sample" in self._lines and is_axis(f"{section}.{word}")
            self._lines[name := f"{section}.{word}"] = child.key_line
            if word not in known:
                self._complain(name, _misplaced(word) or values.unknown(word, known))
            elif items := values.read_items(self._key(name), child, self._problems, drawn):
                self._items[name] = items
                if name in TIMES and True in (with_units := values.have_units(child)):
                    self._in_days.add(name)
                    if False in with_units:
                        self._complain(
                            name,
                            "give every time a unit, or none: a bare one is in dynamical times",
                        )

    def _key(self, name: str) -> schema.Key:
        if name != "orbit.pericentre":
            return KEYS[name]
        holes = self._items.get("black_hole.mass", [])
        if len(holes) == 1 and isinstance(holes[0], float):
            return dataclasses.replace(KEYS[name], units=units.of_pericentre(holes[0]))
        why = ". A length needs a single black_hole.mass, or a list of encounters"
        return dataclasses.replace(KEYS[name], units={"gmc2": 1.0, "rg": 1.0}, why_no_unit=why)

    def _check_choices(self) -> None:
        given = self._lines
        kinds = ("orbit", "cross_section"), (_LIST, "sample", "cross_section")
        stars = ([f"star.{key}" for key in kind.keys] for kind in KINDS)
        for choices in (*stars, SIZE_KEYS, SHAPE_KEYS, *kinds):
            chosen = sorted((name for name in choices if name in given), key=given.__getitem__)
            for name in chosen[1:]:
                self._complain(
                    name, f"cannot be given with {chosen[0]}: choose one of {', '.join(choices)}"
                )
        for name, needed in (
            ("black_hole.mass", _LIST not in given),
            ("sample.count", "sample" in given),
        ):
            if needed and name not in given:
                self._complain(name, "is required")
        if not given.keys() & {_LIST, "cross_section", *SIZE_KEYS}:
            self._complain("orbit", f"needs one of {', '.join(SIZES)}")
        for name, items in self._items.items():
            if _LIST in given and is_axis(name) and values.length(items) > 1:
                self._complain(name, f"takes one value beside {_LIST}: put the others in the list")
        angles = self._items.get("orbit.inclination", ())
        if "sample" not in given and Word.ISOTROPIC in angles:
            self._complain("orbit.inclination", "can be isotropic only in a sample")

    def _check_engine(self) -> None:
        items = self._items
        for name in ("output.debris", "output.fallback", "output.remnant"):
            if items.get(name) == [0]:
                del items[name]
        if "numerics.engine" in self._lines and "numerics.engine" not in items:
            return
        engine = engine_named(items.setdefault("numerics.engine", [DEFAULT_ENGINE])[0])
        if engine.longest and "numerics.end_time" not in self._lines:
            items["numerics.end_time"] = [Word.SETTLED]
        needs = {name: KEYS[name].engine for name in items if KEYS[name].engine}
        if items.get("numerics.end_time") == [Word.SETTLED] and not engine.longest:
            needs["numerics.end_time"] = "particles"
        for name, other in needs.items():
            if other == engine.name:
                continue
            asks_nothing = items[name] == [KEYS[name].default]
            if not asks_nothing or (name.startswith("numerics.") and name != "numerics.tide"):
                what = "settled is" if name == "numerics.end_time" else "is"
                advice = f"add the line 'engine: {other}' under numerics, or remove this"
                self._complain(name, f"{what} only for the {other} engine: {advice}")
            del items[name]

    def _check_star(self) -> None:
        gases = self._items.get("star.gas", [])
        unknown = not gases and bool(self._lines.keys() & {"star.gas", _LIST})  # or each row's own
        for name, wrong, cause in rules.conflicts(
            dict.fromkeys(sorted(self._lines, key=self._lines.__getitem__), True),
            not_ideal=any(gas != "ideal" for gas in gases),
            radiative=unknown or "radiative" in gases,
        ):
            if wrong:
                self._complain(name, cause)

    def _check_search(self) -> None:
        if "cross_section" not in self._lines:
            return
        spin, tilt = (
            values.expand(self._items.get(f"star.{n}", [0])) for n in ("rotation", "obliquity")
        )
        if spin.any() and (tilt % 180).any():
            cause = "must be 0 or 180 in a cross_section, whose rays take the star to be untilted"
            self._complain("star.obliquity", cause)
        if self._items.get("passages.count", [1]) != [1]:
            self._complain(
                "passages.count", "must be 1 in a cross_section, which is of one passage"
            )

    def _fill_defaults(self) -> None:
        items, given = self._items, self._lines
        unused: tuple[str, ...] = ("orbit." if "cross_section" in given else "cross_section.",)
        if "sample" not in given:
            unused += ("sample.",)
        if _LIST in given:  # each row has its own
            unused += ("star.", "black_hole.", "orbit.")
        else:
            kind = next((KINDS[m] for key, m in MODEL_OF_KEY.items() if key in given), DEFAULT_KIND)
            unused += tuple(key for key in STARS if KINDS[MODEL_OF_KEY[key]] is not kind)
            for name in {"star.mass", "star.radius"} - given.keys():
                if KEYS[name].column in kind.is_solar:
                    items[name] = [1.0]
        if given.keys() & SHAPE_KEYS[1:]:
            unused += SHAPE_KEYS[:1]
        if items.get("passages.count", [1]) != [1] and "numerics.masses" not in given:
            items["numerics.masses"] = ["graded"]
        for name, key in KEYS.items():
            skipped = name.startswith(unused) or name in given | items
            skipped |= key.engine not in ("", *items.get("numerics.engine", ()))
            if key.default is not None and not skipped:
                items[name] = key.defaults
        if "output.history" not in items:
            items.pop("output.history_start", None)
        elif "output.history" in self._in_days and "output.history_start" not in given:
            items["output.history_start"] = [0.0]

    def _check_limits(self) -> None:
        items = self._items
        lengths = {name: values.length(listed) for name, listed in items.items()}
        axes = [name for name in items if is_axis(name) and "sample" not in self._lines]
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
        if (end := items["numerics.end_time"][0]) is Word.SETTLED:
            end = engine_named(items.get("numerics.engine", ["particles"])[0]).longest
        alike = {
            k for k in items.keys() & TIMES if (k in self._in_days) == (TIMES[0] in self._in_days)
        }
        if "output.snapshots" in alike and values.expand(items["output.snapshots"]).max() > end:
            self._complain("output.snapshots", f"has a time after numerics.end_time, {end:g}")
        if "output.history" in items and "output.history_start" in items:
            for name in sorted({"output.history", "output.history_start"} - alike):
                if items[name] != [0]:
                    self._complain(name, "and numerics.end_time must both have a unit, or neither")
                    return
            samples = (end - items["output.history_start"][0]) / items["output.history"][0]
            if not 1 <= samples <= schema.MOST_SAMPLES:
                limits = f"the limits are 1 and {schema.MOST_SAMPLES:,}"
                cause = f"makes {max(samples, 0):,.0f} samples: {limits}"
                self._complain("output.history", cause)


def _holds_anchor(node: Node) -> bool:
    """A spare section that only defines anchors for the others is no mistake."""
    children = node.value.values() if isinstance(node.value, dict) else ()
    return node.aliased or any(child.aliased for child in children)


def _misplaced(word: str) -> str:
    homes = [name.split(".")[0] for name in KEYS if name.endswith(f".{word}")]
    if word in SECTIONS:
        return "unknown key here: it is a section, so it takes no indentation"
    return f"unknown key here: it belongs under {' or '.join(homes)}" if homes else ""
