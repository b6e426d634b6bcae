import itertools

import numpy as np
import pytest

from geoevac.location.knapsack import choose_in_part, choose_whole, fill, fill_by_table

SUBSETS = np.array(list(itertools.product([0.0, 1.0], repeat=9)))


def test_filling_a_centre_equals_brute_force():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        profit, size, room = rng.uniform(1, 9, 9), rng.integers(0, 9, 9).astype(float), int(rng.integers(0, 30))
        order = np.argsort(size / profit)
        profit, size = profit[order], size[order]
        best = (SUBSETS @ profit)[SUBSETS @ size <= room].max()
        bound, taken, _ = fill(profit, size, float(room), 5000)
        assert bound == pytest.approx(best) == profit @ taken
        assert size @ taken <= room
        assert fill(profit, size, float(room), 2)[0] >= best - 1e-9

        profit, least = profit - 4, max(room - int(rng.integers(0, 3)), 0)
        fits = (SUBSETS @ size <= room) & (SUBSETS @ size >= least)
        earned, taken = fill_by_table(profit, size, least, room)
        assert earned == pytest.approx((SUBSETS @ profit)[fits].max(initial=-np.inf))
        assert not fits.any() or (least <= size @ taken <= room and profit @ taken == pytest.approx(earned))


def test_choosing_centres_equals_brute_force():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        value, room, risk = rng.normal(size=9), rng.integers(0, 4, 9) * 1.0, rng.random(9) * (rng.random(9) < 0.9)
        order = np.argsort(risk / np.maximum(room, 1e-100))
        data = value[order], room[order], risk[order], float(rng.integers(-1, 14)), rng.uniform(0, 3)
        best = (SUBSETS @ value)[(SUBSETS @ room >= data[3]) & (SUBSETS @ risk <= data[4])].min(initial=np.inf)
        bound, _, reduced = choose_in_part(*data)
        assert bound <= best + 1e-9
        assert choose_whole(*data, bound, reduced)[0] == pytest.approx(best)
