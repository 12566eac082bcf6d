"""Design manufacturing cells and choose suppliers together, under uncertainty.

Names load on first use, so that the command line starts quickly.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from robustcell.answers import load_answer
    from robustcell.building import Built, build, export
    from robustcell.case import Case
    from robustcell.comparison import Comparison, compare
    from robustcell.design import DesignTables
    from robustcell.files import Check, History, check, convert, examples, from_history, load, new
    from robustcell.generation import generate
    from robustcell.own_models import solve_uncertain
    from robustcell.procedures import Progress, solve
    from robustcell.result import Phase, Result, load_result
    from robustcell.risk.evaluation import Evaluation, evaluate
    from robustcell.risk.frontier import Frontier, FrontierPoint, frontier
    from robustcell.simulation import Simulation, simulate
    from robustcell.solvers import Gurobi, Highs
    from robustcell.studies.study import Study, study
    from robustcell.studies.sweep import Sweep, sweep
    from robustcell.uncertainty import (
        Adaptive,
        Box,
        Budget,
        Centroid,
        Credibility,
        Defuzzify,
        Ellipsoid,
        Expected,
        Interval,
        Jimenez,
        Membership,
        Mode,
        Scenarios,
        Trapezoidal,
        Triangular,
    )
    from robustcell.uncertainty.errors import InputError, SolverError
    from robustcell.workers import open_workers

_NAMES = {
    "answers": "load_answer",
    "building": "Built build export",
    "case": "Case",
    "comparison": "Comparison compare",
    "generation": "generate",
    "design": "DesignTables",
    "files": "Check History check convert examples from_history load new",
    "own_models": "solve_uncertain",
    "procedures": "Progress solve",
    "result": "Phase Result load_result",
    "simulation": "Simulation simulate",
    "risk.evaluation": "Evaluation evaluate",
    "risk.frontier": "Frontier FrontierPoint frontier",
    "solvers": "Gurobi Highs",
    "studies.study": "Study study",
    "studies.sweep": "Sweep sweep",
    "workers": "open_workers",
    "uncertainty": "Adaptive Box Budget Centroid Credibility Defuzzify Ellipsoid Expected Interval Jimenez "
    "Membership Mode Scenarios Trapezoidal Triangular",
    "uncertainty.errors": "InputError SolverError",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}

__all__ = [
    "Adaptive",
    "Box",
    "Budget",
    "Built",
    "Case",
    "Centroid",
    "Check",
    "Comparison",
    "Credibility",
    "Defuzzify",
    "DesignTables",
    "Ellipsoid",
    "Evaluation",
    "Expected",
    "Frontier",
    "FrontierPoint",
    "Gurobi",
    "Highs",
    "History",
    "InputError",
    "Interval",
    "Jimenez",
    "Membership",
    "Mode",
    "Phase",
    "Progress",
    "Result",
    "Scenarios",
    "Simulation",
    "SolverError",
    "Study",
    "Sweep",
    "Trapezoidal",
    "Triangular",
    "build",
    "check",
    "compare",
    "convert",
    "evaluate",
    "examples",
    "export",
    "from_history",
    "frontier",
    "generate",
    "load",
    "load_answer",
    "load_result",
    "new",
    "open_workers",
    "simulate",
    "solve",
    "solve_uncertain",
    "study",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("robustcell.saving").version()
    if name not in _HOMES:
        raise AttributeError(f"module 'robustcell' has no attribute '{name}'")
    return getattr(importlib.import_module(f"robustcell.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
