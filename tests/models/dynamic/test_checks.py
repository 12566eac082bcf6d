import pytest

import robustcell as rc
from robustcell.models.dynamic import MODEL
from tests.models.dynamic.cases import DEMAND, one_lot, periods, rows

TRANSPORT = "vehicle market period cost time"
TWO_ORDERS = rows(DEMAND, ("P", "J", 1, 10, 60, 2, 5, 7), ("P", "J", 2, 10, 60, 2, 5, 7))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"periods": [{"period": 1}, {"period": 3}]}, "a period 3 but no period 2"),
        ({"cells": rows("cell min_machines max_machines", ("A", 3, 2))}, "above max_machines"),
        ({"parts": [{"part": "P"}, {"part": "Q"}]}, "'Q' has no row in operations"),
        ({"transport": rows(TRANSPORT, ("van", "K", None, 1, 1))}, "no vehicle serves 'J'"),
        ({"transport": rows(TRANSPORT, ("van", "J", None, 1, 1), ("van", "J", 1, 2, 2))}, "for every period"),
        ({"transport": rows(TRANSPORT, ("van", "J", 2, 1, 1))}, "is not in periods"),
        ({"demand": rows(DEMAND, ("P", "J", 1, 0, 0, 0, 0, 0))}, "nothing to plan"),
        ({"operations": rows("part step machine time", ("P", 1, "M1", 0))}, "column time"),
    ],
)
def test_faults_are_refused_on_reading(changes, message):
    with pytest.raises(rc.InputError, match=message):
        one_lot(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cells": rows("cell max_machines", ("A", 1))}, "The cells hold 1 machines, and there are 2"),
        ({"cells": rows("cell min_machines", ("A", 3))}, "The cells must hold 3 machines"),
        (
            {"machines": rows("machine capacity", ("M1", 100), ("M2", 29))},
            "in period 1, step 2 takes 30 or more, beyond the capacity of M2",
        ),
        (
            {
                "materials": rows("material lead_time", ("R", 1)),
                "bom": rows("part material quantity", ("P", "R", 2)),
            },
            "it needs 20 of R, more than is in stock",
        ),
        (
            {
                "periods": periods(2),
                "demand": TWO_ORDERS,
                "machine_periods": rows("machine period capacity", ("M2", 1, 50), ("M2", 2, 5)),
            },
            "Steps that only M2 can run take 60, and all its periods together have 55",
        ),
        (
            {
                "periods": periods(2),
                "demand": TWO_ORDERS,
                "materials": rows("material lead_time", ("R", 2)),
                "bom": rows("part material quantity initial_stock", ("P", "R", 2, 30)),
            },
            "P needs 40 of R by period 2",
        ),
    ],
)
def test_obstacles_are_named_before_any_solve(changes, message):
    case = one_lot(**changes)
    assert message in " ".join(MODEL.obstacles(case.data))
    result = rc.solve(case, solver="highs", threads=1)
    assert result.status == "infeasible" and message in " ".join(result.reasons)


def test_an_overload_that_only_a_solver_finds_is_named():
    """Each lot fits period 1 and there is time enough in all, but period 2 is too short for either."""
    short = rows("machine period capacity", ("M2", 1, 50), ("M2", 2, 20))
    result = rc.solve(one_lot(periods=periods(2), demand=TWO_ORDERS, machine_periods=short), solver="highs")
    assert result.status == "infeasible" and "machine M2 in period 1 by 10" in result.reasons[0]


def test_slips_of_unit_are_doubted_and_the_examples_are_not():
    in_hours = one_lot(demand=rows(DEMAND, ("P", "J", 1, 10, 1, 2, 5, 7)))
    assert "time and due" in " ".join(MODEL.doubts(in_hours.data))
    assert [doubt for name in MODEL.examples for doubt in MODEL.doubts(rc.load(name).data)] == []


@pytest.mark.parametrize("sizes", [{}, dict.fromkeys(MODEL.sizes, 1), {"cells": 6}, {"preset": "large"}])
@pytest.mark.parametrize("spread", [0, 0.3, 0.9])
def test_generated_cases_have_a_design_even_at_the_adverse_values(sizes, spread):
    """Each lot in its due period, on its first machines."""
    data = rc.generate("dynamic", spread=spread, seed=3, **sizes).data
    assert bool(data.uncertain) == (spread > 0)
    worst = data.at({label: rc.Box().stand_in(x.value, x.adverse) for label, x in data.uncertain.items()})
    lots = {(row.part, row.market, row.period, row.period): 1 for row in data.demand}
    steps = [options[0] for options in data.grouped("operations", "part", "step").values()]
    design = {
        "layout": {
            (t.period, m.machine, data.cells[n % len(data.cells)].cell): 1
            for t in data.periods
            for n, m in enumerate(data.machines)
        },
        "lots": lots,
        "assignments": {(*lot, s.step, s.machine): 1 for lot in lots for s in steps if s.part == lot[0]},
    }
    assert MODEL.cost(worst, MODEL.finished(worst, design)).violations == []
    assert list(MODEL.obstacles(worst)) == []
