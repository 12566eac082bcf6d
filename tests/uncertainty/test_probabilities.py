"""Listed outcomes, discrete values and events in one's own model."""

import itertools
import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustcell.uncertainty import Adaptive, Box, Discrete, Event, InputError, Interval, Scenarios, Triangular
from robustcell.uncertainty.estimates import cvar, quantile
from robustcell.uncertainty.targets import Target
from robustcell.uncertainty.two_stage.risk_measures import RiskMeasure
from tests.outside import outside
from tests.uncertainty.netdes import OPTIMA, netdes
from tests.uncertainty.problems import solved, tiny

PRICES, FEES, SHORTAGE = {"S1": 1, "S2": 1.5, "S3": 2.5}, {"S1": 5, "S2": 30, "S3": 10}, 200


def sourcing(shortage=True):
    """Contracts are signed first. Then bolts are bought under them, or fall short."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=100, mutable=True)
    m.capacity = pyo.Param(["bolt"], list(PRICES), initialize=100, mutable=True, within=pyo.NonNegativeReals)
    m.sign, m.buy = pyo.Var(list(PRICES), domain=pyo.Binary), pyo.Var(list(PRICES), bounds=(0, None))
    m.short = pyo.Var(bounds=(0, None if shortage else 0))
    m.within = pyo.Constraint(list(PRICES), rule=lambda m, s: m.buy[s] <= m.capacity["bolt", s] * m.sign[s])
    m.meet = pyo.Constraint(expr=sum(m.buy.values()) + m.short >= m.demand)
    m.cost = pyo.Objective(
        expr=sum(FEES[s] * m.sign[s] + PRICES[s] * m.buy[s] for s in PRICES) + SHORTAGE * m.short
    )
    return m


def cost_of(signed, demand, factors, shortage=SHORTAGE):
    """Buy from the cheapest first."""
    cost = sum(FEES[s] for s in signed)
    for s in signed:
        units = min(demand, 100 * factors.get(s, 1))
        cost, demand = cost + PRICES[s] * units, demand - units
    return cost + (shortage * demand if demand > 1e-9 else 0)


DESIGNS = [signed for size in range(4) for signed in itertools.combinations(PRICES, size)]
PLAN = ["buy", "short"]


def pop_up_shop():
    return tiny(lambda m: 38 * m.y - 10 * m.x, lambda m: m.y <= m.x, lambda m: m.y <= m.a, sense=pyo.maximize)


@pytest.mark.parametrize("made_up", [{}, {"a": Interval(0, 1)}])
@pytest.mark.parametrize(
    "outcomes",
    [
        [{"a": a} for a in [650] + [400] * 6 + [200] * 3],
        pd.DataFrame({"a": [650, 400, 200, 5], "Probability": [0.1, 0.6, 0.3, 0]}),
        [{"a": 650, "weight": 2}, {"a": 400, "weight": 12}, {"a": 200, "weight": 6}],
    ],
)
def test_listed_outcomes_are_the_whole_story(outcomes, made_up):
    boom = [Event("boom", 0.5, {"a": 2})]
    answer = solved(pop_up_shop(), made_up, Scenarios(outcomes=outcomes), adapt=["y"], events=boom)
    assert (answer["x"], answer.objective, answer.in_sample.mean) == pytest.approx((400, 8920, 8920))
    assert answer.out_of_sample is None and "no event is added" in str(answer)
    assert (answer.in_sample.margin == 0) == (len(outcomes) < 10) == ("weighs each outcome" in str(answer))


def test_a_constant_column_counts_and_a_value_that_is_left_out_is_at_its_centre():
    m = tiny(lambda m: m.x, lambda m: m.x >= m.a + m.b + m.c)
    listed = Scenarios(outcomes=[{"a": 0, "b": 5}, {"a": 2, "b": 5}])
    assert solved(m, {"b": Interval(0, 1), "c": Triangular(0, 10, 90)}, listed).objective == 17
    assert solved(m, {}, Scenarios(outcomes=[{"a": 0, "b": 7}, {"a": 9}])).objective == 11


def test_a_heading_that_names_a_value_stays_that_value():
    m = pyo.ConcreteModel()
    m.weight, m.x = pyo.Param(initialize=1, mutable=True), pyo.Var()
    m.row, m.goal = pyo.Constraint(expr=m.x >= m.weight), pyo.Objective(expr=m.x)
    assert solved(m, {}, Scenarios(outcomes=[{"weight": 2}, {"weight": 6}]), adapt=["x"]).objective == 4


@pytest.mark.parametrize("name", list(OPTIMA)[:2])
def test_published_optima_of_network_design(name):
    m, outcomes = netdes(outside("netdes") / f"{name}.dat")
    answer = solved(m, {}, Scenarios(outcomes=outcomes), adapt=["flow"])
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(OPTIMA[name], abs=0.06))


@pytest.mark.parametrize(("risk", "level"), [(0, 0.95), (0.4, 0.9), (1, 0.999)])
def test_events_and_discrete_values_against_enumeration(risk, level, solver):
    events = [
        Event("S1 stops", 0.05, {"capacity[*, S1]": 0}),
        Event("flood", 0.02, {"capacity[bolt]": 0.4, "demand": 1.2}),
    ]
    demands = {80: 0.7, 150: 0.3}

    def measured(signed):
        costs = []  # one for each 1/10,000 of probability
        for (demand, p), stop, flood in itertools.product(demands.items(), (0, 1), (0, 1)):
            factors = {s: (0.4 if flood else 1) * (not stop or s != "S1") for s in PRICES}
            chance = p * (0.05 if stop else 0.95) * (0.02 if flood else 0.98)
            costs += [cost_of(signed, demand * (1.2 if flood else 1), factors)] * round(chance * 10_000)
        return (1 - risk) * np.mean(costs) + risk * np.mean(sorted(costs)[round(level * 10_000) :])

    treatment = Scenarios(risk=risk, cvar_level=level)
    answer = solved(sourcing(), {"demand": Discrete(demands)}, treatment, solver, adapt=PLAN, events=events)
    assert answer.objective == pytest.approx(min(map(measured, DESIGNS)))
    assert (answer.in_sample.outcomes, answer.in_sample.margin) == (8, 0)
    assert answer.out_of_sample.mean == pytest.approx(
        answer.in_sample.mean, abs=2 * answer.out_of_sample.margin
    )


def test_fifty_scenarios_guard_against_a_rare_and_dear_event_whatever_the_seed():
    events = pd.DataFrame(
        [("S1 stops", 0.005, "capacity[*,S1]", 0), *((f"lull {k}", 0.1, "demand", 0.99) for k in range(8))],
        columns=["event", "probability", "target", "factor"],
    )
    true = 15 + 80 * 0.999**8 * (0.995 + 0.005 * 2.5)
    for seed in range(10):
        how = {"adapt": PLAN, "events": events, "seed": seed, "samples": 0}
        answer = solved(sourcing(), {"demand": Interval(60, 100)}, Scenarios(50), **how)
        assert answer["sign"] == {"S1": 1, "S2": 0, "S3": 1}
        assert answer.objective == pytest.approx(true, rel=0.02)


@pytest.mark.parametrize(("gamma", "failures"), [(0, 1), (1, 1), (0.5, 1), (0, 2), (2, 2), (1, 9)])
def test_adaptive_survives_any_few_failures(gamma, failures):
    changes = [{"S1": 0}, {"S2": 0.5}, {"S1": 0.5, "S3": 0.9}]
    events = [
        Event(f"E{k}", None, {f"capacity[*,{s}]": x for s, x in own.items()}) for k, own in enumerate(changes)
    ]

    def cost(signed, some):
        factors = {s: math.prod(changes[k].get(s, 1) for k in some) for s in PRICES}
        return cost_of(signed, 100 + 30 * min(gamma, 1), factors, math.inf)

    def worst(signed):
        choices = (some for size in range(failures + 1) for some in itertools.combinations(range(3), size))
        return max(cost(signed, some) for some in choices)

    uncertain = {"demand": Triangular(90, 100, 130)}
    answer = solved(sourcing(False), uncertain, Adaptive(gamma, failures=failures), adapt=PLAN, events=events)
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(min(map(worst, DESIGNS))))
    signed, named = [s for s in PRICES if answer["sign"][s]], [int(name[1]) for name in answer.events]
    assert cost(signed, named) == pytest.approx(answer.objective) and len(named) <= failures


def test_a_failure_that_nothing_survives_is_named():
    events = [Event("S1 stops", 0.1, {"capacity[*,S1]": 0}), Event("flood", 0.1, {"capacity": 0.1})]
    answer = solved(sourcing(False), {}, Adaptive(failures=1), adapt=PLAN, events=events)
    assert answer.status == "infeasible" and "No solution survives: flood." in answer.notes[-1]


def test_under_other_treatments_no_event_happens_and_the_answer_says_so():
    events = [Event("S1 stops", 0.9, {"capacity[*,S1]": 0})]
    for treatment, how in (Box(), {}), ("centroid", {}), (Adaptive(1), {"adapt": PLAN}):
        answer = solved(sourcing(), {}, treatment, events=events, **how)
        assert answer.objective == pytest.approx(105) and "No event happens" in answer.notes[0]


@pytest.mark.parametrize(
    ("how", "words"),
    [
        (
            lambda: {"events": [Event("E", 1.5, {"demand": 2})]},
            "probability of the event 'E' must be from 0 to 1",
        ),
        (lambda: {"events": [Event("E", 0.5, {"demand": -2})]}, "factor on 'demand'"),
        (lambda: {"events": [Event("E", 0.5, {"demnd": 2})]}, "Did you mean 'demand'"),
        (lambda: {"events": [Event("E", 0.5, {"capacity[*,S9]": 2})]}, "names no entry"),
        (lambda: {"events": [Event("E", 0.5, {"demand": 2})] * 2}, "Two events are named"),
        (
            lambda: {
                "events": [
                    {"event": "E", "probability": p, "target": t, "factor": 0}
                    for p, t in [(0.1, "demand"), (0.2, "capacity")]
                ]
            },
            "second probability",
        ),
        (lambda: {"outcomes": [{"demand": 1, "probability": 0.5}] * 3}, "sum to 1.5"),
        (lambda: {"outcomes": [{"demand": 1, "weight": 1}, {"demand": 2}]}, "weight of outcome 2"),
        (lambda: {"outcomes": [{"demand": 1, "weight": 1, "probability": 1}]}, "Keep one"),
        (lambda: {"outcomes": [{"capacity": 1, "capacity[bolt,S1]": 1}]}, "twice"),
    ],
)
def test_bad_input_is_named(how, words):
    with pytest.raises(InputError, match=words):
        given = how()
        solved(sourcing(), {}, Scenarios(outcomes=given.pop("outcomes", None)), adapt=PLAN, **given)


def test_a_discrete_value_has_its_mean_its_mode_and_its_ends():
    value = Discrete([650, 200, 400, 400, 9], [0.1, 0.3, 0.5, 0.1, 0])
    assert (value.low, value.centre, value.high) == (200, 400, 650)
    assert value.defuzzify() == value.defuzzify("expected") == pytest.approx(365)
    assert value.quantile([0, 0.29, 0.31, 0.89, 0.91, 1]).tolist() == [200, 200, 400, 400, 650, 650]
    assert value.cut(0.4) == Interval(200, 400) and (-2 * value).low == -1300
    with pytest.raises(InputError, match=r"sum to 0\.9"):
        Discrete({1: 0.4, 2: 0.5})


@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(1, 5)), min_size=1, max_size=8), st.integers(0, 19))
def test_a_weight_counts_as_that_many_copies(pairs, twentieths):
    costs, copies = np.array(pairs).T
    costs, level, chances = costs.astype(float), twentieths / 20, copies / copies.sum()
    fine = np.sort(np.repeat(costs, 20 * copies))
    tail = fine[twentieths * copies.sum() :].mean()
    assert cvar(costs, level, chances).value == pytest.approx(tail, abs=1e-9)
    assert RiskMeasure(0.3, 1 - level, chances).of(costs) == pytest.approx(0.7 * fine.mean() + 0.3 * tail)
    assert quantile(costs, level, chances).value == quantile(fine, level).value


@pytest.mark.parametrize(
    ("text", "key", "matches"),
    [
        ("t.c", ("T1", "S1"), True),
        ("t.c[*, S1]", ("T1", "S1", 0), True),
        ("t.c[*,S1]", ("S1", "S2"), False),
        ("t.c[T1]", ("T10", "S1"), False),
        ("t.c[T1,S1,3]", ("T1", "S1"), False),
        ("t.c[*, 'Acme, Inc']", ("T1", "Acme, Inc"), True),
        ("t.c[bolt, M8]", ("bolt, M8", "S1"), True),
        ("t.c['*']", ("T1",), False),
    ],
)
def test_patterns(text, key, matches):
    assert Target.parse(text).matches(key) == matches
