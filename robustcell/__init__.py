"""Design manufacturing cells and choose suppliers together, under uncertainty.

Names load on first use, so that the command line starts quickly.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from robustcell.answers import load_answer
    from robustcell.api.building import Built, build, export
    from robustcell.api.comparing import compare
    from robustcell.api.comparison import Comparison
    from robustcell.api.frontier import Frontier, FrontierPoint, frontier
    from robustcell.api.own_models import solve_uncertain
    from robustcell.api.pareto_front import compromise, pareto
    from robustcell.api.program_files import solve_file
    from robustcell.api.simulation import Simulation, simulate
    from robustcell.api.solving import solve
    from robustcell.api.stress_test import StressTest, stress
    from robustcell.cases.case import Case
    from robustcell.cases.checking import Check, check
    from robustcell.cases.converting import convert, new
    from robustcell.cases.generation import generate
    from robustcell.cases.history import History, from_history
    from robustcell.cases.loading import examples, load
    from robustcell.common.design_tables import DesignTables
    from robustcell.common.progress import Progress
    from robustcell.engine.own_search import Search, register_method
    from robustcell.importing.making import import_case
    from robustcell.programs.reading import read_model
    from robustcell.programs.smps import StochasticProgram, read_smps
    from robustcell.results.front import ParetoFront, ParetoPoint
    from robustcell.results.result import Phase, Result, load_result
    from robustcell.risk.evaluation import Evaluation, evaluate
    from robustcell.solvers import Gurobi, Highs
    from robustcell.studies.study import Study, study
    from robustcell.studies.sweep import Sweep, sweep
    from robustcell.uncertainty import (
        Adaptive,
        Affine,
        Box,
        Budget,
        Centroid,
        Credibility,
        Defuzzify,
        Discrete,
        Ellipsoid,
        Event,
        Expected,
        Hull,
        Interval,
        Jimenez,
        Membership,
        Mode,
        Scenarios,
        Trapezoidal,
        Triangular,
        Wasserstein,
    )
    from robustcell.uncertainty.answers import Answer
    from robustcell.uncertainty.errors import InputError, SolverError
    from robustcell.uncertainty.perturbation import Perturb
    from robustcell.workers import open_workers

_NAMES = {
    "answers": "load_answer",
    "api.building": "Built build export",
    "api.comparing": "compare",
    "api.comparison": "Comparison",
    "api.frontier": "Frontier FrontierPoint frontier",
    "api.own_models": "solve_uncertain",
    "api.pareto_front": "compromise pareto",
    "api.program_files": "solve_file",
    "programs.reading": "read_model",
    "programs.smps": "StochasticProgram read_smps",
    "api.simulation": "Simulation simulate",
    "api.solving": "solve",
    "api.stress_test": "StressTest stress",
    "cases.case": "Case",
    "cases.checking": "Check check",
    "cases.converting": "convert new",
    "cases.generation": "generate",
    "cases.history": "History from_history",
    "cases.loading": "examples load",
    "common.design_tables": "DesignTables",
    "common.progress": "Progress",
    "importing.making": "import_case",
    "results.front": "ParetoFront ParetoPoint",
    "results.result": "Phase Result load_result",
    "risk.evaluation": "Evaluation evaluate",
    "solvers": "Gurobi Highs",
    "studies.study": "Study study",
    "studies.sweep": "Sweep sweep",
    "uncertainty": "Adaptive Box Budget Centroid Credibility Defuzzify Discrete Ellipsoid Event Expected "
    "Interval Jimenez Membership Mode Scenarios Trapezoidal Triangular",
    "uncertainty.treatments": "Affine Hull Wasserstein",
    "uncertainty.errors": "InputError SolverError",
    "uncertainty.perturbation": "Perturb",
    "uncertainty.answers": "Answer",
    "engine.own_search": "Search register_method",
    "workers": "open_workers",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}

__all__ = [
    "Adaptive",
    "Affine",
    "Answer",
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
    "Discrete",
    "Ellipsoid",
    "Evaluation",
    "Event",
    "Expected",
    "Frontier",
    "FrontierPoint",
    "Gurobi",
    "Highs",
    "History",
    "Hull",
    "InputError",
    "Interval",
    "Jimenez",
    "Membership",
    "Mode",
    "ParetoFront",
    "ParetoPoint",
    "Perturb",
    "Phase",
    "Progress",
    "Result",
    "Scenarios",
    "Search",
    "Simulation",
    "SolverError",
    "StochasticProgram",
    "StressTest",
    "Study",
    "Sweep",
    "Trapezoidal",
    "Triangular",
    "Wasserstein",
    "build",
    "check",
    "compare",
    "compromise",
    "convert",
    "evaluate",
    "examples",
    "export",
    "from_history",
    "frontier",
    "generate",
    "import_case",
    "load",
    "load_answer",
    "load_result",
    "new",
    "open_workers",
    "pareto",
    "read_model",
    "read_smps",
    "register_method",
    "simulate",
    "solve",
    "solve_file",
    "solve_uncertain",
    "stress",
    "study",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("robustcell.results.serialisation").version()
    if name not in _HOMES:
        raise AttributeError(f"module 'robustcell' has no attribute '{name}'")
    return getattr(importlib.import_module(f"robustcell.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
