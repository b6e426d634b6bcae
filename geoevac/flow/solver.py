"""Solve a crisp network exactly, expanding only the roads that matter when no road changes with time.

A city's optimum uses about a tenth of its roads. Static flows suggest which, and the priorities are solved on those.
Each destination that does not fill names a cut, and one static flow on the whole network says how many people could
cross that cut at best. If that is no more than did, the answer is proved; otherwise that flow's roads are added.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from geoevac.arrays import Bools
from geoevac.flow.crisp import CrispNetwork
from geoevac.flow.expansion import expand
from geoevac.flow.limits import SMALL_ARCS
from geoevac.flow.preflow import Cut, Preflow
from geoevac.flow.static import StaticFlow, best_crossing, unlimited_flow

BATCHES = 10
"""In how many groups the destinations open while the first roads are chosen."""


@dataclass(frozen=True)
class Solution:
    """What each destination receives, and arcs that are enough to achieve it.

    For an earliest arrival flow, `received` starts with the sink's arrivals at each step. `cut` stopped the last
    destination that did not fill, and so limits the total, if the solver met one.
    """

    received: list[int]
    arcs: Bools
    cut: Cut | None = None


def solve(network: CrispNetwork, *, memory_gb: float, earliest: bool = False) -> Solution:
    """Find the lexicographic maximum flow over time."""
    small = len(network.tail) * (network.horizon + 1) <= SMALL_ARCS
    provable = network.steady and not (earliest and len(network.destinations) > 1)
    if small or not provable:
        return solve_on_all_roads(network, memory_gb=memory_gb, earliest=earliest)
    if not earliest and (solution := solve_by_roads_alone(network)):
        return solution
    return solve_on_chosen_roads(network, memory_gb=memory_gb, earliest=earliest)


def solve_by_roads_alone(network: CrispNetwork) -> Solution | None:
    """Solve a steady network with static flows only, or return None if a supply or a destination may set a limit."""
    if (network.supply < network.ceiling).any() or np.isin(network.sources, network.destinations).any():
        return None
    flow, arcs = unlimited_flow(network), np.zeros(len(network.tail), dtype=bool)
    received: list[int] = []
    for priority, room in enumerate(network.room[:, -1].tolist()):
        flow.update(network.horizon, np.arange(len(network.sources)), np.array([priority]))
        received.append(flow.repeated_value() - sum(received))
        arcs |= flow.used_arcs()
        if received[-1] > room or sum(received) > network.ceiling:
            return None
    return Solution(received, arcs)


def solve_on_all_roads(network: CrispNetwork, *, memory_gb: float, earliest: bool = False) -> Solution:
    """Solve any network on its whole time expansion."""
    preflow = Preflow(network, expand(network, memory_gb=memory_gb))
    filled = list(preflow.fill(earliest=earliest))
    last_cut = next((cut for _, cut in reversed(filled) if cut), None)
    return Solution([received for received, _ in filled], np.ones(len(network.tail), bool), last_cut)


def solve_on_chosen_roads(network: CrispNetwork, *, memory_gb: float, earliest: bool = False) -> Solution:
    """Solve a steady network, in which storage is no different from a sink, on a growing part of its roads."""
    network = replace(network, sink_count=len(network.destinations))
    chosen = _promising_arcs(network)
    proved: set[Cut] = set()
    with ThreadPoolExecutor(max_workers=1) as prover:
        while True:
            part, whole = network.keep(chosen), unlimited_flow(network)
            preflow = Preflow(part, expand(part, memory_gb=memory_gb))
            received, checks, last_cut = [], {}, None
            for amount, cut in preflow.fill(earliest=earliest):
                received.append(amount)
                last_cut = cut or last_cut
                if cut and cut not in proved:
                    checks[cut] = prover.submit(best_crossing, whole, cut)
            grown = chosen.copy()
            for cut, check in checks.items():
                best, arcs = check.result()
                proved.add(replace(cut, crossing=best))
                if best > cut.crossing:
                    grown |= arcs
            if proved.issuperset(checks):
                return Solution(received, chosen, last_cut)
            assert grown.sum() > chosen.sum(), "a cut that is not proved always brings a new road"
            chosen = grown
            del preflow


def narrow_down(network: CrispNetwork, solution: Solution, *, memory_gb: float, earliest: bool) -> Bools:
    """The arcs of one flow that delivers `solution`."""
    part, arcs = network.keep(solution.arcs), np.zeros(len(network.tail), dtype=bool)
    expansion = expand(part, memory_gb=memory_gb)
    arcs[solution.arcs] = Preflow(part, expansion).deliver(expansion.gates(part, earliest=earliest), solution.received)
    return arcs


def _promising_arcs(network: CrispNetwork) -> Bools:
    """The arcs that static flows use as the destinations open in turn, with people spread evenly over the horizon."""
    in_time = np.maximum(network.horizon + 1 - network.transit[:, 0], 0).astype(object)
    overall = np.minimum(network.capacity[:, 0] * in_time, network.ceiling).astype(network.capacity.dtype)
    flow = StaticFlow(network, overall, network.supply, network.room[:, -1])
    chosen = np.zeros(len(network.tail), dtype=bool)
    for batch in np.array_split(np.arange(len(network.destinations)), BATCHES):
        flow.update(network.horizon, np.arange(len(network.sources)), batch)
        chosen |= flow.used_arcs()
    return chosen
