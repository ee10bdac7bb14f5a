"""A survey file as a tree of text that remembers its lines.

YAML's own typing is not used: it reads 1e7 as text, 010 as eight and `no` as false. Scalars
stay text here, and the schema says what each one is.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

LARGEST_FILE = 256 * 1024  # bytes
DEEPEST = 16
MOST_NODES = 200_000  # once aliases are expanded

_TOO_DEEP = f"nested more than the limit of {DEEPEST} deep"
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_SYNONYMS = {
    "pericenter": "pericentre",
    "blackhole": "black_hole",
    "cross_sections": "cross_section",
}


class Problems:
    """All that is wrong with one file, so that it can be told at once."""

    def __init__(self) -> None:
        self.found: list[tuple[int, str]] = []

    def add(self, line: int, key: str, cause: str) -> None:
        self.found.append((line, f"{key}: {cause}" if key else cause))

    def report(self, name: str) -> str:
        lines = [f"{name}, line {line}: {text}" for line, text in sorted(set(self.found))]
        if len(lines) > 50:
            lines[50:] = [f"and {len(lines) - 50} more"]
        return "\n".join(lines)


@dataclass
class Node:
    line: int
    value: str | list[Node] | dict[str, Node]
    size: int = 1
    key_line: int = 0
    aliased: bool = False
    span: tuple[int, int] = field(default=(0, 0), repr=False)  # a scalar's columns


class _HopelessError(Exception):
    """Parsing cannot go on: (line, cause)."""


def normal_key(key: str) -> str:
    key = re.sub(r"[\s-]+", "_", key.strip().lower())
    return _SYNONYMS.get(key, key)


def parse(text: str, problems: Problems) -> Node | None:
    """The file's one document, or None if there is none to check."""
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if match := re.match(r" *\t\s*([^#\s][^:]*)", line):
            problems.add(number, match[1].strip()[:40], "indented with a tab: use spaces")
    try:
        documents = list(_Builder(text.replace("\t", "  "), problems).documents())
    except _HopelessError as error:
        problems.add(error.args[0], "", error.args[1])
        return None
    except yaml.reader.ReaderError as error:
        line_number = text.encode()[: error.position].count(b"\n") + 1
        problems.add(line_number, "", "this is not a text file, or it has a control character")
        return None
    except yaml.MarkedYAMLError as error:
        if not problems.found:
            _explain(error, lines, problems)
        return None
    documents = [node for node in documents if node.value != ""]
    if not documents:
        problems.add(1, "", "the file is empty: it needs black_hole, and orbit or cross_section")
        return None
    if len(documents) > 1:
        problems.add(documents[1].line, "", "a second document: a file holds one survey")
    return documents[0]


def _explain(error: yaml.MarkedYAMLError, lines: list[str], problems: Problems) -> None:
    unclosed = error.context_mark and re.search("flow|quoted|simple key", error.context or "")
    mark = error.context_mark if unclosed else error.problem_mark
    number = min(mark.line if mark else 0, len(lines) - 1)
    advice = "check the brackets, the indentation, and that a space follows each colon"
    cause = f"not valid YAML ({error.problem}): {advice}"
    if "nesting depth" in str(error.problem):  # libyaml looks ahead, and meets its own limit first
        cause = _TOO_DEEP
    problems.add(number + 1, lines[number].split(":")[0].strip()[:40], cause)


class _Builder:
    def __init__(self, text: str, problems: Problems) -> None:
        self._events = yaml.parse(text, Loader=_LOADER)
        self._problems = problems
        self._anchors: dict[str, Node] = {}

    def documents(self) -> Iterator[Node]:
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                yield self._node(event, ())

    def _node(self, event: Any, path: tuple[str, ...]) -> Node:
        line = event.start_mark.line + 1
        if len(path) > DEEPEST:
            raise _HopelessError(line, _TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _HopelessError(
                    line, f"*{event.anchor} has no finished &{event.anchor} above it"
                )
            target = self._anchors[event.anchor]
            target.aliased = True
            return Node(target.line, target.value, target.size)
        if isinstance(event, yaml.ScalarEvent):
            marks: Any = event.start_mark, event.end_mark
            node = Node(line, event.value, span=(marks[0].column, marks[1].column))
        else:
            node = self._collection(line, path, isinstance(event, yaml.MappingStartEvent))
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _collection(self, line: int, path: tuple[str, ...], mapping: bool) -> Node:
        children: list[Node] = []
        size = 1
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            key = children[-1].value if mapping and len(children) % 2 else ""
            children.append(self._node(event, (*path, key if isinstance(key, str) else "")))
            if (size := size + children[-1].size) > MOST_NODES:
                raise _HopelessError(
                    line, f"its aliases expand past the limit of {MOST_NODES} values"
                )
        name = ".".join(filter(None, path))
        if number := self._grouped_number(children):
            cause = f"has {number}, whose commas would part values here: leave them out"
            self._problems.add(line, name, cause)
        elif self._has_decimal_comma(children, mapping):
            cause = "has a decimal comma: write 0.5 for a half, and 0, 5 for two values"
            self._problems.add(line, name, cause)
        return Node(line, self._mapping(children, name) if mapping else children, size)

    @staticmethod
    def _grouped_number(children: list[Node]) -> str:
        """Such as 1,000,000, which YAML takes for three values between brackets or braces."""
        text, end = "", (0, 0)
        for child in children:
            touching = (child.line, child.span[0] - 1) == end
            word = child.value if isinstance(child.value, str) and "," not in child.value else "?"
            if word:  # between braces, each part is a key with no value
                text, end = text + ("," if touching else " ") + word, (child.line, child.span[1])
        found = re.search(r"(?<![^ ,])[1-9]\d{0,2}(,\d{3})*,0\d\d(,\d{3})*(?![^ ,])", text)
        return found[0] if found else ""

    @staticmethod
    def _has_decimal_comma(children: list[Node], mapping: bool) -> bool:
        """`[0,5]` is two values, but `[0,5, 0,7]` and `{from: 0,5}` were meant otherwise."""
        tight = spaced = False
        for left, right in itertools.pairwise(children):
            touching = left.line == right.line and right.span[0] == left.span[1] + 1
            words = f"{left.value},{right.value}" if left.size == right.size == 1 else ""
            tight |= touching and bool(re.fullmatch(r"[-+−]?\d+,\d+([eEdD][-+]?\d+)?", words))
            spaced |= not touching
        return tight and (spaced or mapping)

    def _mapping(self, children: list[Node], name: str) -> dict[str, Node]:
        own: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for key, value in zip(children[::2], children[1::2], strict=True):
            value.key_line = key.line
            if not isinstance(key.value, str):
                self._problems.add(key.line, name, "a key must be a word")
            elif key.value == "<<":
                for source in value.value if isinstance(value.value, list) else [value]:
                    if isinstance(source.value, dict):
                        merged = source.value | merged
                    else:
                        self._problems.add(key.line, f"{name}.<<", "can only merge a mapping")
            elif (word := normal_key(key.value)) in own:
                cause = f"given twice (first on line {own[word].key_line})"
                self._problems.add(key.line, f"{name}.{word}".lstrip("."), cause)
            else:
                own[word] = value
        return merged | own
