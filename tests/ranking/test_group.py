import itertools
import math
import random

import numpy as np
import pytest

from geoevac.errors import InputError
from geoevac.ranking import (
    Expert,
    Judgement,
    complete_relation,
    order_by_distance,
    rank_alternatives,
    scores_from_attributes,
)


def expert(*pairs, name="e", weight=1.0):
    return Expert(name, [Judgement(*pair) for pair in pairs], weight)


def matrix(size, pairs):
    mu = np.full((size, size), np.nan)
    for (a, b), value in pairs.items():
        mu[a, b], mu[b, a] = value
    return mu


def complete_by_hand(size, pairs, completion):
    cells = dict(pairs) | {(b, a): (nu, mu) for (a, b), (mu, nu) in pairs.items()}

    def odds(x, y):
        return 0 if {x, y} == {0, 1} else x * y / (x * y + (1 - x) * (1 - y))

    while len(cells) < size * (size - 1):
        for i, j in itertools.combinations(range(size), 2):
            links = [k for k in range(size) if (i, k) in cells and (k, j) in cells]
            links = [k for k in links if i < k < j] or links
            if (i, j) in cells or not links:
                continue
            if completion == "multiplicative":
                value = [sum(odds(cells[i, k][side], cells[k, j][side]) for k in links) / len(links) for side in (0, 1)]
            else:
                legs = [cells[leg] for k in links for leg in ((i, k), (k, j))]
                root = 1 / len(links)
                value = [math.prod(mu for mu, _ in legs) ** root, 1 - math.prod(1 - nu for _, nu in legs) ** root]
            cells[i, j], cells[j, i] = value, value[::-1]
    return cells | {(i, i): (0.5, 0.5) for i in range(size)}


def random_pairs(rng, size):
    shuffled = rng.sample(range(size), size)
    links = [(shuffled[k], rng.choice(shuffled[:k])) for k in range(1, size)]
    links += [pair for pair in itertools.combinations(range(size), 2) if rng.random() < 0.2 and pair[::-1] not in links]
    return {link: ((mu := rng.randint(0, 8)) / 8, rng.randint(0, 8 - mu) / 8) for link in links}


@pytest.mark.parametrize("completion", ["multiplicative", "xu2007"])
def test_scores_match_a_plain_calculation(completion):
    for seed in range(150):
        rng = random.Random(seed)
        size, weights = rng.randint(1, 7), [rng.randint(1, 5) for _ in range(rng.randint(1, 4))]
        panel = [random_pairs(rng, size) for _ in weights]
        full = [complete_by_hand(size, pairs, completion) for pairs in panel]
        expected = {}
        for i in range(size):
            mu, nu = sum(w * np.array(c[i, j]) for w, c in zip(weights, full, strict=True) for j in range(size))
            mu, nu = mu / size / sum(weights), nu / size / sum(weights)
            expected[str(i)] = 0.5 * (1 + (1 - mu - nu)) * (1 - mu)
        experts = [
            expert(*((str(a), str(b), *value) for (a, b), value in pairs.items()), weight=weight)
            for pairs, weight in zip(panel, weights, strict=True)
        ]
        ranking = rank_alternatives(list(expected), experts, completion=completion)
        assert ranking.scores == pytest.approx(expected), seed
        assert list(ranking.order) == sorted(expected, key=ranking.scores.get)
        if len(experts) > 1:
            others = rank_alternatives(list(expected), experts[1:], completion=completion)
            assert ranking.experts[0].order_without == others.order


def test_completion_gives_the_papers_table_15():
    mu = complete_relation(matrix(4, {(0, 1): (0.5, 0.4), (1, 2): (0.6, 0.2), (1, 3): (0.5, 0.1), (2, 3): (0.3, 0.4)}))
    assert [mu[0, 2], mu[2, 0], mu[0, 3], mu[3, 0]] == pytest.approx([0.6, 0.143, 0.446, 0.084], abs=1e-3)


def test_a_certain_yes_then_a_certain_no_is_all_hesitation():
    mu = complete_relation(matrix(3, {(0, 1): (1, 0), (1, 2): (0, 1)}))
    assert (mu[0, 2], mu[2, 0]) == (0, 0)


def test_inconsistency_grows_with_contradiction():
    def measured(*closing):
        judge = expert(("a", "b", 0.75, 0.2), ("b", "c", 0.75, 0.2), *closing)
        return rank_alternatives("abc", [judge]).experts[0].inconsistency

    assert measured() == measured(("a", "c", 0.9, 1 / 17)) == 0
    assert 0 < measured(("a", "c", 0.6, 0.3)) < measured(("c", "a", 0.75, 0.2))
    circle = expert(*((a, b, 1, 0) for a, b in zip("abcd", "bcda", strict=True)))
    assert rank_alternatives("abcd", [circle]).experts[0].inconsistency == pytest.approx(0.98)


def test_stability():
    keen, mild, against = (expert(("a", "b", mu, 0.9 - mu)) for mu in (0.9, 0.5, 0.3))
    assert rank_alternatives("ab", [keen]).stable is None
    assert rank_alternatives("ab", [keen, mild]).stable is True
    ranking = rank_alternatives("ab", [keen, against])
    assert (ranking.order, ranking.stable, ranking.experts[0].order_without) == (("a", "b"), False, ("b", "a"))


def test_ties_keep_the_listed_order():
    assert rank_alternatives("ba", [expert(("a", "b", 0.4, 0.4))]).order == ("b", "a")


def test_experts_may_cover_different_alternatives_if_asked():
    experts = [expert(("c", "b", 0.8, 0.1)), expert(("b", "a", 0.8, 0.1))]
    assert rank_alternatives("abc", experts, partial=True).order == ("c", "b", "a")
    with pytest.raises(InputError, match=r"unconnected groups: \['a'\], \['b', 'c'\]"):
        rank_alternatives("abc", experts)


@pytest.mark.parametrize(
    ("alternatives", "experts", "message"),
    [
        ("", [], "no alternatives"),
        ("aab", [], "'a' is listed twice"),
        ("ab", [], "at least one expert"),
        ("ab", [expert(("a", "b", 0.5, 0.4), weight=-1)], "weight must be 0 or more"),
        ("ab", [expert(("a", "z", 0.5, 0.4))], "'z' is not one of"),
        ("ab", [expert(("a", "b", 0.7, 0.4))], "sum to at most 1"),
        ("ab", [expert(("a", "a", 0.7, 0.1))], "with itself"),
        ("ab", [expert(("a", "b", 0.7, 0.1), ("b", "a", 0.7, 0.1))], "already compared"),
        (list(map(str, range(4000))), [expert()], "the limit is"),
    ],
)
def test_bad_input(alternatives, experts, message):
    with pytest.raises(InputError, match=message):
        rank_alternatives(alternatives, experts)


def test_attributes_score_as_if_they_were_experts():
    rng = np.random.default_rng(0)
    merits, doubts, weights = rng.random((6, 3)), rng.random((6, 3)) / 2, [3, 1, 2]

    def pairs(u, d):
        for i, j in itertools.combinations(range(6), 2):
            half = (1 - d[i]) * (1 - d[j]) / 2
            yield str(i), str(j), half * (1 + u[i] - u[j]), half * (1 + u[j] - u[i])

    experts = [expert(*pairs(u, d), weight=w) for u, d, w in zip(merits.T, doubts.T, weights, strict=True)]
    expected = rank_alternatives("012345", experts).scores
    assert scores_from_attributes(merits, weights, doubts=doubts) == pytest.approx(list(expected.values()))


def test_distance_order_puts_the_unreachable_last():
    assert order_by_distance([5, np.inf, 2, 5]).tolist() == [2, 0, 3, 1]
    assert order_by_distance([5, np.inf, 2, 5], farthest_first=True).tolist() == [0, 3, 2, 1]
