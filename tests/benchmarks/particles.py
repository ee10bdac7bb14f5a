"""The particle engine's costs, with the relaxed star in hand unless they say otherwise."""

import os
import statistics
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.jobs import metered
from tests.benchmarks.kernel import dgemm_rate
from tests.benchmarks.scaling import dearest_first
from tests.particles import pairs
from tests.particles.studies import at_rest
from tests.references import MODEL5
from tests.studies import NEWTON, PARTICLES, passage_of
from tests.support import markdown_table, run, write
from tidalmpi import load
from tidalmpi.encounter.passage import load_kernels
from tidalmpi.kernels.cache import SINGLE_LANES
from tidalmpi.stars.analytic import polytrope
from tidalmpi.survey.grid import expected_seconds
from tidalmpi.survey.reading import read_survey

SURVEY = """\
black_hole: {mass: 1e6, spin: 0.9}
orbit: {beta: {from: 0.7, to: 2, count: COUNT}, inclination: 60}
numerics: {engine: particles}
output: {fallback: true}
"""
MIXED = "star: {polytrope: [1.5, 3]}\n" + SURVEY.replace("0.7", "0.5")


def seconds(**case):
    """Those of the relaxation, if the star is not in hand, and of the encounter."""
    passage = passage_of(**PARTICLES, **case)
    load_kernels(passage.settings.engine)
    while not passage.run.clock["first_mass"]:
        passage.advance()
    relaxing = passage.summary["cpu_seconds"]
    return relaxing, passage.complete().summary["cpu_seconds"] - relaxing


def steady_dgemm():
    return statistics.median(dgemm_rate() for _ in range(5))


def flops(repeats=1, **case):
    return statistics.median(seconds(**case)[1] * steady_dgemm() for _ in range(repeats))


def pair_flops():
    """Of one particle with one neighbour."""
    particles = at_rest(polytrope(1.5), 8192)
    particles.cycle()
    neighbours = np.tile(particles._space.neighbours[: particles._space.plans["last"][0]], 10_000)

    def once():
        started = time.thread_time()
        pairs.forces_on(particles.tree.tiles, 0, neighbours)
        return (time.thread_time() - started) * dgemm_rate() / len(neighbours) / SINGLE_LANES

    return statistics.median(once() for _ in range(9))


def on_64_ranks():
    """The efficiency of 1,000 mixed encounters, each as dear as the nearest that was timed."""
    survey = read_survey(Path(write(MIXED.replace("COUNT", "500"))))
    rows, betas = survey.rows_at(np.arange(1000)), np.linspace(0.5, 2, 16)
    case = {"black_hole_mass": 1e6, "spin": 0.9, "inclination": 60}
    timed = np.array([[seconds(**case, polytrope=n, beta=b) for b in betas] for n in (1.5, 3)])
    stars, nearest = rows["index"] // 500, np.abs(rows["beta"][:, None] - betas).argmin(axis=1)
    costs, order = timed[stars, nearest, 1], np.argsort(-expected_seconds(survey, rows))
    return dearest_first(64, costs[order], stars[order], timed[:, 0, 0]), costs.mean()


def tables():
    efficiency, mean = on_64_ranks()
    model5, finer = (
        flops(n, **MODEL5, end_time=15, particles=p) for n, p in ((7, 8192), (3, 32768))
    )

    empty = os.environ | {"TIDALMPI_CACHE": str(Path("empty").absolute())}
    captured = SURVEY.replace("1e6", "1e10")
    compiling = metered(captured, 2, 2, empty)[0]["whole"]
    flags = "--checkpoint-every", 1
    jobs = [[metered(SURVEY, 24, ranks, None, *flags) for ranks in (2, 3)] for _ in range(3)]
    two = jobs[-1][1]
    forecast = float(run("bench.yaml", "--dry-run").stdout.split()[3]) * 3600
    writes = ("write_encounters", "write_checkpoint", "close", "save")
    writing = sum(rank[name]["seconds"] for rank in two for name in writes if name in rank)

    def working(meters):
        return meters[0]["receive"]["last"][0] - min(m["advance"]["first"][0] for m in meters[1:])

    speedup = statistics.median(working(one) / working(two) for one, two in jobs)
    cost = load("bench.h5").encounters["cpu_seconds"].sum()
    rows = [
        ("model 5 to τ = 15", f"{model5:.2g} ({model5 / steady_dgemm():.2f} s)"),
        ("settled: n = 1.5, β = 8", f"{flops(3, **NEWTON, beta=8):.2g}"),
        ("the mean encounter of the mixed survey", f"{mean:.1f} s"),
        ("four times the particles, on model 5", f"{finer / model5:.1f}×"),
        ("two workers against one, with relaxation", f"{speedup:.2f}×"),
        ("storing, with a checkpoint every second", f"{writing / working(two):.2%}"),
        ("`--dry-run`'s forecast over the cost", f"{forecast / cost:.2f}"),
        ("a job with the first compile", f"{compiling:.0f} s"),
        ("a worker's memory", f"{two[1]['megabytes']:.0f} MB"),
        ("1,000 mixed encounters on 64 ranks (a forecast)", f"{efficiency:.1%}"),
    ]
    yield markdown_table(["what", "measured"], rows)

    counts, cost = pairs.operations(), pair_flops()
    rows = [
        ("flops", f"{cost:.0f}"),
        ("multiplies and fused multiply-adds", counts["products"]),
        ("sums, minima and maxima", counts["sums"]),
        ("divisions and roots", counts["slow"]),
        ("share of the core's limit", f"{counts['products'] / cost:.0%}"),
    ]
    yield markdown_table(["the force between two particles", "measured"], rows)
