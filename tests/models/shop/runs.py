"""A model's own methods, run with none of the engine's repairs behind them."""

import math

from robustcell.cases.arguments import pins_of
from robustcell.engine.problem import formulate
from robustcell.engine.program import Program
from robustcell.engine.reformulations.base import check_design
from robustcell.models.core.run import Goal, Incumbent, Run
from robustcell.solvers import open_solver
from robustcell.uncertainty.lp.clock import Clock


def alone(case, method="search", rounds=12, goal=None, outcome=None, enough=-math.inf, **more):
    """The standing after a method's turn at an outcome: the centre, if none is given.

    It stops early at a value that is `enough`.
    """
    model, data = case.definition, case.data.at(outcome or {})
    goal = goal or Goal(model.terms, pins=pins_of(case))
    incumbent = Incumbent(lambda design: check_design(model, data, goal, design, {}), 0.0)
    incumbent.bound = enough - 0.99e-6 * abs(enough)  # less the tolerance within which it counts as met
    with open_solver("highs", threads=1) as solver:
        getattr(model, method)(
            Run(data, goal, incumbent, Clock(), solver, rounds=rounds, repeatable=True, **more)
        )
    return incumbent


def relaxed_optimum(case):
    model = case.definition
    milp = formulate(model, case.data.at({}), Goal(model.terms), relaxed=True)
    with open_solver("highs", threads=1) as solver:
        return solver.solve(Program.of(model, milp).matrix, Clock()).bound
