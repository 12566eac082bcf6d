import pickle

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import robustcell as rc
from robustcell.models import model_named, register
from tests.models.dynamic import cases as dynamic
from tests.models.network import cases as network
from tests.models.queueing import cases as queueing
from tests.models.shop.tiny import optimum, tiny_tables

QUICK = {"solver": "highs", "threads": 1, "samples": 0, "gap": 0}
TREATMENTS = [
    "centroid",
    rc.Box(),
    rc.Budget(1),
    rc.Credibility(0.9),
    rc.Adaptive(1),
    rc.Scenarios(3, risk=0.5),
]


def in_house(model):
    return model.cost["subcontracting"] <= 0


def shop(seed=2, **changes):
    tables = tiny_tables("subcontracting", seed)
    for part in tables["parts"]:
        part.update({"subcontract_cost": 0.1, "max_subcontract_share": 0.5} | changes)
    tables["parts"][0]["demand"] *= rc.Triangular(0.8, 1, 1.1)
    return rc.Case.from_tables("subcontracting", **tables)


@pytest.mark.parametrize("procedure", ["integrated", "two-phase"])
@pytest.mark.parametrize("treatment", TREATMENTS, ids=str)
def test_a_rule_gives_what_the_same_limit_in_the_tables_gives(treatment, procedure):
    how = {"treatment": treatment, "procedure": procedure, **QUICK}
    ruled = rc.solve(shop(shortage_cost=90).with_rules(in_house), **how)
    tabled = rc.solve(shop(shortage_cost=90, max_subcontract_share=0), **how)
    assert (ruled.status, ruled.rules) == ("optimal", ("in_house",))
    assert ruled.total_cost == pytest.approx(tabled.total_cost, rel=1e-5)
    assert ruled.total_cost > rc.solve(shop(shortage_cost=90), **how).total_cost + 1


@pytest.mark.parametrize("method", ["auto", "search", "ga"])
def test_a_search_cannot_bring_in_a_design_that_breaks_a_rule(method):
    result = rc.solve(shop().with_rules(in_house), method=method, iterations=1, **QUICK)
    assert result.costs["subcontracting"] == pytest.approx(0, abs=1e-6)


def test_a_rule_holds_in_judging_and_in_other_processes():
    case = shop(shortage_cost=90).with_rules(in_house)
    result = rc.solve(case, **QUICK)
    ruled = rc.evaluate(pickle.loads(pickle.dumps(case)), result, samples=20)
    tabled = rc.evaluate(shop(shortage_cost=90, max_subcontract_share=0), result, samples=20)
    assert (ruled.costs["subcontracting"], ruled.mean_cost) == pytest.approx((0, tabled.mean_cost))
    assert rc.evaluate(shop(), result, samples=20).costs["subcontracting"] > 0
    assert "rules of your own: in_house" in str(result)


def test_a_design_that_breaks_a_rule_is_not_judged():
    result = rc.solve(shop(), **QUICK)
    supplier = result.design.records["contracts"][0]["supplier"]
    with pytest.raises(rc.InputError, match="breaks the rule 'barred'"):
        rc.evaluate(shop().with_rules(barred=lambda m: m.contracts["T", supplier] == 0), result, samples=5)


def test_a_rule_holds_in_a_sweep_and_a_changed_one_is_run_again(tmp_path):
    def costs(share):
        case = shop().with_rules(most=lambda m: m.subcontracted["P"] <= share)
        found = rc.study({"cases": [case], "solvers": ["highs"]}, tmp_path, workers=1)
        return found.resumed, found.rows[0]["total_cost"]

    first, again, other = costs(0.1), costs(0.1), costs(0.0)
    assert (first[0], again, other[0]) == (0, (1, first[1]), 0) and other[1] > first[1]
    swept = rc.sweep(shop().with_rules(in_house), {"offers.price": [1, 2]}, workers=1, solver="highs")
    assert list(swept.table["cost_subcontracting"]) == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("cell", ["A", "B"])
def test_a_rule_may_name_one_of_two_equal_cells(cell):
    tables = tiny_tables("subcontracting", 2)
    tables["cells"] = [{"cell": name, "min_machines": 0, "max_machines": 3} for name in "AB"]
    barred = [cell | {"max_machines": 0} if k else cell for k, cell in enumerate(tables["cells"])]
    best = optimum("subcontracting", tables | {"cells": barred})
    case = rc.Case.from_tables("subcontracting", **tables)
    ruled = case.with_rules(
        empty=lambda m, data: [m.machines[cell, row.machine] == 0 for row in data.machines]
    )
    assert rc.solve(ruled, **QUICK).total_cost == pytest.approx(best)

    class Barred(type(model_named("subcontracting"))):
        name = "barred"

        def formulate(self, milp, data, shortage):
            super().formulate(milp, data, shortage)
            milp.empty = pyo.Constraint(expr=sum(milp.machines[cell, :]) == 0)

    register(Barred())
    assert rc.solve(
        rc.Case.from_tables("barred", **tables), method="exact", **QUICK
    ).total_cost == pytest.approx(best)


@pytest.mark.parametrize("treatment", [rc.Box(), rc.Budget(1), rc.Adaptive(1)], ids=str)
def test_a_rule_is_protected_at_whichever_end_hurts_it(treatment):
    def solved(least):
        case = shop().with_rules(busy=lambda m, data: data.parts[0].demand * m.shares["P"] >= least)
        return rc.solve(case, treatment=treatment, **QUICK)

    lowest = shop().data.parts[0].demand.low
    assert solved(0.99 * lowest).status == "optimal"
    assert "rules of your own" in solved(1.01 * lowest).reasons[0]


@pytest.mark.parametrize("treatment", ["mode", rc.Budget(1), rc.Adaptive(1), rc.Scenarios(2)], ids=str)
def test_a_rule_on_suppliers_waits_for_phase_two_and_may_be_a_disjunction(treatment):
    first = rc.solve(shop(), treatment=treatment, procedure="two-phase", **QUICK)
    supplier = first.design.records["contracts"][0]["supplier"]

    def elsewhere(m):
        return Disjunction(expr=[[m.contracts["T", supplier] == 0], [sum(m.machines.values()) >= 99]])

    ruled = rc.solve(shop().with_rules(elsewhere), treatment=treatment, procedure="two-phase", **QUICK)
    assert ruled.phases[0].value == pytest.approx(first.phases[0].value)
    assert ruled.design.records["contracts"][0]["supplier"] != supplier


@pytest.mark.parametrize(
    "case",
    [
        lambda: network.random_case(3),
        lambda: dynamic.tiny(1),
        lambda: queueing.tiny(3),
        lambda: rc.generate("incidence", machines=4, parts=5, cells=2),
        lambda: rc.load("quality-small"),
        lambda: rc.load("factory-small"),
    ],
    ids=["network", "dynamic", "queueing", "incidence", "quality", "factory"],
)
def test_every_model_takes_a_rule(case):
    """The rule forbids one choice of the best design, as a pin does."""
    case = case()
    quick = QUICK | {"treatment": "centroid"}
    best = rc.solve(case, **quick)
    decision = next(
        d for d in reversed(case.definition.decisions) if d.whole and best.design.records.get(d.name)
    )
    key = tuple(best.design.records[decision.name][0][name] for name in decision.key)
    ruled = rc.solve(case.with_rules(other=lambda m: m.component(decision.name)[key] == 0), **quick)
    built = rc.build(case)
    built.model.component(decision.name)[key].fix(0)
    expected = built.solve(solver="highs", gap=0)
    assert (ruled.status, ruled.total_cost) == (expected.status, pytest.approx(expected.total_cost))


def test_only_the_rules_in_conflict_are_named():
    case = shop().with_rules(
        in_house, idle=lambda m: m.shares["P"] <= 0.6, few=lambda m: m.machines["A", "M"] <= 3
    )
    assert rc.solve(case, **QUICK).reasons[0].endswith(": in_house, idle.")


def test_rules_are_replaced_removed_and_not_saved(tmp_path):
    case = shop().with_rules(in_house)
    assert case != shop() == case.with_rules(in_house=None)
    assert case.with_settings().with_tables(pins=None).rules == ("in_house",)
    with pytest.warns(UserWarning, match="not saved"):
        case.save(tmp_path / "case.json")
    with pytest.raises(rc.InputError, match="must be a function"):
        case.with_rules("x <= 1")
    with pytest.raises(rc.InputError, match=r"rule 'typo' failed.*'Z'"):
        rc.solve(case.with_rules(typo=lambda m: m.shares["Z"] <= 1), **QUICK)
