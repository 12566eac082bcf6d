"""Hold some variables of a model, and find the best of the others in each of many outcomes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from robustcell.uncertainty.errors import SolverError
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints, Matrix, pair_keys
from robustcell.uncertainty.lp.solver import Solution, Solver
from robustcell.uncertainty.parametric.fixing import Remainder
from robustcell.uncertainty.parametric.program import Parametric

BLOCK_ROWS = 1500  # outcomes are solved side by side, in one linear program of about this many rows
TIGHT = 1e-7  # a slack below this share of a row's size is none
EASING = 1e-5  # of a row's size: too little to reach another vertex, and more than solvers round away


@dataclass(frozen=True, eq=False)
class Plans:
    """A line for each outcome, in order. There are fewer lines than outcomes if the clock ran out."""

    cost: Floats  # of what was minimised: infinite where there is no plan, and minus that where unbounded
    expressions: Floats  # the parametric model's own
    duals: Floats  # of the watched rows; 0 where whole numbers adapt
    free: Floats  # the columns that remain; `Recourse.values` gives them all
    tight: Flags  # the watched rows that have no slack


class Recourse:
    """The plans of a model whose `columns` are held at `values`. It may serve several threads.

    `broken` names the rules that the held values break in every outcome; `solve` leaves those out.
    """

    def __init__(self, model: Parametric, columns: Ints, values: Floats, watched: Sequence[int] = ()) -> None:
        left = Remainder(model, np.asarray(columns, dtype=np.int64), np.asarray(values, dtype=float), watched)
        self.model, self.broken, self._left = model, left.broken, left
        self.height, self.width = len(left.rows), len(left.columns)
        self.linear = not model.integer[left.columns].any()
        self._sums = model.shape[0] - model.height  # the objective and the expressions
        place = np.full(model.shape[0], -1)
        place[left.rows] = np.arange(self.height)
        place[model.height :] = self.height + np.arange(self._sums)
        self._watched = place[list(watched)]
        terms = left.lines.tocoo()
        row = place[left.line_row[terms.row]]
        kept = row >= 0
        spots, entry = np.unique(pair_keys(row[kept], terms.col[kept], self.width + 1), return_inverse=True)
        self._row, self._column = np.divmod(spots, self.width + 1)
        self._weights = sparse.csr_array(
            (terms.data[kept], (entry, left.line_product[terms.row[kept]])),
            (len(spots), len(model.factors_of)),
        )
        self._in_sums = self._row >= self.height
        self._body = ~self._in_sums & (self._column < self.width)
        self._constant = ~self._in_sums & (self._column == self.width)

    def solve(
        self,
        outcomes: Floats,
        solver: Solver,
        clock: Clock | None = None,
        goal: Floats | None = None,
        eased: Flags | None = None,
    ) -> Plans:
        """`goal` weighs the objective and each expression, by 0 or more; without it the objective counts.

        `eased` flags, for each outcome, the watched rows whose limits give way by a hair.
        With no clock every outcome is planned, even after Ctrl-C.
        The answer depends on the arguments alone, and memory grows with the number of outcomes.
        """
        clock = clock or Clock(heeds_ctrl_c=False)
        goal = np.eye(1, self._sums)[0] if goal is None else goal
        entries = np.asarray(self._weights @ self.model.products(outcomes).T).T
        sums = entries[:, self._in_sums]
        of_sum, of_column = self._row[self._in_sums] - self.height, self._column[self._in_sums]
        costs = sums @ _gatherer(of_column, self.width + 1, goal[of_sum])
        shift = np.zeros((len(entries), self.height + 1))  # the last stands for a watched row that is gone
        shift[:, self._row[self._constant]] = entries[:, self._constant]
        limits = self._limits(shift, eased)
        blocks = list(self._blocks(entries, costs[:, :-1], limits[..., :-1], solver, clock))
        failed, free, duals = (
            np.concatenate([np.zeros(shape), *(block[k] for block in blocks)])
            for k, shape in enumerate([(0,), (0, self.width), (0, len(self._watched))])
        )
        levels = np.column_stack([free, np.ones(len(free))])
        amounts = (sums[: len(free)] * levels[:, of_column]) @ _gatherer(
            of_sum, self._sums, np.ones(len(of_sum))
        )
        tight = self._tight(entries[: len(free)], limits[: len(free)], free)
        return Plans(amounts @ goal + failed, amounts[:, 1:], duals, free, tight)

    def _limits(self, shift: Floats, eased: Flags | None) -> Floats:
        """By outcome, side (lower, upper) and row."""
        rows = self._left.rows
        sides = [
            np.append(self.model.row_lower[rows], -np.inf),
            np.append(self.model.row_upper[rows], np.inf),
        ]
        limits = np.array(sides) - shift[:, None]
        if eased is not None:
            watched = limits[..., self._watched]
            room = EASING * eased[:, None] * np.maximum(1, np.abs(np.nan_to_num(watched, posinf=0, neginf=0)))
            limits[..., self._watched] = watched + room * np.array([[-1], [1]])
        return np.asarray(limits)

    def _tight(self, entries: Floats, limits: Floats, free: Floats) -> Flags:
        within = self._body & np.isin(self._row, self._watched)
        terms = entries[:, within] * free[:, self._column[within]]
        activity = (terms @ _gatherer(self._row[within], self.height + 1, np.ones(within.sum())))[
            :, self._watched
        ]
        slack = np.abs(limits[..., self._watched] - activity[:, None]).min(axis=1)
        return np.asarray(slack <= TIGHT * np.maximum(1, np.abs(activity)))

    def values(self, plans: Plans) -> Floats:
        """Every variable of the model, a line for each outcome."""
        levels = np.column_stack([plans.free, np.ones(len(plans.free))])
        return np.asarray(self._left.restore @ levels.T).T[:, :-1]

    def _blocks(
        self, entries: Floats, costs: Floats, limits: Floats, solver: Solver, clock: Clock
    ) -> Iterator[tuple[Floats, Floats, Floats]]:
        count = len(entries)
        size = max(1, min(BLOCK_ROWS // max(self.height, 1), math.isqrt(count))) if self.linear else 1
        together, alone = solver.session(), solver.session()
        for start in range(0, count, size):
            if clock.expired:
                return
            if size > 1:
                lines = np.minimum(np.arange(start, start + size), count - 1)  # one shape keeps the basis
                solution = together.solve(self._side_by_side(entries[lines], costs[lines], limits[lines]))
                if solution.status == "optimal":
                    failed, free, duals = self._read(solution, size)
                    yield failed[: count - start], free[: count - start], duals[: count - start]
                    continue
            for k in range(start, min(start + size, count)):
                matrix = self._side_by_side(entries[k : k + 1], costs[k : k + 1], limits[k : k + 1])
                solution = alone.solve(matrix) if self.linear else solver.solve(matrix, clock)
                if solution.status in ("feasible", "no-solution"):
                    if clock.expired:
                        return
                    raise SolverError(
                        "The solver failed to re-plan an outcome. Are some numbers far out of scale?"
                    )
                yield self._read(solution, 1)

    def _side_by_side(self, entries: Floats, costs: Floats, limits: Floats) -> Matrix:
        count, left = len(entries), self._left
        columns = self._column[self._body] + self.width * np.arange(count)[:, None]
        lengths = np.tile(np.bincount(self._row[self._body], minlength=self.height), count)
        rows = sparse.csr_array(
            (entries[:, self._body].ravel(), columns.ravel(), np.append(0, np.cumsum(lengths))),
            (count * self.height, count * self.width),
        )
        low, high = limits[:, 0].ravel(), limits[:, 1].ravel()
        lower, upper = (np.tile(bound[left.columns], count) for bound in (left.lower, left.upper))
        return Matrix(
            costs.ravel(), rows, low, high, lower, upper, np.tile(self.model.integer[left.columns], count)
        )

    def _read(self, solution: Solution, count: int) -> tuple[Floats, Floats, Floats]:
        duals = np.zeros((count, self.height + 1))  # the last stands for a watched row that is gone
        if solution.values is None:
            failure = -math.inf if solution.status == "unbounded" else math.inf
            return np.full(count, failure), np.zeros((count, self.width)), duals[:, self._watched]
        if solution.duals is not None:
            duals[:, :-1] = solution.duals.reshape(count, self.height)
        return np.zeros(count), solution.values.reshape(count, self.width), duals[:, self._watched]


def _gatherer(targets: Ints, count: int, weights: Floats) -> sparse.csr_array:
    """Multiplying by it adds each column, times its weight, into its target."""
    return sparse.csr_array((weights, (np.arange(len(targets)), targets)), (len(targets), count))
