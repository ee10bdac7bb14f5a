"""A forecast for more ranks than there are: the master's batch rule, played on measured costs."""

import heapq
from typing import NamedTuple

import numpy as np

from tidalmpi.cluster.master import MOST_TASKS, batch_size

LATENCY = 2e-3  # assumed
BEAT_EVERY = 300 / 8  # at the default --worker-timeout


class Master(NamedTuple):
    """The seconds that it spends on each."""

    message: float
    row: float
    heartbeat: float


def efficiency(ranks, costs, master, encounters):
    """The share of all ranks' time that goes on encounters, from the first task to the last.

    The master answers one message at a time, in the time that heartbeats leave it. Costs come in
    a random order, which is worse than the real one.
    """
    random, free = np.random.default_rng(0), 1 - ranks * master.heartbeat / BEAT_EVERY
    work = np.append(0, np.cumsum(random.choice(costs, 10**6)))
    reports = [(0.0, 0)] * (ranks - 1)  # when each arrives, and its rows
    clock, taken, done, mean = 0.0, 0, 0.0, float(np.mean(costs))
    while reports:
        arrival, rows = heapq.heappop(reports)
        clock = max(clock, arrival) + (master.message + rows * master.row) / free
        if taken < encounters:
            count = min(batch_size(encounters - taken, ranks - 1, mean), MOST_TASKS)
            first = taken % (len(work) - MOST_TASKS)
            seconds = work[first + count] - work[first]
            heapq.heappush(reports, (clock + LATENCY + seconds, count))
            taken, done = taken + count, done + seconds
    return done / (ranks * clock)


def dearest_first(ranks, costs, stars, relaxations):
    """The same for long encounters, which go out one at a time and in the order given.

    Each worker relaxes each star that it meets, and that time counts as lost.
    """
    workers = [(0.0, frozenset())] * (ranks - 1)
    for cost, star in zip(costs, stars, strict=True):
        free, in_hand = workers[0]
        end = free + cost + relaxations[star] * (star not in in_hand)
        heapq.heapreplace(workers, (end, in_hand | {star}))
    return sum(costs) / (ranks * max(workers)[0])
