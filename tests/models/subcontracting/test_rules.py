"""Each rule on the workshop, whose optimum is 800: machines 300, one move 200, steel 300."""

import pytest

import robustcell as rc
from tests.models.shop.runs import alone, relaxed_optimum
from tests.plants import workshop

LATHE = {"machine": "lathe", "cost": 100, "capacity": 150}
MILL = {"machine": "mill", "cost": 200, "capacity": 150}
GEAR = {"part": "gear", "demand": 100, "intercell_cost": 2}
ROOMY = [{"cell": "A", "max_machines": 3}, {"cell": "B", "max_machines": 3}]
EITHER = [
    {"part": "gear", "step": step, "machine": machine, "time": 1}
    for step, machine in [(1, "lathe"), (2, "lathe"), (2, "mill")]
]

RULES = {
    "an owned mill is free": ({"machines": [LATHE, MILL | {"owned": 1}]}, 600),
    "owned machines may stay out": ({"machines": [LATHE | {"owned": 5}, MILL]}, 700),
    "one roomy cell saves the move": ({"cells": ROOMY}, 600),
    "two lathes are cheaper than a mill": ({"cells": ROOMY, "operations": EITHER}, 500),
    "max_count forces the mill": (
        {"cells": ROOMY, "operations": EITHER, "machines": [LATHE | {"max_count": 1}, MILL]},
        600,
    ),
    "a dear move within a cell is avoided by leaving it": (
        {"cells": ROOMY, "parts": [GEAR | {"intracell_cost": 5}]},
        800,
    ),
    "a dear move within the only cell is paid": (
        {"cells": ROOMY[:1], "parts": [GEAR | {"intracell_cost": 5}]},
        1100,
    ),
    "a minimum is met with the cheapest idle machine": ({"cells": [ROOMY[0] | {"min_machines": 3}]}, 700),
    "a minimum is met with a spare machine first": (
        {"cells": [ROOMY[0] | {"min_machines": 3}], "machines": [LATHE, MILL | {"owned": 2}]},
        400,
    ),
    "a minimum that no idle machine can meet splits the work": (
        {
            "cells": [cell | {"min_machines": 1} for cell in ROOMY],
            "machines": [LATHE | {"max_count": 1}, MILL | {"max_count": 1}],
        },
        800,
    ),
    # The machines make 150 at 2 for the move and 2 for steel, with 150 for the contract; 50 are bought at 9.
    "what the machines cannot make is bought in": (
        {"parts": [GEAR | {"demand": 200, "subcontract_cost": 9, "max_subcontract_share": 0.5}]},
        300 + 600 + 150 + 450,
    ),
    # 153 gears pass one machine of each type by 2%. The spare ones are free; steel is 2 x 153 + 150.
    "a slight overload takes a spare machine": (
        {
            "cells": [{"cell": "A", "max_machines": 4}],
            "machines": [LATHE | {"owned": 2}, MILL | {"owned": 2}],
            "parts": [GEAR | {"demand": 153, "subcontract_cost": 9, "max_subcontract_share": 0.5}],
        },
        456,
    ),
    "a part that is wholly bought in needs no machine": (
        {"parts": [GEAR | {"subcontract_cost": 6, "max_subcontract_share": 1}]},
        600,
    ),
    # 125 are bought for 100 good ones, at 3 + 0.2 x 5 + 2 x 1.
    "rejects are replaced and fined, and delay is fined": (
        {
            "materials": [{"material": "steel", "reject_penalty": 5, "delay_penalty": 1}],
            "offers": [{"material": "steel", "supplier": "Near", "price": 3, "reject_rate": 0.2, "delay": 2}],
        },
        500 + 750,
    ),
    "without materials it is plain cell formation": ({"materials": [], "bom": [], "offers": []}, 500),
}
each_rule = pytest.mark.parametrize(("changes", "cost"), RULES.values(), ids=RULES)


@each_rule
def test_the_milp(changes, cost, solver):
    result = rc.solve(workshop(**changes), method="exact", solver=solver, gap=0)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(cost))


@each_rule
def test_the_search_and_the_bound(changes, cost):
    case = workshop(**changes)
    assert relaxed_optimum(case) - 1e-6 <= cost == pytest.approx(alone(case, enough=cost).value)


def test_too_little_room_is_explained():
    result = rc.solve(workshop(parts=[GEAR | {"demand": 200}]))
    assert result.status == "infeasible"
    assert "The cells hold 2 machines; demand needs at least 4" in result.reasons[0]
