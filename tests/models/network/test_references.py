"""The paper's examples, against values found by enumeration and by other solvers."""

import pytest

import robustcell as rc
from robustcell.models.network import MODEL
from tests.conftest import ROOT
from tests.models.network.test_methods import run_on


@pytest.mark.parametrize(
    ("procedure", "total"), [("A", 71_287.382), ("B", 71_287.382), ("C", 103_507.643), ("D", 71_287.382)]
)
def test_example_one_under_each_strategy(procedure, total, solver):
    result = rc.solve("network-soolaki-1", procedure=procedure, solver=solver, gap=0, threads=1)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(total, abs=1e-3))


def test_the_published_design_has_the_published_costs():
    """Table 9. Its procurement and outbound costs rest on data that are not printed."""
    data, taken = rc.load("network-soolaki-1").data, {"P1": "R3", "P2": "R2", "P3": "R1", "P4": "R2"}
    cell = {"M1": "F2C1", "M2": "F2C2", "M3": "F2C2", "M4": "F2C2"}
    steps = [row for row in data.operations if taken[row.part] == row.route]
    design = {
        "machines": {(cell[machine], machine): 1 for machine in cell},
        "routes": {(part, route, "F2"): 1 for part, route in taken.items()},
        "assignments": {(row.part, row.route, row.step, cell[row.machine]): 1 for row in steps},
        "sources": {(part, "S1", "F2"): 1 for part in taken},
    }
    costing = MODEL.cost(data, design)
    published = {"intercell_moves": 800, "breakdown": 1_760.263, "production": 5_000, "plants": 20_000}
    assert not costing.violations
    assert {term: costing.costs[term] for term in published} == pytest.approx(published, abs=1e-3)


def test_the_search_finds_the_optimum_of_example_two():
    MODEL.search(run := run_on(rc.load("network-soolaki-2").data))
    costs = [6_975, 11_562.836, 56_900, 27_750, 87_990, 14_435, 20_000]
    assert list(run.incumbent.best.costs.values()) == pytest.approx(costs, abs=1e-3)


def test_gurobi_proves_example_two_in_its_best_plant():
    """The whole MILP is past the size of the licence that comes with pip. HiGHS's proof is a benchmark."""
    case = rc.load("network-soolaki-2")
    case = case.with_tables(cells=[row.as_dict() for row in case.data.cells if row.plant == "F3"])
    result = rc.solve(case, solver="gurobi", method="exact", threads=1, time_limit=300)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(225_612.836, abs=1e-3))


def test_two_restarts_beat_the_earlier_best_of_the_large_case():
    MODEL.search(run := run_on(rc.load(ROOT / "benchmarks/cases/network-large").data).turn(rounds=2))
    assert 1_565_251 < run.best_value < 1_649_083
