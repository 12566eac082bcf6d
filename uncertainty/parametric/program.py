"""A Pyomo model read once into arrays, so that its matrix at any outcome is a few numpy operations."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from scipy import sparse

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.from_pyomo import only_objective
from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints, Matrix
from robustcell.uncertainty.parametric.algebra import CONSTANT, ONE, Algebra, Sum, deep_recursion
from robustcell.uncertainty.uncertain_params import Marks, Outcome, read_marks

_NOT_LINEAR = ("SOSConstraint", "LogicalConstraint", "Disjunction", "Complementarity")

_Row = tuple[Any, Sum, float, float]  # its source, its terms, its lower and upper limit


@dataclass(frozen=True, eq=False)
class Terms:
    """Each term adds `weight` times a product of factors to one entry of the table."""

    row: Ints
    column: Ints
    product: Ints
    weight: Floats


class Parametric:
    """A linear model as one table whose entries depend on an outcome: a number for each of `values`.

    The table's rows are the `height` constraints, then the objective (negated if it is maximised), then
    the `expressions`. Its columns are the `width` variables, as `translate` orders them, then the
    constant. Constraint i reads `row_lower[i] <= table[i] @ [*x, 1] <= row_upper[i]`. An uncertain bound
    becomes a row, and a ranged row with an uncertain limit becomes two. A value of no width is a number.
    """

    def __init__(self, model: Any, uncertain: Marks, expressions: Iterable[Any] = ()) -> None:
        marks = read_marks(model, uncertain)
        _refuse_logic(model)
        self.model = model
        self.marks = [mark for mark in marks if mark.value.low < mark.value.high]
        self.steady = [mark for mark in marks if mark.value.low == mark.value.high]
        self.values = [mark.value for mark in self.marks]
        self.keys = [(mark.name, mark.index) for mark in self.marks]
        self.objective = only_objective(model)
        self.sense = 1 if self.objective.is_minimizing() else -1
        self.algebra = Algebra(list(model.component_data_objects(pyo.Var)), self.marks, self.steady)
        self.variables = self.algebra.variables
        with PauseGC(), deep_recursion():
            self._read(model, expressions)

    def _read(self, model: Any, expressions: Iterable[Any]) -> None:
        goal = self.expanded(self.objective, self.objective.expr, self.sense)
        constraints = model.component_data_objects(pyo.Constraint, active=True)
        rows = [row for constraint in constraints for row in self._rows_of(constraint)]
        extra = [self.expanded(expression, expression) for expression in expressions]
        self.width = len(self.variables)
        self.lower, self.upper = np.zeros(self.width), np.zeros(self.width)
        self.integer: Flags = np.zeros(self.width, dtype=bool)
        for column, variable in enumerate(self.variables):
            rows += self._read_bounds(column, variable)
        self.height = len(rows)
        self.sources = [row[0] for row in rows]  # the constraint of each row, or the variable of a bound
        self.row_lower: Floats = np.array([row[2] for row in rows], dtype=float)
        self.row_upper: Floats = np.array([row[3] for row in rows], dtype=float)
        sums = [*(row[1] for row in rows), goal, *extra]
        self.shape = (len(sums), self.width + 1)
        self.terms = _flattened(sums, self.width)
        unfit = self.terms.row[~np.isfinite(self.terms.weight)]
        if len(unfit):
            raise InputError(f"'{self.name_of(unfit[0])}' holds a number that is not finite. Mend its data.")

    def expanded(self, source: Any, expression: Any, scale: float = 1.0) -> Sum:
        """The terms of an expression. A fault in it is laid at `source`."""
        total: Sum = {}
        try:
            self.algebra.add(expression, scale, total)
        except (InputError, ArithmeticError, ValueError, TypeError, RecursionError) as error:
            fault = (
                error if isinstance(error, InputError) else f"cannot be computed ({error}). Mend its data."
            )
            raise InputError(f"'{getattr(source, 'name', source)}' {fault}") from None
        return total

    def _limit(self, source: Any, limit: Any, absent: float) -> float | Sum:
        """A limit as a number, or as terms if it is uncertain."""
        if limit is None or limit.__class__ in (int, float):
            return absent if limit is None else limit
        terms = self.expanded(source, limit)
        return sum(terms.values()) if set(terms) <= {(CONSTANT, ONE)} else terms

    def _rows_of(self, constraint: Any) -> Iterator[_Row]:
        lower, expression, upper = constraint.to_bounded_expression()
        body = self.expanded(constraint, expression)
        low, high = self._limit(constraint, lower, -math.inf), self._limit(constraint, upper, math.inf)
        if not isinstance(low, dict) and not isinstance(high, dict):
            yield constraint, body, low, high
        elif isinstance(low, dict) and low == high:
            yield constraint, _less(body, low), 0.0, 0.0
        else:
            yield from _sides(constraint, body, low, high)

    def _read_bounds(self, column: int, variable: Any) -> list[_Row]:
        least, most, step = variable.domain.get_interval()
        if step not in (0, 1) and (least, most) != (None, None):
            raise InputError(f"Variable '{variable.name}' has gaps in its domain. Write it with binaries.")
        self.integer[column] = step == 1
        if variable.fixed:
            if variable.value is None:
                raise InputError(f"Variable '{variable.name}' is fixed but has no value. Give it one.")
            self.lower[column] = self.upper[column] = variable.value
            return []
        # The public bounds merge the declared ones with the domain's, through max() and min().
        low, high = (
            self._limit(variable, variable._lb, -math.inf),
            self._limit(variable, variable._ub, math.inf),
        )
        self.lower[column] = max(
            -math.inf if least is None else least, -math.inf if isinstance(low, dict) else low
        )
        self.upper[column] = min(
            math.inf if most is None else most, math.inf if isinstance(high, dict) else high
        )
        if not isinstance(low, dict) and not isinstance(high, dict):
            return []
        low, high = low if isinstance(low, dict) else -math.inf, high if isinstance(high, dict) else math.inf
        return list(_sides(variable, {(column, ONE): 1.0}, low, high))

    def altered(self, **parts: Any) -> Parametric:
        """This table with other attributes, such as other terms or limits."""
        other = copy.copy(self)
        for name, member in vars(Parametric).items():
            if isinstance(member, cached_property):
                vars(other).pop(name, None)
        vars(other).update(parts)
        return other

    def name_of(self, row: int) -> str:
        """The name of the constraint, bounded variable or objective behind a row."""
        return str((self.sources[row] if row < self.height else self.objective).name)

    def column(self, variable: Any) -> int:
        return self.algebra.columns[id(variable)]

    @cached_property
    def centre(self) -> Floats:
        return np.array([value.centre for value in self.values], dtype=float)

    def outcome(self, named: Mapping[str, Mapping[Any, float]]) -> Floats:
        """The array for an outcome given by Param name and index. What is left out is at its centre."""
        pairs = zip(self.keys, self.centre, strict=True)
        return np.array([named.get(name, {}).get(index, centre) for (name, index), centre in pairs], float)

    def named(self, outcome: Floats, positions: Iterable[int] | None = None) -> Outcome:
        """An outcome by Param name and index: all its values, or those at `positions`."""
        named: Outcome = {}
        for k in range(len(self.keys)) if positions is None else positions:
            named.setdefault(self.keys[k][0], {})[self.keys[k][1]] = float(outcome[k])
        return named

    @cached_property
    def factors_of(self) -> Ints:
        """A line for each product, with its factors. Short lines are filled with -1, which stands for 1."""
        products = self.algebra.products
        sizes = np.fromiter(map(len, products), int, len(products))
        table = np.full((len(products), max(sizes.max(), 1)), -1)
        table[np.arange(table.shape[1]) < sizes[:, None]] = list(chain.from_iterable(products))
        return table

    def factors(self, outcomes: Floats) -> Floats:
        """Each factor, and then 1, at one outcome or at each line of a batch."""
        functions = self.algebra.factors[len(self.values) :]
        levels = np.ones((*outcomes.shape[:-1], len(self.algebra.factors) + 1))
        levels[..., : len(self.values)] = outcomes
        with np.errstate(all="ignore"):
            for k, factor in enumerate(functions, len(self.values)):
                try:
                    levels[..., k] = factor.at(outcomes)
                except (ArithmeticError, ValueError):  # `entries` refuses it if a row needs it
                    levels[..., k] = np.nan
        return levels

    def products(self, outcomes: Floats) -> Floats:
        """Each product of factors, at one outcome or at each line of a batch."""
        levels = self.factors(outcomes)
        products = levels[..., self.factors_of[:, 0]]
        for factors in self.factors_of.T[1:]:
            products *= levels[..., factors]
        return products

    @cached_property
    def _pattern(self) -> tuple[Ints, Ints]:
        return np.unique(self.terms.row * self.shape[1] + self.terms.column, return_inverse=True)

    @cached_property
    def entry_row(self) -> Ints:
        """The row of each entry of the table. Entries are in order of row, then column."""
        return self._pattern[0] // self.shape[1]

    @cached_property
    def entry_column(self) -> Ints:
        return self._pattern[0] % self.shape[1]

    @cached_property
    def weights(self) -> Any:
        """A sparse array, entries by products: the entries are `weights @ products(outcome)`."""
        shape = (len(self.entry_row), len(self.factors_of))
        return sparse.csr_array((self.terms.weight, (self._pattern[1], self.terms.product)), shape)

    @cached_property
    def varies(self) -> Flags:
        """Whether each entry depends on the outcome."""
        return np.bincount(self._pattern[1], self.terms.product != ONE, len(self.entry_row)) > 0

    def entries(self, outcomes: Floats) -> Floats:
        """The table's entries at one outcome, or at each line of a batch."""
        entries = np.asarray(self.weights @ self.products(outcomes).T).T
        if len(self.algebra.factors) > len(self.values) and not np.isfinite(entries).all():
            row = self.entry_row[np.nonzero(~np.isfinite(entries))[-1][0]]
            raise InputError(
                f"'{self.name_of(row)}' holds a function that is not defined over all the range of its "
                "uncertain values, such as a division by 0. Narrow the range."
            )
        return entries

    def idle_params(self) -> list[str]:
        """The Params that have ranges, none of which the rows or the objective depend on."""
        factors = np.unique(self.factors_of[np.unique(self.terms.product)])
        used = {self.keys[k][0] for f in factors[factors >= 0] for k in self.algebra.factors[f].positions}
        return [name for name in dict.fromkeys(name for name, _ in self.keys) if name not in used]

    def table(self, outcome: Floats) -> Any:
        """The table at an outcome, as a sparse array whose pattern never changes."""
        starts = np.searchsorted(self.entry_row, np.arange(self.shape[0] + 1))
        return sparse.csr_array((self.entries(outcome), self.entry_column, starts), self.shape)

    def matrix(self, outcome: Floats) -> Matrix:
        """The deterministic model at an outcome. Its rows' pattern never changes."""
        entries, row, column = self.entries(outcome), self.entry_row, self.entry_column
        in_rows, in_goal = row < self.height, row == self.height
        body, constant = in_rows & (column < self.width), in_rows & (column == self.width)
        starts = np.searchsorted(row[body], np.arange(self.height + 1))
        rows = sparse.csr_array((entries[body], column[body], starts), (self.height, self.width))
        shift = np.bincount(row[constant], entries[constant], self.height)
        goal = np.bincount(column[in_goal], entries[in_goal], self.width + 1).astype(float)
        limits = self.row_lower - shift, self.row_upper - shift
        return Matrix(goal[:-1], rows, *limits, self.lower, self.upper, self.integer, float(goal[-1]))


def _refuse_logic(model: Any) -> None:
    for kind in model.collect_ctypes(active=True):
        if kind.__name__ in _NOT_LINEAR:
            name = next(model.component_objects(kind, active=True)).name
            raise InputError(
                f"{kind.__name__} '{name}' is not a linear row. Rewrite it with binary variables."
            )


def _less(body: Sum, limit: Sum) -> Sum:
    return body | {key: body.get(key, 0.0) - weight for key, weight in limit.items()}


def _sides(source: Any, body: Sum, low: float | Sum, high: float | Sum) -> Iterator[_Row]:
    """A row for each limit, with an uncertain limit moved into the body."""
    if isinstance(low, dict):
        yield source, _less(body, low), 0.0, math.inf
    elif low > -math.inf:
        yield source, body, low, math.inf
    if isinstance(high, dict):
        yield source, _less(body, high), -math.inf, 0.0
    elif high < math.inf:
        yield source, body, -math.inf, high


def _flattened(sums: list[Sum], width: int) -> Terms:
    row = np.repeat(np.arange(len(sums)), [len(terms) for terms in sums])
    keys = np.fromiter(chain.from_iterable(chain.from_iterable(sums)), np.int64, 2 * len(row)).reshape(-1, 2)
    weight = np.fromiter(chain.from_iterable(terms.values() for terms in sums), float, len(row))
    kept = weight != 0
    return Terms(row[kept], keys[kept, 0] % (width + 1), keys[kept, 1], weight[kept])
