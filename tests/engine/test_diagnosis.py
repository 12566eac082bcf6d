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


def test_too_much_protection_is_named_as_the_cause():
    result = rc.solve(workshop(parts=gears("(80, 100, 200)")), treatment=rc.Budget(1))
    assert result.status == "infeasible"
    assert "budget 1" in result.reasons[0]
    assert "demand needs at least 4" in result.reasons[1]
