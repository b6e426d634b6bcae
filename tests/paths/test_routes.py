import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from geoevac.errors import InputError
from geoevac.paths import ScenarioNetwork, best_routes, route_matrix, sampled_routes, search, shortest_route


def small_network(seed, shared):
    """Loops, parallel sections, zero times, closed sections, impossible scenarios and many ties."""
    random = np.random.default_rng(seed)
    nodes, sections, scenarios = random.integers(2, 8), random.integers(1, 22), random.integers(1, 5)
    probability = random.multinomial(10, np.ones(scenarios) / scenarios, None if shared else sections) / 10
    return ScenarioNetwork(
        random.integers(nodes, size=sections),
        random.integers(nodes, size=sections),
        random.integers(0, 11, (sections, scenarios)) / 10,
        probability,
        travel=random.choice([0, 1, 2, 3, 5, np.inf], sections, p=[0.1, 0.25, 0.25, 0.2, 0.15, 0.05]),
        shared=shared,
        ideal=[None, 1][seed % 2],
        node_count=nodes,
    )


def level_by_definition(network, path, confidence):
    values, chances = network.satisfaction[path], network.probability[path]

    def chance(level):
        if network.shared:
            return network.probability[0][(values >= level).all(axis=0)].sum()
        return np.prod((chances * (values >= level)).sum(axis=1))

    return max(level for level in [*values.ravel(), 1.0] if chance(level) >= confidence - 1e-10)


def brute_force(network, origin, target, confidence, max_detour):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(network.node_count))
    graph.add_edges_from((network.tail[s], network.head[s], s, {}) for s in np.flatnonzero(network.travel < np.inf))
    paths = [[key for *_, key in path] for path in nx.all_simple_edge_paths(graph, origin, target)]
    times = [network.travel[path].sum() for path in paths]
    rated = [
        (min(level_by_definition(network, path, confidence), network.ideal) / network.ideal, time)
        for path, time in zip(paths, times, strict=True)
        if max_detour is None or time <= max_detour * min(times)
    ]
    return sorted(rated, key=lambda pair: (-pair[0], pair[1]))


def assert_is_path(network, sections, origin, target):
    nodes = [origin, *network.head[list(sections)]]
    assert list(network.tail[list(sections)]) == nodes[:-1]
    assert nodes[-1] == target
    assert len(set(nodes)) == len(nodes)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("max_detour", [None, 1, 1.5, 3])
def test_best_routes_match_brute_force(shared, max_detour):
    counts = set()
    for seed in range(150):
        network, confidence = small_network(seed, shared), [1, 0.9, 0.7, 0.5, 0.2][seed % 5]
        routes = best_routes(network, 0, 1, confidence=confidence, count=6, max_detour=max_detour)
        expected = brute_force(network, 0, 1, confidence, max_detour)[:6]
        assert [(route.satisfaction, route.travel) for route in routes] == expected, seed
        assert len({route.sections for route in routes}) == len(routes)
        for route in routes:
            assert_is_path(network, route.sections, 0, 1)
            assert route.level == level_by_definition(network, list(route.sections), confidence)
        counts.add(len(routes))
    assert counts >= {0, 1, 2}


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("max_detour", [None, 1.5])
def test_matrix_matches_brute_force(shared, max_detour):
    for seed in range(40):
        network, confidence = small_network(seed, shared), [0.9, 0.6, 0.3][seed % 3]
        origins, targets = [1, 0], [*range(network.node_count), 1]
        matrix = route_matrix(network, origins, targets, confidence=confidence, max_detour=max_detour)
        for (row, origin), (column, target) in itertools.product(enumerate(origins), enumerate(targets)):
            expected = brute_force(network, origin, target, confidence, max_detour) or [(0, np.inf)]
            assert (matrix.satisfaction[row, column], matrix.travel[row, column]) == expected[0]
            assert matrix.shortest[row, column] == min(time for _, time in expected)
            if expected[0][1] < np.inf:
                assert_is_path(network, matrix.route(row, column), origin, target)
                assert network.travel[matrix.route(row, column)].sum() == expected[0][1]


def grid(seed, side=12):
    """Many small risks, so that travel and risk trade off along a long front."""
    random = np.random.default_rng(seed)
    tail, head = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).to_directed().edges).T
    bad = random.uniform(0, 0.04, len(tail))
    satisfaction = np.column_stack([random.uniform(0, 1, len(tail)), np.ones(len(tail))])
    travel = random.uniform(1, 9, len(tail))
    return ScenarioNetwork(tail, head, satisfaction, np.column_stack([bad, 1 - bad]), travel=travel)


def quickest_by_mip(network, target, level, confidence):
    count = len(network.tail)
    ends = (np.r_[network.tail, network.head], np.tile(np.arange(count), 2))
    balance = np.zeros(network.node_count)
    balance[[0, target]] = 1, -1
    risk = -np.log((network.probability * (network.satisfaction >= level)).sum(axis=1))
    constraints = [
        LinearConstraint(coo_array((np.repeat([1, -1], count), ends)), balance, balance),
        LinearConstraint(1e3 * risk, ub=-1e3 * np.log(confidence)),
    ]
    result = milp(
        network.travel, constraints=constraints, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}
    )
    return result.fun if result.success else np.inf


@pytest.mark.parametrize("max_detour", [None, 1.05, 1.2])
@pytest.mark.parametrize("seed", range(4))
def test_long_routes_match_an_integer_program(seed, max_detour):
    network = grid(seed)
    target = network.node_count - 1
    (route,) = best_routes(network, 0, target, confidence=0.85, max_detour=max_detour)
    limit = shortest_route(network, 0, target, confidence=0.85).travel * (max_detour or 1e9)
    assert route.travel <= limit
    assert route.travel == pytest.approx(quickest_by_mip(network, target, route.level, 0.85))
    assert quickest_by_mip(network, target, route.level + 1e-12, 0.85) > limit


@pytest.mark.parametrize("shared", [False, True])
def test_sampling_agrees_with_the_exact_search(shared):
    for seed in range(30):
        network = small_network(seed, shared)
        exact = best_routes(network, 0, 1, confidence=0.77, count=5, max_detour=2)
        sampled = sampled_routes(network, 0, 1, confidence=0.77, max_detour=2, samples=20_000)[:5]
        assert [(r.satisfaction, r.travel) for r in sampled] == [(r.satisfaction, r.travel) for r in exact]


def test_shared_scenarios_do_not_multiply_along_a_long_road():
    road = (range(200), range(1, 201), [[0.9, 0.2]] * 200, [0.95, 0.05])
    assert best_routes(ScenarioNetwork(*road, shared=True), 0, 200, confidence=0.9)[0].level == 0.9
    assert best_routes(ScenarioNetwork(*road), 0, 200, confidence=0.9)[0].level == 0.2


def test_the_last_of_64_shared_scenarios_counts():
    satisfaction = np.ones((2, 64))
    satisfaction[0, 63] = 0.1
    network = ScenarioNetwork([0, 0], [1, 1], satisfaction, np.full(64, 1 / 64), travel=[1, 2], shared=True)
    assert best_routes(network, 0, 1, confidence=1)[0].sections == (1,)
    assert best_routes(network, 0, 1, confidence=0.98)[0].sections == (0,)


def test_an_ideal_of_zero_still_avoids_the_worst_section():
    network = ScenarioNetwork([0, 0, 2], [1, 2, 1], [[0], [0.5], [0.5]], [1])
    routes = best_routes(network, 0, 1, confidence=0.9, count=3)
    assert [(route.nodes, route.satisfaction) for route in routes] == [((0, 2, 1), 1), ((0, 1), 0)]


def test_a_route_to_the_origin_is_empty():
    (route,) = best_routes(small_network(3, False), 0, 0, confidence=0.9, count=2, max_detour=1.2)
    assert (route.nodes, route.travel, route.satisfaction) == ((0,), 0, 1)


def test_searches_that_would_not_end_are_refused(monkeypatch):
    roads = grid(0)
    with pytest.raises(InputError, match="too many paths"):
        sampled_routes(roads, 0, 143, confidence=0.9)
    monkeypatch.setattr(search, "MAX_LABELS", 5)
    opposed = np.column_stack([roads.satisfaction[:, 0], 1 - roads.satisfaction[:, 0]])
    network = ScenarioNetwork(roads.tail, roads.head, opposed, [0.5, 0.5], shared=True, ideal=1)
    with pytest.raises(InputError, match="partial paths"):
        best_routes(network, 0, 143, confidence=0.5)


@pytest.mark.parametrize("two_way", [False, True])
def test_shortest_times_on_long_unbranched_roads_match_networkx(two_way):
    for seed in range(10):
        random = np.random.default_rng(seed)
        ring = np.column_stack([np.arange(200), np.roll(np.arange(200), 1)])
        ends = np.vstack([ring, ring[:, ::-1][: 200 * two_way], random.integers(200, size=(seed, 2))])
        travel = random.integers(0, 9, len(ends))
        graph = nx.MultiDiGraph()
        graph.add_weighted_edges_from(zip(*ends.T, travel, strict=True))
        network = ScenarioNetwork(*ends.T, np.ones((len(ends), 1)), [1], travel=travel)
        times = route_matrix(network, [0], range(200), confidence=1).shortest[0]
        assert dict(enumerate(times)) == nx.single_source_dijkstra_path_length(graph, 0)


@pytest.mark.parametrize("max_detour", [None, 1.05, 1.3])
@pytest.mark.parametrize("shared", [False, True])
def test_a_search_among_thousands_of_levels_matches_the_matrix(shared, max_detour):
    for seed in range(4):
        roads = grid(seed, side=20)
        satisfaction = np.random.default_rng(seed).random((len(roads.tail), 4))
        network = ScenarioNetwork(
            roads.tail, roads.head, satisfaction, [0.7, 0.2, 0.06, 0.04], travel=roads.travel, shared=shared, ideal=1
        )
        (route,) = best_routes(network, 0, 399, confidence=0.75, max_detour=max_detour)
        matrix = route_matrix(network, [0], [399], confidence=0.75, max_detour=max_detour)
        assert (route.satisfaction, route.travel) == (matrix.satisfaction[0, 0], matrix.travel[0, 0])


@pytest.mark.parametrize(
    ("network", "query", "message"),
    [
        ({"probability": [0.5, 0.4]}, {}, "sum to 1"),
        ({"probability": [[0.5, 0.5]], "shared": True}, {}, "one probability per scenario"),
        ({"satisfaction": [[np.nan, 1]]}, {}, "from 0 to 1"),
        ({"travel": [-1]}, {}, "0 or more"),
        ({"head": [1, 2]}, {}, "each section needs"),
        ({}, {"confidence": 0}, "confidence"),
        ({}, {"max_detour": 0.3}, "at least 1"),
        ({}, {"target": 2}, "no node 2"),
    ],
)
def test_bad_input(network, query, message):
    network = {"tail": [0], "head": [1], "satisfaction": [[0.5, 1]], "probability": [0.5, 0.5]} | network
    with pytest.raises(InputError, match=message):
        best_routes(ScenarioNetwork(**network), **{"origin": 0, "target": 1, "confidence": 0.9} | query)
