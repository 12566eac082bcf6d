"""Variables that an equality merely defines, such as `cost == price * bought`.

Where the definition holds an uncertain value, the variable cannot be one fixed number. It is written out
wherever it is used, and so follows the outcome.
"""

from __future__ import annotations

import math
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr.relational_expr import EqualityExpression

from robustcell.uncertainty.parametric.algebra import CONSTANT, ONE, Sum
from robustcell.uncertainty.parametric.reading import PLAIN, Reading, Row, add, scaled


class Definitions:
    """`rows` has the defining row of each defined column, for those that depend on the outcome."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        equalities = [row for row in reading.rows if row.low == row.high and row.off is None]
        self.rows: dict[int, Row] = {}
        self.sums: dict[int, Sum] = {}  # each of those columns, in the others
        if any(_is_uncertain(row.terms) for row in equalities):
            self._uses = Counter(column for row in reading.rows for column in _columns(row.terms))
            self._resolve(self._candidates(equalities))

    def _candidates(self, equalities: list[Row]) -> dict[int, Row]:
        candidates: dict[int, Row] = {}
        for row in sorted(equalities, key=lambda row: not _is_uncertain(row.terms)):
            if (column := self._defined_by(row, candidates)) is not None:
                candidates[column] = row
        return candidates

    def _defined_by(self, row: Row, taken: dict[int, Row]) -> int | None:
        """The variable that stands alone on one side, or else the row's only one that has no bounds."""
        reading, columns = self.reading, _columns(row.terms)
        varying = {column for column, product in row.terms if product != ONE}
        able = {
            column
            for column in columns - varying
            if row.terms[column, ONE] and not reading.integer[column] and column not in taken
            if reading.lower[column] < reading.upper[column]
        }
        free = [c for c in able if reading.lower[c] == -math.inf and reading.upper[c] == math.inf]
        if len(columns) == 1:  # `made == demand` is a rule; it only names a number if other rows use the name
            return free[0] if free and self._uses[free[0]] > 1 else None
        alone = [
            column for column in map(reading.algebra.column, _lone_variables(row.source)) if column in able
        ]
        return alone[0] if alone else free[0] if len(free) == 1 else None

    def _resolve(self, candidates: dict[int, Row]) -> None:
        for column in _in_order(candidates):
            row = candidates[column]
            rest = self.written_out({key: weight for key, weight in row.terms.items() if key[0] != column})
            if _is_uncertain(rest):
                self.rows[column] = row
                self.sums[column] = scaled(add(rest, {PLAIN: -row.low}), -1 / row.terms[column, ONE])

    def written_out(self, terms: Sum) -> Sum:
        if not any(column in self.sums for column, _ in terms):
            return terms
        total: Sum = {}
        for (column, product), weight in terms.items():
            if column in self.sums:
                self.reading.algebra.multiply({(CONSTANT, product): weight}, self.sums[column], 1.0, total)
            else:
                add(total, {(column, product): weight})
        return total

    def substitute(self) -> None:
        """Take the defined variables out of the reading. Their bounds become rows."""
        reading, gone = self.reading, set(map(id, self.rows.values()))
        rows = [row for row in reading.rows if id(row) not in gone]
        for column in self.sums:
            low, high = reading.lower[column], reading.upper[column]
            if low > -math.inf or high < math.inf:
                rows.append(Row(reading.variables[column], {(column, ONE): 1.0}, low, high))
            reading.lower[column] = reading.upper[column] = 0.0
        reading.rows = [Row(row.source, self.written_out(row.terms), row.low, row.high) for row in rows]
        reading.goal = self.written_out(reading.goal)


def _in_order(candidates: dict[int, Row]) -> list[int]:
    """The defined columns, each after those that define it. Definitions in a circle define nothing."""
    needs = {column: _columns(row.terms) - {column} for column, row in candidates.items()}
    while True:
        try:
            graph = {column: others & needs.keys() for column, others in needs.items()}
            return list(TopologicalSorter(graph).static_order())
        except CycleError as circle:
            del needs[circle.args[1][0]]


def _columns(terms: Sum) -> set[int]:
    return {column for column, _ in terms} - {CONSTANT}


def _is_uncertain(terms: Sum) -> bool:
    return any(product != ONE and weight for (_, product), weight in terms.items())


def _lone_variables(source: Any) -> list[Any]:
    sides = source.expr.args if isinstance(getattr(source, "expr", None), EqualityExpression) else ()
    return [side for side in sides if getattr(side, "ctype", None) is pyo.Var]
