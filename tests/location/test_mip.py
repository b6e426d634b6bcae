import itertools

import numpy as np
import pytest

from geoevac.location import location_problem
from geoevac.location.layout import lay_out
from geoevac.location.mip import cheapest_assignment

CHOICES = np.array(list(itertools.product(range(3), repeat=6)))


def test_highs_assignments_equal_brute_force():
    feasible = set()
    for seed in range(25):
        rng = np.random.default_rng(seed)
        demand, capacity, cost = rng.uniform(1, 3, 6), rng.uniform(3, 6, 3), rng.random((6, 3)) * 10.0 ** (seed - 12)
        problem = location_problem(
            capacity=capacity, opening_cost=[0] * 3, selection_index=[1] * 3, demand=demand, transport_cost=cost
        )
        fits = np.all([(j == CHOICES) @ demand <= capacity[j] for j in range(3)], axis=0)
        totals = cost[np.arange(6), CHOICES].sum(axis=1)
        found, proven = cheapest_assignment(
            lay_out(problem), problem.allowed.T, below=totals.max(), time_limit_s=np.inf
        )
        feasible.add(fits.any())
        assert proven
        if fits.any():
            assert cost[np.arange(6), found].sum() == pytest.approx(totals[fits].min(), rel=1e-9, abs=0)
        else:
            assert found is None
    assert feasible == {True, False}
