"""The arcs that evacuees can use under one lane plan at one capacity level.

Arcs are numbered alike under every lane plan, so routes carry over: first the sections, then a contraflow twin for
each reversible one-way section, then one gate per destination, which leads to a node of its own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoevac.arrays import Bools, Floats, Ints
from geoevac.planning.graph import Graph
from geoevac.planning.problem import LIKELY, STORAGE, Problem

HAZARD_WEIGHT = 2.0
"""A second on the road inside the hazard counts as this many more when routes are compared."""

RANK_PLACE_S = 240.0
"""The driving time that one place in the ranking is worth, among plans that finish at the same time."""


@dataclass(frozen=True)
class Layout:
    """The arcs of a problem and the rules on where they may be used."""

    problem: Problem
    tail: Ints
    head: Ints
    section: Ints  # the section that an arc runs along, or -1 for a gate
    gains: Ints  # per section: the arc that its reversed lanes serve, or -1
    reenters: Bools  # the arc leads from outside the hazard into it
    allowed: Bools
    trapped: Bools  # per zone: its people may have to go back through the hazard
    cuts_s: Floats  # (node, cut): where the sketch divides each node's time; a negative time counts back from the end

    @property
    def first_gate(self) -> int:
        """The number of the first destination's gate."""
        return len(self.tail) - len(self.problem.destinations.node)

    @property
    def ends(self) -> Ints:
        """The node behind each destination's gate."""
        return self.head[self.first_gate :]

    @cached_property
    def graph(self) -> Graph:
        """The arcs, ready for searches."""
        nodes = len(self.problem.roads.node_in_hazard) + len(self.ends)
        return Graph(self.tail, self.head, nodes)


def lay_out(problem: Problem) -> Layout:
    """Number the arcs of a problem, allowing all of them."""
    roads, places = problem.roads, problem.destinations.node
    twinned = np.flatnonzero((roads.opposite < 0) & (roads.reversible > 0))
    gains = roads.opposite.copy()
    gains[twinned] = len(roads.tail) + np.arange(len(twinned))
    section = np.r_[np.arange(len(roads.tail)), twinned]
    tail, head = np.r_[roads.tail, roads.head[twinned]], np.r_[roads.head, roads.tail[twinned]]
    reenters = ~roads.node_in_hazard[tail] & (roads.node_in_hazard[head] | (roads.hazard_share[section] > 0))
    return Layout(
        problem=problem,
        tail=np.r_[tail, places],
        head=np.r_[head, len(roads.node_in_hazard) + np.arange(len(places))],
        section=np.r_[section, np.full(len(places), -1)],
        gains=gains,
        reenters=np.r_[reenters, np.zeros(len(places), bool)],
        allowed=np.ones(len(tail) + len(places), bool),
        trapped=np.zeros(len(problem.zones.node), bool),
        cuts_s=np.zeros((len(roads.node_in_hazard) + len(places), 0)),
    )


@dataclass(frozen=True)
class Network:
    """Capacities and travel times by epoch and arc. A closed arc has no capacity and an infinite travel time."""

    layout: Layout
    epochs_s: Floats
    capacity: Floats  # people per second
    travel_s: Floats
    room: Ints  # per destination

    @property
    def problem(self) -> Problem:
        """The problem that this network belongs to."""
        return self.layout.problem

    @cached_property
    def fastest_s(self) -> Floats:
        """Each arc's least travel time."""
        return np.asarray(self.travel_s.min(axis=0))

    @cached_property
    def from_zones_s(self) -> Floats:
        """How soon anyone can be at each node."""
        nodes = self.problem.zones.node
        return self.layout.graph.distances_from(nodes[nodes >= 0], self.fastest_s)

    @cached_property
    def to_go_s(self) -> Floats:
        """The least time from each node to a destination."""
        return self.layout.graph.distances_to(self.layout.ends[self.room > 0], self.fastest_s)

    @cached_property
    def effort_s(self) -> Floats:
        """What each arc adds to a route's cost: its time, more inside the hazard, and at a gate the rank."""
        layout, places = self.layout, self.problem.destinations
        gates = layout.first_gate
        exposure = self.problem.roads.hazard_share[layout.section[:gates]]
        on_roads = self.fastest_s[:gates] * (1 + HAZARD_WEIGHT * exposure * (1 + 10 * layout.reenters[:gates]))
        return np.concatenate(
            [on_roads, self.fastest_s[gates:] + RANK_PLACE_S * _places_down(places.kind, places.rank)]
        )

    @cached_property
    def queue_rate(self) -> Floats:
        """The people in a second of queue on each arc. Hardly any where it closes, which would strand the queue."""
        closes = ((self.capacity[:-1] > 0) & (self.capacity[1:] == 0)).any(axis=0)
        least = self.capacity.min(axis=0, where=self.capacity > 0, initial=np.inf)
        return np.asarray(least * np.where(closes, 0.1, 1))

    def passes(self, arcs: Ints, start_s: Floats, end_s: Floats) -> Floats:
        """Count the people who can enter each arc between two times."""
        total = np.zeros(len(arcs))
        for capacity, begins, ends in zip(self.capacity, self.epochs_s, np.r_[self.epochs_s[1:], np.inf], strict=True):
            total += capacity[arcs] * np.maximum(np.minimum(end_s, ends) - np.maximum(start_s, begins), 0)
        return total


def _places_down(kind: Ints, rank: Ints) -> Floats:
    """Count places below the best of the same kind, compressing long lists so that the last is 40 places down."""
    places = np.zeros(len(rank))
    for members in (np.flatnonzero(kind == value) for value in np.unique(kind)):
        order = np.argsort(np.argsort(rank[members]))
        places[members] = order * min(1.0, 40 / len(members))
    return places


def build_network(
    layout: Layout,
    reversed_lanes: Ints | None = None,
    *,
    level: int = LIKELY,
    storage: bool = True,
    lost: Ints | int | None = None,
) -> Network:
    """Apply a lane plan, given as lanes reversed per section.

    Reversed lanes carry nobody until they are set up. `lost` overrides how many lanes the usual direction gives up.
    With 0, lanes serve both ways at once, which no real plan can do; that pooled network bounds every plan.
    """
    problem = layout.problem
    roads, rules, places = problem.roads, problem.lanes, problem.destinations
    turned = np.zeros_like(roads.lanes) if reversed_lanes is None else reversed_lanes
    giving = np.flatnonzero(turned)
    epochs_s = np.union1d(roads.epochs_s, [rules.setup_s] if len(giving) else [])
    epoch = np.searchsorted(roads.epochs_s, epochs_s, side="right") - 1
    lane_flow = np.where(np.isfinite(roads.travel_s[epoch]), roads.lane_flow[level][epoch], 0.0)

    capacity = np.zeros((len(epochs_s), len(layout.tail)))
    capacity[:, : len(roads.tail)] = lane_flow * (roads.lanes - (turned if lost is None else lost))
    set_up = (epochs_s >= rules.setup_s)[:, None]
    capacity[:, layout.gains[giving]] += set_up * rules.capacity_factor * lane_flow[:, giving] * turned[giving]
    room = np.where(storage | (places.kind != STORAGE), places.capacity, 0)
    capacity[:, layout.first_gate :] = np.where(room > 0, np.minimum(places.intake, problem.zones.people.sum()), 0)

    travel_s = np.zeros_like(capacity)
    travel_s[:, : layout.first_gate] = roads.travel_s[epoch][:, layout.section[: layout.first_gate]]
    usable = (capacity > 0) & layout.allowed & np.isfinite(travel_s)
    return Network(layout, epochs_s, np.where(usable, capacity, 0.0), np.where(usable, travel_s, np.inf), room)
