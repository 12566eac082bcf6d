"""Decomposition against the extensive form, on small programs of every kind."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from robustcell.solvers import open_solver
from robustcell.uncertainty import Interval
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.solver import SolveContext
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.two_stage import benders, master_problem
from robustcell.uncertainty.two_stage.benders import solve_by_benders
from robustcell.uncertainty.two_stage.extensive_form import ExtensiveForm
from robustcell.uncertainty.two_stage.risk_measures import RiskMeasure
from robustcell.uncertainty.two_stage.stages import stages_of

FIRST = {
    "binary": {"domain": pyo.Binary},
    "whole": {"domain": pyo.Integers, "bounds": (-1, 4)},
    "continuous": {"bounds": (0, 5)},
    "unbounded": {"bounds": (0, None)},
}


def program(seed, first="binary", whole=False, complete=True, varies="limits", risk=0.0, count=4):
    """An extensive form whose recourse has two independent parts, and its first stage."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.limit, m.link, m.use, m.price = (pyo.Param(range(4), initialize=1, mutable=True) for _ in range(4))
    m.x = pyo.Var(range(3), **FIRST[first])
    m.y = pyo.Var(range(4), domain=pyo.Integers if whole else pyo.Reals, bounds=(0, 4))
    m.short = pyo.Var(range(4), bounds=(0, None if complete else 0))
    m.rows = pyo.ConstraintList()
    m.rows.add(m.x[0] - m.x[1] - m.x[2] <= 1)
    for k in range(4):
        links, uses = rng.integers(-1, 4, 3).tolist(), rng.integers(-1, 4, 2).tolist()
        made = m.use[k] * sum(use * m.y[k // 2 * 2 + j] for j, use in enumerate(uses))
        held = m.link[k] * sum(link * m.x[j] for j, link in enumerate(links))
        body = made + held + m.short[k] - 3 * m.limit[k]
        m.rows.add(body == 0 if k == 3 and not (whole or complete) else body >= 0)
    costs = rng.integers(1, 9, 3).tolist(), rng.integers(-3, 9, 4).tolist()
    m.cost = pyo.Objective(
        expr=sum(c * m.x[j] for j, c in enumerate(costs[0]))
        + sum(c * m.price[k] * m.y[k] + 9 * m.short[k] for k, c in enumerate(costs[1]))
        + 7
    )
    names = {"limits": ["limit"], "links": ["limit", "link"], "all": ["limit", "link", "use", "price"]}[
        varies
    ]
    table = Parametric(m, {name: dict.fromkeys(range(4), Interval(0.5, 2)) for name in names})
    extensive = ExtensiveForm(
        stages_of(table, first_stage=["x"]), rng.uniform(0.5, 2, (count, 4 * len(names)))
    )
    matrix = extensive.minimising(RiskMeasure(risk, 0.4, rng.dirichlet(np.full(count, 5))))
    return matrix, extensive.first_stage


def agree(matrix, first_stage, starts=()):
    """Both ways give one answer, and no bound on the way passes it."""
    told = []
    with open_solver("highs", threads=1) as solver:
        context = SolveContext(solver, Clock(), 0.0, threads=2)
        whole = context.solve(matrix)
        found = solve_by_benders(matrix, first_stage, context, starts, lambda _, bound: told.append(bound))
    assert found.status == whole.status
    if whole.values is not None:
        assert found.objective == pytest.approx(whole.objective, rel=1e-5, abs=1e-5)
        assert matrix.allows(found.values)
        assert matrix.objective(found.values) == pytest.approx(found.objective)
        assert max([found.bound, *told]) <= whole.objective + 1e-5 * (1 + abs(whole.objective))
    return found


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6),
    st.sampled_from(list(FIRST)),
    st.booleans(),
    st.booleans(),
    st.sampled_from(["limits", "links", "all"]),
    st.sampled_from([0.0, 0.0, 0.5, 1.0]),
)
def test_decomposition_equals_the_extensive_form(seed, first, whole, complete, varies, risk):
    agree(*program(seed, first, whole, complete, varies, risk))


@pytest.mark.parametrize("complete", [True, False])
@pytest.mark.parametrize(
    ("first", "whole"), [*((first, False) for first in FIRST), ("binary", True), ("whole", True)]
)
def test_cuts_alone_prove_it_when_scenarios_share_them(first, whole, complete, monkeypatch):
    monkeypatch.setattr(benders._Benders, "_extensive_form", lambda _: pytest.fail("the cuts stalled"))
    monkeypatch.setattr(master_problem, "MOST_ESTIMATES", 4)
    for seed, varies in enumerate(["links", "all"]):
        agree(*program(seed, first, whole, complete, varies, count=6))


def test_a_start_is_the_first_solution_and_one_that_breaks_a_rule_is_passed_over():
    matrix, first_stage = program(3, whole=True)
    columns, seen = np.arange(3), []
    starts = [(columns, np.array([2.0, 0, 0])), (columns, np.array([1.0, 1, 1]))]
    with open_solver("highs", threads=1) as solver:
        solve_by_benders(
            matrix, first_stage, SolveContext(solver, Clock(), 0), starts, lambda x, _: seen.append(x)
        )
    assert next(x for x in seen if x is not None)[:3].tolist() == [1, 1, 1]


def test_a_solve_that_is_stopped_keeps_its_solution_and_a_valid_bound():
    matrix, first_stage = program(5, "whole", varies="all", count=12)
    optimum, clock = agree(matrix, first_stage).objective, Clock()
    with open_solver("highs", threads=1) as solver:
        start = (np.arange(3), np.full(3, 4.0))
        found = solve_by_benders(
            matrix, first_stage, SolveContext(solver, clock, 0), [start], lambda *_: clock.stop()
        )
    assert found.status == "feasible" and matrix.allows(found.values)
    assert found.bound <= optimum < found.objective


def test_an_unbounded_program_is_called_so():
    matrix, first_stage = program(1, "unbounded")
    matrix.cost[1] = -1e3
    assert agree(matrix, first_stage).bound == -math.inf
