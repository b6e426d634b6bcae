import numpy as np
import pytest
from scipy.stats import entropy

from geoevac.errors import InputError
from geoevac.paths import attribute_values, section_satisfaction

SMOOTHNESS = [[0, 0.8, 0.2, 0], [0.8, 0.2, 0, 0], [0.3, 0.7, 0, 0]]
GRADES = [0.875, 0.625, 0.375, 0.125]


@pytest.mark.parametrize(("operator", "printed"), [("m123", 0.679), ("weighted", 0.680)])
def test_the_papers_worked_step(operator, printed):
    assert attribute_values(SMOOTHNESS, [[0.38, 0.22, 0.4]], operator=operator) == pytest.approx([printed], abs=6e-4)


def test_m123_matches_its_equations_step_by_step():
    random = np.random.default_rng(0)
    for rows in random.dirichlet([0.4] * 4, (50, 5)):
        weights, expected = [[0.2, 0.5, 0.3], [0.9, 0.1]], []
        for part, importance in zip((rows[:3], rows[3:]), weights, strict=True):
            clarity = 1 - entropy(part, axis=1) / np.log(4)
            sums = (importance * clarity / clarity.sum()) @ part
            expected.append(sums / sums.sum() @ GRADES)
        assert attribute_values(rows, weights) == pytest.approx(expected)


def test_uniform_memberships_and_identical_sections_do_not_divide_by_zero():
    values = attribute_values(np.full((3, 2, 4), 0.25), [[0.5, 0.5]])
    assert values.tolist() == [[0.5]] * 3
    assert section_satisfaction(values).tolist() == [1, 1, 1]


def test_satisfaction_runs_from_the_worst_vector_to_the_best():
    assert section_satisfaction([[0.2, 0.2], [0.5, 0.6], [0.5, 0.2]]) == pytest.approx([0, 1, 0.2])


@pytest.mark.parametrize(
    ("rows", "weights", "message"),
    [(SMOOTHNESS, [[1, 1]], "2 rows"), ([[0, 0, 0, 0]], [[1]], "above 0"), (SMOOTHNESS, [[0, 0, 0]], "all 0")],
)
def test_bad_input(rows, weights, message):
    with pytest.raises(InputError, match=message):
        attribute_values(rows, weights)
