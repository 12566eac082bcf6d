import numpy as np
import pyomo.environ as pyo
import pytest

from robustcell.uncertainty import Interval
from robustcell.uncertainty.lp.from_pyomo import translate
from robustcell.uncertainty.parametric.program import Parametric
from tests.uncertainty.problems import tiny

RANGES = {"a": Interval(1, 2), "b": Interval(1, 3), "c": Interval(0, 0.2)}


@pytest.mark.parametrize(
    "expression",
    [
        lambda m: m.a * 2 * (m.b + 3 * m.c) / (1 - m.c) * m.x + m.a * (1 - m.y),
        lambda m: m.x * pyo.sqrt(m.a) - m.y / (2 * m.a * m.b) + m.b**2,
        lambda m: m.x / (m.a + m.b) - (m.a * m.a * pyo.exp(-m.c)) * (m.y - m.x) ** 1,
        lambda m: -(m.x + m.a) / 4 + abs(m.a - m.b) * m.y + 2**m.c,
    ],
)
def test_the_matrix_at_an_outcome_is_that_of_the_model_with_those_numbers(expression):
    m = tiny(expression, lambda m: expression(m) >= m.b, lambda m: m.x == m.a, sense=pyo.maximize)
    table, outcome = Parametric(m, RANGES, [m.goal.expr]), np.array([1.3, 2.2, 0.15])
    m.a, m.b, m.c = outcome
    ours, theirs = table.matrix(outcome), translate(m).matrix
    for part in ("cost", "offset", "row_lower", "row_upper", "lower", "upper"):
        assert getattr(ours, part) == pytest.approx(getattr(theirs, part))
    assert ours.rows.toarray() == pytest.approx(theirs.rows.toarray())
    assert table.table(outcome).toarray()[-1] == pytest.approx([*-theirs.cost, -theirs.offset])
    assert table.entries(np.array([table.centre, outcome]))[1] == pytest.approx(table.entries(outcome))


def test_a_fixed_variable_may_multiply_another():
    m = tiny(lambda m: m.a * m.x * m.y)
    m.y.fix(3)
    assert Parametric(m, RANGES).matrix(np.array([2.0, 1, 0])).cost.tolist() == [6, 0]
