"""The Pareto front of a case: by its whole MILP, or by one solve for each limit where that is too large."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from robustcell.api.solving import result_of, solve
from robustcell.cases.case import Case
from robustcell.cases.outcomes import covering
from robustcell.common.progress import gap_between
from robustcell.engine.milp import LARGEST_MILP
from robustcell.engine.minimise import Finding
from robustcell.engine.problem import Problem, formulate, marks_of, stand_in
from robustcell.engine.program import Program
from robustcell.engine.reformulations.base import check_design
from robustcell.engine.reformulations.static_robust import MARGIN, held_values
from robustcell.models.core.model import Model
from robustcell.models.core.run import CheckedDesign, Goal
from robustcell.results.result import Result
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.lp.solver import Status
from robustcell.uncertainty.multiobjective.linear import LinearObjectives
from robustcell.uncertainty.multiobjective.objectives import Objectives, refuse_count
from robustcell.uncertainty.multiobjective.payoff import Point
from robustcell.uncertainty.treatments import Defuzzify, Scenarios
from robustcell.uncertainty.uncertain_params import entry_name

TOTAL = "total"
QUICKLY_PROVEN = 2_000  # variables


def sums_named(model: Model, between: Any) -> dict[str, tuple[str, ...]]:
    """The cost terms and measures that each objective adds up."""
    names = between.split(",") if isinstance(between, str) else between
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise InputError("Name a case's objectives, as in ['total', 'machines+purchase'].")
    known, sums = (TOTAL, *model.terms, *model.measures), {}
    for name in names:
        parts = [part.strip().casefold().replace(" ", "_").replace("-", "_") for part in name.split("+")]
        for part in (part for part in parts if part not in known):
            raise InputError(
                f"'{part}' is no objective.{did_you_mean(part, known)} Choose from {', '.join(known)}."
            )
        if "+".join(parts) in sums:
            raise InputError(f"The objective '{name}' is given twice. Keep one.")
        sums["+".join(parts)] = tuple(t for part in parts for t in (model.terms if part == TOTAL else [part]))
    refuse_count(len(sums))
    return sums


def limiting_setting(problem: Problem, names: Sequence[str]) -> str | None:
    """The setting through which the ordinary solve traces this front, if the whole MILP would be slow."""
    size = problem.model.size(problem.data) * len(problem.scenarios or [None])
    if size <= QUICKLY_PROVEN or len(names) != 2 or TOTAL not in names:
        return None
    return problem.model.capped_by.get(next(name for name in names if name != TOTAL))


class WholeMilp(LinearObjectives):
    """Every objective is a line over one program. Under `scenarios` the total includes shortage."""

    def __init__(self, case: Case, problem: Problem, sums: Mapping[str, tuple[str, ...]]) -> None:
        model, treatment, scenarios = problem.model, problem.treatment, problem.scenarios
        data = problem.data if scenarios is None else covering(problem.data, scenarios)
        if (size := model.size(data) * len(scenarios or [None])) > LARGEST_MILP:
            quick = "".join(
                f" A front between total and {name} has no such limit." for name in model.capped_by
            )
            raise InputError(
                f"This front needs about {size:,} variables; the limit is {LARGEST_MILP:,}.{quick}"
            )
        if scenarios is not None and not all(item.column.linear for item in data.uncertain.values()):
            raise InputError("Some uncertain value is not linear in this model. Choose --treatment centroid.")
        self.case, self.problem, self.data = case, problem, data
        self.shortage = scenarios is not None and model.allows_shortage
        self.outcome = (
            stand_in(data, treatment) if isinstance(treatment, Defuzzify) else held_values(data, treatment)
        )
        milp = formulate(model, data, problem.goal, shortage=self.shortage, fixed=self.outcome)
        unmet = ("shortage",) * self.shortage
        lines = {
            name: (sum(milp.cost[term] for term in (*terms, *unmet * (TOTAL in name.split("+")))), "min")
            for name, terms in sums.items()
        }
        stages = {}
        if isinstance(treatment, Scenarios) and scenarios is not None:
            varied = scenarios.over({label: item.centre for label, item in data.uncertain.items()})
            listed = replace(varied, names=[entry_name("uncertain", label) for label in varied.names])
            treatment = replace(treatment, count=len(listed), outcomes=listed)
            stages = {"first_stage": [milp.component(d.name) for d in model.decisions if d.stage == "design"]}
        own = self.objectives = Objectives(milp, lines, marks_of(milp, data), treatment, stages)
        self._program = Program.over(model, milp, own.matrix, own.table.column, [])
        super().__init__(own.names, own.matrix, own.costs, problem.solver, problem.effort.gap)

    def result(self, point: Point[Floats]) -> Result:
        """Checked without the solver. Its costs are means over the scenarios, where there are any."""
        problem, scenarios = self.problem, self.problem.scenarios
        outcomes = [self.outcome] if scenarios is None else scenarios.records()
        goal, checks = Goal((*problem.goal.terms, *["shortage"] * self.shortage), pins=problem.goal.pins), []
        for outcome, plan in zip(outcomes, self.objectives.plans(point.solution), strict=True):
            data = self.data.at(outcome)
            design = problem.model.finished(data, self._program.read(plan))
            checks.append(check_design(problem.model, data, goal, design, outcome))
        best = checks[0] if scenarios is None else _averaged(checks, problem)
        if TOTAL in self.names and scenarios is None and not isinstance(problem.treatment, Defuzzify):
            margin = float(point.figures[list(self.names).index(TOTAL)]) - best.value
            best = replace(best, costs=best.costs | {MARGIN: margin})
        notes = tuple(
            dict.fromkeys(f"The check objects: {text}" for each in checks for text in each.violations)
        )
        return result_of(self.case, problem, Finding("feasible", best, notes=notes))


def _averaged(checks: list[CheckedDesign], problem: Problem) -> CheckedDesign:
    assert problem.scenarios is not None
    chances, terms = problem.scenarios.probabilities, dict.fromkeys(t for each in checks for t in each.costs)
    means = {term: float(chances @ [each.costs.get(term, 0.0) for each in checks]) for term in terms}
    return replace(checks[problem.scenarios.median(np.array([each.value for each in checks]))], costs=means)


class RepeatedSolves:
    """The total against a figure that a setting limits, from a limit of 0 upwards."""

    steps = np.zeros(2)

    def __init__(self, case: Case, names: Sequence[str], setting: str, how: dict[str, Any]) -> None:
        self.case, self.names, self.setting, self.how = case, names, setting, how
        self.other = 1 - list(names).index(TOTAL)

    def minimise(
        self, objective: int, limits: Floats, clock: Clock, start: Point[Result] | None
    ) -> Point[Result] | Status:
        limit = 0.0 if objective == self.other else max(0.0, float(limits[self.other]))
        limit = min(limit, self.case.data.settings[self.setting])
        case = self.case if limit == math.inf else self.case.with_settings(**{self.setting: limit})
        seconds = max(clock.remaining, 0.1)
        result = solve(
            case, time_limit=seconds, start=start.solution if start else None, samples=0, **self.how
        )
        if result.total_cost is None:
            return "infeasible" if result.status == "infeasible" else "no-solution"
        figures = np.array([result.total_cost if k == TOTAL else result.figures[k] for k in self.names])
        gap = gap_between(result.total_cost, result.bound)
        return Point(figures, result, result.status == "optimal", efficient=True, gap=gap)

    def is_constant(self, objective: int, figure: float, clock: Clock) -> bool:
        return False

    def result(self, point: Point[Result]) -> Result:
        return point.solution
