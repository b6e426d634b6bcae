"""Keep routes out of the hazard once they have left it, except where people have no other way."""

from dataclasses import replace

import numpy as np

from geoevac.planning.network import Layout, build_network
from geoevac.planning.sketch import FOREVER_S, goal_by, sketch


def forbid_reentry(layout: Layout) -> Layout:
    """Close the arcs that lead back into the hazard, then reopen those without which someone would lose a place."""
    nodes = layout.problem.zones.node
    open_goal = goal_by(build_network(layout))
    layout = replace(layout, allowed=~layout.reenters)
    while True:
        network = build_network(layout)
        model = sketch(network, FOREVER_S, open_goal.stored)
        solver = model.solver()
        if model.maximum(solver) > open_goal.placed - 0.5:
            return layout
        dead_end = np.isinf(network.to_go_s[nodes]) | model.within_reach(solver)[nodes]
        stuck = (nodes >= 0) & dead_end
        within_reach = np.isfinite(layout.graph.distances_from(nodes[stuck], network.fastest_s))
        reopened = ~layout.allowed & within_reach[layout.tail]
        if not reopened.any():
            return layout
        layout = replace(layout, allowed=layout.allowed | reopened, trapped=layout.trapped | stuck)
