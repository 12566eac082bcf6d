"""The first sentences of an answer promise nothing that the rest takes back."""

import json
import signal

import pytest

import robustcell as rc
from tests.plants import workshop
from tests.risk.shops import layout, shop

QUICK = {"samples": 200, "threads": 1}
BY_MILP = {"samples": 0, "method": "milp"}


def turning(lathe=(), pin=(), **tables):
    """One pin takes an hour on a lathe of 160 hours, of which one is owned, and a bar at 50."""
    usual = {
        "cells": [{"cell": "A", "max_machines": 4}],
        "machines": [{"machine": "lathe", "cost": 1000, "capacity": 160, "owned": 1} | dict(lathe)],
        "parts": [{"part": "pin", "demand": "(80, 100, 120)", "intercell_cost": 1} | dict(pin)],
        "operations": [{"part": "pin", "step": 1, "machine": "lathe", "time": 1}],
        "materials": [{"material": "bar"}],
        "bom": [{"part": "pin", "material": "bar", "quantity": 1}],
        "offers": [{"material": "bar", "supplier": "Acme", "price": 50}],
    }
    return rc.Case.from_tables("subcontracting", **(usual | tables))


NO_MATERIALS = dict.fromkeys(("materials", "bom", "offers"))
MAY_BUY_IN = {"subcontract_cost": 20, "max_subcontract_share": 0.5}


def said(answer):
    return " ".join(answer.page().lead)


@pytest.mark.parametrize(
    "answer",
    [
        lambda case: rc.solve(case, **QUICK),
        lambda case: rc.solve(case, service_level=0.9, **QUICK),
        lambda case: rc.compare(case, **QUICK),
        lambda case: rc.frontier(case, points=2, **QUICK),
        lambda case: rc.evaluate(case, rc.solve(case, samples=0), **QUICK),
    ],
)
def test_plans_that_deliver_nothing_are_not_said_to_meet_all_demand(answer):
    lead = said(answer(turning(pin={"shortage_cost": 10})))
    assert "deliver only 0% of the units" in lead and "falling short is cheaper" in lead
    assert "meets all demand" not in lead and "confirms" not in lead


def test_the_figures_of_a_report_hold_the_fill_rate_where_the_service_level_would_mislead():
    assert str(rc.solve(turning(pin={"shortage_cost": 10}), **QUICK).page().figures["fill rate"]) == "0%"
    assert "fill rate" not in rc.solve(turning(), **QUICK).page().figures


def test_a_sweep_and_an_unjudged_solve_say_so_too():
    swept = rc.sweep(turning(pin={"shortage_cost": 10}), {"offers.price": [0.1, 1]}, samples=50, workers=1)
    assert "At 1 point falling short is cheaper" in said(swept)
    unjudged = rc.solve(turning(pin={"shortage_cost": 10}), treatment="scenarios", scenarios=3, samples=0)
    assert "demand that its plans leave unmet" in said(unjudged)


def test_check_warns_of_a_shortage_that_is_cheaper_than_making():
    def warnings(cost, **lathe):
        return " ".join(rc.check(turning(lathe, {"shortage_cost": cost})).warnings)

    assert "in materials and work, 50.00" in warnings(10)
    assert "with its share of new machines, 56.25" in warnings(55, owned=0)
    assert warnings(55) == warnings(57, owned=0) == ""


@pytest.mark.parametrize(("cost", "expected"), [(1000, 5 * 1000 / 160), (0, 1)])
def test_a_default_shortage_cost_is_never_0(cost, expected):
    assert turning({"cost": cost}, **NO_MATERIALS).data.parts[0].shortage_cost == pytest.approx(expected)


def test_the_saving_on_the_same_outcomes_comes_first():
    # Phase one does not see the bar, and so makes what is cheaper to buy in. Any plan made anew buys it in.
    found = rc.compare(turning({"operating_cost": 1}, MAY_BUY_IN), **QUICK)
    assert found.saving == pytest.approx(1 - 3550 / 5100, abs=1e-5)
    assert found.mean_saving == pytest.approx(0, abs=1e-9)
    assert found.summary[0] == "On the same 200 outcomes, deciding everything together saves nothing."
    assert "The two designs are the same" in said(found)
    assert "30." not in " ".join(map(str, found.page().figures.values()))


def test_a_real_saving_is_given_on_the_same_outcomes():
    # Phase one buys a lathe for 1,000 to save 20 a pin, not knowing that each takes a bar at 50.
    case = turning({"owned": 0}, MAY_BUY_IN | {"max_subcontract_share": 1})
    found = rc.compare(case, outcomes=[{"demand pin": 90}, {"demand pin": 110}], threads=1)
    assert found.to_dict()["mean_saving"] == pytest.approx(1000 / 3000)
    assert found.summary[0].endswith("saves 1,000 on average, or 33.33% of the two-phase cost.")


def test_ctrl_c_in_the_first_solve_of_a_comparison_gives_no_finding():
    pressed = []

    def press(_):
        if not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    found = rc.compare("subcontracting-heydari", progress=press, threads=1)
    assert found.interrupted and found.saving is None and found.mean_saving is None
    assert "interrupted" in found.summary[0] and "saves" not in said(found)


def test_spare_owned_machines_are_placed_where_they_have_work_and_the_rest_are_named():
    machines = [
        {"machine": "lathe", "cost": 1000, "capacity": 160, "owned": 3},
        {"machine": "mill", "cost": 1000, "capacity": 160, "owned": 1},
    ]
    case = turning(pin={"demand": "(100, 150, 220)"}, machines=machines)
    result = rc.solve(case, **QUICK)
    assert result.design.records["machines"] == [{"cell": "A", "machine": "lathe", "count": 3}]
    assert (result.total_cost, result.risk["service_level"]) == (pytest.approx(50 * 470 / 3), 1)
    left_out = "1 owned machine is left out of the design: 1 x mill."
    assert left_out in said(result) and left_out in said(rc.evaluate(case, result, 10))
    assert left_out in " ".join(rc.compare(case, samples=0).page().assumptions)


@pytest.mark.parametrize(
    "limit",
    [
        {"cells": [{"cell": "A", "max_machines": 2}]},
        {"lathe": {"owned": 3, "max_count": 2}},
        {"pins": [{"rule": "keep", "decision": "machines", "machine": "lathe", "count": 2}]},
    ],
)
def test_spares_keep_every_limit(limit):
    result = rc.solve(turning(**({"lathe": {"owned": 3}} | limit)), samples=0)
    assert result.design.records["machines"][0]["count"] == 2
    assert "1 x lathe" in said(result)


def test_every_report_names_the_ignored_columns(tmp_path):
    case = turning(operations=[{"part": "pin", "step": 1, "machine": "lathe", "time": 1, "warm_up": 9}])
    result = rc.solve(case, **QUICK)
    answers = [
        rc.Result.from_dict(json.loads(result.to_json())),
        rc.compare(case, samples=0),
        rc.evaluate(case, result, 10),
        rc.frontier(case, points=1, **QUICK),
        rc.sweep(case, {"parts.demand": [1]}, workers=1),
    ]
    for answer in answers:
        assert answer._repr_html_().count("warm_up") == 1


def test_each_of_the_designs_tried_is_counted_and_explained():
    result = rc.solve(turning({"max_count": 1}, {"demand": "(100, 140, 190)"}), service_level=0.95, **QUICK)
    tried = result.risk["tried"]
    assert f"The {len(tried)} strengths tried" in said(result)
    assert {row["note"] for row in tried if "service_level" not in row} == {"no design exists"}


def test_a_tie_is_no_change_of_design(monkeypatch):
    # Near and Far ask the same, and the solves are made to take them by turns.
    offers = [{"material": "steel", "supplier": name, "price": 3} for name in ("Near", "Far")]
    turns, solve = iter(["Near", "Far", "Near"]), rc.solve

    def by_turns(case, **options):
        chosen = {"contracts": [{"material": "steel", "supplier": next(turns)}]}
        return solve(case, **options | {"keep": [(chosen, "contracts")]})

    monkeypatch.setattr("robustcell.studies.runs.solve", by_turns)
    swept = rc.sweep(workshop(offers=offers), {"machines.cost": [1, 2, 3]}, workers=1)
    assert [(row["design_changed"], row["tie"]) for row in swept.rows] == [
        (False, False),
        (False, True),
        (False, False),
    ]
    assert "does not change" in said(swept)


def test_evaluate_refuses_a_design_that_breaks_a_pin():
    case = shop().with_tables(pins=[{"rule": "keep", "decision": "machines", "machine": "lathe", "count": 2}])
    with pytest.raises(rc.InputError, match="breaks the pin: keep machines: machine lathe, count 2"):
        rc.evaluate(case, layout(lathes=1), 10)
    assert rc.evaluate(case, layout(lathes=2), 10).service_level == 1


def test_new_plans_keep_the_pins_on_them():
    case = rc.load("network-soolaki-1")
    free = rc.solve(case, **BY_MILP)
    used = free.design.records["sources"][0]["supplier"]
    pinned = case.with_tables(pins=[{"rule": "forbid", "decision": "sources", "supplier": used}])
    best = rc.solve(pinned, **BY_MILP)
    centre = [{label: item.centre for label, item in list(case.data.inputs.items())[:1]}]
    assert best.total_cost > free.total_cost * 1.0001
    assert (
        rc.evaluate(pinned, best, outcomes=centre).mean_cost
        > rc.evaluate(case, best, outcomes=centre).mean_cost
    )


def test_only_tables_that_the_case_needs_are_missed():
    design = {"machines": [], "assignments": [{"part": "pin", "step": 1, "machine": "lathe", "cell": "A"}]}
    with pytest.raises(rc.InputError, match="has no lathe") as refusal:
        rc.evaluate(turning(**NO_MATERIALS), design, 10)
    assert "contracts" not in str(refusal.value)


def test_limits_that_run_out_together_are_all_named():
    machines = [{"machine": name, "cost": 100, "capacity": 100} for name in ("lathe", "mill")]
    found = rc.evaluate(shop().with_tables(machines=machines), layout(), outcomes=[{"demand gear": 130}])
    assert {row["what"] for row in found.ran_out} == {"machine lathe in cell A", "machine mill in cell B"}
    machines[1]["capacity"] = 100.1
    found = rc.evaluate(shop().with_tables(machines=machines), layout(), outcomes=[{"demand gear": 130}])
    assert [row["what"] for row in found.ran_out] == ["machine lathe in cell A"]
