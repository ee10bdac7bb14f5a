import os
import pty
import resource
import signal
import subprocess
import time
from pathlib import Path

import h5py
import pytest

import tidalmpi
from tests.support import (
    LONG,
    SMALL,
    bits,
    checkpoints,
    command,
    costs,
    kill,
    pids_by_rank,
    run,
    started,
    wait_until,
    write,
)
from tidalmpi.cluster.stopping import duration

pytestmark = [pytest.mark.mpi, pytest.mark.usefixtures("_compiled")]

ENDLESS = LONG.replace("256", "4096")


def is_open_mpi():
    return b"Open MPI" in subprocess.check_output([command(ranks=1)[0], "--version"])


def test_any_number_of_ranks_gives_the_same_bits():
    run(write(SMALL))
    for ranks in (1, 2, 4):
        log = run("survey.yaml", "--output", f"{ranks}.h5", ranks=ranks).stderr
        assert bits(f"{ranks}.h5") == bits()
        assert ("parallel HDF5" in log) == (ranks > 1 and h5py.get_config().mpi)
        assert "8/8 encounters (100%)" in log
        assert "\r" not in log


def test_both_builds_of_hdf5_give_the_same_bits_and_resume_each_other():
    if not (serial := os.environ.get("TIDALMPI_SERIAL_ENVIRONMENT")):
        pytest.skip("needs parallel HDF5, and a serial environment beside it")
    write(LONG.replace("0.6", "[0.6, 0.7, 9]"))
    assert "parallel HDF5" in run("survey.yaml", "--output", "whole.h5", ranks=3).stderr
    for first, second in ((serial, None), (None, serial)):
        with started("survey.yaml", "--checkpoint-every", 0.02, ranks=3, environment=first) as job:
            wait_until(checkpoints)
            job.send_signal(signal.SIGUSR1)
            assert job.wait() == 75
        log = run("survey.yaml", ranks=2, environment=second).stderr
        assert ("serial HDF5" in log) == bool(second)
        assert bits() == bits("whole.h5")
        os.remove("survey.h5")


@pytest.mark.parametrize("name", ["a b 'c' \"d\".h5", "ufs:x.h5", "é=$HOME.h5"])
def test_odd_file_names(name):
    run(write(SMALL), "--output", name, ranks=2)
    assert sorted(os.listdir()) == sorted([name, "survey.yaml"])


@pytest.mark.parametrize(
    ("number", "ranks", "victim"),
    [
        ("SIGUSR1", 3, None),
        ("SIGTERM", 3, None),
        ("SIGINT", 3, None),
        ("SIGINT", 0, None),
        ("SIGTERM", 3, 1),
    ],
)
def test_a_signal_checkpoints_and_exits_with_75(number, ranks, victim):
    with started(write(ENDLESS), "--checkpoint-every", 0.3, ranks=ranks) as job:
        (before,) = wait_until(checkpoints).values()
        kill(pids_by_rank(job)[victim] if victim else job.pid, signal.Signals[number])
        log = job.communicate(timeout=60)[1]
    (after,) = checkpoints().values()
    if number != "SIGUSR1" and ranks and not victim and is_open_mpi():  # which kills its ranks
        assert job.returncode == 1, log
        assert after["state"]["clock"]["steps"] >= before["state"]["clock"]["steps"]
        return
    assert job.returncode == 75, log
    assert f"stopped by {number}" in log
    assert after["state"]["clock"]["steps"] > before["state"]["clock"]["steps"]


def test_walltime_and_slurms_end_time_stop_a_job():
    assert (
        "stopped by --walltime"
        in run(write(ENDLESS), "--walltime", "0:03", ranks=2, expect=75).stderr
    )
    slurm = os.environ | {"SLURM_JOB_END_TIME": str(int(time.time()) + 4)}
    assert "SLURM's time limit" in run("survey.yaml", expect=75, env=slurm).stderr


def test_a_job_stops_while_it_compiles():
    empty = os.environ | {"TIDALMPI_CACHE": str(Path("cache").absolute())}
    run(write(SMALL), "--walltime", 3, ranks=3, expect=75, env=empty)
    assert not list(Path("cache").glob("*/*/shells-advance-*"))


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90", 90),
        ("0.5", 0.5),
        ("15m", 900),
        ("1:30", 90),
        ("12:00:00", 43200),
        ("1-2", 93600),
        ("1-0:1", 86460),
    ],
)
def test_durations(text, seconds):
    assert duration(text) == seconds


@pytest.mark.parametrize("words", [[], ["--walltime", "soon"]])
def test_bad_input_is_told_once_and_writes_nothing(words):
    log = run(write(SMALL.replace("spin", "spim")), *words, ranks=4, expect=2).stderr
    assert log.count("invalid duration" if words else "line 1: black_hole.spim: unknown key") == 1
    assert os.listdir() == ["survey.yaml"]


@pytest.mark.parametrize(
    "variables",
    [
        {"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_RANK": "0", "PMIX_RANK": "0"},
        {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"},
    ],
)
def test_a_launcher_from_another_mpi_is_refused(variables):
    foreign = os.environ | variables
    assert "a different MPI" in run(write(SMALL), expect=2, env=foreign).stderr
    assert os.listdir() == ["survey.yaml"]


@pytest.mark.parametrize(
    "broken", ["encounter.sequence.Sequence.fill", "survey.grid.GridPlan.record"]
)
def test_a_bug_on_any_rank_ends_the_whole_job(broken):
    module = broken.rsplit(".", 2)[0]
    write(f"import tidalmpi.{module}\ntidalmpi.{broken} = lambda *_: 1 / 0", "sitecustomize.py")
    path = os.environ | {"PYTHONPATH": f"{os.getcwd()}:{os.environ['PYTHONPATH']}"}
    assert "ZeroDivisionError" in run(write(SMALL), ranks=3, expect=70, env=path).stderr


@pytest.mark.parametrize("ranks", [0, 3])
def test_a_disk_that_fails_in_mid_run_loses_no_row(ranks):
    survey = write(LONG.replace("0.6", "[0.6, 0.65, 0.7, 0.75, 0.8]").replace("256", "192"))
    with started(survey, "--checkpoint-every", 0.02, ranks=ranks) as job:
        kept = wait_until(lambda: checkpoints() and costs())
        for pid in pids_by_rank(job).values() or [job.pid]:
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (1, 1))
        log = job.communicate(timeout=60)[1]
    assert job.returncode == 74, log
    assert "cannot write" in log
    assert "Traceback" not in log
    run(survey, ranks=ranks)
    assert kept < costs()


def test_waiting_ranks_sleep():
    def naps(pid):
        return int(
            Path(f"/proc/{pid}/status")
            .read_text()
            .split("\nvoluntary_ctxt_switches:")[1]
            .split()[0]
        )

    with started(write(ENDLESS), "--checkpoint-every", 0.05, ranks=3) as job:
        wait_until(checkpoints)
        waiting = [pids_by_rank(job)[rank] for rank in (0, 2)]
        before = [naps(pid) for pid in waiting]
        assert wait_until(
            lambda: all(naps(p) > n + 50 for p, n in zip(waiting, before, strict=True))
        )


def test_a_terminal_gets_a_bar_even_through_mpirun():
    ours, theirs = pty.openpty()
    with started(write(SMALL), ranks=2, stderr=theirs) as job:
        assert job.wait() == 0
    assert f"\r[{'#' * 24}] 8/8 encounters" in os.read(ours, 1 << 16).decode()
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize("words", [["status"], ["export"], ["plot"]])
@pytest.mark.slow
def test_readers_work_once_under_mpirun(words):
    run(write(SMALL.replace("[0, 0.9]", "0").rsplit("output", 1)[0]))
    assert run(*words, "survey.h5", ranks=3).stdout == run(*words, "survey.h5").stdout


PARTICLES = """\
black_hole: {mass: 1e7, spin: 0.9}
orbit: {beta: [0.7, 0.8], inclination: [0, 60]}
numerics: {engine: particles, particles: 2048, end_time: 20}
output: {fallback: true, snapshots: 0}
"""


def test_particles_stop_and_carry_on_with_the_same_bits_on_any_number_of_ranks():
    run(write(PARTICLES), "--output", "whole.h5")
    with started("survey.yaml", "--checkpoint-every", 0.02, ranks=3) as job:
        wait_until(lambda: any(c["state"]["clock"]["steps"] for c in checkpoints().values()))
        job.send_signal(signal.SIGUSR1)
        assert job.wait() == 75
    assert " 0 resumed" not in run("survey.yaml", ranks=2).stderr
    assert bits() == bits("whole.h5")


def test_a_signal_is_honoured_while_the_star_relaxes():
    with started(write(PARTICLES.replace("2048", "131072")), "--checkpoint-every", 0.1) as job:
        wait_until(checkpoints)
        job.send_signal(signal.SIGUSR1)
        assert job.wait() == 75
    assert [c["state"]["clock"]["steps"] for c in checkpoints().values()] == [0]


def test_a_master_never_loads_numba_even_in_a_particle_search():
    text = "black_hole: {mass: 1e6}\ncross_section: {mass_loss: [0.5], rays: 4}\n"
    write(text + "numerics: {engine: particles, particles: 256, end_time: 10}")
    code = "import sys, tidalmpi.cli as c, tidalmpi.cluster.launcher as l\n"
    code += "sys.modules.update({} if l.rank() else {'numba': None}); sys.exit(c.main())"
    subprocess.run([*command(ranks=2)[:-2], "-c", code, "survey.yaml"], check=True, timeout=300)
    assert len(tidalmpi.load("survey.h5").cross_sections) == 1
