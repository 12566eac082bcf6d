"""The checks, the costing and the MILP, on cases worked by hand and on the reference cases."""

import pytest
from pytest import approx

import robustcell as rc
from robustcell.models.queueing import MODEL, milp
from tests.conftest import ROOT
from tests.models.queueing.cases import brute_force, by_milp, one_machine, rows, solve, tiny

A_FIRST = {
    "placements": {("M", "C"): 1},
    "contracts": {("A", "S"): 1, ("B", "S"): 1},
    "inbound": {("A", "van"): 1, ("B", "van"): 1},
    "outbound": {("A", "van"): 1, ("B", "van"): 1},
    "priorities": {("A",): 1, ("B",): 2},
}


def test_waits_follow_cobham():
    data = one_machine().data
    deliveries = MODEL.describe(data, A_FIRST)["deliveries"]
    assert [row["shop"] for row in deliveries] == approx([1 + 1.5, 2 + 5])
    assert MODEL.cost(data, A_FIRST).costs["tardiness"] == approx(4 * (7 - 2))
    swapped = A_FIRST | {"priorities": {("A",): 2, ("B",): 1}}
    assert MODEL.cost(data, swapped).costs["tardiness"] == approx(10 * (9 - 3) + 4 * (4.4 - 2))


def test_the_dearer_lateness_goes_first_and_two_phase_takes_the_earlier_due(solver):
    assert by_milp(one_machine(), solver).total_cost == approx(320)
    assert solve(one_machine(), procedure="two-phase").total_cost == approx(369.6)


def test_the_vehicle_is_paid_while_it_waits_for_the_supplier(solver):
    # A's van is there in 1 and waits until 4: 5 in all. B's takes 3 each way. Both deliver in 2.
    case = one_machine(
        parts=rows(
            "part demand due tardiness_cost distance", ("A", 0.2, 99, 1, 100), ("B", 0.25, 99, 1, 100)
        ),
        offers=rows(
            "part supplier price lead_time distance", ("A", "S", 100, 4, 50), ("B", "S", 200, 1, 150)
        ),
    )
    costs = by_milp(case, solver).costs
    assert (costs["inbound_transport"], costs["outbound_transport"]) == approx((10 * (5 + 6), 10 * 4))


def test_a_return_visit_waits_again_and_moves_have_a_direction(solver):
    # M has load 0.4 and N 0.2, so the waits are 0.4 / 0.6, twice, and 0.2 / 0.8. D to C is the cheap way.
    case = one_machine(
        settings={"intercell_cost": 7, "intercell_time": 1},
        parts=rows("part demand due tardiness_cost", ("A", 0.2, 0, 3)),
        operations=rows("part step machine time", ("A", 5, "M", 1), ("A", 1, "M", 1), ("A", 9, "N", 1)),
        offers=rows("part supplier price", ("A", "S", 0)),
        cells=rows("cell max_machines", ("C", 1), ("D", 1)),
        moves=rows("from_cell to_cell cost time", ("D", "C", 2, None)),
    )
    for result in by_milp(case, solver), solve(case):
        assert result.total_cost == approx(2 + 3 * (3 + 2 * 0.4 / 0.6 + 0.25 + 1))
        assert {"machine": "M", "cell": "D"} in result.design.records["placements"]


@pytest.mark.parametrize(
    ("change", "violation"),
    [
        ({"placements": {}}, "M has 0 cells"),
        ({"placements": {("M", "C"): 1, ("M", "D"): 1}}, "Cell D holds 1 machines"),
        ({"contracts": {("A", "S"): 1, ("B", "T"): 1}}, "T has no offer for B"),
        ({"inbound": {("A", "van"): 1}}, "B has 0 inbound"),
        ({"outbound": {}}, "A has 0 outbound"),
        ({"priorities": {("A",): 1, ("B",): 1}}, "ranks 1 to 2"),
    ],
)
def test_the_check_names_each_broken_rule(change, violation):
    case = one_machine(cells=rows("cell max_machines", ("C", 1), ("D", 0)))
    assert not MODEL.cost(case.data, A_FIRST).violations
    assert violation in " ".join(MODEL.cost(case.data, A_FIRST | change).violations)
    with pytest.raises(rc.InputError, match=violation):
        MODEL.replanner(case.data, A_FIRST | change, None)


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        (
            {"parts": rows("part demand due tardiness_cost", ("A", 0.5, 3, 1), ("B", 0.25, 2, 1))},
            "machine M is unstable: demand x time takes 100.0%",
        ),
        ({"machines": rows("machine", ("M",), ("idle",))}, "The cells hold 1 of the 2 machines"),
    ],
)
def test_an_obstacle_is_named_before_any_solve(tables, reason):
    result = solve(one_machine(**tables))
    assert result.status == "infeasible" and reason in result.reasons[0]
    assert by_milp(one_machine(**tables)).status == "infeasible"


@pytest.mark.parametrize(
    ("tables", "fault"),
    [
        ({"offers": rows("part supplier price", ("A", "S", 1))}, "'B' has no row in offers"),
        ({"operations": rows("part step machine time", ("B", 1, "M", 1))}, "'A' has no row in operations"),
        ({"moves": rows("from_cell to_cell cost time", ("C", "C", 1, 1))}, "also its from_cell"),
        ({"vehicles": rows("vehicle speed cost_rate", ("van", 0, 1))}, "speed"),
    ],
)
def test_bad_data_is_refused(tables, fault):
    with pytest.raises(rc.InputError, match=fault):
        one_machine(**tables)


def test_slips_of_unit_are_doubted():
    assert not list(MODEL.doubts(rc.load("queueing-small").data))
    yearly = one_machine(parts=rows("part demand due tardiness_cost", ("A", 400, 0.05, 1), ("B", 500, 2, 1)))
    demand, due = MODEL.doubts(yearly.data)
    assert "Is demand in orders per" in demand and "'A' takes 1.0" in due


@pytest.mark.parametrize(
    ("case", "optimum", "by_rules", "least_moves"),
    [
        ("queueing-small", 2782.869224, 4398.617704, 79),
        ("queueing-medium", 3589.618669, 5263.663091, 300),
        (ROOT / "benchmarks/cases/queueing-large", 12674.580265, 18762.994391, 600),
    ],
)
def test_reference_values(case, optimum, by_rules, least_moves):
    integrated, two_phase = (solve(case, method="exact", procedure=p) for p in ("integrated", "two-phase"))
    assert (integrated.status, two_phase.status) == ("optimal", "optimal")
    assert (integrated.total_cost, two_phase.total_cost) == approx((optimum, by_rules), abs=1e-5)
    assert two_phase.costs["intercell_moves"] == approx(least_moves)


def test_the_milp_finds_the_small_optimum(solver):
    result = by_milp("queueing-small", solver)
    assert list(result.costs.values()) == approx([1650, 397.324286, 83, 452.068571, 200.476367])
    assert [row["part"] for row in result.design.records["deliveries"]] == ["P4", "P2", "P3", "P1"]
    assert "understates real lateness" in " ".join(str(result).split())


@pytest.mark.parametrize("seed", range(4))
def test_ranks_keep_one_order_without_triangle_rows(seed, monkeypatch):
    monkeypatch.setattr(milp, "MOST_PARTS_WITH_TRIANGLES", 0)
    assert by_milp(tiny(seed)).total_cost == approx(brute_force(tiny(seed)))


@pytest.mark.parametrize("seed", range(10))
def test_symmetry_rows_keep_an_optimum_and_the_canonical_design(seed):
    case = tiny(seed)
    built = rc.build(case)
    MODEL.break_symmetry(built.model, case.data)
    result = built.solve(solver="highs", gap=0, threads=1)
    assert result.total_cost == approx(brute_force(case))
    design = solve(case, method="exact").design.decisions(MODEL)
    canonical = MODEL.canonical(case.data, design)
    assert MODEL.cost(case.data, canonical).total == approx(result.total_cost)
    for key, variable in built.model.placements.items():
        variable.value = canonical["placements"].get(key, 0)
    assert all(row.slack() >= 0 for row in built.model.symmetry.values())


@pytest.mark.parametrize("preset", MODEL.presets)
def test_generated_cases_are_stable_at_the_adverse_end(preset):
    case, sizes = rc.generate("queueing", preset=preset, spread=0.9, seed=3), MODEL.presets[preset]
    data = case.data.at({label: item.value.high for label, item in case.data.uncertain.items()})
    assert case.data.uncertain and not list(MODEL.obstacles(data))
    assert all(len(data[table]) == sizes[table] for table in ("parts", "machines", "cells", "vehicles"))
    assert len({offer.supplier for offer in data.offers}) == sizes["suppliers"]
    assert {cell.max_machines for cell in data.cells} == {sizes["cell_size"]}


@pytest.mark.parametrize("sizes", [(1, 1, 1, 1, 1), (1, 9, 2, 1, 2), (9, 1, 4, 2, 1)])
def test_lopsided_generated_cases_solve(sizes):
    named = dict(zip(("parts", "machines", "cells", "vehicles", "suppliers"), sizes, strict=True))
    assert solve(rc.generate("queueing", **named)).status == "optimal"
