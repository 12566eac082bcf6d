import itertools
from types import SimpleNamespace

import pandas as pd
import pytest

import robustcell as rc
from robustcell.engine import schedule
from robustcell.uncertainty.lp.solver import Solution
from tests.engine.reformulations.test_ccg import solve
from tests.plants import gears, workshop

DEMANDS = pd.DataFrame({"parts.demand[gear]": [80, 100, 120, 200]})


def with_shortage(demand="(90, 100, 110)"):
    return workshop(parts=[{"part": "gear", "demand": demand, "intercell_cost": 2, "shortage_cost": 20}])


@pytest.mark.parametrize("demand", ["(90, 100, 110)", 100])
def test_listed_scenarios_worked_on_paper(demand, solver):
    # At most 150 are made, at 2 + 3 each, so the last scenario is 50 short: 700, 800, 900 and 2050.
    result = solve(with_shortage(demand), rc.Scenarios(outcomes=DEMANDS), solver=solver)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(4450 / 4))
    assert result.costs["shortage"] == pytest.approx(1000 / 4)


def test_risk_weighs_the_tail():
    result = solve(with_shortage(), rc.Scenarios(risk=0.5, cvar_level=0.5, outcomes=DEMANDS))
    assert result.total_cost == pytest.approx(0.5 * 4450 / 4 + 0.5 * (900 + 2050) / 2)


def test_plans_outside_the_tail_are_still_the_cheapest():
    result = solve(with_shortage(), rc.Scenarios(risk=1, cvar_level=0.5, outcomes=DEMANDS))
    assert result.details["in_sample"] == pytest.approx({"mean_cost": 4450 / 4, "cvar": 1475, "samples": 4})


def test_fresh_figures_stand_beside_those_in_sample():
    result = solve(with_shortage(), rc.Scenarios(20), samples=400)
    assert result.total_cost == pytest.approx(800, abs=2)
    assert result.risk["mean_cost"] == pytest.approx(800, abs=5)
    assert "In sample (20 outcomes)" in result.risk["summary"][1]


def test_both_phases_see_the_same_scenarios():
    offers = [{"material": "steel", "supplier": "Near", "price": "(2, 3, 4)"}]
    case = with_shortage().with_tables(offers=offers)
    phased, together = (
        solve(case, rc.Scenarios(7, 0.3, 0.8), procedure=p) for p in ("two-phase", "integrated")
    )
    assert (phased.status, phased.total_cost) == ("optimal", pytest.approx(together.total_cost))


def test_phase_two_starts_from_the_contracts_that_the_milp_proves_best(monkeypatch):
    stops = [{"event": "stop", "probability": 0.3, "target": "offers.capacity[*,S1]", "factor": 0}]
    case, costs = rc.load("quality-small").with_tables(events=stops), []
    how = {"procedure": "two-phase", "method": "milp", "solver": "highs"}
    exact = solve(case, rc.Scenarios(3), **how)

    def only_the_start(self):
        self.solves.prove(self.clock) if self.start is None else costs.append(self.incumbent.value)

    monkeypatch.setattr(schedule, "TINY", 0)
    monkeypatch.setattr(schedule.Schedule, "_milp", only_the_start)
    monkeypatch.setattr(schedule.MilpSolves, "adopt", lambda *_: None)
    solve(case, rc.Scenarios(3), **how)
    assert (exact.status, costs) == ("optimal", [pytest.approx(exact.total_cost)])


def test_phase_two_keeps_the_design_of_phase_one_where_a_search_plans_the_scenarios(monkeypatch):
    def only_first_designs(self):
        if self.start is None:
            self._first_search()

    monkeypatch.setattr(schedule.Schedule, "_search", only_first_designs)
    monkeypatch.setattr(schedule.MilpSolves, "resolve", lambda *_: Solution("no-solution"))
    how = {"method": "search", "iterations": 1, "solver": "highs"}
    case = rc.generate("network", preset="large", seed=0)
    for procedure in ("two-phase", "C"):
        result = solve(case, rc.Scenarios(8), procedure=procedure, **how)
        first = result.phases[0]
        assert sum(result.costs[term] for term in first.terms) == pytest.approx(first.value)


@pytest.mark.parametrize(
    ("example", "label", "numbers"),
    [
        ("network-soolaki-1", "demand.demand[P1, K1]", [50, 90]),
        ("queueing-small", "parts.demand[P1]", [0.15, 0.22]),
    ],
)
def test_other_models_lie_between_knowing_the_outcome_and_fearing_the_worst(example, label, numbers):
    def cost(*listed):
        result = solve(example, rc.Scenarios(outcomes=[{label: x} for x in listed]), solver="auto")
        assert result.status == "optimal"
        return result.total_cost

    low, high = map(cost, numbers)
    assert (low + high) / 2 - 1e-3 <= cost(*numbers) < high
    assert cost(numbers[1], numbers[1]) == pytest.approx(high)


def test_a_model_without_shortage_must_serve_every_scenario():
    result = solve("queueing-small", rc.Scenarios(outcomes=[{"parts.demand[P1]": x} for x in (0.2, 50)]))
    assert result.status == "infeasible"
    assert "number 2" in result.reasons[0]


def test_a_check_of_more_scenarios_than_time_allows_is_given_up(monkeypatch):
    # By this watch each batch of scenarios takes a day.
    days = itertools.count(step=86_400)
    watch = SimpleNamespace(monotonic=lambda: next(days))
    monkeypatch.setattr("robustcell.engine.reformulations.scenario_data.time", watch)
    case = workshop(parts=gears("(80, 100, 120)"))
    result = rc.solve(case, treatment="scenarios", scenarios=120, method="milp", time_limit=600, samples=0)
    assert result.status == "no-solution" and "Give --scenarios a lower number" in " ".join(result.notes)
