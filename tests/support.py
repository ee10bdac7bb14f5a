"""Running tidalmpi as a user does."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import tidalmpi
from tidalmpi.store.reading import open_stored

PROJECT = Path(__file__).parent.parent
STARS = Path(os.environ.get("TIDALMPI_TEST_STARS", PROJECT.parent / "shared" / "stars"))
needs_stars = pytest.mark.skipif(not STARS.is_dir(), reason="no folder of real stellar models")

# Eight quick encounters with every kind of output. Two of them are captured.
SMALL = """\
black_hole: {mass: 1e7, spin: [0, 0.9]}
orbit: {beta: [0.6, 0.8, 1, 9], inclination: 60}
numerics: {shells: 16, end_time: 5}
output: {history: 1, snapshots: [0, 2], debris: 8}
"""
# One encounter that takes about a second.
LONG = """\
black_hole: {mass: 1e7, spin: 0.9}
orbit: {beta: 0.6, inclination: 60}
numerics: {shells: 256}
output: {history: 5}
"""


def real_star(name):
    if not (STARS / name).exists():
        raise SystemExit(f"put {name} in $TIDALMPI_TEST_STARS: see docs/contributing.md")
    return str(STARS / name)


def write(text, name="survey.yaml"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def command(*arguments, ranks=0, environment=None):
    programs = Path(environment, "bin") if environment else Path(sys.executable).parent
    python = programs / "python" if environment else sys.executable
    mpirun = programs / "mpirun" if (programs / "mpirun").exists() else "mpirun"
    launcher = [mpirun, "-n", ranks] if ranks else []
    return [str(word) for word in (*launcher, python, "-m", "tidalmpi", *arguments)]


@contextlib.contextmanager
def started(*arguments, ranks=0, environment=None, **options):
    """A job in the background, of which nothing is left afterwards."""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    words = command(*arguments, ranks=ranks, environment=environment)
    with subprocess.Popen(words, text=True, **streams | options) as job:
        try:
            yield job
        finally:
            for pid in [*descendants(job.pid), job.pid] if job.poll() is None else []:
                kill(pid)


def run(*arguments, expect=0, **options):
    with started(*arguments, **options) as job:
        output, log = job.communicate(timeout=600)
    assert job.returncode == expect, log
    assert "Traceback" not in log or expect == 70, log
    return subprocess.CompletedProcess(job.args, job.returncode, output, log)


def finished_survey(text, tmp_path_factory):
    """A new folder with survey.yaml and its results, for a fixture that many tests share."""
    folder = tmp_path_factory.mktemp("finished")
    run(write(text, folder / "survey.yaml"), "--output", folder / "survey.h5", cwd=PROJECT)
    return folder


def kill(pid, number=signal.SIGKILL):
    with contextlib.suppress(ProcessLookupError):
        os.kill(pid, number)


def descendants(pid):
    children = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError, IndexError):
            if int(stat.read_text().rsplit(")")[-1].split()[1]) == pid:
                children.append(int(stat.parent.name))
    return [pid for child in children for pid in (*descendants(child), child)]


def pids_by_rank(job):
    ranks = {}
    for pid in descendants(job.pid):
        with contextlib.suppress(OSError):
            for entry in Path(f"/proc/{pid}/environ").read_bytes().split(b"\0"):
                if entry.startswith((b"PMI_RANK=", b"OMPI_COMM_WORLD_RANK=")):
                    ranks[int(entry.split(b"=")[1])] = pid
    return ranks


def wait_until(condition, patience=120, nap=0.01):
    give_up = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < give_up, "it never happened"
        time.sleep(nap)
    return result


def checkpoints(path="survey.h5"):
    if not Path(path).exists():
        return {}
    with open_stored(Path(path)) as stored:
        return stored.checkpoints()


def bits(path="survey.h5"):
    """Every result in a file, apart from the time that it took."""
    results = tidalmpi.load(path)
    results.encounters["cpu_seconds"] = 0
    found = {name: getattr(results, name) for name in ("encounters", "cross_sections", "contours")}
    found |= results.series(slice(None))
    return {name: table.tobytes() for name, table in found.items() if table is not None}


def costs(path="survey.h5"):
    """A row's cpu_seconds is never the same twice, so it shows whether the row was run again."""
    return set(tidalmpi.load(path).encounters["cpu_seconds"].tolist())


def spoil(path, dataset, row):
    """Change one byte in the middle of a row, as a torn write would."""
    import h5py

    with h5py.File(path) as file:
        size = file[dataset].dtype.itemsize * int(np.prod(file[dataset].shape[1:]))
        offset = file[dataset].id.get_offset() + row * size + size // 2
    with open(path, "r+b") as raw:
        raw.seek(offset)
        byte = raw.read(1)[0]
        raw.seek(offset)
        raw.write(bytes([byte ^ 0xFF]))


def markdown_table(head, rows):
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
