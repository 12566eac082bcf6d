"""A buyer owes at most what the supplier can deliver, so an outage has a plan and a cost."""

import pytest

import robustcell as rc

DESIGN = {
    "machines": [{"cell": "A", "machine": "lathe", "count": 1}],
    "routes": [{"part": "pin", "route": "R"}],
    "assignments": [{"part": "pin", "route": "R", "step": 1, "cell": "A"}],
    "contracts": [{"material": name, "supplier": "Acme"} for name in ("bar", "cap")],
}


def pins(capacity=200, **bar):
    """100 pins of a bar at 5 and a cap at 2. At least 60 bars must be taken; an unmet pin costs 30."""
    return rc.Case.from_tables(
        "quality",
        cells=[{"cell": "A", "max_machines": 1}],
        machines=[{"machine": "lathe", "cost": 0, "capacity": 500}],
        parts=[{"part": "pin", "demand": 100, "intercell_cost": 0, "shortage_cost": 30}],
        routes=[{"part": "pin", "route": "R"}],
        operations=[{"part": "pin", "route": "R", "step": 1, "machine": "lathe", "time": 1}],
        materials=[{"material": "bar"}, {"material": "cap"}],
        bom=[{"part": "pin", "material": name, "quantity": 1} for name in ("bar", "cap")],
        offers=[
            {"material": "bar", "supplier": "Acme", "price": 5, "min_order": 60, "capacity": capacity} | bar,
            {"material": "bar", "supplier": "Bolt", "price": 9, "min_order": 0, "capacity": 200},
            {"material": "cap", "supplier": "Acme", "price": 2, "min_order": 0, "capacity": 200},
        ],
    )


def outcome(bars, caps):
    return {"offers.capacity[bar, Acme]": bars, "offers.capacity[cap, Acme]": caps}


@pytest.mark.parametrize(
    ("bars", "caps", "cost", "ran_out"),
    [
        (0, 200, 3000, {"bar"}),
        (40, 200, 40 * 7 + 60 * 30, {"bar"}),
        (40, 0, 40 * 5 + 3000, {"cap"}),
        (200, 0, 60 * 5 + 3000, {"cap"}),
        (0, 0, 3000, {"bar", "cap"}),
    ],
)
def test_an_outage_is_costed(bars, caps, cost, ran_out):
    found = rc.evaluate(pins(), DESIGN, outcomes=[outcome(bars, caps)])
    assert (found.mean_cost, found.fill_rate) == (pytest.approx(cost), pytest.approx(min(bars, caps) / 100))
    assert {row["what"] for row in found.ran_out} == {f"supplier Acme of {name}" for name in ran_out}


def test_a_supplier_may_be_stopped_in_the_case_itself(solver):
    assert rc.evaluate(pins(capacity=0), DESIGN).mean_cost == pytest.approx(3000)
    assert rc.solve(pins(capacity=0), solver=solver).total_cost == pytest.approx(1100)


def test_scenarios_keep_a_supplier_that_sometimes_stops(solver):
    listed = [outcome(0, 200), outcome(200, 200)]
    result = rc.solve(pins(), treatment="scenarios", outcomes=listed, solver=solver, samples=0)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx((1100 + 700) / 2))


@pytest.mark.parametrize("treatment", [rc.Box(), rc.Budget(1)])
def test_a_robust_plan_takes_no_offer_that_may_not_fill_its_minimum_order(treatment):
    result = rc.solve(pins(capacity="(40, 150, 200)"), treatment=treatment, samples=0)
    assert result.total_cost == pytest.approx(1100)
    assert "bar from Acme" in " ".join(result.notes)


def test_a_plan_that_adapts_owes_at_most_what_the_supplier_can_deliver():
    result = rc.solve(pins(capacity="(40, 150, 200)"), treatment=rc.Adaptive(1), samples=0)
    assert result.total_cost == pytest.approx(40 * 5 + 60 * 9 + 200)
    assert "bar from Acme" not in " ".join(result.notes)
