"""Each rule on a plant that can be worked on paper."""

import pytest

import robustcell as rc
from tests.models.shop.runs import alone, relaxed_optimum

PRESS = {"machine": "press", "cost": 100, "capacity": 500}
FAST = {"part": "lid", "route": "fast", "setup_cost": 30, "defect_rate": 0.5, "defect_offset": -25}
SLOW = FAST | {"route": "slow", "setup_cost": 300}
NEAR = {"material": "tin", "supplier": "Near", "price": 2}
FAR = NEAR | {"supplier": "Far", "price": 3, "fixed_cost": 10}


def press_shop(**changes):
    """The first 50 of a lot are flawless, and half of the rest are not: 100 lids take one lot of 150.

    That costs 100 for the press, 30 for the set-up and 300 for tin: 430.
    """
    tables = {
        "cells": [{"cell": "A", "max_machines": 2}, {"cell": "B", "max_machines": 2}],
        "machines": [PRESS],
        "parts": [{"part": "lid", "demand": 100, "intercell_cost": 1}],
        "routes": [FAST, SLOW],
        "operations": [
            {"part": "lid", "route": route, "step": 1, "machine": "press", "time": time}
            for route, time in [("fast", 1), ("slow", 2)]
        ],
        "bom": [{"part": "lid", "material": "tin", "quantity": 1}],
        "offers": [NEAR],
    }
    return rc.Case.from_tables("quality", **(tables | changes))


SPLIT = {"routes": [FAST, SLOW | {"setup_cost": 60}]}
RULES = {
    "defects are made up for": ({}, 430),
    "two small lots save 100 of tin for a set-up of 60": (SPLIT, 390),
    "defects are repaired": (
        {"parts": [{"part": "lid", "demand": 100, "intercell_cost": 1, "repair_cost": 1}]},
        480,
    ),
    "an owned press is free": ({"machines": [PRESS | {"owned": 1}]}, 330),
    "a second press is bought": ({"machines": [PRESS | {"capacity": 100}]}, 530),
    "a step does not spread over cells, so the lot is split": (
        {"machines": [PRESS | {"capacity": 100}], "cells": [{"cell": c, "max_machines": 1} for c in "AB"]},
        200 + 330 + 200,
    ),
    "min_order buys a surplus": ({"offers": [NEAR | {"min_order": 200}]}, 530),
    "a full supplier brings in a second": ({"offers": [NEAR | {"capacity": 120}, FAR]}, 130 + 240 + 100),
    "an offer above max_reject_rate is passed over": (
        {"offers": [NEAR | {"reject_rate": 0.2}, FAR], "settings": {"max_reject_rate": 0.1}},
        130 + 460,
    ),
    "rejects are fined, not replaced": (
        {"offers": [NEAR | {"reject_rate": 0.2}], "materials": [{"material": "tin", "reject_penalty": 5}]},
        430 + 150,
    ),
}
each_rule = pytest.mark.parametrize(("changes", "cost"), RULES.values(), ids=RULES)


@each_rule
def test_the_milp(changes, cost, solver):
    result = rc.solve(press_shop(**changes), method="exact", solver=solver, gap=0)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(cost))


@each_rule
def test_the_search_and_the_bound(changes, cost):
    case = press_shop(**changes)
    assert relaxed_optimum(case) - 1e-6 <= cost == pytest.approx(alone(case, enough=cost).value)


def test_max_count_can_leave_no_design(solver):
    case = press_shop(machines=[PRESS | {"capacity": 100, "max_count": 1}])
    assert rc.solve(case, solver=solver).status == "infeasible"


def test_phase_one_does_not_see_the_tin_that_a_split_saves(solver):
    comparison = rc.compare(press_shop(**SPLIT), solver=solver)
    assert comparison.saving == pytest.approx(40 / 430, abs=1e-5)


def test_phase_two_can_be_infeasible(solver):
    """Phase one takes one lot of 150, and only 120 of tin can be had."""
    results = rc.compare(press_shop(offers=[NEAR | {"capacity": 120}]), solver=solver).results
    assert results["two-phase"].status == "infeasible"
    assert results["integrated"].total_cost == pytest.approx(100 + 330 + 200)
