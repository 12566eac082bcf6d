"""Choose Gurobi where it can serve, else HiGHS, and say why."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from robustcell.solvers.cores import usable_cores
from robustcell.solvers.requests import Gurobi, Highs, SolverRequest, requested
from robustcell.solvers.task import Task
from robustcell.uncertainty.errors import SolverError
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.solver import LinearSession, Solution, Watcher

if TYPE_CHECKING:
    from robustcell.solvers.gurobi import GurobiSolver
    from robustcell.uncertainty.lp.matrix import Floats, Matrix


_cores_allowed: ContextVar[int | None] = ContextVar("cores allowed", default=None)


@contextmanager
def only_cores(count: int) -> Iterator[None]:
    """Solves that are not told how many threads to use take this many: a worker's share of its machine."""
    token = _cores_allowed.set(count)
    try:
        yield
    finally:
        _cores_allowed.reset(token)


def available_cores() -> int:
    return _cores_allowed.get() or usable_cores()


@contextmanager
def open_solver(request: SolverRequest = None, *, threads: int | None = None) -> Iterator[ChosenSolver]:
    """A solver for the length of a `with` block, at whose end Gurobi's licence is released."""
    solver = ChosenSolver(requested(request), threads or available_cores())
    try:
        yield solver
    finally:
        solver.close()


class ChosenSolver:
    """The `Solver` that lower layers are handed. Under `auto` it turns to HiGHS once Gurobi refuses."""

    def __init__(self, request: Gurobi | Highs | None, threads: int) -> None:
        from robustcell.solvers.highs import HighsSolver

        self.insists = isinstance(request, Gurobi)
        self.sense = 1  # -1 where the user maximises, so that options on the objective keep the user's sign
        self._highs = HighsSolver(request.options if isinstance(request, Highs) else {}, threads)
        self._gurobi: GurobiSolver | None = None
        self._why = "as asked" if request else "it is installed and its licence takes the model"
        if not isinstance(request, Highs):
            try:
                from robustcell.solvers.gurobi import GurobiSolver

                self._gurobi = GurobiSolver(request or Gurobi(), threads)
            except ImportError:
                self._fall_back("Gurobi is not installed (pip install gurobipy)")
            except SolverError as error:
                self._fall_back(str(error))
        self._opened = self._gurobi

    def close(self) -> None:
        if self._opened is not None:
            self._opened.close()

    @property
    def name(self) -> str:
        return "highs" if self._gurobi is None else "gurobi"

    @property
    def note(self) -> str:
        """Which solver serves and why, in one line."""
        if self._gurobi is None:
            return f"Solver: HiGHS ({self._why})."
        limited = " The size-limited licence that comes with pip is not for production use."
        return f"Solver: Gurobi ({self._why}).{limited if self._gurobi.limited else ''}"

    @property
    def concurrent(self) -> bool:
        """Whether several threads can have solves running at once."""
        return self._gurobi is None

    def _fall_back(self, why: str) -> None:
        if self.insists:
            raise SolverError(f"{why}. Use --solver highs, or a Gurobi licence that serves.") from None
        self._gurobi, self._why = None, why

    def admit(self, matrix: Matrix) -> None:
        """Settle whether Gurobi takes a model, before time is spent on it."""
        try:
            if gurobi := self._gurobi:
                gurobi.admit(matrix)
        except SolverError as error:
            self._fall_back(str(error))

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
        from robustcell.solvers.verification import VerifiedSolve

        if matrix.has_empty_bounds():
            return Solution("infeasible", bound=math.inf)
        if clock.expired:
            return Solution("no-solution")
        task = Task(gap, start, nodes, interior, branching, watch, objective_unit=self.sense)
        return VerifiedSolve(self._run, matrix, clock, task).run(confirm)

    def _run(self, matrix: Matrix, clock: Clock, task: Task) -> Solution:
        """One unchecked run on a scaled matrix."""
        if matrix.has_empty_bounds():
            return Solution("infeasible", bound=math.inf)
        if clock.expired:
            return Solution("no-solution")
        self.admit(matrix)
        # A second attempt at cones takes cutting planes, which are the sturdier method.
        if (gurobi := self._gurobi) and (
            not matrix.cones or (gurobi.takes_cones(matrix) and not task.strict)
        ):
            try:
                return gurobi.run(matrix, clock, task)
            except SolverError as error:
                self._fall_back(str(error))
        return self._by_cuts(matrix, clock, task) if matrix.cones else self._highs.run(matrix, clock, task)

    def _by_cuts(self, matrix: Matrix, clock: Clock, task: Task) -> Solution:
        from robustcell.uncertainty.lp.cone_cuts import solve_by_cuts

        def solve_linear(outer: Matrix, clock: Clock, **how: Any) -> Solution:
            if self.insists and self._gurobi is not None and not self._gurobi.takes(outer):
                self._fall_back(
                    f"Gurobi's size-limited licence does not take this model's cones: it has "
                    f"{matrix.width:,} variables and {matrix.height:,} rows, and the cutting planes that "
                    f"stand for its cones make those {outer.width:,} and {outer.height:,}"
                )
            return self._run(outer, clock, replace(task, watch=None, interior=False, **how))

        return solve_by_cuts(solve_linear, matrix, clock, task.gap, task.start, task.watch, task.nodes)

    def session(self) -> LinearSession:
        """Inner loops of linear programs always use HiGHS: they are quick, and no licence limits them."""
        from robustcell.solvers.highs import HighsSession

        return HighsSession()
