"""The exact search between two nodes: bisect on the level, and find the quickest path that reaches each one."""

import numpy as np

from geoevac.arrays import Floats, Ints
from geoevac.errors import InputError
from geoevac.paths.kernels import Bounds, Failures, follow, quickest_paths, shortest_tree, trace, unavoidable_losses
from geoevac.paths.network import NO_LIMIT, Query

MAX_LABELS = 10_000_000
_PRICE_ROUNDS = 6


def too_hard() -> InputError:
    """Give the error for a search that would outgrow memory."""
    return InputError(
        f"the exact route search needs more than {MAX_LABELS:,} partial paths: "
        "use fewer scenarios, a higher confidence or a tighter detour limit"
    )


class PairSearch:
    """Paths from `origin` to `target` over the sections whose `travel` is finite."""

    def __init__(self, query: Query, travel: Floats, origin: int, target: int, limit: float = NO_LIMIT) -> None:
        self.query, self.travel, self.origin, self.target, self.limit = query, travel, origin, target, limit
        self.to_go, self.shortest = self._tree(travel, limit)
        self.price = 0.0
        self.seen: list[Ints] = []

    def restrict(self, limit: float) -> None:
        """Allow no path longer than `limit`, and close the sections that only such paths use."""
        if limit < self.limit:
            network = self.query.network
            so_far, _ = shortest_tree(self.query.outgoing, self.travel, self.origin, limit)
            through = so_far[network.tail] + self.travel + self.to_go[network.head]
            self.travel, self.limit = np.where(through <= limit, self.travel, np.inf), limit

    def best(self, ceiling: float) -> Ints | None:
        """Find the path with the highest level, counted up to `ceiling`, and the quickest such path."""
        if self.shortest is None:
            return None
        reached = self.query.level(self.shortest)
        if reached >= ceiling:
            return self.shortest
        values = self.query.network.satisfaction[self.travel < np.inf].ravel()
        levels = np.append(np.sort(values[(values > reached) & (values < ceiling)]), ceiling)
        step_up = False
        while len(levels):
            level = levels[0 if step_up else len(levels) // 2]
            if self.find(level, quickest=False) is None:
                levels = levels[: np.searchsorted(levels, level)]
            else:
                reached = level
            # A path met on the way often reaches further than asked, and is often the best: try to prove that next.
            further = max(map(self.query.level, self.seen), default=reached)
            step_up = further > reached and not step_up
            reached = max(reached, further)
            levels = levels[np.searchsorted(levels, reached, side="right") :]
            self.seen.clear()
        return self.find(min(reached, ceiling))

    def find(self, level: float, *, quickest: bool = True) -> Ints | None:
        """Find the quickest path that reaches `level` within the limit or, if not `quickest`, any such path."""
        if self.shortest is None:
            return None
        failures = self.query.failures(level, self.travel)
        nothing = np.zeros(len(self.to_go))
        if self.query.network.shared:
            lost = unavoidable_losses(self.query.incoming, failures, self.target)
            return self._settle(failures, Bounds(self.to_go, nothing, lost, self.to_go, 0.0))
        least_risk, safest = self._tree(failures.risk, failures.budget)
        if safest is None or (self._in_time(safest) and not quickest):
            return safest
        bounds = Bounds(self.to_go, least_risk, nothing.astype(np.int64), self.to_go, 0.0)
        path, finished = self._label(failures, bounds, max_labels=len(nothing) // 2)
        return path if finished else self._priced(failures, bounds, safest, quickest=quickest)

    def _priced(self, failures: Failures, bounds: Bounds, safe: Ints, *, quickest: bool) -> Ints | None:
        """Tighten the bounds by putting a price on risk (Lagrangian relaxation), then search.

        The price moves to where the best paths known on either side of the budget cost the same. Any price gives
        valid bounds, so the number of rounds only affects speed.
        """
        usable = failures.risk <= failures.budget
        travel, risk = np.where(usable, self.travel, np.inf), np.where(usable, failures.risk, 0)
        within = travel[safe].sum(), risk[safe].sum()
        beyond = None
        price = self.price
        for _ in range(_PRICE_ROUNDS):
            priced, path = self._tree(travel + price * risk, self.limit + price * failures.budget)
            if path is None:
                return None
            self.price, point = price, (travel[path].sum(), risk[path].sum())
            if self._in_time(path) and point[1] <= failures.budget and (price == 0 or not quickest):
                return path
            if point == beyond or (point == within and beyond is not None):
                break
            within, beyond = (point, beyond) if point[1] <= failures.budget else (within, point)
            price = price / 2 if beyond is None else max((within[0] - beyond[0]) / (beyond[1] - within[1]), 0.0)
        return self._settle(failures, bounds._replace(priced=priced, price=self.price))

    def _settle(self, failures: Failures, bounds: Bounds) -> Ints | None:
        path, finished = self._label(failures, bounds, max_labels=MAX_LABELS)
        if not finished:
            raise too_hard()
        return path

    def _label(self, failures: Failures, bounds: Bounds, *, max_labels: int) -> tuple[Ints | None, bool]:
        wanted = np.zeros(len(self.to_go), dtype=bool)
        wanted[self.target] = True
        found, parent, via, finished = quickest_paths(
            self.query.outgoing, self.travel, failures, bounds, self.origin, wanted, self.limit, max_labels
        )
        if found[self.target] < 0:
            return None, finished
        self.seen.append(trace(parent, via, found[self.target]))
        return self.seen[-1], True

    def _tree(self, weight: Floats, limit: float) -> tuple[Floats, Ints | None]:
        """Give each node's least weight to the target, and the origin's path if it is within `limit`."""
        to_go, via = shortest_tree(self.query.incoming, weight, self.target, limit)
        return to_go, follow(via, self.query.network.head, self.origin) if to_go[self.origin] < np.inf else None

    def _in_time(self, path: Ints) -> bool:
        """Say whether a path keeps to the limit, and remember it if so."""
        in_time = bool(self.travel[path].sum() <= self.limit)
        if in_time:
            self.seen.append(path)
        return in_time
