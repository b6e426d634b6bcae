"""Prove what no plan can beat: the most people placed by a time, and the earliest time that places a number.

The relaxation bounds every plan wherever its time cuts lie. The search here only moves the cuts to where they bite.
"""

from dataclasses import dataclass

import numpy as np

from geoevac.arrays import Floats
from geoevac.planning.network import Network
from geoevac.planning.relaxation import relax
from geoevac.planning.sketch import Goal, known_cuts

WORK = 1_500_000
"""Arcs times passes that one proof may spend, so that a large city gets fewer passes."""

OVERLOOKED = 0.015


@dataclass(frozen=True)
class _Cut:
    """A minimum cut over time: each node is on the side of those left behind from its time on."""

    finish_s: float
    people: float
    time_s: Floats


def most_placed(network: Network, horizon_s: float, *, achieved: int) -> int:
    """Bound the people that any plan places by the horizon, stopping if the bound meets `achieved`."""
    cut = _tighten(
        network, _solve(network, horizon_s, np.inf, None), np.inf, enough=achieved + 1, passes=_passes(network)
    )
    return max(int(cut.people + 1e-6), achieved)


def earliest_finish(network: Network, goal: Goal, *, achieved_s: float) -> float:
    """Bound the time at which any plan meets the goal, given that one does at `achieved_s`."""
    need = goal.placed - 0.01
    early, late = 0.0, achieved_s
    while late - early > 0.002 * achieved_s:
        middle = (early + late) / 2
        early, late = (middle, late) if _solve(network, middle, goal.stored, None).people < need else (early, middle)

    late, passes = achieved_s, max(1, _passes(network) // 4)
    cut = _solve(network, early, goal.stored, None)
    while late - early > 0.003 * achieved_s:
        middle = (early + late) / 2
        shifted = np.c_[cut.time_s, cut.time_s + middle - cut.finish_s]
        trial = _tighten(
            network, _solve(network, middle, goal.stored, shifted), goal.stored, enough=need, passes=passes
        )
        if trial.people < need:
            early, cut = middle, trial
        else:
            late = middle
    return early


def overlooked_cut(network: Network, goal: Goal, finish_s: float) -> Floats | None:
    """Find a cut that holds a plan well short of the goal, in the form of `Layout.cuts_s`."""
    cut = _tighten(network, _solve(network, finish_s, goal.stored, None), goal.stored, enough=0, passes=12)
    if cut.people > (1 - OVERLOOKED) * goal.placed:
        return None
    return np.where(cut.time_s > finish_s / 2, cut.time_s - finish_s - 1e-6, cut.time_s)


def _passes(network: Network) -> int:
    return int(np.clip(WORK // (6 * len(network.layout.tail)), 2, 24))


def _solve(network: Network, finish_s: float, stored: float, cuts_s: Floats | None) -> _Cut:
    known_s = known_cuts(network, finish_s)
    cuts_s = known_s if cuts_s is None else np.hstack([cuts_s, known_s])
    model = relax(network, finish_s, cuts_s=cuts_s, stored=stored)
    solver = model.solver()
    people = model.maximum(solver)
    earlier = (~model.source_side(solver)[: model.source]).reshape(len(model.edges_s), -1).sum(axis=1)
    return _Cut(finish_s, people, model.edges_s[np.arange(len(earlier)), earlier])


def _tighten(network: Network, cut: _Cut, stored: float, *, enough: float, passes: int) -> _Cut:
    """Lower a cut by letting every node choose between its time and other promising ones."""
    for attempt in range(passes):
        if cut.people < enough:
            break
        trial = _solve(network, cut.finish_s, stored, np.c_[cut.time_s, _proposals(network, cut, attempt)])
        cut = min(trial, cut, key=lambda one: one.people)
    return cut


def _proposals(network: Network, cut: _Cut, attempt: int) -> Floats:
    """Propose times that count only the deeper zones and the farther destinations, or that shift the cut."""
    zones, graph, travel_s = network.problem.zones, network.layout.graph, network.fastest_s
    if attempt % 2:
        step_s = min(cut.finish_s / 10, 240) / 2 ** (attempt // 2 % 4)
        return np.asarray(cut.time_s[:, None] + step_s * np.array([-2, -1, 1, 2]))
    homes = zones.node[zones.node >= 0]
    ends = network.layout.ends[network.room > 0]
    ends = ends[np.argsort(network.from_zones_s[ends], kind="stable")]
    room = np.cumsum(network.room[ends - network.layout.ends[0]])
    share = (0.5 + 0.382 * (attempt // 2)) % 1
    start_s = zones.ready_s[attempt // 2 % len(zones.ready_s)]
    deep = homes[np.argsort(network.to_go_s[homes], kind="stable")][int(share * len(homes) / 2) :]
    far = [ends[room > part * cut.people] for part in (share / 2, 0.5 + share / 2)]
    return np.column_stack(
        [
            start_s + network.from_zones_s,
            graph.distances_from(deep, travel_s),
            *(cut.finish_s - graph.distances_to(group, travel_s) for group in far),
        ]
    )
