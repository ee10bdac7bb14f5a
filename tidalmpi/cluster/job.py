"""One run of a survey, on one process or on many."""

from __future__ import annotations

import logging
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from tidalmpi.cluster import launcher
from tidalmpi.cluster.master import Master, batch_seconds
from tidalmpi.cluster.messages import Batch, Briefing, Dismissal, Halt
from tidalmpi.cluster.progress import clock_time
from tidalmpi.cluster.ranks import MASTER, Ranks, join, wait_for
from tidalmpi.cluster.stopping import Exit, Stop, StopRequested
from tidalmpi.common.columns import Status
from tidalmpi.common.errors import InputError, StorageError
from tidalmpi.sections.search import plan_for
from tidalmpi.store import layout
from tidalmpi.store.lock import locked
from tidalmpi.store.restart import Restart, survey_and_output
from tidalmpi.store.writing import Writer, can_share
from tidalmpi.version import __version__

if TYPE_CHECKING:
    from tidalmpi.cluster.worker import Worker

_MASTER_NAP = 1e-3  # seconds, at most: a worker is idle for as long

log = logging.getLogger(__name__)


class Options(NamedTuple):
    survey: Path
    output: Path | None
    force: bool
    retry_failed: bool
    walltime: float | None
    checkpoint_every: float


def run(options: Options, stop: Stop) -> int:
    """Play this process's part, and return the exit status."""
    try:
        ranks = join()
    except InputError as error:
        if launcher.rank() == 0:
            log.error("%s", error)
        else:  # a launcher may kill the rest when one exits, and the first must be heard
            time.sleep(1)
        return Exit.BAD_INPUT
    if ranks:
        stop.catch_signals()  # again, as some MPIs put in their own handlers
        stop.watch_launcher()
    try:
        if ranks and ranks.rank != MASTER:
            status = _serve(ranks, stop)
        else:
            status = _lead(options, ranks, stop)
    except StorageError as error:
        log.error("%s. Finished rows are safe: mend that, and run the same command again", error)
        return _abort(ranks, Exit.CANNOT_WRITE)
    except BaseException:
        log.exception("this is a bug. Finished rows are safe")
        return _abort(ranks, Exit.BUG)
    if ranks:
        ranks.finalize()
    return status


def _abort(ranks: Ranks | None, status: Exit) -> int:
    if ranks:  # or the others would wait for this one for ever
        time.sleep(0.2)  # for the launcher to pass on the message
        ranks.communicator.Abort(status)
    sys.stderr.flush()
    os._exit(status)  # HDF5 may crash if it is left to close a file that it cannot write


def _lead(options: Options, ranks: Ranks | None, stop: Stop) -> int:
    if options.walltime is not None:
        stop.before(options.walltime, "--walltime")
    stop.before_slurm_ends()
    workers = ranks.size - 1 if ranks else 1
    try:
        survey, path = survey_and_output(options.survey, options.output)
        restart = Restart(path, survey, plan_for(survey), workers, stop.check)
        with locked(path):
            restart.prepare(start_over=options.force)
            restart.recall(options.retry_failed)
            return _run_survey(restart, options, ranks, stop)
    except InputError as error:
        log.error("%s", error)
        status = Exit.BAD_INPUT
    except StopRequested:
        log.info("stopped by %s before any work: run the same command to carry on", stop.reason)
        status = Exit.STOPPED
    if ranks:
        ranks.tell_workers(Dismissal(status))
    return status


def _run_survey(restart: Restart, options: Options, ranks: Ranks | None, stop: Stop) -> int:
    survey, path = restart.survey, restart.path.absolute()
    shared = bool(ranks) and can_share(path)
    _announce(restart, ranks, shared)
    briefing = Briefing(
        settings=survey.settings,
        size_key=survey.size_key,
        profiles=survey.profiles,
        checkpoint_record=layout.checkpoint_record(survey),
        checkpoint_every=options.checkpoint_every,
        batch_seconds=batch_seconds(restart.workers),
        shared_file=path if shared else None,
    )
    if ranks:
        ranks.tell_workers(briefing)
    writer = Writer(path, ranks.communicator if ranks and shared else None)
    master = Master(restart, writer, stop)
    if ranks:
        _direct(master, ranks, stop)
    else:
        _work_alone(master, briefing, stop)
    master.progress.close(restart.tally.finished, restart.plan.left())

    failures = Exit.FAILURES if restart.tally[Status.FAILED] else Exit.FINISHED
    status = Exit.STOPPED if restart.plan.left() else failures
    if ranks:
        ranks.tell_workers(Dismissal(status))
    writer.close()
    _conclude(restart, stop)
    return status


def _new_worker(briefing: Briefing, stop_reason: Callable[[], str]) -> Worker:
    from tidalmpi.cluster.worker import Worker  # and numba, which a master or an idle rank spares

    return Worker(briefing, stop_reason)


def _work_alone(master: Master, briefing: Briefing, stop: Stop) -> None:
    worker = None
    while not master.finished:
        if batch := master.assign(MASTER):
            worker = worker or _new_worker(briefing, lambda: stop.reason)
            for report in worker.run(batch):
                master.receive(MASTER, report)
                master.keep_books()
        master.keep_books()


def _direct(master: Master, ranks: Ranks, stop: Stop) -> None:
    idle, halted = list(range(ranks.size - 1, 0, -1)), False

    def attend() -> bool:
        """Do whatever is due, and say whether there was anything."""
        nonlocal halted
        if mail := ranks.poll():
            master.receive(*mail)
            if mail[0] not in master.busy:
                idle.append(mail[0])
        while idle and (batch := master.assign(idle[-1])):
            ranks.send(idle.pop(), batch)
        if stop.reason and not halted:
            halted = True
            ranks.tell_workers(Halt(stop.reason))
        master.keep_books()
        return bool(mail) or master.finished

    while not master.finished:
        wait_for(attend, _MASTER_NAP)


def _serve(ranks: Ranks, stop: Stop) -> int:
    def stop_reason() -> str:
        if mail := ranks.poll():  # a busy worker is sent nothing but a Halt
            stop.request(mail[1].reason)
        return stop.reason

    briefing = wait_for(ranks.poll)[1]
    if isinstance(briefing, Dismissal):
        return briefing.exit_status
    writer = briefing.shared_file and Writer(briefing.shared_file, ranks.communicator)
    worker = None
    while not isinstance(message := wait_for(ranks.poll)[1], Dismissal):
        if isinstance(message, Batch):
            worker = worker or _new_worker(briefing, stop_reason)
            for report in worker.run(message):
                ranks.send(MASTER, report.write(writer) if writer else report)
                ranks.flush(MASTER)
    if writer:
        writer.close()
    return message.exit_status


def _announce(restart: Restart, ranks: Ranks | None, shared: bool) -> None:
    work = "about " * restart.survey.is_search + _counted(restart.plan.expected, "encounter")
    team = f"a master and {_counted(restart.workers, 'worker')}" if ranks else "one process"
    log.info("version %s, %s, %s", __version__, work, team)
    how = "parallel HDF5 (mpio): workers write" if shared else "serial HDF5: the master writes"
    log.info("%s %s", how, restart.path)
    finished, resumed = restart.tally.finished, len(restart.checkpoints)
    if finished or resumed:
        log.info("carrying on: %d finished, %d resumed from checkpoints", finished, resumed)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _conclude(restart: Restart, stop: Stop) -> None:
    tally, elapsed = restart.tally, clock_time(time.monotonic() - stop.started)
    counts = ", ".join(f"{tally[s]} {s.name.lower()}" for s in Status if s != Status.WAITING)
    if left := restart.plan.left():
        log.info("stopped by %s after %s: %s, %d waiting", stop.reason, elapsed, counts, left)
        log.info("run the same command to carry on")
    else:
        log.info("finished in %s: %s (%.3g core-hours)", elapsed, counts, tally.cpu_seconds / 3600)
    for remark in tally.remarks():
        log.info("%s", remark)
