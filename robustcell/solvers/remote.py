"""Solve matrices on other processes or machines."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from robustcell.solvers.choice import open_solver
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Matrix
from robustcell.uncertainty.lp.solver import Solution, Workers

Runner = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""Called like `map`."""


def programs_through(runner: Runner, solver: str) -> Workers:
    def solve_all(programs: Sequence[Matrix], clock: Clock, gap: float, share: float) -> Iterator[Solution]:
        return iter(runner(partial(_solve, solver, share * clock.remaining, gap), programs))

    return solve_all


def _solve(solver: str, seconds: float, gap: float, matrix: Matrix) -> Solution:
    with open_solver(solver, threads=1) as opened:
        if matrix.choices.any():
            return opened.solve(matrix, Clock(seconds), gap=gap, branching=True)
        return opened.session().solve(matrix, Clock(seconds))
