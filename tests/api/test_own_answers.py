"""An answer for one's own model: judging it, saving it, and the reasons when there is none."""

import datetime
import enum
import json
import pickle

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import linprog

import robustcell as rc
from robustcell.uncertainty import Discrete, FuzzyCost, Polyhedron
from tests.uncertainty.problems import drugs, location, solved, tiny
from tests.uncertainty.textbook import farmer

DEMANDS = pd.DataFrame({"demand": [650, 400, 200], "probability": [0.1, 0.6, 0.3]})


def shop():
    """Buy at 10, and sell at 38 up to the demand."""
    m = pyo.ConcreteModel("shop")
    m.demand = pyo.Param(initialize=365, mutable=True)
    m.buy, m.sell = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.stock, m.market = pyo.Constraint(expr=m.sell <= m.buy), pyo.Constraint(expr=m.sell <= m.demand)
    m.profit = pyo.Objective(expr=38 * m.sell - 10 * m.buy, sense=pyo.maximize)
    return m


def test_the_value_of_the_farmers_stochastic_solution():
    m, harvests = farmer()
    best, for_the_mean = (
        solved(m, {}, rc.Scenarios(outcomes=harvests), first_stage=["acres"]),
        solved(m, {}, "mode"),
    )
    judged = rc.evaluate(m, best, against=for_the_mean)
    assert (judged.mean_cost, judged.against["mean_cost"]) == pytest.approx((-108_390, -107_240))
    assert judged.against["difference"]["saving_interval"] == pytest.approx([1150, 1150])
    assert list(judged.table["objective"]) == pytest.approx([-48_820, -109_350, -167_000])
    assert list(judged.plans["sold[wheat]"]) == pytest.approx([140, 225, 310])
    by_hand = rc.evaluate(m, {"acres": {"wheat": 120, "corn": 80, "beets": 300}}, outcomes=harvests)
    assert by_hand.mean_cost == pytest.approx(-107_240)


def test_a_profit_is_judged_in_its_own_sense():
    m, demand = shop(), {"demand": stats.uniform(200, 400)}
    judged = rc.evaluate(m, {"buy": 500}, uncertain=demand, against={"buy": 300}, cvar_level=0.9)
    drawn = judged.outcomes["demand"]
    assert list(judged.plans["sell"]) == pytest.approx(list(np.minimum(drawn, 500)))
    assert list(judged.table["against"]) == pytest.approx(list(38 * np.minimum(drawn, 300) - 3000))
    for interval, truth in [
        (judged.intervals["mean_cost"], 38 * 387.5 - 5000),
        (judged.intervals["cvar"], 38 * 220 - 5000),
        (judged.quantiles[1]["interval"], 38 * 300 - 5000),
        (judged.against["difference"]["saving_interval"], 38 * 100 - 2000),
        (judged.drivers[0]["cost_interval"], 38 * 250),
    ]:
        assert interval[0] - 60 < truth < interval[1] + 60 and interval[0] < interval[1]
    assert "better on average" in judged.summary[-1]


def test_a_fixed_solution_is_judged_by_the_rows_that_it_breaks():
    m, uncertain = drugs()
    judged = rc.evaluate(m, solved(m, uncertain, "mode"), against=solved(m, uncertain, "box"))
    assert list(judged.table["served"]) == list(judged.outcomes["agent[2]"] >= 0.02 - 4e-8)
    assert judged.ran_out == [{"what": "balance", "share": pytest.approx(1 - judged.service_level)}]
    assert (judged.against["service_level"], judged.against["mean_cost"]) == pytest.approx((1, 8294.567))
    assert judged.drivers[0]["value"] == "agent[2]"


def test_a_defined_variable_and_a_square_follow_into_the_judging():
    m = tiny(lambda m: m.y, lambda m: m.y == m.a * m.x, lambda m: m.x >= 3)
    judged = rc.evaluate(m, solved(m, {"a": rc.Interval(1, 2)}, "box"), samples=5)
    assert list(judged.plans["y"]) == pytest.approx(list(3 * judged.outcomes["a"]))
    m = tiny(lambda m: m.x**2 + m.a * m.x, lambda m: m.x**2 <= 5)
    assert rc.evaluate(m, {"x": 2, "y": 0}, outcomes=[{"a": 1}, {"a": 3}]).mean_cost == pytest.approx(8)
    assert rc.evaluate(m, {"x": 3, "y": 0}, outcomes=[{"a": 1}]).ran_out[0]["what"] == "rows[1]"


def test_decision_rules_are_followed_unless_plans_are_asked_for():
    m, uncertain = location()
    answer = solved(m, uncertain, rc.Affine(rc.Budget(1)), adapt=["ship"])
    judged = rc.evaluate(m, answer, samples=30)
    for k, outcome in judged.outcomes.iterrows():
        assert list(judged.plans.loc[k]) == pytest.approx(list(answer.apply(outcome)["ship"].values()))
    replanned = rc.evaluate(m, answer, samples=30, adapt=["ship"])
    assert (replanned.table["objective"] <= judged.table["objective"] + 1e-6)[judged.table["served"]].all()


def test_an_outcome_with_no_plan_is_explained():
    m = tiny(lambda m: m.x + m.y, lambda m: m.y <= m.x, lambda m: m.y >= m.a)
    judged = rc.evaluate(m, {"x": 5}, outcomes=[{"a": 4}, {"a": 7}])
    assert (judged.service_level, judged.mean_cost) == (0.5, 9)
    assert "number 1. No solution keeps 'rows[1]', 'rows[2]', when a = 7." in " ".join(judged.summary)


def test_events_and_discrete_values_are_weighed_exactly():
    slump = [rc.Event("slump", 0.25, {"demand": 0.5})]
    judged = rc.evaluate(
        shop(), {"buy": 400}, uncertain={"demand": Discrete([200, 400], [0.5, 0.5])}, events=slump
    )
    assert judged.intervals["mean_cost"] == pytest.approx([38 * 300 * 0.875 - 4000] * 2)


@pytest.mark.parametrize(
    ("treatment", "how", "mean"),
    [(rc.Scenarios(outcomes=DEMANDS), {"adapt": ["sell"]}, 38 * 250 - 4000), (rc.Box(), {}, 28 * 200)],
)
def test_a_held_out_table_is_the_out_of_sample(treatment, how, mean, tmp_path):
    (tmp_path / "later.csv").write_text("demand\n100\n900\n")
    answer = solved(
        shop(), {"demand": rc.Interval(200, 650)}, treatment, held_out=tmp_path / "later.csv", **how
    )
    assert (answer.out_of_sample.mean, answer.out_of_sample.served) == pytest.approx(
        (mean, 1 if how else 0.5)
    )


@pytest.mark.parametrize(
    "correlation",
    [
        -0.8,
        {"d": -0.8},
        {("d[1]", "d[2]"): -0.8},
        [[1, -0.8], [-0.8, 1]],
        pd.DataFrame([[1, -0.8], [-0.8, 1]], [1, 2], [1, 2]),
    ],
    ids=["number", "param", "pair", "array", "frame"],
)
def test_correlation_reaches_the_solve_and_the_judging(correlation):
    """The best stock is the 2/3 quantile of a sum of two normals."""
    m = pyo.ConcreteModel()
    m.d = pyo.Param([1, 2], initialize=100, mutable=True)
    m.stock, m.rush = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.meet = pyo.Constraint(expr=m.stock + m.rush >= m.d[1] + m.d[2])
    m.cost = pyo.Objective(expr=m.stock + 3 * m.rush)
    how = {"adapt": ["rush"], "correlation": correlation, "samples": 0}
    answer = solved(m, {"d": stats.norm(100, 20)}, rc.Scenarios(400), **how)
    assert answer["stock"] == pytest.approx(stats.norm(200, 20 * 0.4**0.5).ppf(2 / 3), abs=1.5)
    assert rc.evaluate(m, answer, 500).outcomes.corr().iloc[0, 1] == pytest.approx(-0.8, abs=0.05)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda m: rc.evaluate(m, {"buy": 1}), "uncertain= or outcomes="),
        (lambda m: rc.evaluate(m, 3, outcomes=DEMANDS), "an answer of solve_uncertain"),
        (lambda m: rc.evaluate(m, {"buy": 1}, outcomes=DEMANDS, adapt=[]), "no value of 'sell'"),
        (lambda m: rc.evaluate(m, {"buy": 1}, outcomes=DEMANDS, adapts=[]), "Did you mean 'adapt'"),
        (lambda m: rc.evaluate(m, {"buy": 1}, outcomes=DEMANDS, correlation=0.5), "their own correlation"),
        (lambda m: solved(m, {}, "box", correlation=0.5), "draws no outcomes"),
        (
            lambda m: solved(m, {"demand": rc.Interval(1, 2)}, "scenarios", correlation={"demnd": 0}),
            "'demand'",
        ),
    ],
)
def test_slips_are_answered_with_the_way_out(call, words):
    with pytest.raises(rc.InputError, match=words):
        call(shop())


@pytest.mark.parametrize(
    ("treatment", "how"),
    [
        (lambda m: rc.Budget(1, per_row={"demand[0]": 0}), {"prices": True}),
        (lambda m: rc.Affine(rc.Budget(1)), {"adapt": ["ship"]}),
        (lambda m: rc.Scenarios(3), {"adapt": ["ship"], "samples": 20}),
        (lambda m: Polyhedron([m.g[0] + m.g[1] <= 1]), {}),
        (lambda m: FuzzyCost([0]), {}),
    ],
)
def test_an_answer_and_its_evaluation_save_load_and_show(treatment, how, tmp_path):
    m, uncertain = location()
    answer = solved(m, uncertain, treatment(m), **how)
    judged = rc.evaluate(m, answer, samples=10)
    for each, name in ((answer, "answer.json"), (judged, "judged.json")):
        each.save(tmp_path / name)
        loaded = rc.load_answer(tmp_path / name)
        assert (str(loaded), json.loads(loaded.to_json())) == (str(each), json.loads(each.to_json()))
    assert loaded.plans.equals(judged.plans)
    assert rc.load_answer(tmp_path / "answer.json")["ship"] == answer["ship"]
    assert rc.evaluate(m, tmp_path / "answer.json", 10, uncertain=uncertain).table.equals(judged.table)
    answer.save(tmp_path / "answer.xlsx")
    judged.save(tmp_path / "judged.html")
    assert "<svg" in (tmp_path / "judged.html").read_text(encoding="utf-8")
    assert "capacity" in answer._repr_html_() and pickle.loads(pickle.dumps(judged)) == judged


class Colour(enum.Enum):
    RED = 1


def test_an_index_of_any_type_survives_saving(tmp_path):
    indices = [
        1,
        "1",
        "<b>",
        pd.Timestamp("2024-03-01"),
        datetime.date(2024, 3, 2),
        Colour.RED,
        pd.Period("2024-03"),
    ]
    m = pyo.ConcreteModel()
    m.need = pyo.Param(initialize=1, mutable=True)
    m.x = pyo.Var(indices, ["$date"], bounds=lambda m, i, _: (indices.index(i) + 1, None))
    m.cost = pyo.Objective(expr=m.need * sum(m.x.values()))
    answer = solved(m, {"need": rc.Interval(1, 2)}, rc.Scenarios(2), adapt=["x"], samples=0)
    answer.save(tmp_path / "a.json")
    (loaded := rc.load_answer(tmp_path / "a.json")).load(m)
    assert [x.value for x in m.x.values()] == list(range(1, 8))
    assert (loaded["x"][indices[3], "$date"], loaded.treatment) == (4, rc.Scenarios(2))
    assert rc.evaluate(m, loaded, outcomes=[{"need": 2}]).plans.shape == (1, 7)
    assert "&lt;b&gt;" in answer._repr_html_()


def squeezed():
    m = tiny(lambda m: m.x, lambda m: m.x + m.y >= m.a, lambda m: m.x <= m.b, lambda m: m.x <= 50 * m.c)
    m.y.setub(2)
    return m, {"a": rc.Interval(4, 12), "b": rc.Interval(8, 10), "c": rc.Interval(1, 2)}


@pytest.mark.parametrize(
    ("treatment", "how"),
    [
        (rc.Box(), {}),
        (rc.Budget(1), {}),
        (rc.Ellipsoid(1), {}),
        (rc.Credibility(1), {}),
        (rc.Adaptive(2), {"adapt": ["x"]}),
        (rc.Scenarios(outcomes=[{"a": 5}, {"a": 12, "b": 8}, {"a": 6}]), {"adapt": ["x"]}),
    ],
    ids=str,
)
def test_infeasible_comes_with_its_rows_and_outcome(treatment, how, solver):
    answer = solved(*squeezed(), treatment, solver, **how)
    conflict = answer.conflict
    assert (answer.status, set(conflict.rows), conflict.bounds) == (
        "infeasible",
        {"rows[1]", "rows[2]"},
        ("y",),
    )
    assert any(each["a"][None] > each["b"][None] + 2 and "c" not in each for each in conflict.outcomes)
    assert str(conflict) in str(answer) and type(answer).from_dict(answer.to_dict()).conflict == conflict


@pytest.mark.parametrize(
    "treatment", [rc.Box(), rc.Scenarios(outcomes=[{"a": 3}, {"a": 1}, {"a": 2}])], ids=str
)
def test_two_outcomes_may_conflict_where_neither_does_alone(treatment):
    m = tiny(lambda m: m.x, lambda m: m.x >= m.a, lambda m: m.x <= m.a + 1)
    outcomes = solved(m, {"a": rc.Interval(1, 3)}, treatment).conflict.outcomes
    assert sorted(each["a"][None] for each in outcomes) == [1, 3]


def test_the_outcomes_of_a_conflict_rule_out_every_solution():
    """Whichever of the two coefficients falls, the other variable could make up for it."""
    m = tiny(lambda m: m.x, lambda m: m.a * m.x + m.b * m.y >= 1.9, lambda m: m.x + m.y <= 1)
    outcomes = solved(m, dict.fromkeys("ab", rc.Interval(1, 3)), rc.Budget(1)).conflict.outcomes
    assert sorted((each["a"][None], each["b"][None]) for each in outcomes) == [(1, 2), (2, 1)]


def test_affine_rules_that_cannot_hold_name_their_rows():
    conflict = solved(*squeezed(), rc.Affine(), adapt=["x"]).conflict
    assert (set(conflict.rows), conflict.bounds) == ({"rows[1]", "rows[2]"}, ("y",)) and conflict.outcomes


def test_whole_numbers_alone_may_conflict():
    m = tiny(lambda m: m.x, lambda m: m.y <= 9, lambda m: 2 * m.x >= m.a, lambda m: 2 * m.x <= 1.5)
    m.x.domain = pyo.Integers
    assert solved(m, {"a": rc.Interval(0.5, 1)}, "box").conflict.rows == ("rows[2]", "rows[3]")


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6))
def test_a_conflict_is_infeasible_and_needs_each_of_its_rows(seed):
    rng = np.random.default_rng(seed)
    rows, limits = rng.integers(1, 5, (14, 3)) * rng.choice([-1, 1], (14, 3)), rng.integers(-9, 4, 14)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3))
    m.row = pyo.Constraint(
        range(14), rule=lambda m, i: sum(int(a) * m.x[j] for j, a in enumerate(rows[i])) <= int(limits[i])
    )

    def feasible(chosen):
        return linprog(np.zeros(3), rows[chosen], limits[chosen], bounds=(None, None)).status == 0

    conflict = solved(m, {}, "mode").conflict
    assert (conflict is None) == feasible(list(range(14)))
    chosen = [int(name[4:-1]) for name in conflict.rows] if conflict else []
    assert not chosen or not feasible(chosen)
    assert all(feasible([k for k in chosen if k != left]) for left in chosen)
