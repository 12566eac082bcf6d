import itertools
import os
import signal

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import robustcell as rc
from robustcell.uncertainty import InputError, Perturb, Verdegay, Werners
from tests.outside import outside
from tests.uncertainty.problems import solved, tiny
from tests.uncertainty.textbook import SAMPLES, knapsack, newsvendor, published_knapsack, zimmermann

HIGHS = {"solver": "highs", "threads": 1}


def rows(front):
    return {tuple(line) for line in front.table.round(6).to_numpy().tolist()}


def undominated(figures):
    """Of figures that are all maximised."""
    figures = np.unique(np.round(figures, 6), axis=0)
    return {tuple(x) for x in figures.tolist() if (figures >= x).all(axis=1).sum() == 1}


def random_knapsack(seed, count, items=7):
    """The model, its objectives, and the figures of every solution."""
    rng = np.random.default_rng(seed)
    worth, weights = rng.integers(-3, 12, (count, items)), rng.integers(1, 9, (1, items))
    worth[:, 0], limits = 1, [weights.sum() // 2]
    weights[0, 0] = 1
    choices = np.array(list(itertools.product((0, 1), repeat=items)))
    return *knapsack(worth, weights, limits), choices[choices @ weights[0] <= limits[0]] @ worth.T


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(2, 4))
def test_the_whole_front_is_that_of_enumeration(seed, count):
    m, objectives, figures = random_knapsack(seed, count)
    front = rc.pareto(m, objectives, **HIGHS)
    assert front.complete and rows(front) == undominated(figures) and len(front.points) == len(rows(front))


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.integers(2, 3), st.integers(3, 5))
def test_no_point_of_a_grid_is_dominated(seed, count, points):
    m, objectives, figures = random_knapsack(seed, count)
    front = rc.pareto(m, objectives, points=points, **HIGHS)
    assert rows(front) <= undominated(figures) and 1 <= len(front.points) <= points
    assert front.table.max().tolist() == figures.max(axis=0).tolist()


def test_the_published_front_of_two_objectives():
    arrays, published = published_knapsack(outside("knapsack") / "2kp50")
    assert rows(rc.pareto(*knapsack(*arrays), **HIGHS)) == published and len(published) == 35


def test_a_linear_front_is_evenly_spread_and_leaves_the_model_alone(solver):
    m, objectives = zimmermann()
    m.one, m.other = pyo.Objective(expr=m.x), pyo.Objective(expr=m.y)
    front = rc.pareto(m, objectives, points=5, solver=solver)
    assert front.table["profit"].tolist() == pytest.approx([21, 17.5, 14, 10.5, 7])
    assert front.table["trade"].tolist() == pytest.approx([-3, 9.5, 13, 13.5, 14])
    assert front.compromise is front.points[1] and front.points[-1]["y"] == pytest.approx(7)
    assert m.one.active and m.other.active and m.x.value is None and not front.complete
    assert rc.pareto(m, objectives, step=5, **HIGHS).table["profit"].tolist() == pytest.approx(
        [21, 20, 15, 10, 7]
    )


def test_zimmermanns_compromise(solver):
    answer = rc.compromise(*zimmermann(), solver=solver)
    assert answer.status == "optimal" and answer.degree == pytest.approx(23 / 31)
    assert answer.satisfaction == pytest.approx({"trade": 0.7419, "profit": 0.7419}, abs=1e-4)


@pytest.mark.parametrize("weights, figures", [((0.8, 0.2), (13, 14)), ({"profit": 4, "trade": 1}, (8, 19))])
def test_weights_count_with_compensation(weights, figures):
    answer = rc.compromise(*zimmermann(), weights=weights, compensation=0.2, **HIGHS)
    assert tuple(answer.objectives.values()) == pytest.approx(figures)


def test_goals_take_the_place_of_the_payoff_table():
    m, objectives = zimmermann()
    answer = rc.compromise(m, objectives, goals={"trade": (3, 13), "profit": (14, 24)}, **HIGHS)
    assert answer.degree == pytest.approx(0.5) and answer.objectives == pytest.approx(
        {"trade": 8, "profit": 19}
    )
    modest = rc.compromise(m, objectives, goals={"trade": (0, 1), "profit": (0, 1)}, **HIGHS)
    assert modest.degree == 1 and sum(modest.objectives.values()) == pytest.approx(27)  # still on the front
    assert rc.compromise(m, objectives, goals={"trade": (20, 30)}, **HIGHS).status == "infeasible"


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.4, 1]))
def test_a_compromise_is_efficient_and_has_the_highest_score(seed, compensation):
    m, objectives, figures = random_knapsack(seed, 2)
    front = np.array(list(undominated(figures)))
    if len(front) > 1:
        answer = rc.compromise(m, objectives, (0.3, 0.7), compensation, **HIGHS)
        degrees = (front - front.min(axis=0)) / np.ptp(front, axis=0)
        scores = compensation * degrees.min(axis=1) + (1 - compensation) * degrees @ (0.3, 0.7)
        assert answer.objective == pytest.approx(scores.max(), abs=1e-6)
        assert tuple(answer.objectives.values()) in undominated(figures)


@pytest.mark.parametrize(
    "treatment",
    [
        rc.Mode(),
        rc.Box(),
        rc.Budget(0.7),
        rc.Ellipsoid(0.8),
        rc.Credibility(0.9),
        rc.Jimenez(0.8),
        Verdegay({"rows[1]": 2}, 0.5),
        rc.Scenarios(5),
    ],
    ids=str,
)
def test_the_ends_of_a_front_are_the_optima_under_the_treatment(treatment):
    m = tiny(lambda m: m.a * m.x + m.b * m.y, lambda m: m.x + m.y >= m.c, bounds=(0, 20))
    m.spread = pyo.Objective(expr=-m.b * m.x - m.y, sense=pyo.maximize)
    uncertain = {"a": rc.Triangular(0.5, 1, 2), "b": rc.Triangular(2, 3, 5), "c": rc.Interval(8, 12)}
    table = rc.pareto(m, [m.goal, "spread"], uncertain, treatment, 3, **HIGHS).table
    m.spread.deactivate()
    assert table["goal"].min() == pytest.approx(solved(m, uncertain, treatment).objective, rel=1e-5)
    m.goal.deactivate(), m.spread.activate()
    assert table["spread"].max() == pytest.approx(solved(m, uncertain, treatment).objective, rel=1e-5)


def test_an_objective_may_be_perturbed():
    m = tiny(lambda m: m.x + 3 * m.y, lambda m: m.x + m.y >= 10)
    front = rc.pareto(m, {"cost": m.goal, "x": (m.x, "min")}, {"goal": Perturb(0.1)}, rc.Box(), 2, **HIGHS)
    assert rows(front) == {(11, 10), (33, 0)}


def test_scenarios_give_means_with_each_plan_free():
    m, _ = newsvendor()
    objectives = {"cost": m.cost, "stock": (sum(m.stock.values()), pyo.minimize)}
    front = rc.pareto(
        m, objectives, treatment=rc.Scenarios(outcomes=SAMPLES), adapt=["sold"], step=18, **HIGHS
    )
    assert front.table["cost"].min() == pytest.approx(-227.1667, abs=1e-4)
    assert front.points[1].objectives == pytest.approx({"cost": -3.5 * 18, "stock": 18})  # all of it sells


def test_ctrl_c_keeps_the_points_found():
    m, objectives, figures = random_knapsack(1, 3, items=10)

    def press(progress):
        if progress.stage.endswith(": 4"):
            os.kill(os.getpid(), signal.SIGINT)

    front = rc.pareto(m, objectives, progress=press, **HIGHS)
    assert (front.status, front.interrupted, front.complete, len(front.points)) == (
        "feasible",
        True,
        False,
        4,
    )
    assert rows(front) < undominated(figures) and "interrupted" in front.notes[0]


def test_a_front_prints_draws_and_is_saved_whole(tmp_path):
    front = rc.pareto(*zimmermann(), points=3, **HIGHS)
    assert "compromise is point 2, with trade 13, profit 14" in " ".join(str(front).split())
    for suffix in ("json", "html", "xlsx"):
        front.save(tmp_path / f"front.{suffix}")
    loaded = rc.load_answer(tmp_path / "front.json")
    assert loaded.table.equals(front.table) and loaded.compromise["x"] == pytest.approx(3)


def test_a_model_with_no_solution_has_an_empty_front():
    m, objectives = zimmermann()
    m.rows.add(m.x >= 99)
    front = rc.pareto(m, objectives, **HIGHS)
    assert (front.status, len(front.table), front.compromise) == (
        "infeasible",
        0,
        None,
    ) and "no solution" in str(front)
    assert rc.compromise(m, objectives, **HIGHS).status == "infeasible"


def test_what_has_no_front_is_refused_with_the_way_out():
    m, both = zimmermann()
    m.free = pyo.Var()
    trade = {"trade": both["trade"]}
    for objectives, how, said in [
        (trade, {}, "For one alone, solve as usual"),
        (trade | {"five": (5, "min")}, {}, "'five' is the same in every solution"),
        (trade | {"free": (m.free, "max")}, {}, "'free' can be improved without end"),
        (trade | {"x": m.x}, {}, "needs an expression and a sense"),
        (trade | {"x": (m.x, "most")}, {}, "Write 'min' or 'max'"),
        (trade | {"area": (m.x * m.y, "max")}, {}, "'area'"),
        (trade | {"x": (zimmermann()[0].x, "max")}, {}, "another model"),
        (both, {"treatment": rc.Adaptive(1)}, "such as Budget, or Scenarios"),
        (both, {"treatment": Werners({"rows": 1})}, "one fixed plan"),
        (both, {"adapt": ["x"]}, "does not use adapt="),
    ]:
        for method in (rc.pareto, rc.compromise):
            with pytest.raises(InputError, match=said):
                method(m, objectives, **how, **HIGHS)
    agreeing = trade | {"twice": (4 * m.y - 2 * m.x, "max")}
    assert rows(rc.pareto(m, agreeing, **HIGHS)) == {(14, 28)}
    with pytest.raises(InputError, match=r"has no range.*goals="):
        rc.compromise(m, agreeing, **HIGHS)
    with pytest.raises(InputError, match="Did you mean 'profit'"):
        rc.compromise(m, both, weights={"trade": 1, "profits": 1}, **HIGHS)
