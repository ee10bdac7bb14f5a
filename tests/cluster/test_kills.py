"""kill -9 at random moments. `--kills 100` makes it a long test."""

import os
import random
import time
from pathlib import Path

import pytest

from tests.support import (
    bits,
    costs,
    descendants,
    kill,
    pids_by_rank,
    run,
    started,
    wait_until,
    write,
)

pytestmark = [pytest.mark.mpi, pytest.mark.usefixtures("_compiled")]

GRID = """\
black_hole: {mass: 1e7, spin: SPINS}
orbit: {beta: [0.6, 0.7, 0.8, 0.9, 1.2, 9], inclination: 60}
output: {history: 0.5, snapshots: [0, 3], debris: 10}
"""
SEARCH = """\
black_hole: {mass: 1e8, spin: SPINS}
cross_section: {mass_loss: 0.5, arrival: 90, rays: 4}
numerics: {shells: 48, end_time: 30}
output: {history: 5}
"""
SAMPLE = """\
sample: {count: COUNT}
black_hole: {mass: 1e7, spin: {from: 0, to: 0.9}}
orbit: {beta: {from: 0.6, to: 1.2}, inclination: isotropic}
"""
LIST = "encounters: listCOUNT.csv\nblack_hole: {mass: 1e7}\n"
PARTICLES = """\
black_hole: {mass: 1e7, spin: SPINS}
orbit: {beta: [0.7, 1], inclination: 60}
numerics: {engine: particles, particles: 1024}
output: {history: 20, fallback: true}
"""
OTHERS = {"search": SEARCH, "sample": SAMPLE, "list": LIST, "particles": PARTICLES}
SLOW = [pytest.param(survey, id=name, marks=pytest.mark.slow) for name, survey in OTHERS.items()]
PARTIAL = Path("survey.h5.tidalmpi-partial")


def is_gone(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")")[-1].split()[0] == "Z"
    except OSError:
        return True


def run_and_kill(victim, chance, making_the_file):
    """Returns whether the job finished first."""
    ranks = chance.choice([2, 3, 4])
    with started("survey.yaml", "--checkpoint-every", 0.02, ranks=ranks) as job:
        wait_until(lambda: len(pids_by_rank(job)) == ranks or job.poll() is not None)
        family, by_rank = descendants(job.pid), pids_by_rank(job)
        if making_the_file:
            wait_until(lambda: PARTIAL.exists() or job.poll() is not None, nap=0)
            time.sleep(chance.uniform(0, 0.02))
        else:
            job.stderr.readline()
            time.sleep(chance.uniform(0, 1.6))
        if job.poll() is None:
            kill({"launcher": job.pid, "master": by_rank[0], "worker": by_rank[ranks - 1]}[victim])
        wait_until(lambda: all(map(is_gone, family)))  # no rank is left behind
        return job.wait() == 0


@pytest.mark.parametrize("survey", [pytest.param(GRID, id="grid"), *SLOW])
def test_kills_lose_nothing(survey, request):
    first = survey.replace("SPINS", "0.9").replace("COUNT", "8")
    extended = survey.replace("SPINS", "[0.5, 0, 0.9]").replace("COUNT", "24")
    for count in (8, 24):
        rows = (f"{0.6 + k / 40},{k / 30},{7 * k}\n" for k in range(count))
        write("beta,spin,inclination\n" + "".join(rows), f"list{count}.csv")
    run(write(extended), "--output", "whole.h5", ranks=3)
    chance, kills = random.Random(5), 0
    while kills < request.config.getoption("--kills"):
        kept = set()
        # The file is made, worked on, extended, and worked on again.
        for text, making_the_file in [(first, 1), (first, 0), (extended, 1), *[(extended, 0)] * 3]:
            write(text)
            victim = (
                "master" if making_the_file else chance.choice(["launcher", "master", "worker"])
            )
            kills += not run_and_kill(victim, chance, making_the_file)
            if kept or os.path.exists("survey.h5"):
                assert kept <= costs()
                kept = costs()
        run("survey.yaml", ranks=chance.choice([0, 2, 5]))
        assert kept <= costs()
        assert bits() == bits("whole.h5")
        os.remove("survey.h5")
