"""A rival on another host, where `flock` is local to each, is only seen through the side file."""

import fcntl
import os
import threading
from pathlib import Path

import pytest

from tests.support import SMALL, run, wait_until, write
from tidalmpi import InputError
from tidalmpi.store import lock

SIDE = Path("survey.h5.lock")


def taking(on_loss=print):
    return lock.Lock(Path("survey.h5"), lambda: None, on_loss)


def test_a_live_job_on_another_host_is_not_displaced():
    SIDE.write_text("process 7 on far\njob ab beat 1\n")
    threading.Timer(0.5, SIDE.write_text, ["process 7 on far\njob ab beat 2\n"]).start()
    with pytest.raises(InputError, match=r"another job .* \(process 7 on far\)"), taking():
        pass
    assert "beat 2" in SIDE.read_text()


def test_a_dead_jobs_lock_lapses(monkeypatch):
    monkeypatch.setattr(lock, "LAPSE", 0.5)
    SIDE.write_text("process 7 on far\njob ab beat 1\n")
    with taking():
        assert SIDE.read_text().startswith(f"process {os.getpid()} on")
    assert not SIDE.exists()


@pytest.mark.usefixtures("_compiled")
def test_a_dead_jobs_lock_on_this_host_is_not_waited_for():
    SIDE.write_text(f"process 7 on {os.uname().nodename}\njob ab beat 1\n")
    assert "waiting to see" not in run(write(SMALL)).stderr


def test_a_holder_beats_and_stops_if_it_is_displaced(monkeypatch):
    monkeypatch.setattr(lock, "BEAT", 0.2)
    reasons = []
    with taking(reasons.append):
        wait_until(lambda: "beat 1" in SIDE.read_text())
        SIDE.write_text("process 7 on far\njob ab beat 0\n")
        wait_until(lambda: reasons)
    assert "far" in SIDE.read_text()


@pytest.mark.parametrize("lives", [False, True])
def test_a_flock_that_another_host_holds_is_taken_over_once_its_beat_stops(lives, monkeypatch):
    monkeypatch.setattr(lock, "LAPSE", 1.0)
    monkeypatch.setattr(lock, "_PATIENCE", 0.1)
    SIDE.write_text("process 7 on far\njob ab beat 1\n")
    with SIDE.open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        if lives:
            threading.Timer(0.5, SIDE.write_text, ["process 7 on far\njob ab beat 2\n"]).start()
            with pytest.raises(InputError, match="process 7 on far"), taking():
                pass
        else:
            with taking():
                assert SIDE.read_text().startswith(f"process {os.getpid()} on")
                with pytest.raises(InputError, match="another job"), taking():
                    pass


@pytest.mark.usefixtures("_compiled")
def test_files_that_only_look_like_ours_are_left_alone():
    download = Path("survey.h5.partial")
    download.write_text("half of a download")
    SIDE.write_text("my notes")
    assert "survey.h5.lock is not a lock" in run(write(SMALL), expect=2).stderr
    assert SIDE.read_text() == "my notes"
    SIDE.write_bytes(bytes(40))  # as a node's crash may leave it
    run("survey.yaml")
    assert download.read_text() == "half of a download"
