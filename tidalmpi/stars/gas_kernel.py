"""The gases of `gas`, for kernels: `respond(law, adiabat, density, scale)` gives a `Response`."""

from __future__ import annotations

import functools

from tidalmpi.kernels.elementary import LIKE_NUMPY
from tidalmpi.kernels.vector import choice
from tidalmpi.stars.gas import LAWS, Response

respond = choice([functools.partial(law.respond, LIKE_NUMPY) for law in LAWS], Response)
