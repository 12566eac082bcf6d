import pytest

import robustcell as rc
from robustcell.engine.probing import narrowed
from robustcell.engine.problem import formulate
from robustcell.engine.program import Program
from robustcell.models.core.run import Goal
from robustcell.solvers import open_solver
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.solver import Solution


def programs(case):
    model, data = case.definition, case.data.at({})
    return [Program.of(model, formulate(model, data, Goal(model.terms), relaxed=r)) for r in (False, True)]


def held(matrix):
    return (matrix.lower == matrix.upper).sum()


@pytest.mark.parametrize(
    ("name", "optimum"), [("subcontracting-small", 101_475.76), ("quality-small", 407_909.46)]
)
def test_choices_are_ruled_out_and_the_optimum_is_not(name, optimum):
    whole, relaxed = programs(rc.load(name))
    with open_solver("highs", threads=1) as solver:

        def solve(matrix):
            return solver.solve(matrix, Clock(), branching=True)

        costs = whole.matrix.cost[None, :]
        poor = solver.solve(whole.matrix.with_rows(costs, [optimum + 500], [1e9]), Clock(), gap=0.01)
        matrix = narrowed(whole, relaxed, "cell", whole.read(poor.values), poor.objective, solve)
        assert held(matrix) > held(whole.matrix)
        assert solve(matrix).objective == pytest.approx(optimum, abs=0.01)


def test_nothing_is_ruled_out_when_time_runs_short():
    whole, relaxed = programs(rc.load("subcontracting-small"))
    design = {"assignments": {}, "contracts": {}}
    matrix = narrowed(whole, relaxed, "cell", design, 1e5, lambda _: Solution("no-solution"))
    assert held(matrix) == held(whole.matrix)
