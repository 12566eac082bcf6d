import itertools

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustcell.uncertainty import (
    Adaptive,
    Affine,
    Box,
    Budget,
    Ellipsoid,
    InputError,
    Interval,
    Polyhedron,
    Scenarios,
    Triangular,
    counterpart,
)
from tests.uncertainty.problems import location, solved, tiny
from tests.uncertainty.textbook import SEASON, inventory, transshipment


@pytest.mark.parametrize("balances", [False, True])
def test_the_published_inventory_policy_sees_only_the_past_and_keeps_its_promise(balances):
    m, uncertain, adapt = inventory(balances)
    answer = solved(m, uncertain, Affine(Box()), adapt=adapt)
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(44272.83, abs=0.01))
    assert all(s < t for (_, t), rule in answer.rules["p"].items() for s in rule.slopes.get("d", ()))
    answer.load(m)
    assert pyo.value(m.cost) == pytest.approx(answer.objective)
    for demand in 1000 * SEASON * np.random.default_rng(0).choice([0.8, 1.2], (20, 24)):
        made = np.reshape(list(answer.apply({"d": dict(enumerate(demand))})["p"].values()), (3, 24))
        stock = 500 + np.cumsum(made.sum(axis=0) - demand)
        assert 500 - 1e-3 <= stock.min() <= stock.max() <= 2000 + 1e-3
        assert -1e-3 <= made.min() <= made.max() <= 567 + 1e-3
        assert (1, 1.5, 2) @ made @ SEASON <= answer.objective + 1e-3


def test_the_inventory_has_no_plan_without_a_rule():
    m, uncertain, _ = inventory()
    assert solved(m, uncertain, Box()).status == "infeasible"
    blind = solved(m, uncertain, Affine(Box()), adapt={"p": []})
    assert (blind.status, "No affine rule" in blind.notes[0]) == ("infeasible", True)


def test_transshipment_under_a_budget_and_under_the_same_polyhedron():
    m, uncertain = transshipment(14)
    for over in Budget(14**0.5), Polyhedron([sum(m.d.values()) <= 20 * 14**0.5]):
        assert solved(m, uncertain, Affine(over), adapt=["y"]).objective == pytest.approx(1915.35, abs=0.01)


def random_network(seed):
    """Stock is placed, then moved or bought in, to balance four leaning demands exactly."""
    rng, m, each = np.random.default_rng(seed), pyo.ConcreteModel(), range(4)
    m.d = pyo.Param(each, initialize=1, mutable=True)
    m.x = pyo.Var(each, bounds=(0, 15), domain=pyo.Integers if seed % 2 else pyo.Reals)
    m.y, m.rush = pyo.Var(each, each, bounds=(0, 4)), pyo.Var(each, bounds=(0, None))
    m.meet = pyo.Constraint(
        each, rule=lambda m, i: m.x[i] + m.rush[i] + sum(m.y[j, i] - m.y[i, j] for j in each) >= m.d[i]
    )
    prices = [(m.x, 2, 3), (m.y, 0.1, 2), (m.rush, 3, 9)]
    m.cost = pyo.Objective(
        expr=sum(rng.uniform(a, b) * v for family, a, b in prices for v in family.values())
    )
    return m, {"d": {i: Triangular(*np.sort(rng.uniform(0, 15, 3))) for i in each}}


@given(st.integers(0, 10**6), st.sampled_from([0, 0.6, 1, 1.5, 2, 4]))
def test_exact_is_no_dearer_than_affine_and_affine_no_dearer_than_static(seed, gamma):
    m, uncertain = random_network(seed)
    exact, affine = (
        solved(m, uncertain, treatment, adapt=["y", "rush"]).objective
        for treatment in (Adaptive(gamma), Affine(Budget(gamma)))
    )
    assert exact - 1e-5 <= affine <= solved(m, uncertain, Budget(gamma)).objective + 1e-5
    if gamma in (0, 4):  # one outcome is the worst for every row
        assert affine == pytest.approx(exact)


def test_whole_numbers_may_be_chosen_first(solver):
    m, uncertain = location()
    region = Polyhedron([sum(m.g.values()) <= 1.8, m.g[0] + m.g[1] <= 1.2])
    answer = solved(m, uncertain, Affine(region), solver, adapt=["ship"])
    assert 33680 - 1e-3 <= answer.objective < solved(m, uncertain, region).objective
    assert set(answer["open"].values()) == {0, 1}


def pooled():
    """y takes up what x leaves of a + b, and may not be below 0."""
    m = tiny(lambda m: m.x + 3 * m.y, lambda m: m.x + m.y == m.a + m.b)
    return m, {"a": Interval(1, 3), "b": Interval(2, 6)}


@pytest.mark.parametrize(
    ("over", "spread"),
    [(Box(), 3), (Budget(1), 2), (Budget(0), 0), (Ellipsoid(1), 5**0.5), (Box(cut=1), 3), ("box", 3)],
)
def test_an_uncertain_equality_under_each_set(over, spread, solver):
    answer = solved(*pooled(), Affine(over), solver, adapt="y")
    assert (answer["x"], answer.objective) == pytest.approx((6 - spread, 6 + 5 * spread), abs=1e-4)


def test_an_equality_need_only_hold_on_a_flat_set():
    m, uncertain = pooled()
    flat = Affine(Polyhedron([m.b == 2 * m.a]))
    answer = solved(m, uncertain, flat, adapt={"y": [m.a]})
    assert (answer.objective, answer.rules["y"].slopes) == (
        pytest.approx(21),
        {"a": {None: pytest.approx(3)}},
    )
    assert solved(m, uncertain, Affine(Box()), adapt={"y": [m.a]}).status == "infeasible"


def test_a_rule_prints_and_takes_an_outcome_in_any_form():
    answer = solved(*pooled(), Affine(), adapt="y")
    assert str(answer.rules["y"]) == "-3 + 1 a + 1 b"
    for outcome in {"a": 3, "b": 4}, {"a": {None: 3}}, pd.Series({"a": 2, "b": 5}):
        assert answer.apply(outcome) == pytest.approx({"x": 3, "y": 4})
    with pytest.raises(InputError, match=r"'aa', which is no uncertain value. Did you mean 'a'"):
        answer.apply({"aa": 1})
    with pytest.raises(InputError, match="no decision rules"):
        solved(*pooled(), "mode").apply({})


def test_every_way_to_say_what_is_seen_gives_the_same_rules():
    m, uncertain = transshipment(4)
    m.rush = pyo.Var(range(4), bounds=(0, None))
    for i in range(4):
        m.meet[i].set_value(m.x[i] + m.rush[i] >= m.d[i])
    m.cost.expr += 21 * sum(m.rush.values())
    own = [
        {"rush": lambda i: m.d[i]},
        {m.rush: lambda i: (m.d[k] for k in [i])},
        {"rush": {i: [f"d[{i}]"] for i in range(4)}},
        {"rush": None, **{f"rush[{i}]": f"d[{i}]" for i in range(4)}},
    ]
    everything = [["rush"], {"rush": None}, {"rush": m.d}, {"rush": "d"}, {"rush": lambda i: m.d[:]}]
    for forms, most in (own, 1), (everything, 4):
        answers = [solved(m, uncertain, Affine(Budget(1.5)), adapt=adapt) for adapt in forms]
        assert all(a.rules == b.rules for a, b in itertools.pairwise(answers))
        assert 1 <= max(len(rule.slopes.get("d", ())) for rule in answers[0].rules["rush"].values()) <= most


def test_what_cannot_follow_a_rule_is_refused_with_the_nearest_that_works():
    m, uncertain = location()
    with pytest.raises(InputError, match=r"'open\[0\]' is a whole number.*Adaptive"):
        solved(m, uncertain, Affine(), adapt=["open", "ship"])
    with pytest.raises(InputError, match=r"'goal', the uncertain 'a' multiplies 'y'.*Adaptive or Scenarios"):
        solved(tiny(lambda m: m.a * m.y), {"a": Interval(1, 2)}, Affine(), adapt=["y"])
    for adapt, words in [
        (None, "Say which variables.*Box"),
        ({"ship": lambda i: []}, "function for 'ship.*failed"),
        ({"ship": lambda i, j: [m.g[9]]}, "function for 'ship.*failed"),
        ({"ship": [m.open]}, "no mutable Param"),
        ({"ship": ["h"]}, "no Param 'h'"),
    ]:
        with pytest.raises(InputError, match=words):
            solved(m, uncertain, Affine(), adapt=adapt)
    with pytest.raises(InputError, match="choose Affine for more than two stages"):
        solved(m, uncertain, Adaptive(1), adapt={"ship": lambda i, j: [m.g[j]]})
    with pytest.raises(InputError, match="robust set"):
        Affine(Scenarios())
    with pytest.raises(InputError, match="solve_uncertain"):
        counterpart(m, uncertain, Affine())
