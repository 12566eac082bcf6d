import pytest

from robustcell.uncertainty import (
    InputError,
    Interval,
    Triangular,
    budget_for,
    violation_probability,
    violation_rates,
)
from tests.uncertainty.problems import tiny


@pytest.mark.parametrize(("count", "budget"), [(10, 8.15), (100, 24.22), (2000, 105.04)])
def test_the_budget_for_one_percent_by_the_bound_of_bertsimas_and_sim(count, budget):
    assert budget_for(0.01, count) == pytest.approx(budget, abs=0.005)
    assert violation_probability(budget_for(0.01, count), count) == pytest.approx(0.01)


def test_a_budget_that_covers_every_value_is_never_broken():
    assert (budget_for(0.01, 5), budget_for(0, 7), violation_probability(5, 5)) == (5, 7, 0)
    assert budget_for(0.9, 5) == 0


def test_leaning_values_are_sampled():
    leaning = Triangular(0, 0, 1)  # passes g with probability (1 - g) squared
    assert budget_for(0.04, [leaning]) == pytest.approx(0.8, abs=0.01)
    assert violation_probability(0.5, [leaning], weights=[3]) == pytest.approx(0.25, abs=0.01)
    assert violation_probability(0, [leaning], weights=[-1]) == 0
    assert budget_for(0.01, [leaning] * 100, samples=5000) > budget_for(0.01, 100) + 10


def test_too_few_samples_are_refused():
    with pytest.raises(InputError, match="samples=10000000"):
        budget_for(1e-6, [Interval(0, 1)])


def test_how_often_a_solution_breaks_its_rows():
    m = tiny(lambda m: m.x, lambda m: m.x >= m.a, lambda m: m.x >= m.b, lambda m: m.x >= 0)
    m.x = 8
    overall, rows = violation_rates(m, {"a": Interval(0, 10), "b": Interval(0, 16)})
    assert overall == pytest.approx(1 - 0.8 * 0.5, abs=0.02)
    assert list(rows) == ["rows[2]", "rows[1]"]
    assert list(rows.values()) == pytest.approx([0.5, 0.2], abs=0.02)
