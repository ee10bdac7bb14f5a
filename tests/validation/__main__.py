"""Writes docs/validation.md and the manual's pictures: python -m tests.validation."""

from tests.support import PROJECT
from tests.validation import (
    extremes,
    flares,
    gases,
    numerics,
    paper,
    particles,
    rates,
    simulations,
    survivors,
)
from tidalmpi.encounter.passage import load_kernels
from tidalmpi.engine import engine_named

OPENING = """\
# Validation

`python -m tests.validation` computes every figure below the first table, and writes this page. Runs
use the default settings unless they say otherwise. Nothing is fitted to them, unless its section says so.

## Which engine for which star?

| you want | use | because |
| --- | --- | --- |
| a loss over 0.1 of a convective star or a white dwarf | shells | they are within 0.03 up to β = 0.8, and up to 0.08 low just short of destruction |
| one from 0.1 to 0.25 of a concentrated star (n = 3, the Sun) | shells | they are within 0.03 for n = 3, and 0.05 for the Sun |
| more than that, or the orbit that destroys such a star | particles | shells keep the core too well: they lose up to a third of the star too little, and say `concentrated` |
| a loss under 0.1 | particles, with `masses: graded` | shells are [up to three times too high](#light-stripping). Equal masses give no curve under a loss of 0.01 |
| a fallback curve | particles | shells spread the debris too evenly, and would put its peak 1.4 to 3.7 times too early |
| the debris's spread in energy, for a destroyed star | either, to β = 16; shells beyond | particles are then [off by up to a half](#deep-plunges). For a partial loss, shells are too high |
| a star over about 5 M☉ | either, with `gas: radiative` | ideal gas loses too little, and says `soft_gas`. White dwarfs have their real gas by default |
| rotation, a remnant, or repeated passages | particles | shells have none of these |
| a million orbits | shells, and particles for the [cautioned rows](tutorial.md#run-the-doubtful-rows-again) | shells are [far cheaper](performance.md) |
| a pancake's compression, a remnant's kick, or a radiative star's g-modes | neither | both are too coarse for the first and last, and symmetric about the star's centre |
"""

for engine in ("shells", "particles"):
    load_kernels(engine_named(engine))
sections = (
    *(simulations.mass_loss, flares.section, simulations.relativity),
    *(extremes.deep, extremes.grazing, gases.section, survivors.section, rates.section),
    *(particles.convergence, particles.checks),
    *(paper.section, numerics.convergence, numerics.conservation, numerics.other_implementation),
    numerics.lookup,
)
(PROJECT / "docs/validation.md").write_text(
    "\n".join([OPENING, *(section() for section in sections)])
)
