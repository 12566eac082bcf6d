"""Everything that asks a solver: the whole MILP, its relaxation, and re-solves around a design."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

from robustcell.engine.pace import Pace
from robustcell.engine.probing import narrowed
from robustcell.engine.problem import merged_size
from robustcell.engine.program import Free, Program
from robustcell.engine.reformulations.base import Reformulation
from robustcell.models.core.design import TOLERANCE, Design
from robustcell.models.core.run import Incumbent
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats, Matrix
from robustcell.uncertainty.lp.solver import Solution, SolveContext
from robustcell.uncertainty.two_stage.benders import solve_by_benders, suits_benders

BUILT_PER_SECOND = 8_000  # variables, with their rows, that Pyomo builds and hands over on a modest core
LARGEST_MILP = 400_000  # variables; about 2 GB
SMALL_MILP = 3_000  # columns
WORTH_NARROWING = range(350, 3_000)  # variables; fewer are proven as soon without it, and more never
HIGHEST_PRICE = 20.0


class MilpSolves:
    def __init__(self, reformulation: Reformulation, incumbent: Incumbent) -> None:
        self.reformulation, self.incumbent = reformulation, incumbent
        self.problem = reformulation.problem
        self.size = self.problem.model.size(self.problem.data)
        self.relaxed_design: Design | None = None  # the relaxation's own answer
        self._followed: Design | None = None

    def program(self, share: float = 0.4) -> Program | None:
        """The whole program, unless building it would take more than a share of the time left."""
        has_search = self.problem.effort.method in ("auto", "search") and self.incumbent.best is not None
        if has_search and self.reformulation.out_of_reach:
            return None
        return (
            self.reformulation.program()
            if self.reformulation.is_posed() or self._can_build(self.size, share)
            else None
        )

    def _can_build(self, size: float, share: float) -> bool:
        seconds, clock = size * self.reformulation.weight / BUILT_PER_SECOND, self.problem.clock
        allowed = math.inf if self.problem.effort.repeatable else max(0.5, share * clock.remaining)
        return size <= LARGEST_MILP and seconds <= allowed and not clock.expired

    def prove(self, clock: Clock, share: float = 0.4, pace: Pace | None = None) -> None:
        """The MILP, from the best design; again for as long as the reformulation tightens it."""
        revision = None
        while revision != self.reformulation.revision and not (clock.expired or self.incumbent.settled):
            revision = self.reformulation.revision
            if (program := self.program(share)) is not None:
                self._prove(program, clock, pace)

    def _prove(self, program: Program, clock: Clock, pace: Pace | None) -> None:
        def watch(values: Floats | None, bound: float) -> None:
            self.take(program, values)
            self.incumbent.raise_bound(bound)
            if pace is not None:
                pace.hear(bound)

        start = self._start(program, clock)
        matrix = self._narrowed(program, self.part(clock, 0.15))
        for each, tighter in (*self._with_hold_priced(matrix, program.hold_row), (matrix, 1.0)):
            solution = self._solve(each, clock, tighter, start=start, watch=watch, confirm=True)
            watch(solution.values, solution.bound)
            if self.incumbent.settled or solution.status != "optimal":
                return

    def _narrowed(self, program: Program, clock: Clock) -> Matrix:
        merges, best = self.problem.model.merges, self.incumbent.best
        worthwhile = self.relaxed_design is not None and self.size in WORTH_NARROWING
        if merges is None or best is None or self.reformulation.crisp is None or not worthwhile:
            return program.matrix
        relaxed = self.reformulation.program(relaxed=True)
        assert relaxed is not None
        return narrowed(
            program, relaxed, merges, best.design, best.value, partial(self._solve, clock=clock, gap=1.0)
        )

    def _with_hold_priced(self, matrix: Matrix, row: int | None) -> list[tuple[Matrix, float]]:
        """Phase two is phase one's proof again, and goes as fast only if the held terms steer the branching.

        So the held row's slack is rewarded, which keeps the bound valid, and lowers it by half the gap at
        most where phase one was optimal.
        """
        hold, value = self.problem.goal.hold, self.incumbent.value
        if row is None or hold is None or math.inf in (value, matrix.row_upper[row]):
            return []
        slack = TOLERANCE * (abs(hold.limit) or 1.0)
        price = min(HIGHEST_PRICE, 0.5 * (self.incumbent.gap + TOLERANCE) * abs(value) / slack)
        cost = matrix.cost + price * matrix.rows[[row]].toarray().ravel()
        return [(replace(matrix, cost=cost, offset=matrix.offset - price * matrix.row_upper[row]), 0.4)]

    def _start(self, program: Program, clock: Clock) -> Floats | None:
        if self.incumbent.best is None:
            return None
        design = self.incumbent.best.design
        if len(program.symmetry_rows):
            design = self.problem.model.canonical(self.reformulation.stand_ins()[0], design)
        return self._solve(program.matrix.fixed(*program.chosen(design)), self.part(clock, 0.2)).values

    def relax(self, clock: Clock, gap: float) -> bool:
        """Raise the bound by the model's relaxation. False if it has none, or it is too large to build."""
        model = self.problem.model
        if self.problem.mostly_held and self.reformulation.sample is None:
            return False
        share = 0.9 if self.reformulation.out_of_reach else 0.4  # nothing else will bound it
        if model.merges and not self._can_build(merged_size(model, self.problem.data), share):
            return False
        revision = None
        while revision != self.reformulation.revision and not (clock.expired or self.incumbent.settled):
            revision = self.reformulation.revision
            if (program := self.reformulation.program(relaxed=True)) is None:
                return self.relaxed_design is not None
            solution = self._relaxed(program, clock, gap)
            self.incumbent.raise_bound(solution.bound)
            if solution.values is not None:
                self.relaxed_design = program.read(solution.values)
                self.reformulation.learn_from_relaxation(program, solution.values)
        return True

    def _relaxed(self, program: Program, clock: Clock, gap: float) -> Solution:
        def watch(_: Floats | None, bound: float) -> None:
            self.incumbent.raise_bound(bound)

        matrix, shared = program.matrix, program.first_stage

        if shared is not None and not self.problem.effort.repeatable and suits_benders(matrix, shared):
            starts = [] if self.relaxed_design is None else [program.chosen(self.relaxed_design)]
            return solve_by_benders(
                matrix, shared, SolveContext(self.problem.solver, clock, gap), starts, watch
            )
        return self._solve(matrix, clock, gap=gap, watch=watch, confirm=True)

    def relax_whole_numbers(self, clock: Clock) -> None:
        if (program := self.program(0.1)) is not None:
            self.incumbent.raise_bound(
                self._solve(program.unordered.relaxed(), clock, interior=True, confirm=True).bound
            )

    def follow_relaxation(self, clock: Clock) -> None:
        """Hold the decisions that the relaxation has in common with the model, and solve for the rest."""
        if self.relaxed_design is None or self.relaxed_design is self._followed:
            return
        self._followed = self.relaxed_design
        program, relaxed = self.program(), self.reformulation.program(relaxed=True)
        if program is None or relaxed is None:
            return
        shared = [d.name for d, keys in relaxed.columns.items() if keys.keys() == program.columns[d].keys()]
        guide = {name: self.relaxed_design[name] for name in shared}
        self.take(program, self._solve(program.matrix.fixed(*program.chosen(guide)), clock).values)

    def resolve(self, design: Design, free: Free, clock: Clock) -> Solution:
        """Solve for the free entries and the plan, with the rest of a design held."""
        while (program := self.program()) is not None:
            revision = self.reformulation.revision
            solution = self._solve(program.holding(design, free), clock, 0.1)
            self.take(program, solution.values)
            if revision == self.reformulation.revision or clock.expired or self.incumbent.settled:
                return solution
        return Solution("no-solution")

    def adopt(self, design: Design, clock: Clock) -> None:
        """Make good a design from other data, from phase one, or against the pins.

        Where each part runs is kept if it can be, and else as much of the design as possible.
        """
        judged = self.offer_if_quick(design)
        if judged and self.incumbent.best is not None and not self.problem.model.gains_by_resolves:
            return
        placed = self.problem.model.neighbourhood
        kept = self.resolve(design, lambda decision, _: placed not in decision.key, clock)
        if kept.status == "infeasible" and self.incumbent.best is None and (program := self.program()):
            choices = max(1, sum(map(len, design.values())))
            bound = abs(self.incumbent.bound)
            pull = 0.1 * (bound if 0 < bound < math.inf else 1.0) / choices
            self.take(program, self._solve(program.drawn_towards(design, pull), clock, gap=0.02).values)

    def offer_if_quick(self, design: Design) -> bool:
        """Have a treatment judge a design, if it can do so without the whole program."""
        reformulation, model = self.reformulation, self.problem.model
        if quick := reformulation.replans or (
            reformulation.crisp is None and model.around(design) is not None
        ):
            self.incumbent.offer(design)
        return quick

    def take(self, program: Program, values: Floats | None) -> None:
        """Judge a solver's solution, with its whole numbers rounded and the rest solved for afresh."""
        if values is None or program.matrix.objective(values) >= self.incumbent.value:
            return
        matrix = program.unordered
        if not matrix.cones:
            whole = matrix.integer.nonzero()[0]
            polished = self.problem.solver.session().solve(matrix.fixed(whole, values[whole].round())).values
            values = values if polished is None else polished
        self.incumbent.accept(self.reformulation.judge_solution(program, values))

    def part(self, clock: Clock, share: float, at_most: float = math.inf) -> Clock:
        return clock if self.problem.effort.repeatable else clock.part(share, at_most)

    def _solve(self, matrix: Matrix, clock: Clock, tighter: float = 1.0, **how: Any) -> Solution:
        settings: dict[str, Any] = {"gap": tighter * self.incumbent.gap, "nodes": self.problem.effort.nodes}
        settings |= {"confirm": False} | how  # "infeasible" matters only where it becomes a bound
        branching = self.problem.model.proves_by_branching and matrix.width <= SMALL_MILP
        return self.problem.solver.solve(matrix, clock, branching=branching, **settings)
