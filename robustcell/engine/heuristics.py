"""Give a model's own methods their turns, on the treated data or on crisp stand-ins for it."""

from __future__ import annotations

from collections.abc import Callable
from itertools import cycle

from robustcell.engine.milp import MilpSolves
from robustcell.engine.reformulations.base import check_design
from robustcell.models.core.data import Data
from robustcell.models.core.design import Design
from robustcell.models.core.run import Goal, Incumbent, Run
from robustcell.models.core.sample import Sample
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.solver import relative_gap

Method = Callable[[Run], bool | None]
CLOSE = 2e-3  # while the plain design is within this share of the best, it is worth improving too


class Heuristics:
    def __init__(self, solves: MilpSolves, start: Design | None) -> None:
        self.solves, self.start = solves, start
        self.reformulation, self.problem = solves.reformulation, solves.problem
        if self.reformulation.crisp is not None:
            runs = [self._run(self.reformulation.crisp, self.problem.goal, solves.incumbent)]
        elif (sample := self.reformulation.sample) is not None:
            runs = [self._run(sample[0], self.problem.goal, solves.incumbent).turn(scenarios=sample[1])]
        else:
            # Phase one's value belongs to the treated problem, so on stand-ins its terms are minimised.
            goal = self.problem.goal
            goal = Goal(goal.hold.terms if goal.hold else goal.terms, pins=goal.pins)
            possible = (
                data for data in self.reformulation.stand_ins() if not any(self.problem.model.obstacles(data))
            )
            runs = [self._run(data, goal) for data in possible]
        self._runs = cycle(runs)
        self._adopted: list[Design] = []
        self._to_resize: Design | None = None
        self._plain: tuple[Run, float] | None = None
        self._plain_turns = cycle([False, True])

    def keep_improving(self, plain: Design, value: float) -> None:
        """Where uncertainty matters little, the far quicker search of the mean outcome finds the best."""
        if self.reformulation.sample is not None and (data := self.reformulation.mean_data) is not None:
            (run := self._run(data, self.problem.goal)).offer(plain)
            self._plain = run, value
            self._adopted += filter(None, [run.best])

    def _next_run(self) -> Run | None:
        if self._plain is not None and next(self._plain_turns):
            run, value = self._plain
            if relative_gap(value, self.solves.incumbent.value) <= CLOSE:
                return run
        return next(self._runs, None)

    def _run(self, data: Data, goal: Goal, incumbent: Incumbent | None = None) -> Run:
        problem, effort = self.problem, self.problem.effort
        if incumbent is None:
            incumbent = Incumbent(
                lambda design: check_design(problem.model, data, goal, design, {}), effort.gap
            )
        return Run(
            data,
            goal,
            incumbent,
            problem.clock,
            problem.solver,
            seed=effort.seed,
            threads=effort.threads,
            repeatable=effort.repeatable,
            start=self.start,
        )

    def propose(self, method: Method, clock: Clock, rounds: int | None, threads: int | None = None) -> bool:
        """One turn of a heuristic. False if the model has none."""
        self._resize_latest()
        if (run := self._next_run()) is None:  # no stand-in has a design
            return True
        relaxed = run.memory["relaxed"] = self.solves.relaxed_design  # searches may read either
        own = run.incumbent is self.solves.incumbent
        time = clock if own and not run.goal.pins else self.solves.part(clock, 0.6)
        if not method(run.turn(clock=time, rounds=rounds, threads=threads or run.threads, relaxed=relaxed)):
            return False
        if not own and run.best is not None:
            if self.start is not None and self.solves.incumbent.best is None:
                # The search's own design is for other data, but it has the decisions that phase one lacks.
                self.solves.offer_if_quick(run.best | self.start)
            self._adopt(run.best)
        elif (rejected := run.incumbent.rejected) and run.goal.pins and rejected.value < run.best_value:
            self._adopt(rejected.design)
        return True

    def _adopt(self, design: Design) -> None:
        if not any(design is earlier for earlier in self._adopted):
            self._adopted.append(design)
            self._to_resize = design
            self.solves.adopt(design, self.solves.part(self.problem.clock, 0.5))

    def _resize_latest(self) -> None:
        """A turn after its search, so that a first design is not kept waiting, nor the bound.

        It may outlast the turn, since one that is cut short gives nothing.
        """
        design, self._to_resize = self._to_resize, None
        for resized in self.reformulation.resized(design, self.problem.time_for(0.6)) if design else ():
            self.solves.incumbent.offer(resized)

    def bound(self, clock: Clock) -> bool:
        """The model's own bound, on data that make the problem no harder."""
        model, incumbent = self.problem.model, self.solves.incumbent
        if self.reformulation.crisp is not None:
            return bool(model.bound(next(self._runs).turn(clock=clock)))
        if self.reformulation.necessary is None:
            incumbent.raise_bound(self.reformulation.floor(clock))
            return False
        run = self._run(self.reformulation.necessary, self.problem.goal).turn(clock=clock)
        found = model.bound(run)
        incumbent.raise_bound(run.incumbent.bound)
        self._by_outcomes(clock, [model.bound])
        return bool(found)

    def _by_outcomes(self, clock: Clock, schedule: list[Method]) -> None:
        if (best := self.solves.incumbent.best) is None:
            return

        def solve(data: Data, goal: Goal, share: float, served: Sample | None) -> Incumbent | None:
            if clock.expired or self.solves.incumbent.settled:
                return None
            time = self.solves.part(clock, share)
            run = self._run(data, goal).turn(clock=time, rounds=1, threads=1, served=served)
            run.offer(best.design)
            for method in schedule:
                method(run)
            return run.incumbent

        self.reformulation.wait_and_see_bound(self.solves.incumbent, solve)

    def prove(self, clock: Clock, threads: int | None = None) -> bool:
        """The model's own exact method."""
        if self.reformulation.crisp is None:
            model = self.problem.model
            self._by_outcomes(self.solves.part(clock, 0.5), [model.search, model.bound, model.prove])
            return False
        run = next(self._runs)
        return bool(self.problem.model.prove(run.turn(clock=clock, threads=threads or run.threads)))
