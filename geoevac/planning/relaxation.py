"""A relaxation of the evacuation as one static flow, in which each node's time is cut into a few intervals.

Times are never rounded: an arc between two intervals carries exactly the people who could enter it in the first and
leave it in the second. Every real plan maps onto such a flow, so the maximum flow bounds every plan, wherever the
cuts lie. With no cuts it is a steady-state sketch of the evacuation, quick enough to choose lanes and routes with.
"""

from dataclasses import dataclass

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow

from geoevac.arrays import Bools, Floats, Ints
from geoevac.planning.network import Network
from geoevac.planning.problem import EXIT, STORAGE

UNITS = 1000
"""Flow units in one person. Capacities round up, which keeps the bound valid."""


@dataclass(frozen=True)
class Relaxation:
    """A static network. Its first arcs are copies of `Network` arcs, listed in `copies`; then come the zones' arcs."""

    tail: Ints
    head: Ints
    capacity: Ints
    copies: Ints
    spans_s: Floats  # (2, copy): when each copy can be entered
    edges_s: Floats  # (node, interval + 1)
    storage_arc: int
    source: int
    sink: int

    def solver(self) -> SimpleMaxFlow:
        """Load the arcs into a maximum flow solver."""
        solver = SimpleMaxFlow()
        solver.add_arcs_with_capacity(self.tail, self.head, self.capacity)
        return solver

    def maximum(self, solver: SimpleMaxFlow) -> float:
        """Solve for the most people that can be placed."""
        if solver.solve(self.source, self.sink) != solver.OPTIMAL:
            raise RuntimeError("the maximum flow solver failed")
        return float(solver.optimal_flow() / UNITS)

    def source_side(self, solver: SimpleMaxFlow) -> Bools:
        """Mark the nodes that people left behind could still reach, in a solved network."""
        side = np.zeros(self.sink + 1, bool)
        side[solver.get_source_side_min_cut()] = True
        return side


def relax(
    network: Network,
    finish_s: float,
    *,
    cuts_s: Floats | None = None,
    stored: float = np.inf,
    delay_s: float = 0.0,
) -> Relaxation:
    """Build the relaxation for plans that end by `finish_s` and leave at most `stored` people in storage.

    `cuts_s` has a row of times per node. `delay_s` keeps the roads idle at the start, which is no longer a relaxation.
    """
    layout, zones, places = network.layout, network.problem.zones, network.problem.destinations
    live = network.from_zones_s + network.to_go_s <= finish_s
    opens = np.where(live, network.from_zones_s, 0.0)[:, None]
    closes = np.where(live, finish_s - network.to_go_s, 0.0)[:, None]
    inner = np.empty((len(live), 0)) if cuts_s is None else np.sort(np.clip(cuts_s, opens, closes), axis=1)
    edges = np.hstack([opens, inner, closes])
    layers = edges.shape[1] - 1

    arcs = np.flatnonzero(live[layout.tail] & live[layout.head] & np.isfinite(network.fastest_s))
    entering, leaving = edges[layout.tail[arcs]], edges[layout.head[arcs]] - network.fastest_s[arcs, None]
    entering[:, 0] += delay_s
    groups, copies, spans_s = [], [], []
    for early, late in np.ndindex(layers, layers):
        start = np.maximum(entering[:, early], leaving[:, late])
        end = np.minimum(entering[:, early + 1], leaving[:, late + 1])
        overlap = np.flatnonzero(end > start + 1e-9)
        used = arcs[overlap]
        people = network.passes(used, start[overlap], end[overlap])
        groups.append((layout.tail[used] * layers + early, layout.head[used] * layers + late, people))
        copies.append(used)
        spans_s.append(np.array([start[overlap], end[overlap]]))

    source = len(live) * layers
    exits, storage, sink = source + 1, source + 2, source + 3
    homes = np.maximum(zones.node, 0)
    ready = zones.ready(edges[homes, 1:]) * (zones.people * (zones.node >= 0) * live[homes])[:, None]
    supplied = (homes[:, None] * layers + np.arange(layers)).ravel()
    groups.append((np.full(len(supplied), source), supplied, np.diff(ready, axis=1, prepend=0).ravel()))
    waiting = (np.flatnonzero(live)[:, None] * layers + np.arange(layers - 1)).ravel()
    groups.append((waiting, waiting + 1, np.full(len(waiting), np.inf)))
    collector = np.select([places.kind == EXIT, places.kind == STORAGE], [exits, storage], sink)
    groups.append(((layout.ends + 1) * layers - 1, collector, network.room.astype(float)))
    groups.append((np.array([exits, storage]), np.array([sink, sink]), np.array([zones.exit_people.sum(), stored])))

    tail, head, people = (np.concatenate(column) for column in zip(*groups, strict=True))
    capacity = np.ceil(np.minimum(people, zones.people.sum() + 1) * UNITS - 1e-6).astype(np.int64)
    return Relaxation(
        tail, head, capacity, np.concatenate(copies), np.hstack(spans_s), edges, len(tail) - 1, source, sink
    )
