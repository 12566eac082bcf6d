"""Read a gurobipy model."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from robustcell.programs.cards import INFINITE
from robustcell.programs.linear import Column, LinearProgram, Row
from robustcell.uncertainty.errors import InputError


def read_gurobi(model: Any) -> LinearProgram:
    model.update()
    variables, constraints = model.getVars(), model.getConstrs()
    unread = {
        "quadratic terms": model.NumQConstrs or model.NumQNZs,
        "general constraints, such as indicators": model.NumGenConstrs,
        "a piecewise objective": model.NumPWLObjVars,
        "several objectives": model.NumObj > 1,
        "several scenarios": model.NumScenarios,
        "semi-continuous variables": any(variable.VType in "SN" for variable in variables),
    }
    if found := [what for what, count in unread.items() if count]:
        raise InputError(f"The model has {' and '.join(found)}, which are not read. Use linear rows instead.")
    program = LinearProgram(model.ModelName or "program", model.ModelSense < 0)
    names = _distinct(variable.VarName for variable in variables)
    for name, variable in zip(names, variables, strict=True):
        lower, upper = _limit(variable.LB), _limit(variable.UB)
        if variable.VType == "B":
            lower, upper = max(lower, 0.0), min(upper, 1.0)
        program.columns[name] = Column(lower, upper, variable.VType != "C")
        if variable.Obj:
            program.objective.terms[name] = variable.Obj
    program.objective.limit = -model.ObjCon
    for name, constraint in zip(_distinct(row.ConstrName for row in constraints), constraints, strict=True):
        terms, limit = model.getRow(constraint), _limit(constraint.RHS)
        row = program.rows[name] = Row() if math.isinf(limit) else Row.of(constraint.Sense, limit)
        row.terms = {names[terms.getVar(k).index]: terms.getCoeff(k) for k in range(terms.size())}
    for kind, members, weights in map(model.getSOS, model.getSOSs()):
        program.sos.append((kind, {names[x.index]: w for x, w in zip(members, weights, strict=True)}))
    return program


def _limit(number: float) -> float:
    return number if abs(number) < INFINITE else math.copysign(math.inf, number)


def _distinct(names: Iterable[str]) -> list[str]:
    """Gurobi lets several have one name."""
    seen: dict[str, None] = {}
    for number, name in enumerate(names):
        while name in seen:
            name += f"_{number}"
        seen[name] = None
    return list(seen)
