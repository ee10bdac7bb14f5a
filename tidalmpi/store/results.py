"""A results file as numpy arrays, with words in place of codes."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tidalmpi.common.columns import FLAT_SERIES, column_in, record
from tidalmpi.common.errors import InputError
from tidalmpi.store.lookup import Interpolator
from tidalmpi.store.reading import StoredFile, open_stored
from tidalmpi.store.rows import runs, series_checksums
from tidalmpi.survey.survey import Survey, in_words, readable

if TYPE_CHECKING:
    from tidalmpi.rates.contours import Contours
    from tidalmpi.rates.listing import Galaxy

_CHUNK_BYTES = 8 * 2**20  # of series, read at a time
_LINES = {  # that make a survey keep each series
    "fallback": "output: {fallback: true}",
    "passages": "passages: {count: 2} or more, or output: {remnant: true}",
    "passage_fallback": "output: {fallback: true}, with passages: {count: 2} or more",
    "remnant": "output: {remnant: true}",
}


def check_table(name: str, tables: Sequence[str], survey: Survey, path: Path) -> None:
    tables = [*tables, *(series for series in survey.settings.series if series in FLAT_SERIES)]
    if name not in tables:
        advice = ""
        if name in _LINES:
            advice = (
                f"; a survey keeps it if it has numerics: {{engine: particles}} and {_LINES[name]}"
            )
        raise InputError(f"{path} has no table {name}: it holds {', '.join(tables)}{advice}")


def flattened(indices: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """A row for each point of each encounter's series, less those that have no value."""
    names = lines.dtype.names or ()
    table = np.empty(lines.shape, [*record(["index"]).descr, *lines.dtype.descr])
    table["index"] = indices[:, None]
    for name in names:
        table[name] = lines[name]
    return table[np.isfinite(lines[names[1]])]


class Results:
    """The finished rows of a results file, in survey order, as they were when it was loaded.

    `encounters`, `cross_sections` and `contours` are structured arrays. So are `history`,
    `snapshots`, `debris`, `fallback`, `passages`, `passage_fallback` and `remnant`, which have one
    line for each row of `encounters`, and are read when they are first used. What the survey did
    not ask for is None.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        with open_stored(Path(path).expanduser()) as stored:
            self._survey, self.code_version = stored.survey, stored.code_version
            raw = {name: _whole_table(stored, name) for name in stored.tables}
        self._checksums = raw["encounters"]["series_checksum"].copy()
        self._tables = {name: readable(rows, self._survey) for name, rows in raw.items()}
        self.encounters = self._tables["encounters"]
        self.cross_sections = self._tables.get("cross_sections")
        self.contours = self._tables.get("contours")
        self.survey = self._survey.text
        self.settings = dict(self._survey.values)

    @property
    def history(self) -> np.ndarray | None:
        return self._all_series.get("history")

    @property
    def snapshots(self) -> np.ndarray | None:
        return self._all_series.get("snapshots")

    @property
    def debris(self) -> np.ndarray | None:
        return self._all_series.get("debris")

    @property
    def fallback(self) -> np.ndarray | None:
        return self._all_series.get("fallback")

    @property
    def passages(self) -> np.ndarray | None:
        return self._all_series.get("passages")

    @property
    def passage_fallback(self) -> np.ndarray | None:
        return self._all_series.get("passage_fallback")

    @property
    def remnant(self) -> np.ndarray | None:
        return self._all_series.get("remnant")

    def series(self, rows: Any) -> dict[str, np.ndarray]:
        """The history, snapshots and so on of only `encounters[rows]`, for a large file."""
        rows = np.atleast_1d(np.arange(len(self.encounters))[rows])
        places, series = self.encounters["index"][rows], {}
        with open_stored(self.path) as stored:
            for name, (_, length) in self._survey.settings.series.items():
                dataset = stored.dataset(name)
                series[name] = np.empty((len(rows), length), dataset.kind)
                for first, run in runs(places):
                    series[name][run] = dataset.read(first, run.stop - run.start)
            if series_checksums(series, len(rows)) != self._checksums[rows].tolist():
                raise InputError(
                    f"{self.path} has changed or is damaged: run its survey again, and reload it"
                )
            series = stored.upgraded_series(series)
        return {name: in_words(lines, self._survey) for name, lines in series.items()}

    def interpolator(self, column: str) -> Interpolator:
        """A grid survey's `column` as a function, with a keyword for each key that varies."""
        return Interpolator(self._survey, self.encounters, column)

    def rates(
        self,
        nuclei: str | os.PathLike[str] | None = None,
        *,
        mass_function: str = "kroupa",
        **columns: Any,
    ) -> np.ndarray:
        """Events a year, from an isotropic cross-section survey, as a structured array.

        Give a file of `nuclei`, or their columns as keywords. With neither, each hole of the survey
        gets an isothermal nucleus on the M–σ relation.
        """
        from tidalmpi.rates.census import rates_of

        return rates_of(self._contours, self._galaxies(nuclei, columns), mass_function)

    def to_pandas(self, table: str = "encounters") -> Any:
        """A table, or any series but `snapshots`, as a `pandas.DataFrame`."""
        import pandas

        return pandas.DataFrame(self._table(table))

    def to_astropy(self, table: str = "encounters") -> Any:
        """The same as an `astropy.table.Table`, with units and descriptions."""
        from astropy.table import Table

        result = Table(self._table(table))
        for name in result.colnames:
            result[name].unit = column_in(table, name).standard_unit or None
            result[name].description = column_in(table, name).description
        return result

    @functools.cached_property
    def _contours(self) -> Contours:
        from tidalmpi.rates.contours import Contours

        try:
            return Contours(self._survey, self._tables)
        except InputError as error:
            raise InputError(f"{self.path.name}: {error}") from None

    def _galaxies(self, nuclei: Any, columns: dict[str, Any]) -> list[Galaxy]:
        from tidalmpi.rates import listing

        if nuclei is not None and columns:
            raise InputError("give a file of nuclei or their columns, and not both")
        if nuclei is not None:
            return listing.from_file(Path(nuclei).expanduser())
        return listing.from_keywords(columns) if columns else listing.typical(self._contours.holes)

    def _each_with_series(self, rows: np.ndarray) -> Iterator[tuple[np.void, dict[str, Any]]]:
        count = 1 + _CHUNK_BYTES // self._survey.settings.series_bytes
        for start in range(0, len(rows), count):
            series = self.series(chosen := rows[start : start + count])
            for k, row in enumerate(self.encounters[chosen]):
                yield row, {name: lines[k] for name, lines in series.items()}

    def _table(self, name: str) -> np.ndarray:
        check_table(name, list(self._tables), self._survey, self.path)
        if name in self._tables:
            return self._tables[name]
        return flattened(self.encounters["index"], self._all_series[name])

    def __repr__(self) -> str:
        sizes = [f"{len(rows)} {name}" for name, rows in self._tables.items()]
        return (
            f"<Results of {self.path.name}: {', '.join([*sizes, *self._survey.settings.series])}>"
        )

    @functools.cached_property
    def _all_series(self) -> dict[str, np.ndarray]:
        return self.series(slice(None))


def load(path: str | os.PathLike[str]) -> Results:
    """Read a results file. A job may be writing it."""
    return Results(path)


def _whole_table(stored: StoredFile, name: str) -> np.ndarray:
    data = bytearray()
    for block in stored.blocks(name):
        data += block.rows.tobytes()
    return np.frombuffer(data, stored.kind(name))
