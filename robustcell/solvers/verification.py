"""No answer of a solver is taken on trust: each is checked against the model in its own units.

The model is scaled and solved, and the whole numbers are rounded. If a row is then broken, the other columns
are solved for afresh. If that does not end within the gap, the solve is repeated with more care, and at last
the whole numbers that leak through a big M are branched on here. "Infeasible" gets a second opinion.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from robustcell.solvers.task import Task
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats, Matrix
from robustcell.uncertainty.lp.scaling import Scaling
from robustcell.uncertainty.lp.solver import Solution, Status, relative_gap

Backend = Callable[[Matrix, Clock, Task], Solution]


class Tolerance:
    """How far an answer may be out. Rows are measured in the units of `_Check`."""

    absolute = 2e-6  # solvers keep rows to 1e-6
    relative = 1e-9  # of the sum of a row's terms
    cones = 1e-6  # likewise, where cutting planes or a barrier method have the last word
    last_resort = 1e-6  # likewise, for a solution that no attempt could better
    gap = 1e-6  # beyond the gap that was asked for
    faint_objective = 1e-2  # a scaled objective below this is too near the solver's tolerances


MOST_BRANCHES = 200
CONFIRMING_SECONDS = 2.0  # at least; else twice as long as the first solve took
MENDING_SECONDS = 1.0  # for the linear program that mends the last solution, once time is up


@dataclass(frozen=True)
class _Care:
    columns: bool = True  # whether columns are scaled too
    strict: bool = False
    presolve: bool = True


_ATTEMPTS = (_Care(), _Care(strict=True), _Care(columns=False, strict=True, presolve=False))
_SECOND_OPINIONS = (_Care(presolve=False), _Care(columns=False))


class _Check:
    def __init__(self, matrix: Matrix, scaling: Scaling) -> None:
        self.matrix = matrix
        self.relative = Tolerance.cones if matrix.cones else Tolerance.relative
        self.row_room, self.column_room = self._room(scaling.rows), self._room(scaling.columns)

    @staticmethod
    def _room(units: Floats) -> Floats:
        """A big M makes a unit large too, so a large unit earns only a thousandth of its room."""
        return np.asarray(Tolerance.absolute * np.clip(1.0, 1e-3 * units, units))

    def broken_rows(self, values: Floats, relative: float | None = None) -> Floats:
        """By how much each row is broken; 0 where that is within its room."""
        matrix = self.matrix
        activity = matrix.rows @ values
        excess = np.maximum(matrix.row_lower - activity, activity - matrix.row_upper)
        if (excess > self.row_room).any():
            room = self.row_room + (relative or self.relative) * (abs(matrix.rows) @ np.abs(values))
            return np.where(excess > room, excess, 0.0)
        return np.zeros(matrix.height)

    def passes(self, values: Floats, relative: float | None = None) -> bool:
        matrix = self.matrix
        outside = np.maximum(matrix.lower - values, values - matrix.upper)
        return bool(
            (outside <= self.column_room + Tolerance.relative * np.abs(values)).all()
            and not self.broken_rows(values, relative).any()
            and all(
                np.linalg.norm(values[list(cone.tail)]) * (1 - Tolerance.cones)
                <= values[cone.head] + self.column_room[cone.head]
                for cone in matrix.cones
            )
        )

    def tidied(self, values: Floats) -> Floats:
        """Whole numbers rounded, and the others within their bounds."""
        matrix = self.matrix
        return np.where(matrix.integer, np.round(values), np.clip(values, matrix.lower, matrix.upper)) + 0.0


class VerifiedSolve:
    """One solve. It keeps the best solution that passes the check, and the best bound that none refutes."""

    def __init__(self, backend: Backend, matrix: Matrix, clock: Clock, task: Task) -> None:
        self.backend, self.matrix, self.clock, self.task = backend, matrix, clock, task
        self.scaling = Scaling.of(matrix)
        self.check = _Check(matrix, self.scaling)
        self.best = Solution("no-solution")
        self.nearly = Solution("no-solution")  # the best that passes only as a last resort
        self.bounds: list[float] = []
        self.doubt = ""
        self._objective_unit: float | None = None  # once a solution has shown the objective's size

    def run(self, confirm: bool) -> Solution:
        began, found = self.clock.elapsed, Solution("no-solution")
        if self.task.start is not None:
            self._keep(Solution("feasible", self.task.start))
        for care in _ATTEMPTS:
            found = self._attempt(self.matrix, care, self._task_from_best())
            if found.status == "unbounded":
                return self._unbounded()
            if found.status == "infeasible" and self.best.values is None:
                if not confirm or not self._has_solution(2 * (self.clock.elapsed - began)):
                    return found
            elif self._settles(found) or self.clock.expired:
                return self._answer()
        self._branch()
        return self._answer()

    def _task_from_best(self) -> Task:
        return self.task if self.best.values is None else replace(self.task, start=self.best.values)

    def _attempt(self, matrix: Matrix, care: _Care, task: Task, clock: Clock | None = None) -> Solution:
        scaling = self.scaling if care.columns else Scaling.of(matrix, columns=False)
        if self._objective_unit is not None:
            scaling = replace(scaling, objective=self._objective_unit)

        def watch(values: Floats | None, bound: float) -> None:
            assert task.watch is not None
            # A solver's word for "infeasible" is an infinite bound, and that is not yet confirmed.
            known = bound * scaling.objective if bound < math.inf else -math.inf
            task.watch(None if values is None else values * scaling.columns, known)

        scaled = replace(
            task,
            start=None if task.start is None else task.start / scaling.columns,
            watch=watch if task.watch else None,
            strict=care.strict,
            presolve=care.presolve,
            objective_unit=task.objective_unit * scaling.objective,
        )
        return scaling.restored(self.backend(scaling.applied(matrix), clock or self.clock, scaled))

    def _keep(self, found: Solution) -> bool:
        """Says whether the solution passes the check."""
        if found.values is None:
            return False
        values = self.check.tidied(found.values)
        tidy = replace(found, values=values, objective=self.matrix.objective(values))
        passes = self.check.passes(values)
        if passes and tidy.objective <= self.best.objective + self._noise(values):
            self.best = tidy
        elif tidy.objective < self.nearly.objective and self.check.passes(values, Tolerance.last_resort):
            self.nearly = tidy
        return passes

    def _keep_or_mend(self, found: Solution) -> bool:
        """Says whether the solution passes as it is, or costs no more once it is mended."""
        if self._keep(found):
            return True
        if found.values is not None and self.matrix.choices.any():
            whole = np.flatnonzero(self.matrix.integer)
            held = self.matrix.fixed(whole, np.round(found.values[whole])).relaxed()
            clock = self.clock if not self.clock.expired else Clock(MENDING_SECONDS, heeds_ctrl_c=False)
            task = Task(objective_unit=self.task.objective_unit)
            self._keep(replace(self._attempt(held, _Care(), task, clock), duals=None))
        return self._within(self.best.objective, found.objective, 0.0)

    def _settles(self, found: Solution) -> bool:
        """Whether an attempt ended as the solver says that it did, so that another would add nothing."""
        sound = self._keep_or_mend(found)
        self.doubt = found.doubt
        if found.status == "infeasible" or self._is_refuted(found.bound) or self._is_faint():
            self.doubt = "The solver's bound could not be trusted."
            return False
        self.bounds.append(found.bound)
        if self._is_proven():
            return True
        if found.values is not None and not (sound and self._within(self.best.objective, found.objective, 0)):
            excess = self.check.broken_rows(self.check.tidied(found.values)).max(initial=0)
            self.doubt = "The solver's own best solution failed the check" + (
                f": once its whole numbers are rounded, it breaks a row by {excess:.3g}." if excess else "."
            )
        return not self.doubt

    def _is_faint(self) -> bool:
        """Whether the solution costs so little, beside the other costs, as to need a finer unit."""
        if self.best.values is None or self._objective_unit is not None:
            return False
        size = self.matrix.objective_size(self.best.values)
        finest = float(np.abs(self.matrix.cost * self.scaling.columns).max(initial=0)) * 2.0**-45
        if not finest < size < Tolerance.faint_objective * self.scaling.objective:
            return False
        self._objective_unit = 2.0 ** math.floor(math.log2(size))
        return True

    def _noise(self, values: Floats | None) -> float:
        """The difference of costs that a solver cannot tell."""
        size = 0.0 if values is None else self.matrix.objective_size(values)
        return 1e-6 * (self._objective_unit or self.scaling.objective) + 1e-9 * size

    def _within(self, cost: float, bound: float, gap: float) -> bool:
        return relative_gap(cost, bound, self._noise(self.best.values)) <= gap + Tolerance.gap

    def _is_refuted(self, bound: float) -> bool:
        return bound > self.best.objective and not self._within(
            bound, self.best.objective, 10 * Tolerance.gap
        )

    def _bound(self) -> float:
        return max((bound for bound in self.bounds if not self._is_refuted(bound)), default=-math.inf)

    def _is_proven(self) -> bool:
        return self._within(self.best.objective, self._bound(), self.task.gap)

    def _any_solution(self, care: _Care, clock: Clock) -> Solution:
        anything = replace(self.matrix, cost=np.zeros(self.matrix.width), offset=0.0)
        found = self._attempt(anything, care, Task(nodes=self.task.nodes, objective_unit=0.0), clock)
        self._keep_or_mend(replace(found, duals=None))
        return found

    def _has_solution(self, seconds: float) -> bool:
        """Second opinions on "infeasible": without presolve, and without the scaling of columns."""
        for care in _SECOND_OPINIONS:
            if self.best.values is None and (care.columns or (self.scaling.columns != 1).any()):
                self._any_solution(care, self.clock.part(at_most=max(CONFIRMING_SECONDS, seconds)))
        return self.best.values is not None

    def _unbounded(self) -> Solution:
        """Solvers also say "unbounded" of some infeasible models."""
        if self.best.values is None and self._any_solution(_Care(), self.clock).status == "infeasible":
            return Solution("unbounded") if self._has_solution(0) else Solution("infeasible", bound=math.inf)
        return Solution("no-solution" if self.best.values is None and self.clock.expired else "unbounded")

    def _branch(self) -> None:
        """Branch and bound on the whole numbers whose rounding breaks a row. A held one cannot leak."""
        open_nodes, closed = [(self._bound(), self.matrix)], []
        task = replace(self.task, start=None, watch=None)
        for _ in range(MOST_BRANCHES if self.matrix.choices.any() else 0):
            if not open_nodes or self.clock.expired:
                break
            bound, node = open_nodes.pop()
            found = self._attempt(node, _Care(strict=True), task)
            self._keep_or_mend(found)
            bound = max(bound, found.bound)
            column = None if self._within(self.best.objective, bound, task.gap) else self._leak(node, found)
            if column is None or found.values is None:
                closed.append(bound)
            else:
                open_nodes += [(bound, child) for child in _around(node, column, found.values[column])]
        self.bounds.append(min([*closed, *(bound for bound, _ in open_nodes)], default=math.inf))

    def _leak(self, node: Matrix, found: Solution) -> int | None:
        """The whole number that is not yet held, and whose rounding does most to the broken rows."""
        if found.values is None:
            return None
        tidy = self.check.tidied(found.values)
        weight = abs(node.rows).T @ (self.check.broken_rows(tidy) > 0) + 1e-9 * np.abs(node.cost)
        harm = np.where(node.choices, weight * (np.abs(found.values - tidy) + 1e-30), 0.0)
        return int(np.argmax(harm)) if harm.any() else None

    def _answer(self) -> Solution:
        if self.best.values is None or (
            not self._is_proven() and self._within(self.nearly.objective, self._bound(), self.task.gap)
        ):
            self.best = self.nearly
        bound, proven = self._bound(), self._is_proven()
        doubt = self.doubt and f"{self.doubt} Are some numbers, such as a big M, far out of scale?"
        if self.best.values is None:
            status: Status = "infeasible" if bound == math.inf else "no-solution"
            return Solution(status, bound=bound, doubt="" if bound == math.inf else doubt)
        if bound >= self.best.objective - self._noise(self.best.values):
            bound = self.best.objective
        if proven:
            return replace(self.best, status="optimal", bound=bound, doubt="")
        return replace(self.best, status="feasible", bound=bound, duals=None, doubt=doubt)


def _around(node: Matrix, column: int, value: float) -> list[Matrix]:
    """The node with a whole number below, above and at the nearest to `value`."""
    whole, children = round(value), []
    for least, most in ((-math.inf, whole - 1), (whole + 1, math.inf), (whole, whole)):
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[column], upper[column] = max(lower[column], least), min(upper[column], most)
        if lower[column] <= upper[column]:
            children.append(replace(node, lower=lower, upper=upper))
    return children
