"""Treatments with one fixed plan, posed by the general counterpart: robust sets and fuzzy chance."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from statistics import fmean
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr.visitor import replace_expressions

from robustcell.engine.problem import Problem, formulate, marks_of, stand_in
from robustcell.engine.program import Program
from robustcell.engine.reformulations.base import (
    CrispSolve,
    Reformulation,
    broken_hold,
    broken_pins,
    check_design,
)
from robustcell.models.core.data import Data, Outcome
from robustcell.models.core.design import TOLERANCE, Design
from robustcell.models.core.model import Model
from robustcell.models.core.own_rules import own_rules
from robustcell.models.core.run import CheckedDesign, Goal, Incumbent
from robustcell.uncertainty import Stress, counterpart
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.lp.pyomo_access import families, using_pyomo
from robustcell.uncertainty.lp.solver import relative_gap
from robustcell.uncertainty.parametric.logic import has_logic
from robustcell.uncertainty.treatments import Box, Budget, Chance, Ellipsoid, Expected, Treatment

MARGIN = "safety_margin"
OUTCOME_ROUNDS = 12
CHECKING = 500_000  # outcomes in which a design is costed, times the size of its MILP


def _furthest_move(treatment: Treatment) -> float:
    """The fraction of the way to its end that any one value can go."""
    if isinstance(treatment, Budget):
        return min(1.0, max([treatment.gamma, *treatment.per_row.values()]))
    return min(1.0, treatment.radius) if isinstance(treatment, Ellipsoid) else 1.0


def held_values(data: Data, treatment: Treatment) -> dict[str, float]:
    """The values that the MILP cannot take as coefficients, each where the treatment fears it."""
    points = stand_in(data, treatment, _furthest_move(treatment))
    return {label: points[label] for label, item in data.uncertain.items() if not item.column.linear}


def protect(model: Model, data: Data, treatment: Treatment, goal: Goal, **how: bool) -> tuple[Any, Any]:
    """A goal's Pyomo model with uncertain Params, and its counterpart; None twice if it has no such model."""
    milp = formulate(model, data, goal, fixed=held_values(data, treatment), **how)
    if milp is None or not ((uncertain := marks_of(milp, data)) or has_logic(milp)):
        return milp, milp
    if isinstance(treatment, Chance) and goal.hold is not None and uncertain:
        # Phase one minimised an expected cost, so that is what phase two holds.
        expected = stand_in(data, Expected())
        swaps = {id(param): expected[label] for label, param in milp.uncertain.items()}
        with using_pyomo():
            milp.hold.set_value(replace_expressions(milp.hold.body, swaps) <= goal.hold.limit)
    return milp, counterpart(milp, uncertain, treatment)


class StaticRobust(Reformulation):
    weight = 3.0

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        data, treatment = problem.data, problem.treatment
        self.held = held_values(data, treatment)
        self._feared_outcome = stand_in(data, treatment) | self.held
        self.feared = data.at(self._feared_outcome)
        self.original: Any = None
        self.protected: Any = None
        self.outcome = self._only_outcome()
        if self.outcome is not None:
            self.crisp = data.at(self.outcome)
        if self.held and not isinstance(treatment, Box) and _furthest_move(treatment) > 0:
            columns = sorted({label.partition("[")[0] for label in self.held})
            where = (
                "the level alpha, in the costs too"
                if isinstance(treatment, Chance)
                else "the worst that it can reach alone, which is safe but conservative"
            )
            self.notes.append(
                f"These do not enter linearly, so each stands at {where}: {', '.join(columns)}."
            )

    @cached_property
    def _expected_outcome(self) -> Outcome:
        """Where a fuzzy chance takes its costs."""
        return stand_in(self.problem.data, Expected()) | self.held

    def _only_outcome(self) -> Outcome | None:
        """Where no rule or worst case is left to protect, one outcome stands for the treatment."""
        data = self.problem.data
        if own_rules(self.problem.model):
            return None
        if isinstance(self.problem.treatment, Chance) and not self.problem.model.rules_hold_linear_inputs:
            return self._expected_outcome
        return self.held if len(self.held) == len(data.uncertain) else None

    @cached_property
    def necessary(self) -> Data | None:
        if self.crisp is not None:
            return self.crisp
        data, treatment = self.problem.data, self.problem.treatment
        if not isinstance(treatment, Chance):
            return data.at(self.held)
        # The costs are those of the expected values, and unless alpha is low the rules are no easier.
        expected, feared = self._expected_outcome, self._feared_outcome
        eased = (
            (feared[label] < number) == (data.uncertain[label].adverse == "high")
            for label, number in expected.items()
            if not math.isclose(feared[label], number, rel_tol=1e-12)
        )
        return None if any(eased) else data.at(expected)

    def obstacles(self) -> list[str]:
        if isinstance(self.problem.treatment, Chance):  # its rules are those of one outcome
            return list(self.problem.model.obstacles(self.feared))
        return super().obstacles()

    @cached_property
    def _stand_ins(self) -> list[Data]:
        data, treatment = self.problem.data, self.problem.treatment
        if isinstance(treatment, Chance | Box):
            return [self.feared]
        return [self.feared, *(data.at(stand_in(data, treatment, way) | self.held) for way in (0.6, 0.3))]

    def stand_ins(self) -> list[Data]:
        return self._stand_ins

    def pose(self, relaxed: bool) -> Program | None:
        problem = self.problem
        original, protected = protect(
            problem.model, problem.data, problem.treatment, problem.goal, relaxed=relaxed
        )
        if not relaxed:
            self.original, self.protected = original, protected
        return None if protected is None else Program.of(problem.model, protected)

    def judge(self, design: Design) -> CheckedDesign | None:
        if self.crisp is not None and self.outcome is not None:
            return check_design(self.problem.model, self.crisp, self.problem.goal, design, self.outcome)
        if (narrow := self.problem.model.around(design)) is not None:
            return StaticRobust(replace(self.problem, model=narrow)).judge(design)
        return self.judge_by_program(design)

    def wait_and_see_bound(self, incumbent: Incumbent, solve: CrispSolve) -> None:
        """Any outcome in the set gives a lower bound. The mean of the worst ones so far gives a good one."""
        data = self.problem.data
        if self.problem.model.rules_hold_linear_inputs or incumbent.best is None:
            return
        worst = [incumbent.best.outcome]
        while len(worst) <= OUTCOME_ROUNDS:
            mean = {name: fmean(o.get(name, x.centre) for o in worst) for name, x in data.uncertain.items()}
            if (found := solve(data.at(mean | self.held), self.problem.goal, 0.5, None)) is None:
                return
            incumbent.raise_bound(found.bound)
            if found.best is None or (checked := self.judge(found.best.design)) is None:
                return
            incumbent.accept(checked)
            if all(checked.outcome == earlier for earlier in worst):
                return
            worst.append(checked.outcome)

    def judge_solution(self, program: Program, values: Floats) -> CheckedDesign:
        model, data, goal = self.problem.model, self.problem.data, self.problem.goal
        design = model.finished(self.feared, program.read(values))
        if isinstance(self.problem.treatment, Chance):
            outcome = self._expected_outcome
            costing = model.cost(data.at(outcome), design)
            guaranteed, violations = costing.value(goal.terms), model.cost(self.feared, design).violations
            violations += broken_hold(goal, costing)
        else:
            guaranteed, outcome, strained = self._worst_outcomes(program, values)
            costing = model.cost(data.at(outcome), design)
            violations = list(costing.violations)
            for each in strained:
                check = model.cost(data.at(each), design)
                violations += check.violations + broken_hold(goal, check)
        costs, value = dict(costing.costs), costing.value(goal.terms)
        if relative_gap(guaranteed, value) > TOLERANCE:  # products of values are only bounded
            costs[MARGIN], value = guaranteed - value, guaranteed
        return CheckedDesign(design, value, costs, (*violations, *broken_pins(goal, design)), outcome)

    def _worst_outcomes(self, program: Program, values: Floats) -> tuple[float, Outcome, list[Outcome]]:
        """The guaranteed cost, the cost's worst outcome, and each rule's."""
        if self.protected is self.original:
            return program.matrix.objective(values), self.held, []
        with self.lock:
            assert program.translation is not None
            program.translation.load(values)
            for variable in families(self.original, pyo.Var):
                for key, member in self.protected.find_component(variable.name).items():
                    variable[key].set_value(member.value, skip_validation=True)
            worst = self._stress.worst_case()

        def labelled(outcome: Any) -> Outcome:
            return {**outcome.get("uncertain", {}), **self.held}

        # The tightest rows come first, and one that does not hold is never left out.
        most = max(10, CHECKING // max(1, self.problem.model.size(self.problem.data)))
        rows = [row for rank, row in enumerate(worst.rows) if rank < most or not row.holds]
        distinct = {tuple(sorted(labelled(row.outcome).items())) for row in rows}
        return worst.objective, labelled(worst.outcome), [dict(outcome) for outcome in sorted(distinct)]

    @cached_property
    def _stress(self) -> Stress:
        return Stress(self.original, marks_of(self.original, self.problem.data), self.problem.treatment)
