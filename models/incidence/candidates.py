"""Candidate cells for the exact method for efficacy. Each is a row of flags over the machines and parts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from robustcell.models.incidence.chart import Array, Grouping, IncidenceChart
from robustcell.models.incidence.pricing import Market
from robustcell.models.incidence.rules import Rules
from robustcell.uncertainty.lp.matrix import Matrix


class Candidates:
    """The matrix with its shorter side as rows, where the rules allow: sets of rows are what is searched."""

    def __init__(self, chart: IncidenceChart, rules: Rules) -> None:
        self.rules, (machines, parts) = rules, chart.ones.shape
        self.turned = parts < machines <= rules.most_machines
        self.ones = np.ascontiguousarray(chart.ones.T if self.turned else chart.ones, dtype=float)
        self.rows, self.nodes, self.total = len(self.ones), machines + parts, int(self.ones.sum())
        listed = sparse.csr_array(self.ones)
        self._listed = listed.indptr.astype(np.int64), listed.indices.astype(np.int64)

    def of(self, grouping: Grouping) -> Array:
        """The cells of a grouping, but for residual ones."""
        sides = (grouping.parts, grouping.machines) if self.turned else (grouping.machines, grouping.parts)
        return np.asarray(np.equal.outer(np.intersect1d(*sides), np.concatenate(sides)))

    def grouping(self, cells: Array) -> Grouping:
        """Whatever the cells leave out goes to residual cells."""
        number = np.where(cells.any(axis=0), cells.argmax(axis=0), -1)
        machines, parts = np.split(number, [self.rows])[:: -1 if self.turned else 1]
        parts[parts < 0] = len(cells)
        machines[machines < 0] = len(cells) + 1 + np.arange((machines < 0).sum()) // self.rules.most_machines
        return Grouping(machines, parts).renumbered()

    def worth(self, cells: Array, void: float) -> Array:
        """Each cell's ones, less `void` for each of its zeros."""
        rows, columns = np.split(cells, [self.rows], axis=1)
        inside = ((rows @ self.ones) * columns).sum(axis=1)
        return np.asarray((1 + void) * inside - void * rows.sum(axis=1) * columns.sum(axis=1))

    def fair_prices(self, cells: Array, void: float) -> Array:
        """Prices that split the worth of each entry of a grouping between its row and its column."""
        rows, columns = np.split(cells.astype(float), [self.rows], axis=1)
        halves = (rows.T @ columns) * ((1 + void) * self.ones - void) / 2
        return np.concatenate([halves.sum(axis=1), halves.sum(axis=0), [0.0]])

    def market(self, prices: Array, void: float) -> Market:
        most = self.rows if self.turned else self.rules.most_machines
        return Market(
            *self._listed, prices[: self.rows], prices[self.rows : -1], void, self.rules.least, most
        )

    def _profits(self, sets: Array, market: Market) -> Array:
        sizes = sets.sum(axis=1, keepdims=True)
        return np.asarray((1 + market.void) * (sets @ self.ones) - market.void * sizes - market.column_prices)

    def completed(self, sets: Array, market: Market) -> Array:
        """Each set of rows with its best columns."""
        profits = self._profits(sets, market)
        columns = profits > 0
        np.put_along_axis(columns, np.argsort(-profits, axis=1)[:, : market.least], True, axis=1)
        return np.hstack([sets, columns])

    def all_above(self, sets: Array, market: Market, above: float) -> Iterator[Array]:
        """Each set of rows with every set of columns that gains more than `above`."""
        for rows, profits in zip(sets, self._profits(sets, market), strict=True):
            best, order = np.concatenate([rows, profits > 0]), np.argsort(abs(profits))
            losses, places = abs(profits)[order].tolist(), (self.rows + order).tolist()
            stack = [(best, 0, profits[profits > 0].sum() - market.row_prices[rows].sum() - above)]
            while stack:
                cell, first, room = stack.pop()
                if cell[self.rows :].sum() >= market.least:
                    yield cell
                for position in range(first, len(losses)):
                    if losses[position] >= room:
                        break
                    other = cell.copy()
                    other[places[position]] ^= True
                    stack.append((other, position + 1, room - losses[position]))

    def limits(self) -> tuple[Array, Array]:
        """How often each machine and part is covered, and last how many cells there are.

        With residual cells this is a relaxation: what is left out is not held to the rules.
        """
        whole = not self.rules.residual
        lower = np.append(np.full(self.nodes, float(whole)), self.rules.cells * (whole and self.rules.exact))
        return lower, np.append(np.ones(self.nodes), self.rules.cells)

    def choice(self, cells: Array, costs: Array) -> Matrix:
        """The set-partitioning MILP: choose among these cells. One with nothing in it is never chosen."""
        rows = sparse.csr_array(np.vstack([cells.T, cells.any(axis=1)]), dtype=float)
        count = len(cells)
        return Matrix(
            costs, rows, *self.limits(), np.zeros(count), np.ones(count), np.ones(count, dtype=bool)
        )
