"""Gurobi and HiGHS behind one protocol, and the choice between them."""

from robustcell.solvers.choice import ChosenSolver, open_solver
from robustcell.solvers.requests import SOLVERS, Gurobi, Highs, SolverRequest

__all__ = ["SOLVERS", "ChosenSolver", "Gurobi", "Highs", "SolverRequest", "open_solver"]
