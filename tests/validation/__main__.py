"""Writes docs/validation.md and the manual's pictures: python -m tests.validation."""

from tests.support import PROJECT
from tests.validation import flares, numerics, paper, particles, simulations
from tidalmpi.encounter.passage import load_kernels
from tidalmpi.engine import engine_named

OPENING = """\
# Validation

`python -m tests.validation` computes every figure below the first table, and writes this page. Runs
use the default settings unless they say otherwise. Nothing is fitted to them.

## Which engine for which star?

| you want | use | because |
| --- | --- | --- |
| the mass lost by a convective star or a light white dwarf (n = 1.5) | shells | they are within 0.03 up to β = 0.8, and up to 0.08 low just short of destruction |
| that of a concentrated star (n = 3, the Sun), up to about a quarter | shells | they are within 0.03 for n = 3, and 0.05 for the Sun |
| more than that, or the orbit that destroys such a star | particles | shells keep the core too well: they lose up to a third of the star too little, and say `concentrated` |
| a fallback curve | particles | shells spread the debris too evenly, and would put its peak 1.4 to 3.7 times too early |
| the debris's spread in energy | particles | shells are within 8% for a destroyed star, but too high for a partial loss |
| a loss under 0.03 | either, as a rough guide | shells are good to about 0.02 of the star. Particles need a count at which 256 are lost |
| a million orbits | shells, and particles for the [cautioned rows](tutorial.md#run-the-doubtful-rows-again) | shells are [far cheaper](performance.md) |
| a pancake's compression, a remnant's kick, or a radiative star's g-modes | neither | both are too coarse for the first and last, and symmetric about the star's centre |
"""

for engine in ("shells", "particles"):
    load_kernels(engine_named(engine))
sections = (
    *(simulations.mass_loss, flares.section, simulations.relativity),
    *(particles.convergence, particles.checks),
    *(paper.section, numerics.convergence, numerics.conservation, numerics.other_implementation),
    numerics.lookup,
)
(PROJECT / "docs/validation.md").write_text(
    "\n".join([OPENING, *(section() for section in sections)])
)
