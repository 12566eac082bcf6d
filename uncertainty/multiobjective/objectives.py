"""A user's model and objectives as one matrix, with a line of costs for each objective, under a treatment."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from robustcell.uncertainty.answers import Answer, values_of
from robustcell.uncertainty.data_marks import tied_to_data
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.fuzzy import Verdegay
from robustcell.uncertainty.lp.matrix import Floats, Matrix
from robustcell.uncertainty.lp.pyomo_access import block_kinds
from robustcell.uncertainty.lp.solver import Status
from robustcell.uncertainty.param_outcomes import ParamOutcomes
from robustcell.uncertainty.parametric.algebra import ONE
from robustcell.uncertainty.parametric.program import Parametric, Terms
from robustcell.uncertainty.remarks import idle_notes, immutable_notes, stage_notes, substitution_notes
from robustcell.uncertainty.robust.sets import stand_ins
from robustcell.uncertainty.soft_rows import SoftRows
from robustcell.uncertainty.static import StaticProgram
from robustcell.uncertainty.treatments import Chance, Defuzzify, Jimenez, Robust, Scenarios, Treatment
from robustcell.uncertainty.two_stage.chance_constraints import ChanceConstraints
from robustcell.uncertainty.two_stage.extensive_form import ExtensiveForm
from robustcell.uncertainty.two_stage.risk_measures import RiskMeasure
from robustcell.uncertainty.two_stage.stages import stages_of
from robustcell.uncertainty.uncertain_params import Marks, component_named

MOST_OBJECTIVES = 8
_SENSES = dict.fromkeys(("min", "minimise", "minimize"), 1) | dict.fromkeys(
    ("max", "maximise", "maximize"), -1
)
_FORM = "as in {'cost': (m.cost, 'min'), 'service': (m.served, 'max')}"


def refuse_other_treatments(treatment: Treatment) -> None:
    if not isinstance(treatment, Defuzzify | Robust | Chance | Verdegay | Scenarios):
        raise InputError(
            f"Under '{treatment.name}' a solution has no one figure for each of several objectives. Choose a "
            "treatment with one fixed plan, such as Budget, or Scenarios, which takes each objective's mean."
        )


def refuse_count(count: int) -> None:
    if not 2 <= count <= MOST_OBJECTIVES:
        single = " For one alone, solve as usual." * (count == 1)
        raise InputError(f"Give from 2 to {MOST_OBJECTIVES} objectives, not {count}.{single}")


class Objectives:
    """Objective k is `senses[k] * costs[k] @ [*x, 1]` over `matrix`, so that every line is minimised.

    Under a robust set each objective is taken in its own worst outcome.
    """

    def __init__(
        self,
        model: Any,
        given: Any,
        uncertain: Marks,
        treatment: Treatment,
        stages: Mapping[str, Any],
        events: object = None,
        seed: int = 0,
    ) -> None:
        refuse_other_treatments(treatment)
        self.treatment = treatment
        self.names, sources, self.senses = _read(model, given)
        uncertain, tied = tied_to_data(model, uncertain, treatment)
        source = ParamOutcomes(model, uncertain, events, treatment)
        with _without_own_objectives(model):
            substitute = not isinstance(tied, Defuzzify | Jimenez | Scenarios)
            table = Parametric(model, source.marks, sources, substitute=substitute)
        signs = np.append(np.ones(table.height + 1), self.senses)[table.terms.row]
        self.table = table = table.altered(terms=replace(table.terms, weight=signs * table.terms.weight))
        self._lines = table.height + 1 + np.arange(len(sources))  # the objectives' rows in the table
        self._extensive: ExtensiveForm | None = None
        self.notes = [*source.notes, *idle_notes(table), *immutable_notes(table)]
        if isinstance(tied, Scenarios):
            self.matrix, self.costs = self._over_scenarios(source, tied, stages, seed)
            return
        for name in (name for name, listed in stages.items() if listed is not None):
            raise InputError(
                f"The treatment '{treatment.name}' keeps one fixed solution, so it does not use {name}=. "
                "Leave that out, or choose Scenarios."
            )
        self.matrix, self.costs = (
            self._protected(tied, sources) if isinstance(tied, Robust) else self._at(tied)
        )
        self.notes += substitution_notes(table, has_worst_outcome=False)

    def _costs_at(self, outcome: Floats, width: int) -> Floats:
        lines = self.table.table(outcome)[self._lines].toarray()
        return np.hstack([lines[:, :-1], np.zeros((len(lines), width - self.table.width)), lines[:, -1:]])

    def _at(self, treatment: Treatment) -> tuple[Matrix, Floats]:
        """The treatment takes every cost in one outcome."""
        if isinstance(treatment, Verdegay):
            matrix = SoftRows(self.table, treatment).to_degree(treatment.degree)
            self._outcome = stand_ins(self.table, treatment, "high")
        else:
            program = StaticProgram(self.table, treatment)
            matrix, self._outcome = program.matrix, program.centre
        return matrix, self._costs_at(self._outcome, matrix.width)

    def _protected(self, treatment: Robust, sources: list[Any]) -> tuple[Matrix, Floats]:
        """An uncertain objective becomes a new column, and a protected row keeps that above it."""
        table, terms = self.table, self.table.terms
        uncertain = np.flatnonzero(np.isin(self._lines, terms.row[terms.product != ONE]))
        count, own = len(uncertain), np.flatnonzero(np.isin(terms.row, self._lines[uncertain]))
        wider, columns = table.with_free_columns(count), table.width + np.arange(count)
        rows = Terms.joined(
            replace(wider.terms[own], row=np.searchsorted(self._lines[uncertain], terms.row[own])),
            Terms(np.arange(count), columns, np.full(count, ONE), -np.ones(count)),
        )
        wider = wider.with_rows(
            rows, [sources[k] for k in uncertain], np.full(count, -math.inf), np.zeros(count)
        )
        program = StaticProgram(wider, treatment)
        self._outcome, costs = program.centre, self._costs_at(program.centre, program.matrix.width)
        costs[uncertain] = 0
        costs[uncertain, columns] = 1
        return program.matrix, costs

    def _over_scenarios(
        self, source: ParamOutcomes, treatment: Scenarios, listed: Mapping[str, Any], seed: int
    ) -> tuple[Matrix, Floats]:
        stages = stages_of(self.table, **listed)
        self._scenarios = scenarios = source.scenarios(self.table.marks, treatment.count, seed)
        self._extensive = extensive = ExtensiveForm(stages, scenarios.table)
        if treatment.at_least:
            ChanceConstraints(extensive, scenarios.probabilities, treatment.at_least)
        measured = [
            extensive.measured(int(row), RiskMeasure.under(treatment, scenarios)) for row in self._lines
        ]
        costs = np.zeros((len(measured), extensive.matrix.width + 1))
        for line, (cost, offset) in zip(costs, measured, strict=True):
            line[: len(cost)], line[-1] = cost, offset
        self.notes += [*scenarios.notes, *stage_notes(stages, any(x is not None for x in listed.values()))]
        return extensive.matrix, costs

    def plans(self, values: Floats) -> Floats:
        """The table's columns: a line for each scenario, or else one."""
        if self._extensive is None:
            return self.table.completed(values, self._outcome)[None, :]
        return self._extensive.plans(values)

    def _plan(self, values: Floats) -> Floats:
        """Over scenarios, that of the median one by the first objective."""
        table, plans = self.table, self.plans(values)
        if self._extensive is None:
            return np.asarray(plans[0])
        first = table.entry_row == self._lines[0]
        levels = np.column_stack([plans, np.ones(len(plans))])[:, table.entry_column[first]]
        costs = (table.entries(self._scenarios.table)[:, first] * levels).sum(axis=1)
        return np.asarray(plans[self._scenarios.median(costs)])

    def by_name(self, numbers: Floats) -> dict[str, float]:
        return dict(zip(self.names, (numbers + 0.0).tolist(), strict=True))

    def answer(self, status: Status, values: Floats, figures: Floats) -> Answer:
        """A solution of the matrix. Its `objective` is the first one's figure."""
        objectives = self.by_name(self.senses * figures)
        variables = values_of(self.table, self._plan(values))
        return Answer(
            self.treatment, status, objectives[self.names[0]], values=variables, objectives=objectives
        )


def _read(model: Any, given: Any) -> tuple[list[str], list[Any], Floats]:
    """The names, a named component for each, and 1 to minimise or -1 to maximise."""
    if isinstance(given, list | tuple) or getattr(given, "ctype", None) is pyo.Objective:
        listed = given if isinstance(given, list | tuple) else list(given.values())
        if not all(isinstance(each, str) or hasattr(each, "ctype") for each in listed):
            raise InputError(f"Give the objectives by name, {_FORM}.")
        given = {str(each): component_named(model, each, pyo.Objective) for each in listed}
    if not isinstance(given, Mapping):
        raise InputError(f"Give the objectives by name, {_FORM}.")
    refuse_count(len(given))
    sources, senses = zip(*(_objective(model, str(name), each) for name, each in given.items()), strict=True)
    return list(map(str, given)), list(sources), np.array(senses, dtype=float)


def _objective(model: Any, name: str, given: Any) -> tuple[Any, int]:
    if getattr(given, "ctype", None) is pyo.Objective and not given.is_indexed():
        given = given, given.sense
    if not (isinstance(given, tuple | list) and len(given) == 2):
        raise InputError(f"The objective '{name}' needs an expression and a sense, {_FORM}.")
    expression, sense = given
    sign = _SENSES.get(sense.casefold()) if isinstance(sense, str) else sense
    if not isinstance(sign, int) or sign not in (1, -1):
        raise InputError(f"The sense of the objective '{name}' is '{sense}'. Write 'min' or 'max'.")
    if isinstance(expression, str):
        expression = component_named(model, expression, pyo.Objective, pyo.Expression, pyo.Var)
    is_number = isinstance(expression, int | float)
    if not is_number and not (getattr(expression, "is_numeric_type", bool)() and not expression.is_indexed()):
        raise InputError(f"The objective '{name}' is not one expression. Sum its entries, or pick one.")
    _refuse_strangers(model, name, expression)
    if getattr(expression, "ctype", None) is pyo.Objective:
        return expression, int(sign)
    source = pyo.Expression(expr=expression, name=name)
    source.construct()
    return source, int(sign)


def _refuse_strangers(model: Any, name: str, expression: Any) -> None:
    from pyomo.core.expr.visitor import identify_variables

    for variable in identify_variables(expression):
        if variable.model() is not model.model():
            raise InputError(
                f"The objective '{name}' holds '{variable.name}' of another model. Write it in this model's."
            )


@contextmanager
def _without_own_objectives(model: Any) -> Iterator[None]:
    own = list(model.component_data_objects(pyo.Objective, active=True, descend_into=block_kinds()))
    try:
        for objective in own:
            objective.deactivate()
        yield
    finally:
        for objective in own:
            objective.activate()
