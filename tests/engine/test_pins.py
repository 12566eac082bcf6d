import pytest

import robustcell as rc
from tests.plants import workshop

NO_NEAR = {"rule": "forbid", "decision": "contracts", "supplier": "Near"}


def keep_machine(machine, cell):
    return {"rule": "keep", "decision": "machines", "machine": machine, "cell": cell}


@pytest.mark.parametrize("procedure", ["integrated", "two-phase"])
@pytest.mark.parametrize("method", ["auto", "exact", "search", "ga"])
def test_pins_hold_with_every_method(method, procedure):
    case = workshop(pins=[NO_NEAR, keep_machine("lathe", "B")])
    result = rc.solve(case, method=method, procedure=procedure, iterations=1, solver="highs")
    assert result.total_cost == pytest.approx(850)
    assert {"cell": "B", "machine": "lathe", "count": 1} in result.design.records["machines"]


def test_a_count_is_kept_exactly():
    cells = [{"cell": "A", "max_machines": 5}]
    result = rc.solve(workshop(cells=cells, pins=[keep_machine("mill", "A") | {"count": 3}]))
    assert result.costs["machines"] == pytest.approx(700)


def test_only_the_pins_that_conflict_are_named():
    result = rc.solve(workshop(pins=[NO_NEAR, keep_machine("lathe", "A"), keep_machine("mill", "A")]))
    reasons = " ".join(result.reasons)
    assert result.status == "infeasible"
    assert "lathe" in reasons
    assert "mill" in reasons
    assert "Near" not in reasons


def test_a_table_of_an_earlier_result_is_kept(cli):
    rc.solve(workshop(pins=[NO_NEAR])).save("earlier.json")
    assert rc.solve(workshop(), keep=[("earlier.json", "contracts")]).total_cost == pytest.approx(850)
    workshop().save("case.json")
    assert "850.00" in cli("solve", "case.json", "--keep", "earlier.json:contracts").stdout
    assert "Did you mean 'contracts'" in cli("solve", "case.json", "--keep", "earlier.json:contract").stderr
