import pyomo.environ as pyo
import pytest

import robustcell as rc


def newsvendor():
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=45, mutable=True)
    m.buy, m.sell = pyo.Var(bounds=(0, 90)), pyo.Var(bounds=(0, None))
    m.stock, m.wanted = pyo.Constraint(expr=m.sell <= m.buy), pyo.Constraint(expr=m.sell <= m.demand)
    m.cost = pyo.Objective(expr=m.buy - 3 * m.sell)
    return m


def true_cost(stock):
    return stock - 3 * (stock - stock**2 / 180)


def solved(treatment, **options):
    uncertain = {"demand": rc.Interval(0, 90)}
    return rc.solve_uncertain(newsvendor(), uncertain, treatment, adapt=["sell"], solver="highs", **options)


def test_the_interval_holds_the_true_gap():
    answers = [solved(rc.Scenarios(4), replications=12, seed=seed, samples=0) for seed in range(10)]
    gaps = [(true_cost(answer["buy"]) - true_cost(60), answer.worth.true_gap) for answer in answers]
    assert sum(true <= most for true, most in gaps) >= 9
    assert max(most for _, most in gaps) < 15


def test_the_values_of_information_and_of_the_stochastic_solution():
    worth = solved(rc.Scenarios(200), replications=2, samples=0).worth
    assert worth.stochastic_solution == pytest.approx(true_cost(45) - true_cost(60), abs=0.1)
    assert worth.perfect_information == pytest.approx(true_cost(60) + 2 * 45, abs=0.1)


@pytest.mark.parametrize(
    ("treatment", "options"),
    [
        (rc.Adaptive(1), {"replications": 3}),
        (rc.Scenarios(), {"replications": 1}),
        (rc.Adaptive(1), {"method": "benders"}),
    ],
)
def test_what_does_not_apply_is_refused(treatment, options):
    with pytest.raises(rc.InputError, match=r"eplications|Benders"):
        solved(treatment, **options)
