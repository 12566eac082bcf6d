"""Nothing in a Pyomo model is passed over: each form gives its own optimum, or is refused by name."""

import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo import dae, gdp, network

from robustcell.uncertainty import Adaptive, Box, Budget, Centroid, InputError, Interval, counterpart
from robustcell.uncertainty.lp.from_pyomo import translate
from tests.uncertainty.problems import solved


def up_to_eight():
    m = pyo.ConcreteModel()
    m.p = pyo.Param(initialize=8, mutable=True)
    m.x = pyo.Var(bounds=(0, 10))
    m.limit = pyo.Constraint(expr=m.x <= m.p)
    m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)
    return m


def lone_disjunct(m):
    m.d = gdp.Disjunct()
    m.d.row = pyo.Constraint(expr=m.x <= 3)
    m.d.indicator_var.fix(True)


def disjunction(m):
    m.either = gdp.Disjunction(expr=[[m.x <= 3], [m.x >= 9]])


def disjunction_as_a_hull(m):
    disjunction(m)
    pyo.TransformationFactory("gdp.hull").apply_to(m)


def piecewise(m):
    m.y = pyo.Var(bounds=(0, 2))
    m.curve = pyo.Piecewise(m.y, m.x, pw_pts=[0, 3, 6, 10], f_rule=[0, 3, 4, 9], pw_constr_type="EQ")


def special_ordered_set(m):
    m.y = pyo.Var([1, 2], bounds=(0, 3))
    m.one = pyo.SOSConstraint(var=m.y, sos=1)
    m.row = pyo.Constraint(expr=m.x <= m.y[1] + m.y[2])


def set_switched_off(m):
    special_ordered_set(m)
    m.one.deactivate()


def block_switched_off(m):
    m.b = pyo.Block()
    m.b.z = pyo.Var(bounds=(0, m.p - 8.5))
    m.b.row = pyo.Constraint(expr=m.x <= m.b.z)
    m.b.deactivate()


def branch_on_a_param(m):
    m.flag = pyo.Param(initialize=1, mutable=True)
    m.row = pyo.Constraint(expr=pyo.Expr_if(m.flag >= 1, m.x, 2 * m.x) <= 3)


def binary_fixed_at_a_half(m):
    m.y = pyo.Var(domain=pyo.Binary)
    m.y.set_value(0.5, skip_validation=True)
    m.y.fix()
    m.row = pyo.Constraint(expr=m.x <= 6 * m.y)


def numpy_numbers(m):
    m.row = pyo.Constraint(expr=(None, np.float32(2) * m.x, np.int64(6)))


def no_limit(m):
    m.cap = pyo.Param(initialize=math.inf, mutable=True)
    m.row = pyo.Constraint(expr=m.x <= m.cap)


def never(m):
    m.row = pyo.Constraint(rule=lambda m: pyo.Constraint.Infeasible)


@pytest.mark.parametrize(
    ("form", "optimum"),
    [
        (lone_disjunct, 3),
        (disjunction, 3),
        (disjunction_as_a_hull, 3),
        (piecewise, 2),
        (special_ordered_set, 3),
        (set_switched_off, 6),
        (block_switched_off, 8),
        (branch_on_a_param, 3),
        (binary_fixed_at_a_half, 3),
        (numpy_numbers, 3),
        (no_limit, 8),
        (never, None),
    ],
)
def test_each_form_gives_its_optimum(form, optimum):
    form(m := up_to_eight())
    assert solved(m, {"p": Interval(7, 9)}, Centroid()).objective == pytest.approx(optimum)


def arc(m):
    m.y = pyo.Var(bounds=(0, 3))
    m.a, m.b = network.Port(initialize={"f": m.x}), network.Port(initialize={"f": m.y})
    m.link = network.Arc(source=m.a, destination=m.b)


def derivative(m):
    m.t = dae.ContinuousSet(bounds=(0, 1))
    m.s = pyo.Var(m.t)
    m.ds = dae.DerivativeVar(m.s)
    m.row = pyo.Constraint(m.t, rule=lambda m, t: m.ds[t] == 1)


def stepped_domain(m):
    m.x.domain = pyo.RangeSet(0, 6, 3)


def missing_limit(m):
    m.cap = pyo.Param(initialize=math.nan, mutable=True, within=pyo.Any)
    m.row = pyo.Constraint(expr=m.x <= m.cap)


def missing_bound(m):
    m.cap = pyo.Param(initialize=math.nan, mutable=True, within=pyo.Any)
    m.x.setub(m.cap)


def missing_coefficient(m):
    m.cap = pyo.Param(initialize=math.nan, mutable=True, within=pyo.Any)
    m.row = pyo.Constraint(expr=m.cap * m.x <= 3)


@pytest.mark.parametrize("read", [translate, lambda m: counterpart(m, {"p": Interval(7, 9)}, Box())])
@pytest.mark.parametrize(
    ("form", "named"),
    [
        (arc, "'link'.*expand_arcs"),
        (derivative, "'ds'.*Discretise"),
        (stepped_domain, "'x' has gaps"),
        (missing_limit, "'cap'"),
        (missing_bound, "'cap'"),
        (missing_coefficient, "'cap'"),
    ],
)
def test_both_readers_refuse_the_rest_by_name(form, named, read):
    form(m := up_to_eight())
    with pytest.raises(InputError, match=named):
        read(m)


def curved_cost(m):
    m.curve = pyo.Piecewise(m.z, m.x, pw_pts=[0, 5, 100], f_rule=[0, 10, 105], pw_constr_type="EQ")


def defined_cost(m):
    m.define = pyo.Constraint(expr=m.z == m.d * m.x)


def either_margin(m):
    m.goal.set_value(m.x)
    m.either = gdp.Disjunction(expr=[[m.x >= m.d + 5], [m.x >= 2 * m.d]])


@pytest.mark.parametrize(
    ("form", "optimum"),
    [
        (curved_cost, 17),
        (defined_cost, 144),
        (either_margin, 17),
        (lambda m: m.goal.set_value(m.x**2), 144),
        (lambda m: m.goal.deactivate(), 0),
    ],
)
def test_ordinary_forms_are_protected(form, optimum, solver):
    m = pyo.ConcreteModel()
    m.d = pyo.Param(initialize=10, mutable=True)
    m.x, m.z = pyo.Var(bounds=(0, 100)), pyo.Var()
    m.meet, m.goal = pyo.Constraint(expr=m.x >= m.d), pyo.Objective(expr=m.z)
    form(m)
    answer = solved(m, {"d": Interval(8, 12)}, Box(), solver, gap=1e-6)
    assert answer.objective == pytest.approx(optimum, rel=1e-5) and answer["x"] >= 12 - 1e-6


def test_components_are_named_by_dates_and_slices():
    days = list(pd.date_range("2024-01-01", periods=2))
    m = pyo.ConcreteModel()
    m.d, m.x = pyo.Param(days, initialize=1, mutable=True), pyo.Var(days)
    m.meet = pyo.Constraint(days, rule=lambda m, day: m.x[day] >= m.d[day])
    m.goal = pyo.Objective(expr=sum(m.x.values()))
    doubt = {"d": dict.fromkeys(days, Interval(0, 2))}
    for adapt in (["x"], list(m.x.values()), m.x[:]):
        assert solved(m, doubt, Adaptive(1), adapt=adapt).objective == pytest.approx(3)
    assert solved(m, doubt, Budget(0, per_row={m.meet[days[0]]: 1})).objective == pytest.approx(3)
