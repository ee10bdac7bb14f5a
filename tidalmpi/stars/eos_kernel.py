"""The equations of state, for kernels: `evaluate(id, adiabat, density, scale)`."""

from __future__ import annotations

import functools

from tidalmpi.kernels.elementary import LIKE_NUMPY
from tidalmpi.kernels.vector import choice
from tidalmpi.stars.eos import EQUATIONS, Thermodynamics

evaluate = choice(
    [functools.partial(equation.evaluate, LIKE_NUMPY) for equation in EQUATIONS], Thermodynamics
)
