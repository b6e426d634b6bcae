"""Choose sensible routes for amounts that are known to be possible, and split the flow into timed paths."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geoevac.arrays import Ints
from geoevac.errors import InputError
from geoevac.flow.crisp import CrispNetwork
from geoevac.flow.expansion import Expansion, expand
from geoevac.flow.results import TimedPath

STEP_ON_ROAD, STEP_AT_SOURCE, STEP_IN_STORAGE = 8, 4, 2
"""What a step costs in each place. Each chain of arcs costs 1 more, so that nobody circles in no time."""

TOO_MANY_DIGITS = "the amounts have too many digits for a schedule, which counts in 64 bits: round them"


@dataclass(frozen=True)
class Routing:
    """A `flow` on each arc of `expansion` that brings `received` to `gates`."""

    network: CrispNetwork
    expansion: Expansion
    flow: Ints
    gates: Ints
    received: Sequence[int]

    def arc_flows(self) -> Ints:
        """The flow entering each of the network's arcs (row) at each step (column)."""
        flows: Ints = np.r_[self.flow, 0][self.expansion.arc_copies(len(self.network.tail))]
        return flows


def route(network: CrispNetwork, received: Sequence[int], *, earliest: bool, memory_gb: float) -> Routing:
    """Deliver `received` with little reversal, little time on the road and early departures, in that order."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    if network.capacity.dtype == object:
        raise InputError(TOO_MANY_DIGITS)
    expansion = expand(network, memory_gb=memory_gb)
    tail, head, steps = expansion.tail, expansion.head, expansion.steps
    own = np.minimum(expand(replace(network, capacity=network.own), memory_gb=memory_gb).capacity, expansion.capacity)
    copies = len(expansion.junctions) * steps
    elapsed = (head % steps - tail % steps).astype(np.int64)
    cost = np.select(
        [np.arange(len(tail)) < len(expansion.chains) * steps, tail >= copies, head < copies],
        [elapsed * STEP_ON_ROAD + 1, head % steps * STEP_AT_SOURCE, STEP_IN_STORAGE],
    )
    capacity, cost = np.r_[own, expansion.capacity - own], np.r_[cost, cost + steps * STEP_ON_ROAD]
    offered = np.flatnonzero(capacity)
    arcs = offered % max(len(tail), 1)

    solver, gates = SimpleMinCostFlow(), expansion.gates(network, earliest=earliest)
    solver.add_arcs_with_capacity_and_unit_cost(tail[arcs], head[arcs], capacity[offered], cost[offered])
    solver.set_nodes_supplies(
        np.r_[expansion.sources, gates], np.r_[network.supply, -np.array(received, dtype=np.int64)]
    )
    flow = np.zeros(len(tail), dtype=np.int64)
    if any(received):
        if solver.solve_max_flow_with_min_cost() != solver.OPTIMAL:
            raise InputError(TOO_MANY_DIGITS)
        assert solver.maximum_flow() == sum(received), "these arcs have already delivered these amounts"
        np.add.at(flow, arcs, solver.flows(np.arange(len(arcs))))
    return Routing(network, expansion, flow, gates, received)


def timed_paths(routing: Routing, labels: Ints) -> list[TimedPath]:
    """Split the flow into paths, in order of departure. `labels` are the positions to report for the arcs."""
    network, expansion = routing.network, routing.expansion
    chains, steps = expansion.chains, expansion.steps
    names = [network.names[node] for node in expansion.junctions]
    runs = [
        ([network.names[node] for node in network.head[arcs]], delay[1:].tolist(), labels[arcs].tolist())
        for arcs, delay in zip(
            np.split(chains.arcs, chains.starts[1:-1]), np.split(chains.delay, chains.starts[1:-1]), strict=True
        )
    ]
    paths = []
    for count, (leaving, *legs) in _walks(routing):
        start, step = divmod(int(expansion.head[leaving]), steps)
        nodes, times, arcs = [names[start]], [step], list[int | None]()
        for leg in legs:
            junction, arrival = divmod(int(expansion.head[leg]), steps)
            if leg < len(chains) * steps:
                heads, delays, positions = runs[leg // steps]
                nodes += heads
                times += [*(step + delay for delay in delays), arrival]
                arcs += positions
            elif arcs and arcs[-1] is None and junction < len(names):
                times[-1] = arrival
            elif junction < len(names):
                nodes.append(names[junction])
                times.append(arrival)
                arcs.append(None)
            step = arrival
        if arcs and arcs[-1] is None:  # Staying in storage until the horizon goes without saying.
            del nodes[-1], times[-1], arcs[-1]
        paths.append(TimedPath(network.people(count), tuple(nodes), tuple(times), tuple(arcs)))
    return sorted(paths, key=lambda path: (path.steps[0], path.steps[-1], path.nodes))


def _walks(routing: Routing) -> Iterator[tuple[int, list[int]]]:
    """Follow the flow from each source to a gate, yielding the amount and the arcs of the expansion."""
    expansion, used = routing.expansion, np.flatnonzero(routing.flow)
    left = dict(zip(used.tolist(), routing.flow[used].tolist(), strict=True))
    head = dict(zip(left, expansion.head[used].tolist(), strict=True))
    onward = defaultdict(list)
    for arc, node in zip(left, expansion.tail[used].tolist(), strict=True):
        onward[node].append(arc)
    wanted = dict(zip(routing.gates.tolist(), routing.received, strict=True))
    for source in expansion.sources.tolist():
        while onward[source]:
            node, choices = source, []
            while not wanted.get(node):
                choices.append(onward[node])
                node = head[onward[node][-1]]
            walk = [options[-1] for options in choices]
            count = min(wanted[node], *(left[arc] for arc in walk))
            wanted[node] -= count
            for arc, options in zip(walk, choices, strict=True):
                left[arc] -= count
                if not left[arc]:
                    options.pop()
            yield count, walk
