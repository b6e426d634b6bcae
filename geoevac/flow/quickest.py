"""The least horizon by which everyone can reach a sink."""

from dataclasses import replace

from geoevac.flow.amounts import at_level, steps_of
from geoevac.flow.crisp import make_crisp, pair_directions
from geoevac.flow.limits import MEMORY_GB
from geoevac.flow.network import FlowNetwork
from geoevac.flow.solver import solve, solve_on_all_roads


def quickest_clearance(network: FlowNetwork, *, memory_gb: float = MEMORY_GB) -> int | None:
    """Find the least horizon at which all supply reaches a sink, at likely capacities.

    People may wait in storage but do not count there.

    Returns
    -------
    int or None
        None if no horizon is long enough: a supply is unlimited, the sinks are too small, or people are cut off.
    """
    supplies = [at_level(source.supply, 0) for source in network.sources if source.supply is not None]
    if len(supplies) < len(network.sources):
        return None
    roads = pair_directions(network)
    last_change = max(
        (len(steps_of(value)) - 1 for arc in network.arcs for value in (arc.capacity, arc.transit)), default=0
    )
    steady = last_change == 0
    changes = [len(steps_of(store.capacity)) - 1 for store in network.storage if store.capacity is not None]
    last_change = 0 if steady else max([last_change, *changes])

    def clears(horizon: int, *, open_ended: bool = False) -> bool:
        crisp = make_crisp(network, roads, horizon, 0, memory_gb=memory_gb, open_ended=open_ended)
        sinks = crisp.sink_count
        if steady:  # Waiting gains nothing on roads that never change.
            crisp = replace(crisp, destinations=crisp.destinations[:sinks], room=crisp.room[:sinks])
        solution = (solve_on_all_roads if open_ended else solve)(crisp, memory_gb=memory_gb)
        return crisp.people(sum(solution.received[:sinks])) == sum(supplies)

    too_short, enough = -1, 0
    while not clears(enough):
        worth_asking = enough == 0 if steady else enough >= last_change
        if worth_asking and not clears(enough, open_ended=True):
            return None
        too_short, enough = enough, 2 * enough + 1
    while enough - too_short > 1:
        middle = (too_short + enough) // 2
        too_short, enough = (too_short, middle) if clears(middle) else (middle, enough)
    return enough
