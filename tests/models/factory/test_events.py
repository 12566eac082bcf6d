"""The reference values of `factory-small` for listed outcomes, events and one failure."""

import pandas as pd
import pytest

import robustcell as rc

OUTCOMES = pd.DataFrame(
    [
        [0.5, 829, 257, 588, 632, 229, 465, 10725],
        [0.25, 715, 225, 526, 560, 190, 409, 10725],
        [0.2, 1007, 333, 771, 757, 297, 581, 10725],
        [0.05, 829, 257, 588, 632, 229, 465, 0],
    ],
    columns=["probability", *(f"parts.demand[P{k}]" for k in range(1, 7)), "offers.capacity[T1,S3]"],
)


def at_the_mode():
    case = rc.load("factory-small")
    tables = {
        name: table.map(lambda cell: cell.centre if isinstance(cell, rc.uncertainty.Uncertain) else cell)
        for name, table in case.tables.items()
    }
    return case.with_tables(**tables)


@pytest.mark.parametrize(
    ("case", "how", "total"),
    [
        (lambda: "factory-small", {"treatment": "scenarios", "outcomes": OUTCOMES}, 106_330.07),
        (at_the_mode, {"treatment": "scenarios"}, 102_961.25),
        (lambda: "factory-small", {"treatment": "adaptive", "gamma": 0, "failures": 1}, 105_628.96),
    ],
)
def test_reference_values(case, how, total, solver):
    result = rc.solve(case(), solver=solver, gap=0, threads=1, samples=0, **how)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(total, abs=0.01))
