"""Shortest paths over a fixed set of arcs, parallel ones included, under changing weights."""

import heapq

import numpy as np

from geoevac.arrays import Floats, Ints
from geoevac.jit import kernel

Route = tuple[int, ...]


class Graph:
    """Arcs indexed by tail and by head. An infinite weight leaves an arc out."""

    def __init__(self, tail: Ints, head: Ints, nodes: int) -> None:
        self.tail, self.head, self.nodes = tail, head, nodes
        self._out = group_by(tail, nodes)
        self._in = group_by(head, nodes)

    def tree_from(self, sources: Ints, weight: Floats) -> tuple[Floats, Ints]:
        """Give each node's distance from the nearest source, and the arc that it is reached by."""
        return _dijkstra(*self._out, self.head, weight, sources)

    def tree_to(self, targets: Ints, weight: Floats) -> tuple[Floats, Ints]:
        """Give each node's distance to the nearest target, and the arc that it is left by."""
        return _dijkstra(*self._in, self.tail, weight, targets)

    def distances_from(self, sources: Ints, weight: Floats) -> Floats:
        """Give each node's distance from the nearest source."""
        return self.tree_from(sources, weight)[0]

    def distances_to(self, targets: Ints, weight: Floats) -> Floats:
        """Give each node's distance to the nearest target."""
        return self.tree_to(targets, weight)[0]

    def path_from(self, node: int, left_by: Ints) -> Route:
        """Follow a `tree_to` from a node to its target."""
        return tuple(_follow(node, left_by, self.head).tolist())

    def totals_along(self, nodes: Ints, left_by: Ints, weight: Floats) -> Floats:
        """Sum another weight along a `tree_to`, from each of these nodes."""
        return _totals(nodes, left_by, self.head, weight)

    def path_to(self, node: int, reached_by: Ints) -> Route:
        """Follow a `tree_from` from its source to a node."""
        return tuple(_follow(node, reached_by, self.tail)[::-1].tolist())


def group_by(keys: Ints, groups: int) -> tuple[Ints, Ints]:
    """Index entries by key: those of group g are `members[first[g]:first[g + 1]]`. Returns `first`, `members`."""
    return np.r_[0, np.cumsum(np.bincount(keys, minlength=groups))], np.argsort(keys, kind="stable")


@kernel
def _dijkstra(first: Ints, arcs: Ints, far_end: Ints, weight: Floats, sources: Ints) -> tuple[Floats, Ints]:
    distance = np.full(len(first) - 1, np.inf)
    via = np.full(len(first) - 1, -1)
    heap = [(0.0, source) for source in np.unique(sources)]
    distance[sources] = 0.0
    while heap:
        reached, node = heapq.heappop(heap)
        if reached > distance[node]:
            continue
        for arc in arcs[first[node] : first[node + 1]]:
            other, further = far_end[arc], reached + weight[arc]
            if further < distance[other]:
                distance[other], via[other] = further, arc
                heapq.heappush(heap, (further, other))
    return distance, via


@kernel
def _follow(node: int, via: Ints, far_end: Ints) -> Ints:
    arcs = []
    while via[node] >= 0:
        arcs.append(via[node])
        node = far_end[via[node]]
    return np.array(arcs, np.int64)


@kernel
def _totals(nodes: Ints, via: Ints, far_end: Ints, weight: Floats) -> Floats:
    return np.array([weight[_follow(node, via, far_end)].sum() for node in nodes], np.float64)
