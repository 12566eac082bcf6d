"""Turn a deterministic Pyomo model into a `Matrix`, and load a solution back."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp import pyomo_access as access
from robustcell.uncertainty.lp.matrix import Cone, Flags, Floats, Matrix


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


def translate(model: Any) -> Translation:
    """Every variable of the model becomes a column, in order of declaration."""
    with access.using_pyomo():
        access.refuse_unknown(model, access.LINEAR)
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
        objective = access.only_objective(self.model)
        goal = generate_standard_repn(0 if objective is None else objective.expr, quadratic=False)
        if objective is not None and not goal.is_linear():
            raise InputError(f"Objective '{objective.name}' is not linear. Rewrite it as a linear one.")
        goal_columns = [self.column(variable) for variable in goal.linear_vars]
        constraints, cones, limits = [], [], []
        starts, columns, coefficients = [0], list[int](), list[float]()
        for constraint in self.model.component_data_objects(pyo.Constraint, active=True):
            try:
                low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            except ValueError:
                raise access.not_finite(constraint) from None
            row = generate_standard_repn(body)
            if not row.is_linear():
                cones.append(self.cone(constraint.name, row, low, high))
                continue
            constraints.append(constraint)
            columns.extend(map(self.column, row.linear_vars))
            coefficients.extend(row.linear_coefs)
            starts.append(len(columns))
            limits.append([limit - row.constant for limit in _closed(low, high)])
        sense = access.sense_of(self.model)
        width = len(self.variables)
        cost = np.zeros(width)
        cost[goal_columns] = goal.linear_coefs
        bounds, whole = self.bounds()
        matrix = Matrix(
            sense * cost,
            sparse.csr_array((np.array(coefficients, float), columns, starts), (len(constraints), width)),
            *_sides(limits),
            *_sides(bounds),
            whole,
            sense * float(goal.constant),
            tuple(cones),
        )
        _refuse_what_is_not_finite(matrix, objective, constraints)
        return Translation(matrix, self.variables, constraints, sense)

    def bounds(self) -> tuple[list[tuple[float, float]], Flags]:
        """Each variable's bounds, and whether it is a whole number."""
        bounds, whole, domains = [], [], dict[int, bool]()
        for variable in self.variables:
            if id(variable.domain) not in domains:
                domains[id(variable.domain)] = access.domain_of(variable)[2]
            whole.append(domains[id(variable.domain)])
            if variable.fixed:
                number = access.fixed_value(variable)
                bounds.append((number, number))
                whole[-1] &= number.is_integer()
                continue
            try:
                bounds.append(_closed(*variable.bounds))
            except ValueError:
                raise access.not_finite(variable) from None
        return bounds, np.array(whole, dtype=bool)

    def cone(self, name: str, row: Any, low: float | None, high: float | None) -> Cone:
        if not (members := cone_members(row, *_closed(low, high))):
            raise InputError(f"Constraint '{name}' is not linear. Rewrite it with linear rows.")
        return Cone(self.column(members[0]), tuple(map(self.column, members[1:])))


def cone_members(row: Any, low: float, high: float) -> list[Any]:
    """The head and then the tail of `x1**2 + x2**2 + ... <= t**2`; none if a standard form is not that."""
    if row.is_quadratic() and low == -math.inf and high == row.constant and not row.linear_vars:
        terms = zip(row.quadratic_vars, row.quadratic_coefs, strict=True)
        squares = [(a, weight) for (a, b), weight in terms if a is b]
        heads = [a for a, weight in squares if weight == -1 and a.has_lb() and a.lb >= 0]
        tail = [a for a, weight in squares if weight == 1]
        if len(heads) == 1 and len(tail) + 1 == len(row.quadratic_vars):
            return [*heads, *tail]
    return []


def _refuse_what_is_not_finite(matrix: Matrix, objective: Any, constraints: list[Any]) -> None:
    if not np.isfinite(np.append(matrix.cost, matrix.offset)).all():
        raise access.not_finite(objective)
    unfit = np.isnan(matrix.row_lower) | np.isnan(matrix.row_upper)
    unfit[
        np.searchsorted(matrix.rows.indptr, np.flatnonzero(~np.isfinite(matrix.rows.data)), "right") - 1
    ] = True
    if unfit.any():
        raise access.not_finite(constraints[int(np.argmax(unfit))])


def _closed(low: float | None, high: float | None) -> tuple[float, float]:
    return -math.inf if low is None else low, math.inf if high is None else high


def _sides(pairs: list[Any]) -> tuple[Floats, Floats]:
    both = np.array(pairs, dtype=float).reshape(-1, 2)
    return both[:, 0].copy(), both[:, 1].copy()
