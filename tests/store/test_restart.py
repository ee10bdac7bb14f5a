import os
import re
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import h5py
import pytest

import tidalmpi
from tests.support import (
    LONG,
    PROJECT,
    SMALL,
    bits,
    checkpoints,
    command,
    costs,
    finished_survey,
    run,
    spoil,
    started,
    wait_until,
    write,
)
from tidalmpi.store.writing import Writer

pytestmark = pytest.mark.usefixtures("_compiled")


@pytest.fixture(scope="module")
def _small_results(tmp_path_factory):
    return finished_survey(SMALL, tmp_path_factory)


@pytest.fixture
def finished(_small_results):
    """A finished survey.yaml and survey.h5. Its value is the file's bytes."""
    shutil.copytree(_small_results, ".", dirs_exist_ok=True)
    return Path("survey.h5").read_bytes()


def test_spelling_comments_and_order_may_change(finished):
    retyped = "\n".join(
        reversed(SMALL.replace("1e7", "10_000_000").replace("0.8", "4/5").split("\n"))
    )
    run(write(f"# again\nstar: {{gamma: 5/3}}{retyped}"))
    assert Path("survey.h5").read_bytes() == finished


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1e7", "2e7", "black_hole.mass was 10000000 and is now 20000000"),
        ("0.8, ", "", "orbit.beta was [0.6, 0.8, 1, 9] and is now [0.6, 1, 9], without 0.8"),
        ("shells: 16", "shells: 32", "numerics.shells was 16 and is now 32"),
        ("history: 1, ", "", "output.history was 1 and is now not given"),
    ],
)
def test_a_changed_value_is_refused(finished, old, new, message):
    assert message in run(write(SMALL.replace(old, new)), expect=2).stderr
    assert Path("survey.h5").read_bytes() == finished


def test_added_values_extend_the_survey(finished):
    kept = costs()
    run(write(SMALL.replace("[0.6,", "[0.5, 0.6, 0.7,").replace("60", "[20, 60]")))
    run("survey.yaml", "--output", "fresh.h5")
    assert kept < costs()
    assert bits() == bits("fresh.h5")
    assert sorted(os.listdir()) == ["fresh.h5", "survey.h5", "survey.yaml"]


def test_force_keeps_every_old_file(finished):
    for _ in range(2):
        run(write(SMALL.replace("1e7", "2e7")), "--force")
    assert Path("survey.h5.backup1").read_bytes() == finished
    assert bits("survey.h5.backup2") == bits() != bits("survey.h5.backup1")


@pytest.mark.parametrize("dataset", ["encounters", "history", "snapshots", "debris"])
def test_a_torn_row_is_run_again(finished, dataset):
    whole, kept = bits(), costs()
    spoil("survey.h5", dataset, 2)
    assert "fail their checksum, and are run again: 1" in run("survey.yaml").stderr
    assert bits() == whole
    assert len(kept - costs()) == 1


def test_a_failure_is_a_row_and_can_be_retried():
    write(
        "black_hole: {mass: 1e7}\n"
        "orbit: {pericentre: [20, 1e5], eccentricity: 100}\nnumerics: {shells: 8}"
    )
    assert "failures: 1 no_such_orbit" in run("survey.yaml", expect=1).stderr
    rows = tidalmpi.load("survey.h5").encounters
    assert rows[["status", "reason"]].tolist() == [("failed", "no_such_orbit"), ("done", "")]
    kept = costs()
    run("survey.yaml", expect=1)
    assert costs() == kept
    run("survey.yaml", "--retry-failed", expect=1)
    assert kept & costs() == {rows["cpu_seconds"][1]}


def interrupt():
    """Leave the long encounter with both halves of its slot filled."""
    with started(write(LONG), "--checkpoint-every", 0.02) as job:
        wait_until(checkpoints)
        job.send_signal(signal.SIGUSR1)
        assert job.wait() == 75
    ((place, checkpoint),) = checkpoints().items()
    return place, checkpoint


@pytest.mark.slow
def test_a_resumed_encounter_really_starts_from_its_checkpoint():
    place, checkpoint = interrupt()
    checkpoint["state"]["clock"]["steps"] += 10**7  # a mark that only the checkpoint bears
    writer = Writer(Path("survey.h5"))
    writer.write_checkpoint(place, checkpoint)
    writer.close()
    run(write(LONG.replace("0.6", "[9, 0.6]")))  # and it survives an extension
    run("survey.yaml", "--output", "fresh.h5")
    resumed, fresh = tidalmpi.load("survey.h5"), tidalmpi.load("fresh.h5")
    assert resumed.encounters["steps"][1] == fresh.encounters["steps"][1] + 10**7
    assert resumed.history.tobytes() == fresh.history.tobytes()


@pytest.mark.slow
def test_a_torn_checkpoint_gives_way_to_the_one_before():
    place, _ = interrupt()
    spoil("survey.h5", "checkpoints", place)
    assert list(checkpoints()) == [place ^ 1]
    run("survey.yaml")
    run("survey.yaml", "--output", "fresh.h5")
    assert bits() == bits("fresh.h5")


@pytest.mark.slow
def test_a_second_job_is_refused_but_status_works_and_a_dead_job_blocks_nothing():
    with started(write(LONG.replace("256", "4096")), "--checkpoint-every", 0.05) as job:
        wait_until(checkpoints)
        assert (
            f"another job is writing survey.h5 (process {job.pid}"
            in run("survey.yaml", "--force", expect=2).stderr
        )
        assert "waiting   1\ncheckpointed in mid-flight: 1" in run("status", "survey.h5").stdout
    assert Path("survey.h5.lock").exists()
    assert "carrying on" in run("survey.yaml", "--walltime", 3, expect=75).stderr


def test_the_file_keeps_its_profiles():
    star = (PROJECT / "input/star.txt").read_text()
    survey = (
        "star: {profile: [a.txt]}\nblack_hole: {mass: 1e6}\norbit: {beta: 1}\nnumerics: {shells: 8}"
    )
    write(star, "a.txt")
    run(write(survey))
    write(star.replace("e+01", "e+02"), "a.txt")
    assert "the star in a.txt has changed" in run("survey.yaml", expect=2).stderr

    os.rename("a.txt", "b.txt")
    run(write(survey.replace("[a.txt]", "[b.txt, a.txt]").replace("beta: 1", "beta: [1, 2]")))
    rows = tidalmpi.load("survey.h5").encounters
    assert rows["profile"].tolist() == ["b.txt", "b.txt", "a.txt", "a.txt"]
    assert rows["star_mass"][2:] == pytest.approx(0.8, rel=2e-3)


def test_a_profile_is_the_same_by_any_path_and_the_log_describes_it():
    write((PROJECT / "input/star.txt").read_text(), "a.txt")
    log = run(write("star: {profile: a.txt}\n" + SMALL)).stderr
    assert re.search(r"a.txt: 0.\d+ Msun, 0.\d+ Rsun, central density .* in rsun", log)
    before = costs()
    run(write(f"star: {{profile: {Path('a.txt').absolute()}}}\n" + SMALL))
    assert costs() == before


def truncate():
    os.truncate("survey.h5", os.path.getsize("survey.h5") // 2)


def replace_with_foreign():
    with h5py.File("survey.h5", "w") as file:
        file["data"] = [1, 2]


def make_newer():
    with h5py.File("survey.h5", "r+") as file:
        file.attrs["format_version"] += 1


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (truncate, "is truncated"),
        (replace_with_foreign, "not one that tidalmpi wrote"),
        (make_newer, "from a newer tidalmpi"),
        (lambda: write("some notes", "survey.h5"), "it is not HDF5"),
    ],
)
def test_a_file_that_cannot_be_used_is_left_alone(finished, damage, message):
    damage()
    before = Path("survey.h5").read_bytes()
    for words in (["survey.yaml"], ["status", "survey.h5"]):
        (line,) = run(*words, expect=2).stderr.splitlines()
        assert message in line
    assert Path("survey.h5").read_bytes() == before


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("/proc/survey.h5", "cannot write in /proc"),
        ("gone/survey.h5", "there is no folder gone"),
        (".", "not a plain file"),
        ("survey.yaml", "the survey itself"),
    ],
)
def test_an_impossible_output_is_refused(output, message):
    assert message in run(write(SMALL), "--force", "--output", output, expect=2).stderr
    assert os.listdir() == ["survey.yaml"]


def test_too_much_output_is_refused():
    huge = SMALL.replace("60", "{from: 0, to: 90, count: 1e6}").replace(
        "history: 1", "history: 0.001"
    )
    assert "over the limit of 2 TB" in run(write(huge), expect=2).stderr
    assert os.listdir() == ["survey.yaml"]


def test_an_extension_with_no_room_loses_nothing(finished):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(finished), len(finished)))

    larger = SMALL.replace("60", "{from: 0, to: 90, count: 91}")
    assert "File too large" in run(write(larger), expect=2, preexec_fn=limit).stderr
    assert Path("survey.h5").read_bytes() == finished
    assert sorted(os.listdir()) == ["survey.h5", "survey.yaml"]


def test_a_full_disk_is_found_before_any_work():
    os.mkdir("disk")
    inside = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = "mount -t tmpfs -o size=64k none disk"
    if not shutil.which("unshare") or subprocess.run([*inside, mount]).returncode:
        pytest.skip("cannot mount a small disk here")
    job = command(write(SMALL), "--output", "disk/survey.h5")
    script = f'{mount} && "$@"; echo $?; ls disk'
    result = subprocess.run([*inside, script, "sh", *job], capture_output=True, text=True)
    assert result.stdout == "2\n"
    assert "the disk is full" in result.stderr
