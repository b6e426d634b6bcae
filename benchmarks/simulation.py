"""A second opinion: replay plans in the UXsim traffic simulator, beside driving to the nearest shelter.

UXsim follows each vehicle with a kinematic wave model, so queues take up road, block back through junctions and
hold up traffic bound elsewhere. Each road lets out at most the study's likely capacity, with no headroom taken off.

    python -m benchmarks.simulation [HEADROOM...]
"""

import sys
from dataclasses import replace

import numpy as np
import uxsim

from benchmarks.studies import planning_problem, study
from geoevac.planning.graph import Route
from geoevac.planning.nearest import drive
from geoevac.planning.network import Network, build_network
from geoevac.planning.plan import make_plan
from geoevac.planning.stretches import lanes_by_section
from geoevac.settings.study import Study

JAM_PER_M = 1 / 7
SHORTEST_LINK_M = 15.0
LONGEST_S = 12 * 3600


def simulate(
    network: Network, lanes: np.ndarray, departures: list[tuple[Route, np.ndarray]], settings: Study
) -> np.ndarray:
    """Give each vehicle's arrival time, infinite if it is stuck. Reversed lanes count as ready from the start."""
    layout, roads = network.layout, network.problem.roads
    world = uxsim.World(
        deltan=1, tmax=LONGEST_S, random_seed=0, print_mode=0, save_mode=0, vehicle_logging_timestep_interval=-1,
        duo_update_time=LONGEST_S, cpp=True,
    )  # fmt: skip
    arcs = sorted({arc for route, _ in departures for arc in route[:-1]})
    for node in np.union1d(layout.tail[arcs], layout.head[arcs]):
        world.addNode(f"n{node}", 0, 0)
    vehicles_per_s = network.capacity[-1] / settings.evacuation.people_per_vehicle / (1 - settings.evacuation.headroom)
    for arc in arcs:
        length_m = roads.length_m[layout.section[arc]]
        world.addLink(
            f"a{arc}", f"n{layout.tail[arc]}", f"n{layout.head[arc]}", length=max(length_m, SHORTEST_LINK_M),
            free_flow_speed=length_m / network.travel_s[-1, arc], number_of_lanes=int(lanes[arc]),
            jam_density_per_lane=JAM_PER_M, capacity_out=vehicles_per_s[arc], merge_priority=vehicles_per_s[arc],
        )  # fmt: skip

    # People wait at home, not in one line per zone, so each route gets a driveway of its own.
    driveways: dict[Route, str] = {}
    vehicles = []
    for route, times_s in departures:
        if route not in driveways:
            name = driveways[route] = f"home{len(driveways)}"
            world.addNode(name, 0, 0)
            world.addLink(name, name, f"n{layout.tail[route[0]]}", length=20, free_flow_speed=20, number_of_lanes=3)
        for time_s in times_s:
            vehicle = world.addVehicle(driveways[route], f"n{layout.tail[route[-1]]}", time_s)
            vehicle.enforce_route([driveways[route], *(f"a{arc}" for arc in route[:-1])])
            vehicles.append((time_s, vehicle))
    while world.check_simulation_ongoing() and any(vehicle.state != "end" for _, vehicle in vehicles):
        world.exec_simulation(duration_t2=1800)
    return np.array([time_s + v.travel_time if v.state == "end" else np.inf for time_s, v in vehicles])


def compare(city: str, headroom: float | None) -> list[list[object]]:
    """Give predicted and simulated clearance times for a city's plan and for nearest-shelter driving."""
    settings = study(city, {"evacuation.headroom": headroom})
    problem = planning_problem(settings)
    plan = make_plan(problem)
    layout, zones, occupancy = plan.network.layout, problem.zones, settings.evacuation.people_per_vehicle
    turned = lanes_by_section(problem.roads, plan.stretches)
    usual = np.zeros(len(layout.tail), int)
    usual[: len(turned)] = problem.roads.lanes
    ordered = usual.copy()
    ordered[: len(turned)] -= turned
    ordered[layout.gains[turned > 0]] += turned[turned > 0]

    rng = np.random.default_rng(0)

    def shares(people: int) -> np.ndarray:
        """Place each vehicle at random within its own slot of the departures."""
        count = int(people / occupancy + rng.random())
        return (np.arange(count) + rng.random(count)) / max(count, 1)

    planned = [(w.route, w.start_s + shares(w.people) * (w.end_s - w.start_s)) for w in plan.windows]
    unplanned = [
        (route, np.interp(shares(n), zones.ready_share, zones.ready_s)) for _, _, route, n in plan.nearest_trips
    ]
    plain = build_network(replace(layout, problem=replace(problem, horizon_s=LONGEST_S)))
    rows = []
    for label, arrivals, network, lanes, departures in (
        ("plan", plan.outcomes["likely"], plan.network, ordered, planned),
        ("nearest shelter", drive(plain, plan.nearest_trips), plain, usual, unplanned),
    ):
        predicted_s = [arrivals.time_for(share * zones.people.sum()) for share in (0.9, 1)]
        simulated_s = np.quantile(simulate(network, lanes, departures, settings), [0.9, 1], method="higher")
        rows.append([city, label, f"{settings.evacuation.headroom:.0%}", *map(_minutes, [*predicted_s, *simulated_s])])
    return rows


def _minutes(time_s: float | None) -> str:
    return "never" if time_s is None else "gridlock" if np.isinf(time_s) else f"{time_s / 60:.0f}"


def main() -> None:
    """Print the table, in minutes."""
    print("| City | Case | Headroom | Predicted 90% | Predicted 100% | Simulated 90% | Simulated 100% |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for city in ("Helsinki", "Paveletskiy"):
        for headroom in [float(value) for value in sys.argv[1:]] or [None]:
            for row in compare(city, headroom):
                print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
