import pytest

import robustcell as rc
from tests.plants import gears, workshop


def test_too_little_room_is_said_in_machines():
    result = rc.solve(workshop(parts=gears(200)))
    assert result.status == "infeasible"
    assert "The cells hold 2 machines; demand needs at least 4." in result.reasons[0]


def test_a_packing_that_cannot_be_done_names_the_overload(solver):
    # Two lathes give 300 hours for 200 of work, but a step cannot be split between the two cells.
    operations = [{"part": "gear", "step": 1, "machine": "lathe", "time": 2}]
    result = rc.solve(workshop(operations=operations), solver=solver)
    assert result.status == "infeasible"
    assert "machine lathe" in result.reasons[0]
    assert "by 50" in result.reasons[0]


@pytest.mark.parametrize("treatment", [rc.Credibility(0.8), rc.Jimenez(0.8), rc.Budget(1)], ids=str)
def test_a_search_is_never_given_data_with_an_obstacle(treatment):
    case = rc.generate("dynamic", preset="small", machines=4)
    case = case.with_tables(cells=case.tables["cells"].assign(min_machines=0, max_machines=1))
    result = rc.solve(case, treatment=treatment, method="search")
    assert result.status == "infeasible"
    assert "and there are 4" in result.reasons[0]


@pytest.mark.parametrize("treatment", [rc.Budget(1), rc.Box(), rc.Credibility(1)], ids=str)
def test_too_much_protection_is_named_as_the_cause(treatment):
    result = rc.solve(workshop(parts=gears("(80, 100, 200)")), treatment=treatment)
    assert result.status == "infeasible"
    assert str(treatment) in result.reasons[0]
    assert "demand needs at least 4" in result.reasons[1]
