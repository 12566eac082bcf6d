"""Solve a Pyomo model under any treatment, with a solver that is handed in."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from robustcell.uncertainty.answers import Answer, answer_from
from robustcell.uncertainty.data_marks import tied_to_data
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.fuzzy import FuzzyCost, Soft
from robustcell.uncertainty.lp.matrix import Matrix
from robustcell.uncertainty.lp.solver import SolveContext
from robustcell.uncertainty.param_outcomes import ParamOutcomes
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.robust.deviations import Exposure
from robustcell.uncertainty.robust.dualisation import protect
from robustcell.uncertainty.robust.sets import stand_ins
from robustcell.uncertainty.robust.worst_cases import worst_case_at
from robustcell.uncertainty.soft_rows import solve_soft
from robustcell.uncertainty.treatments import (
    Adaptive,
    Affine,
    Box,
    Defuzzify,
    Hull,
    Polyhedron,
    Robust,
    Scenarios,
    Treatment,
)
from robustcell.uncertainty.two_stage.affine import solve_affine
from robustcell.uncertainty.two_stage.ccg import solve_adaptive
from robustcell.uncertainty.two_stage.information import information_of
from robustcell.uncertainty.two_stage.saa import solve_scenarios
from robustcell.uncertainty.two_stage.stages import stages_of
from robustcell.uncertainty.uncertain_params import Marks
from robustcell.uncertainty.values import Uncertain


def solve_with(
    context: SolveContext,
    model: Any,
    uncertain: Marks,
    treatment: Treatment,
    adapt: Iterable[Any] | None = None,
    samples: int = 0,
    seed: int = 0,
    events: object = None,
) -> Answer:
    """The best solution under a treatment. The variables in `adapt` may follow the outcome."""
    uncertain, tied = tied_to_data(model, uncertain, treatment)
    source = ParamOutcomes(model, uncertain, events, treatment)
    table = Parametric(model, source.marks)
    answer = _solve(table, source, tied, context, adapt, samples, seed)
    ties_values = isinstance(treatment, Polyhedron | Affine) or getattr(treatment, "covariance", None)
    idle = [] if ties_values else table.idle_params()  # one that no row holds may still limit the others
    notes = [
        f"The range of '{name}' changes nothing: no active row, bound or objective holds it. "
        "If one should, write it with the Param itself, not with its value()."
        for name in idle
    ]
    return replace(answer, treatment=treatment, notes=(*answer.notes, *source.notes, *notes))


def _solve(
    table: Parametric,
    source: ParamOutcomes,
    treatment: Treatment,
    context: SolveContext,
    adapt: Any,
    samples: int,
    seed: int,
) -> Answer:
    if isinstance(adapt, Mapping) and not isinstance(treatment, Affine):
        _refuse_more_stages(adapt, treatment)
    if isinstance(treatment, Scenarios):
        return solve_scenarios(
            stages_of(table, () if adapt is None else adapt), source, treatment, context, samples, seed
        )
    if adapt is None and isinstance(treatment, Adaptive | Affine):
        instead = treatment.over.name.title() if isinstance(treatment, Affine) else "Budget"
        raise InputError(
            f"Say which variables may follow the outcome, as in adapt=['ship'], or use {instead}."
        )
    if isinstance(treatment, Affine):
        return solve_affine(table, information_of(table, adapt), treatment, context)
    if adapt is not None:
        if not isinstance(treatment, Adaptive | Polyhedron | Hull):
            raise InputError(
                f"The treatment '{treatment.name}' keeps one fixed solution, so it does not use adapt=. "
                "Leave that out, or choose Affine, Adaptive, Polyhedron or Scenarios."
            )
        return solve_adaptive(stages_of(table, adapt), source, treatment, context)
    if isinstance(treatment, Soft):
        return solve_soft(table, treatment, context)
    if isinstance(treatment, FuzzyCost):
        return _cut_by_cut(table, treatment, context)
    if isinstance(treatment, Defuzzify):
        return answer_from(table, treatment, context.solve(_defuzzified(table, treatment)))
    exposure = Exposure(table, treatment)
    found = context.solve(protect(exposure).matrix)
    if found.values is None or not isinstance(treatment, Robust):
        return answer_from(table, treatment, found)
    return answer_from(
        table,
        treatment,
        found,
        outcome=worst_case_at(exposure, found.values[: table.width], rows=False).outcome,
    )


def _refuse_more_stages(adapt: Mapping[Any, Any], treatment: Treatment) -> None:
    for name, sees in adapt.items():
        if callable(sees) or isinstance(sees, str | Iterable):
            raise InputError(
                f"Under '{treatment.name}' a variable that adapts sees every value, so adapt= cannot say "
                f"what '{name}' sees. List the variables alone, or choose Affine for more than two stages."
            )


def _defuzzified(table: Parametric, treatment: Treatment) -> Matrix:
    return table.matrix(stand_ins(table, treatment, "high"))


class _Hope(Box):
    """Each row, and the cost, at its own best ends."""

    def _stand_in(self, value: Uncertain, adverse: Any) -> float:
        return super()._stand_in(value, "low" if adverse == "high" else "high")

    def __str__(self) -> str:
        return "the best case of a cut"


def _cut_by_cut(table: Parametric, treatment: FuzzyCost, context: SolveContext) -> Answer:
    """The optimum at the centre, with the best and the worst optimum over each cut."""
    levels, cuts, attained, proven = list(treatment.levels), {}, True, True
    central = context.solve(_defuzzified(table, treatment), 1 / (2 * len(levels) + 1))
    for done, level in enumerate(levels):
        exposures = Exposure(table, _Hope(level)), Exposure(table, Box(level))
        best, worst = (
            context.solve(protect(e).matrix, 1 / (2 * (len(levels) - done) - k))
            for k, e in enumerate(exposures)
        )
        ends = (
            best.objective if best.status == "optimal" else best.bound,
            -math.inf if worst.status == "unbounded" else worst.objective,
        )
        cuts[level] = (ends[0], ends[1]) if table.sense > 0 else (-ends[1], -ends[0])
        attained &= exposures[1].one_worst_outcome
        proven &= not {best.status, worst.status} & {"feasible", "no-solution"}
    notes = [] if attained else ["Some value helps one row and hurts another, so the cuts may be too wide."]
    notes += [] if proven else ["Not every solve was finished, so the cuts may be too wide."]
    return answer_from(table, treatment, central, cuts=cuts, notes=tuple(notes))
