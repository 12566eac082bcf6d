"""Under a treatment, the bounds that large cases rely on, against the MILP's optimum on small ones."""

import pytest

import robustcell as rc
from robustcell.engine.milp import MilpSolves
from tests.engine.reformulations.test_ccg import solve
from tests.plants import gears, workshop

SMALL = {"network": {"parts": 3}, "dynamic": {"parts": 2, "periods": 2}, "quality": {"routes": 2}}


def bound_without_a_milp(case, treatment, method):
    with pytest.MonkeyPatch.context() as patch:
        for stage in ("relax", "relax_whole_numbers", "prove"):
            patch.setattr(MilpSolves, stage, lambda *_, **__: False)
        patch.setattr("robustcell.engine.lns.LargeNeighbourhoodSearch.explore", lambda *_: None)
        patch.setattr("robustcell.engine.reformulations.saa.WITHIN_REACH", 0)
        return solve(case, treatment, solver="highs", method=method, iterations=1).bound


@pytest.mark.parametrize("treatment", [rc.Credibility(0.8), rc.Jimenez(0.5)], ids=str)
@pytest.mark.parametrize("model", SMALL)
def test_a_fuzzy_chance_is_bounded_by_the_expected_values(model, treatment):
    case = rc.generate(model, preset="small", seed=1, **SMALL[model])
    optimum = solve(case, treatment, solver="highs").total_cost
    assert 0.5 * optimum < bound_without_a_milp(case, treatment, "search") <= optimum * (1 + 1e-6)


def test_the_expected_values_are_no_bound_on_an_optimistic_level():
    # The expected 195 units would take two machines of each type. The 120 that are guarded against take one.
    offers = [{"material": "steel", "supplier": "Near", "price": 3}]
    case = workshop(parts=gears("(100, 200, 280)"), cells=[{"cell": "A", "max_machines": 4}], offers=offers)
    optimum = 300 + 3 * 195
    assert solve(case, rc.Credibility(0.1)).total_cost == pytest.approx(optimum)
    assert bound_without_a_milp(case, rc.Credibility(0.1), "search") <= optimum


@pytest.mark.parametrize("model", ["network", "dynamic"])
def test_scenarios_are_bounded_one_by_one(model):
    case = rc.generate(model, preset="small", seed=1, **SMALL[model])
    treatment = rc.Scenarios(3, risk=0.5, cvar_level=0.5)
    optimum = solve(case, treatment, solver="highs").total_cost
    assert 0.93 * optimum < bound_without_a_milp(case, treatment, "auto") <= optimum * (1 + 1e-6)
