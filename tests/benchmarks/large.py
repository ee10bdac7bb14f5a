"""Stars up to the limit on particles, each stopped in flight and resumed."""

import os
import signal
import subprocess
import time

import tidalmpi
from tests.benchmarks.jobs import meter_of, metered_command
from tests.particles.studies import at_rest
from tests.support import checkpoints, markdown_table, wait_until, write
from tidalmpi.kernels.threads import using
from tidalmpi.particles import relaxation
from tidalmpi.stars.analytic import polytrope

SURVEY = """\
black_hole: {mass: 1e7, spin: 0.9}
orbit: {beta: 0.8}
numerics: {engine: particles, particles: COUNT, end_time: 3}
"""


def is_in_flight(path):
    return any(saved["state"]["clock"]["first_mass"] for saved in checkpoints(path).values())


def megabytes(words, path, stop):
    """The peak of one job."""
    job = subprocess.Popen(words, stderr=subprocess.DEVNULL)
    if stop:
        wait_until(lambda: is_in_flight(path), patience=3600, nap=1)
        job.send_signal(signal.SIGUSR1)
    assert job.wait() == (75 if stop else 0)
    return meter_of(0)["megabytes"]


def relaxing(count):
    """Its seconds on the wall, with two threads."""
    relaxation._still.cache_clear()
    started = time.perf_counter()
    with using(2):
        at_rest(polytrope(1.5), count)
    return time.perf_counter() - started


def tables():
    tidalmpi.simulate(black_hole_mass=1e6, beta=1, engine="particles", particles=256, end_time=0)
    rows = []
    for count in (2**16, 2**18, 2**20):
        survey, path = write(SURVEY.replace("COUNT", str(count)), f"{count}.yaml"), f"{count}.h5"
        words = metered_command(survey, "--threads", 2, "--checkpoint-every", count / 2**16)
        started = time.perf_counter()
        peak = max(megabytes(words, path, stop) for stop in (True, False))
        seconds, row = time.perf_counter() - started, tidalmpi.load(path).encounters[0]
        times = f"{seconds:.0f} s", f"{relaxing(count):.0f} s"
        sizes = f"{peak:.0f} MB", f"{os.path.getsize(path) / 2**20:.0f} MB"
        rows.append((f"{count:,}", *times, *sizes, row["steps"], f"{row['energy_error']:.0e}"))
    yield markdown_table(
        ["particles", "time", "of which relaxation", "memory", "file", "steps", "`energy_error`"],
        rows,
    )
