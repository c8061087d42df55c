"""An installation of one or more pods, each with its own picker and its own items.

A pod picks its own lines of each order, and its batches consist of orders that have such lines. The
throughput of the installation is all the lines over the time of the slowest pod.
"""

import heapq
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....checks import Array
from ....orders.history import OrderHistory
from ....simulation.batches import engine
from ....simulation.batches.draws import Draws
from ....simulation.batches.estimate import BatchSimulation, estimate


class PodOrders(NamedTuple):
    """The part of the orders that one pod picks.

    `item_codes` holds the index of each of its items among those of all the orders. For each of its
    orders, `progress` holds the lines and the orders of the whole installation that go by with it.
    """

    orders: OrderHistory
    item_codes: Array
    progress: tuple[Array, Array]


class PodWork(NamedTuple):
    """The orders of a pod, and one or more `layouts` that give the place of each of their items."""

    pod: PodOrders
    layouts: list[Array]


def divide_items(popularity: Array, pod_count: int, rng: np.random.Generator) -> Array:
    """Return the pod of each item, so that the pods get equally many items and about equal work.

    By falling popularity, each item goes to the pod with the fewest lines that still has room.
    """
    pods = np.zeros(popularity.size, dtype=int)
    if pod_count == 1:
        return pods
    shuffled = rng.permutation(popularity.size)
    ranking = shuffled[np.argsort(-popularity[shuffled], kind="stable")]
    # Each entry holds a pod's lines, its number, and the items for which it has room.
    with_room = [(0, pod, len(range(pod, pods.size, pod_count))) for pod in range(pod_count)]
    for item, lines in zip(ranking.tolist(), popularity[ranking].tolist(), strict=True):
        total, pod, room = heapq.heappop(with_room)
        pods[item] = pod
        if room > 1:
            heapq.heappush(with_room, (total + lines, pod, room - 1))
    return pods


def divide_orders(orders: OrderHistory, item_pods: Array) -> list[PodOrders]:
    """Return the orders of each pod that has any lines, given the pod of each item."""
    line_pods, ends = item_pods[orders.codes], orders.sizes.cumsum()
    parts = []
    for pod in np.unique(item_pods).tolist():
        is_own = line_pods == pod
        # All the orders are counted up to each of the pod's, whose last one takes the rest.
        counts = 1 + np.flatnonzero(np.logical_or.reduceat(is_own, ends - orders.sizes))
        counts[-1] = orders.order_count
        progress = np.diff(ends[counts - 1], prepend=0), np.diff(counts, prepend=0)
        own = orders if is_own.all() else orders.with_lines(is_own)
        parts.append(PodOrders(own, np.flatnonzero(item_pods == pod), progress))
    return parts


def simulate_pods(
    rules: engine.Rules, work: Sequence[PodWork], draws: Draws, confidence: float
) -> BatchSimulation:
    """Simulate each pod, and return the result of the installation.

    Its time, and how that time is spent, are those of the slowest pod.
    """
    runs = [
        estimate(
            rules,
            pod.orders,
            layouts,
            draws.first(pod.orders.line_count),
            confidence,
            progress=pod.progress,
        )
        for pod, layouts in work
    ]
    slowest = max(runs, key=lambda run: run.total_time)
    intervals = {
        name: (min(r.intervals[name][0] for r in runs), min(r.intervals[name][1] for r in runs))
        for name in slowest.intervals
    }
    batches, stops = sum(run.batches for run in runs), sum(run.stops for run in runs)
    return replace(slowest, intervals=intervals, batches=batches, stops=stops)


def slowest_time(rules: engine.Rules, work: Sequence[PodWork], draws: Draws) -> float:
    """Return the time of the slowest pod, without a confidence interval."""
    times = []
    for pod, layouts in work:
        orders, picks = pod.orders, draws.first(pod.orders.line_count).picks
        runs = engine.run(rules, orders.sizes, orders.codes, layouts, picks, draws.walks())
        times.append(float(np.mean([run.elapsed.sum() for run in runs])))
    return max(times)
