import math
from functools import cache

import pytest

import robustcell as rc
from tests.models.dynamic.brute_force import optima
from tests.models.dynamic.cases import DEMAND, one_lot, periods, rows, tiny


def exact(case, solver="highs", **options):
    return rc.solve(case, method="exact", solver=solver, gap=0, threads=1, samples=0, **options)


def paid(result):
    return pytest.approx({term: cost for term, cost in result.costs.items() if abs(cost) > 1e-6})


@cache
def brute_force(seed):
    return optima(tiny(seed).data)


@pytest.mark.parametrize(
    ("name", "integrated", "plan_cost", "two_phase"),
    [("dynamic-shafiee-1", 2980, 2392, 2980), ("dynamic-shafiee-2", 8906.2, 3886.2, 9440.2)],
)
def test_reference_totals(solver, name, integrated, plan_cost, two_phase):
    together, apart = exact(name, solver), exact(name, solver, procedure="two-phase")
    assert (together.status, apart.status) == ("optimal", "optimal")
    assert together.total_cost == pytest.approx(integrated)
    assert (apart.phases[0].value, apart.total_cost) == pytest.approx((plan_cost, two_phase))


def test_example_one_term_by_term():
    costs = exact("dynamic-shafiee-1").costs
    assert list(costs.values()) == pytest.approx([0, 900, 588, 1000, 20, 220, 216, 36, 0])


@pytest.mark.parametrize(("leads", "total"), [((3, 1, 1), 10106), ((2, 2, 1), 10443.2), ((2, 1, 2), 14755.2)])
def test_example_two_with_longer_lead_times(leads, total):
    case = rc.load("dynamic-shafiee-2")
    case = case.with_tables(materials=case.tables["materials"].assign(lead_time=leads))
    assert exact(case).total_cost == pytest.approx(total)


def test_the_slow_vehicle_is_late_and_still_cheaper(solver):
    """Slow arrives at 75, and pays 10 + 2 x 15 against 50. The move costs 10 x 5 x 0.2."""
    assert paid(exact(one_lot(), solver)) == {"transport": 10, "tardiness": 30, "intercell_moves": 10}


def test_a_lot_moves_within_a_cell_even_where_that_is_dearer(solver):
    """One cell leaves no choice: 10 x 2 x 3, and the lag of 2 makes it 12 late."""
    rates = rows("period intracell_cost_rate intercell_cost_rate", (1, 3, 0.2))
    result = exact(one_lot(cells=[{"cell": "A"}], periods=rates), solver)
    assert paid(result) == {"transport": 10, "tardiness": 24, "intracell_moves": 60}


@pytest.mark.parametrize(("rate", "costs"), [(7, {"relocation": 14}), (11, {"intercell_moves": 20})])
def test_a_relocation_costs_twice_its_rate(solver, rate, costs):
    """M2 works with M1 and then with M3. Following costs twice period 2's rate, and staying costs 20."""
    case = one_lot(
        periods=rows("period intercell_cost_rate", (1, 1), (2, 1)),
        cells=rows("cell min_machines max_machines", ("A", 1, 2), ("B", 1, 2)),
        machines=rows("machine capacity relocation_cost", *((m, 99, 1000) for m in ("M1", "M2", "M3"))),
        machine_periods=rows("machine period relocation_cost", ("M2", 2, rate)),
        parts=rows("part intercell_time", ("P", 2), ("Q", 2)),
        operations=rows(
            "part step machine time",
            ("P", 1, "M1", 1),
            ("P", 2, "M2", 1),
            ("Q", 1, "M2", 1),
            ("Q", 2, "M3", 1),
        ),
        demand=rows(DEMAND, ("P", "J", 1, 10, 99, 1, 500, 500), ("Q", "J", 2, 10, 99, 1, 500, 500)),
        transport=rows("vehicle market cost time", ("van", "J", 0, 0)),
    )
    assert paid(exact(case, solver)) == costs


@pytest.mark.parametrize(
    ("due", "made", "costs"),
    [(4, 1, {"holding": 30 + 7 + 30}), (1, 4, {"backorder": 50 + 9 + 50})],
)
def test_a_period_with_no_demand_row_takes_the_orders_own_rate(solver, due, made, costs):
    """The only vehicle runs three periods away. Of the three period ends between, only 2 has other rates."""
    case = one_lot(
        periods=periods(4),
        demand=rows(DEMAND, ("P", "J", due, 10, 1, 100, 30, 50), ("P", "J", 2, 0, 0, 0, 7, 9)),
        transport=rows("vehicle market period cost time", ("van", "J", made, 0, 20)),
    )
    assert paid(exact(case, solver)) == costs


def test_material_is_bought_early_where_price_and_holding_are_less(solver):
    """20 are needed in period 3 and 5 are in stock, held twice. The rest cost 1 + 2 early, against 4."""
    case = one_lot(
        periods=periods(3),
        demand=rows(DEMAND, ("P", "J", 3, 10, 99, 1, 500, 500)),
        materials=rows("material lead_time price holding_cost", ("R", 1, 4, 2)),
        material_periods=rows("material period price", ("R", 1, 1)),
        bom=rows("part material quantity initial_stock", ("P", "R", 2, 5)),
    )
    result = exact(case, solver)
    assert paid(result) == {"transport": 10, "material_purchase": 15, "material_holding": 2 * (5 + 20)}
    assert result.design.records["material_orders"] == [
        {"part": "P", "material": "R", "period": 1, "quantity": pytest.approx(15)}
    ]


def test_the_urgent_lot_goes_first_and_a_limit_on_steps_sends_the_other_away(solver):
    """Each lot takes 20 on one machine. The second is 20 late, at the lower rate."""
    case = one_lot(
        periods=periods(2),
        operations=rows("part step machine time", ("P", 1, "M1", 2)),
        demand=rows(DEMAND, ("P", "J", 1, 10, 20, 2, 0, 300), ("P", "K", 1, 10, 20, 5, 0, 400)),
        transport=rows("vehicle market cost time", ("van", "J", 0, 0), ("van", "K", 0, 0)),
    )
    result = exact(case, solver)
    assert paid(result) == {"tardiness": 40}
    assert [(r["market"], r["start"], r["end"]) for r in result.design.records["timetable"]] == [
        ("K", 0, 20),
        ("J", 20, 40),
    ]
    assert paid(exact(case.with_settings(max_operations_per_machine=1), solver)) == {"backorder": 300}


@pytest.mark.parametrize("seed", range(14))
def test_milp_and_brute_force_agree(seed):
    integrated, plan_cost, two_phase = brute_force(seed)
    solver = ("highs", "gurobi")[seed % 2]
    together, apart = exact(tiny(seed), solver), exact(tiny(seed), solver, procedure="two-phase")
    if integrated == math.inf:
        assert (together.status, apart.status) == ("infeasible", "infeasible")
    else:
        assert (together.status, apart.status) == ("optimal", "optimal")
        found = together.total_cost, apart.phases[0].value, apart.total_cost
        assert found == pytest.approx((integrated, plan_cost, two_phase))
