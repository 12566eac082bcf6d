"""An irreducible infeasible subsystem, by Chinneck's elastic and deletion filters."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats, Ints, Matrix
from robustcell.uncertainty.lp.solver import Solution, Solver


@dataclass(frozen=True, eq=False)
class Subsystem:
    """Rows and bounded columns that cannot all hold. If time ran out, some of them may be needless."""

    rows: Ints
    columns: Ints
    nearest: Floats | None  # the values that break those rows least


class Filters:
    def __init__(self, solver: Solver, clock: Clock) -> None:
        self._solver, self.clock = solver, clock

    def any_solution(self, matrix: Matrix) -> Solution:
        if self.clock.expired:
            return Solution("no-solution")
        return self._solver.solve(replace(matrix, cost=np.zeros(matrix.width)), self.clock, confirm=False)

    def is_infeasible(self, matrix: Matrix) -> bool:
        """False too where it could not be told in time."""
        return self.any_solution(matrix).status == "infeasible"

    def needed(self, items: Ints, conflict: Callable[[Ints], bool]) -> Ints:
        """Drop items, in ever smaller runs, for as long as the rest still conflict."""
        size = len(items)
        while size and not self.clock.expired:
            start = 0
            while start < len(items) and not self.clock.expired:
                rest = np.delete(items, slice(start, start + size))
                items, start = (rest, start) if conflict(rest) else (items, start + size)
            size = (size + 1) // 2 if size > 1 else 0
        return items

    def subsystem(self, matrix: Matrix, count: int, width: int) -> Subsystem:
        """Among the first `count` rows and `width` columns of an infeasible matrix. The others stay."""

        def only(rows: Ints) -> Matrix:
            return matrix.without_rows(np.setdiff1d(np.arange(count), rows))

        rows = np.arange(count)
        duals = self._least_breach(matrix.relaxed(), count).duals
        if duals is not None and self.is_infeasible(only(priced := rows[np.abs(duals[:count]) > 1e-9])):
            rows = priced
        rows = self.needed(rows, lambda kept: self.is_infeasible(only(kept)))
        core = only(rows)
        touched = np.unique(core.rows[: len(rows)].indices) if len(rows) else np.arange(width)
        touched = touched[touched < width]
        bounded = touched[np.isfinite(core.lower[touched]) | np.isfinite(core.upper[touched])]

        def still_infeasible(kept: Ints) -> bool:
            free = np.isin(np.arange(core.width), np.setdiff1d(bounded, kept))
            lower, upper = np.where(free, -np.inf, core.lower), np.where(free, np.inf, core.upper)
            return self.is_infeasible(replace(core, lower=lower, upper=upper))

        nearest = self._least_breach(core, len(rows)).values
        return Subsystem(rows, self.needed(bounded, still_infeasible), nearest)

    def _least_breach(self, matrix: Matrix, count: int) -> Solution:
        """Let the first rows pass their limits either way, by the least sum."""
        wide = replace(matrix, cost=np.zeros(matrix.width)).with_columns(np.ones(2 * count), 0, np.inf)
        slack = sparse.eye_array(matrix.height, count)
        rows = sparse.hstack([matrix.rows, slack, -slack], format="csr")
        return self._solver.solve(replace(wide, rows=rows), self.clock.part(0.5), gap=0.01, confirm=False)
