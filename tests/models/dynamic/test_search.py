import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import robustcell as rc
from robustcell.engine.problem import formulate
from robustcell.engine.program import Program
from robustcell.engine.reformulations.base import check_design
from robustcell.models.core.pins import Pin, keeping
from robustcell.models.core.run import Goal, Incumbent, ObjectiveCap, Run
from robustcell.models.dynamic import MODEL, annealing, walk_state
from robustcell.models.dynamic.arrays import BREACH, LATE, PLAN, Coding, copied
from robustcell.models.dynamic.plant import MultiPeriodPlant
from robustcell.models.dynamic.search import Annealing, packed
from robustcell.models.dynamic.tables import PLAN_COST
from robustcell.solvers import open_solver
from robustcell.uncertainty.lp.clock import Clock
from tests.models.dynamic.cases import DEMAND, one_lot, periods, rows, tiny
from tests.models.dynamic.test_milp import brute_force, exact

TOTAL, PLANNED = Goal(MODEL.terms), Goal((PLAN_COST,))
FEASIBLE = [seed for seed in range(14) if brute_force(seed)[0] < math.inf]


def alone(method, data, goal=TOTAL, rounds=4, start=None):
    """A method of the model's own, with no solver behind it."""
    incumbent = Incumbent(lambda design: check_design(MODEL, data, goal, design, {}), 0)
    method(Run(data, goal, incumbent, Clock(300), None, rounds=rounds, repeatable=True, start=start))
    assert incumbent.rejected is None
    return incumbent


@pytest.mark.parametrize("seed", FEASIBLE)
def test_search_and_brute_force_agree(seed):
    data = tiny(seed).data
    plan = alone(MODEL.search, data, PLANNED)
    held = Goal(MODEL.terms, ObjectiveCap((PLAN_COST,), plan.value + 1e-6))
    found = alone(MODEL.search, data), plan, alone(MODEL.search, data, held, 8, plan.best.design)
    assert [each.value for each in found] == pytest.approx(brute_force(seed))


def test_the_tiny_cases_are_of_every_kind():
    assert 8 <= len(FEASIBLE) < 14
    assert any(brute_force(seed)[2] > brute_force(seed)[0] + 1 for seed in FEASIBLE)


@pytest.mark.parametrize("seed", FEASIBLE)
def test_no_bound_passes_the_optimum(seed):
    case, (integrated, plan_cost, _) = tiny(seed), brute_force(seed)
    assert 0 < alone(MODEL.bound, case.data).bound <= integrated + 1e-6
    assert 0 < alone(MODEL.bound, case.data, PLANNED).bound <= plan_cost + 1e-6
    searched = rc.solve(case, method="search", solver="highs", threads=1, iterations=1)
    assert searched.bound is not None and searched.notes == ()


def test_the_bound_from_prices_sees_lots_wait_for_each_other():
    """With no waiting, the optimum of example 2 would be 7922.2."""
    assert 8500 < alone(MODEL.bound, rc.load("dynamic-shafiee-2").data).bound <= 8906.2


def test_search_finds_the_optimum_of_example_two():
    assert alone(MODEL.search, rc.load("dynamic-shafiee-2").data, rounds=8).value == pytest.approx(8906.2)


def test_the_papers_annealing_runs_lots_in_one_order_on_every_machine():
    result = rc.solve("dynamic-shafiee-2", method="sa", solver="highs", threads=1, iterations=2)
    assert 8906.2 <= result.total_cost < 1.2 * 8906.2
    steps = result.design.timetable.assign(lot=lambda t: t.part + t.market + t.due_period.astype(str))
    pairs = steps.merge(steps, on=["period", "machine"]).query("start_x < start_y and lot_x != lot_y")
    ahead = set(zip(pairs.lot_x, pairs.lot_y, strict=True))
    assert ahead and not ahead & {(b, a) for a, b in ahead}


@given(
    st.integers(0, 10**6), st.sampled_from([annealing.EVERYTHING, annealing.TIMETABLE_ONLY, annealing.PAPER])
)
def test_totals_kept_move_by_move_equal_the_full_costing(seed, scope):
    case = tiny(seed) if seed % 2 else rc.generate("dynamic", preset="medium", spread=0, seed=seed)
    coding, rng = Coding(MultiPeriodPlant(case.data)), np.random.default_rng(seed)
    walk = Annealing(coding.shop, packed(coding, rng), rng)
    walk.step(scope, 200.0, 500.0 * (seed % 5), 2000)
    totals = walk.state.totals
    assert Annealing(coding.shop, copied(walk.state), rng).state.totals[:3] == pytest.approx(
        totals[:3], abs=1e-6
    )
    costing = MODEL.cost(case.data, coding.design_of(walk.state))
    assert bool(costing.violations) == (totals[BREACH] > walk_state.KEPT)
    if not costing.violations:
        assert costing.measures[PLAN_COST] == pytest.approx(totals[PLAN])
        assert costing.total == pytest.approx(totals[PLAN] + totals[LATE])


def test_search_heeds_pins_by_itself():
    case = rc.load("dynamic-shafiee-2")
    cells = {"M1": "C1", "M2": "C1", "M3": "C2", "M4": "C2", "M5": "C2"}
    layout = {(period, *place): 1 for period in (1, 2, 3, 4) for place in cells.items()}
    pins = (
        *keeping(MODEL.decision("layout"), layout, "layout"),
        Pin("lots", ("P1", "J1", 3, 4), 1, math.inf, "late"),
        Pin("assignments", ("P2", "J1", None, None, 1, "M3"), 0, 0, "not on M3"),
    )
    design = alone(MODEL.search, case.data, Goal(MODEL.terms, pins=pins)).best.design
    assert design["layout"] == layout and ("P1", "J1", 3, 4) in design["lots"]
    assert {key[5] for key in design["assignments"] if key[:2] == ("P2", "J1") and key[4] == 1} == {"M5"}


def test_every_whole_table_of_a_design_can_be_kept():
    first = exact("dynamic-shafiee-2", procedure="two-phase")
    keep = [(first, table) for table in ("layout", "lots", "assignments", "shipments")]
    assert exact("dynamic-shafiee-2", keep=keep).total_cost == pytest.approx(first.total_cost)


def test_a_searched_design_is_a_solution_of_the_milp():
    """With its cells renamed and its sequence held, so that a solver can start from it."""
    data = rc.generate("dynamic", preset="medium", spread=0).data
    best = alone(MODEL.search, data, rounds=1).best
    program = Program.of(MODEL, formulate(MODEL, data, TOTAL))
    held = program.matrix.fixed(*program.chosen(MODEL.canonical(data, best.design)))
    with open_solver("highs", threads=1) as solver:
        assert solver.solve(held.relaxed(), Clock(60)).objective == pytest.approx(best.value)
    assert 0.7 < MODEL.size(data) / program.matrix.width < 1.5


@pytest.mark.parametrize(
    "changes",
    [
        {"demand": rows(DEMAND, ("P", "J", 1, "(0, 0, 9)", 10, 2, 5, 7), ("P", "J", 2, 10, 0, 2, 50, 7))},
        {"operations": rows("part step machine time", ("P", 0, "M1", 2))},
        {"cells": [{"cell": name} for name in "ABCD"]},
        {
            "materials": rows("material lead_time holding_cost", ("R", 9, 1), ("S", 0, 1)),
            "bom": rows("part material quantity initial_stock", ("P", "R", 1, 10), ("P", "S", 0, 3)),
        },
    ],
    ids=["a lot of no pieces", "one step", "more cells than machines", "material that never arrives"],
)
def test_odd_cases_agree_in_milp_search_and_bound(changes):
    case = one_lot(periods=periods(2), **changes)
    optimum, data = exact(case, treatment="mode"), case.data.at({})
    assert optimum.status == "optimal"
    assert alone(MODEL.search, data).value == pytest.approx(optimum.total_cost)
    assert alone(MODEL.run_baseline, data, rounds=1).value == pytest.approx(optimum.total_cost)
    assert alone(MODEL.bound, data).bound <= optimum.total_cost
