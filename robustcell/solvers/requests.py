"""How a user asks for a solver."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from robustcell.uncertainty.errors import SolverError, did_you_mean

SOLVERS = ("auto", "gurobi", "highs")


@dataclass(frozen=True)
class Gurobi:
    """Gurobi, with one's own parameters or a started `gurobipy.Env`, which is left open afterwards.

    The options may hold licence parameters, such as WLSACCESSID or TokenServer.
    """

    options: Mapping[str, Any] = field(default_factory=dict, repr=False)
    env: Any = None


@dataclass(frozen=True)
class Highs:
    """HiGHS, with one's own options."""

    options: Mapping[str, Any] = field(default_factory=dict)


SolverRequest = str | Gurobi | Highs | None


def requested(request: SolverRequest, options: Mapping[str, Any] | None = None) -> Gurobi | Highs | None:
    """The solver that was asked for, by ROBUSTCELL_SOLVER if not otherwise; None for `auto`."""
    if isinstance(request, Gurobi | Highs):
        return request
    name = str(request or os.environ.get("ROBUSTCELL_SOLVER") or "auto").strip().lower()
    if name not in SOLVERS:
        source = "" if request else " (from ROBUSTCELL_SOLVER)"
        raise SolverError(
            f"'{name}'{source} is no solver.{did_you_mean(name, SOLVERS)} Use auto, gurobi or highs."
        )
    if name == "auto":
        if options:
            raise SolverError("Solver options belong to one solver. Add --solver gurobi or --solver highs.")
        return None
    return Gurobi(options or {}) if name == "gurobi" else Highs(options or {})
