"""`adaptive`: the design of least worst re-planned cost, by column-and-constraint generation.

Each program holds a plan for some outcomes, so its optimum is a lower bound. Judging a design finds its
worst outcome exactly, and that outcome joins the program.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from robustcell.engine.problem import Problem, formulate, stand_in
from robustcell.engine.program import Program
from robustcell.engine.protected import MARGIN, held_values, marks_of
from robustcell.engine.regime import Regime, crisp_verdict
from robustcell.engine.staged import Staged
from robustcell.models.core.data import Data
from robustcell.models.core.design import Design, exceeds
from robustcell.models.core.run import Verdict
from robustcell.uncertainty.adversary import Adversary, Budgeted, Worst
from robustcell.uncertainty.matrix import Floats
from robustcell.uncertainty.parametric import Parametric
from robustcell.uncertainty.rises import Moves
from robustcell.uncertainty.solving import Clock
from robustcell.uncertainty.staging import Measure, Spread
from robustcell.uncertainty.treatments import Adaptive


class AdaptiveRegime(Regime):
    weight = 2.0
    replans = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        assert isinstance(problem.treatment, Adaptive)
        self.gamma = problem.treatment.gamma
        self.held = held_values(problem.data, problem.treatment)
        self._staged: dict[bool, Staged | None] = {}
        self._outcomes: dict[bool, list[Floats]] = {False: [], True: []}  # by whether it is the relaxation
        self._best = math.inf

    @cached_property
    def necessary(self) -> Data:
        return self.problem.data.at(self.held)

    @cached_property
    def _stand_ins(self) -> list[Data]:
        data, treatment = self.problem.data, self.problem.treatment
        ways = (min(self.gamma, 1) * way for way in (1, 0.75, 0.5))
        return [data.at(stand_in(data, treatment, way) | self.held) for way in ways]

    def stand_ins(self) -> list[Data]:
        return self._stand_ins

    def staged(self, relaxed: bool) -> Staged | None:
        with self.lock:
            if relaxed not in self._staged:
                model, data = self.problem.model, self.problem.data
                milp = formulate(model, data, self.problem.goal, relaxed=relaxed, fixed=self.held)
                table = None if milp is None else Parametric(milp, marks_of(milp, data))
                self._staged[relaxed] = None if table is None else Staged(model, milp, table)
            return self._staged[relaxed]

    def pose(self, relaxed: bool) -> Program | None:
        if (staged := self.staged(relaxed)) is None:
            return None
        outcomes = self._outcomes[relaxed] or self._outcomes[False][:1] or [staged.table.centre]
        self._outcomes[relaxed] = outcomes
        spread = Spread(staged.stages, np.array(outcomes))
        return staged.program(spread, spread.minimising(Measure()))

    def judge(self, design: Design) -> Verdict | None:
        staged, problem = self.staged(False), self.problem
        assert staged is not None
        worst = self._worst(False, staged.values(design), self._best)
        if worst.plan is None or worst.ceiling >= self._best:
            return None
        outcome = {**staged.labelled(worst.outcome), **self.held}
        data = problem.data.at(outcome)
        planned = problem.model.finished(data, staged.read(worst.plan))
        verdict = crisp_verdict(problem.model, data, problem.goal, planned, outcome)
        if exceeds(worst.ceiling, worst.cost):  # time ran out, with the other outcomes only bounded
            costs = verdict.costs | {MARGIN: worst.ceiling - verdict.value}
            verdict = Verdict(planned, worst.ceiling, costs, verdict.violations, outcome)
        if not verdict.violations:
            self._best = min(self._best, verdict.value)
        return verdict

    def judge_solution(self, program: Program, values: Floats) -> Verdict | None:
        return self.judge(program.read(values))

    def learn_from_relaxation(self, program: Program, values: Floats) -> None:
        cost = program.matrix.objective(values)
        known = cost + max(0.2 * self.problem.effort.gap, 1e-9) * abs(cost)
        self._worst(True, np.where(program.matrix.integer, values.round(), values), math.inf, known)

    def _worst(self, relaxed: bool, values: Floats, enough: float, known: float = -math.inf) -> Worst:
        """A design's worst outcome, which joins the program if it is new and costs more than is `known`."""
        staged, problem = self.staged(relaxed), self.problem
        assert staged is not None
        inputs = [problem.data.uncertain[label] for _, label in staged.table.keys]
        ends = np.array([problem.treatment.stand_in(item.value, item.adverse) for item in inputs])
        moves = Moves(np.arange(len(ends)), ends)[ends != staged.table.centre]
        adversary = Adversary(staged.stages, values, problem.solver, self._time_to_judge())
        suspects, news = list(self._outcomes[relaxed]), known if relaxed else math.inf
        worst = adversary.search(Budgeted(moves, self.gamma), suspects, enough, news)
        with self.lock:
            new = not any(np.array_equal(worst.outcome, outcome) for outcome in self._outcomes[relaxed])
            if new and worst.cost > known:
                self._outcomes[relaxed].append(worst.outcome)
                self.revise()
        return worst

    def _time_to_judge(self) -> Clock:
        clock = self.problem.clock
        if self._best == math.inf and clock.remaining < 1:  # a first design is worth a moment more
            return Clock(1.0, heeds_ctrl_c=False)
        return clock if self.problem.effort.repeatable else clock.part(0.4)
