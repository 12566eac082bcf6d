"""Cases too large for the whole MILP are served by the MILP of one design, and by a bound with no solver."""

import math

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import robustcell as rc
from robustcell.engine import milp
from robustcell.engine.reformulations import saa
from tests.models.shop.tiny import optimum, tiny_tables

pytestmark = pytest.mark.parametrize("model", ["subcontracting", "quality"])
SEEDS = st.integers(0, 10**6)
SOLVE = {"solver": "highs", "threads": 1, "gap": 0, "samples": 0}


@settings(max_examples=12)
@given(seed=SEEDS)
def test_the_milp_of_the_best_design_has_the_enumerated_optimum(model, seed):
    tables = tiny_tables(model, seed)
    case = rc.Case.from_tables(model, **tables)
    assume((best := optimum(model, tables)) < math.inf)
    design = rc.solve(case, method="milp", **SOLVE).design.decisions(case.definition)
    narrow = rc.build(rc.Case.from_tables(case.definition.around(design), **tables))
    assert set(narrow.model.assignments) == set(design["assignments"])
    assert narrow.solve(solver="highs", gap=0).total_cost == pytest.approx(best)


@settings(max_examples=25)
@given(seed=SEEDS, shortage_cost=st.sampled_from([0, 4, 12, 500]))
def test_the_quick_bound_with_shortage_is_below_the_optimum(model, seed, shortage_cost):
    tables = tiny_tables(model, seed)
    tables["parts"] = [part | {"shortage_cost": shortage_cost} for part in tables["parts"]]
    case = rc.Case.from_tables(model, **tables)
    result = rc.solve(case, treatment=rc.Scenarios(1), method="milp", **SOLVE)
    least = case.definition.least_with_shortage(case.data.at({}), case.definition.terms)
    assume(result.status != "infeasible")
    assert least <= result.total_cost + 1e-6


@pytest.mark.parametrize("procedure", ["integrated", "two-phase"])
@pytest.mark.parametrize("treatment", [rc.Budget(1), rc.Credibility(0.8), rc.Scenarios(4)], ids=str)
def test_a_design_comes_near_the_optimum_without_the_whole_milp(model, treatment, procedure, monkeypatch):
    case = rc.load(f"{model}-small")
    how = {"treatment": treatment, "procedure": procedure, **SOLVE}
    best = rc.solve(case, method="milp", **how)
    monkeypatch.setattr(milp, "LARGEST_MILP", 0)
    monkeypatch.setattr(saa, "QUICKLY_BUILT", 0)
    found = rc.solve(case, method="search", iterations=4, **how)
    assert found.total_cost <= 1.06 * best.total_cost
    if procedure == "integrated":
        assert found.bound <= best.total_cost <= found.total_cost * (1 + 1e-6)


def test_scenarios_are_bounded_without_a_solver(model, monkeypatch):
    monkeypatch.setattr(milp, "LARGEST_MILP", 0)
    found = rc.solve(f"{model}-small", treatment=rc.Scenarios(4), method="search", iterations=4, **SOLVE)
    assert 0 < found.gap < 0.15
