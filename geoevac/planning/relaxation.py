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
    """A static network. First come copies of the `Network` arcs listed in `copies`, then the zones' ways out."""

    tail: Ints
    head: Ints
    capacity: Ints
    copies: Ints
    spans_s: Floats  # (2, copy): when each copy can be entered
    edges_s: Floats  # (node, interval + 1)
    storage_arc: int
    source: int
    sink: int

    @property
    def layers(self) -> int:
        """How many intervals each node has. Interval i of node v is node `v * layers + i` here."""
        return int(self.edges_s.shape[1] - 1)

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

    def within_reach(self, solver: SimpleMaxFlow) -> Bools:
        """Mark the network's nodes that people left behind could reach at some time."""
        return np.asarray(self.source_side(solver)[: self.source].reshape(-1, self.layers).any(axis=1))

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
    entering = np.maximum(entering, entering[:, :1] + delay_s)
    groups: list[tuple[np.ndarray, ...]] = []
    copies, spans_s = [], []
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
    exits, storage, need_a_place = source + 1, source + 2, source + 3
    whole_zone = source + 4 + np.arange(len(zones.node))
    at_home = source + 4 + len(whole_zone) + np.arange(len(whole_zone) * layers).reshape(-1, layers)
    sink = source + 4 + len(whole_zone) + at_home.size
    homes = np.maximum(zones.node, 0)
    ready = zones.ready(edges[homes, 1:]) * (zones.people * (zones.node >= 0) * live[homes])[:, None]
    held = np.flatnonzero(held_up := _held_up(network) * live)
    on_the_way = held[:, None] * layers + np.arange(layers - 1)
    gates = layout.ends[:, None] * layers + np.arange(layers)
    collector = np.select([places.kind == EXIT, places.kind == STORAGE], [exits, storage], sink)
    for group in (
        (at_home, homes[:, None] * layers + np.arange(layers), np.inf),
        (source, whole_zone, zones.exit_people),
        # Only so many can leave beyond their zone's share of the exits. The spare half keeps the cut at the sites.
        (source, need_a_place, network.room[places.kind != EXIT].sum() + 0.5 if zones.exit_share else np.inf),
        (need_a_place, whole_zone, zones.people - zones.exit_people),
        (whole_zone[:, None], at_home, np.diff(ready, axis=1, prepend=0)),
        (at_home[:, :-1], at_home[:, 1:], np.inf),
        (on_the_way, on_the_way + 1, held_up[held, None]),
        (gates[:, :-1], gates[:, 1:], np.inf),
        (gates[:, -1], collector, network.room),
        (exits, sink, zones.exit_people.sum()),
        (storage, sink, stored),
    ):
        groups.append(tuple(column.ravel() for column in np.broadcast_arrays(*group)))

    tail, head, people = (np.concatenate(column) for column in zip(*groups, strict=True))
    capacity = np.ceil(np.minimum(people, zones.people.sum() + 1) * UNITS - 1e-6).astype(np.int64)
    return Relaxation(
        tail, head, capacity, np.concatenate(copies), np.hstack(spans_s), edges, len(tail) - 1, source, sink
    )


def _held_up(network: Network) -> Floats:
    """Give the most people who can be late for each node at one time, because a road into it is slowed."""
    delay_s = np.where(np.isfinite(network.travel_s), network.travel_s - network.fastest_s.clip(max=1e9), 0).max(axis=0)
    late = network.capacity.max(axis=0) * delay_s
    return np.bincount(network.layout.head, late, network.layout.graph.nodes).astype(float)
