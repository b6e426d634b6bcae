"""Keep responders' access when a reversal takes every lane of a direction."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geoevac.arrays import Bools, Ints
from geoevac.planning.graph import Graph
from geoevac.planning.problem import Problem

TAKEN = 1e5
"""The length in kilometres that a fully reversed section counts as."""


def sections_to_spare(problem: Problem, reversed_lanes: Ints) -> Ints:
    """Find fully reversed sections that must keep a lane.

    Once they do, every zone, destination and responders' base still reaches all of those that it reached before,
    under each set of closures.
    """
    roads = problem.roads
    taken = reversed_lanes >= roads.lanes
    if not taken.any():
        return np.zeros(0, np.int64)
    places = np.r_[problem.zones.node, problem.destinations.node, problem.lanes.responder_nodes].astype(np.int64)
    places = np.unique(places[places >= 0])
    graph = Graph(roads.tail, roads.head, len(roads.node_in_hazard))
    is_open = np.isfinite(roads.travel_s)
    spared = np.zeros_like(taken)
    for usable in np.unique(np.vstack([is_open, is_open.all(axis=0)]), axis=0):
        for hub in _hubs(graph, usable, places):
            for tree, path in ((graph.tree_from, graph.path_to), (graph.tree_to, graph.path_from)):
                while True:  # one place at a time, as a lane spared for it may serve the others
                    weight = np.where(usable, roads.length_m / 1000 + TAKEN * (taken & ~spared), np.inf)
                    distance, via = tree(np.array([hub]), weight)
                    cut_off = places[np.isfinite(distance[places]) & (distance[places] >= TAKEN)]
                    if not len(cut_off):
                        break
                    spared[list(path(cut_off[np.argmin(distance[cut_off])], via))] = True
    return np.flatnonzero(spared & taken)


def _hubs(graph: Graph, usable: Bools, places: Ints) -> Ints:
    """Pick one place from each group of places that can all reach each other."""
    links = coo_array((np.ones(usable.sum()), (graph.tail[usable], graph.head[usable])), (graph.nodes,) * 2)
    _, group = connected_components(links, connection="strong")
    return places[np.unique(group[places], return_index=True)[1]]
