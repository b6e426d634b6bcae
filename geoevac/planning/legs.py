"""Routes on the clock: when a route can be started, and how long after the start each of its arcs is entered."""

from dataclasses import dataclass

import numpy as np

from geoevac.arrays import Floats, Ints
from geoevac.jit import kernel
from geoevac.planning.graph import Route
from geoevac.planning.network import Network


@dataclass(frozen=True)
class Leg:
    """A route over a span of departure times in which its timing does not change. The last arc is a gate."""

    zone: int
    route: Route
    destination: int
    opens_s: float
    closes_s: float
    arcs: Ints
    offsets_s: Floats
    effort_s: float

    @property
    def travel_s(self) -> float:
        """The time from the zone to the destination."""
        return float(self.offsets_s[-1])


def time_route(network: Network, zone: int, route: Route) -> list[Leg]:
    """Split a route's departure times into legs, leaving out those at which it is blocked or not allowed."""
    layout, arcs = network.layout, np.array(route, np.int64)
    if not route or route[-1] < layout.first_gate or (layout.reenters[arcs].any() and not layout.trapped[zone]):
        return []
    travel_s = np.ascontiguousarray(network.travel_s[:, arcs])
    destination, effort_s = route[-1] - layout.first_gate, float(network.effort_s[arcs].sum())
    legs, start_s = [], 0.0
    while start_s < network.problem.horizon_s:
        offsets_s, lasts_s, passable = _drive(travel_s, network.epochs_s, start_s)
        end_s = np.floor(start_s + lasts_s - 1e-6) if lasts_s < np.inf else np.inf
        if passable and end_s > start_s:
            legs.append(Leg(zone, route, destination, start_s, end_s, arcs, offsets_s, effort_s))
        start_s = max(end_s + 1, start_s + 1)
    return legs


@kernel
def _drive(travel_s: Floats, epochs_s: Floats, start_s: float) -> tuple[Floats, float, bool]:
    """Drive a route once. Returns its offsets, how much later a start still behaves the same, and if it gets through.

    An arc's travel time is read when it is entered, and it must be left before it closes.
    """
    offsets_s = np.zeros(travel_s.shape[1])
    clock, lasts_s = start_s, np.inf
    for arc in range(travel_s.shape[1]):
        offsets_s[arc] = clock - start_s
        epoch = np.searchsorted(epochs_s, clock, side="right") - 1
        takes_s = travel_s[epoch, arc]
        changes_s = closes_s = np.inf
        for later in range(len(epochs_s) - 1, epoch, -1):
            if travel_s[later, arc] != takes_s:
                changes_s = epochs_s[later]
            if travel_s[later, arc] == np.inf:
                closes_s = epochs_s[later]
        lasts_s = min(lasts_s, changes_s - clock)
        if takes_s == np.inf or clock + takes_s > closes_s:
            return offsets_s, lasts_s, False
        clock += takes_s
        lasts_s = min(lasts_s, closes_s - clock)
    return offsets_s, lasts_s, True
