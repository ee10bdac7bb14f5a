"""The job scripts, on the SLURM that jobs/local-slurm.sh starts, and never on any other."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import LONG, PROJECT, bits, checkpoints, kill, run, wait_until, write

_SETTINGS = Path(os.environ.get("SLURM_CONF", os.devnull))
_LOCAL = _SETTINGS.is_file() and "SlurmctldHost=localhost(127.0.0.1)" in _SETTINGS.read_text()
pytestmark = [
    pytest.mark.slurm,
    pytest.mark.skipif(not _LOCAL, reason="run it under jobs/local-slurm.sh"),
    pytest.mark.usefixtures("_compiled"),
    pytest.mark.parametrize("script", ["one-node.slurm", "many-nodes.slurm"]),
]

NAME = "=my 'first' \"survey\" $HOME.yaml"
SLOW = LONG.replace("256", "512").replace("0.6", "[0.6, 0.7]")


def ask(*words):
    return subprocess.check_output(words, text=True).strip()


def submit(script, *arguments, minutes=10):
    size = ["--nodes=1", "--ntasks=3", "--ntasks-per-node=3", f"--time={minutes}"]
    options = ["--parsable", "--output=log", f"--export=ALL,TIDALMPI_ENVIRONMENT={sys.prefix}"]
    return ask("sbatch", *size, *options, PROJECT / "jobs" / script, *arguments)


def ending(job):
    """The job's state, exit status and restarts, once SLURM has done with it."""

    def facts():
        words = ask("scontrol", "show", "job", job).split()
        found = dict(word.split("=", 1) for word in words if "=" in word)
        over = found["JobState"] in ("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT")
        return over and (found["JobState"], found["ExitCode"], int(found["Restarts"]))

    return wait_until(facts, patience=240, nap=0.3)


def test_a_signalled_job_requeues_itself_and_finishes(script):
    flags = "--force", "--output", "survey.h5", "--checkpoint-every", "0.1"
    job = submit(script, write(SLOW, NAME), *flags)
    wait_until(checkpoints)
    ask("scancel", "--batch", "--signal=USR1", job)
    assert ending(job) == ("COMPLETED", "0:0", 1), Path("log").read_text()
    assert "stopped by SIGUSR1" in Path("log").read_text()
    assert "carrying on" in Path("log").read_text()
    run(NAME, "--output", "whole.h5", ranks=3)
    assert bits() == bits("whole.h5")


def test_bad_input_is_not_requeued(script):
    assert ending(submit(script, write("orbit: {beta: 1}"))) == ("FAILED", "2:0", 0)
    assert Path("log").read_text().count("black_hole.mass: is required") == 1


def test_a_cancelled_job_is_not_requeued(script):
    job = submit(script, write(LONG.replace("256", "4096")), "--checkpoint-every", "0.1")
    wait_until(checkpoints)
    ask("scancel", job)
    assert ending(job)[::2] == ("CANCELLED", 0)


def test_a_killed_rank_ends_the_job(script):
    job = submit(script, write(LONG.replace("256", "4096")), "--checkpoint-every", "0.1")
    wait_until(checkpoints)
    kill(int(Path("survey.h5.lock").read_text().split()[1]))
    assert ending(job)[::2] == ("FAILED", 0)
    assert "Finished rows are safe" in Path("log").read_text()
