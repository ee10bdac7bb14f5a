"""The shell engine's costs, and the master's."""

import json
import os
import statistics
import subprocess
import sys

from tests.benchmarks.jobs import MIXED, TRIVIAL, metered
from tests.benchmarks.scaling import Master, efficiency
from tests.support import markdown_table


def kernel(*flags, **variables):
    words = [sys.executable, "-m", "tests.benchmarks.kernel", *flags]
    return json.loads(subprocess.check_output(words, env=os.environ | variables))


def working(meters, clock=0):
    """Seconds from the master's first report to its last: on the wall, or (1) of its own CPU."""
    return meters[0]["receive"]["last"][clock] - meters[0]["receive"]["first"][clock]


def first_result(meters):
    return meters[0]["receive"]["first"][0] - meters[0]["launched"]


def heartbeat_seconds():
    """Of the master's CPU, to hear one and answer it."""
    listening = metered(MIXED, 20, 3, None, "--worker-timeout", 1)[0]
    return listening["listening"] / listening["beats"]


def tables():
    empty = os.environ | {"TIDALMPI_CACHE": os.path.abspath("no shells yet")}
    compiling = first_result(metered(TRIVIAL, 2, 2, empty))
    launch = statistics.median(first_result(metered(TRIVIAL, 2, 2)) for _ in range(5))

    own, one_lane = kernel("--all"), kernel(TIDALMPI_LANES="1")

    pairs = [(metered(MIXED, 40, 2), metered(MIXED, 40, 3)) for _ in range(3)]
    speedup = statistics.median(working(one) / working(two) for one, two in pairs)
    mixed = pairs[-1][1]
    writes = ("write_encounters", "write_checkpoint", "close")
    writing = sum(rank[name]["seconds"] for rank in mixed for name in writes) / working(mixed)
    few, many = (metered(TRIVIAL, count, 3) for count in (10**5, 10**6))
    singly = metered(TRIVIAL, 20_000, 3, os.environ | {"ONE_TASK_A_MESSAGE": "1"})
    per_row, per_message = working(many, 1) / 10**6, working(singly, 1) / 20_000

    mean_ms = 1e3 * statistics.mean(own["mixed_seconds"])
    model5 = f"{own['model5']:.2g} ({1e3 * own['model5'] / own['dgemm']:.0f} ms)"
    rows = [
        ("one shell for one step, equatorial or with no spin", f"{own['planar']:,.0f}"),
        ("the same on an inclined orbit", f"{own['inclined']:,.0f}"),
        (
            "the same two, with one lane in place of the vector",
            f"{one_lane['planar']:,.0f} and {one_lane['inclined']:,.0f}",
        ),
        (f"model 5 to τ = 15, {own['model5_miss']:.4f} from converged", model5),
        (
            "the mean encounter of the mixed survey",
            f"{own['mixed']:.2g} ({mean_ms:.0f} ms)",
        ),
        ("two workers against one", f"{speedup:.2f}×"),
        ("trivial encounters a second, stored", f"{10**6 / working(many):,.0f}"),
        ("the same, over the master's own CPU time", f"{1 / per_row:,.0f}"),
        ("writing and checkpointing", f"{writing:.2%}"),
        ("from launch to the first result", f"{launch:.1f} s"),
        ("the same with the first compile", f"{compiling:.0f} s"),
        ("ten times the shells: time", f"{own['shells_time']:.0f}×"),
        ("ten times the shells: an encounter's memory", f"{own['shells_memory']:.1f}×"),
        ("ten times the encounters: time", f"{many[0]['whole'] / few[0]['whole']:.1f}×"),
        ("a worker's memory", f"{mixed[1]['megabytes']:.0f} MB"),
        (
            "the master's memory, for a million encounters",
            f"{many[0]['megabytes']:.0f} MB",
        ),
    ]
    yield markdown_table(["what", "measured"], rows)

    beating = heartbeat_seconds()
    yield (
        f"A forecast, from {1e6 * per_message:.0f} µs of the master's time a message, "
        f"{1e6 * per_row:.1f} µs a row, {1e6 * beating:.0f} µs a heartbeat, and an assumed 2 ms "
        "for each reply to arrive:"
    )
    costs, mean = own["mixed_seconds"], statistics.mean(own["mixed_seconds"])
    rows = [
        (
            f"{ranks:,}",
            *(
                f"{efficiency(ranks, costs, Master(per_message, per_row, beating), count):.0%}"
                for count in (10**6, *(round(ranks * seconds / mean) for seconds in (600, 1200)))
            ),
        )
        for ranks in (64, 1024, 10_000)
    ]
    yield markdown_table(["ranks", "1e6 encounters", "ten minutes' work", "twenty minutes'"], rows)
