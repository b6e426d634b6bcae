"""What happens with no plan: everyone leaves when ready and drives to the nearest shelter with room."""

import heapq

import numpy as np

from geoevac.arrays import Floats, Ints
from geoevac.jit import kernel
from geoevac.planning.graph import Route
from geoevac.planning.network import Network
from geoevac.planning.problem import EXIT, SHELTER, STORAGE
from geoevac.planning.timetable import Arrivals

GROUPS = 20_000
"""About how many groups the crowd is moved in."""

AVOID_S = 1e5

Trip = tuple[int, int, Route, int]
"""Zone, destination, route and people."""


def nearest_trips(network: Network) -> list[Trip]:
    """Give places to the nearest zones first: exits to those who need no shelter, then shelters, then storage."""
    layout, zones, kind = network.layout, network.problem.zones, network.problem.destinations.kind
    ever_closed = np.isinf(network.travel_s).any(axis=0)
    weight = network.fastest_s + AVOID_S * ever_closed
    distance = np.full((len(zones.node), len(kind)), np.inf)
    trees = {}
    for zone in np.flatnonzero(zones.node >= 0).tolist():
        reached, via = layout.graph.tree_from(zones.node[[zone]], weight)
        distance[zone], trees[zone] = reached[layout.ends], via.astype(np.int32)

    waiting, room, trips = zones.people.copy(), network.room.copy(), []
    for wanted in (EXIT, SHELTER, STORAGE):
        allowed = zones.exit_people if wanted == EXIT else waiting.copy()
        zone_of, place_of = np.nonzero(np.isfinite(distance) & (kind == wanted))
        order = np.argsort(distance[zone_of, place_of], kind="stable")
        for zone, place in zip(zone_of[order].tolist(), place_of[order].tolist(), strict=True):
            if people := int(min(allowed[zone], room[place])):
                allowed[zone] -= people
                waiting[zone] -= people
                room[place] -= people
                route = layout.graph.path_to(layout.ends[place], trees[zone].astype(np.int64))
                trips.append((zone, place, route, people))
    return trips


def drive(network: Network, trips: list[Trip]) -> Arrivals:
    """Move everyone through first-come, first-served queues, and keep those who arrive by the horizon."""
    zones = network.problem.zones
    zone, place, people = np.array([(z, p, n) for z, p, _, n in trips], np.int64).reshape(-1, 3).T
    groups = np.ceil(people / max(1.0, people.sum() / GROUPS)).astype(np.int64)
    trip = np.repeat(np.arange(len(trips)), groups)
    number = np.arange(len(trip)) - np.repeat(np.cumsum(groups) - groups, groups)
    before, through = ((people[trip] * (number + step)) // groups[trip] for step in (0, 1))
    last = np.searchsorted(zones.ready_share, 1.0) + 1
    leave_s = np.interp(through / people[trip], zones.ready_share[:last], zones.ready_s[:last])
    first = np.cumsum([0, *(len(route) for _, _, route, _ in trips)])
    arcs = np.array([arc for _, _, route, _ in trips for arc in route], np.int64)
    arrive_s = _queue(
        leave_s,
        through - before,
        first[trip],
        first[trip + 1],
        arcs,
        network.epochs_s,
        network.capacity,
        network.travel_s,
    )
    safe = arrive_s <= network.problem.horizon_s
    return Arrivals(zone[trip][safe], place[trip][safe], (through - before)[safe], arrive_s[safe], arrive_s[safe])


@kernel
def _queue(
    leave_s: Floats, people: Ints, at: Ints, end: Ints, arcs: Ints, epochs_s: Floats, capacity: Floats, travel_s: Floats
) -> Floats:
    arrive_s = np.full(len(people), np.inf)
    free_s = np.zeros(capacity.shape[1])
    heap = [(leave_s[group], group) for group in range(len(people))]
    heapq.heapify(heap)
    while heap:
        clock, group = heapq.heappop(heap)
        if at[group] == end[group]:
            arrive_s[group] = clock
            continue
        arc = arcs[at[group]]
        clock = max(clock, free_s[arc])
        epoch = np.searchsorted(epochs_s, clock, side="right") - 1
        while epoch < len(epochs_s) and capacity[epoch, arc] == 0:
            epoch += 1
        if epoch < len(epochs_s):
            clock = max(clock, epochs_s[epoch])
            free_s[arc] = clock + people[group] / capacity[epoch, arc]
            at[group] += 1
            heapq.heappush(heap, (clock + travel_s[epoch, arc], group))
    return arrive_s
