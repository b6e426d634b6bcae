"""Find how many lanes each section should give up, by letting the sketch buy them."""

from dataclasses import replace

import numpy as np

from geoevac.arrays import Floats, Ints
from geoevac.planning.network import Layout, build_network
from geoevac.planning.relaxation import UNITS
from geoevac.planning.sketch import cheapest_flow, finish_time, goal_by, sketch

REVERSAL_S = 600.0
"""The detour that is preferred to using one reversed section."""

ROUNDS = 6


def lanes_needed(layout: Layout, most: Ints) -> tuple[Ints, Ints]:
    """Give the lanes to reverse on each section, and the most that could be without starving its own direction.

    The sketch may use a road one way early and the other way late, but lanes turn only once. The busier way then wins.
    """
    lanes, most = layout.problem.roads.lanes, most.copy()
    settled = np.zeros_like(most)
    for _ in range(ROUNDS):
        (wanted, for_reversal), (own, against_reversal) = _demand(layout, most, settled)
        wanted, free = np.minimum(wanted, most), np.clip(lanes - own, 0, most)
        contested = wanted > free
        if not contested.any():
            break
        turns = contested & (for_reversal > against_reversal)
        settled[turns] = wanted[turns]
        most[contested & ~turns] = free[contested & ~turns]
    wanted = np.minimum(wanted, most)
    return wanted, np.maximum(free, wanted)


def _demand(layout: Layout, most: Ints, settled: Ints) -> tuple[tuple[Ints, Floats], tuple[Ints, Floats]]:
    """Send the sketch's flow with every reversal on offer at a price.

    Gives lanes and people by section, first for traffic on reversed lanes and then for the usual direction.
    """
    roads = layout.problem.roads
    offering, plain = build_network(layout, most, lost=settled), build_network(layout, lost=settled)
    model = sketch(offering, finish_time(offering, goal_by(offering), layout.problem.horizon_s))
    arcs = model.copies
    giver = np.full(len(layout.tail), -1)
    giver[layout.gains[most > 0]] = np.flatnonzero(most)
    offered = np.flatnonzero(giver[arcs] >= 0)
    section = giver[arcs[offered]]

    usual = UNITS * plain.passes(arcs, *model.spans_s)
    per_lane = (UNITS * offering.passes(arcs, *model.spans_s) - usual)[offered] / most[section]
    capacity = model.capacity.copy()
    capacity[offered] = np.minimum(np.ceil(usual[offered]), capacity[offered])
    priced = replace(
        model,
        tail=np.r_[model.tail[offered], model.tail],
        head=np.r_[model.head[offered], model.head],
        capacity=np.r_[(model.capacity - capacity)[offered], capacity],
        storage_arc=model.storage_arc + len(offered),
    )
    effort_s = offering.effort_s[arcs]
    price_s = REVERSAL_S * (1 + roads.length_m[section] / 500)
    flow = cheapest_flow(priced, np.r_[effort_s[offered] + price_s, effort_s])

    def by_section(sections: Ints, people: Ints, lane_holds: Floats) -> tuple[Ints, Floats]:
        lanes = np.zeros_like(most)
        np.maximum.at(lanes, sections, np.ceil((people - 2) / lane_holds.clip(min=1)).astype(np.int64))
        return lanes, np.bincount(sections, people, len(most)).astype(float)

    own = np.flatnonzero(arcs < len(most))
    own_per_lane = usual[own] / (roads.lanes - settled)[arcs[own]].clip(min=1)
    return by_section(section, flow[: len(offered)], per_lane), by_section(
        arcs[own], flow[len(offered) + own], own_per_lane
    )
