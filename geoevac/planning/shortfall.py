"""Say what limits a plan, and why each person left behind is."""

from dataclasses import dataclass

import numpy as np

from geoevac.arrays import Ints
from geoevac.planning.network import Network
from geoevac.planning.problem import EXIT
from geoevac.planning.sketch import finish_time, goal_by, sketch
from geoevac.planning.timetable import Arrivals

REASONS = {
    "no_road": "No road on the map is near them",
    "no_route": "No open road leads to a destination",
    "no_room": "The destinations that they can reach are full",
    "not_ready": "They are ready too late to arrive by the horizon",
    "no_time": "The roads and intake desks cannot take them by the horizon",
}


@dataclass(frozen=True)
class Bottlenecks:
    """The sketch's minimum cut: more capacity anywhere else would not help."""

    arcs: Ints  # roads, and gates whose intake rate binds
    full: Ints  # destinations that run out of room


def find_bottlenecks(network: Network) -> Bottlenecks:
    """Find what stops more people being sheltered, or the same people sooner."""
    layout, horizon_s = network.layout, network.problem.horizon_s
    goal = goal_by(network)
    finish_s = finish_time(network, goal, horizon_s)
    model = sketch(network, finish_s if finish_s >= horizon_s else 0.98 * finish_s, goal.stored)
    solver = model.solver()
    model.maximum(solver)
    behind, count = model.source_side(solver), len(model.copies)
    crossing = behind[model.tail[:count]] & ~behind[model.head[:count]] & (model.capacity[:count] > 0)
    arcs = np.unique(model.copies[crossing])
    full = model.within_reach(solver)[layout.ends] & (network.problem.destinations.kind != EXIT)
    return Bottlenecks(arcs, np.flatnonzero(full))


def left_behind(network: Network, arrivals: Arrivals) -> dict[str, Ints]:
    """Count each zone's people left behind, under the first of `REASONS` that applies."""
    layout, zones, kind = network.layout, network.problem.zones, network.problem.destinations.kind
    left = zones.people - np.bincount(arrivals.zone, arrivals.people, len(zones.node)).astype(np.int64)
    counts = {}

    def blame(reason: str, most: Ints) -> None:
        counts[reason] = np.minimum(left, most)
        left[:] -= counts[reason]

    blame("no_road", left * (zones.node < 0))
    to_go_s = network.to_go_s[zones.node]
    blame("no_route", left * np.isinf(to_go_s))

    spare = (np.bincount(arrivals.destination, arrivals.people, len(kind)) < network.room) & (kind != EXIT)
    all_full = np.isinf(layout.graph.distances_to(layout.ends[spare], network.fastest_s)[zones.node])
    placeless = int(left.sum()) + arrivals.placed - round(goal_by(network).placed)
    order = np.argsort(~all_full, kind="stable")
    no_room = np.empty_like(left)
    no_room[order] = (placeless - np.cumsum(left[order]) + left[order]).clip(min=0)
    blame("no_room", no_room)

    late = 1 - zones.ready(network.problem.horizon_s - to_go_s)
    blame("not_ready", np.ceil(zones.people * late - 1e-9).astype(np.int64))
    blame("no_time", left.copy())
    return counts
