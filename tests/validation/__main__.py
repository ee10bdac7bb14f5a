"""Writes docs/validation.md and the manual's pictures: python -m tests.validation."""

from tests.support import PROJECT
from tests.validation import numerics, paper, simulations

OPENING = """\
# Validation

`python -m tests.validation` computes every table here, and writes this page. Runs use the default
settings unless they say otherwise.
"""
VERDICT = """\
## Where the model can be trusted

| question | answer |
| --- | --- |
| Mass lost by an n = 1.5 star | Within 0.03 up to β = 0.8. It is up to 0.08 low just short of destruction. |
| Mass lost by a concentrated star (n = 3, the Sun) | Within 0.03 for n = 3, and 0.05 for the Sun, until about a quarter is lost. Beyond that the core survives too well, and the loss is up to 0.4 low. |
| Small losses | Good to about 0.02 of the star, and so not as a fraction of a loss that is smaller than that. |
| The orbit that destroys a star | Its pericentre is up to 30% too small, so cross-sections for full disruption are too. |
| Energy spread of a destroyed star | Within 8%. |
| Energy spread of a partial loss | Too high, and worst in grazing encounters. |
| Fallback rate | Not offered. Spreading each shell evenly in energy puts its peak 1.4 to 3.7 times too early. |
| Weak tides on a radiative star | No: the model has no g-modes. |
| Dependence on spin and inclination | The tide is exact, but no 3D run with spin is compared here. |
"""

sections = (
    *(paper.section, numerics.convergence, numerics.conservation, numerics.other_implementation),
    *(simulations.polytropes, simulations.real_stars, simulations.heavy_holes),
)
page = "\n".join([OPENING, *(section() for section in sections), VERDICT])
(PROJECT / "docs/validation.md").write_text(page)
