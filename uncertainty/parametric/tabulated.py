"""One table for a model that had to be built anew for each outcome, as where data enter non-linearly."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.parametric.algebra import ONE, Algebra
from robustcell.uncertainty.parametric.program import Parametric, Terms
from robustcell.uncertainty.uncertain_params import Mark
from robustcell.uncertainty.values import Interval


def tabulated(tables: Sequence[Parametric]) -> Parametric | None:
    """The table that equals `tables[k]` at line k of an identity matrix. None if they differ in layout."""
    first = tables[0]
    shifts = [_shift(first, table) for table in tables]
    if any(shift is None for shift in shifts):
        return None
    column = np.full(first.height, first.width)
    numbers = [
        table.table(table.centre) + sparse.csr_array((shift, (np.arange(first.height), column)), first.shape)
        for table, shift in zip(tables, shifts, strict=True)
    ]
    parts = [numbers[0].tocoo(), *((each - numbers[0]).tocoo() for each in numbers)]
    row, column, weight = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("row", "col", "data")
    )
    product = np.repeat(np.arange(ONE, len(parts)), [part.nnz for part in parts])
    order = np.argsort(row, kind="stable")
    marks = [Mark("outcome", k, object(), Interval(0, 1)) for k in range(len(tables))]
    terms = Terms(row[order].astype(np.int64), column[order].astype(np.int64), product[order], weight[order])
    algebra = Algebra(first.variables, marks, [])
    return first.altered(terms=terms, algebra=algebra, marks=marks, values=[mark.value for mark in marks])


def _shift(first: Parametric, other: Parametric) -> Floats | None:
    """What to add to the other's rows to give them the first's limits, if that is all that differs."""
    if other.shape != first.shape or not np.array_equal(
        [first.lower, first.upper], [other.lower, other.upper]
    ):
        return None
    with np.errstate(invalid="ignore"):
        below, above = first.row_lower - other.row_lower, first.row_upper - other.row_upper
    shift = np.nan_to_num(np.where(np.isnan(below), above, below))
    same = np.allclose([other.row_lower + shift, other.row_upper + shift], [first.row_lower, first.row_upper])
    return np.asarray(shift) if same else None
