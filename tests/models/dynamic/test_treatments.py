import math
from itertools import product

import numpy as np
import pytest

import robustcell as rc
from robustcell.engine.effort import Effort
from robustcell.engine.problem import Problem
from robustcell.engine.reformulations import saa
from robustcell.engine.reformulations.choice import reformulate
from robustcell.models.core.run import Goal, Incumbent, Run
from robustcell.models.core.sample import Sample
from robustcell.models.dynamic import MODEL
from robustcell.solvers import open_solver
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.scenarios import ScenarioSet
from tests.models.dynamic.brute_force import BruteForce
from tests.models.dynamic.cases import DEMAND, one_lot, rows, tiny
from tests.models.dynamic.test_milp import exact, paid

TIMES = rows("part step machine time", ("P", 1, "M1", "(1, 2, 3)"), ("P", 2, "M2", "(2, 3, 5)"))
SLOW = rows("vehicle market cost time", ("slow", "J", 10, 20))
FAST = {"vehicle": "fast", "market": "J", "cost": 30, "time": 5}


def stocked():
    """Demand is 6 to 12. A unit of material costs 3, and 4 to hold. No lot is late."""
    return one_lot(
        periods=[{"period": 1}],
        demand=rows(DEMAND, ("P", "J", 1, "(6, 10, 12)", 999, 2, 0, 0)),
        materials=rows("material price holding_cost", ("R", 3, 4)),
        bom=rows("part material quantity", ("P", "R", 1)),
    )


def test_the_box_buys_for_the_most_demand_and_holds_stock_for_the_least(solver):
    result = exact(stocked(), solver, treatment="box")
    assert result.status == "optimal"
    assert paid(result) == {"transport": 10, "material_purchase": 36, "material_holding": 24}
    assert result.worst_outcome == {"demand.demand[P, J, 1]": 6}


def test_half_a_budget_goes_half_of_each_way():
    costs = {"transport": 10, "material_purchase": 33, "material_holding": 12}
    assert paid(exact(stocked(), treatment=rc.Budget(0.5))) == costs


def test_without_uncertain_stock_the_box_is_the_adverse_outcome():
    """30 + 5 + 50 + 20 is 45 late."""
    result = exact(one_lot(operations=TIMES, transport=SLOW), treatment="box")
    assert paid(result) == {"transport": 10, "tardiness": 90, "intercell_moves": 10}
    assert result.notes == ()


@pytest.mark.parametrize(
    ("treatment", "late"),
    [(rc.Budget(0), 15), (rc.Budget(0.5), 30), (rc.Credibility(0.75), 30), (rc.Credibility(0.25), 5)],
)
def test_each_step_allows_for_its_own_share_of_the_range(treatment, late):
    """Half of each way up is 25 + 40 of work, and half of each way down is 15 + 25."""
    result = exact(one_lot(operations=TIMES, transport=SLOW), treatment=treatment)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(20 + 2 * late))
    assert ("conservative" in " ".join(result.notes)) == (treatment == rc.Budget(0.5))


def widened(seed, tables=tuple(table.name for table in MODEL.tables)):
    """A tiny case in which the first few of every kind of number in some tables are uncertain."""
    data = tiny(seed).data
    counts, values = {}, {}
    for label, item in data.inputs.items():
        kind = label.partition("[")[0]
        if item.table in tables and item.value > 0 and counts.setdefault(kind, 0) < 2:
            counts[kind] += 1
            values[label] = rc.Triangular(0.9 * item.value, item.value, 1.08 * item.value)
    data = data.giving(values)
    return rc.Case.from_tables(
        "dynamic", **{table.name: [row.as_dict() for row in data[table.name]] for table in MODEL.tables}
    )


@pytest.mark.parametrize(
    ("seed", "treatment", "norm", "size"),
    [(0, rc.Box(), 1, math.inf), (4, rc.Budget(1.5), 1, 1.5), (8, rc.Ellipsoid(1.2), 2, 1.2)],
)
def test_a_robust_design_passes_the_check_in_outcomes_of_its_set(seed, treatment, norm, size):
    # Cutting planes for many cones are slow, so the ellipsoid gets fewer uncertain values.
    case = widened(seed) if norm == 1 else widened(seed, ("operations", "machines"))
    rng = np.random.default_rng(seed)
    result = rc.solve(case, treatment=treatment, solver="highs", threads=1, samples=0)
    assert result.status == "optimal"
    design, values = result.design.decisions(MODEL), case.data.uncertain
    for _ in range(150):
        fractions = rng.choice([-1, 0, 1], len(values)) * (rng.random(len(values)) < rng.random())
        fractions = fractions * min(1, size / max(1, np.linalg.norm(fractions, norm)))
        outcome = {
            label: x.centre * (1 + f * (0.08 if f > 0 else 0.1))
            for (label, x), f in zip(values.items(), fractions, strict=True)
        }
        costing = MODEL.cost(case.data.at(outcome), design)
        assert costing.violations == [] and costing.total <= result.total_cost + 1e-6


@pytest.mark.parametrize("procedure", ["integrated", "two-phase"])
def test_budgets_run_from_the_mode_to_the_box(procedure):
    case = widened(0)
    treatments = ["mode", rc.Budget(0), rc.Budget(1), rc.Budget(100), "box"]
    mode, none, some, every, box = (
        exact(case, treatment=t, procedure=procedure).total_cost for t in treatments
    )
    assert (none, every) == pytest.approx((mode, box), rel=1e-5) and mode < some < box


@pytest.mark.parametrize("treatment", [rc.Credibility(0.9), rc.Credibility(0.5), rc.Jimenez(0.8)])
def test_fuzzy_treatments_are_proven(treatment):
    assert exact(widened(0), treatment=treatment).status == "optimal"


@pytest.mark.parametrize("treatment", [rc.Box(), rc.Budget(1), rc.Credibility(0.9)])
def test_the_milp_around_a_design_costs_it_as_the_whole_milp_does(treatment):
    case = widened(8)
    whole = exact(case, treatment=treatment)
    with open_solver("highs", threads=1) as solver:
        problem = Problem(MODEL, case.data, treatment, Goal(MODEL.terms), Effort(), solver, Clock(300))
        regime = reformulate(problem)
        verdict = regime.judge(whole.design.decisions(MODEL))
    assert (verdict.value, verdict.violations) == (pytest.approx(whole.total_cost), ())
    assert not regime.is_posed()


def test_adaptive_is_refused_with_the_nearest_treatment():
    with pytest.raises(rc.InputError, match="Use --treatment budget"):
        rc.solve(stocked(), treatment=rc.Adaptive(1))


def test_an_outcome_is_served_only_while_the_purchases_last():
    case = stocked()
    replan = MODEL.replanner(case.data, exact(case, treatment="mode").design.decisions(MODEL), None)
    less, more = (replan(case.data.at({"demand.demand[P, J, 1]": pieces})) for pieces in (8, 11))
    assert (less.cost, less.served, less.fill_rate) == (pytest.approx(10 + 30 + 8), 1, 1)
    assert (more.cost, more.served, more.fill_rate, more.ran_out) == (None, 0, 0, ("material R for P",))


def test_a_replanned_lot_changes_vehicle():
    """Ending at 35, the slow one is on time. Ending at 85, it is 45 late, and the fast one 30."""
    case = one_lot(operations=TIMES, transport=[*SLOW, FAST])
    replan = MODEL.replanner(case.data, exact(case, treatment="mode").design.decisions(MODEL), None)
    costs = [
        replan(case.data.at(dict(zip(case.data.uncertain, t, strict=True)))).cost for t in ((1, 2), (3, 5))
    ]
    assert costs == pytest.approx([10 + 10, 10 + 30 + 2 * 30])


def test_replanning_finds_the_best_sequence_of_a_tiny_case():
    for seed, factor in product((0, 1, 2, 3), (0.3, 0.7)):
        data = tiny(seed).data
        design = exact(tiny(seed)).design.decisions(MODEL)
        held = {d.name: design[d.name] for d in MODEL.decisions if d.stage == "design"}
        dues = [label for label in data.inputs if label.startswith("demand.due")][::2]
        outcome = data.giving({label: factor * data.inputs[label].value for label in dues})
        force, operations = BruteForce(outcome), outcome.by_key("operations")
        expected = MODEL.cost(outcome, design).measures["plan_cost"]
        for period in force.periods:
            cells = {m: outcome.by_key("cells")[c] for t, m, c in design["layout"] if t == period}
            lots = tuple(
                (
                    outcome.by_key("demand")[lot[:3]],
                    tuple(operations[k[0], *k[4:]] for k in sorted(design["assignments"]) if k[:4] == lot),
                )
                for lot in design["lots"]
                if lot[3] == period
            )
            plan, total = force.period_cost(period, tuple(map(cells.get, force.machines)), lots)
            expected += total - plan
        assert MODEL.replanner(data, held, None)(outcome).cost == pytest.approx(expected)


@pytest.mark.parametrize("method", ["exact", "search"])
def test_scenarios_each_take_their_own_vehicle(method):
    """Quick steps go by the slow vehicle for 10. Slow ones end at 85, and pay 30 + 2 x 30 by the fast one."""
    case = one_lot(operations=TIMES, transport=[*SLOW, FAST])
    outcomes = [dict(zip(case.data.uncertain, times, strict=True)) for times in ((1, 2), (3, 5))]
    options = {"method": method, "solver": "highs", "threads": 1, "iterations": 1, "samples": 0}
    result = rc.solve(case, treatment=rc.Scenarios(outcomes=outcomes), **options)
    assert result.total_cost == pytest.approx(10 + (10 + 90) / 2)


def test_scenarios_buy_for_the_largest_of_their_demands():
    outcomes = [{"demand.demand[P, J, 1]": pieces} for pieces in (7, 11)]
    result = exact(stocked(), treatment=rc.Scenarios(outcomes=outcomes))
    assert paid(result) == {"transport": 10, "material_purchase": 33, "material_holding": 4 * 4 / 2}


def test_a_search_buys_for_the_scenarios_and_not_for_every_lot_at_its_largest():
    """Two lots are 6 and 12, or 12 and 6. So 18 units serve both outcomes, and none is left to hold."""
    demand = rows(DEMAND, *(("P", market, 1, "(6, 10, 12)", 999, 2, 0, 0) for market in "JK"))
    lanes = rows("vehicle market cost time", *(("slow", market, 10, 20) for market in "JK"))
    case = stocked().with_tables(demand=demand, transport=lanes)
    scenarios = ScenarioSet(list(case.data.uncertain), np.array([[6.0, 12], [12, 6]]), np.full(2, 0.5))
    with open_solver("highs", threads=1) as solver:
        problem = Problem(
            MODEL, case.data, rc.Scenarios(2), Goal(MODEL.terms), Effort(), solver, Clock(), scenarios
        )
        over = reformulate(problem)
        (design,) = over.resized(exact(case, treatment="box").design.decisions(MODEL), Clock())
    assert design["material_orders"] == {("P", "R", 1): pytest.approx(18)}


def test_the_bound_in_one_scenario_knows_that_purchases_must_cover_the_others():
    """With 7 pieces made, the 11 units that another outcome needs are still bought, and 4 are held."""
    case, label = stocked(), "demand.demand[P, J, 1]"
    served, bounds = Sample(case.data.at({label: np.array([7.0, 11.0])}), np.full(2, 0.5)), []
    for each in (None, served):
        incumbent = Incumbent(lambda design: None, 0.0)
        MODEL.bound(Run(case.data.at({label: 7}), Goal(MODEL.terms), incumbent, Clock(), None, served=each))
        bounds.append(incumbent.bound)
    assert bounds == pytest.approx([10 + 3 * 7, 10 + 3 * 11 + 4 * 4])


@pytest.mark.parametrize("seed", [0, 4, 8])
def test_the_bounds_over_scenarios_are_below_the_optimum(seed, monkeypatch):
    case, few = widened(seed), rc.Scenarios(3)
    best = exact(case, treatment=few).total_cost
    monkeypatch.setattr(saa, "WITHIN_REACH", 0)
    found = rc.solve(case, treatment=few, method="search", iterations=2, solver="highs", samples=0)
    assert found.bound <= best * (1 + 1e-6) <= found.total_cost * (1 + 2e-6)


def test_a_design_that_no_outcome_mends_is_refused():
    with pytest.raises(rc.InputError, match="exactly one period"):
        MODEL.replanner(stocked().data, {}, None)
