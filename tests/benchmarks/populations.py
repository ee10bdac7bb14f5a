"""A list of a million rows, and a lookup."""

import statistics
import subprocess
import sys
import time

import numpy as np
import pandas

import tidalmpi
from tests.benchmarks.kernel import dgemm_rate
from tests.support import markdown_table, run, write

ROWS = 10**6
GRID = """\
black_hole: {mass: {from: 1e5, to: 1e7, count: 5, spacing: log}, spin: [0, 0.5, 0.9]}
orbit: {beta: {from: 0.5, to: 1, count: 20}, inclination: [0, 90, 180]}
numerics: {shells: 8, end_time: 5}
"""
SECTIONS = """\
black_hole: {mass: [1e6, 1e7], spin: [0, 0.9]}
cross_section: {rays: 8}
numerics: {shells: 12, end_time: 10}
"""
TIMED = """\
import pathlib, time, pandas, tests.benchmarks.jobs as jobs, tidalmpi.survey.reading as ours
started = time.perf_counter()
{}
print(time.perf_counter() - started, jobs.peak_megabytes())
"""


def in_a_new_process(code):
    """Its seconds and megabytes."""
    runs = (subprocess.check_output([sys.executable, "-c", TIMED.format(code)]) for _ in range(7))
    return np.median([[float(word) for word in output.split()] for output in runs], axis=0)


def nuclei():
    run(write(SECTIONS, "sections.yaml"))
    results = tidalmpi.load("sections.h5")

    def flops(count):
        started = time.thread_time()
        results.rates(black_hole_mass=np.geomspace(1e6, 1e7, count + 2)[1:-1], dispersion=70)
        return (time.thread_time() - started) * dgemm_rate()

    one, ten, hundred = (statistics.median(flops(n) for _ in range(5)) for n in (1, 10, 100))
    yield "the rates of one nucleus, for two spins and three levels", f"{one:.2g}"
    yield "a hundred nuclei against ten", f"{hundred / ten:.1f}×"


def tables():
    random = np.random.default_rng(0)
    ranges = {"black_hole_mass": (1e5, 1e7), "spin": (0, 0.9), "beta": (0.5, 1)}
    ranges |= {"inclination": (0, 180), "star_mass": (0.1, 2), "star_radius": (0.1, 2)}
    drawn = {name: random.uniform(*ends, ROWS) for name, ends in ranges.items()}
    pandas.DataFrame(drawn).to_csv("million.csv", index=False)
    write("encounters: million.csv", "million.yaml")
    theirs, _ = in_a_new_process("pandas.read_csv('million.csv')")
    ours, megabytes = in_a_new_process("ours.read_survey(pathlib.Path('million.yaml'))")

    run(write(GRID, "lookup.yaml"))
    loss = tidalmpi.load("lookup.h5").interpolator("mass_loss")

    def rate():
        started = time.perf_counter()
        loss(**dict(list(drawn.items())[:4]))
        return ROWS / (time.perf_counter() - started)

    rows = [
        ("reading and checking a million rows, over pandas' reading", f"{ours / theirs:.1f}×"),
        ("its memory", f"{megabytes:.0f} MB"),
        ("lookups a second, on four keys", f"{statistics.median(rate() for _ in range(5)):.2g}"),
        *nuclei(),
    ]
    yield markdown_table(["what", "measured"], rows)
