"""Which columns of a table are wanted. Each heading is understood whole, ignored, or refused."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from tidalmpi.tables import units
from tidalmpi.tables.headers import name_and_unit
from tidalmpi.tables.table import Table

# A heading with one of these words says something about a value, and is not that value.
_ABOUT = re.compile(
    r"err(or)?s?|(err|e)(lo|hi|low|high|up|p|m)|sig(ma)?|unc(ert(ainty)?)?|std|sd|rms|var|snr"
    r"|lo(w(er)?)?|hi(gh)?|up(per)?|min|max|plus|minus|lim(it)?|p\d\d"
    r"|refs?|reference|flag|notes?|comments?|source|method|type|class|id|name"
)
_FUNCTION = re.compile(r"^(log10|log|lg|ln|cos|sin)")


class Found(NamedTuple):
    place: int
    unit: str


class Matches(NamedTuple):
    columns: dict[str, Found]
    ignored: list[str]
    causes: list[str]  # of what is wrong


class Vocabulary:
    """`known` has the units of each name, and `synonyms` are taken for names.

    `aliases` are what others call them: such a column is refused, with the name to use. `others`
    are names that only look like those.
    """

    def __init__(
        self,
        known: Mapping[str, units.Units],
        synonyms: Mapping[str, str],
        aliases: Mapping[str, str],
        others: Collection[str] = (),
    ) -> None:
        self.known, self._others = known, set(map(units.plain, others))
        self._spellings = {units.plain(word): name for word, name in synonyms.items()}
        self._spellings |= {units.plain(name): name for name in known}
        self._aliases = {word: name for name, words in aliases.items() for word in words.split()}

    def recognises(self, heading: str) -> bool:
        """Whether it is plainly meant for a wanted column, so that its line may be the header."""
        return bool(
            self._named(name_and_unit(heading)[0]) or self._named(re.split(r"[\[(]", heading)[0])
        )

    def match(self, table: Table, supplied: Collection[str] = ()) -> Matches:
        """`supplied` are the names that have a value from elsewhere."""
        named = [self._named(heading) for heading in table.names]
        own = {found[0] for found in named if found}
        present = {*supplied, *own}
        matches = Matches({}, [], [])
        for place, (heading, found) in enumerate(zip(table.names, named, strict=True)):
            if found:
                if cause := self._take(matches, table, place, *found):
                    matches.causes.append(cause)
            elif (meant := self._likeness(heading, present)) and meant not in {*own, "name"}:
                advice = "Name it so, with any unit in brackets, or else name it otherwise"
                matches.causes.append(f"unknown column {heading!r}: did you mean {meant}? {advice}")
            elif heading:
                matches.ignored.append(heading)
        return matches

    def _take(self, matches: Matches, table: Table, place: int, name: str, suffix: str) -> str:
        """Returns what is wrong with the column."""
        unit, known = table.units[place] or suffix, self.known[name]
        if name in matches.columns:
            return f"{name} is given twice"
        matches.columns[name] = Found(place, unit)
        size = units.factor(units.inside_logarithm(unit) or unit, known) if unit else 1.0
        if size is None:
            advice = f"use {units.spellings(known)}" if known else "it takes none"
            return f"{name} has the unknown unit {unit!r}: {advice}"
        if suffix and known[suffix] != size:
            return f"{table.names[place]} is also said to be in {unit}"
        return ""

    def _named(self, heading: str) -> tuple[str, str] | None:
        """The column's name, and the unit that it ends with, as in inclination_deg."""
        plain = units.plain(heading)
        if plain in self._spellings:
            return self._spellings[plain], ""
        for spelling, name in self._spellings.items():
            unit, known = plain.removeprefix(spelling), self.known[name]
            as_written = heading[-1:] if unit == "m" else unit
            if plain.startswith(spelling) and unit in known and units.factor(as_written, known):
                return name, unit
        return None

    def _likeness(self, heading: str, present: Collection[str]) -> str | None:
        """The name that an unknown column plainly means, if it means one."""
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
        words = [word for word in map(units.plain, re.split(r"[\s_/\[\](),.-]+", spaced)) if word]
        if not words or "".join(words) in self._others:
            return None
        if len(words) > 1 and (
            any(map(_ABOUT.fullmatch, words[1:])) or words[0] in ("e", "err", "error", "sigma")
        ):
            return self._aliases.get("".join(words))
        meanings = self._aliases | self._spellings
        for count in range(len(words), 0, -1):
            stem, rest = "".join(words[:count]), words[count:]
            meant = meanings.get(stem) or meanings.get(_FUNCTION.sub("", stem))
            scaled = all(units.is_unit(word) or re.fullmatch(r"in|x|x?\d.*", word) for word in rest)
            # As in beta_new, which is taken for another quantity only if there is a beta too.
            if meant and (
                scaled
                or units.is_unit("".join(rest))
                or (stem in self._spellings and meant not in present)
            ):
                return meant
        plain = "".join(words)
        for word, meant in meanings.items():
            if (
                len(word) > 2
                and plain.startswith(word)
                and len(unit := plain[len(word) :]) > 1
                and units.is_unit(unit)
            ):
                return meant
        close = difflib.get_close_matches(
            plain, self._spellings, 1, 0.8 if len(plain) > 4 else 0.75
        )
        return self._spellings[close[0]] if close else None
