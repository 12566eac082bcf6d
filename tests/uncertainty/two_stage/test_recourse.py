import math

import numpy as np
import pyomo.core as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from robustcell.solvers import open_solver
from robustcell.uncertainty import Interval
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.sampling import Drawn
from robustcell.uncertainty.two_stage.recourse import Recourse


@pytest.fixture(scope="module")
def highs():
    with open_solver("highs", threads=1) as opened:
        yield opened


def bakery(ovens, most_bought=None, domain=pyo.NonNegativeReals):
    """An oven costs 30 and bakes 10 loaves at 1 each; a loaf that is bought in costs 5."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=20, mutable=True)
    m.ovens = pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    m.baked, m.bought = pyo.Var(domain=domain), pyo.Var(domain=domain, bounds=(0, most_bought))
    m.room = pyo.Constraint(expr=m.baked <= 10 * m.ovens)
    m.floor = pyo.Constraint(expr=m.ovens <= 3)
    m.meet = pyo.Constraint(expr=m.baked + m.bought >= m.demand)
    m.cost = pyo.Objective(expr=30 * m.ovens + m.baked + 5 * m.bought)
    model = Parametric(m, {"demand": Interval(10, 30)}, [m.bought, m.baked])
    return Recourse(model, np.array([model.column(m.ovens)]), np.array([ovens]), watched=[0])


DEMANDS = np.array([[10.0], [19.5], [26.0], [30.0], [12.0]])


def test_plans_worked_on_paper(highs):
    recourse = bakery(2)
    plans = recourse.solve(DEMANDS, highs)
    assert plans.cost == pytest.approx([70, 79.5, 110, 130, 72])
    assert plans.expressions[:, 0] == pytest.approx([0, 0, 6, 10, 0])
    assert np.abs(plans.duals[:, 0]) == pytest.approx([0, 0, 4, 4, 0])  # a loaf more saves 5 - 1
    assert recourse.values(plans)[2] == pytest.approx([2, 20, 6])


def test_another_goal(highs):
    plans = bakery(2).solve(DEMANDS, highs, goal=np.array([0, 0, 1.0]))
    assert plans.cost == pytest.approx(0)
    assert (plans.expressions[:, 0] >= DEMANDS[:, 0] - 1e-9).all()


def test_an_outcome_with_no_plan_spoils_no_other(highs):
    assert bakery(2, most_bought=7).solve(DEMANDS, highs).cost == pytest.approx([70, 79.5, 110, math.inf, 72])


def test_whole_numbers_may_adapt(highs):
    assert bakery(2, domain=pyo.NonNegativeIntegers).solve(DEMANDS[:3], highs).cost == pytest.approx(
        [70, 80, 110]
    )


def test_rules_that_the_held_values_break_are_named():
    assert bakery(3).broken == []
    assert bakery(4).broken == ["floor"]
    assert bakery(6).broken == ["the bounds of ovens", "floor"]


def test_no_outcome_and_no_time(highs):
    assert len(bakery(2).solve(DEMANDS[:0], highs).cost) == 0
    assert len(bakery(2).solve(DEMANDS, highs, Clock(0)).cost) == 0


def random_model(rng):
    """Short rows, equalities and products: all that the reduction acts on."""
    m = pyo.ConcreteModel()
    m.a = pyo.Param(range(3), initialize=1.0, mutable=True)
    m.x = pyo.Var(range(9), bounds=lambda _, k: (-2 * (k % 2), 6))
    inside = rng.integers(0, 4, 9)

    def weight(uncertain):
        number = int(rng.choice([-2, -1, 1, 2, 3]))
        return number * math.prod(m.a[k] for k in range(3) if uncertain and rng.random() < 0.3)

    m.rows = pyo.ConstraintList()
    for _ in range(8):
        equal = rng.random() < 0.35
        weights = {int(k): weight(not equal) for k in rng.choice(9, rng.integers(1, 4), replace=False)}
        body = sum(w * m.x[k] for k, w in weights.items())
        level = sum(pyo.value(w) * inside[k] for k, w in weights.items())
        m.rows.add(body == level if equal else body <= level + int(rng.integers(0, 3)))
    m.cost = pyo.Objective(expr=sum(weight(True) * x for x in m.x.values()) + m.a[0])
    return Parametric(m, {"a": dict.fromkeys(range(3), Interval(0.7, 1.3))}), inside


@settings(max_examples=60)
@given(seed=st.integers(0, 10**6))
def test_it_equals_solving_the_whole_model_in_each_outcome(highs, seed):
    rng = np.random.default_rng(seed)
    model, inside = random_model(rng)
    columns = rng.choice(9, 3, replace=False)
    values = inside[columns] + (rng.random(3) < 0.1).astype(float)
    outcomes, recourse = Drawn(model.values, seed).take(0, 5), Recourse(model, columns, values)
    whole = [highs.session().solve(model.matrix(x).fixed(columns, values)).objective for x in outcomes]
    if recourse.broken:
        assert whole == [math.inf] * 5
        return
    plans = recourse.solve(outcomes, highs)
    assert plans.cost == pytest.approx(whole, abs=1e-6)
    for outcome, cost, plan in zip(outcomes, plans.cost, recourse.values(plans), strict=True):
        assert cost == math.inf or model.matrix(outcome).allows(plan)
