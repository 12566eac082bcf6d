import highspy
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.gdp import Disjunction

import robustcell as rc
from robustcell.uncertainty import copy_back
from tests.differential.cases import in_other_units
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


def _apart_by_a_set(m):
    m.apart = pyo.SOSConstraint(
        ["A", "B"], rule=lambda m, c: [m.machines[c, "lathe"], m.machines[c, "mill"]], sos=1
    )


def _apart_by_a_disjunction(m):
    m.apart = Disjunction(["A", "B"], rule=lambda m, c: [[m.machines[c, k] == 0] for k in ("lathe", "mill")])


@pytest.mark.parametrize("rule", [_apart_by_a_set, _apart_by_a_disjunction])
@pytest.mark.parametrize("treatment", ["mode", rc.Budget(1), rc.Ellipsoid(0.5)])
def test_an_added_set_or_disjunction_holds(rule, treatment):
    case = rc.Case.from_tables(
        "subcontracting",
        cells={"cell": ["A", "B"], "max_machines": 3},
        machines={"machine": ["lathe", "mill"], "cost": [2500, 1800], "capacity": [400, "(420, 430, 440)"]},
        parts=[{"part": "shaft", "demand": 500, "intercell_cost": 5}],
        operations=[{"part": "shaft", "routing": "lathe-mill", "time": "0.5-0.3"}],
    )
    built = rc.build(case, treatment=treatment)
    rule(built.model)
    result = built.solve(solver="highs")
    assert (result.status, result.total_cost, result.rules) == ("optimal", pytest.approx(6800), ("apart",))


@pytest.mark.parametrize("treatment", [rc.Box(), rc.Budget(100), rc.Ellipsoid(10)])
def test_an_added_rule_is_protected_like_any_other(treatment):
    built = rc.build("subcontracting-small", treatment=treatment)
    built.model.cap = pyo.Constraint(expr=built.model.cost["purchase"] <= 42_000)
    result = built.solve(solver="highs", gap=0)
    assert (result.total_cost, result.costs["purchase"]) == pytest.approx((151_035.84, 42_000))


def test_an_added_rule_is_protected_at_whichever_end_hurts_it():
    built = rc.build(workshop(parts=gears("(80, 100, 120)")), treatment="box")
    most = built.solve().costs["purchase"]
    built.model.spend = pyo.Constraint(expr=built.model.cost["purchase"] >= 0.9 * most)  # not with 80 gears
    assert built.solve().status == "infeasible"


def test_a_solution_by_other_means_must_keep_an_added_rule_in_every_outcome():
    built = rc.build("subcontracting-small", treatment=rc.Budget(100))
    built.model.cap = pyo.Constraint(expr=built.model.cost["purchase"] <= 42_000)
    SolverFactory("highs").solve(built.model)
    assert "protected()" in built.result().reasons[-1]
    SolverFactory("highs").solve(protected := built.protected(), rel_gap=0)
    copy_back(protected, built.model)
    assert built.result().total_cost == pytest.approx(151_035.84)


def test_rows_are_scaled_for_other_solvers_and_values_keep_their_units(tmp_path):
    tables = {
        name: frame.to_dict("records") for name, frame in workshop().tables.items() if name != "settings"
    }
    tables["parts"][0]["demand"] = rc.Triangular(80, 100, 120)
    case = rc.Case.from_tables("subcontracting", **in_other_units("subcontracting", tables, 1e9, 1))
    rc.export(case, tmp_path / "m.mps", treatment=rc.Budget(0.5))
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "m.mps"))
    highs.run()
    assert max(map(abs, highs.getLp().a_matrix_.value_)) < 1e7
    assert highs.getObjectiveValue() == pytest.approx(850e9)


def test_evaluate_says_that_it_does_not_keep_an_added_rule():
    built = rc.build("subcontracting-small")
    built.model.in_house = pyo.Constraint(expr=built.model.cost["subcontracting"] <= 0)
    judged = rc.evaluate("subcontracting-small", built.solve(), samples=5)
    assert any("not kept in re-planning: in_house" in line for line in judged.assumptions)


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda: rc.build(workshop(), procedure="two-phase"), "integrated MILP only"),
        (lambda: rc.compare(rc.build(workshop())), "with_rules"),
        (lambda: rc.sweep(pyo.ConcreteModel(), {"gamma": [0]}), "not a Pyomo model"),
    ],
)
def test_slips_are_answered_with_the_way_out(slip, words):
    with pytest.raises(rc.InputError, match=words):
        slip()
