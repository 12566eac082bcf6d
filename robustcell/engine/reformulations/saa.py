"""`scenarios`, by sample average approximation: least mean and CVaR over some outcomes, each re-planned."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice, repeat, zip_longest
from typing import Any

import numpy as np

from robustcell.cases.events import Eventful, events_of, without_ample
from robustcell.cases.outcomes import covering
from robustcell.engine.milp import BUILT_PER_SECOND, LARGEST_MILP
from robustcell.engine.problem import Problem, for_replanning, formulate, marks_of, merged_size
from robustcell.engine.program import Program
from robustcell.engine.recourse_model import RecourseModel
from robustcell.engine.reformulations.base import CrispSolve, Reformulation, broken_hold, broken_pins
from robustcell.engine.reformulations.scenario_data import ScenarioData, TooSlowError, in_time
from robustcell.models.core.data import Data, Outcome
from robustcell.models.core.design import Costing, Design
from robustcell.models.core.model import Model
from robustcell.models.core.run import CheckedDesign, Goal, Incumbent
from robustcell.models.core.sample import Sample
from robustcell.uncertainty.events import drawable
from robustcell.uncertainty.lp.clock import Clock, interrupted
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.parametric.tabulated import tabulated
from robustcell.uncertainty.scenarios import ScenarioSet
from robustcell.uncertainty.stratification import stratified_scenarios
from robustcell.uncertainty.treatments import Scenarios
from robustcell.uncertainty.two_stage.extensive_form import ExtensiveForm
from robustcell.uncertainty.two_stage.jensen import mean_program
from robustcell.uncertainty.two_stage.risk_measures import RiskMeasure

BATCH = 50  # scenarios that are planned between two looks at the clock
TOO_MANY = "Give --scenarios a lower number, or --time-limit several times as long."
QUICKLY_BUILT = 2_000  # variables
WITHIN_REACH = 50_000  # variables over all scenarios; a larger MILP gives little bound in a minute

Plan = tuple[Design, Costing]
"""A design with its plan for one outcome, and their check in it."""


def _scenarios(problem: Problem, treatment: Scenarios) -> ScenarioSet:
    """Over the values that the problem has, since phase one sees fewer."""
    if (scenarios := problem.scenarios) is None:
        eventful = Eventful.of(problem.model, problem.data, drawable(events_of(problem.data))[0])
        drawn = eventful.drawn(int(problem.effort.seed))
        return stratified_scenarios(list(eventful.values), drawn, treatment.count)
    return scenarios.over(
        dict.fromkeys((name for name in scenarios.names if name in problem.data.inputs), 0.0)
    )


class SampleAverageApproximation(Reformulation):
    replans = True

    def __init__(self, problem: Problem) -> None:
        assert isinstance(problem.treatment, Scenarios)
        self.treatment = problem.treatment
        self.given, self.scenarios = problem.data, _scenarios(problem, self.treatment)
        self.data = covering(problem.data, self.scenarios)
        self.each = ScenarioData(self.data, self.scenarios)
        self.measure = RiskMeasure.under(self.treatment, self.scenarios)
        super().__init__(replace(problem, data=self.data))
        self.model, self.goal, self.shortage = problem.model, problem.goal, problem.model.allows_shortage
        self.linear = all(item.column.linear for item in self.data.uncertain.values())
        self.has_plan = any(decision.stage == "plan" for decision in self.model.decisions)
        self.weight = 2 + len(self.each) * (0.05 if self.linear else 1.5)
        self._recourse_models: dict[bool, RecourseModel | None] = {}
        self._extensive: ExtensiveForm | None = None
        self._floors = np.full(len(self.each), self.model.least_cost)  # of the cost in each scenario
        self._checked_one = False
        self._latest_costs: Floats | None = None  # by scenario, of the design that was checked last
        self._averaged = self.linear and self.has_plan and len(self.each) > 1  # Jensen's bound comes first
        self._is_searched = self.model.sees_scenarios and self.goal.hold is None and self.replans
        self.out_of_reach = self._is_searched and self.model.size(self.data) * len(self.each) > WITHIN_REACH
        self.notes += self.scenarios.notes
        if self.has_plan and len(self.each) > 1:
            self.notes.append(
                "Costs are weighted over the scenarios. The plan shown is that of the median one."
            )

    def _towards(self, way: float) -> Data:
        """Each value that far from its mean to the worst of its scenarios; -1 is the best of them."""
        point, table = {}, self.scenarios.over(self._centre).table
        for (label, item), seen in zip(self.data.uncertain.items(), table.T, strict=True):
            end = float(seen.max() if (item.adverse == "high") == (way > 0) else seen.min())
            point[label] = (
                end if abs(way) == 1 else (1 - way) * float(self.scenarios.probabilities @ seen) + way * end
            )
        return self.data.at(point)

    @cached_property
    def mean_data(self) -> Data:
        return self._towards(0)

    @cached_property
    def sample(self) -> tuple[Data, Sample] | None:
        if not self._is_searched:
            return None
        seen = self.problem.searched or self.scenarios
        data = covering(self.given, seen)
        means = dict(zip(seen.names, (seen.probabilities @ seen.table).tolist(), strict=True))
        return data.at(means), Sample.of(data, seen)

    @cached_property
    def necessary(self) -> Data | None:
        return self._towards(-1) if not self.shortage and self.model.is_monotone(self.data) else None

    def obstacles(self) -> list[str]:
        clock = self.problem.clock.part(0.2)
        for number, data in enumerate([] if self.shortage else self.each, 1):
            if number > BATCH and clock.expired:
                break
            if found := list(self.model.obstacles(data)):
                return [
                    f"Every scenario must be served, and number {number} cannot be. {text}" for text in found
                ]
        return []

    @cached_property
    def _stand_ins(self) -> list[Data]:
        ways = (0.7, 0.4, 0.1) if self.shortage else (1, 0.7, 0.4, 0) if self.has_plan else (0.2, 0, 0.5)
        if self.shortage and self.goal.hold is not None:
            ways = (1, 0.7, 0.4)  # phase one's value allows no shortage for lack of supplies
        return [self._towards(way) for way in ways]

    def stand_ins(self) -> list[Data]:
        return self._stand_ins

    def recourse_model(self, relaxed: bool) -> RecourseModel | None:
        with self.lock:
            if relaxed not in self._recourse_models:
                self._recourse_models[relaxed] = self._read(self.model, self.goal, relaxed)
            return self._recourse_models[relaxed]

    def _read(self, model: Model, goal: Goal, relaxed: bool) -> RecourseModel | None:
        """The table's one expression is what phase two holds. Data that enter non-linearly are tabulated."""
        tables: list[Parametric] = []
        first = None
        for fixed in (
            [{}] if self.linear else (self._centre | self.each.outcome(k) for k in range(len(self.each)))
        ):
            milp = formulate(
                model,
                self.data,
                replace(goal, hold=None),
                relaxed=relaxed,
                shortage=self.shortage,
                fixed=fixed,
            )
            if milp is None or (tables and self.problem.clock.expired):
                return None
            held = self._with_shortage(goal.hold.terms if goal.hold else ())
            tables.append(Parametric(milp, marks_of(milp, self.data), [sum(milp.cost[t] for t in held)]))
            first = milp if first is None else first
        table = tables[0] if self.linear else tabulated(tables)
        return None if table is None else RecourseModel(self.model, first, table)

    @cached_property
    def _centre(self) -> dict[str, float]:
        return {label: item.centre for label, item in self.data.uncertain.items()}

    def _with_shortage(self, terms: Sequence[str]) -> tuple[str, ...]:
        return (*terms, "shortage") if self.shortage else tuple(terms)

    def _lines(self, table: Parametric, numbers: range) -> Floats:
        """Some outcomes as the table takes them."""
        if not self.linear:
            return np.eye(len(self.each))[numbers]
        return np.array([table.outcome({"uncertain": self.each.outcome(k)}) for k in numbers])

    def pose(self, relaxed: bool) -> Program | None:
        merged = relaxed and not self.problem.mostly_held
        size = merged_size(self.model, self.data) if merged else self.model.size(self.data)
        if size > LARGEST_MILP or (recourse_model := self.recourse_model(merged)) is None:
            return None
        lines = self._lines(recourse_model.table, range(len(self.each)))
        if relaxed and self._averaged:
            caps = {} if self.goal.hold is None else {recourse_model.table.height + 1: self.goal.hold.limit}
            means = mean_program(recourse_model.stages, lines, self.scenarios.probabilities, caps)
            return recourse_model.averaged(means)
        if recourse_model.stages.copied.sum() * len(self.each) > LARGEST_MILP:
            return None
        extensive = ExtensiveForm(recourse_model.stages, lines)
        if self.goal.hold is not None:
            extensive.limit(recourse_model.table.height + 1, self.measure, self.goal.hold.limit)
        if not relaxed:
            self._extensive = extensive
        return recourse_model.program(extensive, extensive.minimising(self.measure))

    def resized(self, design: Design, clock: Clock) -> Iterator[Design]:
        """What a design buys, chosen anew to just serve every scenario."""
        has_amounts = any(d.stage == "design" and not d.whole for d in self.model.decisions)
        if self.goal.hold is not None:
            sample = Sample.of(self.data, self.scenarios)
            yield from self.model.supplied(sample, self.mean_data, design, self.goal.pins)
        elif has_amounts and self.linear and not (self.shortage or self.goal.pins or clock.expired):
            yield from self._with_least_amounts(design, clock)

    def _with_least_amounts(self, design: Design, clock: Clock) -> Iterator[Design]:
        model = self.model.around(design)
        over = None if model is None else self._read(model, self.goal, relaxed=False)
        if over is None:
            return
        lines = self._lines(over.table, range(len(self.each)))
        program = over.averaged(mean_program(over.stages, lines, self.scenarios.probabilities))
        values = self.problem.solver.solve(program.holding(design), clock, confirm=False).values
        if values is not None:
            yield design | program.read(values)

    def learn_from_relaxation(self, program: Program, values: Floats) -> None:
        if self._averaged:
            with self.lock:
                self._averaged = False
                self.revise(relaxation_only=True)

    def costs_of(self, design: Design, clock: Clock) -> Floats | None:
        """By scenario, with its best plan. None if there is no time, or some scenario has no plan."""
        if self.has_plan and self.linear and not self.model.has("plans"):
            if (recourse_model := self._recourse_model_for(design, clock)) is None:
                return None
            lines = self._lines(recourse_model.table, range(len(self.each)))
            costs = recourse_model.recourse(design).solve(lines, self.problem.solver, clock).cost
            return costs if len(costs) == len(self.each) and np.isfinite(costs).all() else None
        return self._latest_costs if self.judge(design) is not None else None

    def judge(self, design: Design) -> CheckedDesign | None:
        """The design's own plan serves in each outcome for which no better one is found in time."""
        first = (self.goal.hold or self.goal).terms
        quick = (
            self.model.plans(design, [self.each[k] for k in some], first) for some in self.each.batches(BATCH)
        )
        if not self.goal.pins and (head := next(quick)) is not None:
            checked = self._checked([plan] for plans in chain([head], quick) for plan in plans or [None])
            return checked and replace(checked, offered=design)
        plans = chain(self._replanned(design), repeat(design))
        return self._checked([plan] for plan in islice(plans, len(self.each)))

    def floor(self, clock: Clock) -> float:
        for k, data in enumerate(self.each if self.shortage else ()):
            if clock.expired:
                break
            self._floors[k] = max(self._floors[k], self.model.least_with_shortage(data, self.goal.terms))
        return self.measure.of(self._floors)

    def wait_and_see_bound(self, incumbent: Incumbent, solve: CrispSolve) -> None:
        """No design beats the best one for each scenario by itself. With no plan, those are worth a try."""
        milp_serves = self.model.size(self.data) * len(self.each) <= WITHIN_REACH
        if self.shortage or (self.has_plan and milp_serves):
            return
        served = Sample.of(self.data, self.scenarios)
        for k, data in enumerate(self.each):
            found = solve(data, replace(self.goal, hold=None), 1 / (len(self.each) - k), served)
            if found is None:
                break
            self._floors[k] = max(self._floors[k], found.bound)
            if self.has_plan or found.best is None or incumbent.best is None:
                continue
            if found.best.design != incumbent.best.design:
                incumbent.offer(found.best.design)
        incumbent.raise_bound(self.measure.of(self._floors))

    def judge_solution(self, program: Program, values: Floats) -> CheckedDesign | None:
        recourse_model = self.recourse_model(False)
        assert recourse_model is not None and self._extensive is not None
        solved: list[Design | None] = [recourse_model.read(plan) for plan in self._extensive.plans(values)]
        # CVaR alone leaves the plans outside its tail free to be wasteful.
        wasteful = self.treatment.risk == 1 and self.goal.hold is None
        return self._checked(zip_longest(solved, self._replanned(program.read(values)) if wasteful else ()))

    def _replanned(self, design: Design) -> Iterator[Design | None]:
        """The best plans of the first outcomes, as many as time allows."""
        problem = self.problem
        clock = problem.time_for(0.3)
        recourse_model = self._recourse_model_for(design, clock) if self.has_plan and self.linear else None
        if recourse_model is None:
            return
        recourse = recourse_model.recourse(design)
        if recourse.broken:
            return
        # Phase one's terms come first, which keeps its value, and the total breaks their ties.
        held = None if self.goal.hold is None else np.array([1.0, 1e5])
        for some in self.each.batches(BATCH):
            plans = recourse.solve(self._lines(recourse_model.table, some), problem.solver, clock, held)
            found = zip(recourse.values(plans), np.isfinite(plans.cost), strict=True)
            yield from (recourse_model.read(values) if served else None for values, served in found)
            if len(plans.cost) < len(some):
                return

    def _recourse_model_for(self, design: Design, clock: Clock) -> RecourseModel | None:
        """The whole MILP serves every design; where that is slow to build, each gets a small one."""
        model, whole = for_replanning(self.model, design), self.model.size(self.data)
        if False in self._recourse_models or whole <= QUICKLY_BUILT:
            return self.recourse_model(False)
        size = whole if model is self.model else merged_size(model, self.data)
        if size > LARGEST_MILP or 2 * size / BUILT_PER_SECOND > clock.remaining:
            return None
        if model is self.model:
            return self.recourse_model(False)
        return self._read(model, replace(self.goal, pins=()), relaxed=False)

    def _value(self, costing: Costing, terms: Sequence[str]) -> float:
        return costing.value(terms) + costing.costs.get("shortage", 0.0)

    def _checked(self, choices: Iterable[Sequence[Design | None]]) -> CheckedDesign | None:
        """Check the plans that each outcome has to choose from, and weigh the best of each."""
        try:
            return self._best_of(in_time(choices, len(self.each), self.problem.clock, BATCH))
        except TooSlowError as error:
            if not (self._checked_one or interrupted() or any(TOO_MANY in note for note in self.notes)):
                self.notes.append(
                    f"To check a design in {len(self.each):,} scenarios takes about {error.seconds:,.0f} s. "
                    f"{TOO_MANY}"
                )
            return None

    def _best_of(self, choices: Iterable[Sequence[Design | None]]) -> CheckedDesign | None:
        plans: list[Plan] = []
        for choice, data in zip(choices, self.each, strict=True):
            offered = (self.model.finished(data, plan) for plan in choice if plan)
            sound = [(p, costing) for p in offered if not (costing := self.model.cost(data, p)).violations]
            if not sound:
                return None
            plans.append(min(sound, key=lambda plan: self._value(plan[1], self.goal.terms)))
        self._checked_one = True
        return self._weighed(plans)

    def _weighed(self, plans: list[Plan]) -> CheckedDesign:
        values = np.array([self._value(costing, self.goal.terms) for _, costing in plans])
        weights, self._latest_costs = self.measure.weights(values), values
        costs = {
            term: float(weights @ [costing.costs.get(term, 0.0) for _, costing in plans])
            for term in self._with_shortage([term for term in plans[0][1].costs if term != "shortage"])
        }
        violations = list(dict.fromkeys(text for plan, _ in plans for text in broken_pins(self.goal, plan)))
        if (hold := self.goal.hold) is not None:
            held = self.measure.of(np.array([self._value(costing, hold.terms) for _, costing in plans]))
            violations += broken_hold(
                self.goal, Costing(dict.fromkeys(hold.terms, 0.0) | {hold.terms[0]: held})
            )
        tail = replace(self.measure, risk=1).of(values)
        mean = float(self.scenarios.probabilities @ values)
        figures: dict[str, Any] = {"mean_cost": mean, "cvar": tail, "samples": len(values)}
        median = self.scenarios.median(values)
        outcome: Outcome = self.each.outcome(median)
        outcome = without_ample(self.given, outcome) if self.treatment.outcomes is None else outcome
        value = math.fsum(weights * values)
        return CheckedDesign(
            plans[median][0], value, costs, tuple(violations), outcome, {"in_sample": figures}
        )
