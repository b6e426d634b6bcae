"""Routines I and II of the temporally repeated method, in triangular fuzzy arithmetic."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from geoevac.flow.shape import shortest_paths
from geoevac.fuzzy import Triangular

NOTHING = Triangular.crisp(0)


class Link(NamedTuple):
    """A direction of travel in whole units, and the position of the one that shares its road, or -1."""

    tail: str
    head: str
    capacity: Triangular
    transit: int
    opposite: int


class Drop(NamedTuple):
    """A node on a flow-balancing path, the transit time to it, and the excess that the path leaves there."""

    node: str
    transit: int
    excess: Triangular


class CrossingLevelsError(ArithmeticError):
    """A difference of two fuzzy amounts is not a triangular number, so fuzzy arithmetic would lose or invent flow."""


@dataclass(frozen=True)
class ExcessNetwork:
    """A static flow by link, and what it leaves at each destination.

    `shortest` has the length and amount of each successive shortest path to the first destination.
    """

    flow: list[Triangular]
    excess: dict[str, Triangular]
    shortest: list[tuple[int, Triangular]]


def excess_network(links: Sequence[Link], source: str, destinations: Sequence[str]) -> ExcessNetwork:
    """Routine I: send the cheapest maximum flow to each destination in turn, by successive shortest paths."""
    # Entry 2i is what link i can still take, and entry 2i + 1 is the flow on it that may be undone.
    residual = [amount for link in links for amount in (link.capacity, NOTHING)]
    ends = [
        end for link in links for end in ((link.tail, link.head, link.transit), (link.head, link.tail, -link.transit))
    ]
    tails, leaving = [tail for tail, _, _ in ends], defaultdict(list)
    for way, tail in enumerate(tails):
        leaving[tail].append(way)
    potential: dict[str, int] = defaultdict(int)

    def ways_out(node: str) -> Iterator[tuple[str, int, int]]:
        for way in leaving[node]:
            if residual[way].high:
                yield ends[way][1], ends[way][2] + potential[node] - potential[ends[way][1]], way

    excess, shortest = dict.fromkeys(destinations, NOTHING), []
    for destination in destinations:
        while True:
            distance, way_in = shortest_paths([source], ways_out)
            if destination not in way_in:
                break
            for node, gain in distance.items():
                potential[node] += gain
            path = _trace(destination, way_in, tails)
            amount = _least([residual[way] for way in path])
            for way in path:
                residual[way], residual[way ^ 1] = _take(residual[way], amount), residual[way ^ 1] + amount
            excess[destination] += amount
            if destination == destinations[0]:
                shortest.append((potential[destination], amount))

    flow = [_take(link.capacity, spare) for link, spare in zip(links, residual[::2], strict=True)]
    for position, link in enumerate(links):
        if link.opposite > position:
            both = _least([flow[position], flow[link.opposite]])
            flow[position], flow[link.opposite] = _take(flow[position], both), _take(flow[link.opposite], both)
    return ExcessNetwork(flow, excess, shortest)


def balancing_paths(links: Sequence[Link], source: str, static: ExcessNetwork) -> Iterator[tuple[Drop, ...]]:
    """Routine II: split the static flow into quickest paths that also carry what they can for the nodes on the way."""
    flow, excess, tails = list(static.flow), dict(static.excess), [link.tail for link in links]
    leaving = defaultdict(list)
    for way, link in enumerate(links):
        if flow[way].high:
            leaving[link.tail].append((link.head, link.transit, way))
    for destination in static.excess:
        while excess[destination].high:
            distance, way_in = shortest_paths(
                [source], lambda node: (out for out in leaving[node] if flow[out[2]].high)
            )
            path, drops = _trace(destination, way_in, tails), []
            for reached, way in enumerate(path):
                node, upstream = links[way].head, path[reached:]
                amount = NOTHING
                if node in excess:
                    amount = _least([excess[node], *(flow[earlier] for earlier in upstream)])
                    excess[node] = _take(excess[node], amount)
                    for earlier in upstream:
                        flow[earlier] = _take(flow[earlier], amount)
                drops.append(Drop(node, distance[node], amount))
            yield tuple(reversed(drops))


def links_left(links: Sequence[Link], static: ExcessNetwork) -> list[Link]:
    """The links with what `static` leaves of their capacity. A road's two directions draw on the same capacity."""
    flow = [*static.flow, NOTHING]
    return [link._replace(capacity=_take(link.capacity, flow[i] + flow[link.opposite])) for i, link in enumerate(links)]


def _trace(node: str, way_in: dict[str, int], tails: Sequence[str]) -> list[int]:
    """The ways from `node` back to the start of the search."""
    path = []
    while node in way_in:
        path.append(way_in[node])
        node = tails[path[-1]]
    return path


def _least(amounts: Sequence[Triangular]) -> Triangular:
    """The amount of lowest Liou-Wang rank. Four times the rank is a whole number, and so is compared exactly."""
    return min(amounts, key=lambda amount: amount.low + 2 * amount.likely + amount.high)


def _take(amount: Triangular, used: Triangular) -> Triangular:
    left = amount.remainder(used)
    if left + used != amount:
        raise CrossingLevelsError
    return left
