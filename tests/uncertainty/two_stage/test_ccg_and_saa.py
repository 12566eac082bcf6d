import itertools
import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustcell.solvers import open_solver
from robustcell.uncertainty import Adaptive, Budget, InputError, Interval, Polyhedron, Scenarios, Triangular
from robustcell.uncertainty.dispatch import solve_with
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.solver import SolveContext
from robustcell.uncertainty.two_stage import separation
from tests.uncertainty.problems import location, solved, tiny


def test_the_location_problem_of_zeng_and_zhao(solver):
    m, uncertain = location()
    region = Polyhedron([sum(m.g.values()) <= 1.8, m.g[0] + m.g[1] <= 1.2])
    answer = solved(m, uncertain, region, solver, adapt=["ship"])
    assert (answer.status, answer.objective, answer.bound) == (
        "optimal",
        pytest.approx(33680),
        pytest.approx(33680),
    )
    assert answer["open"] == {0: 1, 1: 0, 2: 1}
    assert sum(answer.outcome["g"].values()) == pytest.approx(1.8)


class RandomWorkshop:
    """Machines are bought first. Then two products are made on them, or bought in up to a limit."""

    def __init__(self, seed, whole=False):
        rng = np.random.default_rng(seed)
        centres = [*rng.uniform(5, 9, 2), *rng.uniform(1, 2, 2), rng.uniform(5, 9)]
        self.values = [Triangular(c * rng.uniform(0.6, 1), c, c * rng.uniform(1, 1.4)) for c in centres]
        self.rates, self.whole = rng.uniform(0.5, 3, (2, 2)).tolist(), whole

    def model(self, outcomes=None):
        """With Params, or with a plan for each of some outcomes and the worst of their costs."""
        m = pyo.ConcreteModel()
        m.u = pyo.Param(range(5), initialize=1, mutable=True)
        m.machines = pyo.Var(range(2), domain=pyo.Integers, bounds=(0, 4))
        m.worst = pyo.Var()
        m.rows = pyo.ConstraintList()
        plans = range(len(outcomes or [0]))
        m.made = pyo.Var(plans, range(2), range(2), bounds=(0, None))
        m.bought = pyo.Var(plans, range(2), bounds=(0, 3), domain=pyo.Integers if self.whole else pyo.Reals)
        for s, (*demand, first, second, price) in enumerate(outcomes or [list(m.u.values())]):
            for k in range(2):
                m.rows.add(m.made[s, k, 0] + m.made[s, k, 1] + m.bought[s, k] == demand[k])
                m.rows.add(
                    first * m.made[s, 0, k] + first * second / 2 * m.made[s, 1, k] <= 4 * m.machines[k]
                )
            making = sum(self.rates[p][k] * second * m.made[s, p, k] for p in range(2) for k in range(2))
            cost = making + price * sum(m.bought[s, :]) - 2 * demand[0]
            if outcomes:
                m.rows.add(cost <= m.worst)
        m.goal = pyo.Objective(expr=5 * m.machines[0] + 6 * m.machines[1] + (m.worst if outcomes else cost))
        return m

    def outcomes(self, gamma):
        for moves in itertools.product(sorted({0, 1, -1, gamma % 1, -(gamma % 1)}), repeat=5):
            sizes = np.abs(moves)
            if np.sum(sizes == 1) <= gamma and np.count_nonzero(sizes % 1) <= 1:
                yield [
                    float(np.interp(z, [-1, 0, 1], [v.low, v.mode, v.high]))
                    for z, v in zip(moves, self.values, strict=True)
                ]


def assert_equals_enumeration(workshop, gamma):
    uncertain = {"u": dict(enumerate(workshop.values))}
    answer = solved(workshop.model(), uncertain, Adaptive(gamma), adapt=["made", "bought"])
    enumerated = solved(workshop.model(list(workshop.outcomes(gamma))), {}, "mode")
    assert (answer.status, answer.objective) == (enumerated.status, pytest.approx(enumerated.objective))
    if answer.objective is not None:
        named = workshop.model(
            [[answer.outcome.get("u", {}).get(k, v.mode) for k, v in enumerate(workshop.values)]]
        )
        for k, count in answer["machines"].items():
            named.machines[k].fix(count)
        assert solved(named, {}, "mode").objective == pytest.approx(answer.objective)


@given(st.integers(0, 10**6), st.sampled_from([0, 0.5, 1, 1.5, 2, 2.25, 3, 6]))
def test_adaptive_equals_enumeration(seed, gamma):
    assert_equals_enumeration(RandomWorkshop(seed), gamma)


@pytest.mark.parametrize(("seed", "gamma"), list(itertools.product(range(4), [2, 2.5, 3])))
def test_amendments_that_are_used_again_leave_the_search_exact(seed, gamma, monkeypatch):
    monkeypatch.setattr(separation, "_MANY", 0)
    assert_equals_enumeration(RandomWorkshop(seed), gamma)


def test_whole_numbers_may_adapt():
    assert_equals_enumeration(RandomWorkshop(1, whole=True), 2)


def test_adapting_never_costs_more_than_one_fixed_plan():
    costs = [
        (solved(*location(), Adaptive(g), adapt="ship").objective, solved(*location(), Budget(g)).objective)
        for g in (0, 1, 3)
    ]
    assert costs[0][0] == pytest.approx(costs[0][1])
    assert costs[1][0] < costs[1][1] - 1
    assert costs[2][0] == pytest.approx(costs[2][1])


def test_an_outcome_that_no_design_serves_is_infeasible():
    m = tiny(lambda m: m.x, lambda m: m.y == m.a, lambda m: m.y <= m.x, bounds=(0, 4))
    assert solved(m, {"a": Interval(1, 5)}, Adaptive(1), adapt=[m.y]).status == "infeasible"
    assert solved(m, {"a": Interval(1, 5)}, Adaptive(0.5), adapt=[m.y]).objective == pytest.approx(4)


def test_a_polyhedron_whose_worst_outcome_may_lie_inside_is_refused():
    m = tiny(lambda m: m.a * m.y)
    with pytest.raises(InputError, match=r"'goal'.*Adaptive"):
        solved(m, {"a": Interval(1, 2)}, Polyhedron([m.a <= 2]), adapt=["y"])


def newsvendor():
    """Order x at 1 each; a shortfall y costs 3 each."""
    return tiny(lambda m: m.x + 3 * m.y, lambda m: m.x + m.y >= m.a), {"a": Interval(0, 90)}


@pytest.mark.parametrize(
    ("risk", "level", "order", "cost"),
    [
        (0, 0.95, 30, 37.5),
        (1, 0.75, 40, 40),
        (0.1, 0.5, 30, 0.9 * 37.5 + 0.1 * 45),
        (0.05, 0.625, 30, 0.95 * 37.5 + 0.05 * 50),
    ],
)
def test_listed_scenarios_worked_on_paper(risk, level, order, cost, solver):
    for outcomes in pd.DataFrame({"a": [10, 20, 30, 40]}), [{"a": a} for a in (10, 20, 30, 40)]:
        treatment = Scenarios(risk=risk, cvar_level=level, outcomes=outcomes)
        answer = solved(*newsvendor(), treatment, solver, adapt=["y"], samples=0)
        assert (answer["x"], answer.objective) == pytest.approx((order, cost))
        assert answer.in_sample.mean == pytest.approx(37.5 if order == 30 else 40)


def test_sampled_scenarios_are_judged_on_fresh_outcomes():
    answer = solved(*newsvendor(), Scenarios(90), adapt=["y"], samples=1000)
    assert answer["x"] == pytest.approx(60, abs=1)
    assert answer.in_sample.mean == pytest.approx(answer.objective) == pytest.approx(75, abs=0.2)
    assert answer.out_of_sample.mean == pytest.approx(75, abs=2 * answer.out_of_sample.margin)
    assert (answer.in_sample.outcomes, answer.out_of_sample.outcomes) == (90, 1000)


def test_a_solution_that_cannot_adapt_fails_beyond_its_scenarios():
    answer = solved(*newsvendor(), Scenarios(1), samples=500)
    covered = answer["x"] / 90
    assert covered < 0.9
    assert (answer.in_sample.served, answer.out_of_sample.served) == (1, pytest.approx(covered, abs=0.07))


@pytest.mark.parametrize(
    ("outcome", "words"), [({"d": 1}, "'d', which is no uncertain"), ({"a": math.nan}, "outcome 1")]
)
def test_bad_listed_outcomes_are_named(outcome, words):
    with pytest.raises(InputError, match=words):
        solved(*newsvendor(), Scenarios(outcomes=[outcome]))


def test_a_design_that_is_unbounded_at_the_centre_may_be_bounded_by_other_outcomes():
    m = tiny(lambda m: m.y - m.x, lambda m: m.a * m.x <= 6)
    assert solved(m, {"a": Interval(-2, 2)}, Adaptive(1), adapt=["y"]).objective == pytest.approx(-3)
    assert solved(m, {"a": Interval(-2, 0)}, Adaptive(1), adapt=["y"]).status == "unbounded"


class Ticking(Clock):
    """Its time is the number of looks at it, so that it runs out in the middle of the work."""

    looks = 0

    def _now(self):
        self.looks += 1
        return self.looks


@pytest.mark.parametrize("looks", [30, 60, 75])
def test_bounds_are_valid_when_stopped_early(looks):
    optimum = solved(*location(), Adaptive(2), adapt="ship").objective
    with open_solver("highs", threads=1) as solver:
        answer = solve_with(SolveContext(solver, Ticking(looks), 0), *location(), Adaptive(2), "ship")
    assert (answer.bound or -math.inf) - 1e-4 <= optimum <= (answer.objective or math.inf) + 1e-4
    assert (answer.status == "optimal") == (answer.gap == 0)


def two_ways_to_pay():
    """Re-planned, it costs min(p, 1 - p), which is 0 at both ends."""
    m = pyo.ConcreteModel()
    m.p, m.d = pyo.Param(initialize=0, mutable=True), pyo.Param(initialize=0, mutable=True)
    m.y, m.z = pyo.Var(bounds=(0, 1)), pyo.Var()
    m.goal = pyo.Objective(expr=m.p * m.y + (1 - m.p) * (1 - m.y) + m.z)
    m.follow = pyo.Constraint(expr=m.z == m.d)
    return m


@pytest.mark.parametrize(("gamma", "worst"), [(0.25, 0.25), (0.5, 0.5), (0.75, 0.5), (1, 0.5)])
def test_a_worst_outcome_between_the_ends_is_found(gamma, worst):
    answer = solved(
        two_ways_to_pay(), {"p": Triangular(0, 0, 1)}, Adaptive(gamma), adapt=["y", "z"], gap=1e-6
    )
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(worst))


def test_a_worst_outcome_between_the_ends_is_not_called_proven_without_a_proof():
    m = two_ways_to_pay()
    m.ceiling = pyo.Constraint(expr=m.z <= 5)
    m.follow.set_value(m.z + m.y / 1e9 == m.d)  # no one plan keeps it
    doubt = {"p": Triangular(0, 0.1, 0.8), "d": Interval(0, 2)}
    answer = solved(m, doubt, Adaptive(2), adapt=["y", "z"])
    assert (answer.status, answer.objective) == ("feasible", pytest.approx(2.5))
    assert "'p' may lie between the ends" in answer.notes[0]
