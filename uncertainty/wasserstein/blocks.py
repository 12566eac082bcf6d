"""The parts of a recourse that share no row, variable or value. Each has its own worst outcome."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from robustcell.uncertainty.lp.matrix import Floats, Ints
from robustcell.uncertainty.two_stage.stages import Stages


class Blocks:
    """`count` blocks hold the values. One more, the last, holds the costs that no outcome changes."""

    def __init__(self, stages: Stages) -> None:
        self._table = table = stages.table
        terms, values = table.terms, len(table.values)
        in_goal = terms.row == table.height
        self._terms = np.flatnonzero(in_goal)
        # The nodes are the values, the factors, the columns, the rows, and each term of the objective.
        first_column = values + len(table.algebra.factors)
        first_row = first_column + table.width
        owner = first_row + np.where(in_goal, table.height + np.cumsum(in_goal) - 1, terms.row)
        counts = terms.row <= table.height
        planned = np.flatnonzero(counts & stages.copied[terms.column])
        term, place = np.nonzero((table.factors_of[terms.product] >= 0) & counts[:, None])
        held = [(k, values + f) for f, factor in enumerate(table.algebra.factors) for k in factor.positions]
        links = np.hstack(
            [
                np.array(held, dtype=np.int64).reshape(-1, 2).T,
                [owner[planned], first_column + terms.column[planned]],
                [owner[term], values + table.factors_of[terms.product[term], place]],
            ]
        )
        size = first_row + table.height + len(self._terms)
        graph = sparse.coo_array((np.ones(links.shape[1]), tuple(links)), (size, size))
        labels = connected_components(graph, directed=False)[1]
        with_values = np.unique(labels[:values])
        self.count = len(with_values)
        block = np.where(np.isin(labels, with_values), np.searchsorted(with_values, labels), self.count)
        self.of_value: Ints = block[:values]
        self._of_term: Ints = block[owner[self._terms]]

    def summed(self, by_value: Floats) -> Floats:
        """For each line, the sum over each block's values."""
        sums = np.zeros((len(by_value), self.count + 1))
        np.add.at(sums.T, self.of_value, by_value.T)
        return sums

    def cost_rows(self, outcomes: Floats, columns: Ints, width: int) -> Any:
        """A sparse row for each outcome and block. `columns` places each outcome's variables and constant."""
        terms, each = self._table.terms, self.count + 1
        weights = terms.weight[self._terms] * self._table.products(outcomes)[:, terms.product[self._terms]]
        row = each * np.arange(len(outcomes))[:, None] + self._of_term
        where = row.ravel(), columns[:, terms.column[self._terms]].ravel()
        return sparse.csr_array((weights.ravel(), where), (each * len(outcomes), width))

    def costs(self, outcomes: Floats, plans: Floats) -> Floats:
        """By outcome and block. `plans` has the table's columns for each outcome."""
        levels = np.column_stack([plans, np.ones(len(plans))])
        rows = self.cost_rows(outcomes, np.arange(levels.size).reshape(levels.shape), levels.size)
        return np.asarray(rows @ levels.ravel()).reshape(len(outcomes), self.count + 1)
