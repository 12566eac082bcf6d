import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from robustcell.uncertainty import (
    Adaptive,
    Budget,
    Ellipsoid,
    FuzzyCost,
    InputError,
    Interval,
    Scenarios,
    Triangular,
    Verdegay,
    Werners,
    budget_for,
    copy_back,
    counterpart,
    violation_rates,
    worst_case,
)
from robustcell.uncertainty.lp.solver import SolveContext
from tests.uncertainty.problems import drugs, location, portfolio, solved, tiny

TOLERANCES = {"rows[1]": 5, "rows[2]": 6}


def soft_program():
    """The example of R's FuzzyLP."""
    rows = lambda m: 1.875 * m.x - 1.5 * m.y <= 4, lambda m: -4.75 * m.x - 2.125 * m.y >= -14.5
    return tiny(lambda m: 3 * m.x + m.y, *rows, sense=pyo.maximize)


def test_soft_rows(solver):
    half = Verdegay(TOLERANCES, 0.5)
    assert solved(soft_program(), {}, half, solver).objective == pytest.approx(10.992968)
    assert solved(counterpart(soft_program(), {}, half), {}, "mode", solver).objective == pytest.approx(
        10.992968
    )
    assert solved(soft_program(), {}, Werners(TOLERANCES), solver).degree == pytest.approx(0.5080818)


def test_the_optimum_as_a_fuzzy_number():
    m = tiny(lambda m: m.a * m.x, lambda m: m.b * m.x <= 12, sense=pyo.maximize)
    answer = solved(m, {"a": Triangular(1, 3, 5), "b": Triangular(1, 3, 6)}, FuzzyCost([0, 0.5]))
    assert answer.cuts == {
        0: pytest.approx((2, 60)),
        0.5: pytest.approx((24 / 4.5, 24)),
        1: pytest.approx((12, 12)),
    }
    assert not answer.notes


def test_a_value_that_both_helps_and_hurts_widens_the_cuts_and_says_so():
    m = tiny(lambda m: m.a * m.x, lambda m: m.a * m.x >= 6)
    answer = solved(m, {"a": Triangular(1, 2, 3)}, FuzzyCost([0]))
    assert answer.cuts[0] == pytest.approx((2, 18))
    assert "too wide" in str(answer)


def test_an_answer_is_read_by_name_and_loaded_on_request():
    model, uncertain = drugs()
    answer = solved(model, uncertain, "box")
    assert (answer.status, answer.solver, answer.gap, model.raw[1].value) == ("optimal", "highs", 0, None)
    assert answer["raw"] == pytest.approx({1: 877.732, 2: 0}, abs=1e-3)
    answer.load(model)
    assert pyo.value(model.profit) == pytest.approx(answer.objective)


def test_cutting_planes_close_in_on_a_long_cone():
    model, uncertain = portfolio()
    answer = solved(model, uncertain, Ellipsoid(2.5))
    answer.load(model)
    assert answer.status == "optimal"
    assert worst_case(model, uncertain, Ellipsoid(2.5)).objective == pytest.approx(answer.bound, abs=1e-6)


@pytest.mark.parametrize("treatment", [Budget(1), Ellipsoid(1)])
def test_no_solution_is_a_status(treatment, solver):
    uncertain = {"a": Interval(1, 3), "b": Interval(1, 3)}
    answer = solved(
        tiny(lambda m: m.x, lambda m: m.x >= m.a + m.b, bounds=(0, 4)), uncertain, treatment, solver
    )
    assert (answer.status, answer.objective) == ("infeasible", None)
    with pytest.raises(InputError, match="infeasible"):
        answer["x"]
    assert solved(tiny(lambda m: -m.a * m.x - m.b * m.y), uncertain, treatment, solver).status == "unbounded"


@pytest.mark.parametrize(
    ("treatment", "how", "words"),
    [
        (Budget(1), {"adapt": ["ship"]}, "does not use adapt"),
        (Budget(1), {"samples": 9}, "does not use samples"),
        (Budget(1), {"time_limit": -1}, "time limit"),
        (Adaptive(1), {}, "which variables"),
        (Adaptive(1), {"adapt": ["shp"]}, "Did you mean 'ship'"),
        (Werners({"suply": 1}), {}, "Did you mean 'supply'"),
    ],
)
def test_bad_requests_are_refused(treatment, how, words):
    with pytest.raises(InputError, match=words):
        solved(*location(), treatment, **how)


def ranged_program(seed):
    """Ranged rows, most of them slack at the optimum, so that their cones cost nothing."""
    rng = np.random.default_rng(seed)
    width, height = int(rng.integers(2, 6)), int(rng.integers(2, 7))
    m = pyo.ConcreteModel()
    m.a = pyo.Param(range(height), range(width + 1), initialize=1, mutable=True)
    m.x = pyo.Var(range(width), bounds=(0, 10))
    m.rows = pyo.ConstraintList()
    for i in range(height):
        body = sum(m.a[i, j] * m.x[j] * int(rng.choice([1, 1, 1, -1])) for j in range(width))
        low, high = -float(rng.uniform(1, 3)), float(rng.uniform(2, 6))
        m.rows.add((low * m.a[i, width], body, high * m.a[i, width]))
    m.goal = pyo.Objective(expr=sum(m.a[0, j] * m.x[j] for j in range(width)), sense=pyo.maximize)
    return m, {"a": {index: float(rng.uniform(1, 5)) * Triangular(0.6, 1, 1.5) for index in m.a}}


@pytest.mark.parametrize(
    ("seed", "optimum"), [(5, 2.459776), (7, 6.942377), (10, 10.085424)]
)  # by Gurobi's cones
def test_cones_that_cost_nothing_do_not_stall_the_cutting_planes(seed, optimum):
    m, uncertain = ranged_program(seed)
    answer = solved(m, uncertain, Ellipsoid(1.2), "highs")
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(optimum, rel=1e-5))
    answer.load(m)
    assert worst_case(m, uncertain, Ellipsoid(1.2)).holds


@pytest.mark.parametrize(
    "function", [lambda a: 1 / (a - 3), lambda a: pyo.log(a - 3), lambda a: (a - 4) ** 0.5]
)
@pytest.mark.parametrize(
    ("treatment", "how"), [("mode", {}), (Adaptive(1), {"adapt": "y"}), (FuzzyCost([0]), {})]
)
def test_a_function_that_is_undefined_at_an_outcome_is_named(function, treatment, how):
    m = tiny(lambda m: m.x + m.y, lambda m: function(m.a) * m.x + m.y >= 1)
    with pytest.raises(InputError, match=r"'rows\[1\]' holds a function that is not defined"):
        solved(m, {"a": Triangular(2, 3, 5)}, treatment, **how)


def test_a_range_that_no_row_holds_is_noted():
    m = tiny(lambda m: m.x / m.c, lambda m: m.x >= pyo.value(m.a) + m.b)
    answer = solved(m, dict.fromkeys("abc", Interval(1, 2)), "box")
    assert answer.objective == pytest.approx(3)
    assert [note.split(":")[0] for note in answer.notes] == ["The range of 'a' changes nothing"]


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda m: Budget(1, per_row=["rows"]), r"per_row=\{name: budget\}"),
        (lambda m: FuzzyCost(5), "List the levels"),
        (lambda m: solved(m, {}, Budget), "Call it"),
        (lambda m: solved(m, {}, "budget"), r"Pass Budget\(gamma\)"),
        (lambda m: solved(m, {}, Adaptive(1), adapt=3), "no Var '3'"),
        (lambda m: solved(location()[0], {"g[*]": Interval(0, 1)}, "box"), "wildcard"),
        (lambda m: copy_back(counterpart(m, {}, "box"), m), "Solve it first"),
        (lambda m: copy_back(None, m), "must be a Pyomo ConcreteModel"),
        (lambda m: solved(m, {}, "box").load(None), "must be a Pyomo ConcreteModel"),
        (lambda m: solved(m, {}, Scenarios(outcomes=pd.Series([1, 2]))), "as a DataFrame"),
        (lambda m: violation_rates(m, {}, seed=-1), "seed must be 0 or more"),
        (lambda m: budget_for(0.1, [Interval(1, 2)], seed=0.5), "seed must be a whole number"),
        (lambda m: budget_for(0.1, [Interval(1, 2)], weights=3), "weights as a list"),
    ],
)
def test_slips_are_answered_with_the_way_out(slip, message):
    with pytest.raises(InputError, match=message):
        slip(tiny(lambda m: m.x, lambda m: m.x >= m.a))


def test_an_answer_is_read_by_name_or_by_var_and_loads_only_where_it_fits():
    m, uncertain = portfolio(3)
    (family,) = m.component_objects(pyo.Var)
    answer = solved(m, uncertain, Budget(1))
    assert sum(answer[family].values()) == pytest.approx(1)
    with pytest.raises(InputError, match="by its index"):
        answer[family[1]]
    larger, _ = portfolio(4)
    with pytest.raises(InputError, match="Load it into the model that was solved"):
        answer.load(larger)
    assert all(variable.value is None for variable in larger.component_data_objects(pyo.Var))


def test_outcomes_may_come_from_a_generator():
    m, listed = tiny(lambda m: m.x, lambda m: m.x >= m.a), Scenarios(outcomes=({"a": a} for a in (2, 4)))
    assert solved(m, {"a": Interval(1, 5)}, listed, adapt="x", samples=0).objective == pytest.approx(3)


def test_the_box_and_the_centre_prove_a_narrow_ellipsoid_with_no_cone(monkeypatch):
    m, uncertain = portfolio(20)
    narrow = {"gain": {i: Interval(0.999, 1.001) * value.centre for i, value in uncertain["gain"].items()}}
    monkeypatch.setattr(SolveContext, "solve", lambda *_: pytest.fail("the cones were solved"))
    answer = solved(m, narrow, Ellipsoid(1), gap=0.01)
    assert (answer.status, answer.objective, answer.bound) == (
        "optimal",
        *map(pytest.approx, (1.2 * 0.999, 1.2)),
    )
