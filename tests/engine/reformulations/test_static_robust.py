"""Treatments with one fixed plan, on the shipped models."""

import pytest

import robustcell as rc
from tests.plants import gears, workshop

FUZZY = gears("(80, 100, 140)")


def cost(case, treatment, **options):
    result = rc.solve(case, treatment=treatment, method="exact", gap=0, **options)
    assert result.status == "optimal"
    assert sum(result.costs.values()) == pytest.approx(result.total_cost)
    return result.total_cost


@pytest.mark.parametrize(
    ("case", "gamma", "reference"),
    [
        ("subcontracting-small", 0, 101_475.76),
        ("subcontracting-small", 1, 117_720.52),
        ("subcontracting-small", 1.5, 122_677.56),
        ("subcontracting-small", 2, 126_355.27),
        ("subcontracting-small", 4, 135_691.40),
        ("quality-small", 1, 503_790.95),
        ("quality-small", 19, 513_351.49),
    ],
)
def test_budget_reference_values(case, gamma, reference, solver):
    assert cost(case, rc.Budget(gamma), solver=solver) == pytest.approx(reference, abs=0.02)


@pytest.mark.parametrize(
    ("treatment", "demand"),
    [
        (rc.Centroid(), 320 / 3),
        (rc.Mode(), 100),
        (rc.Expected(), 105),
        (rc.Box(), 140),
        (rc.Box(cut=0.5), 120),
        (rc.Budget(0.25), 110),
        (rc.Ellipsoid(0.5), 120),
        (rc.Credibility(0.9), 105),
        (rc.Jimenez(0.9), 105),
    ],
)
def test_the_cost_is_taken_at_the_demand_that_the_treatment_names(treatment, demand, solver):
    assert cost(workshop(parts=FUZZY), treatment, solver=solver) == pytest.approx(300 + 5 * demand)


@pytest.mark.parametrize("procedure", ["integrated", "two-phase"])
@pytest.mark.parametrize(
    ("treatment", "machines"),
    [(rc.Credibility(0.6), 2), (rc.Credibility(0.9), 4), (rc.Jimenez(0.5), 2), (rc.Jimenez(1), 4)],
)
def test_a_higher_level_buys_more_machines(treatment, machines, procedure):
    # One machine serves 150. Credibility guards against 140 and 200, Jimenez against 137.5 and 170.
    cells = [{"cell": "A", "max_machines": 4}]
    case = workshop(parts=gears("(90, 120, 220)"), cells=cells)
    result = rc.solve(case, treatment=treatment, procedure=procedure, method="exact")
    assert result.design["machines"]["count"].sum() == machines
    assert result.total_cost == pytest.approx(150 * machines + 3 * 137.5)


def test_the_ellipsoid_is_the_same_on_both_solvers_and_between_the_budgets():
    costs = [cost("subcontracting-small", rc.Ellipsoid(1), solver=name) for name in ("highs", "gurobi")]
    assert costs[0] == pytest.approx(costs[1], rel=1e-5)
    assert 117_720.52 < costs[0] < 126_355.27  # four values: the ball holds budget 1 and lies in budget 2


def test_a_robust_result_names_its_worst_outcome():
    result = rc.solve(workshop(parts=FUZZY), treatment="budget", gamma=0.5)
    assert result.worst_outcome == pytest.approx({"parts.demand[gear]": 120})


def test_a_product_of_uncertain_values_shows_its_margin():
    # Demand and price each rise by a half: alone 150 of the 300, together 375. Each is charged half of that.
    offers = [{"material": "steel", "supplier": "Near", "price": "[1.5, 4.5]"}]
    parts = [{"part": "gear", "demand": "[50, 150]", "intercell_cost": 0}]
    result = rc.solve(workshop(parts=parts, offers=offers), treatment=rc.Budget(1))
    assert result.costs["purchase"] == pytest.approx(450)
    assert result.costs["safety_margin"] == pytest.approx(37.5)


def test_a_search_on_stand_ins_is_certified_by_the_counterpart():
    result = rc.solve(
        "subcontracting-small", treatment=rc.Budget(1), method="search", iterations=2, solver="highs"
    )
    assert result.bound <= 117_720.53
    assert 117_720.51 <= result.total_cost < 135_691.40


def test_an_unused_option_is_an_error():
    with pytest.raises(rc.InputError, match="does not use --gamma"):
        rc.solve(workshop(), treatment="box", gamma=1)
    with pytest.raises(rc.InputError, match="Did you mean 'time_limit'"):
        rc.solve(workshop(), timelimit=1)
