"""The cost of encounters on one core, as JSON. It runs in a process of its own for each build."""

import itertools
import json
import re
import statistics
import sys
import time
import tracemalloc

import numba
import numpy as np

import tidalmpi
from tests.references import MODEL5
from tidalmpi.kernels.algebra import planar, symmetric
from tidalmpi.kernels.cache import LANES
from tidalmpi.shells import state, step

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


def counted_operations():
    """Vector instructions for one shell's step, read from the compiler's output."""

    kind = state.CLOCK  # a new one has ideal gas, so the other gases' code is left out

    def inclined(shells, count, rule, c):
        clocks = np.zeros(1, kind)
        clocks[0].shells, clocks[0].gas_scale = count, c[1]
        return step.take_step(shells, clocks[0], rule, symmetric(*c), c[0]), clocks

    def in_a_plane(shells, count, rule, c):
        clocks = np.zeros(1, kind)
        clocks[0].shells, clocks[0].gas_scale = count, c[1]
        return step.take_step(shells, clocks[0], rule, planar(symmetric(*c)), c[0]), clocks

    table = numba.float64[:, ::1]
    signature = table, numba.int64, table, numba.types.UniTuple(numba.float64, 6)
    counts = {}
    for name, function in (("planar", in_a_plane), ("inclined", inclined)):
        code = numba.njit(signature, error_model="numpy")(function).inspect_asm(signature)
        kinds = {"products": r"fn?m(?:add|sub)\d+|mul", "sums": "add|sub", "slow": "div|sqrt"}
        counts[name] = {
            kind: sum(
                {"y": 4, "z": 8}[w] for w in re.findall(rf"\bv(?:{names})pd\s.*%([yz])mm", code)
            )
            / LANES
            for kind, names in kinds.items()
        }
    return counts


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
        "operations": counted_operations(),
        "dgemm": statistics.median(dgemm_rate() for _ in range(9)),
    }


if __name__ == "__main__":
    print(json.dumps(step_costs() | (everything() if "--all" in sys.argv else {})))
