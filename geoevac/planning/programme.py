"""The linear programme of a timetable: how many people leave on each route in each wave.

It starts with few routes and few limits. Limits join when a solution builds a queue, so only the roads that matter
ever become rows.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import highspy
import numpy as np

from geoevac.arrays import Floats, Ints
from geoevac.planning.graph import Route
from geoevac.planning.legs import Leg, time_route
from geoevac.planning.loads import NO_SPANS, Loads, Spans
from geoevac.planning.network import Network
from geoevac.planning.problem import STORAGE

QUEUE_S = 30.0
"""The longest queue that a timetable may build on a road, in seconds of its capacity."""

SHORTEST_WINDOW_S = 15.0
PLACED = 1e4
"""The worth of one person placed. Storage takes `STORED` of it off, and route, rank and arrival time far less."""
STORED = 0.05
PER_SECOND = 1e-3


@dataclass
class Pool:
    """The routes and the busy arcs found so far. They carry over from one programme to the next."""

    routes: dict[tuple[int, Route], None] = field(default_factory=dict)
    busy: set[int] = field(default_factory=set)
    seeds: tuple[tuple[int, Route], ...] = ()  # kept even while unused

    def copy(self) -> "Pool":
        """Give a pool that can grow on its own."""
        return Pool(dict(self.routes), set(self.busy), self.seeds)


class Programme:
    """The best timetable that ends by `finish_s`, with departure rates that change only at `waves_s`."""

    def __init__(self, network: Network, pool: Pool, waves_s: Floats, finish_s: float) -> None:
        self.network, self.pool, self.waves_s, self.finish_s = network, pool, waves_s, finish_s
        self.legs: list[Leg] = []
        self.windows = self.limits = NO_SPANS
        self.people = self.worth = self.allowance = self.prices = np.zeros(0)
        self._watched: set[int] = set()
        self._kept: Floats | None = None
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in (("output_flag", False), ("threads", 1), ("presolve", "off")):
            self._highs.setOptionValue(option, value)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self.add_legs(self.time_routes(pool.routes))
        self._limit_totals()
        busy = np.array(sorted(pool.busy), np.int64)
        self._watch(self.loads.distinct(busy[np.argsort(network.capacity[-1, busy], kind="stable")]))

    def time_routes(self, routes: Iterable[tuple[int, Route]]) -> list[Leg]:
        """Put routes on the clock."""
        return [leg for zone, route in routes for leg in time_route(self.network, zone, route)]

    def windows_of(self, legs: list[Leg]) -> tuple[Spans, Floats]:
        """Cut legs into one window per wave, and give the worth of a person in each."""
        opens_s, closes_s, travel_s, effort_s = (
            np.array([(leg.opens_s, leg.closes_s, leg.travel_s, leg.effort_s) for leg in legs]).reshape(-1, 4).T
        )
        start_s = np.maximum(opens_s[:, None], self.waves_s)
        last_s = np.minimum(closes_s, np.floor(self.finish_s - travel_s))
        end_s = np.minimum(last_s[:, None], np.r_[self.waves_s[1:], np.inf])
        leg, wave = np.nonzero(end_s - start_s >= SHORTEST_WINDOW_S)
        windows = Spans(leg, start_s[leg, wave], end_s[leg, wave])
        stored = self.network.problem.destinations.kind[[leg.destination for leg in legs]] == STORAGE
        cost_s = effort_s[leg] + self.lateness_s((windows.start_s + windows.end_s) / 2 + travel_s[leg])
        return windows, PLACED * (1 - STORED * stored[leg]) - PER_SECOND * cost_s

    def lateness_s(self, arrival_s: Floats) -> Floats:
        """Weigh arrival times so that the whole evacuation counts for at most an hour of driving."""
        return arrival_s * min(1.0, 3600 / self.finish_s)

    def add_legs(self, legs: list[Leg]) -> None:
        """Add a column for each window of these legs."""
        windows, worth = self.windows_of(legs)
        matrix = Loads(self.network, legs, windows).shares(self.limits).tocsc()
        count = len(windows)
        self._highs.addCols(
            count, worth, np.zeros(count), np.full(count, np.inf), matrix.nnz, matrix.indptr[:-1], matrix.indices,
            matrix.data,
        )  # fmt: skip
        self.windows += Spans(windows.owner + len(self.legs), windows.start_s, windows.end_s)
        self.worth = np.r_[self.worth, worth]
        self.legs += legs
        self.pool.routes.update(dict.fromkeys((leg.zone, leg.route) for leg in legs))
        self.loads = Loads(self.network, self.legs, self.windows)

    def charge(self, charges: Floats) -> None:
        """Take an amount per person off each window's worth."""
        self._highs.changeColsCost(len(charges), np.arange(len(charges)), self.worth - charges)

    def forbid(self, windows: Ints) -> None:
        """Keep everyone out of these windows, and only these."""
        most = np.full(len(self.windows), np.inf)
        most[windows] = 0
        self._highs.changeColsBounds(len(most), np.arange(len(most)), np.zeros(len(most)), most)

    def keep_value(self, least: float) -> None:
        """Rule out timetables whose `value` is lower, but never the present one. No route can be added afterwards."""
        self._kept = self.people
        count = len(self.windows)
        self._highs.addRow(least, np.inf, count, np.arange(count), self._counts)

    def prune_pool(self) -> None:
        """Forget the routes that carry nobody and the arcs that hold nobody back, to keep later programmes small."""
        used = [self.legs[leg] for leg in np.unique(self.windows.owner[self.people > 0])]
        self.pool.routes = dict.fromkeys([*self.pool.seeds, *((leg.zone, leg.route) for leg in used)])
        tight = self.loads.shares(self.limits) @ self.people > 0.98 * self.allowance
        self.pool.busy.intersection_update(self.limits.owner[tight].tolist())

    def solve(self) -> None:
        """Optimise, adding limits until nobody queues or leaves before being ready."""
        while self.optimise():
            pass

    def optimise(self) -> bool:
        """Optimise once, then add the limits that the solution breaks. Tells whether there were any."""
        if not len(self.windows):
            self.people, self.prices = np.zeros(0), np.zeros(len(self.limits))
            return False
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()
            self._highs.run()
            if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                raise RuntimeError(f"the timetable solver failed: {self._highs.getModelStatus()}")
        solution = self._highs.getSolution()
        people = np.array(solution.col_value)
        self.people = np.where(people > 1e-6, people, 0.0)
        self.prices = np.abs(np.array(solution.row_dual))
        before = len(self.limits)
        self._limit_queues()
        self._limit_early_starts()
        self.prices = np.r_[self.prices, np.zeros(len(self.limits) - before)]
        return len(self.limits) > before

    @property
    def zone(self) -> Ints:
        """Each window's zone."""
        return np.array([leg.zone for leg in self.legs], np.int64)[self.windows.owner]

    @property
    def destination(self) -> Ints:
        """Each window's destination."""
        return np.array([leg.destination for leg in self.legs], np.int64)[self.windows.owner]

    @property
    def value(self) -> float:
        """People placed, less a small share of those in storage."""
        return float(self.people @ self._counts)

    @property
    def _counts(self) -> Floats:
        return np.asarray(1 - STORED * (self.network.problem.destinations.kind[self.destination] == STORAGE))

    def _limit(self, limits: Spans, allowance: Floats) -> None:
        matrix = self.loads.shares(limits)
        if self._kept is not None:
            allowance = np.maximum(allowance, matrix @ self._kept)
        self._highs.addRows(
            len(limits), np.full(len(limits), -np.inf), allowance, matrix.nnz, matrix.indptr[:-1], matrix.indices,
            matrix.data,
        )  # fmt: skip
        self.limits += limits
        self.allowance = np.r_[self.allowance, allowance]

    def _limit_totals(self) -> None:
        """Limit each destination to its room, each zone to its people and its exits to those who need no shelter."""
        zones = self.network.problem.zones
        allowance = np.r_[self.network.room, zones.people, zones.exit_people].astype(float)
        resources = self.network.layout.first_gate + np.arange(len(allowance))
        self._limit(Spans(resources, np.zeros(len(resources)), np.full(len(resources), np.inf)), allowance)
        times_s = np.union1d(self.waves_s, zones.ready_s)
        times_s = times_s[(times_s > 0) & (zones.ready(times_s) < 1)]
        self._limit_departures(np.repeat(np.arange(len(zones.node)), len(times_s)), np.tile(times_s, len(zones.node)))

    def _limit_departures(self, zone: Ints, by_s: Floats) -> None:
        zones = self.network.problem.zones
        limits = Spans(len(self.network.layout.tail) + zone, np.zeros(len(zone)), by_s)
        self._limit(limits, zones.people[zone] * zones.ready(by_s))

    def _limit_early_starts(self) -> None:
        """Limit a zone at the end of any window by which more have left than are ready."""
        zones = self.network.problem.zones
        used = np.flatnonzero((self.people > 0) & (self.windows.end_s < zones.ready_s[-1]))
        zone, by_s = np.unique(np.c_[self.zone[used], self.windows.end_s[used]], axis=0).T
        zone = zone.astype(np.int64)
        limits = Spans(len(self.network.layout.tail) + zone, np.zeros(len(zone)), by_s.copy())
        early = self.loads.shares(limits) @ self.people > zones.people[zone] * zones.ready(by_s) + 0.1
        self._limit_departures(zone[early], by_s[early])

    def _limit_queues(self) -> None:
        queues = self.loads.queues(self.people, QUEUE_S)
        arcs = self.loads.distinct(queues.owner, self.people)
        fresh = arcs[~np.isin(arcs, list(self._watched))]
        again = queues[np.flatnonzero(np.isin(queues.owner, np.setdiff1d(arcs, fresh)))]
        self._watch(fresh)
        self._limit(again, self.network.passes(again.owner, again.start_s, again.end_s))

    def _watch(self, arcs: Ints) -> None:
        """Limit arcs through the middle of every wave."""
        self._watched.update(arcs.tolist())
        self.pool.busy.update(arcs.tolist())
        offset_s = self.loads.typical_offsets()[arcs, None]
        latest_s = self.finish_s - self.network.to_go_s[self.network.layout.tail[arcs], None]
        start_s = self.waves_s + offset_s
        end_s = np.minimum(np.r_[self.waves_s[1:], np.inf] + offset_s, latest_s)
        arc, wave = np.nonzero(end_s > start_s)
        start_s, length_s = start_s[arc, wave], (end_s - start_s)[arc, wave]
        limits = Spans(arcs[arc], start_s + 0.3 * length_s, start_s + 0.5 * length_s)
        self._limit(limits, self.network.passes(limits.owner, limits.start_s, limits.end_s))
