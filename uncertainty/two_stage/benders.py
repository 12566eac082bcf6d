"""Benders' decomposition of a two-stage program: the L-shaped method, and its integer form.

1. The linear relaxation is solved by cuts, taken between the master's solution and the best point so
   far (in-out stabilisation, Ben-Ameur and Neto 2007).
2. The master is solved in whole numbers, and cut at each of its solutions.
3. Whole recourse is solved only for a first stage that those cheap cuts cannot rule out (Angulo, Ahmed and
   Dey 2016), and only until it is seen to lose.

Where cuts can go no further, as when whole recourse depends on a continuous first stage, the extensive form
takes over from the best solution so far.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace

import numpy as np

from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints, Matrix
from robustcell.uncertainty.lp.parallel import Parallel
from robustcell.uncertainty.lp.solver import Solution, SolveContext, Watcher, relative_gap
from robustcell.uncertainty.two_stage.master_problem import MasterProblem, countable
from robustcell.uncertainty.two_stage.subproblems import Relaxed, Subproblems

Start = tuple[Ints, Floats]
"""Some columns of the first stage, and their values."""


class Tuning:
    relaxation_share = 0.4  # of the time, where whole numbers follow
    relaxation_gap = 1e-3  # at which the relaxation is left for them
    patience = 5  # rounds in which the relaxation must close `progress` of its gap, to go on
    progress = 0.05
    first_step = 0.5  # from the best point towards the master's solution
    idle_rounds = 10  # after which a slack cut may be dropped
    master_share = 0.34  # of the time that remains, for one master in whole numbers
    hurry_share = 0.4  # of the time, after which whole recourse is solved for the best first stage so far
    boxes = (1e1, 1e3, 1e5)  # how far an unbounded master may go, in units of the largest number so far
    noise = 1e-6  # a gap that solvers cannot tell from none


def solve_by_benders(
    matrix: Matrix,
    first_stage: Flags,
    context: SolveContext,
    starts: Iterable[Start] = (),
    watch: Watcher | None = None,
) -> Solution:
    """Minimise an extensive form until the context's gap is proven or its clock runs out.

    `first_stage` flags the columns that the scenarios share. The solution has every column of the matrix, and
    its bound is valid whenever the solve ends. `watch` is told of each better solution and bound.
    """
    if matrix.has_empty_bounds():
        return Solution("infeasible", bound=math.inf)
    with closing(Parallel(context)) as parallel:
        benders = _Benders(matrix, Subproblems(matrix, first_stage), parallel, watch)
        return benders.run([*starts, *([] if context.start is None else [context.start])])


def suits_benders(matrix: Matrix, first_stage: Flags) -> bool:
    """Whether decomposition is likely to be quicker than the extensive form."""
    pieces = Subproblems(matrix, first_stage)
    linking, size = pieces.linking, pieces.recourse.width
    if pieces.count < 2:
        return False
    if pieces.is_whole:
        exact = countable(matrix)[pieces.first[linking]].all()
        return bool(exact and size >= max(1_000, 50 * len(linking)))
    return size >= max(10_000, 100 * len(linking))


class _Benders:
    def __init__(
        self, matrix: Matrix, pieces: Subproblems, parallel: Parallel, watch: Watcher | None
    ) -> None:
        self.matrix, self.pieces, self.parallel, self.watch = matrix, pieces, parallel, watch
        self.context, self.clock = parallel.context, parallel.context.clock
        self.master = MasterProblem(matrix, pieces)
        self.session = self.context.solver.session()
        self.best, self.bound = Solution("no-solution"), -math.inf
        self.centre: Floats | None = None  # the first stage of least cost with all whole numbers relaxed
        self.centre_cost = math.inf
        self.waiting: tuple[float, Floats, Relaxed] | None = None  # the best whose whole recourse is unsolved
        self.visits = Counter[bytes]()  # how often whole recourse was solved, by first stage
        self.boxes = list(Tuning.boxes)

    def run(self, starts: list[Start]) -> Solution:
        hurry = self.clock.part(Tuning.hurry_share)
        for start in starts:
            self._try(start)
        whole = self.pieces.is_whole or bool(self.master.first_stage.choices.any())
        self._relaxation(self.clock.part(Tuning.relaxation_share if whole else 1), whole)
        if whole:
            self._whole_numbers(hurry)
        if not self._is_over():
            self._extensive_form()
        if self.best.values is None:
            status = "infeasible" if self.bound == math.inf else self.best.status
            return replace(self.best, status=status, bound=self.bound)
        bound = self.best.objective if self._gap() <= 1e-9 else self.bound
        return replace(self.best, status="optimal" if self._is_proven() else "feasible", bound=bound)

    def _gap(self) -> float:
        size = 0 if self.best.values is None else self.matrix.objective_size(self.best.values)
        return relative_gap(self.best.objective, min(self.bound, self.best.objective), 1e-9 + 1e-9 * size)

    def _is_proven(self) -> bool:
        return self.bound == math.inf or self._gap() <= self.context.gap + Tuning.noise

    def _is_over(self) -> bool:
        return self._is_proven() or self.clock.expired

    def _raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = min(bound, self.best.objective)
            if self.watch is not None and self.bound < math.inf:
                self.watch(None, self.bound)

    def _offer(self, point: Floats, plans: Floats) -> None:
        values = np.empty(self.matrix.width)
        values[self.pieces.first], values[self.pieces.columns] = point, plans
        values = np.where(self.matrix.integer, np.round(values), values) + 0.0
        if (cost := self.matrix.objective(values)) < self.best.objective and self.matrix.allows(values):
            self.best = Solution("feasible", values, cost)
            if self.watch is not None:
                self.watch(values, min(self.bound, cost))

    def _solve_master(self, master: Matrix, clock: Clock, gap: float = 0.0) -> Solution:
        """Too few cuts leave a master unbounded. A box then gives a far point to cut at, but no bound."""

        def solve(matrix: Matrix) -> Solution:
            if not matrix.choices.any() and (found := self.session.solve(matrix, clock)).status == "optimal":
                return found
            return self.context.solver.solve(matrix, clock, gap=gap, branching=True)

        found = solve(master)
        while found.status == "unbounded" and self.boxes:
            numbers = np.abs(np.concatenate([self.matrix.row_lower, self.matrix.row_upper, [1.0]]))
            reach = self.boxes[0] * numbers.max(where=numbers < math.inf, initial=1)
            upper = np.where(np.isinf(master.upper), np.maximum(master.lower, 0) + reach, master.upper)
            upper[self.master.width :] = master.upper[self.master.width :]
            lower = np.where(np.isinf(master.lower), np.minimum(master.upper, 0) - reach, master.lower)
            boxed = solve(replace(master, lower=lower, upper=upper))
            if boxed.values is not None:
                return replace(boxed, bound=-math.inf)
            self.boxes.pop(0)
        return found

    def _evaluate(self, point: Floats) -> tuple[Relaxed, float] | None:
        """The relaxed recourse at a first stage, and the cost of the two."""
        if (found := self.pieces.relaxed(point, self.parallel, self.clock)) is None:
            return None
        cost = self.master.first_stage.objective(point) + found.costs.sum() if found.served else math.inf
        if cost < self.centre_cost:
            self.centre, self.centre_cost = point, cost
        if cost < self.best.objective and _are_whole(self.master.first_stage, point).all():
            self._offer(point, found.plans)
        return found, cost

    def _try(self, start: Start) -> None:
        shared = np.isin(start[0], self.pieces.first)
        held = self.master.matrix.fixed(
            np.searchsorted(self.pieces.first, start[0][shared]), start[1][shared]
        )
        if held.has_empty_bounds():
            return
        solution = self._solve_master(held, self.clock.part(0.1), self.context.gap).values
        if solution is not None and (evaluated := self._evaluate(solution[: self.master.width])):
            self.master.add_cuts(solution[: self.master.width], evaluated[0], None)
            if self.pieces.is_whole and evaluated[1] < self.best.objective:
                self._whole_recourse(solution, evaluated[0])

    def _relaxation(self, clock: Clock, whole: bool) -> None:
        step, bounds = Tuning.first_step, list[float]()
        while not (self._is_over() or clock.expired):
            solved = self._solve_master(self.master.matrix.relaxed(), clock)
            self._raise_bound(solved.bound)
            bounds.append(solved.bound)
            if solved.values is None or self._is_over() or (whole and self._has_tailed_off(bounds)):
                break
            self.master.note_slack(solved.values)
            if len(bounds) % (2 * Tuning.idle_rounds) == 0:
                self.master.drop_cuts(Tuning.idle_rounds)
            outer, before = solved.values[: self.master.width], self.centre_cost
            inner = [] if self.centre is None or step == 1 else [self.centre + step * (outer - self.centre)]
            if not any(self._cut_at(point, solved.values) for point in [*inner, outer]):
                if solved.bound > -math.inf or not self.boxes:
                    break
                self.boxes.pop(0)
            step = min(1.0, 1.2 * step) if self.centre_cost < before else max(0.1, 0.8 * step)
        self.master.drop_cuts(Tuning.idle_rounds // 2)

    def _has_tailed_off(self, bounds: list[float]) -> bool:
        if relative_gap(self.centre_cost, bounds[-1]) <= Tuning.relaxation_gap:
            return True
        earlier = bounds[-Tuning.patience - 1] if len(bounds) > Tuning.patience else -math.inf
        left = self.centre_cost - earlier
        return math.isfinite(left) and bounds[-1] - earlier < Tuning.progress * left

    def _cut_at(self, point: Floats, solution: Floats) -> bool:
        evaluated = self._evaluate(point)
        return evaluated is not None and self.master.add_cuts(point, evaluated[0], solution)

    def _whole_numbers(self, hurry: Clock) -> None:
        exactly = False  # whether the next master is to be solved to the end
        while not self._is_over():
            gap = 0.0 if exactly else self.context.gap / 2
            solved = self._solve_master(
                self.master.matrix, self.clock.part(1 if exactly else Tuning.master_share), gap
            )
            self._raise_bound(solved.bound)
            if self._is_over():
                return
            advanced = solved.values is not None and self._examine(solved.values)
            if hurry.expired and self.waiting is not None and self.best.values is None:
                self._whole_recourse(*self.waiting[1:])
                self.waiting = None
            if exactly and not advanced:
                return
            exactly = not advanced

    def _examine(self, solution: Floats) -> bool:
        """Cut off a solution of the master. Says whether that, or more care with it, can be done."""
        point = solution[: self.master.width]
        if (evaluated := self._evaluate(point)) is None:
            return False
        found, cost = evaluated
        cut = self.master.add_cuts(point, found, solution)
        if not self.pieces.is_whole or cost == math.inf:
            return cut
        if (
            relative_gap(cost, self.master.matrix.objective(solution)) > self.context.gap + Tuning.noise
            and cut
        ):
            if self.waiting is None or cost < self.waiting[0]:
                self.waiting = cost, solution, found
            return True
        return self._whole_recourse(solution, found) or cut

    def _whole_recourse(self, solution: Floats, found: Relaxed) -> bool:
        """The first visit is quick, the second exact, and a third would add nothing."""
        pieces, point = self.pieces, solution[: self.master.width]
        self.visits[key := point[pieces.linking].tobytes()] += 1
        if self.visits[key] > 2:
            return False
        plans, bounds, taken = found.plans.copy(), found.costs.copy(), pieces.links @ point
        unsolved = np.unique(pieces.piece_of_column[~_are_whole(pieces.recourse, plans)]).tolist()
        share = min(1.0, 8 * self.context.threads / max(len(unsolved), 1))
        gap, share = (self.context.gap / 4, share) if self.visits[key] == 1 else (0.0, 1.0)
        room, clock = self.best.objective - self.master.first_stage.objective(point), self.clock.part()
        programs = [pieces.piece(number, taken) for number in unsolved]
        for number, solved in zip(unsolved, self.parallel.whole(programs, clock, gap, share), strict=False):
            bounds[number] = max(bounds[number], solved.bound)
            if solved.values is not None:
                plans[pieces.columns_of(number, number + 1)] = solved.values
            if bounds.sum() >= room or clock.expired:
                break
        clock.stop()
        self._offer(point, plans)
        return self.master.add_integer_cuts(solution, found, bounds) or self.visits[key] == 1

    def _extensive_form(self) -> None:
        context = self.context
        found = context.solver.solve(
            self.matrix, self.clock, gap=context.gap, start=self.best.values, watch=self.watch
        )
        if found.objective <= self.best.objective or found.status == "unbounded":
            self.best = found
        self._raise_bound(found.bound)


def _are_whole(matrix: Matrix, values: Floats) -> Flags:
    """Whether each column is whole where it must be."""
    return np.asarray(~matrix.integer | (np.abs(values - np.round(values)) <= 1e-9))
