"""Records of an earlier format, as today's. A file is only ever migrated into a copy of it."""

from __future__ import annotations

import numpy as np

from tidalmpi.common import columns
from tidalmpi.sections.plane import describe_orbits


def upgraded(records: np.ndarray, kind: np.dtype) -> np.ndarray:
    """Format 2 only adds fields. Their blanks are right for shells, apart from a contour's."""
    if records.dtype == kind:
        return records
    new = columns.blank(kind, len(records))
    for name in records.dtype.names or ():
        nested = kind[name].names
        new[name] = upgraded(records[name], kind[name]) if nested else records[name]
    if kind == columns.CONTOUR:
        describe_orbits(new)
    return new
