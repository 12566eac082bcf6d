import highspy
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import robustcell as rc
from tests.plants import gears, workshop


@pytest.mark.parametrize(("treatment", "cost"), [("mode", 850), (rc.Budget(1), 930)])
def test_an_added_rule_holds(treatment, cost, solver):
    built = rc.build(workshop(parts=gears("(80, 100, 120)")), treatment=treatment)
    built.model.mine = pyo.Var(domain=pyo.Binary)
    built.model.far = pyo.Constraint(expr=built.model.contracts["steel", "Far"] == 1)
    built.model.place = pyo.Constraint(expr=built.model.machines["B", "lathe"] >= 1)
    result = built.solve(solver=solver)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(cost))


def test_a_model_solved_by_other_means_reads_back():
    built = rc.build(workshop())
    with pytest.raises(rc.InputError, match="Solve it first"):
        built.result()
    SolverFactory("highs").solve(built.model)
    result = built.result()
    assert (result.status, result.total_cost, result.bound) == ("feasible", pytest.approx(800), None)


def test_a_removed_rule_is_caught_by_the_check():
    built = rc.build(workshop(parts=gears(200)))
    built.model.machine_capacity.deactivate()
    built.model.heavy_steps.deactivate()  # cuts that follow from capacity
    result = built.solve()
    assert result.design is None
    assert any("lathe" in reason for reason in result.reasons)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("treatment", ["mode", rc.Budget(1)])
def test_an_exported_model_has_the_same_optimum_whatever_the_ids(suffix, treatment, tmp_path):
    cells = [{"cell": name, "max_machines": 1} for name in ("a b: <= 1e3\\", "a_b_ __ 1e3_", "齿轮")]
    rc.export(
        workshop(cells=cells, parts=gears("(80, 100, 120)")), tmp_path / f"m.{suffix}", treatment=treatment
    )
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"m.{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(800 if treatment == "mode" else 900)
