"""Gather a timetable's people onto a few routes and windows per zone."""

import numpy as np

from geoevac.arrays import Floats, Ints
from geoevac.planning.programme import PLACED, QUEUE_S, Programme
from geoevac.planning.search import SHORT
from geoevac.planning.sketch import goal_by

SLIVER = 0.03
"""A route or window with less than this share of its zone is not worth an order of its own."""

MAY_LOSE = 0.002
"""The share of people that simpler orders may cost, in a plan that the horizon cuts short anyway."""

STRICT = PLACED / 100
ROUNDS = ((0.05, 0.0), (0.1, STRICT / 10), (0.2, STRICT), (0.2, STRICT))
"""Each round's weight on small routes and windows, and its fine per person on surplus routes and slivers."""

EVENED_QUEUE_S = 1.25 * QUEUE_S
MOST_EVENED = 1500


def tidy(programme: Programme) -> None:
    """Re-solve with charges that fall hardest on small routes.

    A round that loses places is undone, so a zone may keep more than `routes_per_zone`.
    """
    if not programme.people.any():
        return
    problem = programme.network.problem
    numbers = {key: number for number, key in enumerate(dict.fromkeys((leg.zone, leg.route) for leg in programme.legs))}
    route = np.array([numbers[leg.zone, leg.route] for leg in programme.legs])[programme.windows.owner]
    zone_of_route = np.array([zone for zone, _ in numbers])
    size = problem.zones.people[programme.zone]
    least = np.maximum(SLIVER * size, np.minimum(size / 2, 5))
    cut_short = (
        programme.finish_s >= problem.horizon_s and programme.people.sum() < goal_by(programme.network).placed - 0.5
    )
    least_value = programme.value * (1 - MAY_LOSE * cut_short) - SHORT
    programme.keep_feasible()
    for weight, fine in ROUNDS + ((1.0, 2 * PLACED),) * bool(cut_short):
        before = programme.people
        on_route = np.bincount(route, before, len(numbers)).astype(float)
        surplus = _place_in_zone(on_route, zone_of_route)[route] >= problem.aims.routes_per_zone
        sliver = on_route[route] < least
        charges = weight * (1 / (on_route[route] / size + 0.01) + 0.3 / (before / size + 0.01))
        charges += min(fine, STRICT) * (surplus + (before < least) / 4 + (on_route[route] == 0)) + fine * sliver
        programme.charge(charges)
        programme.solve()
        if programme.value < least_value:
            programme.people = before
    if np.count_nonzero(programme.people) <= MOST_EVENED:
        _even_out(programme, least)


def _even_out(programme: Programme, least: Floats) -> None:
    """Give a route's consecutive windows one rate, and fold its slivers into its largest window, where roads allow."""
    spans, arcs = programme.windows, len(programme.network.layout.tail)
    on_zones = np.flatnonzero(programme.limits.owner >= arcs)
    departures = programme.loads.shares(programme.limits[on_zones])
    ready = np.maximum(programme.allowance[on_zones], departures @ programme.people) + 1e-6

    def attempt(rows: Ints, people: Floats) -> bool:
        trial = programme.people.copy()
        trial[rows] = people
        holds = (departures @ trial <= ready).all() and not len(programme.loads.queues(trial, EVENED_QUEUE_S))
        if holds:
            programme.people = trial
        return bool(holds)

    for leg in np.unique(spans.owner[programme.people > 0]):
        rows = np.flatnonzero((spans.owner == leg) & (programme.people > 0))
        for sliver in rows[programme.people[rows] < least[rows]]:
            pair = np.array([rows[np.argmax(programme.people[rows])], sliver])
            if pair[0] != sliver:
                attempt(pair, np.array([programme.people[pair].sum(), 0]))
        run = rows[:0]
        for row in rows[programme.people[rows] > 0]:
            follows = len(run) and spans.end_s[run[-1]] == spans.start_s[row]
            run = np.r_[run, row]
            length_s = spans.end_s[run] - spans.start_s[run]
            if not (follows and attempt(run, programme.people[run].sum() * length_s / length_s.sum())):
                run = run[-1:]


def _place_in_zone(people: Floats, zone: Ints) -> Ints:
    """Number each zone's routes from 0, the largest first."""
    order = np.lexsort((-people, zone))
    place = np.empty(len(order), np.int64)
    place[order] = np.arange(len(order)) - np.searchsorted(zone[order], zone[order])
    return place
