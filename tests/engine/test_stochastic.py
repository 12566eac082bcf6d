"""Searches and bounds that see the scenarios, against the extensive form."""

import pytest

import robustcell as rc
from robustcell.engine.effort import Effort
from robustcell.engine.problem import Problem
from robustcell.engine.reformulations.saa import SampleAverageApproximation
from robustcell.models.core.run import Goal
from robustcell.solvers import open_solver
from robustcell.uncertainty.lp.clock import Clock

SIZES = {
    "subcontracting": {"preset": "small"},
    "quality": {
        "parts": 2,
        "machines": 2,
        "cells": 2,
        "routes": 2,
        "steps": 2,
        "materials": 2,
        "suppliers": 2,
    },
    "factory": {"preset": "small", "parts": 3, "machines": 3, "cells": 2},
}
FEW = rc.Scenarios(4)


def solved(case, **options):
    return rc.solve(case, **{"treatment": FEW, "solver": "highs", "samples": 0, "threads": 1} | options)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("model", SIZES)
def test_each_bound_is_below_the_optimum_and_the_search_is_near_it(model, seed):
    case = rc.generate(model, seed=seed, spread=0.4, **SIZES[model])
    best = solved(case, method="milp", gap=0)
    with open_solver("highs") as solver:
        problem = Problem(
            case.definition, case.data, FEW, Goal(case.definition.terms), Effort(), solver, Clock()
        )
        over, bounds = SampleAverageApproximation(problem), []
        for _ in ("Jensen's", "over every scenario"):
            program = over.program(relaxed=True)
            found = solver.solve(program.matrix, Clock())
            over.learn_from_relaxation(program, found.values)
            bounds.append(found.objective)
    assert 0.8 * best.total_cost < bounds[0] <= bounds[1] * (1 + 1e-7) <= best.total_cost * (1 + 2e-7)
    searched = solved(case, method="search", iterations=8)
    assert best.total_cost * (1 - 1e-7) <= searched.total_cost <= best.total_cost * 1.02


def test_the_worth_over_listed_outcomes():
    case = rc.generate("subcontracting", preset="small", spread=0.4)
    label, item = next((k, x) for k, x in case.data.uncertain.items() if "demand" in k)
    listed = [{label: item.centre * way} for way in (0.2, 1, 2.5)]
    each = [solved(case, treatment=rc.Scenarios(outcomes=[one]), gap=0) for one in listed]
    mean = rc.Scenarios(outcomes=[{label: sum(one[label] for one in listed) / 3}])
    plain = rc.evaluate(case, solved(case, treatment=mean, gap=0), outcomes=listed).mean_cost
    result = solved(case, treatment=rc.Scenarios(outcomes=listed), gap=0, replications=2)
    worth = result.details["worth"]
    assert worth["stochastic_solution"] == pytest.approx(plain - result.total_cost, abs=0.5)
    foresight = sum(one.total_cost for one in each) / 3
    assert worth["perfect_information"] == pytest.approx(result.total_cost - foresight, abs=0.5)


def test_replications_give_an_interval():
    result = solved("subcontracting-small", replications=3)
    assert 0 <= result.details["worth"]["true_gap"] < 0.1 * result.total_cost
    assert any("from 3 replications" in note for note in result.notes)
    with pytest.raises(rc.InputError, match="for the treatment scenarios"):
        solved("subcontracting-small", treatment="box", replications=3)
