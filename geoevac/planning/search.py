"""Find the timetable that places the most people, in shelters first, and the earliest time that achieves it."""

import numpy as np

from geoevac.planning.network import Network
from geoevac.planning.pricing import better_legs
from geoevac.planning.programme import PLACED, STORED, Pool, Programme
from geoevac.planning.sketch import finish_time, goal_by, steady_flow
from geoevac.planning.waves import choose_waves

PRECISION = 0.01
"""How closely the earliest finishing time is bracketed."""

SHORT = 0.004
"""People short of a target that still count as meeting it: under a tenth of what one more in storage costs."""


def best_programme(network: Network, pool: Pool, *, detail: int = 0) -> Programme:
    """Solve for the best timetable by the horizon, at the earliest finishing time if the aims ask for it."""
    horizon_s, aims = network.problem.horizon_s, network.problem.aims
    goal = goal_by(network)
    target = goal.placed - STORED * goal.stored
    sketched_s = finish_time(network, goal, horizon_s) if aims.quickest else horizon_s
    flow = steady_flow(network, sketched_s)
    pool.seeds = tuple(flow.routes)
    pool.routes.update(dict.fromkeys(flow.routes))
    pool.busy.update(flow.full.tolist())

    failed_s, finish_s, step = 0.0, min(sketched_s * (1 + PRECISION), horizon_s), PRECISION
    while (programme := solve_at(network, pool, finish_s, target, detail)).value < target - SHORT:
        if finish_s >= horizon_s:
            if not aims.quickest or last_arrival_s(programme) > horizon_s - 60:
                return programme
            # Something other than the horizon holds people back, so fewer are placed, but sooner.
            target, failed_s, finish_s = programme.value, 0.0, last_arrival_s(programme)
            break
        failed_s = finish_s
        finish_s = min(finish_s * (1 + max(step, _stretch(programme, target))), horizon_s)
        step *= 2

    step = PRECISION
    while aims.quickest and programme.people.any():
        finish_s = min(finish_s, last_arrival_s(programme))
        if finish_s - failed_s <= max(1.5 * PRECISION * finish_s, 5.0):
            break
        trial_s = max((failed_s + finish_s) / 2, finish_s * (1 - step))
        trial = solve_at(network, pool, trial_s, target, detail)
        if trial.value < target - SHORT:
            failed_s = trial_s
        else:
            programme, finish_s, step = trial, trial_s, 2 * step
    return programme


def solve_at(network: Network, pool: Pool, finish_s: float, target: float, detail: int) -> Programme:
    """Solve for one finishing time, adding routes until the target is met or they stop helping."""
    trips_s = np.array([network.fastest_s[list(route)].sum() for _, route in pool.routes])
    waves_s = choose_waves(network, finish_s, trips_s[trips_s < finish_s], detail=detail)
    programme = Programme(network, pool, waves_s, finish_s)
    programme.solve()
    idle = 0
    while programme.value < target - SHORT and idle < 2 and (legs := better_legs(programme, PLACED / 200)):
        before = programme.value
        programme.add_legs(legs)
        programme.solve()
        worthwhile = min(0.001 * before, 0.2 * (target - before))
        idle = idle + 1 if programme.value - before <= worthwhile else 0
    programme.prune_pool()
    return programme


def last_arrival_s(programme: Programme) -> float:
    """Give the time at which the last person arrives."""
    travel_s = np.array([leg.travel_s for leg in programme.legs])[programme.windows.owner]
    return float((programme.windows.end_s + travel_s)[programme.people > 0].max(initial=0.0))


def _stretch(programme: Programme, target: float) -> float:
    """Estimate the share by which time must grow to meet the target, from the prices of road space."""
    on_roads = (programme.limits.owner < len(programme.network.layout.tail)) & np.isfinite(programme.limits.end_s)
    limited = float(programme.prices[on_roads] @ programme.allowance[on_roads]) / PLACED
    return min((target - programme.value) / limited, 0.5) if limited > 0 else 0.0
