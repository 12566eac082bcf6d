import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustcell.uncertainty import (
    Credibility,
    InputError,
    Jimenez,
    Triangular,
    Werners,
    Zimmermann,
    counterpart,
)
from tests.uncertainty.problems import solved, tiny

DEMAND = {"a": Triangular(80, 100, 120)}


@pytest.mark.parametrize(("alpha", "play"), [(0.8, 2), (0.5, 5), (0, 10), (1, 0)])
def test_a_fuzzy_equality_is_two_rows_at_half_the_degree(alpha, play):
    for sense, end in (pyo.minimize, 100 - play), (pyo.maximize, 100 + play):
        m = tiny(lambda m: m.x, lambda m: m.x == m.a, bounds=(None, None), sense=sense)
        assert solved(m, DEMAND, Jimenez(alpha)).objective == pytest.approx(end)
        assert solved(counterpart(m, DEMAND, Jimenez(alpha)), {}, "mode").objective == pytest.approx(end)


@given(st.sampled_from([0.2, 0.5, 0.7, 1]), st.sampled_from([pyo.minimize, pyo.maximize]))
def test_equalities_and_inequalities_each_keep_their_own_degree(alpha, sense):
    uncertain = {"a": Triangular(1, 2, 4), "b": Triangular(8, 10, 11)}
    m = tiny(lambda m: m.x + 0.01 * m.y, lambda m: m.a * m.x == m.b, lambda m: m.a * m.y <= m.b, sense=sense)

    def a(level):
        return 1.5 + 1.5 * level

    def b(level):
        return 9 + 1.5 * level

    half, answer = alpha / 2, solved(m, uncertain, Jimenez(alpha))
    ends = (
        (b(half) / a(1 - half), 0)
        if sense == pyo.minimize
        else (b(1 - half) / a(half), b(1 - alpha) / a(alpha))
    )
    assert (answer["x"], answer["y"]) == pytest.approx(ends)


def test_a_free_variable_in_an_inequality_is_not_disturbed_by_an_equality():
    m = tiny(lambda m: m.x + m.y, lambda m: m.x == m.a, lambda m: m.b * m.y >= -4, bounds=(None, None))
    assert solved(m, DEMAND | {"b": Triangular(1, 2, 3)}, Jimenez(0.5)).objective == pytest.approx(95 - 2)


def test_fuzzy_equalities_without_a_linear_form_are_refused():
    m = tiny(lambda m: m.x, lambda m: m.a * m.x == 5, bounds=(-9, 9))
    with pytest.raises(InputError, match="either sign"):
        solved(m, DEMAND, Jimenez(0.8))
    with pytest.raises(InputError, match=r"is an equality.*Jimenez"):
        solved(m, DEMAND, Credibility(0.8))


def soft():
    """From R's FuzzyLP."""
    rows = lambda m: 1.875 * m.x - 1.5 * m.y <= 4, lambda m: 4.75 * m.x + 2.125 * m.y <= 14.5
    return tiny(lambda m: 3 * m.x + m.y, *rows, sense=pyo.maximize), {}


TOLERANCES = {"rows[1]": 5, "rows[2]": 6}


def test_zimmermann_with_the_goal_of_werners_gives_the_published_degree(solver):
    strict = solved(*soft(), "mode").objective
    loosest = 3 * 20.5 / 4.75  # the second row, with all its tolerance, spent on x alone
    answer = solved(*soft(), Zimmermann(TOLERANCES, loosest, loosest - strict), solver)
    assert answer.degree == pytest.approx(0.5080818, abs=1e-6)
    assert answer.objective == pytest.approx(solved(*soft(), Werners(TOLERANCES)).objective)


@pytest.mark.parametrize(("goal", "degree", "cost"), [(6, 1 / 3, 22 / 3), (11, 1, 10), (1, None, None)])
def test_a_soft_goal_on_a_cost(goal, degree, cost):
    m = tiny(lambda m: m.x, lambda m: m.x >= 10)
    answer = solved(m, {}, Zimmermann({"rows": 4}, goal, goal_tolerance=2))
    assert (answer.degree, answer.objective) == (pytest.approx(degree), pytest.approx(cost))
    assert bool(answer.notes) == (degree is None)


def test_the_goal_may_be_all_that_is_soft():
    m = tiny(lambda m: m.x, lambda m: m.x >= 10)
    assert solved(m, {}, Zimmermann({}, 9, 4)).degree == pytest.approx(0.75)
