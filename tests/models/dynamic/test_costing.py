import pytest
from hypothesis import given
from hypothesis import strategies as st

import robustcell as rc
from robustcell.models.dynamic import MODEL
from tests.models.dynamic.cases import DEMAND, one_lot, periods, rows, tiny

A, B = ("P", "J", 1), ("P", "K", 1)


def two_lots(**changes):
    tables = {
        "periods": periods(2),
        "demand": rows(DEMAND, (*A, 10, 60, 2, 500, 700), (*B, 10, 200, 1, 500, 700)),
        "transport": rows(
            "vehicle market period cost time", ("van", "J", 1, 10, 20), ("van", "K", 1, 10, 20)
        ),
        "materials": rows("material lead_time price holding_cost", ("R", 0, 3, 1)),
        "bom": rows("part material quantity initial_stock", ("P", "R", 1, 5)),
    }
    return one_lot(**(tables | changes)).data


def design(**changes):
    """A runs 0-20 and 25-55, and arrives 15 late. B runs 20-40 and 55-85."""
    return {
        "layout": {(t, *place): 1 for t in (1, 2) for place in (("M1", "A"), ("M2", "B"))},
        "lots": {(*A, 1): 1, (*B, 1): 1},
        "assignments": {(*lot, 1, *step): 1 for lot in (A, B) for step in ((1, "M1"), (2, "M2"))},
        "material_orders": {("P", "R", 1): 16},
        "shipments": {(*A, 1, "van"): 1, (*B, 1, "van"): 1},
        "starts": {(*A, 2): 25, (*B, 1): 20, (*B, 2): 55},
        "lateness": {A: 15},
    } | changes


def test_a_sound_design_and_its_costs():
    costing = MODEL.cost(two_lots(), design())
    assert costing.violations == []
    paid = {term: cost for term, cost in costing.costs.items() if cost}
    assert paid == {"tardiness": 30, "transport": 20, "material_purchase": 48, "material_holding": 2}
    assert costing.measures == {"plan_cost": 70}


@pytest.mark.parametrize(
    ("table", "entries", "message"),
    [
        ("layout", {(1, "M1", "A"): 0}, "M1 stands in 0 cells in period 1"),
        ("layout", {(2, "M1", "A"): 0, (2, "M1", "B"): 1}, "Cell B holds 2 machines in period 2"),
        ("lots", {(*A, 2): 1}, "exactly one period"),
        ("lots", {("P", "J", 2, 1): 1}, "There is no order of P for J due in period 2"),
        ("lots", {(*A, 1): 0, (*A, 2): 1}, "runs in period 1, and the lot is made in period 2"),
        ("assignments", {(*A, 1, 2, "M2"): 0}, "exactly one machine"),
        ("assignments", {(*A, 1, 2, "M2"): 0, (*A, 1, 2, "M1"): 1}, "cannot run on M1"),
        ("material_orders", {("P", "R", 1): 14, ("P", "R", 2): 2}, "lacks 1.00 of R in period 1"),
        ("material_orders", {("P", "R", 2): -1}, "cannot buy -1.00"),
        ("shipments", {(*A, 1, "van"): 0}, "must leave on one vehicle"),
        ("shipments", {(*A, 1, "van"): 0, (*A, 2, "van"): 1}, "must leave on one vehicle"),
        ("starts", {(*A, 2): 24}, "starts at 24.00; the lot is there at 25.00"),
        ("starts", {(*A, 1): -1}, "starts at -1.00"),
        ("starts", {(*B, 2): 54}, "M2 runs P for J due in period 1 and P for K due in period 1 at once"),
        ("lateness", {A: 14}, "15.00 late, and 14.00 is paid for"),
    ],
)
def test_each_broken_rule_is_named(table, entries, message):
    changed = {key: amount for key, amount in (design()[table] | entries).items() if amount}
    assert message in " ".join(MODEL.cost(two_lots(), design(**{table: changed})).violations)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"machine_periods": rows("machine period capacity", ("M2", 1, 59))}, "60.00 of work in period 1"),
        ({"settings": {"max_operations_per_machine": 1}}, "M1 runs 2 steps in period 1, above 1"),
        ({"materials": rows("material lead_time", ("R", 1))}, "lacks 15.00 of R in period 1"),
    ],
)
def test_limits_of_the_case_are_checked(changes, message):
    assert message in " ".join(MODEL.cost(two_lots(**changes), design()).violations)


def test_finishing_closes_needless_waits_and_fills_in_the_rest():
    loose = design(starts={(*A, 1): 7, (*A, 2): 90, (*B, 1): 300, (*B, 2): 400}, lateness={A: 80, B: 250})
    del loose["material_orders"], loose["shipments"]
    assert MODEL.finished(two_lots(), loose) == design(material_orders={("P", "R", 1): 15})


@given(st.integers(0, 50), st.randoms(use_true_random=False))
def test_any_design_of_known_ids_gets_an_answer(seed, draw):
    data = tiny(seed).data
    ids = {"part": "PQ", "market": "JK", "machine": ["M1", "M2", "M3"], "cell": "AB", "material": "R"}
    ids |= {"period": [1, 2], "due_period": [1, 2], "step": [10, 20], "vehicle": ["slow", "fast"]}
    jumble = {
        decision.name: {tuple(draw.choice(ids[name]) for name in decision.key): 1 for _ in range(5)}
        for decision in MODEL.decisions
    }
    assert MODEL.cost(data, jumble).violations and MODEL.cost(data, {}).violations
    assert "timetable" in MODEL.describe(data, jumble)


def test_the_timetable_holds_every_step_of_every_lot():
    design = rc.solve("dynamic-shafiee-1", solver="highs", threads=1).design
    assert len(design.timetable) == 9
    assert sorted(design.production.late) == [0, 0, 196]
    assert design.stock.query("ordered > 0")[["part", "material", "period", "ordered"]].values.tolist() == [
        ["P1", "R2", 1, 10]
    ]


def test_relocations_are_remarked_on():
    layout = rows("period machine cell", (1, "M1", "A"), (2, "M1", "B"), (1, "M2", "B"), (2, "M2", "B"))
    assert list(MODEL.remarks({"layout": layout})) == ["Machines move: M1 from A to B for period 2."]
