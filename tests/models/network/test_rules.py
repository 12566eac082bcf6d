"""Cases small enough to work by hand, the check's rules, and the named data checks."""

import pytest

import robustcell as rc
from robustcell.models.network import MODEL
from tests.models.network.cases import rows, shop

TWO_PLANTS = {
    "plants": rows("plant fixed_cost", ("North", 100), ("South", 110)),
    "cells": rows("cell plant", ("N1", "North"), ("S1", "South")),
}
TWO_PARTS = {
    "parts": rows("part intercell_cost", ("P", 1), ("Q", 1)),
    "operations": rows("part route step machine time", ("P", "R", 1, "saw", 1), ("Q", "R", 1, "saw", 1)),
    "demand": rows("part market demand", ("P", "town", 10), ("Q", "town", 10)),
    "offers": rows("supplier part price", ("S", "P", 0), ("S", "Q", 0)),
}


def machines(**saw):
    return [{"machine": "saw", "cost": 30, **saw}, {"machine": "drill", "cost": 20}]


def family_costs(alone, together):
    return rows("part family_size unit_cost", *((p, *r) for p in "PQ" for r in ((1, alone), (2, together))))


def cells(least, most):
    return rows(
        "cell plant min_machines max_machines", ("N1", "North", least, most), ("N2", "North", least, most)
    )


BY_HAND = {
    "one cell holds both machines": ({}, 170),
    "cells of one machine cost a move of ten units": ({"cells": cells(1, 1)}, 180),
    "ten minutes on the saw bring half a failure": ({"machines": machines(breakdown_cost=8, mtbf=20)}, 174),
    "an idle drill fills the cell": (TWO_PARTS | {"cells": cells(2, 2)}, 150),
    "two lots overload one saw": (TWO_PARTS | {"machines": machines(capacity=19)}, 160),
    "two lots just fill one saw": (TWO_PARTS | {"machines": machines(capacity=20)}, 130),
    "a second saw is cheaper than one family": (TWO_PARTS | {"production_costs": family_costs(1, 3)}, 180),
    "one family is cheaper than a second saw": (TWO_PARTS | {"production_costs": family_costs(1, 2)}, 170),
    "a lone part cannot claim a family's rate": ({"production_costs": family_costs(5, 1)[:2]}, 220),
    "an unlisted lane is closed": (
        TWO_PLANTS | {"outbound": rows("plant market unit_cost", ("South", "town", 1))},
        190,
    ),
    "a part's own rate overrides the lane's": (
        {"inbound": rows("supplier plant part unit_cost", ("S", "North", None, 1), ("S", "North", "P", 3))},
        200,
    ),
    "a part with no demand still needs its machines": (
        {"demand": rows("part market demand", ("P", "town", 0))},
        150,
    ),
}


@pytest.mark.parametrize(("changes", "total"), BY_HAND.values(), ids=BY_HAND)
def test_a_case_worked_by_hand(changes, total, solver):
    result = rc.solve(shop(**changes), solver=solver, gap=0)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(total))


def test_each_strategy_picks_the_plant_that_suits_its_own_terms():
    plants = [("North", 100, 9, 9), ("South", 200, 0, 8), ("East", 200, 8, 0), ("West", 110, 1, 1)]
    case = shop(
        plants=rows("plant fixed_cost", *(row[:2] for row in plants)),
        cells=rows("cell plant", *((row[0], row[0]) for row in plants)),
        inbound=rows("supplier plant unit_cost", *(("S", row[0], row[2]) for row in plants)),
        outbound=rows("plant market unit_cost", *((row[0], "town", row[3]) for row in plants)),
    )
    opened = {name: rc.solve(case, procedure=name).design.records["plants"][0]["plant"] for name in "ABCD"}
    assert opened == {"A": "North", "B": "South", "C": "East", "D": "West"}


SOUND = {
    "plants": {("North",): 1},
    "machines": {("N1", "saw"): 1, ("N1", "drill"): 1},
    "routes": {("P", "R", "North"): 1},
    "assignments": {("P", "R", 1, "N1"): 1, ("P", "R", 2, "N1"): 1},
    "sources": {("P", "S", "North"): 1},
}


@pytest.mark.parametrize(
    ("tables", "design", "violation"),
    [
        ({}, {"routes": {}}, "P takes 0 routes"),
        ({}, {"routes": {("P", "X", "North"): 1}}, "P has no route X"),
        ({}, {"assignments": {("P", "R", 1, "N1"): 1}}, "Step 2 of P runs in 0 cells"),
        ({}, {"assignments": SOUND["assignments"] | {("P", "R", 3, "N1"): 1}}, "P does not take it"),
        ({}, {"machines": {("N1", "saw"): 1}}, "needs drill in cell N1"),
        ({}, {"sources": {}}, "P has 0 suppliers"),
        ({}, {"sources": {("P", "X", "North"): 1}}, "X has no offer for P"),
        ({"cells": cells(1, 1)}, {}, "holds 2 machines, not 1 to 1"),
        ({"machines": machines(capacity=9)}, {}, "saw in cell N1 is overloaded"),
        ({"outbound": rows("plant market unit_cost", ("North", "city", 1))}, {}, "No lane takes P"),
        (TWO_PLANTS, {"plants": {("South",): 1}}, "North holds machines, but is not open"),
        (TWO_PLANTS, {"routes": {("P", "R", "South"): 1}}, "cell N1 is not there"),
        (TWO_PLANTS, {"sources": {("P", "S", "South"): 1}}, "its material goes to South"),
    ],
)
def test_the_check_names_a_broken_rule(tables, design, violation):
    assert not MODEL.cost(shop().data, SOUND).violations
    assert violation in " ".join(MODEL.cost(shop(**tables).data, SOUND | design).violations)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parts": TWO_PARTS["parts"]}, "'Q' has no row in operations"),
        ({"parts": TWO_PARTS["parts"]}, "'Q' has no row in offers"),
        ({"cells": cells(3, 2)}, "above max_machines"),
        ({"production_costs": family_costs(1, 2)[1:2]}, "Add a row for family_size 1"),
        ({"machines": machines(mtbf=0)}, "mtbf"),
    ],
)
def test_a_fault_is_refused_on_reading(changes, message):
    with pytest.raises(rc.InputError, match=message):
        shop(**changes)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"inbound": rows("supplier plant unit_cost", ("T", "North", 1))}, "No supplier of P has a lane"),
        ({"outbound": rows("plant market unit_cost", ("North", "city", 1))}, "North lacks town"),
        ({"machines": machines(capacity=9)}, "Every route of P has a step that fits no machine"),
        ({"cells": cells(3, 3)}, "No cell can form"),
        ({"cells": cells(1, 1)[:1]}, "Demand needs 2 machines; all cells hold 1"),
        (TWO_PARTS | {"cells": cells(1, 2)[:1], "machines": machines(capacity=15)}, "needs 2 of machine saw"),
    ],
)
def test_an_obstacle_is_named_before_any_solve(changes, reason):
    case = shop(**changes)
    assert reason in " ".join(MODEL.obstacles(case.data))
    assert rc.solve(case).status == "infeasible"


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"plants": TWO_PLANTS["plants"]}, "'South' has no cell that can form"),
        ({"outbound": rows("plant market unit_cost", ("North", "twon", 1))}, "'twon' has no row in demand"),
        ({"machines": machines(mtbf=0.5)}, "Are time and mtbf in the same unit?"),
    ],
)
def test_a_likely_slip_is_doubted(changes, doubt):
    assert not list(MODEL.doubts(shop().data))
    assert doubt in " ".join(MODEL.doubts(shop(**changes).data))


def test_the_description_follows_the_design():
    tables = MODEL.describe(shop(machines=machines(capacity=40)).data, SOUND)
    assert [(row["machine"], row["load"], row["capacity"]) for row in tables["loads"]] == [
        ("saw", 10, 40),
        ("drill", 10, None),
    ]
    assert tables["families"] == [{"part": "P", "cell": "N1"}]
    assert tables["purchases"] == [
        {"item": "P", "supplier": "S", "plant": "North", "quantity": 10, "cost": 20}
    ]
