"""Elastic programs, which say what stands in the way of a solution."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from robustcell.uncertainty.lp.matrix import Matrix


def freed(matrix: Matrix, rows: list[int]) -> Matrix:
    """The same model with no limits on these rows."""
    lower, upper = matrix.row_lower.copy(), matrix.row_upper.copy()
    lower[rows], upper[rows] = -np.inf, np.inf
    return replace(matrix, row_lower=lower, row_upper=upper)


def elastic(matrix: Matrix, rows: list[int]) -> Matrix:
    """The least sum by which these rows pass their limits. The last columns are those amounts."""
    count = len(rows)
    signs = np.where(np.isfinite(matrix.row_upper[rows]), -1.0, 1.0)
    slacks = sparse.csr_array((signs, (rows, range(count))), shape=(matrix.height, count))
    return replace(
        matrix,
        cost=np.r_[np.zeros(matrix.width), np.ones(count)],
        offset=0.0,
        rows=sparse.hstack([matrix.rows, slacks], format="csr"),
        lower=np.r_[matrix.lower, np.zeros(count)],
        upper=np.r_[matrix.upper, np.full(count, np.inf)],
        integer=np.r_[matrix.integer, np.zeros(count, dtype=bool)],
    )
