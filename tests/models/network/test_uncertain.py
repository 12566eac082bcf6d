"""Treatments, judging a design, and generated cases."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import robustcell as rc
from robustcell.engine.problem import stand_in
from robustcell.models.network import MODEL
from tests.models.network.cases import rows, shop
from tests.models.network.test_methods import run_on
from tests.models.network.test_rules import SOUND, TWO_PARTS, machines


def two_lots():
    """Two lots of 6 to 14 share a saw that has time for 25: 130 with one saw, 160 with two."""
    demand = rows("part market demand", ("P", "town", "[6, 14]"), ("Q", "town", "[6, 14]"))
    return shop(**TWO_PARTS | {"demand": demand, "machines": machines(capacity=25)})


@pytest.mark.parametrize(
    ("options", "total"),
    [
        ({"treatment": "centroid"}, 130),
        ({"treatment": "box"}, 160),
        ({"treatment": "budget", "gamma": 1.2}, 130),  # a load of 20 + 4 x 1.2
        ({"treatment": "budget", "gamma": 1.3}, 160),
        ({"treatment": "ellipsoid", "radius": 0.85}, 130),  # 20 + 4 x 0.85 x sqrt(2)
        ({"treatment": "ellipsoid", "radius": 0.9}, 160),
        ({"treatment": "jimenez", "alpha": 0.8}, 130),  # 12 + 16 x 0.8
        ({"treatment": "jimenez", "alpha": 0.85}, 160),
        ({"treatment": "credibility", "alpha": 0.9}, 160),
    ],
)
def test_a_treatment_buys_the_second_saw_when_it_fears_the_load(options, total, solver):
    result = rc.solve(two_lots(), solver=solver, gap=0, samples=0, **options)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(total))


def test_a_budget_prefers_the_steady_supplier():
    case = shop(offers=rows("supplier part price", ("S", "P", "[0, 4]"), ("T", "P", 3)))
    chosen = [rc.solve(case, treatment=rc.Budget(gamma), samples=0) for gamma in (0.25, 1)]
    assert [result.design.records["sources"][0]["supplier"] for result in chosen] == ["S", "T"]
    assert [result.total_cost for result in chosen] == pytest.approx([175, 180])


def test_a_budget_runs_from_the_mode_to_the_box():
    case = rc.generate("network", preset="small", parts=3)
    treatments = ["mode", rc.Budget(0), rc.Budget(2), rc.Budget(1000), "box"]
    results = [rc.solve(case, treatment=each, gap=0, samples=0, threads=1) for each in treatments]
    costs = [result.total_cost for result in results]
    assert "conservative" in " ".join(results[2].notes)
    assert costs[0] == pytest.approx(costs[1]) and costs[3] == pytest.approx(costs[4])
    assert costs[1] < costs[2] < costs[3]


@pytest.mark.parametrize("procedure", ["integrated", "two-phase"])
def test_scenarios_choose_the_supplier_in_each_outcome(procedure):
    """The two prices are 1 and 3 by turns, so a plan that follows always pays 1."""
    case = shop(offers=rows("supplier part price", ("S", "P", "[1, 3]"), ("T", "P", "[1, 3]")))
    outcomes = [{"offers.price[S, P]": price, "offers.price[T, P]": 4 - price} for price in (1, 3)]
    result = rc.solve(case, procedure=procedure, treatment=rc.Scenarios(outcomes=outcomes), samples=0, gap=0)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(160))


def test_a_design_is_judged_alike_on_its_own_choices_and_on_the_whole_milp(monkeypatch):
    case, options = rc.generate("network", preset="small", parts=3), {"samples": 0, "threads": 1, "gap": 0}
    quick = rc.solve(case, treatment=rc.Budget(1), method="search", iterations=1, **options)
    monkeypatch.setattr(type(MODEL), "around", lambda *_: None)
    held = [(quick, decision.name) for decision in MODEL.decisions]
    whole = rc.solve(case, treatment=rc.Budget(1), method="exact", keep=held, **options)
    assert quick.total_cost == pytest.approx(whole.total_cost)


def test_adaptive_is_refused_with_the_nearest_treatment():
    with pytest.raises(rc.InputError, match="Use budget"):
        rc.solve(two_lots(), treatment="adaptive", gamma=1)


def test_the_service_level_is_the_chance_that_the_lots_fit():
    """Two uniform lots pass 25 in a corner of area 3 x 3 / 2, out of 8 x 8."""
    judged = rc.evaluate(two_lots(), rc.solve(two_lots(), samples=0), samples=600)
    assert judged.service_level == pytest.approx(1 - 4.5 / 64, abs=0.03)
    assert judged.mean_cost == pytest.approx(130)


def test_an_outcome_that_is_not_served_names_the_machine():
    data = shop(machines=machines(capacity="[5, 20]")).data
    fared = MODEL.replanner(data, SOUND, None)(data.at({"machines.capacity[saw]": 8.0}))
    assert (fared.cost, fared.served, fared.ran_out) == (None, 0, ("machine saw in cell N1",))
    assert fared.fill_rate == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("layout", "message"),
    [({}, "lists no machines"), ({("N1", "saw"): 1}, "the machines for one of its routes")],
)
def test_a_layout_that_can_never_work_is_refused(layout, message):
    with pytest.raises(rc.InputError, match=message):
        MODEL.replanner(shop().data, {"machines": layout}, None)


@settings(max_examples=15)
@given(
    st.fixed_dictionaries({name: st.integers(1, 5) for name in MODEL.sizes}), st.sampled_from([0, 0.3, 0.9])
)
def test_a_generated_case_has_a_design_at_its_worst(sizes, spread):
    data = rc.generate("network", spread=spread, seed=sum(sizes.values()), **sizes).data
    assert (len(data.parts), len(data.cells)) == (sizes["parts"], sizes["plants"] * sizes["cells"])
    assert bool(data.uncertain) == (spread > 0)
    MODEL.search(run := run_on(data.at(stand_in(data, rc.Box()))).turn(rounds=1))
    assert run.best is not None
