"""A forecast for more ranks than there are: the master's batch rule, played on measured costs."""

import heapq

import numpy as np

from tidalmpi.cluster.master import batch_size


def efficiency(ranks, costs, per_message, per_row, latency, encounters=10**6):
    """The share of all ranks' time that goes on encounters, from the first task to the last.

    The master answers one message at a time. Costs come in a random order, which is worse than
    the real one, and all times are in seconds.
    """
    work = np.append(0, np.cumsum(np.random.default_rng(0).choice(costs, encounters)))
    reports = [(0.0, 0)] * (ranks - 1)  # when each arrives, and its rows
    clock, taken, mean = 0.0, 0, float(np.mean(costs))
    while reports:
        arrival, rows = heapq.heappop(reports)
        clock = max(clock, arrival) + per_message + rows * per_row
        if taken < encounters:
            count = batch_size(encounters - taken, ranks - 1, mean)
            heapq.heappush(reports, (clock + latency + work[taken + count] - work[taken], count))
            taken += count
    return work[-1] / (ranks * clock)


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
