"""A deterministic model as arrays: what solvers are handed, and what inner loops change cheaply."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def pair_keys(major: Any, minor: Any, span: int) -> Ints:
    """One number for each pair, in 64 bits: scipy's indices, and numpy 1's on Windows, have only 32."""
    return np.asarray(np.asarray(major, dtype=np.int64) * span + minor)


@dataclass(frozen=True)
class Cone:
    """The 2-norm of the `tail` columns is at most the `head` column."""

    head: int
    tail: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Matrix:
    """Minimise `cost @ x + offset` with `row_lower <= rows @ x <= row_upper` and `lower <= x <= upper`."""

    cost: Floats
    rows: Any  # scipy.sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    offset: float = 0.0
    cones: tuple[Cone, ...] = ()

    @property
    def width(self) -> int:
        return len(self.cost)

    @property
    def height(self) -> int:
        return len(self.row_lower)

    @property
    def choices(self) -> Flags:
        """The whole-number columns that their bounds do not already hold at a whole number."""
        return np.asarray(self.integer & ((self.lower != self.upper) | (self.lower != np.floor(self.lower))))

    def has_empty_bounds(self) -> bool:
        """Whether some column's lower bound is above its upper one, by more than rounding."""
        crossed = self.lower > self.upper
        return bool(crossed.any() and not np.allclose(self.lower[crossed], self.upper[crossed], 1e-9, 1e-12))

    def objective(self, values: Floats) -> float:
        return float(self.cost @ values + self.offset)

    def objective_size(self, values: Floats) -> float:
        """The sum of the objective's terms without their signs, to which its rounding is in proportion."""
        return float(np.abs(self.cost) @ np.abs(values) + abs(self.offset))

    def relaxed(self) -> Matrix:
        """The same model with no column held to whole numbers."""
        return replace(self, integer=np.zeros(self.width, dtype=bool))

    def fixed(self, columns: Ints, values: Floats) -> Matrix:
        """The same model with some columns held at values. One outside its bounds makes it infeasible."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = np.maximum(lower[columns], values)
        upper[columns] = np.minimum(upper[columns], values)
        return replace(self, lower=lower, upper=upper)

    def elastic(self, give: sparse.sparray) -> Matrix:
        """The least sum of new columns, by which the rows `give` way."""
        wider = replace(self, cost=np.zeros(self.width), offset=0.0)
        wider = wider.with_columns(np.ones(give.shape[1]), 0, np.inf)
        return replace(wider, rows=sparse.hstack([self.rows, give], format="csr"))

    def with_rows(self, rows: Any, row_lower: Floats, row_upper: Floats) -> Matrix:
        return replace(
            self,
            rows=sparse.vstack([self.rows, sparse.csr_array(rows)], format="csr"),
            row_lower=np.concatenate([self.row_lower, row_lower]),
            row_upper=np.concatenate([self.row_upper, row_upper]),
        )

    def with_columns(self, cost: Floats, lower: float, upper: float) -> Matrix:
        """The same model with more continuous columns, in no row yet."""
        count, rows = len(cost), self.rows.tocsr()
        return replace(
            self,
            cost=np.append(self.cost, cost),
            rows=sparse.csr_array((rows.data, rows.indices, rows.indptr), (self.height, self.width + count)),
            lower=np.append(self.lower, np.full(count, lower)),
            upper=np.append(self.upper, np.full(count, upper)),
            integer=np.append(self.integer, np.zeros(count, dtype=bool)),
        )

    def with_binaries(self, count: int) -> Matrix:
        """The same model with more columns that are 0 or 1, at no cost and in no row yet."""
        wider = self.with_columns(np.zeros(count), 0, 1)
        return replace(wider, integer=np.append(self.integer, np.ones(count, dtype=bool)))

    def allows(self, values: Floats) -> bool:
        """Whether values meet the linear rows, bounds and whole numbers, within a solver's rounding."""
        activity, room = self.rows @ values, 1e-6 + 1e-9 * (abs(self.rows) @ np.abs(values))
        return bool(
            np.all((activity >= self.row_lower - room) & (activity <= self.row_upper + room))
            and np.all((values >= self.lower - 1e-6) & (values <= self.upper + 1e-6))
            and np.all(np.abs(values - np.round(values))[self.integer] <= 1e-5)
        )

    def part(self, rows: Ints | slice, columns: Ints | slice) -> Matrix:
        """Some rows over some columns, with no offset."""
        limits = self.row_lower[rows], self.row_upper[rows]
        bounds = self.lower[columns], self.upper[columns]
        return Matrix(
            self.cost[columns], self.rows[rows][:, columns], *limits, *bounds, self.integer[columns]
        )

    def without_rows(self, dropped: Ints) -> Matrix:
        kept = np.setdiff1d(np.arange(self.height), dropped)
        return replace(
            self, rows=self.rows[kept], row_lower=self.row_lower[kept], row_upper=self.row_upper[kept]
        )
