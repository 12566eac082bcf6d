import itertools

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import linprog

from robustcell.uncertainty import Adaptive, Event, InputError, Interval, Scenarios, Wasserstein
from robustcell.uncertainty.wasserstein import separation
from tests.uncertainty.problems import solved, tiny
from tests.uncertainty.textbook import SAMPLES, cover, newsvendor


@pytest.mark.parametrize("radius, cost", [(0, -227.1667), (0.1, -200.1667), (0.5, -95.5556), (3, 0)])
def test_the_newsvendor(radius, cost, solver):
    answer = solved(*newsvendor(), Wasserstein(radius, outcomes=SAMPLES), solver, adapt=["sold"])
    assert answer.status == "optimal" and answer.objective == pytest.approx(cost, abs=1e-4)
    assert answer.in_sample.mean <= answer.objective + 1e-9 and not answer.notes


def shops(seed, count, samples=4):
    """Stock is placed, then moved, bought in or scrapped to balance each demand: either end may hurt."""
    rng, m, each = np.random.default_rng(seed), pyo.ConcreteModel(), range(count)
    m.d = pyo.Param(each, initialize=1, mutable=True)
    m.x = pyo.Var(each, bounds=(0, 15), domain=pyo.Integers if seed % 2 else pyo.Reals)
    m.y = pyo.Var(each, each, bounds=(0, 3))
    m.rush, m.scrap = pyo.Var(each, bounds=(0, None)), pyo.Var(each, bounds=(0, None))
    m.meet = pyo.Constraint(
        each,
        rule=lambda m, i: (
            m.x[i] + m.rush[i] - m.scrap[i] + sum(m.y[j, i] - m.y[i, j] for j in each) == m.d[i]
        ),
    )
    prices = [(m.x, 2, 3), (m.y, 0.1, 2), (m.rush, 3, 9), (m.scrap, 0, 6)]
    m.cost = pyo.Objective(expr=sum(rng.uniform(a, b) * v for part, a, b in prices for v in part.values()))
    seen = pd.DataFrame(rng.uniform(2, 12, (samples, count)), columns=[f"d[{i}]" for i in each])
    return m, {"d": dict.fromkeys(each, Interval(0, 15))}, seen.assign(weight=rng.uniform(1, 2, samples))


@settings(max_examples=6)
@given(st.integers(0, 10**6))
def test_cost_rises_with_the_radius_from_scenarios_to_the_worst_case(seed):
    m, uncertain, seen = shops(seed, 3)
    treatments = [
        Scenarios(outcomes=seen),
        *(Wasserstein(r, seen) for r in (0, 0.05, 0.4, 1, 3)),
        Adaptive(3),
    ]
    costs = [solved(m, uncertain, each, first_stage=["x"]).objective for each in treatments]
    assert costs[0] == pytest.approx(costs[1]) and costs[-1] == pytest.approx(costs[-2])
    assert min(np.diff(costs)) > -1e-6


@pytest.mark.parametrize("seed, radius", [(0, 0.2), (1, 0.7)])
def test_the_objective_is_the_worst_mean_of_a_transport_problem_on_a_finer_grid(seed, radius):
    m, uncertain, seen = shops(seed, 2, samples=2)
    answer = solved(m, uncertain, Wasserstein(radius, seen), first_stage=["x"])
    samples, chances = seen.to_numpy()[:, :2], seen["weight"].to_numpy() / seen["weight"].sum()
    grid = np.array(list(itertools.product(*([0, 5, 10, 15, *column] for column in samples.T))))
    for i, stock in answer["x"].items():
        m.x[i].fix(stock)
    costs = [solved(m, {"d": dict(enumerate(point))}, "centroid").objective for point in grid.tolist()]
    distances = np.abs(grid - samples[:, None]).sum(axis=2).ravel() / 15
    worst = linprog(
        -np.tile(costs, 2), [distances], [radius], np.kron(np.eye(2), np.ones(len(grid))), chances
    )
    assert answer.objective == pytest.approx(-worst.fun)


@pytest.mark.parametrize("seed, radius", [(2, 0.1), (3, 0.8), (4, 2)])
def test_the_dual_milp_agrees_with_enumeration(seed, radius, monkeypatch):
    m, uncertain, seen = shops(seed, 4, samples=3)
    counted = solved(m, uncertain, Wasserstein(radius, seen), first_stage=["x"])
    monkeypatch.setattr(separation, "FEW_OUTCOMES", 0)
    monkeypatch.setattr(separation, "MOST_STEPS", 1)  # so that the MILP must find the outcomes too
    proven = solved(m, uncertain, Wasserstein(radius, seen), first_stage=["x"])
    assert proven.status == "optimal" and proven.objective == pytest.approx(counted.objective)


def test_ranges_default_to_the_span_and_widen_to_hold_the_outcomes():
    m = tiny(lambda m: m.a + m.b + m.c + m.x)
    seen = [{"a": 10, "b": 4}, {"a": 20, "b": 4}]
    assert solved(m, {}, Wasserstein(0.2, seen)).objective == pytest.approx(15 + 0.2 * 10 + 4 + 1)
    assert solved(m, {"a": Interval(0, 12)}, Wasserstein(0.2, seen)).objective == pytest.approx(20 + 0.2 * 20)
    assert solved(m, {"c": Interval(0, 40)}, Wasserstein(0.2, seen)).objective == pytest.approx(39 + 0.2 * 40)
    answer = solved(m, {}, Wasserstein(9, seen), events=[Event("boom", 0.5, {"a": 2})])
    assert answer.objective == pytest.approx(25) and any("No event happens" in note for note in answer.notes)


def test_a_row_with_no_plan_must_hold_over_all_the_ranges():
    assert solved(cover(), newsvendor()[1], Wasserstein(0.01, SAMPLES)).objective == pytest.approx(350)
    m = cover()
    m.stock.setub(90)
    answer = solved(m, newsvendor()[1], Wasserstein(0.01, SAMPLES))
    assert answer.status == "infeasible" and any("Narrow the ranges" in note for note in answer.notes)


def test_a_cost_that_is_not_convex_gets_a_note():
    m = tiny(lambda m: 2 * m.x + m.a * m.y, lambda m: m.x + m.y >= 1)
    answer = solved(m, {"a": Interval(1, 5)}, Wasserstein(0.1, [{"a": 1}]), adapt=["y"])
    assert (
        answer.objective == pytest.approx(1.4) and "'a' multiplies a variable that adapts" in answer.notes[0]
    )


def test_cross_validation_hedges_only_where_that_pays():
    m = tiny(lambda m: m.x + 50 * m.y, lambda m: m.x + m.y >= m.a)
    ranges = {"a": Interval(0, 110)}
    spiky = solved(m, ranges, Wasserstein(outcomes=[{"a": a} for a in (10, 12, 15, 11, 100)]), adapt=["y"])
    steady = solved(m, ranges, Wasserstein(outcomes=[{"a": 10}] * 5), adapt=["y"])
    assert spiky.treatment.radius > 0 and spiky["x"] == pytest.approx(110)
    assert steady.treatment.radius == 0 and "5-fold cross-validation" in steady.notes[0]


def test_what_has_no_ball_is_refused():
    m, uncertain = newsvendor()
    for marks, treatment, said in [
        (uncertain, Wasserstein(0.1), "needs the outcomes"),
        (uncertain, Wasserstein(outcomes=SAMPLES[:1]), "2 outcomes or more"),
        ({"d": stats.norm(50, 5)}, Wasserstein(0.1, SAMPLES), "no end"),
    ]:
        with pytest.raises(InputError, match=said):
            solved(m, marks, treatment, adapt=["sold"])
    with pytest.raises(InputError, match="radius"):
        Wasserstein(-1, SAMPLES)
