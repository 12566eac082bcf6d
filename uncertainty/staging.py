"""A design that is fixed first and a plan that follows the outcome, over several outcomes in one matrix."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from robustcell.uncertainty.matrix import Flags, Floats, Ints, Matrix
from robustcell.uncertainty.parametric import Parametric
from robustcell.uncertainty.recourse import Recourse
from robustcell.uncertainty.treatments import Scenarios
from robustcell.uncertainty.values import Uncertain


@dataclass(frozen=True)
class Measure:
    """(1 - risk) x mean + risk x the mean of the worst `tail` share of outcomes. With no tail, the worst."""

    risk: float = 1.0
    tail: float = 0.0

    @classmethod
    def under(cls, treatment: Scenarios) -> Measure:
        return cls(treatment.risk, 1 - treatment.cvar_level)

    def weights(self, costs: Floats) -> Floats:
        """What each of these equally likely costs counts for."""
        in_tail = max(1.0, self.tail * len(costs))
        rank = np.argsort(np.argsort(-costs, kind="stable"))
        return np.asarray((1 - self.risk) / len(costs) + self.risk * np.clip(in_tail - rank, 0, 1) / in_tail)

    def of(self, costs: Floats) -> float:
        return float(self.weights(costs) @ costs)


class Stages:
    """A table whose `adapts` columns are the plan. `design_only` rows bind the design, never a re-plan."""

    def __init__(self, table: Parametric, adapts: Flags, design_only: Ints | None = None) -> None:
        self.table, self.adapts = table, adapts
        self.design: Ints = np.flatnonzero(~adapts)
        self.ignored = np.zeros(table.shape[0], dtype=bool)
        self.ignored[[] if design_only is None else design_only] = True

    @cached_property
    def copied(self) -> Flags:
        """The plan's columns that an outcome can reach, and then False for the constant."""
        table, height = self.table, self.table.shape[0]
        row, column = table.entry_row, table.entry_column
        plan = np.append(self.adapts, False)
        links = plan[column] & (row < table.height) & ~self.ignored[row]
        size = height + len(plan)
        graph = sparse.coo_array((np.ones(links.sum()), (row[links], height + column[links])), (size, size))
        labels = connected_components(graph, directed=False)[1]
        reached = np.append(labels[row[table.varies]], labels[height + column[table.varies & plan[column]]])
        return np.asarray(plan & np.isin(labels[height:], reached))

    @cached_property
    def own_entries(self) -> Flags:
        """The table's entries that differ between outcomes, in their number or in their column."""
        return np.asarray(self.table.varies | self.copied[self.table.entry_column])

    @cached_property
    def repeated(self) -> Flags:
        """The rows that each outcome has its own copy of."""
        return np.bincount(self.table.entry_row, self.own_entries, self.table.shape[0]) > 0

    @cached_property
    def replanned(self) -> Parametric:
        """The table without the limits of the rows that bind only the design."""
        table, free = self.table, self.ignored[: self.table.height]
        lower, upper = np.where(free, -math.inf, table.row_lower), np.where(free, math.inf, table.row_upper)
        return table.altered(row_lower=lower, row_upper=upper)

    def recourse(self, values: Floats) -> Recourse:
        """The plans of the design in `values`."""
        return Recourse(self.replanned, self.design, values[self.design])


class Spread:
    """One design with a plan for each outcome. The table's own columns come first, for the first outcome."""

    def __init__(self, stages: Stages, outcomes: Floats) -> None:
        self.stages, table, count = stages, stages.table, len(outcomes)
        copied = np.flatnonzero(stages.copied)
        self.columns = np.tile(np.arange(table.width + 1), (count, 1))  # by outcome; the constant's is last
        self.columns[1:, copied] = table.width + np.arange((count - 1) * len(copied)).reshape(
            count - 1, len(copied)
        )
        self._width = table.width + (count - 1) * len(copied)
        self.columns[:, -1] = self._width
        self._entries = table.entries(outcomes)
        in_table = np.arange(table.shape[0]) < table.height
        self.shared_rows: Ints = np.flatnonzero(in_table & ~stages.repeated)  # the matrix starts with these
        own_rows = np.flatnonzero(in_table & stages.repeated & ~stages.ignored)
        rows = sparse.vstack([self._rows(self.shared_rows, 1), self._rows(own_rows, count)], "csr")
        source_row = np.append(self.shared_rows, np.tile(own_rows, count))
        source = np.append(np.arange(table.width), np.tile(copied, count - 1))
        constant = rows[:, [-1]].toarray().ravel()
        limits = table.row_lower[source_row] - constant, table.row_upper[source_row] - constant
        bounds = table.lower[source], table.upper[source]
        self.matrix = Matrix(np.zeros(self._width), rows[:, :-1], *limits, *bounds, table.integer[source])

    def _rows(self, rows: Ints, count: int, among: Flags | bool = True) -> Any:
        """These rows of the table in each of the first `count` outcomes."""
        table = self.stages.table
        taken = np.isin(table.entry_row, rows) & among
        row = np.searchsorted(rows, table.entry_row[taken]) + len(rows) * np.arange(count)[:, None]
        where = row.ravel(), self.columns[:count, table.entry_column[taken]].ravel()
        shape = (count * len(rows), self._width + 1)
        return sparse.csr_array((self._entries[:count, taken].ravel(), where), shape)

    def _measured(self, row: int, measure: Measure) -> tuple[Floats, float]:
        """Add what measures a row of the table over the outcomes (Rockafellar and Uryasev), and return it."""
        count, own = len(self.columns), self.stages.own_entries
        each = self._rows(np.array([row]), count, own)
        total = (
            self._rows(np.array([row]), 1, ~own).toarray()[0] + (1 - measure.risk) * each.sum(axis=0) / count
        )
        cost = np.append(total[:-1], np.zeros(self.matrix.width - self._width))
        if measure.risk:
            excesses = count if measure.tail * count > 1 else 0
            blank = sparse.csr_array((count, self.matrix.width - self._width))
            rows = sparse.hstack(
                [
                    each[:, :-1],
                    blank,
                    sparse.csr_array(-np.ones((count, 1))),
                    -sparse.eye_array(count, excesses),
                ]
            )
            wider = self.matrix.with_columns(np.zeros(1), -math.inf, math.inf).with_columns(
                np.zeros(excesses), 0, math.inf
            )
            self.matrix = wider.with_rows(rows, np.full(count, -math.inf), -each[:, [-1]].toarray().ravel())
            cost = np.concatenate(
                [cost, [measure.risk], np.full(excesses, measure.risk / max(1, measure.tail * count))]
            )
        return cost, float(total[-1])

    def limit(self, row: int, measure: Measure, most: float) -> None:
        """Keep the measure of one of the table's expressions at `most` or less."""
        cost, offset = self._measured(row, measure)
        self.matrix = self.matrix.with_rows(cost[None, :], np.array([-math.inf]), np.array([most - offset]))

    def minimising(self, measure: Measure) -> Matrix:
        """The finished matrix, whose objective is the measure of the table's."""
        cost, offset = self._measured(self.stages.table.height, measure)
        return replace(self.matrix, cost=cost, offset=offset)

    def plans(self, values: Floats) -> Floats:
        """For each outcome, the table's columns."""
        return values[self.columns[:, :-1]]


def stratified(values: Mapping[str, Uncertain], count: int, seed: int) -> Floats:
    """A Latin hypercube of outcomes. A value's draws depend on its name, not on which others there are."""
    outcomes = np.empty((count, len(values)))
    for k, (name, value) in enumerate(values.items()):
        rng = np.random.default_rng([seed, *map(ord, name)])
        outcomes[:, k] = value.quantile((rng.permutation(count) + rng.random(count)) / count)
    return outcomes
