"""Make the plan, and the evidence beside it: other capacities, simpler plans and a bound."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geoevac.arrays import Ints
from geoevac.planning.access import forbid_reentry
from geoevac.planning.bound import earliest_finish, most_placed
from geoevac.planning.lanes import add_delays, choose_stretches
from geoevac.planning.nearest import Trip, drive, nearest_trips
from geoevac.planning.network import Network, build_network, lay_out
from geoevac.planning.problem import HIGH, LOW, Problem
from geoevac.planning.programme import Pool
from geoevac.planning.search import MOST_WORK, best_programme
from geoevac.planning.shortfall import Bottlenecks, find_bottlenecks, left_behind
from geoevac.planning.sketch import Goal
from geoevac.planning.stretches import Stretch, lanes_by_section
from geoevac.planning.tidy import MAY_LOSE, tidy
from geoevac.planning.timetable import Arrivals, Window, arrivals_of, read_windows

REFINED_ROUTES = (np.inf, 400, 220, 60)
"""The most routes with which each level of detail is tried. Past that the gap is reported as it is."""


@dataclass(frozen=True)
class Bound:
    """No plan places more people, and none that shelters and places as many as this one ends sooner."""

    placed: int
    finish_s: float


@dataclass(frozen=True)
class Plan:
    """Orders at likely capacities, with the outcome of each alternative."""

    network: Network
    stretches: list[Stretch]
    windows: list[Window]
    outcomes: dict[str, Arrivals]  # low, likely, high, without_reversal, without_storage, nearest_shelter
    nearest_trips: list[Trip]
    bound: Bound
    bottlenecks: Bottlenecks
    left_behind: dict[str, Ints]


class _Schedule:
    """One network's best timetable."""

    def __init__(self, network: Network, pool: Pool, detail: int | None = None) -> None:
        self.network, self.pool = network, pool
        self.programme, self.detail = best_programme(network, pool, detail=detail)
        self._read()

    def _read(self) -> None:
        self.windows = read_windows(self.programme)
        self.arrivals = arrivals_of(self.windows)
        self.merit = self.arrivals.merit(self.network.problem)

    def tidy(self) -> None:
        """Make the timetable fit to hand out."""
        tidy(self.programme)
        self._read()

    def example(self) -> Pool:
        """Give a start for a variant of this timetable, in which the zones leave in much the same order."""
        cleared_s = np.zeros(len(self.network.problem.zones.node))
        np.maximum.at(cleared_s, self.arrivals.zone, self.arrivals.last_s)
        return replace(self.pool.copy(), urgency=4 - 3 * cleared_s / max(self.arrivals.finish_s, 1))

    def refined(self, detail: int) -> "_Schedule":
        """Solve again with more waves, and keep the better."""
        finer = _Schedule(self.network, self.pool.copy(), detail)
        return finer if finer.merit > self.merit else self


def make_plan(problem: Problem, *, progress: Callable[[str], None] = lambda _: None) -> Plan:
    """Choose the lanes to reverse and the timetable, then measure them against the alternatives."""
    layout = forbid_reentry(lay_out(problem))
    plain = build_network(layout)
    with ThreadPoolExecutor(1) as second_core:
        progress("choosing lanes")
        first = second_core.submit(_Schedule, plain, Pool())
        layout, stretches = choose_stretches(layout)
        pooled = build_network(layout, problem.roads.reversible, lost=0)
        lanes = lanes_by_section(problem.roads, stretches)

        progress("timetabling")
        best, bound = _refine(_Schedule(build_network(layout, lanes), Pool()) if stretches else first.result(), pooled)
        unreversed = first.result() if stretches else best
        if unreversed.detail < best.detail:
            unreversed = unreversed.refined(best.detail)
        bounded = best.merit[:2]
        best.tidy()
        if stretches and best.merit <= unreversed.merit:
            unreversed.tidy()  # which can cost it a little, so compare again
            if best.merit <= unreversed.merit:
                best, stretches, lanes = unreversed, [], 0 * lanes
        if best.merit[:2] != bounded:
            bound = _bound(pooled, best.arrivals)

        progress("comparing alternatives")

        def outcome(**variant: Any) -> Arrivals:
            return _Schedule(build_network(layout, lanes, **variant), best.example(), min(best.detail, 1)).arrivals

        low = second_core.submit(outcome, level=LOW)
        unstored = second_core.submit(outcome, storage=False) if best.arrivals.stored(problem) else None
        trips = second_core.submit(nearest_trips, plain)
        high = outcome(level=HIGH)
        stretches = add_delays(layout, stretches)

    # Orders that work at one capacity work at any higher one, so the three levels are always in order.
    outcomes = {
        "low": min(low.result(), best.arrivals, key=lambda arrivals: arrivals.merit(problem)),
        "likely": best.arrivals,
        "high": max(high, best.arrivals, key=lambda arrivals: arrivals.merit(problem)),
        "without_reversal": unreversed.arrivals,
        "without_storage": best.arrivals if unstored is None else unstored.result(),
        "nearest_shelter": drive(plain, trips.result()),
    }
    return Plan(
        network=best.network,
        stretches=stretches,
        windows=best.windows,
        outcomes=outcomes,
        nearest_trips=trips.result(),
        bound=Bound(max(bound.placed, best.arrivals.placed), min(bound.finish_s, best.arrivals.finish_s)),
        bottlenecks=find_bottlenecks(best.network),
        left_behind=left_behind(best.network, best.arrivals),
    )


def _refine(best: _Schedule, pooled: Network) -> tuple[_Schedule, Bound]:
    """Add waves while the timetable is outside the target gap of what its lanes allow, unless it is too large."""
    aims, bound = best.network.problem.aims, _bound(pooled, best.arrivals)
    for detail in range(best.detail + 1, len(REFINED_ROUTES)):
        quick = len(best.pool.seeds) <= REFINED_ROUTES[detail] and best.pool.work < MOST_WORK / 2
        allowed = quick if aims.method == "auto" else aims.method == "waves"
        if not allowed or _near(best, bound) or _near(best, _bound(best.network, best.arrivals)):
            break
        before, best = best, best.refined(detail)
        if best is before:
            break
        if best.merit[:2] != before.merit[:2]:
            bound = _bound(pooled, best.arrivals)
    return best, bound


def _near(schedule: _Schedule, bound: Bound) -> bool:
    aims, arrivals = schedule.network.problem.aims, schedule.arrivals
    enough = arrivals.placed >= (1 - aims.target_gap + MAY_LOSE) * bound.placed
    cut_short = arrivals.finish_s > schedule.network.problem.horizon_s - 60
    return enough and (cut_short or not aims.quickest or arrivals.finish_s <= (1 + aims.target_gap) * bound.finish_s)


def _bound(network: Network, arrivals: Arrivals) -> Bound:
    goal = Goal(arrivals.placed, arrivals.stored(network.problem))
    return Bound(
        most_placed(network, network.problem.horizon_s, achieved=arrivals.placed),
        earliest_finish(network, goal, achieved_s=arrivals.finish_s),
    )
