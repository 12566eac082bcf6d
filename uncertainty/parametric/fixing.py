"""What is left of a parametric model once some of its variables are held: a far smaller one."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints, pair_keys
from robustcell.uncertainty.parametric.algebra import ONE
from robustcell.uncertainty.parametric.program import Parametric

ROOM = 1e-6


class Remainder:
    """The model's variables, with a last 1, are `restore @ [*y, 1]` for the `columns` y that remain.

    `lines` has a line for each pair of a row and a product of uncertain values, and a column for each
    variable and the 1. Only steps that are right in every outcome are taken.
    """

    def __init__(self, model: Parametric, columns: Ints, values: Floats, watched: Iterable[int] = ()) -> None:
        terms, products = model.terms, len(model.factors_of)
        pairs, line = np.unique(pair_keys(terms.row, terms.product, products), return_inverse=True)
        self.model = model
        self.line_row, self.line_product = pairs // products, pairs % products
        self.lines = sparse.csr_array((terms.weight, (line, terms.column)), (len(pairs), model.width + 1))
        self.restore = sparse.eye_array(model.width + 1, format="csr")
        self.lower, self.upper = model.lower.copy(), model.upper.copy()
        outside = np.maximum(self.lower[columns] - values, values - self.upper[columns])
        self.broken = [  # the rules that the held values break in every outcome
            f"the bounds of {model.variables[column].name}"
            for column in columns[outside > ROOM * np.maximum(1, 1e-3 * np.abs(values))]
        ]
        # What is left of a row is judged by the terms that have gone from it, which may have cancelled.
        held = np.zeros(model.width + 1)
        held[columns], held[-1] = np.abs(values), 1
        weights = np.abs(terms.weight) * (terms.product == ONE)
        sums = (
            np.bincount(terms.row, each, model.shape[0]) for each in (weights, weights * held[terms.column])
        )
        self._room = ROOM * np.maximum(np.minimum(next(sums), 1), 1e-2 * next(sums))[: model.height]
        self.lower[columns] = self.upper[columns] = values
        self._free: Flags = np.ones(model.width, dtype=bool)
        self._open: Flags = np.ones(model.height, dtype=bool)
        self._watched: Flags = np.isin(np.arange(model.height), list(watched))
        while self._drop_fixed_columns() | self._drop_short_rows():
            pass
        self._rest_idle_columns()
        self.columns, self.rows = np.flatnonzero(self._free), np.flatnonzero(self._open)
        kept = np.append(self.columns, model.width)
        self.lines, self.restore = self.lines[:, kept], self.restore[:, kept]

    def _replace(self, gone: Ints, by: Ints, scale: Floats, shift: Floats) -> None:
        """Write each column that is `gone` as scale x another + shift."""
        one = self.model.width
        self._free[gone] = False
        same = np.append(np.flatnonzero(self._free), one)
        rows, columns = (
            np.concatenate([same, gone, gone]),
            np.concatenate([same, by, np.full(len(gone), one)]),
        )
        step = sparse.csr_array(
            (np.concatenate([np.ones(len(same)), scale, shift]), (rows, columns)), (one + 1,) * 2
        )
        sizes = abs(self.lines) @ abs(step)
        self.lines, self.restore = self.lines @ step, self.restore @ step
        self.lines = sparse.csr_array(self.lines.multiply(abs(self.lines) > 1e-13 * sizes))  # what cancels
        self.lines.eliminate_zeros()

    def _drop_fixed_columns(self) -> bool:
        fixed = np.flatnonzero(self._free & (self.lower >= self.upper))
        if len(fixed):
            self._replace(fixed, fixed, np.zeros(len(fixed)), self.lower[fixed])
        return bool(len(fixed))

    def _rest_idle_columns(self) -> None:
        """A column that is in no row, and certainly lowers no sum, is best at its lower bound."""
        entries, height = self.lines.tocoo(), self.model.height
        row = self.line_row[entries.row]
        may_lower = (entries.data < 0) | (self.line_product[entries.row] != ONE)
        matters = np.where(row < height, np.append(self._open, False)[np.minimum(row, height)], may_lower)
        idle = ~np.isin(np.arange(self.model.width), entries.col[matters]) & np.isfinite(self.lower)
        self.upper[idle] = self.lower[idle]
        self._drop_fixed_columns()

    def _drop_short_rows(self) -> bool:
        """Of the certain rows: check the empty, make bounds of the single, and merge the equal pairs."""
        model, entries = self.model, self.lines.tocoo()
        row = self.line_row[entries.row]
        varies = np.bincount(row, self.line_product[entries.row] != ONE, model.shape[0]) > 0
        certain = np.append(self._open, np.zeros(model.shape[0] - model.height, dtype=bool)) & ~varies
        body, constant = (
            certain[row] & (entries.col < model.width),
            certain[row] & (entries.col == model.width),
        )
        rows = sparse.csr_array(
            (entries.data[body], (row[body], entries.col[body])), (model.height, model.width)
        )
        shift = np.bincount(row[constant], entries.data[constant], model.height)
        low, high = model.row_lower - shift, model.row_upper - shift
        length = np.where(certain[: model.height], np.diff(rows.indptr), -1)
        before = self._open.sum()
        room = np.maximum(self._room, ROOM * np.abs(shift))
        self.broken += [
            model.name_of(int(k)) for k in np.flatnonzero((length == 0) & ((low > room) | (high < -room)))
        ]
        self._open[length == 0] = False
        for k in np.flatnonzero(length == 1).tolist():
            self._bound(k, rows.indices[rows.indptr[k]], rows.data[rows.indptr[k]], low[k], high[k])
        if self._open.sum() == before:
            pairs = np.flatnonzero((length == 2) & (low == high) & ~self._watched)
            self._merge(
                pairs, rows[pairs].indices.reshape(-1, 2), rows[pairs].data.reshape(-1, 2), low[pairs]
            )
        return bool(self._open.sum() < before)

    def _bound(self, row: int, column: int, weight: float, low: float, high: float) -> None:
        least, most = sorted((low / weight, high / weight))
        if self.model.integer[column]:
            least, most = np.ceil(least - ROOM), np.floor(most + ROOM)
        if self._watched[row] and max(least, self.lower[column]) < min(most, self.upper[column]):
            return  # as a bound it would have no dual
        self._narrow(row, column, weight, least, most)

    def _narrow(self, row: int, column: int, weight: float, least: float, most: float) -> None:
        least, most = max(least, self.lower[column]), min(most, self.upper[column])
        self._open[row] = False
        if least > most + max(ROOM * abs(most), self._room[row] / abs(weight)):
            self.broken.append(self.model.name_of(row))
        else:
            self.lower[column], self.upper[column] = min(least, most), most

    def _merge(self, rows: Ints, columns: Ints, weights: Floats, limits: Floats) -> None:
        """Each row says that two columns move together, so one of them stands for both."""
        merged: dict[int, tuple[int, float, float]] = {}
        standing: set[int] = set()
        for row, (kept, gone), (a, b), limit in zip(rows, columns, weights, limits, strict=True):
            if self.model.integer[gone] or gone in standing or gone in merged or kept in merged:
                continue
            if not self.model.integer[kept] and 1e-3 <= abs(a / b) <= 1e3:
                merged[gone] = (kept, -a / b, limit / b)
                standing.add(kept)
                ends = ((limit - b * end) / a for end in (self.lower[gone], self.upper[gone]))
                self._narrow(row, kept, a, *sorted(ends))
        if merged:
            self._replace(np.array(list(merged)), *map(np.array, zip(*merged.values(), strict=True)))
