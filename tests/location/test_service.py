import networkx as nx
import numpy as np

from geoevac.location.service import servable_parts


def test_as_many_are_served_as_a_maximum_flow_allows():
    for seed in range(80):
        rng = np.random.default_rng(seed)
        points, centres = rng.integers(0, 7), rng.integers(0, 4)
        demand, capacity = rng.integers(0, 30, points), rng.integers(0, 50, centres)
        cost = np.where(rng.random((points, centres)) < 0.3, np.inf, rng.random((points, centres)))
        graph = nx.DiGraph([(("point", i), ("centre", j)) for i, j in np.argwhere(np.isfinite(cost))])
        graph.add_nodes_from("st")
        graph.add_edges_from(("s", ("point", i), {"capacity": amount}) for i, amount in enumerate(demand))
        graph.add_edges_from((("centre", j), "t", {"capacity": amount}) for j, amount in enumerate(capacity))

        parts = servable_parts(demand, capacity, cost)
        assert parts.amount.sum() == nx.maximum_flow_value(graph, "s", "t")
        assert (np.bincount(parts.point, parts.amount, points) <= demand).all()
        assert (np.bincount(parts.centre, parts.amount, centres) <= capacity).all()
        assert np.isfinite(cost[parts.point, parts.centre]).all()


def test_only_a_demand_too_large_for_any_centre_is_split():
    parts = servable_parts(np.array([151, 90, 20]), np.array([100, 100, 100]), np.ones((3, 3)))
    assert list(zip(parts.point, parts.amount, strict=True)) == [(0, 75), (0, 76), (1, 90), (2, 20)]
