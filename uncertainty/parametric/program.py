"""A Pyomo model read once into arrays, so that its matrix at any outcome is a few numpy operations."""

from __future__ import annotations

import copy
from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints, Matrix, pair_keys
from robustcell.uncertainty.lp.pyomo_access import not_finite, using_pyomo
from robustcell.uncertainty.parametric.algebra import ONE, Sum, Terms
from robustcell.uncertainty.parametric.big_m import BigM
from robustcell.uncertainty.parametric.definitions import Definitions
from robustcell.uncertainty.parametric.logic import Logic
from robustcell.uncertainty.parametric.reading import Reading
from robustcell.uncertainty.uncertain_params import Marks, Outcome, read_marks

__all__ = ["Parametric", "Terms"]


class Parametric:
    """A linear model as one table whose entries depend on an outcome: a number for each of `values`.

    The table's rows are the `height` constraints, then the objective (negated if it is maximised), then
    the `expressions`. Its columns are the `width` variables, as `translate` orders them, then the
    constant. Constraint i reads `row_lower[i] <= table[i] @ [*x, 1] <= row_upper[i]`. An uncertain bound
    becomes a row, and a ranged row with an uncertain limit becomes two. A value of no width is a number.
    Special ordered sets, disjunctions and logic become rows over binary columns.

    With `substitute`, a variable that an uncertain equality merely defines is written out in the others, and
    its column is held at 0. With `curves`, certain parts that are not linear are set aside in `self.curves`,
    which the caller must then honour.
    """

    def __init__(
        self,
        model: Any,
        uncertain: Marks,
        expressions: Iterable[Any] = (),
        *,
        substitute: bool = False,
        curves: bool = False,
    ) -> None:
        with using_pyomo():
            marks = read_marks(model, uncertain)
            self.model = model
            self.marks = [mark for mark in marks if mark.value.low < mark.value.high]
            self.steady = [mark for mark in marks if mark.value.low == mark.value.high]
            self.values = [mark.value for mark in self.marks]
            self.keys = [(mark.name, mark.index) for mark in self.marks]
            self._read(Reading(model, self.marks, self.steady, curves), expressions, substitute)

    def _read(self, reading: Reading, expressions: Iterable[Any], substitute: bool) -> None:
        self.algebra, self.objective, self.sense = reading.algebra, reading.objective, reading.sense
        self.logic, self.curves = Logic(reading), reading.curves
        extra = list(map(reading.sum_of, expressions))
        reading.read_columns(extra)
        self.variables, self.width = reading.variables, len(reading.variables)
        self.lower, self.upper, self.integer = reading.lower, reading.upper, reading.integer
        self.relied_on: list[Any] = []  # the rows from which a big M follows, so that they must hold
        if any(row.off is not None for row in reading.rows):
            ranges = np.array([[value.low for value in self.values], [value.high for value in self.values]])
            big_m = BigM(reading.rows, self.algebra, ranges, self.lower, self.upper)
            reading.rows, self.relied_on = big_m.rows, big_m.relied_on
        definitions = Definitions(reading)
        self.defined = {column: row.source for column, row in definitions.rows.items()}
        self._substituted: dict[int, Sum] = {}
        if substitute and self.defined and not self.curves:
            definitions.substitute()
            self._substituted, extra = definitions.sums, list(map(definitions.written_out, extra))
        rows = reading.rows
        self.height = len(rows)
        self.sources = [row.source for row in rows]  # the constraint of each row, or the variable of a bound
        self.row_lower: Floats = np.array([row.low for row in rows], dtype=float)
        self.row_upper: Floats = np.array([row.high for row in rows], dtype=float)
        sums = [*(row.terms for row in rows), reading.goal, *extra]
        self.shape = (len(sums), self.width + 1)
        self.terms = Terms.of(sums, self.width)
        for row in self.terms.row[~np.isfinite(self.terms.weight)][:1]:
            raise not_finite(self.sources[row] if row < self.height else self.objective)

    def expanded(self, source: Any, expression: Any, scale: float = 1.0) -> Sum:
        """The terms of an expression. A fault in it is laid at `source`."""
        return self.algebra.expanded(source, expression, scale)

    def refuse_loosening(self, loosened: Container[int]) -> None:
        """Refuse to let a row be broken, given by its constraint's id, if some big M follows from it."""
        for source in self.relied_on:
            if id(source) in loosened:
                raise InputError(
                    f"'{source.name}' may be broken, yet it alone bounds a variable of a disjunction or of a "
                    "special ordered set. Give those variables bounds of their own."
                )

    @property
    def substituted(self) -> list[int]:
        """The columns that were written out, and so follow the outcome."""
        return list(self._substituted)

    @cached_property
    def added(self) -> Flags:
        """Whether each column is one of the binaries that stand for a logical form."""
        return np.isin(np.arange(self.width), list(map(self.column, self.logic.block.choice.values())))

    @cached_property
    def own_rows(self) -> Ints:
        """The rows that the values of the model's own variables can be checked against."""
        with_added = self.terms.row[np.append(self.added, False)[self.terms.column]]
        return np.setdiff1d(np.arange(self.height), with_added)

    def completed(self, values: Floats, outcome: Floats) -> Floats:
        """A solution with the numbers that its substituted columns take in an outcome."""
        if not self._substituted:
            return values
        terms, whole = Terms.of(list(self._substituted.values()), self.width), values.copy()
        levels = np.append(values[: self.width], 1)[terms.column] * self.products(outcome)[terms.product]
        whole[self.substituted] = np.bincount(terms.row, terms.weight * levels, len(self._substituted))
        return whole

    def altered(self, **parts: Any) -> Parametric:
        """This table with other attributes, such as other terms or limits."""
        other = copy.copy(self)
        for name, member in vars(Parametric).items():
            if isinstance(member, cached_property):
                vars(other).pop(name, None)
        vars(other).update(parts)
        return other

    def with_rows(self, added: Terms, sources: list[Any], low: Floats, high: Floats) -> Parametric:
        """The table with more constraints, which the `added` terms number from 0."""
        terms, count = self.terms, len(sources)
        return self.altered(
            terms=Terms.joined(
                replace(terms, row=terms.row + count * (terms.row >= self.height)),
                replace(added, row=self.height + added.row),
            ),
            height=self.height + count,
            shape=(self.shape[0] + count, self.shape[1]),
            sources=[*self.sources, *sources],
            row_lower=np.append(self.row_lower, low),
            row_upper=np.append(self.row_upper, high),
        )

    def with_free_columns(self, count: int) -> Parametric:
        """The table with more columns before the constant's, which have no bounds and are in no row yet."""
        return self.altered(
            terms=replace(self.terms, column=self.terms.column + count * (self.terms.column == self.width)),
            width=self.width + count,
            shape=(self.shape[0], self.shape[1] + count),
            lower=np.append(self.lower, np.full(count, -np.inf)),
            upper=np.append(self.upper, np.full(count, np.inf)),
            integer=np.append(self.integer, np.zeros(count, dtype=bool)),
        )

    def name_of(self, row: int) -> str:
        """The name of the constraint, bounded variable or objective behind a row."""
        return str(getattr(self.sources[row] if row < self.height else self.objective, "name", "objective"))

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
        return self.algebra.factors_of()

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
        return np.unique(pair_keys(self.terms.row, self.terms.column, self.shape[1]), return_inverse=True)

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

    def idle_marks(self) -> list[int]:
        """The positions of the values that neither the rows nor the objective depend on."""
        products = [self.terms.product, Terms.of(list(self._substituted.values()), self.width).product]
        return np.flatnonzero(~self._used_by(np.concatenate(products))).tolist()

    def values_in(self, rows: Ints) -> list[int]:
        """The positions of the values that some rows depend on."""
        return np.flatnonzero(self._used_by(self.terms.product[np.isin(self.terms.row, rows)])).tolist()

    def _used_by(self, products: Ints) -> Flags:
        factors = np.unique(self.factors_of[np.unique(products)])
        used, count = np.zeros(len(self.values), dtype=bool), len(self.values)
        used[factors[(factors >= 0) & (factors < count)]] = True
        used[[k for f in factors[factors >= count] for k in self.algebra.factors[f].positions]] = True
        return used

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
