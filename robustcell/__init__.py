"""Design manufacturing cells and choose suppliers together, under uncertainty.

Names load on first use, so that the command line starts quickly.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from robustcell.building import Built, build, export
    from robustcell.case import Case
    from robustcell.comparison import Comparison, compare
    from robustcell.design import DesignTables
    from robustcell.files import examples, load
    from robustcell.generation import generate
    from robustcell.own_models import solve_uncertain
    from robustcell.procedures import Progress, solve
    from robustcell.result import Phase, Result, load_result
    from robustcell.solvers import Gurobi, Highs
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

_NAMES = {
    "building": "Built build export",
    "case": "Case",
    "comparison": "Comparison compare",
    "generation": "generate",
    "design": "DesignTables",
    "files": "examples load",
    "own_models": "solve_uncertain",
    "procedures": "Progress solve",
    "result": "Phase Result load_result",
    "solvers": "Gurobi Highs",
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
    "Comparison",
    "Credibility",
    "Defuzzify",
    "DesignTables",
    "Ellipsoid",
    "Expected",
    "Gurobi",
    "Highs",
    "InputError",
    "Interval",
    "Jimenez",
    "Membership",
    "Mode",
    "Phase",
    "Progress",
    "Result",
    "Scenarios",
    "SolverError",
    "Trapezoidal",
    "Triangular",
    "build",
    "compare",
    "examples",
    "export",
    "generate",
    "load",
    "load_result",
    "solve",
    "solve_uncertain",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("robustcell.saving").version()
    if name not in _HOMES:
        raise AttributeError(f"module 'robustcell' has no attribute '{name}'")
    return getattr(importlib.import_module(f"robustcell.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
