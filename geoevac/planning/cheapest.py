"""Minimum-cost maximum flow by successive shortest paths.

One search from the sink serves every zone at once, which on road networks is several times quicker than the cost
scaling in OR-Tools.
"""

import numpy as np

from geoevac.arrays import Ints
from geoevac.jit import kernel
from geoevac.planning.graph import group_by

FAR = 2**60


def cheapest_maximum_flow(tail: Ints, head: Ints, capacity: Ints, cost: Ints, *, source: int, sink: int) -> Ints:
    """Give each arc's flow. Costs are not negative, and no arc enters the source."""
    # The source's arcs start full. What cannot get through flows back and takes a last, dearest arc to the sink.
    supplied = np.where(tail == source, capacity, 0)
    tails, heads = np.r_[tail, source, head, sink], np.r_[head, sink, tail, source]
    costs = np.r_[cost, cost.sum() + 1]
    nodes = int(max(tails.max(), heads.max())) + 1
    excess = np.zeros(nodes, np.int64)
    np.add.at(excess, head, supplied)
    first, order = group_by(heads, nodes)
    place = np.argsort(order)
    residual = np.r_[capacity - supplied, supplied.sum(), supplied, 0][order]
    twin = place[(order + len(costs)) % len(order)]
    _augment(first, tails[order], twin, residual, np.r_[costs, -costs][order], excess, sink)
    return np.asarray(residual[place[len(costs) : -1]])


@kernel
def _augment(first: Ints, tail: Ints, twin: Ints, residual: Ints, cost: Ints, excess: Ints, sink: int) -> None:
    """Send all excess to the sink. Residual arcs are grouped by head."""
    potential, via = np.zeros_like(excess), np.zeros_like(excess)
    heap = np.empty((len(tail) + 2, 2), np.int64)
    excess[sink] = 0
    origins = np.flatnonzero(excess)
    while len(origins):
        distance = np.full(len(excess), FAR)
        distance[sink], heap[1, 0], heap[1, 1] = 0, 0, sink
        size, waiting, reached = 1, len(origins), 0
        while waiting:
            reached, node = heap[1, 0], heap[1, 1]
            size = _pop(heap, size)
            if reached > distance[node]:
                continue
            waiting -= excess[node] > 0
            for arc in range(first[node], first[node + 1]):
                if residual[arc] > 0:
                    other = tail[arc]
                    further = reached + cost[arc] + potential[node] - potential[other]
                    if further < distance[other]:
                        distance[other], via[other] = further, arc
                        size = _push(heap, size, further, other)
        potential += np.minimum(distance, reached)
        for origin in origins:
            amount, node = excess[origin], origin
            while node != sink and amount:
                amount, node = min(amount, residual[via[node]]), tail[twin[via[node]]]
            excess[origin] -= amount
            node = origin
            while node != sink and amount:
                residual[via[node]] -= amount
                residual[twin[via[node]]] += amount
                node = tail[twin[via[node]]]
        origins = origins[excess[origins] > 0]


@kernel
def _push(heap: Ints, size: int, key: int, node: int) -> int:
    at = size + 1
    while at > 1 and heap[at // 2, 0] > key:
        heap[at, 0], heap[at, 1] = heap[at // 2, 0], heap[at // 2, 1]
        at //= 2
    heap[at, 0], heap[at, 1] = key, node
    return size + 1


@kernel
def _pop(heap: Ints, size: int) -> int:
    key, node, at = heap[size, 0], heap[size, 1], 1
    while 2 * at < size:
        child = 2 * at + (heap[2 * at + 1, 0] < heap[2 * at, 0])
        if heap[child, 0] >= key:
            break
        heap[at, 0], heap[at, 1] = heap[child, 0], heap[child, 1]
        at = child
    heap[at, 0], heap[at, 1] = key, node
    return size - 1
