"""The job scripts, on the SLURM that jobs/local-slurm.sh starts, and never on any other."""

import contextlib
import os
import pty
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import LONG, PROJECT, SMALL, bits, checkpoints, kill, run, wait_until, write

_SETTINGS = Path(os.environ.get("SLURM_CONF", os.devnull))
_LOCAL = _SETTINGS.is_file() and "SlurmctldHost=localhost(127.0.0.1)" in _SETTINGS.read_text()
pytestmark = [
    pytest.mark.slurm,
    pytest.mark.skipif(not _LOCAL, reason="run it under jobs/local-slurm.sh"),
    pytest.mark.usefixtures("_compiled"),
]

NAME = "=my 'first' \"survey\" $HOME.yaml"
SLOW = LONG.replace("256", "512").replace("0.6", "[0.6, 0.7]")


@pytest.fixture(params=["one-node.slurm", "many-nodes.slurm"])
def script(request):
    return request.param


def ask(*words):
    return subprocess.check_output(words, text=True).strip()


def submit(script, *arguments, more="--time=10", home=Path(sys.prefix)):
    size = ["--nodes=1", "--ntasks=3", "--ntasks-per-node=3", more]
    options = ["--parsable", "--output=log", f"--export=ALL,TIDALMPI_ENVIRONMENT={home.absolute()}"]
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


def test_a_silent_worker_does_not_fail_the_job(script):
    job = submit(script, write(SLOW), "--checkpoint-every", "0.1", "--worker-timeout", "2")
    wait_until(lambda: len(checkpoints()) == 2)
    here = [p for p in Path("/proc").glob("[0-9]*") if is_rank(p, job, 2)]
    kill(int(here[0].name), signal.SIGSTOP)
    assert ending(job) == ("COMPLETED", "0:0", 0), Path("log").read_text()


def is_rank(process, job, rank):
    with contextlib.suppress(OSError):
        variables = set((process / "environ").read_text().split("\0"))
        return {f"SLURM_JOB_ID={job}", f"PMI_RANK={rank}"} <= variables
    return False


def test_only_the_stopped_element_of_an_array_is_requeued(script):
    write(SMALL, "1.yaml")
    write(SLOW, "2.yaml")
    text = (PROJECT / "jobs" / script).read_text().replace('"$@"', '$SLURM_ARRAY_TASK_ID.yaml "$@"')
    job = submit(Path(write(text, "array")).absolute(), "--checkpoint-every", "0.1", more="-a1-2")
    wait_until(lambda: checkpoints("2.h5"))
    assert ending(f"{job}_1") == ("COMPLETED", "0:0", 0)
    ask("scancel", "--batch", "--signal=USR1", f"{job}_2")
    assert ending(f"{job}_2") == ("COMPLETED", "0:0", 1), Path("log").read_text()
    assert ending(f"{job}_1") == ("COMPLETED", "0:0", 0)


def test_the_warning_passes_an_mpirun_that_is_a_shell_script():
    """As Intel MPI's is."""
    Path("site/bin").mkdir(parents=True)
    programs = Path(sys.executable).parent
    wrapper = f'#!/bin/sh\nPATH={programs}:$PATH mpirun "$@"\nexit $?\n'
    Path(write(wrapper, "site/bin/mpirun")).chmod(0o755)
    job = submit("one-node.slurm", write(SLOW), "--checkpoint-every", "0.1", home=Path("site"))
    wait_until(checkpoints)
    ask("scancel", "--batch", "--signal=USR1", job)
    assert ending(job) == ("COMPLETED", "0:0", 1), Path("log").read_text()
    assert "stopped by SIGUSR1" in Path("log").read_text()


@pytest.mark.parametrize(
    ("launcher", "team"),
    [("", "one process"), ("srun --overlap --mpi=pmi2 -n 2", "a master and 1 worker")],
)
def test_the_shell_of_an_interactive_step_runs_a_survey(launcher, team):
    typed = (
        f"{launcher} {sys.executable} -m tidalmpi {write(SMALL)} 2> log; echo $? > status; exit\n"
    )
    ours, theirs = pty.openpty()
    words = ["srun", "--mpi=pmi2", "-n", "2", "--pty", "bash", "--norc"]
    with subprocess.Popen(words, stdin=theirs, stdout=theirs, stderr=theirs) as shell:
        wait_until(lambda: re.search(rb"[#$] ", os.read(ours, 4096)))
        os.write(ours, typed.encode())
        shell.wait(timeout=120)
    os.close(ours)
    os.close(theirs)
    assert Path("status").read_text() == "0\n", Path("log").read_text()
    assert team in Path("log").read_text()


def test_a_job_that_makes_no_progress_is_not_requeued_for_ever(script):
    job = submit(script, write(SLOW), "--walltime", "0.01")
    assert ending(job) == ("FAILED", "75:0", 2)
    assert Path("log").read_text().count("made no progress") == 1


def test_a_launchers_status_of_1_is_not_a_finished_survey():
    Path("site/bin").mkdir(parents=True)
    Path(write("#!/bin/sh\nexit 1\n", "site/bin/mpirun")).chmod(0o755)
    assert ending(submit("one-node.slurm", write(SMALL), home=Path("site"))) == (
        "FAILED",
        "69:0",
        0,
    )
    assert "mpirun's status 1" in Path("log").read_text()


def test_threads_come_from_the_cpus_of_a_task(script):
    job = submit(script, write(SMALL), more="--cpus-per-task=2")
    assert ending(job) == ("COMPLETED", "0:0", 0)
    assert "--threads changes nothing" in Path("log").read_text()
