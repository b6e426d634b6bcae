"""A timetable in whole people, and what it achieves."""

from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from geoevac.arrays import Floats, Ints
from geoevac.planning.graph import Route
from geoevac.planning.loads import Spans
from geoevac.planning.problem import EXIT, STORAGE, Problem
from geoevac.planning.programme import Programme


@dataclass(frozen=True)
class Window:
    """People who leave a zone evenly between two times on one route. The route's last arc is a gate."""

    zone: int
    destination: int
    route: Route
    people: int
    start_s: float
    end_s: float
    travel_s: float


@dataclass(frozen=True)
class Arrivals:
    """Groups of people, each arriving evenly between two times."""

    zone: Ints
    destination: Ints
    people: Ints
    first_s: Floats
    last_s: Floats

    @property
    def placed(self) -> int:
        """How many arrive."""
        return int(self.people.sum())

    @property
    def finish_s(self) -> float:
        """When the last arrives."""
        return float(self.last_s.max(initial=0.0))

    def stored(self, problem: Problem) -> int:
        """Count those who end in storage."""
        return int(self.people[problem.destinations.kind[self.destination] == STORAGE].sum())

    def merit(self, problem: Problem) -> tuple[int, int, float]:
        """Give a key that is larger for a better outcome."""
        return self.placed, -self.stored(problem), -self.finish_s

    def of_zone(self, zone: int) -> "Arrivals":
        """Keep one zone's groups."""
        rows = self.zone == zone
        return Arrivals(
            self.zone[rows], self.destination[rows], self.people[rows], self.first_s[rows], self.last_s[rows]
        )

    def curve(self) -> tuple[Floats, Floats]:
        """Give the corners of the cumulative arrival curve: times, and people arrived by then."""
        first_s = np.minimum(self.first_s, self.last_s - 0.01)
        times_s, corner = np.unique(np.r_[first_s, self.last_s, 0.0], return_inverse=True)
        rate = self.people / (self.last_s - first_s)
        rates = np.cumsum(np.bincount(corner, np.r_[rate, -rate, 0.0]))[:-1]
        return times_s, np.r_[0.0, np.cumsum(rates.clip(min=0) * np.diff(times_s))]

    def time_for(self, people: float) -> float | None:
        """Give the time by which this many have arrived, or None if they never do."""
        if people > self.placed + 1e-6:
            return None
        if people > self.placed - 1e-6:
            return self.finish_s
        times_s, arrived = self.curve()
        after = min(int(np.searchsorted(arrived, people)), len(arrived) - 1)
        return float(np.interp(people, arrived[after - 1 : after + 1], times_s[after - 1 : after + 1]))


def arrivals_of(windows: list[Window]) -> Arrivals:
    """Give the arrivals of a timetable."""
    whole = np.array([(w.zone, w.destination, w.people) for w in windows], np.int64).reshape(-1, 3)
    times_s = np.array([(w.start_s + w.travel_s, w.end_s + w.travel_s) for w in windows]).reshape(-1, 2)
    return Arrivals(whole[:, 0], whole[:, 1], whole[:, 2], times_s[:, 0], times_s[:, 1])


def read_windows(programme: Programme) -> list[Window]:
    """Read a solved programme in whole people, with one window for each span in which a route runs at one rate."""
    used = np.flatnonzero(programme.people)
    runs = []
    for leg, rows in groupby(used, key=lambda row: int(programme.windows.owner[row])):
        own = np.array(list(rows))
        runs += [(programme.legs[leg], *run) for run in _steady_runs(programme.windows[own], programme.people[own])]
    zone, destination = np.array([(leg.zone, leg.destination) for leg, *_ in runs], np.int64).reshape(-1, 2).T
    whole = _round(programme, np.array([people for *_, people in runs]), zone, destination)
    windows = [
        Window(leg.zone, leg.destination, leg.route, count, start_s, end_s, leg.travel_s)
        for (leg, start_s, end_s, _), count in zip(runs, whole.tolist(), strict=True)
        if count
    ]
    return sorted(windows, key=lambda window: (window.zone, window.start_s, -window.people, window.route))


def _steady_runs(spans: Spans, people: Floats) -> list[tuple[float, float, float]]:
    """Add up one route's windows. Gives start, end and people, joining spans where that moves hardly anyone."""
    rates = people / (spans.end_s - spans.start_s)
    runs: list[tuple[float, float, float]] = []
    for start_s, end_s in pairwise(np.union1d(spans.start_s, spans.end_s).tolist()):
        leaving = float(rates[(spans.start_s <= start_s) & (end_s <= spans.end_s)].sum() * (end_s - start_s))
        if not leaving:
            continue
        run = start_s, end_s, leaving
        if runs and runs[-1][1] == start_s:
            first_s, _, before = runs[-1]
            if abs((before + leaving) * (start_s - first_s) / (end_s - first_s) - before) < 1:
                run = first_s, end_s, runs.pop()[2] + leaving
        runs.append(run)
    return runs


def _round(programme: Programme, people: Floats, zone: Ints, destination: Ints) -> Ints:
    """Round each amount up or down, keeping the total and every zone's and destination's limit."""
    problem = programme.network.problem
    zones, places = len(problem.zones.node), len(problem.destinations.node)
    whole = np.floor(people + 1e-6).astype(np.int64)
    missing = int(np.floor(people.sum() + 0.01)) - int(whole.sum())
    if missing <= 0:
        return whole
    kind = problem.destinations.kind
    exiting = kind[destination] == EXIT
    each_zone, each_place = np.arange(zones), 2 * zones + np.arange(places)
    source, sink = 2 * zones + places, 2 * zones + places + 1
    solver = SimpleMinCostFlow()

    def add(tail: Ints | int, head: Ints | int, room: Floats | Ints | int, cost: Floats | Ints | int = 0) -> Ints:
        columns = (column.astype(np.int64) for column in np.broadcast_arrays(tail, head, room, cost))
        return np.asarray(solver.add_arcs_with_capacity_and_unit_cost(*columns))

    rounded_up = add(
        zone + zones * exiting, each_place[destination], 1, 100 * (1 + whole - people) + 200 * (whole == 0)
    )
    add(source, each_zone, problem.zones.people - np.bincount(zone, whole, zones))
    add(each_zone, zones + each_zone, problem.zones.exit_people - np.bincount(zone, whole * exiting, zones))
    add(each_place, sink, programme.network.room - np.bincount(destination, whole, places), 10**6 * (kind == STORAGE))
    solver.set_nodes_supplies(np.array([source, sink]), np.array([missing, -missing]))
    if solver.solve_max_flow_with_min_cost() != solver.OPTIMAL:
        raise RuntimeError("rounding the timetable failed")
    return np.asarray(whole + solver.flows(rounded_up))
