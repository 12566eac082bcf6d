"""Several linear objectives over one matrix."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import sparse

from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats, Matrix
from robustcell.uncertainty.lp.solver import Solution, Solver, Status
from robustcell.uncertainty.multiobjective.payoff import ROUNDING, Point

FINEST_STEP = 10_000  # the largest denominator of a step
LARGEST_AUGMENTED = 1e8  # an augmented objective of more steps than this would lose its last ones in rounding
SMALL_MILP = 200  # whole-number columns; up to here branching beats cutting planes in repeated solves


class LinearObjectives:
    """Objective k is `costs[k] @ [*x, 1]` over the matrix, whose own cost is not used."""

    def __init__(
        self,
        names: Sequence[str],
        matrix: Matrix,
        costs: Floats,
        solver: Solver,
        gap: float = 0.0,
    ) -> None:
        self.names, self.matrix, self.costs, self.solver = names, matrix, costs, solver
        self.gap = gap
        self.doubts: dict[str, None] = {}  # the solver's, in order
        in_whole_numbers = [_in_whole_numbers(matrix, cost) for cost in costs[:, :-1]]
        self.steps: Floats = np.array([_step_of(matrix, cost) for cost in in_whole_numbers])
        self._spans = np.array([_span_of(matrix, cost) for cost in in_whole_numbers])

    def figures(self, values: Floats) -> Floats:
        return np.asarray(self.costs @ np.append(values[: self.matrix.width], 1))

    def solve(self, matrix: Matrix, clock: Clock, start: Floats | None = None) -> Solution:
        small = np.count_nonzero(matrix.integer) <= SMALL_MILP
        found = self.solver.solve(matrix, clock, gap=self.gap, start=start, branching=bool(small))
        self.doubts |= dict.fromkeys(filter(None, [found.doubt]))
        return found

    def limited(self, limits: Floats) -> Matrix:
        """The matrix with each objective held to its limit."""
        held = np.flatnonzero(np.isfinite(limits))
        most = limits[held] - self.costs[held, -1] + 1e-3 * self.steps[held]
        return self.matrix.with_rows(self.costs[held, :-1], np.full(len(held), -math.inf), most)

    def minimise(
        self, objective: int, limits: Floats, clock: Clock, start: Point[Floats] | None
    ) -> Point[Floats] | Status:
        augmented = self._augmented(objective)
        goal = self.costs[objective] if augmented is None else augmented @ self.costs
        matrix = replace(self.limited(limits), cost=goal[:-1], offset=float(goal[-1]))
        found = self.solve(matrix, clock, None if start is None else start.solution)
        if found.values is None:
            return found.status
        proven = found.status == "optimal"
        return Point(self.figures(found.values), found.values, proven, proven and augmented is not None)

    def _augmented(self, objective: int) -> Floats | None:
        """Weights under which all the other objectives together count for less than one step of this one.

        None where that cannot be made sure. Ties are then broken by further solves.
        """
        if self.gap or not self.steps.all():
            return None
        in_steps = self._spans / self.steps
        weights = np.where(np.arange(len(in_steps)) == objective, np.delete(in_steps, objective).sum() + 1, 1)
        return weights / self.steps if weights @ in_steps <= LARGEST_AUGMENTED else None

    def is_constant(self, objective: int, figure: float, clock: Clock) -> bool:
        cost = self.costs[objective]
        found = self.solve(replace(self.matrix, cost=-cost[:-1], offset=-float(cost[-1])), clock)
        return -found.bound <= figure + ROUNDING * abs(figure) + 1e-12


def _in_whole_numbers(matrix: Matrix, cost: Floats) -> Floats:
    """The cost, with each continuous column written out that an equality ties to whole numbers alone."""
    continuous = ~matrix.integer & (matrix.lower < matrix.upper)
    cost = np.where(matrix.lower < matrix.upper, cost, 0)
    equalities = sparse.csr_array(matrix.rows[np.flatnonzero(matrix.row_lower == matrix.row_upper)])
    defining = equalities[np.flatnonzero((equalities != 0) @ continuous.astype(int) == 1)].tocsc()
    for column in np.flatnonzero(continuous & (cost != 0) & (np.diff(defining.indptr) > 0)):
        row = defining[[defining.indices[defining.indptr[column]]]].toarray()[0]
        if row[column]:
            cost = np.where(np.arange(len(cost)) == column, 0, cost - cost[column] / row[column] * row)
    return np.where(matrix.lower < matrix.upper, cost, 0)


def _step_of(matrix: Matrix, cost: Floats) -> float:
    """The greatest common divisor of the costs, if they all fall on whole-number columns; else 0."""
    if not cost.any() or cost[~matrix.integer].any():
        return 0.0
    sizes = np.unique(np.abs(cost[cost != 0]))
    fractions = [Fraction(size).limit_denominator(FINEST_STEP) for size in sizes.tolist()]
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    if denominator > FINEST_STEP or not np.allclose(sizes, np.array(fractions, float), rtol=1e-13, atol=0):
        return 0.0
    return math.gcd(*(int(fraction * denominator) for fraction in fractions)) / denominator


def _span_of(matrix: Matrix, cost: Floats) -> float:
    """The most by which two solutions can differ in a cost, as far as the columns' bounds tell."""
    used = cost != 0
    return float(np.abs(cost[used]) @ (matrix.upper - matrix.lower)[used])
