import itertools

import numpy as np
import pytest

import robustcell as rc
from robustcell.engine.effort import Effort
from robustcell.engine.problem import Problem
from robustcell.engine.reformulations import ccg
from robustcell.models.core.run import Goal
from robustcell.solvers import open_solver
from robustcell.uncertainty.lp.clock import Clock
from tests.engine.test_stochastic import SIZES
from tests.plants import workshop


@pytest.fixture(autouse=True)
def small_cases_are_resized(monkeypatch):
    monkeypatch.setattr(ccg, "SOON_PROVEN", 0)


def solved(case, treatment, **options):
    return rc.solve(case, treatment=treatment, solver="highs", samples=0, threads=1, gap=0, **options)


def resized_costs(case, gamma, design):
    model = case.definition
    with open_solver("highs") as solver:
        problem = Problem(model, case.data, rc.Adaptive(gamma), Goal(model.terms), Effort(), solver, Clock())
        adaptive = ccg.ColumnAndConstraintGeneration(problem)
        judged = [adaptive.judge(each) for each in adaptive.resized(design.decisions(model), Clock())]
    return [each.value for each in judged if each is not None]


@pytest.mark.parametrize(
    ("start", "gamma", "lathes"), [("box", 1, [13, 12]), ("mode", 1, [12]), ("box", 2, [15, 14])]
)
def test_a_pool_is_sized_for_a_few_of_its_parts_at_their_worst(start, gamma, lathes):
    """Ten parts fill a lathe each, and may need half as much again. Counts bear four budgets.

    Where the count falls, a design with one to spare comes first.
    """
    part = {
        "demand": "(90, 100, 150)",
        "intercell_cost": 1,
        "subcontract_cost": 9,
        "max_subcontract_share": 0,
    }
    case = workshop(
        cells=[{"cell": "A", "max_machines": 20}],
        machines=[{"machine": "lathe", "cost": 300, "capacity": 100}],
        parts=[part | {"part": f"p{n}"} for n in range(10)],
        operations=[{"part": f"p{n}", "step": 1, "machine": "lathe", "time": 1} for n in range(10)],
        bom=[],
        offers=[],
        materials=[],
    )
    assert resized_costs(case, gamma, solved(case, start).design) == pytest.approx([300 * n for n in lathes])


@pytest.mark.parametrize(("model", "seed"), list(itertools.product(SIZES, [0, 1])))
def test_a_resized_design_is_sound_and_the_cuts_keep_the_bound_below_the_optimum(model, seed, monkeypatch):
    case = rc.generate(model, seed=seed, spread=0.4, **SIZES[model])
    with monkeypatch.context() as plain:
        plain.setattr(ccg, "SOON_PROVEN", np.inf)
        best = solved(case, rc.Adaptive(1), method="milp").total_cost
    costs = resized_costs(case, 1, solved(case, "box").design)
    assert best * (1 - 1e-7) <= costs[-1] <= 1.1 * best
    searched = solved(case, rc.Adaptive(1), method="search", iterations=2)
    assert 0.8 * best <= searched.bound <= best * (1 + 1e-7) <= searched.total_cost * (1 + 2e-7)
