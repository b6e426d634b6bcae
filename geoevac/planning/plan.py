"""Make the plan, and the evidence beside it: other capacities, simpler plans and a bound."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from geoevac.arrays import Ints
from geoevac.planning.access import forbid_reentry
from geoevac.planning.bound import earliest_finish, most_placed
from geoevac.planning.lanes import add_delays, choose_stretches
from geoevac.planning.nearest import Trip, drive, nearest_trips
from geoevac.planning.network import Network, build_network, lay_out
from geoevac.planning.problem import HIGH, LOW, Problem
from geoevac.planning.programme import Pool
from geoevac.planning.search import best_programme
from geoevac.planning.shortfall import Bottlenecks, find_bottlenecks, left_behind
from geoevac.planning.sketch import Goal
from geoevac.planning.stretches import Stretch, lanes_by_section
from geoevac.planning.tidy import tidy
from geoevac.planning.timetable import Arrivals, Window, arrivals_of, read_windows

MOST_DETAIL = 2
REFINED_WINDOWS = 6000
"""A timetable with more candidate windows than this is not refined further; its gap is reported as it is."""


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


@dataclass(frozen=True)
class _Schedule:
    network: Network
    pool: Pool
    detail: int
    candidates: int
    windows: list[Window]
    arrivals: Arrivals

    @property
    def merit(self) -> tuple[int, int, float]:
        return self.arrivals.merit(self.network.problem)


def make_plan(problem: Problem, *, progress: Callable[[str], None] = lambda _: None) -> Plan:
    """Choose the lanes to reverse and the timetable, then measure them against the alternatives."""
    layout = forbid_reentry(lay_out(problem))
    plain = build_network(layout)
    progress("choosing lanes")
    stretches = choose_stretches(layout)
    lanes = lanes_by_section(problem.roads, stretches)

    with ThreadPoolExecutor(2) as workers:
        progress("timetabling")
        first = workers.submit(_schedule, plain, Pool(), 0) if stretches else None
        best, bound = _refine(build_network(layout, lanes))
        unreversed = best if first is None else first.result()
        if unreversed.detail < best.detail:
            unreversed = _better(unreversed, _schedule(plain, unreversed.pool, best.detail))
        if stretches and unreversed.merit >= best.merit:
            best, stretches, lanes = unreversed, [], 0 * lanes
            bound = _bound(best)

        progress("comparing alternatives")
        variants = {"low": build_network(layout, lanes, level=LOW), "high": build_network(layout, lanes, level=HIGH)}
        if best.arrivals.stored(problem):
            variants["without_storage"] = build_network(layout, lanes, storage=False)
        jobs = {
            name: workers.submit(_schedule, network, best.pool.copy(), best.detail, orders=False)
            for name, network in variants.items()
        }
        stretches = add_delays(layout, stretches)
        trips = nearest_trips(plain)
        outcomes = {"without_storage": best.arrivals} | {name: job.result().arrivals for name, job in jobs.items()}

    # Orders that work at one capacity work at any higher one, so the three levels are always in order.
    outcomes["low"] = min(outcomes["low"], best.arrivals, key=lambda arrivals: arrivals.merit(problem))
    outcomes["high"] = max(outcomes["high"], best.arrivals, key=lambda arrivals: arrivals.merit(problem))
    outcomes |= {
        "likely": best.arrivals,
        "without_reversal": unreversed.arrivals,
        "nearest_shelter": drive(plain, trips),
    }
    return Plan(
        network=best.network,
        stretches=stretches,
        windows=best.windows,
        outcomes=outcomes,
        nearest_trips=trips,
        bound=bound,
        bottlenecks=find_bottlenecks(best.network),
        left_behind=left_behind(best.network, best.arrivals),
    )


def _refine(network: Network) -> tuple[_Schedule, Bound]:
    """Add waves until the timetable is within the target gap of the bound, or more would be too slow."""
    aims = network.problem.aims
    best = latest = _schedule(network, Pool(), 0)
    bound = _bound(best)
    while aims.waves and latest.detail < MOST_DETAIL and latest.candidates < REFINED_WINDOWS:
        people_gap = 1 - best.arrivals.placed / max(bound.placed, 1)
        time_gap = best.arrivals.finish_s / max(bound.finish_s, 1) - 1 if aims.quickest else 0
        if not best.windows or max(people_gap, time_gap) <= aims.target_gap:
            break
        latest = _schedule(network, latest.pool.copy(), latest.detail + 1)
        if latest.merit > best.merit:
            best, bound = latest, bound if latest.merit[:2] == best.merit[:2] else _bound(latest)
    return best, Bound(bound.placed, min(bound.finish_s, best.arrivals.finish_s))


def _schedule(network: Network, pool: Pool, detail: int, *, orders: bool = True) -> _Schedule:
    programme = best_programme(network, pool, detail=detail)
    if orders:
        tidy(programme)
    windows = read_windows(programme)
    return _Schedule(network, pool, detail, len(programme.windows), windows, arrivals_of(windows))


def _better(one: _Schedule, other: _Schedule) -> _Schedule:
    return other if other.merit > one.merit else one


def _bound(schedule: _Schedule) -> Bound:
    problem, arrivals = schedule.network.problem, schedule.arrivals
    pooled = build_network(schedule.network.layout, problem.roads.reversible, pooled=True)
    goal = Goal(arrivals.placed, arrivals.stored(problem))
    return Bound(
        most_placed(pooled, problem.horizon_s, achieved=arrivals.placed),
        earliest_finish(pooled, goal, achieved_s=arrivals.finish_s),
    )
