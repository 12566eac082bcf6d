"""`adaptive`: the design of least worst re-planned cost, by column-and-constraint generation.

Each program holds a plan for some outcomes, so its optimum is a lower bound. Judging a design finds its
worst outcome exactly, and that outcome joins the program.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from robustcell.cases.events import Eventful, events_of, without_ample
from robustcell.engine.problem import Problem, for_replanning, formulate, stand_in
from robustcell.engine.program import Program
from robustcell.engine.recourse_model import RecourseModel
from robustcell.engine.reformulations.base import Reformulation, check_design
from robustcell.engine.reformulations.static_robust import MARGIN, held_values
from robustcell.engine.resizing import Resizing
from robustcell.models.core.data import Data
from robustcell.models.core.design import TOLERANCE, Design
from robustcell.models.core.model import Model
from robustcell.models.core.own_rules import own_rules
from robustcell.models.core.run import CheckedDesign
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.events import Effects, Event
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.lp.solver import relative_gap
from robustcell.uncertainty.treatments import Adaptive, Side
from robustcell.uncertainty.two_stage.extensive_form import ExtensiveForm
from robustcell.uncertainty.two_stage.failures import Failures
from robustcell.uncertainty.two_stage.feasibility_cuts import Cut, with_cuts
from robustcell.uncertainty.two_stage.recourse_bounds import Deviations
from robustcell.uncertainty.two_stage.risk_measures import RiskMeasure
from robustcell.uncertainty.two_stage.separation import Adversary, Worst

WITHIN_REACH = 20_000  # variables
SOON_PROVEN = 1_000  # likewise


def _refuse_nonlinear_targets(data: Data, events: list[Event]) -> None:
    for event in events:
        if held := [label for label in event.factors if not data.inputs[label].column.linear]:
            raise InputError(
                f"The event '{event.name}' changes {held[0]}, which adaptive must hold at one number. "
                "Use --treatment scenarios."
            )


class ColumnAndConstraintGeneration(Reformulation):
    weight = 2.0
    replans = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        assert isinstance(problem.treatment, Adaptive)
        self.gamma, self.most_failures = problem.treatment.gamma, problem.treatment.failures
        self.events = events_of(problem.data) if self.most_failures else []
        self.eventful = Eventful.of(problem.model, problem.data, self.events)
        _refuse_nonlinear_targets(problem.data, self.events)
        self._failures: dict[bool, Failures] = {}
        self.held = held_values(problem.data, problem.treatment)
        self._recourse_models: dict[bool, RecourseModel | None] = {}
        self._outcomes: dict[bool, list[Floats]] = {False: [], True: []}  # by whether it is the relaxation
        self._best = math.inf
        has_search = problem.model.sees_scenarios and not (own_rules(problem.model) or problem.goal.pins)
        size = problem.model.size(problem.data) if has_search else 0
        self.out_of_reach = size > WITHIN_REACH
        self._resizes = size > SOON_PROVEN and problem.goal.hold is None
        self._cuts: list[Cut] | None = None  # of the relaxation

    @cached_property
    def necessary(self) -> Data:
        return self.problem.data.at(self.held)

    @cached_property
    def _stand_ins(self) -> list[Data]:
        data, treatment = self.problem.data, self.problem.treatment
        shares = (1, 0.5, 0.15) if self._resizes else (1, 0.75, 0.5)  # a design that fails can be resized
        ways = (min(self.gamma, 1) * way for way in shares)
        return [data.at(stand_in(data, treatment, way) | self.held) for way in ways]

    def stand_ins(self) -> list[Data]:
        return self._stand_ins

    def recourse_model(self, relaxed: bool) -> RecourseModel | None:
        with self.lock:
            if relaxed not in self._recourse_models:
                self._recourse_models[relaxed] = self._read(self.problem.model, relaxed)
            return self._recourse_models[relaxed]

    def _read(self, model: Model, relaxed: bool) -> RecourseModel | None:
        data = self.eventful.data
        milp = formulate(model, data, self.problem.goal, relaxed=relaxed, fixed=self.held, replanned=True)
        return None if milp is None else RecourseModel.of(model, milp, data)

    def _recourse_model_for(self, design: Design) -> RecourseModel:
        """Where the whole MILP is out of reach, each design gets a small one. All have the same values."""
        model = for_replanning(self.problem.model, design) if self.out_of_reach else self.problem.model
        found = self.recourse_model(False) if model is self.problem.model else self._read(model, False)
        assert found is not None
        return found

    def failures(self, relaxed: bool, over: RecourseModel | None = None) -> Failures:
        """The outcomes that a design must survive."""
        with self.lock:
            if relaxed not in self._failures:
                recourse_model, treatment = over or self.recourse_model(relaxed), self.problem.treatment
                assert recourse_model is not None
                labels, inputs = [label for _, label in recourse_model.table.keys], self.problem.data.inputs
                ends = np.array(
                    [treatment.stand_in(self.eventful.values[k], inputs[k].adverse) for k in labels]
                )
                values = np.arange(len(ends))
                if own_rules(self.problem.model):  # a user's rule may be broken at the other end
                    sides: list[Side] = ["low" if inputs[k].adverse == "high" else "high" for k in labels]
                    others = map(treatment.stand_in, (self.eventful.values[k] for k in labels), sides)
                    values, ends = np.tile(values, 2), np.append(ends, list(others))
                moves = Deviations(values, ends)[ends != recourse_model.table.centre[values]]
                self._failures[relaxed] = Failures(
                    Effects(self.events, labels), self.most_failures, moves, self.gamma
                )
            return self._failures[relaxed]

    def events_in(self, outcome: Floats) -> list[str]:
        return max((failures.events_in(outcome) for failures in self._failures.values()), key=len)

    def outcomes_so_far(self) -> list[Floats]:
        return [*self._outcomes[False], *self._outcomes[True]]

    def pose(self, relaxed: bool) -> Program | None:
        if (recourse_model := self.recourse_model(relaxed)) is None:
            return None
        outcomes = self._outcomes[relaxed] or self._outcomes[False][:1] or [recourse_model.table.centre]
        self._outcomes[relaxed] = outcomes
        extensive = ExtensiveForm(recourse_model.stages, np.array(outcomes))
        master = extensive.minimising(RiskMeasure())
        if relaxed and self._resizes:
            if self._cuts is None:  # on contracts alone: merged cells pool their machines, and need few more
                resizing = self._resizing(recourse_model, relaxed)
                self._cuts = resizing.first_cuts(master, self.problem.time_for(0.2), margin=None)
            master = with_cuts(master, self._cuts)
        return recourse_model.program(extensive, master)

    def resized(self, design: Design, clock: Clock) -> Iterator[Design]:
        model = self.problem.model.resizable(self.problem.data, design) if self._resizes else None
        if model is not None and not clock.expired and (over := self._read(model, False)) is not None:
            yield from self._resizing(over, False).designs(design, self._outcomes[False], clock)

    def _resizing(self, over: RecourseModel, relaxed: bool) -> Resizing:
        deviations = self.failures(relaxed, over).deviations
        return Resizing(self.problem, over, deviations, self.gamma)

    def judge(self, design: Design) -> CheckedDesign | None:
        recourse_model, problem = self._recourse_model_for(design), self.problem
        worst = self._worst(recourse_model, False, recourse_model.values(design), self._best)
        if worst.plan is None or worst.ceiling >= self._best:
            return None
        outcome = {**without_ample(problem.data, recourse_model.labelled(worst.outcome)), **self.held}
        data = problem.data.at(outcome)
        planned = problem.model.finished(data, recourse_model.read(worst.plan))
        checked = check_design(problem.model, data, problem.goal, planned, outcome)
        if relative_gap(worst.ceiling, worst.cost) > TOLERANCE:  # time ran out: some are only bounded
            costs = checked.costs | {MARGIN: worst.ceiling - checked.value}
            checked = CheckedDesign(planned, float(worst.ceiling), costs, checked.violations, outcome)
        if self.events:
            checked = replace(checked, details={"worst_events": self.events_in(worst.outcome)})
        if not checked.violations:
            self._best = min(self._best, checked.value)
        return checked

    def judge_solution(self, program: Program, values: Floats) -> CheckedDesign | None:
        return self.judge(program.read(values))

    def learn_from_relaxation(self, program: Program, values: Floats) -> None:
        cost = program.matrix.objective(values)
        known = cost + max(0.2 * self.problem.effort.gap, 1e-9) * abs(cost)
        recourse_model = self.recourse_model(True)
        assert recourse_model is not None
        rounded = np.where(program.matrix.integer, values.round(), values)
        self._worst(recourse_model, True, rounded, math.inf, known)

    def _worst(
        self, over: RecourseModel, relaxed: bool, values: Floats, enough: float, known: float = -math.inf
    ) -> Worst:
        """A design's worst outcome, which joins the program if it is new and costs more than is `known`."""
        adversary = Adversary(over.stages, values, self.problem.solver, self._time_to_judge())
        suspects, news = list(self._outcomes[relaxed]), known if relaxed else math.inf
        worst = adversary.search(self.failures(relaxed, over), suspects, enough, news)
        with self.lock:
            new = not any(np.array_equal(worst.outcome, outcome) for outcome in self._outcomes[relaxed])
            if new and worst.cost > known:
                self._outcomes[relaxed].append(worst.outcome)
                if relaxed or not self.out_of_reach or self.is_posed():
                    self.revise()
        return worst

    def _time_to_judge(self) -> Clock:
        clock = self.problem.clock
        if self._best == math.inf and clock.remaining < 1:  # a first design is worth a moment more
            return Clock(1.0, heeds_ctrl_c=False)
        share = 0.8 if self.out_of_reach else 0.4  # a large design is slow to prove safe
        return self.problem.time_for(share)
