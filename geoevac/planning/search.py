"""Find the timetable that places the most people, in shelters first, and the earliest time that achieves it."""

import numpy as np

from geoevac.planning.network import Network
from geoevac.planning.pricing import better_legs
from geoevac.planning.programme import PLACED, SMALL, STORED, Pool, Programme
from geoevac.planning.sketch import finish_time, goal_by, steady_flow
from geoevac.planning.waves import choose_waves

PRECISION = 0.01
"""How closely the earliest finishing time is bracketed."""

SHORT = 0.004
"""People short of a target that still count as meeting it: under a tenth of what one more in storage costs."""

FEW_ROUTES = 200

MOST_WORK = 20.0
"""Past this `Pool.work`, a later finish is taken in place of more searching."""

PRICING_WORK = 6000
"""Windows times rounds that the search for new routes may spend at one finishing time."""


def best_programme(network: Network, pool: Pool, *, detail: int | None = None) -> tuple[Programme, int]:
    """Solve for the best timetable by the horizon, at the earliest finishing time if the aims ask for it.

    Also returns the detail of its waves, which by default depends on the method and the number of routes.
    """
    horizon_s, aims = network.problem.horizon_s, network.problem.aims
    goal = goal_by(network)
    target = goal.placed - STORED * goal.stored
    sketched_s = finish_time(network, goal, horizon_s) if aims.quickest else horizon_s
    flow = steady_flow(network, sketched_s)
    pool.seeds = tuple(flow.routes)
    pool.routes.update(dict.fromkeys(flow.routes))
    pool.busy.update(flow.full.tolist())
    if detail is None:
        detail = int(len(flow.routes) <= FEW_ROUTES if aims.method == "auto" else aims.method == "waves")
    search = _Search(network, pool, detail, sketched_s)

    # The sketch can only be too slow through its allowance for the departure curve, which matters in a short plan.
    failed_s = sketched_s if sketched_s > 2.5 * network.problem.zones.ready_s[-1] else 0.0
    finish_s, step = min(sketched_s * (1 + PRECISION), horizon_s), PRECISION / 2
    while (programme := search.solve(finish_s, target)).value < target - SHORT:
        if finish_s >= horizon_s:
            if not aims.quickest or last_arrival_s(programme) > horizon_s - 60:
                return programme, detail
            # Something other than the horizon holds people back, so fewer are placed, but sooner.
            target, failed_s = programme.value, 0.0
            break
        # A small shortfall is more often a missing route than a want of time, whatever its prices say.
        stretch = min(_stretch(programme, target), step + 3 * (1 - programme.value / target))
        failed_s = finish_s * (1 + min(stretch, 2 * PRECISION))
        finish_s = min(finish_s * (1 + stretch + step), horizon_s)
        step *= 2

    step = PRECISION
    while aims.quickest and programme.people.any() and (pool.work < MOST_WORK or not failed_s):
        finish_s = min(finish_s, last_arrival_s(programme))
        if finish_s - failed_s <= max(1.2 * PRECISION * finish_s, 5.0):
            break
        trial_s = max((failed_s + finish_s) / 2, finish_s * (1 - step))
        trial = search.solve(trial_s, target)
        if trial.value < target - SHORT:
            failed_s = trial_s
        else:
            programme, finish_s, step = trial, trial_s, 2 * step
    return programme, detail


class _Search:
    """Solves one network's programme at one finishing time after another."""

    def __init__(self, network: Network, pool: Pool, detail: int, sketched_s: float) -> None:
        self.network, self.pool, self.detail, self.sketched_s = network, pool, detail, sketched_s

    def solve(self, finish_s: float, target: float) -> Programme:
        """Solve, adding routes until the target is met or more routes are not worth the work."""
        network, last_chance = self.network, finish_s >= self.network.problem.horizon_s
        trips_s = np.array([network.fastest_s[list(route)].sum() for _, route in self.pool.routes])
        waves = choose_waves(network, finish_s, trips_s[trips_s < finish_s], detail=self.detail)
        programme = Programme(network, self.pool, waves, finish_s)
        idle, work, before = 0, 0, -np.inf
        while True:
            self._settle(programme, np.inf if last_chance else target)
            idle = idle + 1 if programme.value - before <= min(0.001 * before, 0.2 * (target - before)) else 0
            work, before = work + len(programme.windows), programme.value
            if (
                before >= target - SHORT
                or idle > max(1, 2000 // (len(programme.windows) + 1))
                or work > PRICING_WORK * (2, 1, 1, 2)[self.detail]
            ):
                break
            if self.pool.work > MOST_WORK and (last_chance or _stretch(programme, target) > 0):
                break
            if len(programme.windows) > SMALL and self._near_enough(programme, target):
                break
            if not (legs := better_legs(programme, PLACED / 200)):
                break
            programme.add_legs(legs)
        programme.prune_pool()
        return programme

    def _near_enough(self, programme: Programme, target: float) -> bool:
        """Tell whether the routes at hand come within the target gap of the sketch, or need only a moment more."""
        problem = self.network.problem
        gap = 0.8 * problem.aims.target_gap / (1 + self.detail)
        if self.sketched_s >= problem.horizon_s:
            sketched = goal_by(self.network, problem.horizon_s)
            sheltered = programme.value - (1 - STORED) * programme.people.sum()
            shelters_near = sheltered >= (1 - gap) * STORED * (sketched.placed - sketched.stored)
            return bool(shelters_near and programme.people.sum() >= (1 - gap) * sketched.placed)
        stretch = _stretch(programme, target)
        near_s = max((1 + gap) * self.sketched_s, (1 + PRECISION / 2) * programme.finish_s)
        return stretch > 0 and programme.finish_s * (1 + stretch) <= min(near_s, problem.horizon_s)

    @staticmethod
    def _settle(programme: Programme, target: float) -> None:
        """Add limits until none is broken, or until it is plain by how much a finite target is missed."""
        before = np.inf
        while programme.optimise():
            short = target - programme.value
            if SHORT < short < np.inf and before - programme.value < 0.1 * short:
                return
            before = programme.value


def last_arrival_s(programme: Programme) -> float:
    """Give the time at which the last person arrives."""
    travel_s = np.array([leg.travel_s for leg in programme.legs])[programme.windows.owner]
    return float((programme.windows.end_s + travel_s)[programme.people > 0].max(initial=0.0))


def _stretch(programme: Programme, target: float) -> float:
    """Estimate the share by which time must grow to meet the target, from the prices of road space."""
    on_roads = (programme.limits.owner < len(programme.network.layout.tail)) & np.isfinite(programme.limits.end_s)
    limited = float(programme.prices[on_roads] @ programme.allowance[on_roads]) / PLACED
    return min((target - programme.value) / limited, 0.5) if limited > 0 else 0.0
