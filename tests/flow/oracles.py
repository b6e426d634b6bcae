"""Random flow cases and independent answers to them. Cases are dicts in the file format; nothing here uses geoevac."""

import random
from collections import Counter, defaultdict

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array


def random_case(seed, *, steady=False, sinks=None, limited=False, reversal=None):
    """A small network with loops, parallel arcs, zero transit times and nodes that have several roles."""
    rng = random.Random(seed)
    nodes = [f"n{i}" for i in range(rng.randint(3, 8))]

    def amount(most):
        return {"fuzzy": sorted(rng.randint(0, most) for _ in range(3))} if rng.random() < 0.2 else rng.randint(0, most)

    def varying(make):
        return make() if steady or rng.random() < 0.6 else {"by_step": [make() for _ in range(rng.randint(1, 6))]}

    def limit(key, make, *, always=False):
        return {key: make()} if always or rng.random() < 0.6 else {}

    ends = [(rng.choice(nodes), rng.choice(nodes)) for _ in range(rng.randint(2, 14))]
    ends += [(head, tail) for tail, head in ends if rng.random() < 0.3]
    sources = rng.choices(nodes, k=rng.randint(1, 3))
    places = rng.sample(nodes, min(len(nodes), rng.randint(1, 4)))
    sinks = sinks or rng.randint(1, len(places))
    return {
        "horizon": rng.randint(0, 8),
        "lane_reversal": rng.random() < 0.4 if reversal is None else reversal,
        "arcs": [
            {"from": u, "to": v, "capacity": varying(lambda: amount(6)), "transit": varying(lambda: rng.randint(0, 3))}
            for u, v in ends
        ],
        "sources": [{"node": n} | limit("supply", lambda: amount(20), always=limited or n in places) for n in sources],
        "sinks": [{"node": n} | limit("capacity", lambda: amount(40 if limited else 20)) for n in places[:sinks]],
        "storage": [{"node": n} | limit("capacity", lambda: varying(lambda: amount(9))) for n in places[sinks:]],
    }


def grid_case(seed, side, horizon, *, reversal=False):
    """Streets of mixed sizes, with people in the middle and destinations anywhere."""
    rng = random.Random(seed)
    cells = [(x, y) for x in range(side) for y in range(side)]
    streets = [
        ((x, y), (x + dx, y + dy)) for x, y in cells for dx, dy in ((0, 1), (1, 0)) if max(x + dx, y + dy) < side
    ]
    middle = sorted(cells, key=lambda cell: abs(cell[0] - side / 2) + abs(cell[1] - side / 2))[: side * side // 4]
    places = [str(cell) for cell in rng.sample([cell for cell in cells if cell not in middle], 8)]
    return {
        "horizon": horizon,
        "lane_reversal": reversal,
        "arcs": [
            {"from": str(u), "to": str(v), "capacity": rng.choice([1, 2, 2, 5]), "transit": rng.choice([0, 0, 1, 1, 2])}
            for street in streets
            for u, v in (street, street[::-1])
            if rng.random() < 0.7
        ],
        "sources": [{"node": str(cell), "supply": rng.randint(1, 4 * horizon)} for cell in rng.sample(middle, side)],
        "sinks": [{"node": node, "capacity": rng.randint(1, 6 * horizon)} for node in places[:6]],
        "storage": [{"node": node, "capacity": rng.randint(1, 4 * horizon)} for node in places[6:]],
    }


def value(given, step=0, level=1):
    if given is None:
        return np.inf
    if isinstance(given, dict) and "by_step" in given:
        return value(given["by_step"][min(step, len(given["by_step"]) - 1)], step, level)
    return given["fuzzy"][level] if isinstance(given, dict) else given


def directions(case):
    """Yield (from, to, the arc that gives the transit time, the arcs whose capacity it may use), arcs by position."""
    arcs, roads = case["arcs"], defaultdict(list)

    def quickness(i):
        return arcs[i]["transit"]["by_step"] if isinstance(arcs[i]["transit"], dict) else [arcs[i]["transit"]]

    for i in sorted(range(len(arcs)), key=quickness):
        roads[arcs[i]["from"], arcs[i]["to"]].append(i)
    for (u, v), parallel in roads.items():
        for nth, i in enumerate(parallel):
            pooled = case["lane_reversal"] and u != v
            back = roads.get((v, u), [])[nth : nth + 1] if pooled else []
            yield u, v, i, tuple(sorted([i, *back]))
            if pooled and not back:
                yield v, u, i, (i,)


def copies(case, level):
    """Yield (from, departure, to, arrival, capacity, road) for every move and wait. A wait has no road."""
    for step in range(case["horizon"] + 1):
        for u, v, arc, road in directions(case):
            arrival = step + value(case["arcs"][arc]["transit"], step)
            if arrival <= case["horizon"]:
                yield u, step, v, arrival, sum(value(case["arcs"][i]["capacity"], step, level) for i in road), road
        for store in case.get("storage", []) if step < case["horizon"] else ():
            yield store["node"], step, store["node"], step + 1, value(store.get("capacity"), step, level), None


def meeting_pairs(moves):
    """Positions of each two moves that are on one road at once in opposite directions."""
    roads = defaultdict(list)
    for i, move in enumerate(moves):
        roads[move[5]].append(i)
    roads.pop(None, None)
    for road in roads.values():
        for i in road:
            u, start, _, end, *_ = moves[i]
            yield from ((i, j) for j in road if moves[j][0] != u and start <= moves[j][1] < max(end, start + 1))


def linear_program(case, level=1, *, keep_apart=False):
    """What each destination receives, by one linear program for each priority."""
    horizon, moves = case["horizon"], list(copies(case, level))
    upper, rows, limits, goals = [], defaultdict(dict), [], {}

    def variable(most, leaves=None, enters=None):
        if leaves != enters:
            rows[leaves][len(upper)], rows[enters][len(upper)] = -1, 1
        upper.append(most)
        return len(upper) - 1

    for u, start, v, end, capacity, _ in moves:
        variable(capacity, (u, start), (v, end))
    for source in case["sources"]:
        departures = [variable(np.inf, enters=(source["node"], step)) for step in range(horizon + 1)]
        limits.append((departures, value(source.get("supply"), 0, level)))
    for sink in case["sinks"]:
        goals[sink["node"]] = [variable(np.inf, leaves=(sink["node"], step)) for step in range(horizon + 1)]
        limits.append((goals[sink["node"]], value(sink.get("capacity"), 0, level)))
    for store in case.get("storage", []):
        goals[store["node"]] = [variable(value(store.get("capacity"), horizon, level), leaves=(store["node"], horizon))]
    if keep_apart:
        limits += [([i, j], max(moves[i][4], moves[j][4])) for i, j in meeting_pairs(moves)]
    rows.pop(None)
    bounded = [(row, 0, 0) for row in rows.values()] + [(dict.fromkeys(cols, 1), 0, most) for cols, most in limits]

    received = {}
    for node, columns in goals.items():
        r, c, x = zip(*((i, j, x) for i, (row, _, _) in enumerate(bounded) for j, x in row.items()), strict=True)
        _, low, high = zip(*bounded, strict=True)
        constraint = LinearConstraint(coo_array((x, (r, c)), (len(bounded), len(upper))).tocsr(), low, high)
        gain = -1.0 * np.isin(np.arange(len(upper)), columns)
        found = milp(gain, bounds=(0, upper), constraints=constraint, integrality=int(keep_apart))
        received[node] = round(-found.fun, 6)
        bounded.append((dict.fromkeys(columns, 1), -found.fun - 1e-8, np.inf))
    return received


def plain_solver(case, level=1):
    """What each destination receives, by one maximum flow on the whole time expansion for each priority."""
    solver, ids, horizon = SimpleMaxFlow(), {"start": 0, "end": 1}, case["horizon"]

    def arc(u, v, capacity):
        return solver.add_arc_with_capacity(
            ids.setdefault(u, len(ids)), ids.setdefault(v, len(ids)), min(capacity, 10**9)
        )

    for u, start, v, end, capacity, _ in copies(case, level):
        arc((u, start), (v, end), capacity)
    for i, source in enumerate(case["sources"]):
        arc("start", i, value(source.get("supply"), 0, level))
        for step in range(horizon + 1):
            arc(i, (source["node"], step), np.inf)
    received = {}
    for place in case["sinks"] + case["storage"]:
        for step in range(horizon + 1) if place in case["sinks"] else [horizon]:
            arc((place["node"], step), (place["node"], "in"), np.inf)
        arc((place["node"], "in"), "end", value(place.get("capacity"), horizon, level))
        assert solver.solve(0, 1) == solver.OPTIMAL
        received[place["node"]] = solver.optimal_flow() - sum(received.values())
    return received


def replay(case, schedule, level=1):
    """Assert that a schedule's paths keep every rule of the case, and that its arc table describes them."""
    moves = list(copies(case, level))
    position = {(u, start, v, i): n for n, (u, start, v, _, _, road) in enumerate(moves) for i in road or [None]}
    load, left, arrived = Counter(), Counter(), Counter()
    stores = {store["node"]: store.get("capacity") for store in case.get("storage", [])}
    for path in schedule.paths:
        assert path.people > 0
        left[path.nodes[0]] += path.people
        arrived[path.nodes[-1]] += path.people
        legs = list(zip(path.nodes, path.steps, path.nodes[1:], path.steps[1:], path.arcs, strict=False))
        assert len(legs) == len(path.arcs) == len(path.nodes) - 1
        if path.nodes[-1] in stores:
            legs.append((path.nodes[-1], path.steps[-1], path.nodes[-1], case["horizon"], None))
        for u, start, v, end, arc in legs:
            for step in range(start, end) if arc is None else [start]:
                load[position[u, step, v, arc]] += path.people
            assert arc is None or moves[position[u, start, v, arc]][3] == end
    assert all(people <= moves[n][4] for n, people in load.items())
    assert all(load[i] + load[j] <= max(moves[i][4], moves[j][4]) for i, j in meeting_pairs(moves))
    for node, people in left.items():
        assert people <= sum(value(s.get("supply"), 0, level) for s in case["sources"] if s["node"] == node)
    for place in case["sinks"] + case.get("storage", []):
        assert arrived[place["node"]] <= value(place.get("capacity"), case["horizon"], level)
    assert arrived == Counter(schedule.received)
    assert schedule.total == arrived.total()

    table = {(use.arc, step): use for use in schedule.arcs for step in range(use.first_step, use.last_step + 1)}
    assert set(table) == {(i, moves[n][1]) for n, people in load.items() if people for i in moves[n][5] or ()}
    for (i, step), use in table.items():
        u, v, own = case["arcs"][i]["from"], case["arcs"][i]["to"], value(case["arcs"][i]["capacity"], step, level)
        against = position.get((v, step, u, i)) if u != v else None
        assert use.people == load[position.get((u, step, v, i))]
        assert use.reversed == (0 if against is None else max(0, load[against] - (moves[against][4] - own)))
        assert min(use.people, own) + use.reversed + use.saved == own
