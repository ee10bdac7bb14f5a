"""What a real gas, a later passage and a second thread cost."""

import statistics
import time

import numpy as np

from tests.benchmarks.particles import seconds
from tests.particles.studies import IDEAL_GAS, at_rest
from tests.references import MODEL5
from tests.studies import NEWTON, PARTICLES, Star, passage_of, real_gas
from tests.support import markdown_table
from tidalmpi import simulate
from tidalmpi.stars.analytic import white_dwarf
from tidalmpi.stars.eos import EosName, EquationOfState


def step_costs(gases):
    """Of the same star with each gas, for a step of every shell or every particle."""
    dwarf = white_dwarf(0.6)
    shells = [Star(dwarf, 96, gas=gas) for gas in gases]
    particles = [at_rest(dwarf, 8192, eos=gas) for gas in gases]

    def timed(step):
        started = time.thread_time()
        step()
        return time.thread_time() - started

    for steps in (
        [lambda star=star: star.run(1e9, steps=500) for star in shells],
        [gas.find_forces for gas in particles],
    ):
        times = np.array([[timed(step) for step in steps] for _ in range(101)])
        yield " and ".join(f"{ratio:.2f}×" for ratio in np.median(times / times[:, :1], axis=0)[1:])


def later_passages(**case):
    """The dearest over the first, each with its rest."""
    seconds(**case, masses="graded", end_time=0)  # so that the star is in hand
    passage, spent = passage_of(**PARTICLES, **case, passages=5), [0.0]
    while not passage.finished:
        passage.advance()
        if np.isfinite(passage.series["passages"]["remnant_radius"]).sum() == len(spent):
            spent.append(passage.summary["cpu_seconds"])
    return max(np.diff(spent)[1:]) / spent[1]


def two_threads():
    def wall(threads):
        started = time.perf_counter()
        simulate(**MODEL5, **PARTICLES, particles=65536, end_time=15, threads=threads)
        return time.perf_counter() - started

    wall(2)
    return statistics.median(wall(1) / wall(2) for _ in range(3))


def tables():
    gases = (
        IDEAL_GAS,
        real_gas(white_dwarf(0.6), "degenerate"),
        EquationOfState(int(EosName.RADIATIVE), 0.3),
    )
    shells, particles = step_costs(gases)
    sequences = [later_passages(**NEWTON, polytrope=n, beta=b) for n, b in ((1.5, 0.55), (3, 0.9))]
    rows = [
        ("a step of shells with degenerate and radiative gas, over ideal", shells),
        ("the same of particles", particles),
        (
            "the dearest of passages 2 to 5 over the first, for n = 1.5 and 3",
            "{:.2f}× and {:.2f}×".format(*sequences),
        ),
        (
            "model 5 to τ = 15 with 65,536 particles: two threads against one",
            f"{two_threads():.2f}×",
        ),
    ]
    yield markdown_table(["what", "measured"], rows)
