"""Reformulations for a model with a user's own rules, which only its MILP knows.

A design counts only once the program has been solved with that design held. So a search, whose check cannot
see the rules, may still propose designs, and the MILP mends those that break one.
"""

from __future__ import annotations

from typing import Any

import pyomo.core as pyo
from pyomo.core.expr.visitor import identify_variables

from robustcell.engine.problem import Problem, formulate, stand_in
from robustcell.engine.program import Program
from robustcell.engine.reformulations.base import Reformulation, check_design
from robustcell.engine.reformulations.saa import SampleAverageApproximation
from robustcell.engine.reformulations.static_robust import protect
from robustcell.models.core.data import Data
from robustcell.models.core.design import Design
from robustcell.models.core.model import Model
from robustcell.models.core.own_rules import own_rules, with_rules
from robustcell.models.core.run import CheckedDesign, Goal
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.lp.pyomo_access import block_kinds, using_pyomo
from robustcell.uncertainty.treatments import Centroid


class DeterministicWithRules(Reformulation):
    """One outcome stands for the treatment."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.outcome = stand_in(problem.data, problem.treatment)
        self._data = problem.data.at(self.outcome)

    @property
    def necessary(self) -> Data:
        return self._data

    def stand_ins(self) -> list[Data]:
        return [self._data]

    def pose(self, relaxed: bool) -> Program | None:
        model = self.problem.model
        _, milp = protect(model, self._data, Centroid(), self.problem.goal, relaxed=relaxed)
        return None if milp is None else Program.of(model, milp)

    def judge(self, design: Design) -> CheckedDesign | None:
        return self.judge_by_program(design)

    def judge_solution(self, program: Program, values: Floats) -> CheckedDesign:
        model = self.problem.model
        design = model.finished(self._data, program.read(values))
        return check_design(model, self._data, self.problem.goal, design, self.outcome)


class ScenariosWithRules(SampleAverageApproximation):
    replans = False

    def judge(self, design: Design) -> CheckedDesign | None:
        return self.judge_by_program(design)


def for_phase_one(model: Model, data: Data, seen: Data) -> Model:
    """The model with the rules that hold no decision which phase one, seeing less data, does not make."""
    if not own_rules(model):
        return model
    plain, goal, kept = with_rules(model, ()), Goal(model.terms), []
    crisp = data.at({}), seen.at({})
    with using_pyomo():
        whole, part = (formulate(plain, each, goal, symmetry=False) for each in crisp)
        later = _variable_names(whole) - _variable_names(part)
        for rule in own_rules(model):
            before = set(map(id, _rows(whole)))
            rule.write(whole, crisp[0])
            used = (x.name for row in _rows(whole) if id(row) not in before for x in _variables_in(row))
            try:
                if later.isdisjoint(used):
                    rule.write(part, crisp[1])
                    kept.append(rule)
            except InputError:  # it reads a table or an entry that phase one lacks
                continue
    return with_rules(model, kept)


def _variable_names(milp: Any) -> set[str]:
    return {variable.name for variable in milp.component_data_objects(pyo.Var)}


def _rows(milp: Any) -> list[Any]:
    return list(milp.component_data_objects((pyo.Constraint, pyo.SOSConstraint), descend_into=block_kinds()))


def _variables_in(row: Any) -> Any:
    return row.get_variables() if row.ctype is pyo.SOSConstraint else identify_variables(row.expr)
