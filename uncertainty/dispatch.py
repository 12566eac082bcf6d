"""Solve a Pyomo model under any treatment, with a solver that is handed in."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from robustcell.uncertainty.answers import Answer, answer_from, explained
from robustcell.uncertainty.conflicts import looked_for
from robustcell.uncertainty.data_marks import tied_to_data
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.fuzzy import FuzzyCost, Soft
from robustcell.uncertainty.lp.solver import SolveContext
from robustcell.uncertainty.param_outcomes import ParamOutcomes
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.remarks import idle_notes, immutable_notes, stage_notes, substitution_notes
from robustcell.uncertainty.robust.deviations import Exposure
from robustcell.uncertainty.robust.dualisation import protect
from robustcell.uncertainty.robust.worst_cases import static_table
from robustcell.uncertainty.soft_rows import solve_soft
from robustcell.uncertainty.static import StaticProgram, solve_static
from robustcell.uncertainty.treatments import (
    Adaptive,
    Affine,
    Box,
    Chance,
    Hull,
    Polyhedron,
    Robust,
    Scenarios,
    Treatment,
    Wasserstein,
)
from robustcell.uncertainty.two_stage.affine import solve_affine
from robustcell.uncertainty.two_stage.ccg import solve_adaptive
from robustcell.uncertainty.two_stage.conflicts import conflict_among
from robustcell.uncertainty.two_stage.information import information_of
from robustcell.uncertainty.two_stage.saa import solve_scenarios
from robustcell.uncertainty.two_stage.stages import Stages, stages_of
from robustcell.uncertainty.uncertain_params import Marks
from robustcell.uncertainty.values import Uncertain
from robustcell.uncertainty.warm_start import warm_start
from robustcell.uncertainty.wasserstein.solving import solve_wasserstein


def solve_with(
    context: SolveContext,
    model: Any,
    uncertain: Marks,
    treatment: Treatment,
    adapt: Iterable[Any] | None = None,
    samples: int = 0,
    seed: int = 0,
    events: object = None,
    *,
    first_stage: Iterable[Any] | None = None,
    start: object = None,
    prices: bool = False,
    correlation: object = None,
    replications: int = 0,
) -> Answer:
    """The best solution under a treatment. The variables in `adapt` may follow the outcome."""
    uncertain, tied = tied_to_data(model, uncertain, treatment)
    source = ParamOutcomes(model, uncertain, events, treatment, correlation)
    in_stages = adapt is not None or first_stage is not None or isinstance(treatment, Scenarios | Wasserstein)
    _refuse_misfits(treatment, adapt, in_stages, prices)
    if in_stages:
        table = Parametric(model, source.marks)
        stages = stages_of(table, list(adapt) if isinstance(adapt, Mapping) else adapt, first_stage)
        context = replace(context, start=warm_start(table, start, ~stages.adapts))
        answer = _in_stages(stages, source, tied, context, adapt, samples, seed, replications)
        answer = replace(answer, adapting=stages.adapting)
        notes = stage_notes(stages, listed=adapt is not None or first_stage is not None)
    else:
        table = static_table(model, source.marks, treatment, curves=not isinstance(tied, Soft | FuzzyCost))
        context = replace(context, start=warm_start(table, start, table.integer))
        answer = _with_one_solution(table, tied, context, prices)
        notes = substitution_notes(table, answer.outcome is not None)
    ties_values = isinstance(treatment, Polyhedron | Affine) or getattr(treatment, "covariance", None)
    if not ties_values:  # a value that no row holds may still limit the others
        notes += idle_notes(table)
    notes += immutable_notes(table)
    if isinstance(treatment, Wasserstein) and isinstance(answer.treatment, Wasserstein):
        treatment = replace(treatment, radius=answer.treatment.radius)
    return replace(answer, treatment=treatment, notes=(*answer.notes, *source.notes, *notes))


def _refuse_misfits(treatment: Treatment, adapt: Any, in_stages: bool, prices: bool) -> None:
    if isinstance(adapt, Mapping) and not isinstance(treatment, Affine):
        _refuse_more_stages(adapt, treatment)
    if not in_stages and isinstance(treatment, Adaptive | Affine):
        instead = treatment.over.name.title() if isinstance(treatment, Affine) else "Budget"
        raise InputError(
            f"Say which variables may follow the outcome, as in adapt=['ship'], or use {instead}."
        )
    if in_stages and not isinstance(
        treatment, Scenarios | Wasserstein | Affine | Adaptive | Polyhedron | Hull
    ):
        raise InputError(
            f"The treatment '{treatment.name}' keeps one fixed solution, so it does not use "
            f"{'first_stage' if adapt is None else 'adapt'}=. "
            "Leave that out, or choose Affine, Adaptive, Polyhedron or Scenarios."
        )
    if prices and (in_stages or not isinstance(treatment, Robust | Chance)):
        raise InputError(
            "prices= needs rows that are protected one by one, with no variable that adapts. Leave it out, "
            "or choose a treatment such as Box or Budget."
        )


def _in_stages(
    stages: Stages,
    source: ParamOutcomes,
    treatment: Treatment,
    context: SolveContext,
    adapt: Any,
    samples: int,
    seed: int,
    replications: int,
) -> Answer:
    if isinstance(treatment, Scenarios):
        answer = solve_scenarios(stages, source, treatment, context, samples, seed, replications)
        if answer.status != "infeasible" or treatment.at_least:
            return answer
        outcomes = source.scenarios(stages.table.marks, treatment.count, seed).table
        return explained(answer, looked_for(partial(conflict_among, stages, outcomes), context))
    if isinstance(treatment, Wasserstein):
        seen = treatment.outcomes.over({mark.param.name: mark.value.centre for mark in stages.table.marks})
        return solve_wasserstein(stages, seen, treatment, context, seed)
    if isinstance(treatment, Affine):
        return solve_affine(stages.table, information_of(stages, adapt), treatment, context)
    assert isinstance(treatment, Adaptive | Polyhedron | Hull)
    return solve_adaptive(stages, source, treatment, context)


def _with_one_solution(
    table: Parametric, treatment: Treatment, context: SolveContext, prices: bool
) -> Answer:
    if isinstance(treatment, Soft):
        return solve_soft(table, treatment, context)
    if isinstance(treatment, FuzzyCost):
        return _cut_by_cut(table, treatment, context)
    return solve_static(StaticProgram(table, treatment), context, prices)


def _refuse_more_stages(adapt: Mapping[Any, Any], treatment: Treatment) -> None:
    for name, sees in adapt.items():
        if callable(sees) or isinstance(sees, str | Iterable):
            raise InputError(
                f"Under '{treatment.name}' a variable that adapts sees every value, so adapt= cannot say "
                f"what '{name}' sees. List the variables alone, or choose Affine for more than two stages."
            )


class _Hope(Box):
    """Each row, and the cost, at its own best ends."""

    def _stand_in(self, value: Uncertain, adverse: Any) -> float:
        return super()._stand_in(value, "low" if adverse == "high" else "high")

    def __str__(self) -> str:
        return "the best case of a cut"


def _cut_by_cut(table: Parametric, treatment: FuzzyCost, context: SolveContext) -> Answer:
    """The optimum at the centre, with the best and the worst optimum over each cut."""
    levels, cuts, attained, proven = list(treatment.levels), {}, True, True
    central = context.solve(table.matrix(table.centre), 1 / (2 * len(levels) + 1))
    if central.values is not None:
        central = replace(central, values=table.completed(central.values, table.centre))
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
