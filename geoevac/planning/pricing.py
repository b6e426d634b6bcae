"""Find routes that would improve a solved programme, by shortest paths under its prices."""

from itertools import product

import numpy as np

from geoevac.arrays import Bools, Floats
from geoevac.planning.graph import Route
from geoevac.planning.legs import Leg
from geoevac.planning.loads import Loads
from geoevac.planning.network import Network
from geoevac.planning.problem import EXIT, STORAGE
from geoevac.planning.programme import PER_SECOND, PLACED, STORED, Programme

NEW_PER_ZONE = 2


def better_legs(programme: Programme, least_gain: float) -> list[Leg]:
    """Give each zone's best new routes, among those that gain more than `least_gain` per person."""
    network = programme.network
    graph, homes = network.layout.graph, network.problem.zones.node
    arcs = len(network.layout.tail)
    offsets_s = programme.loads.typical_offsets()
    storage = network.layout.first_gate + np.flatnonzero(network.problem.destinations.kind == STORAGE)
    proposed: dict[tuple[int, Route], None] = {}
    for start_s, end_s in zip(programme.waves.start_s, programme.waves.end_s.clip(max=programme.finish_s), strict=True):
        if end_s <= start_s:
            continue
        prices = _prices_in_wave(programme, start_s, end_s, offsets_s)
        weight = prices[:arcs] + PER_SECOND * network.effort_s
        weight[storage] += PLACED * STORED
        weight[_shut(programme, start_s, end_s)] = np.inf
        # Late in the evacuation a long route has little time left to run, so time itself gets a price.
        haste = prices[:arcs].max(initial=0) / (programme.finish_s - start_s) * network.fastest_s.clip(max=1e9)
        for barred, urgency in product(_barriers(network), (0.0, 1.0)):
            _, left_by = graph.tree_to(network.layout.ends, np.where(barred, np.inf, weight + urgency * haste))
            tolls = graph.totals_along(homes, left_by, weight)
            promising = (homes >= 0) & (PLACED - prices[arcs : arcs + len(homes)] - tolls > least_gain)
            for zone in np.flatnonzero(promising).tolist():
                proposed[zone, graph.path_from(homes[zone], left_by)] = None
    legs = programme.time_routes(route for route in proposed if route not in programme.pool.routes)
    return _best(programme, legs, least_gain)


def _barriers(network: Network) -> list[Bools]:
    """Give each set of arcs that some people may not use: none, the exits, the ways back into the hazard, or both."""
    layout = network.layout
    exits = np.r_[np.zeros(layout.first_gate, bool), network.problem.destinations.kind == EXIT]
    reenters = layout.reenters & layout.allowed
    sets = [np.zeros_like(exits)]
    for arcs in (exits, reenters):
        if arcs.any():
            sets += [others | arcs for others in sets]
    return sets


def _prices_in_wave(programme: Programme, start_s: float, end_s: float, offsets_s: Floats) -> Floats:
    """Estimate what each resource charges someone who leaves in a wave."""
    limits = programme.limits
    shift_s = offsets_s[limits.owner]
    overlap_s = np.minimum(limits.end_s - shift_s, end_s) - np.maximum(limits.start_s - shift_s, start_s)
    share = np.where(np.isinf(limits.end_s), 1.0, overlap_s.clip(min=0) / (end_s - start_s))
    return np.bincount(limits.owner, programme.prices * share, len(offsets_s)).astype(float)


def _shut(programme: Programme, start_s: float, end_s: float) -> Bools:
    """Mark the arcs that are closed when those who leave in the middle of a wave get to them."""
    network = programme.network
    reached_s = (start_s + end_s) / 2 + network.from_zones_s[network.layout.tail]
    epoch = np.searchsorted(network.epochs_s, reached_s, side="right") - 1
    return np.asarray(np.isinf(network.travel_s[epoch, np.arange(len(epoch))]))


def _best(programme: Programme, legs: list[Leg], least_gain: float) -> list[Leg]:
    windows, worth = programme.windows_of(legs)
    priced = np.flatnonzero(programme.prices)
    tolls = programme.prices[priced] @ Loads(programme.network, legs, windows).shares(programme.limits[priced])
    gain = np.full(len(legs), -np.inf)
    np.maximum.at(gain, windows.owner, worth - tolls)
    chosen: dict[int, list[Route]] = {}
    for index in np.argsort(-gain, kind="stable")[: np.count_nonzero(gain > least_gain)]:
        routes = chosen.setdefault(legs[index].zone, [])
        if len(routes) < NEW_PER_ZONE:
            routes.append(legs[index].route)
    return [leg for leg in legs if leg.route in chosen.get(leg.zone, ())]
