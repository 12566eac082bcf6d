"""Uncertain data, on the one-machine case, whose figures can be worked by hand."""

import pytest
from pytest import approx

import robustcell as rc
from robustcell.models.core.run import Goal
from robustcell.models.queueing import MODEL
from robustcell.models.queueing.plant import QueueingPlant
from robustcell.models.queueing.search import completed
from tests.models.queueing.cases import brute_force, by_milp, one_machine, rows, solve


def with_demand(demand):
    return one_machine(parts=rows("part demand due tardiness_cost", ("A", demand, 3, 10), ("B", 0.25, 2, 4)))


def with_prices():
    """B's prices may rise by 40, or by 5 from 10 more. A's may rise by 30."""
    offers = [("A", "S", "[70, 130]"), ("B", "S", "[160, 240]"), ("B", "steady", "[205, 215]")]
    return one_machine(offers=rows("part supplier price", *offers))


@pytest.mark.parametrize(
    ("treatment", "total"),
    [
        (rc.Budget(0), 320),
        (rc.Budget(0.5), 320 + 20),
        (rc.Budget(1), 320 + 40),
        (rc.Budget(1.5), 330 + 30 + 2.5),
        (rc.Budget(3), 330 + 35),
        (rc.Box(), 330 + 35),
        (rc.Ellipsoid(0.2), 320 + 0.2 * 50),
        (rc.Ellipsoid(1), 330 + (30**2 + 5**2) ** 0.5),
        (rc.Credibility(0.9), 320),
    ],
    ids=str,
)
def test_prices_are_protected_exactly(treatment, total, solver):
    result = solve(with_prices(), treatment=treatment, solver=solver, gap=1e-6)
    assert result.status == "optimal" and result.total_cost == approx(total, rel=1e-5)
    assert not result.notes


@pytest.mark.parametrize("kind", [rc.Budget, rc.Ellipsoid])
@pytest.mark.parametrize(("size", "demand"), [(0, 0.2), (0.5, 0.25), (1.5, 0.3)])
def test_a_robust_set_takes_demand_as_far_as_it_can_go_and_says_so(kind, size, demand):
    result = solve(with_demand("[0.1, 0.3]"), treatment=kind(size))
    assert result.total_cost == approx(brute_force(with_demand(demand)))
    assert any("conservative: parts.demand" in note for note in result.notes) == (size > 0)


@pytest.mark.parametrize("treatment", [rc.Box(), rc.Budget(1), rc.Ellipsoid(1), rc.Credibility(1)], ids=str)
def test_a_queue_that_is_unstable_at_the_adverse_end_is_named(treatment):
    case = with_demand("(0.1, 0.2, 0.6)")
    result = solve(case, treatment=treatment)
    assert result.status == "infeasible" and "machine M is unstable" in " ".join(result.reasons)
    assert solve(case, treatment="mode").total_cost == approx(320)


def test_adaptive_is_refused_with_the_nearest_treatment():
    with pytest.raises(rc.InputError, match=r"nothing to re-plan.*budget"):
        solve(with_prices(), treatment=rc.Adaptive(1))


def test_the_box_is_the_case_at_its_adverse_ends_and_a_full_budget_equals_it():
    case = rc.generate("queueing", preset="problem-1", seed=1)
    worst = brute_force(case, outcome={label: x.value.high for label, x in case.data.uncertain.items()})
    assert solve(case, treatment="box").total_cost == approx(worst)
    assert solve(case, treatment=rc.Budget(len(case.data.uncertain))).total_cost == approx(worst)


def test_evaluate_counts_parts_on_time_and_unstable_outcomes_apart():
    # A, first, takes 1 + (1 + d) / (1 - d), which is within 3 up to d = 1/3. B is always late.
    case = with_demand("[0, 0.6]")
    judged = rc.evaluate(case, solve(with_demand(0.2)), samples=1000).to_dict()
    assert judged["service_level"] == approx(0.5 * (1 / 3) / 0.6, abs=0.03)
    assert judged["served"] == approx(1000 * 0.5 / 0.6, abs=40)
    assert [row["what"] for row in judged["ran_out"]] == ["machine M"]


def test_scenarios_weigh_the_waits_of_each_outcome():
    # With A first, A is late by (3d - 1) / (1 - d) once d passes 1/3, and B by (1 + d) / (1 - d) / (0.5 - d).
    outcomes = [{"parts.demand[A]": demand} for demand in (0.2, 0.4)]
    result = solve(with_demand("[0.2, 0.4]"), treatment=rc.Scenarios(outcomes=outcomes))
    assert result.status == "optimal"
    assert result.total_cost == approx(300 + (4 * 5 + 10 / 3 + 4 * 1.4 / 0.06) / 2)


def test_an_unstable_scenario_is_named():
    result = solve(with_demand("[0.2, 0.7]"), treatment=rc.Scenarios(10))
    assert result.status == "infeasible" and "machine M is unstable" in result.reasons[0]


@pytest.mark.parametrize("treatment", [rc.Budget(1.5), rc.Jimenez(0.8)], ids=str)
def test_bounds_from_single_outcomes_agree_with_the_whole_counterpart(treatment):
    case = rc.generate("queueing", parts=3, machines=4, cells=2, vehicles=2, suppliers=6, seed=2)
    optimum = by_milp(case, treatment=treatment).total_cost
    searched, solved = (solve(case, treatment=treatment, method=m, iterations=2) for m in ("search", "auto"))
    assert searched.bound <= optimum * (1 + 1e-9) <= searched.total_cost * (1 + 1e-6)
    assert (solved.total_cost, solved.bound) == approx((optimum, optimum))


def test_one_large_design_is_judged_without_the_whole_milp():
    case = rc.generate("queueing", parts=200, vehicles=2)
    plant = QueueingPlant(case.data.at({}), Goal(MODEL.terms))
    design, _ = completed(plant, *plant.start_from(None))
    narrow = rc.Case.from_tables(MODEL.around(design), **case.tables)
    worst = case.data.at({label: item.value.high for label, item in case.data.uncertain.items()})
    judged = by_milp(narrow, treatment=rc.Budget(10**4))
    assert judged.total_cost == approx(MODEL.cost(worst, design).total)
