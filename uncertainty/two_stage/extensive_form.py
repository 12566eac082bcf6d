"""The extensive form: one first stage, and a copy of the recourse for each outcome, in one matrix."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints, Matrix
from robustcell.uncertainty.two_stage.risk_measures import RiskMeasure
from robustcell.uncertainty.two_stage.stages import Stages


class ExtensiveForm:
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
        self._excesses: list[int] = []  # the columns that hold each outcome's cost above the tail's edge
        self._entries = table.entries(outcomes)
        in_table = np.arange(table.shape[0]) < table.height
        self.shared_rows: Ints = np.flatnonzero(in_table & ~stages.repeated)  # the matrix starts with these
        own_rows = np.flatnonzero(in_table & stages.repeated & ~stages.ignored)
        rows = sparse.vstack([self._rows(self.shared_rows, 1), self._rows(own_rows, count)], "csr")
        source_row = self.source_rows = np.append(self.shared_rows, np.tile(own_rows, count))  # in the table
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

    def measured(self, row: int, measure: RiskMeasure) -> tuple[Floats, float]:
        """Add what measures a row of the table over the outcomes (Rockafellar and Uryasev), and return it."""
        count, own = len(self.columns), self.stages.own_entries
        each, chances = self._rows(np.array([row]), count, own), measure.chances(count)
        total = self._rows(np.array([row]), 1, ~own).toarray()[0] + (1 - measure.risk) * (chances @ each)
        cost = np.append(total[:-1], np.zeros(self.matrix.width - self._width))
        if measure.risk:
            excesses = count if measure.tail > chances.min() else 0  # else the tail is the worst outcome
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
            self._excesses += range(wider.width - excesses, wider.width)
            self.matrix = wider.with_rows(rows, np.full(count, -math.inf), -each[:, [-1]].toarray().ravel())
            cost = np.concatenate([cost, [measure.risk], measure.risk * chances[:excesses] / measure.tail])
        return cost, float(total[-1])

    def limit(self, row: int, measure: RiskMeasure, most: float) -> None:
        """Keep the measure of one of the table's expressions at `most` or less."""
        cost, offset = self.measured(row, measure)
        self.matrix = self.matrix.with_rows(cost[None, :], np.array([-math.inf]), np.array([most - offset]))

    def minimising(self, measure: RiskMeasure) -> Matrix:
        """The finished matrix, whose objective is the measure of the table's."""
        cost, offset = self.measured(self.stages.table.height, measure)
        return replace(self.matrix, cost=cost, offset=offset)

    @property
    def first_stage(self) -> Flags:
        """The columns of `matrix` that the outcomes share, which decomposition keeps in its master."""
        shared = np.ones(self.matrix.width, dtype=bool)
        shared[self.columns[:, self.stages.copied]] = False
        shared[self._excesses] = False
        return shared

    def plans(self, values: Floats) -> Floats:
        """For each outcome, the table's columns."""
        return values[self.columns[:, :-1]]
