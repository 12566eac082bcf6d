"""Read a Pyomo model into rows of terms. Each active component is either understood or refused by name."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.visitor import identify_mutable_parameters

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp import pyomo_access as access
from robustcell.uncertainty.lp.matrix import Flags
from robustcell.uncertainty.parametric.algebra import CONSTANT, ONE, Algebra, NotLinear, Sum
from robustcell.uncertainty.perturbation import LOWER, UPPER, RowNumber
from robustcell.uncertainty.uncertain_params import Mark, immutable_fault

PLAIN = (CONSTANT, ONE)
LOGICAL = ("SOSConstraint", "Disjunct", "Disjunction", "LogicalConstraint")
"""The kinds of component that are written with binary variables."""


@dataclass(frozen=True, slots=True, eq=False)
class Row:
    """`low <= terms <= high`. With `off`, it holds only where that sum of binary variables is 0."""

    source: Any  # the constraint, or the variable of a bound
    terms: Sum
    low: float
    high: float
    off: Sum | None = None


@dataclass(frozen=True, eq=False)
class Curve:
    """The part of a row or of the objective that is not linear. It holds no uncertain value."""

    source: Any
    expression: Any
    low: float = -math.inf
    high: float = math.inf


class Reading:
    """The rows, the objective and the columns of a model. Rows that are not linear need `curves`."""

    def __init__(self, model: Any, moving: Sequence[Mark], steady: Sequence[Mark], curves: bool) -> None:
        access.refuse_unknown(model, (*access.LINEAR, *LOGICAL))
        self.model, self._marks, self._takes_curves = model, [*moving, *steady], curves
        variables = model.component_data_objects(pyo.Var, descend_into=access.block_kinds())
        self.algebra = Algebra(list(variables), moving, steady)
        self.curves: list[Curve] = []
        self._perturbed: dict[int, list[tuple[RowNumber, Sum]]] = defaultdict(list)
        for mark in self._marks:
            if mark.param.__class__ is RowNumber:
                self._perturbed[id(mark.param.source)].append(
                    (mark.param, self.algebra.change_of(mark.param))
                )
        self.objective = access.only_objective(model)
        self.sense = access.sense_of(model)
        self.goal = self._goal()
        constraints = model.component_data_objects(pyo.Constraint, active=True)
        self.rows = [row for constraint in constraints for row in self.rows_of(constraint)]

    def expanded(self, source: Any, expression: Any, scale: float = 1.0) -> Sum:
        return self.algebra.expanded(source, expression, scale)

    def _goal(self) -> Sum:
        objective = self.objective
        if objective is None:
            return {}
        try:
            goal = self.expanded(objective, objective.expr)
        except NotLinear:
            goal = self._linear_part(objective)
        return scaled(self._with_changes(objective, goal), self.sense)

    def sum_of(self, expression: Any) -> Sum:
        """The terms of a further expression, which may be an Objective that is not active."""
        is_objective = getattr(expression, "ctype", None) is pyo.Objective
        terms = self.expanded(expression, expression.expr if is_objective else expression)
        return self._with_changes(expression, terms)

    def _with_changes(self, source: Any, terms: Sum) -> Sum:
        for number, change in self._perturbed.get(id(source), ()):
            add(terms, self._moved(number, change))
        return terms

    def _linear_part(self, objective: Any) -> Sum:
        linear: Sum = {}
        curved = []
        for sign, term in _summands(objective.expr, 1):
            try:
                add(linear, self.expanded(objective, term, sign))
            except NotLinear:
                if not self._may_curve(term):
                    raise
                curved.append(sign * term)
        self.curves.append(Curve(objective, pyo.quicksum(curved)))
        return linear

    def _may_curve(self, expression: Any) -> bool:
        return self._takes_curves and not any(
            map(self.algebra.is_marked, identify_mutable_parameters(expression))
        )

    def _moved(self, number: RowNumber, change: Sum) -> Sum:
        """What the change of a perturbed number adds to its row or to its limit."""
        if isinstance(number.place, str):
            return change
        column = self.algebra.column(number.place)
        return {(column, product): weight for (_, product), weight in change.items()}

    def rows_of(self, constraint: Any, off: Sum | None = None) -> list[Row]:
        try:
            lower, expression, upper = constraint.to_bounded_expression()
        except ValueError:
            raise InputError(
                f"'{constraint.name}' is a ranged row with a variable in a limit. Write it as two rows."
            ) from None
        low, high = self._limit(constraint, lower, -math.inf), self._limit(constraint, upper, math.inf)
        try:
            body = self.expanded(constraint, expression)
        except NotLinear:
            certain = self._may_curve(expression) and id(constraint) not in self._perturbed
            if off is not None or isinstance(low, dict) or isinstance(high, dict) or not certain:
                raise
            self.curves.append(Curve(constraint, expression, low, high))
            return []
        for number, change in self._perturbed.get(id(constraint), ()):
            if not isinstance(number.place, str):
                add(body, self._moved(number, change))
                continue
            low = low if number.place == UPPER else _plus(low, change)
            high = high if number.place == LOWER else _plus(high, change)
        if not isinstance(low, dict) and not isinstance(high, dict):
            return [Row(constraint, body, low, high, off)]
        if isinstance(low, dict) and low == high:
            return [Row(constraint, _less(body, low), 0.0, 0.0, off)]
        return [replace(row, off=off) for row in _sides(constraint, body, low, high)]

    def _limit(self, source: Any, limit: Any, absent: float) -> float | Sum:
        """A limit as a number, or as terms if it is uncertain."""
        if limit is None:
            return absent
        if limit.__class__ not in (int, float):
            terms = self.expanded(source, limit)
            if set(terms) - {PLAIN}:
                return terms
            limit = sum(terms.values())
        if math.isnan(limit) or limit == -absent:
            raise access.not_finite(source)
        return float(limit)

    def read_columns(self, sums: list[Sum]) -> None:
        """Read the bounds, once the rows and these other sums have shown which variables are used."""
        self.variables = self.algebra.variables
        width = len(self.variables)
        self.lower, self.upper = np.zeros(width), np.zeros(width)
        self.integer: Flags = np.zeros(width, dtype=bool)
        active = set(map(id, self.model.block_data_objects(active=True, descend_into=access.block_kinds())))
        used = None
        for column, variable in enumerate(self.variables):
            if variable.fixed:
                self.lower[column] = self.upper[column] = number = access.fixed_value(variable)
                self.integer[column] = variable.is_integer() and number.is_integer()
                continue
            rows = self._read_bounds(column, variable)
            if id(variable.parent_block()) not in active or self.lower[column] > self.upper[column]:
                used = used or self._used([*sums, self.goal, *(row.terms for row in self.rows)])
                if column not in used:  # Pyomo hands a solver no such variable, so its bounds bind nothing
                    rows, self.integer[column] = [], False
                    self.lower[column] = self.upper[column] = variable.value or 0.0
            self.rows += rows
        self._refuse_unseen_immutables()

    def _used(self, sums: list[Sum]) -> set[int]:
        from pyomo.core.expr.visitor import identify_variables

        sums = [*sums, *(row.off for row in self.rows if row.off)]
        curved = (variable for curve in self.curves for variable in identify_variables(curve.expression))
        return {
            CONSTANT,
            *(column for terms in sums for column, _ in terms),
            *map(self.algebra.column, curved),
        }

    def _read_bounds(self, column: int, variable: Any) -> list[Row]:
        least, most, self.integer[column] = access.domain_of(variable)
        # The public bounds merge the declared ones with the domain's, through max() and min().
        low = self._limit(variable, variable._lb, -math.inf)
        high = self._limit(variable, variable._ub, math.inf)
        self.lower[column] = least if isinstance(low, dict) else max(least, low)
        self.upper[column] = most if isinstance(high, dict) else min(most, high)
        if not isinstance(low, dict) and not isinstance(high, dict):
            return []
        low, high = low if isinstance(low, dict) else -math.inf, high if isinstance(high, dict) else math.inf
        return list(_sides(variable, {(column, ONE): 1.0}, low, high))

    def _refuse_unseen_immutables(self) -> None:
        for mark in self._marks:
            if mark.is_immutable and id(mark.param) not in self.algebra.seen:
                raise InputError(immutable_fault(mark.name))


def add(total: Sum, terms: Sum, scale: float = 1.0) -> Sum:
    """Add terms to `total`, and return it."""
    for key, weight in terms.items():
        total[key] = total.get(key, 0.0) + scale * weight
    return total


def scaled(terms: Sum, scale: float) -> Sum:
    return {key: scale * weight for key, weight in terms.items()}


def _less(body: Sum, limit: Sum) -> Sum:
    return add(dict(body), limit, -1)


def _plus(limit: float | Sum, change: Sum) -> float | Sum:
    if isinstance(limit, dict):
        return add(dict(limit), change)
    return limit if math.isinf(limit) else add({PLAIN: limit}, change)


def _sides(source: Any, body: Sum, low: float | Sum, high: float | Sum) -> Iterator[Row]:
    """A row for each limit, with an uncertain limit moved into the body."""
    if isinstance(low, dict):
        yield Row(source, _less(body, low), 0.0, math.inf)
    elif low > -math.inf:
        yield Row(source, body, low, math.inf)
    if isinstance(high, dict):
        yield Row(source, _less(body, high), -math.inf, 0.0)
    elif high < math.inf:
        yield Row(source, body, -math.inf, high)


def _summands(node: Any, sign: int) -> Iterator[tuple[int, Any]]:
    if isinstance(node, nodes.SumExpression):
        for term in node.args:
            yield from _summands(term, sign)
    elif isinstance(node, nodes.NegationExpression):
        yield from _summands(node.args[0], -sign)
    elif getattr(node, "ctype", None) is pyo.Expression:
        yield from _summands(node.expr, sign)
    else:
        yield sign, node
