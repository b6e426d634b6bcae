import math

import pytest

from geoevac.errors import InputError
from geoevac.fuzzy import Triangular, interpolate_spreads

KNOWN = [Triangular(460, 535, 620), Triangular(350, 410, 475)]


def test_arithmetic():
    a, b = Triangular(25, 30, 35), Triangular(8, 10, 16)
    assert a + b == Triangular(33, 40, 51)
    assert a - b == Triangular(9, 20, 27)
    assert 2 * b == Triangular(16, 20, 32)
    assert b * -1 == Triangular(-16, -10, -8)
    assert b.rank == 11


def test_the_remainder_is_ordered_and_never_negative():
    assert Triangular(25, 30, 35).remainder(Triangular(8, 10, 12)) == Triangular(17, 20, 23)
    assert Triangular(25, 30, 35).remainder(Triangular(0, 10, 30)) == Triangular.crisp(5)
    assert Triangular(1, 5, 9).remainder(Triangular(4, 6, 7)) == Triangular(0, 0, 2)


def test_alpha_cuts():
    number = Triangular(10, 20, 40)
    assert [number.alpha_cut(alpha) for alpha in (0, 0.5, 1)] == [(10, 40), (15, 30), (20, 20)]
    with pytest.raises(InputError, match="between 0 and 1"):
        number.alpha_cut(1.5)


@pytest.mark.parametrize("values", [(2, 1, 3), (1, 3, 2), (1, math.nan, 2)])
def test_values_out_of_order_are_refused(values):
    with pytest.raises(InputError, match="low <= likely <= high"):
        Triangular(*values)


def test_spreads_are_interpolated_as_in_the_paper():
    assert tuple(interpolate_spreads(461, KNOWN)) == pytest.approx((461 - 66.12, 461, 461 + 73.16))


@pytest.mark.parametrize("expected", [(40, 100, 165), (350, 410, 475), (925, 1000, 1085)])
def test_spreads_at_and_beyond_the_known_numbers_are_theirs(expected):
    assert interpolate_spreads(expected[1], KNOWN) == Triangular(*expected)


@pytest.mark.parametrize("known", [[], [Triangular(1, 2, 3), Triangular(0, 2, 3)]])
def test_spreads_need_distinct_known_numbers(known):
    with pytest.raises(InputError):
        interpolate_spreads(2, known)
