"""Turn a deterministic Pyomo model into a `Matrix`, and load a solution back."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.repn import generate_standard_repn
from scipy import sparse

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Cone, Floats, Matrix


@dataclass(frozen=True, eq=False)
class Translation:
    """A model's matrix, with the variable of each column and the constraint of each row."""

    matrix: Matrix
    variables: list[Any]
    constraints: list[Any]
    sense: int  # -1 where the model maximises: the matrix then minimises the negated objective

    @cached_property
    def _columns(self) -> dict[int, int]:
        return {id(variable): column for column, variable in enumerate(self.variables)}

    def column(self, variable: Any) -> int:
        return self._columns[id(variable)]

    def load(self, values: Floats) -> None:
        """Set the model's variables, with whole numbers rounded."""
        tidy = np.where(self.matrix.integer, np.round(values), values) + 0.0
        for variable, value in zip(self.variables, tidy.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)


def only_objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"The model has {len(objectives)} active objectives. Leave exactly one active.")
    return objectives[0]


def translate(model: Any) -> Translation:
    """Every variable of the model becomes a column, in order of declaration."""
    with PauseGC():
        return _Translator(model).translation()


class _Translator:
    def __init__(self, model: Any) -> None:
        self.model = model
        self.variables: list[Any] = []
        self.columns: dict[int, int] = {}
        for variable in model.component_data_objects(pyo.Var):
            self.column(variable)

    def column(self, variable: Any) -> int:
        if id(variable) not in self.columns:
            self.columns[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self.columns[id(variable)]

    def translation(self) -> Translation:
        objective = only_objective(self.model)
        goal = generate_standard_repn(objective.expr, quadratic=False)
        if not goal.is_linear():
            raise InputError(f"Objective '{objective.name}' is not linear. Rewrite it as a linear one.")
        goal_columns = [self.column(variable) for variable in goal.linear_vars]
        constraints, cones, limits = [], [], []
        starts, columns, coefficients = [0], list[int](), list[float]()
        for constraint in self.model.component_data_objects(pyo.Constraint, active=True):
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            row = generate_standard_repn(body)
            if not row.is_linear():
                cones.append(self.cone(constraint.name, row, low, high))
                continue
            constraints.append(constraint)
            columns.extend(map(self.column, row.linear_vars))
            coefficients.extend(row.linear_coefs)
            starts.append(len(columns))
            limits.append([limit - row.constant for limit in _closed(low, high)])
        sense = 1 if objective.is_minimizing() else -1
        width = len(self.variables)
        cost = np.zeros(width)
        cost[goal_columns] = goal.linear_coefs
        bounds = [(v.value, v.value) if v.fixed else _closed(*v.bounds) for v in self.variables]
        matrix = Matrix(
            sense * cost,
            sparse.csr_array((np.array(coefficients, float), columns, starts), (len(constraints), width)),
            *_sides(limits),
            *_sides(bounds),
            np.array([variable.is_integer() for variable in self.variables], dtype=bool),
            sense * float(goal.constant),
            tuple(cones),
        )
        return Translation(matrix, self.variables, constraints, sense)

    def cone(self, name: str, row: Any, low: float | None, high: float | None) -> Cone:
        """Read `x1**2 + x2**2 + ... <= t**2`, the one non-linear row that is understood."""
        if row.is_quadratic() and low is None and high == row.constant and not row.linear_vars:
            terms = zip(row.quadratic_vars, row.quadratic_coefs, strict=True)
            squares = [(a, weight) for (a, b), weight in terms if a is b]
            heads = [a for a, weight in squares if weight == -1 and a.has_lb() and a.lb >= 0]
            tail = [a for a, weight in squares if weight == 1]
            if len(heads) == 1 and len(tail) + 1 == len(row.quadratic_vars):
                return Cone(self.column(heads[0]), tuple(map(self.column, tail)))
        raise InputError(f"Constraint '{name}' is not linear. Rewrite it with linear rows.")


def _closed(low: float | None, high: float | None) -> tuple[float, float]:
    return -math.inf if low is None else low, math.inf if high is None else high


def _sides(pairs: list[Any]) -> tuple[Floats, Floats]:
    both = np.array(pairs, dtype=float).reshape(-1, 2)
    return both[:, 0].copy(), both[:, 1].copy()
