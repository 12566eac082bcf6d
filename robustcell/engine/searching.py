"""Give a model's own methods their turns, on the treated data or on crisp stand-ins for it."""

from __future__ import annotations

from collections.abc import Callable
from itertools import cycle

from robustcell.engine.exact import Exact
from robustcell.engine.regime import crisp_verdict
from robustcell.models.core.data import Data
from robustcell.models.core.design import Design
from robustcell.models.core.run import Goal, Run, Standing
from robustcell.uncertainty.solving import Clock

Method = Callable[[Run], bool]


class Searching:
    def __init__(self, exact: Exact, start: Design | None) -> None:
        self.exact, self.start = exact, start
        self.regime, self.problem = exact.regime, exact.problem
        if self.regime.crisp is not None:
            runs = [self._run(self.regime.crisp, self.problem.goal, exact.standing)]
        else:
            # Phase one's value belongs to the treated problem, so on stand-ins its terms are minimised.
            goal = self.problem.goal
            goal = Goal(goal.hold.terms if goal.hold else goal.terms, pins=goal.pins)
            possible = (
                data for data in self.regime.stand_ins() if not any(self.problem.model.obstacles(data))
            )
            runs = [self._run(data, goal) for data in possible]
        self._runs = cycle(runs)
        self._adopted: list[Design] = []

    def _run(self, data: Data, goal: Goal, standing: Standing | None = None) -> Run:
        problem, effort = self.problem, self.problem.effort
        if standing is None:
            standing = Standing(
                lambda design: crisp_verdict(problem.model, data, goal, design, {}), effort.gap
            )
        return Run(
            data,
            goal,
            standing,
            problem.clock,
            problem.solver,
            seed=effort.seed,
            threads=effort.threads,
            repeatable=effort.repeatable,
            start=self.start,
        )

    def propose(self, method: Method, clock: Clock, rounds: int | None, threads: int | None = None) -> bool:
        """One turn of a heuristic. False if the model has none."""
        if (run := next(self._runs, None)) is None:  # no stand-in has a design
            return True
        run.memory["relaxed"] = self.exact.relaxed_design
        own = run.standing is self.exact.standing
        time = clock if own and not run.goal.pins else self.exact.part(clock, 0.6)
        if not method(run.turn(clock=time, rounds=rounds, threads=threads or run.threads)):
            return False
        if not own and run.best is not None:
            if self.start is not None and self.exact.standing.best is None:
                # The search's own design is for other data, but it has the decisions that phase one lacks.
                self.exact.offer_if_quick(run.best | self.start)
            self._adopt(run.best)
        elif (rejected := run.standing.rejected) and run.goal.pins and rejected.value < run.best_value:
            self._adopt(rejected.design)
        return True

    def _adopt(self, design: Design) -> None:
        if not any(design is earlier for earlier in self._adopted):
            self._adopted.append(design)
            self.exact.adopt(design, self.exact.part(self.problem.clock, 0.5))

    def bound(self, clock: Clock) -> bool:
        """The model's own bound, on data that make the problem no harder."""
        model, standing = self.problem.model, self.exact.standing
        if self.regime.crisp is not None:
            return model.bound(next(self._runs).turn(clock=clock))
        if self.regime.necessary is None:
            standing.raise_bound(self.regime.floor(clock))
            return False
        run = self._run(self.regime.necessary, self.problem.goal).turn(clock=clock)
        found = model.bound(run)
        standing.raise_bound(run.standing.bound)
        self._by_outcomes(clock, [model.bound])
        return found

    def _by_outcomes(self, clock: Clock, methods: list[Method]) -> None:
        if (best := self.exact.standing.best) is None:
            return

        def solve(data: Data, goal: Goal, share: float) -> Standing | None:
            if clock.expired or self.exact.standing.settled:
                return None
            run = self._run(data, goal).turn(clock=self.exact.part(clock, share), rounds=1, threads=1)
            run.offer(best.design)
            for method in methods:
                method(run)
            return run.standing

        self.regime.bound_by_outcomes(self.exact.standing, solve)

    def prove(self, clock: Clock, threads: int | None = None) -> bool:
        """The model's own exact method."""
        if self.regime.crisp is None:
            model = self.problem.model
            self._by_outcomes(self.exact.part(clock, 0.5), [model.search, model.bound, model.prove])
            return False
        run = next(self._runs)
        return self.problem.model.prove(run.turn(clock=clock, threads=threads or run.threads))
