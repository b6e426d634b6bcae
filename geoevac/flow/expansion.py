"""The time-expanded network: a copy of each junction at each step, with unbranched runs of arcs merged."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from geoevac.arrays import Ints
from geoevac.flow.crisp import Counts, CrispNetwork, at_steps
from geoevac.flow.limits import TooLargeError, check_memory

Indexes: TypeAlias = NDArray[np.int32]

BYTES_PER_ARC = 60
BYTES_PER_NODE = 28
BIG_INTEGER_FACTOR = 3
MOST_ARCS = 2**30 - 1


@dataclass(frozen=True)
class Chains:
    """Runs of arcs with no way on or off between them.

    Chain i is ``arcs[starts[i]:starts[i + 1]]``, and each arc is entered `delay` steps after the chain.
    """

    arcs: Ints
    delay: Ints
    starts: Ints

    def __len__(self) -> int:
        return len(self.starts) - 1


@dataclass(frozen=True)
class Expansion:
    """A static network whose flows are the flows over time.

    Node ``j * steps + t`` is junction j at step t, and arc ``i * steps + t`` enters chain i at step t. Then come the
    arcs that wait in storage, leave the sources and enter the sinks. People start at the nodes in `sources` and are
    counted at those in `destinations`.
    """

    chains: Chains
    steps: int
    junctions: Ints
    node_count: int
    tail: Indexes
    head: Indexes
    capacity: Counts
    sources: Ints
    destinations: Ints

    def copies(self, node: int) -> Ints:
        """The copies of one of the network's nodes, by step."""
        return np.searchsorted(self.junctions, node) * self.steps + np.arange(self.steps)

    def gates(self, network: CrispNetwork, *, earliest: bool) -> Ints:
        """Where people are counted, by priority. With `earliest`, the first destination counts at each step."""
        return np.r_[self.copies(network.destinations[0]), self.destinations[1:]] if earliest else self.destinations

    def arc_copies(self, arc_count: int) -> Ints:
        """Which arc here holds each of the network's arcs (row) when entered at each step (column), or -1."""
        chains, copies = self.chains, np.full((arc_count, self.steps), -1)
        chain = np.repeat(np.arange(len(chains)), np.diff(chains.starts))[:, None]
        start = np.arange(self.steps) - chains.delay[:, None]
        copies[chains.arcs] = np.where(start >= 0, chain * self.steps + start, -1)
        return copies


def find_chains(network: CrispNetwork) -> Chains:
    """Merge arcs at each node that has one way in, of constant transit time, and one way out, and is no place."""
    count, nodes = len(network.tail), len(network.names)
    through = (np.bincount(network.tail, minlength=nodes) == 1) & (np.bincount(network.head, minlength=nodes) == 1)
    through[network.head[np.ptp(network.transit, axis=1) > 0]] = False
    through[network.sources] = through[network.destinations] = False
    way_in = np.zeros(nodes, dtype=np.int64)
    way_in[network.head] = np.arange(count)

    follows = through[network.tail]
    first = np.where(follows, way_in[network.tail], np.arange(count))
    depth, delay = follows.astype(np.int64), np.where(follows, network.transit[first, 0], 0)
    for _ in range(count.bit_length()):  # Each pass doubles how far back along its chain an arc looks.
        depth, delay, first = depth + depth[first], delay + delay[first], first[first]
    arcs = np.lexsort((depth, first))
    arcs = arcs[~follows[first[arcs]]]  # A closed ring has no first arc, and nobody can get on to it.
    return Chains(arcs, delay[arcs], np.r_[np.flatnonzero(depth[arcs] == 0), len(arcs)])


def expand(network: CrispNetwork, *, memory_gb: float) -> Expansion:
    """Expand `network` over its horizon, unless that and its solution would take more than `memory_gb`."""
    chains, steps, sinks = find_chains(network), network.horizon + 1, network.sink_count
    starts, last = chains.starts[:-1], chains.starts[1:] - 1
    ends = network.tail[chains.arcs[starts]], network.head[chains.arcs[last]]
    junctions, numbered = np.unique(np.r_[*ends, network.sources, network.destinations], return_inverse=True)
    places = len(network.sources) + len(network.destinations)
    _check_size((len(chains) + places) * steps, len(junctions) * steps, network, memory_gb)
    tails, heads, sources, destinations = np.split(
        (numbered * steps).astype(np.int32)[:, None], np.cumsum([len(chains), len(chains), len(network.sources)])
    )

    clock = np.arange(steps, dtype=np.int32)
    entered = chains.delay[:, None] + np.arange(max(network.capacity.shape[1], network.transit.shape[1]))
    least = np.minimum.reduceat(at_steps(network.capacity[chains.arcs], entered), starts)
    transit = chains.delay[last, None] + at_steps(network.transit[chains.arcs[last]], entered[last])
    capacity = at_steps(least, np.arange(steps))
    arrival = clock + at_steps(np.minimum(transit, steps).astype(np.int32), np.arange(steps))
    if network.open_ended:
        capacity[capacity[:, -1] > 0, -1] = network.ceiling
    else:
        capacity[arrival >= steps] = 0

    hubs = len(junctions) * steps + np.arange(len(sources) + sinks, dtype=np.int32)[:, None]
    stores, unlimited = destinations[sinks:], np.array(network.ceiling, dtype=capacity.dtype)
    groups = [
        np.broadcast_arrays(*group)
        for group in (
            (tails + clock, heads + np.minimum(arrival, steps - 1), capacity),
            (stores + clock[:-1], stores + clock[1:], at_steps(network.room[sinks:], np.arange(steps - 1))),
            (hubs[: len(sources)], sources + clock, unlimited),
            (destinations[:sinks] + clock, hubs[len(sources) :], unlimited),
        )
    ]
    tail, head, capacity = (np.concatenate(column, axis=None) for column in zip(*groups, strict=True))
    counted = np.r_[hubs[len(sources) :, 0], stores[:, 0] + steps - 1].astype(np.int64)
    node_count = len(junctions) * steps + len(hubs)
    return Expansion(
        chains, steps, junctions, node_count, tail, head, capacity, hubs[: len(sources), 0].astype(np.int64), counted
    )


def _check_size(arcs: int, nodes: int, network: CrispNetwork, memory_gb: float) -> None:
    factor = BIG_INTEGER_FACTOR if network.capacity.dtype == object else 1
    check_memory((arcs * BYTES_PER_ARC + nodes * BYTES_PER_NODE) * factor, memory_gb)
    if arcs > MOST_ARCS:
        raise TooLargeError(
            f"solving needs {arcs:,} arc copies and the limit is {MOST_ARCS:,}: use fewer, longer steps"
        )
