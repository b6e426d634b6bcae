import math

import numpy as np
import pytest

from geoevac.errors import InputError
from geoevac.location import arrival_possibility, covers, rating_of, selection_indexes


def plain_topsis(ratings, weights, expert_weights, costs):
    """The formulas, one number at a time."""
    q = next(q for q in range(1, 999) if all(mu**q + nu**q <= 1 + 1e-12 for mu, nu in ratings.reshape(-1, 2)))
    shares = expert_weights / expert_weights.sum()
    near, far = np.zeros((2, ratings.shape[1]))
    for k, weight in enumerate(weights):
        column = []
        for j in range(ratings.shape[1]):
            said = [(pair[::-1] if k in costs else pair, w) for pair, w in zip(ratings[:, j, k], shares, strict=True)]
            mu_q = 1 - math.prod((1 - mu**q) ** w for (mu, _), w in said)
            nu_q = math.prod(nu**w for (_, nu), w in said) ** q
            column.append((mu_q, nu_q, 1 - mu_q - nu_q))
        ordered = sorted(column, key=lambda cell: (round(cell[0] - cell[1], 10), cell[0] + cell[1]))
        for total, ideal in ((near, ordered[-1]), (far, ordered[0])):
            total += [weight * sum(abs(a - b) for a, b in zip(cell, ideal, strict=True)) / 2 for cell in column]
    return far / (near + far), q


def test_indexes_equal_the_formulas():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        experts = rng.integers(1, 4)
        ratings = rng.integers(0, 6 + seed % 5, (experts, 4, 3, 2)) / 10
        weights, expert_weights, costs = rng.random(3), rng.random(experts) + 0.1, [1] * (seed % 2)
        found = selection_indexes(ratings, weights=weights, expert_weights=expert_weights, cost_attributes=costs)
        index, q = plain_topsis(ratings, weights, expert_weights, costs)
        assert found.q == q
        assert found.index == pytest.approx(index)


def test_accuracy_breaks_a_tie_of_score():
    assert selection_indexes([[(0.2, 0.1)], [(0.5, 0.4)]]).index.tolist() == [0, 1]


def test_centres_rated_alike_get_a_half():
    assert selection_indexes([[(0.6, 0.3)], [(0.6, 0.3)]]).index.tolist() == [0.5, 0.5]


def test_a_rating_left_out_takes_the_other_experts():
    full = np.array([[(0.8, 0.1)], [(0.5, 0.4)], [(0.1, 0.7)]])
    gap = full.copy()
    gap[1] = np.nan
    assert selection_indexes([full, gap]).index == pytest.approx(selection_indexes(full).index)


@pytest.mark.parametrize(
    ("ratings", "options", "message"),
    [
        ([[(1, 0.99)]], {}, "no q up to"),
        ([[(0.9, 0.8)]], {"q": 2}, "at least 5"),
        ([[(1.2, 0)]], {}, "between 0 and 1"),
        ([[(np.nan, np.nan)]], {}, "no expert"),
        ([[(0.5, 0.5)]], {"weights": [0]}, "not all 0"),
        ([[(0.5, 0.5)]], {"cost_attributes": [1]}, "cost_attributes"),
    ],
)
def test_bad_ratings_are_refused(ratings, options, message):
    with pytest.raises(InputError, match=message):
        selection_indexes(ratings, **options)


def test_terms_are_looked_up_on_a_scale():
    assert rating_of(" Very_High") == (0.9, 0.15)
    assert rating_of("gut", {"Gut": (0.7, 0.2)}) == (0.7, 0.2)
    with pytest.raises(InputError, match="not on the scale"):
        rating_of("superb")


def test_coverage_by_the_possibility_of_arriving_in_time():
    times = np.array([(15, 25, 35), (5, 20, 90), (20, 20, 20), (21, 21, 21), (20, 30, 40), (1, np.inf, np.inf)]).T
    assert arrival_possibility(times, 20).tolist() == [0.5, 1, 1, 0, 0, 0]
    assert covers(times, 20, possibility=0.5).tolist() == [True, True, True, False, False, False]
    assert not covers(times, 20, possibility=0.51)[0]
    with pytest.raises(InputError, match="low <= likely"):
        covers([3, 2, 1], 5)
