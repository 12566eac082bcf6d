"""Jensen's bound, in a form that is always valid: average each row over the scenarios.

The averaged rows hold for the mean plan, so one copy of the plan bounds the mean cost over all scenarios.
That is Jensen's inequality where uncertain values only set limits, or multiply the design. Where one
multiplies the plan, the mean of the product is not the product of the means. Then:

- If it multiplies a whole block of the plan, as a demand does its shares, the block is counted in its units.
- Any other product gets a column of its own, above its convex envelope over the plan's bounds.

Whole numbers in the plan are relaxed, since their mean need not be whole. A row that holds no plan needs no
averaging: it is kept for each scenario.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints, Matrix, pair_keys
from robustcell.uncertainty.robust.monotonicity import members
from robustcell.uncertainty.two_stage.stages import Stages

LEVELS = (0.0, 0.25, 0.5, 0.75, 1.0)  # the quantiles of a coefficient at which its envelope has a facet


def mean_program(
    stages: Stages, outcomes: Floats, weights: Floats, caps: Mapping[int, float] | None = None
) -> Matrix:
    """A program whose optimum is at most the least weighted mean cost. It starts with the table's columns.

    `caps` limits the weighted means of some of the table's expressions, by their rows.
    """
    outcomes, weights = outcomes[weights > 0], weights[weights > 0]
    return _with_design_rows(_Averaging(stages, outcomes, weights, caps or {}).matrix(), stages, outcomes)


def _with_design_rows(matrix: Matrix, stages: Stages, outcomes: Floats) -> Matrix:
    """Add each scenario's copy of the uncertain rows that bind the design alone."""
    table = stages.table
    planned = np.bincount(table.entry_row, stages.copied[table.entry_column], table.shape[0]) > 0
    rows = np.flatnonzero((stages.repeated & ~planned & ~stages.ignored)[: table.height])
    if not len(rows):
        return matrix
    copies = sparse.vstack([table.table(outcome)[rows] for outcome in outcomes], "csr")
    constant, body = copies[:, [-1]].toarray().ravel(), copies[:, :-1]
    body.resize(body.shape[0], matrix.width)
    lower, upper = (
        np.tile(side[rows], len(outcomes)) - constant for side in (table.row_lower, table.row_upper)
    )
    return matrix.with_rows(body, lower, upper)


def _varies(numbers: Floats) -> Flags:
    return np.asarray(np.ptp(numbers, axis=0) > 1e-12 * np.abs(numbers).max(axis=0))


class _Averaging:
    def __init__(self, stages: Stages, outcomes: Floats, weights: Floats, caps: Mapping[int, float]) -> None:
        table = self.table = stages.table
        self.weights, self.plan = weights, stages.copied
        sums = np.full(table.shape[0] - table.height, math.inf)
        self.lower, self.upper = np.append(table.row_lower, -sums), np.append(table.row_upper, sums)
        self.upper[list(caps)] = list(caps.values())
        dropped = stages.ignored & stages.repeated
        self.lower[dropped], self.upper[dropped] = -math.inf, math.inf
        self.needed = np.isfinite(self.lower) | np.isfinite(self.upper)
        self.needed[table.height] = True
        kept = self.needed[table.entry_row]
        self.row, self.column = table.entry_row[kept], table.entry_column[kept]
        self.entries = table.entries(outcomes)[:, kept]
        self.in_plan = self.plan[self.column]
        self.row_scale = np.ones((len(weights), table.shape[0]))
        self.column_scale = np.ones((len(weights), table.width + 1))
        self._count_blocks_in_their_units(table.factors(outcomes))
        self.lone = self._lone_entries()
        sizes = np.abs(self.entries[:, self.lone] / self.column_scale[:, self.column[self.lone]])
        self.row_scale[:, self.row[self.lone]] = 1 / sizes / (weights @ (1 / sizes))
        self.entries *= self.row_scale[:, self.row] / self.column_scale[:, self.column]

    def _count_blocks_in_their_units(self, factors: Floats) -> None:
        """A block is plan columns that rows of certain coefficients join. Each scale has a mean of 1."""
        table, height = self.table, self.table.shape[0]
        linking = np.bincount(self.row, self.in_plan & _varies(self.entries), height) > 0
        linking[table.height :] = True
        inner = self.in_plan & ~linking[self.row]
        size = height + table.width + 1
        graph = sparse.coo_array(
            (np.ones(inner.sum()), (self.row[inner], height + self.column[inner])), (size, size)
        )
        block = connected_components(graph, directed=False)[1]
        terms = table.terms
        outer = self.plan[terms.column] & (linking & self.needed)[terms.row] & (terms.weight != 0)
        of_term, span = block[height + terms.column[outer]], factors.shape[1]
        held = np.sort(table.factors_of[terms.product[outer]], axis=1)
        once = (held >= 0) & (np.diff(held, axis=1, prepend=-1) > 0)
        pairs, count = np.unique(pair_keys(of_term[:, None], held, span)[once], return_counts=True)
        blocks, factor = np.divmod(pairs, span)
        shared = (count == np.bincount(of_term, minlength=size)[blocks]) & (factors.min(axis=0) > 0)[factor]
        chosen = np.full(size, -1)  # the last factor is 1
        chosen[blocks[shared]] = factor[shared]
        scales = factors[:, chosen[block]]
        self.row_scale, self.column_scale = np.hsplit(scales / (self.weights @ scales), [height])

    def _lone_entries(self) -> Ints:
        """Those that are the only plan entry of a constraint, and keep their sign: each bounds its column."""
        alone = np.bincount(self.row, self.in_plan)[self.row] == 1
        signed = (self.entries > 0).all(axis=0) | (self.entries < 0).all(axis=0)
        return np.flatnonzero(self.in_plan & alone & signed & (self.row < self.table.height))

    def matrix(self) -> Matrix:
        table = self.table
        products = np.flatnonzero(self.in_plan & _varies(self.entries))
        means, column, width = self.weights @ self.entries, self.column.copy(), table.width + len(products)
        column[column == table.width] = width
        means[products], column[products] = 1.0, table.width + np.arange(len(products))
        rows = sparse.csr_array((means, (self.row, column)), (table.shape[0], width + 1))
        limited = np.flatnonzero(np.isfinite(self.lower) | np.isfinite(self.upper))
        constant, goal = rows[limited][:, [-1]].toarray().ravel(), rows[[table.height]].toarray().ravel()
        free = np.full(len(products), math.inf)
        matrix = Matrix(
            goal[:-1],
            rows[limited][:, :-1],
            self.lower[limited] - constant,
            self.upper[limited] - constant,
            np.append(table.lower, -free),
            np.append(table.upper, free),
            np.append(table.integer & ~self.plan[:-1], np.zeros(len(products), dtype=bool)),
            float(goal[-1]),
        )
        from_below = np.isfinite(self.upper[self.row[products]]) | (self.row[products] == table.height)
        for sign, wanted in ((1, from_below), (-1, np.isfinite(self.lower[self.row[products]]))):
            if wanted.any():
                cuts = self._envelope(products[wanted], column[products[wanted]], sign, width)
                least = -cuts[:, [-1]].toarray().ravel()
                matrix = matrix.with_rows(cuts[:, :-1], least, np.full(len(least), math.inf))
        return replace(matrix, rows=sparse.csr_array(matrix.rows))

    def _ceilings(self) -> tuple[Ints, Ints, Ints, Floats]:
        """Upper bounds on the plan's columns that are linear in the design.

        Returns the column of each, in order; and for each of their terms its bound, in order, its design
        column and its coefficient in each scenario.
        """
        table, slopes = self.table, self.weights @ self.entries[:, self.lone]
        limits = np.where(slopes > 0, self.upper[self.row[self.lone]], self.lower[self.row[self.lone]])
        finite = np.isfinite(limits)
        lone, slopes, limits = self.lone[finite], slopes[finite], limits[finite]
        plain = np.setdiff1d(np.flatnonzero(self.plan[:-1] & np.isfinite(table.upper)), self.column[lone])
        bounded = np.append(self.column[lone], plain)
        others = np.flatnonzero(~self.in_plan)
        of_other, found = members(self.row[others], self.row[lone])
        bound = np.append(np.arange(len(bounded)), of_other)
        design = np.append(np.full(len(bounded), table.width), self.column[others[found]])
        numbers = np.hstack(
            [
                self.row_scale[:, self.row[lone]] * limits / slopes,
                self.column_scale[:, plain] * table.upper[plain],
                -self.entries[:, others[found]] / slopes[of_other],
            ]
        )
        order = np.argsort(bounded, kind="stable")
        placed = np.argsort(order)[bound]
        by_bound = np.argsort(placed, kind="stable")
        return bounded[order], placed[by_bound], design[by_bound], numbers[:, by_bound]

    def _envelope(self, entries: Ints, own: Ints, sign: int, width: int) -> Any:
        """Rows that are 0 or more, with the constant in a last column. `own` are the products' columns.

        For any t, mean(a y) >= t mean(y) + mean(min(a - t, 0) ceiling) + mean(max(a - t, 0) floor).
        """
        table, slopes, plan = self.table, sign * self.entries[:, entries], self.column[entries]
        bounded, bound_of_term, design, numbers = self._ceilings()
        design = np.where(design == table.width, width, design)
        has_floor = np.isfinite(table.lower[plan])
        floors = self.column_scale[:, plan] * np.where(has_floor, table.lower[plan], 0)
        blocks = []
        for level in LEVELS:
            pivot = np.quantile(slopes, level, axis=0)
            product, bound = members(bounded, plan)
            if level == 0:  # no coefficient is lower, so the ceiling plays no part
                product, bound = np.arange(len(plan)), np.full(len(plan), -1)
            valid = has_floor[product] | (level == 1)
            product, bound = product[valid], bound[valid]
            cut, term = members(bound_of_term, bound)
            by_ceiling = self.weights @ (np.minimum(slopes - pivot, 0)[:, product[cut]] * numbers[:, term])
            by_floor = (self.weights @ (np.maximum(slopes - pivot, 0) * floors))[product]
            each = np.arange(len(product))
            data = np.concatenate([np.full(len(each), sign), -pivot[product], -by_floor, -by_ceiling])
            columns = np.concatenate([own[product], plan[product], np.full(len(each), width), design[term]])
            where = np.concatenate([each, each, each, cut]), columns
            blocks.append(sparse.csr_array((data, where), (len(each), width + 1)))
        return sparse.vstack(blocks, "csr")
