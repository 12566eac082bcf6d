import itertools

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from robustcell.uncertainty import InputError, Interval, Scenarios
from tests.uncertainty.problems import solved, tiny
from tests.uncertainty.textbook import SAMPLES, cover


@pytest.mark.parametrize(
    "level, cost, held", [(1, 294.5, 1), (0.8, 255.5, 5 / 6), (0.5, 219, 0.5), (0, 0, 0)]
)
def test_the_cover_holds_in_a_share_of_the_samples(level, cost, held, solver):
    answer = solved(cover(), {}, Scenarios(outcomes=SAMPLES, at_least={"meet": level}), solver)
    assert answer.objective == pytest.approx(cost) and answer.held == pytest.approx({"meet": held})


def test_each_row_may_have_a_chance_of_its_own():
    levels = {"meet[0]": 0.5, "meet[1]": 0.8}
    answer = solved(cover(), {}, Scenarios(outcomes=SAMPLES, at_least=levels))
    assert answer["stock"] == pytest.approx({0: 47, 1: 44, 2: 83})


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from([0.3, 0.6, 0.85]))
def test_uncertain_coefficients_of_unbounded_variables_against_every_choice_of_scenarios(seed, level):
    rng = np.random.default_rng(seed)
    m = tiny(lambda m: 3 * m.x + 2 * m.y, lambda m: m.a * m.x + m.b * m.y <= m.c, sense=pyo.maximize)
    outcomes, chances = pd.DataFrame(rng.uniform(1, 5, (4, 3)), columns=list("abc")), rng.dirichlet([3] * 4)
    best = max(
        solved(m, {}, Scenarios(outcomes=outcomes[list(kept)])).objective
        for kept in itertools.product((False, True), repeat=4)
        if chances @ kept >= level
    )
    answer = solved(m, {}, Scenarios(outcomes=outcomes.assign(probability=chances), at_least={"rows": level}))
    assert answer.objective == pytest.approx(best) and answer.held["rows"] >= level


@pytest.mark.parametrize("risk, cost", [(0, 30 + 1.5 * 10 / 4), (1, 40)])
def test_a_plan_need_not_meet_the_rows_where_they_fail(risk, cost):
    m = tiny(lambda m: m.x + 1.5 * m.y, lambda m: m.x + m.y >= m.a, lambda m: m.y <= 10)
    outcomes = [{"a": a} for a in (10, 20, 40, 90)]
    answer = solved(m, {}, Scenarios(outcomes=outcomes, risk=risk, at_least={"rows[1]": 0.75}), adapt=["y"])
    assert answer.objective == pytest.approx(cost) and answer.in_sample.mean == pytest.approx(cost)


def test_fresh_outcomes_tell_how_often_the_rows_really_hold():
    m = tiny(lambda m: m.x, lambda m: m.x >= m.a)
    answer = solved(m, {"a": Interval(0, 100)}, Scenarios(100, at_least={"rows": 0.9}))
    assert answer.objective == pytest.approx(90, abs=1.5)
    assert answer.out_of_sample.served == pytest.approx(answer.objective / 100, abs=0.02)


def test_what_cannot_be_a_chance_constraint_is_refused():
    for levels, said in [({"met": 0.5}, "Did you mean 'meet'"), ({"meet": 0.5, "meet[1]": 0.9}, "same rows")]:
        with pytest.raises(InputError, match=said):
            solved(cover(), {}, Scenarios(outcomes=SAMPLES, at_least=levels))
    for levels, said in [({"meet": 90}, "share for 'meet'"), (0.9, "by Constraint name")]:
        with pytest.raises(InputError, match=said):
            Scenarios(at_least=levels)
    m = tiny(lambda m: m.x, lambda m: m.x >= m.a * m.y, bounds=(None, None))
    with pytest.raises(InputError, match="needs bounds"):
        solved(m, {"a": Interval(1, 2)}, Scenarios(5, at_least={"rows": 0.5}))
