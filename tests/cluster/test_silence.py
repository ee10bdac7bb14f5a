"""Workers that stop without a word, and jobs that must end all the same."""

import contextlib
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

from tests.support import (
    LONG,
    PROJECT,
    bits,
    checkpoints,
    command,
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

SEVERAL = LONG.replace("0.6", "[0.6, 0.62, 0.64, 0.66, 0.68, 0.7]")
FLAGS = ("--checkpoint-every", 0.05, "--worker-timeout", 2)


def read_until(job, words):
    log = ""
    while words not in log:
        line = job.stderr.readline()
        assert line, log
        log += line
    return log


@pytest.mark.parametrize("wakes", [False, True])
@pytest.mark.slow
def test_a_silent_workers_share_goes_to_the_others(wakes):
    run(write(SEVERAL), "--output", "whole.h5", ranks=3)
    with started("survey.yaml", *FLAGS, ranks=3) as job:
        wait_until(lambda: len(checkpoints()) == 2)
        kill(victim := pids_by_rank(job)[2], signal.SIGSTOP)
        read_until(job, f"worker 2 on {os.uname().nodename} is silent")
        if wakes:
            kill(victim, signal.SIGCONT)
        log = job.communicate(timeout=120)[1]
    assert job.returncode == 0, log
    assert ("MPI_Abort" in log) != wakes
    assert bits() == bits("whole.h5")
    assert not Path("survey.h5.lock").exists()


def test_a_job_that_loses_every_worker_stops():
    with started(write(SEVERAL), *FLAGS, ranks=2) as job:
        kept = wait_until(lambda: checkpoints() and costs())
        kill(pids_by_rank(job)[1], signal.SIGSTOP)
        log = job.communicate(timeout=60)[1]
    assert job.returncode == 75, log
    assert "the loss of every worker" in log
    assert kept <= costs()


@pytest.mark.parametrize("rank", [0, 1], ids=["master", "worker"])
@pytest.mark.slow
def test_a_stop_ends_the_job_though_a_rank_is_silent(rank):
    with started(write(SEVERAL), "--checkpoint-every", 0.05, ranks=3) as job:
        kept = wait_until(lambda: checkpoints() and costs())
        kill(pids_by_rank(job)[rank], signal.SIGSTOP)
        job.send_signal(signal.SIGUSR1)
        log = job.communicate(timeout=60)[1]
    assert job.returncode == 75, log
    assert kept <= costs()


@pytest.mark.slow
def test_a_long_encounter_and_a_suspended_job_are_not_silence():
    with started(write(LONG.replace("256", "640")), *FLAGS, ranks=3) as job:
        wait_until(checkpoints)
        for number in (signal.SIGSTOP, signal.SIGCONT):
            for pid in pids_by_rank(job).values():
                kill(pid, number)
            time.sleep(4 * (number == signal.SIGSTOP))
        log = job.communicate(timeout=120)[1]
    assert job.returncode == 0, log
    assert "silent" not in log


@pytest.mark.hosts
def test_a_disk_that_stalls_is_not_silence():
    """Each rank's second write and each sync of the results take longer than the timeout."""
    mpirun, *ranks, python, _, _ = command(ranks=3)
    stalling = f"strace -f -qq -o /dev/null -P {Path('survey.h5').absolute()} --seccomp-bpf"
    stalling += " -e trace=pwrite64,pwritev,fsync -e inject=fsync:delay_enter=3s"
    stalling += " -e inject=pwrite64,pwritev:delay_enter=5s:when=2"
    words = [mpirun, *ranks, *stalling.split(), python, "-m", "tidalmpi", write(SEVERAL), *FLAGS]
    job = subprocess.run([*map(str, words)], capture_output=True, text=True, timeout=300)
    assert job.returncode == 0, job.stderr
    assert "silent" not in job.stderr
    assert len(costs()) == 6


@contextlib.contextmanager
def on_three_hosts(*arguments):
    """And on a disk with no fallocate."""
    mpirun, *ranks, python, _, _ = command(ranks=3)
    refusing = "strace -f -qq -o /dev/null --seccomp-bpf -e trace=fallocate"
    refusing += " -e inject=fallocate:error=EOPNOTSUPP"
    words = [PROJECT / "tests/cluster/three-hosts.sh", mpirun, *ranks, *refusing.split(), python]
    words = [str(word) for word in (*words, "-m", "tidalmpi", *arguments)]
    mark = f"TIDALMPI_TEST_JOB={Path.cwd()}"
    pipes = {"stdin": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(["env", mark, *words], text=True, **pipes) as job:
        try:
            yield job
        finally:
            for pid in [*descendants(job.pid), *marked(mark)]:
                kill(pid)


def marked(mark):
    """The processes that this test started, also those that their launcher has left behind."""
    for file in Path("/proc").glob("[0-9]*/environ"):
        with contextlib.suppress(OSError):
            if mark.encode() in file.read_bytes().split(b"\0"):
                yield int(file.parent.name)


@pytest.mark.hosts
def test_three_hosts_of_which_one_is_cut_off_give_the_same_bits():
    survey = (PROJECT / "input/survey.yaml").read_text()
    assert "shells" not in survey
    write(survey.replace("numerics:", "numerics:\n  shells: 384"))
    with on_three_hosts("survey.yaml", "--output", "whole.h5") as job:
        log = job.communicate(timeout=300)[1]
        assert job.returncode == 0, log
    with on_three_hosts("survey.yaml", *FLAGS) as job:
        wait_until(lambda: os.path.exists("survey.h5") and len(costs()) > 5)
        cut = ["nsenter", f"--target={job.pid}", "--net", "ip", "link", "set", "link3", "down"]
        subprocess.run(cut, check=True)
        read_until(job, "worker 2 on node3 is silent")
        assert job.wait(timeout=300) == 0
    assert bits() == bits("whole.h5")
