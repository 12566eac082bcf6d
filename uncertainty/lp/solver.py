"""The protocol through which a lower layer is handed a solver."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Protocol

from robustcell.uncertainty.lp.clock import Clock

if TYPE_CHECKING:
    from robustcell.uncertainty.lp.matrix import Floats, Ints, Matrix

Status = Literal["optimal", "feasible", "infeasible", "unbounded", "no-solution"]
NOISE = 1e-9  # a cost this small is a solver's rounding of 0
START_SHARE = 0.3  # of the time, to make a whole solution of a warm start


@dataclass(frozen=True, eq=False)
class Solution:
    """What a solver found for a `Matrix`. `bound` is valid whatever the status."""

    status: Status
    values: Floats | None = None
    objective: float = math.inf
    bound: float = -math.inf
    duals: Floats | None = None  # of the rows, for a linear program solved to optimality
    doubt: str = ""  # a sentence on the numerical trouble that kept it from being more


Watcher = Callable[["Floats | None", float], None]
"""Called during a solve, on the caller's thread, with a new best solution (or None) and the bound."""


class LinearSession(Protocol):
    """Solves linear programs of one shape, or with rows added, each from the last one's basis."""

    def solve(self, matrix: Matrix, clock: Clock | None = None) -> Solution: ...


Workers = Callable[[Sequence["Matrix"], Clock, float, float], Iterator[Solution]]
"""Solves programs elsewhere and gives their solutions in order: to a gap, each in a share of the time."""


class Solver(Protocol):
    def solve(
        self,
        matrix: Matrix,
        clock: Clock,
        *,
        gap: float = 0.0,
        start: Floats | None = None,
        nodes: int | None = None,
        interior: bool = False,
        branching: bool = False,
        watch: Watcher | None = None,
        confirm: bool = True,
    ) -> Solution:
        """Minimise, cones included, until the relative `gap` is proven or the clock runs out.

        `nodes` limits the search in a way that repeats exactly. `interior` suits a large linear program.
        `branching` suits a small MILP on which cutting planes gain little. The solution has been checked
        against the matrix, and its whole numbers are whole. "Infeasible" is confirmed by a second solve,
        which a caller that expects it, and will not tell the user so, spares with `confirm=False`.
        """

    def session(self) -> LinearSession: ...


def relative_gap(cost: float, bound: float, noise: float = NOISE) -> float:
    """(cost - bound) / |cost|. A difference of rounding, or of `noise` where the cost is near 0, is none."""
    if not (math.isfinite(cost) and math.isfinite(bound)):
        return math.inf
    if cost - bound <= noise + 1e-9 * abs(cost):
        return 0.0
    return (cost - bound) / abs(cost) if cost else math.inf


@dataclass(frozen=True)
class SolveContext:
    """What a solve may use."""

    solver: Solver
    clock: Clock
    gap: float
    start: tuple[Ints, Floats] | None = None  # some of the first columns, and their values in a warm start
    threads: int = 1  # how many independent programs may be solved at once
    workers: Workers | None = None  # where those are solved, if not on this machine's threads
    decompose: bool | None = None  # whether an extensive form goes to Benders' method; None lets it choose

    def solve(self, matrix: Matrix, share: float = 1.0) -> Solution:
        clock = self.clock.part(share)
        first = self.completed_start(matrix, clock.part(START_SHARE))
        found = self.solver.solve(matrix, clock, gap=self.gap, start=first.values)
        if found.status == "no-solution" and first.values is not None:  # time ran out in between
            return Solution("feasible", first.values, first.objective)
        return found

    def completed_start(self, matrix: Matrix, clock: Clock) -> Solution:
        """The best solution with the start's whole numbers. A linear program gains nothing by one."""
        if self.start is not None:
            columns, values = self.start
            if len(columns) and columns.max() < matrix.width and matrix.integer[columns].all():
                return self.solver.solve(matrix.fixed(columns, values), clock, gap=self.gap, confirm=False)
        return Solution("no-solution")
