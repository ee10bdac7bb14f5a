"""The cost of encounters on one core, as JSON. It runs in a process of its own for each build."""

import itertools
import json
import statistics
import sys
import time
import tracemalloc

import numpy as np

import tidalmpi
from tests.references import MODEL5

_MATRIX = np.random.default_rng(0).random((1000, 1000))
INCLINED = {**MODEL5, "inclination": 50}


def dgemm_rate():
    started = time.thread_time()
    _MATRIX @ _MATRIX
    return 2 * len(_MATRIX) ** 3 / (time.thread_time() - started)


def cost(repeats, **case):
    """The outcome, and its flops. A shared core's speed drifts, so each run has its own dgemm."""
    runs = [(tidalmpi.simulate(**case), dgemm_rate()) for _ in range(repeats)]
    return runs[0][0], statistics.median(outcome.cpu_seconds * rate for outcome, rate in runs)


def step_costs():
    costs = {}
    for name, case in (("planar", MODEL5), ("inclined", INCLINED)):
        outcome, flops = cost(11, **case, shells=128, end_time=15)
        costs[name] = flops / (128 * outcome.steps)
    return costs


def peak_memory(shells):
    tracemalloc.start()
    tidalmpi.simulate(**MODEL5, shells=shells, end_time=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def everything():
    converged = tidalmpi.simulate(**MODEL5, end_time=15, shells=512).mass_loss
    model5, flops = cost(11, **MODEL5, end_time=15)
    angles = itertools.cycle([(20, 0), (60, 45), (100, 90), (150, 135), (80, 200)])
    mixed = [
        cost(1, black_hole_mass=1e6, spin=0.9, polytrope=n, beta=beta, inclination=i, phase=phase)
        for (n, beta), (i, phase) in zip(
            itertools.product((1.5, 3), np.linspace(0.5, 2, 31)), angles, strict=False
        )
    ]
    few, many = (cost(3, **MODEL5, end_time=15, shells=n)[1] for n in (64, 640))
    return {
        "model5": flops,
        "model5_miss": abs(model5.mass_loss - converged),
        "mixed": statistics.mean(flops for _, flops in mixed),
        "mixed_seconds": [outcome.cpu_seconds for outcome, _ in mixed],
        "shells_time": many / few,
        "shells_memory": peak_memory(640) / peak_memory(64),
        "dgemm": statistics.median(dgemm_rate() for _ in range(9)),
    }


if __name__ == "__main__":
    print(json.dumps(step_costs() | (everything() if "--all" in sys.argv else {})))
