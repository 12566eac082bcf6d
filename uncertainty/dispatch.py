"""Solve a Pyomo model under any treatment, with a solver that is handed in."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy import sparse

from robustcell.uncertainty.answers import Answer, answer_from
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.fuzzy import FuzzyCost, Soft, Verdegay
from robustcell.uncertainty.lp.matrix import Matrix
from robustcell.uncertainty.lp.solver import Solution, SolveContext
from robustcell.uncertainty.param_outcomes import ParamOutcomes
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.robust.deviations import Exposure
from robustcell.uncertainty.robust.dualisation import protect
from robustcell.uncertainty.robust.sets import by_entry, stand_ins
from robustcell.uncertainty.robust.worst_cases import worst_case_at
from robustcell.uncertainty.treatments import (
    Adaptive,
    Box,
    Defuzzify,
    Polyhedron,
    Robust,
    Scenarios,
    Treatment,
)
from robustcell.uncertainty.two_stage.ccg import solve_adaptive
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
    source = ParamOutcomes(model, uncertain, events, treatment)
    table = Parametric(model, source.marks)
    answer = _solve(table, source, treatment, context, adapt, samples, seed)
    idle = [] if isinstance(treatment, Polyhedron) else table.idle_params()  # it may tie them to others
    notes = [
        f"The range of '{name}' changes nothing: no active row, bound or objective holds it. "
        "If one should, write it with the Param itself, not with its value()."
        for name in idle
    ]
    return replace(answer, notes=(*answer.notes, *source.notes, *notes))


def _solve(
    table: Parametric,
    source: ParamOutcomes,
    treatment: Treatment,
    context: SolveContext,
    adapt: Any,
    samples: int,
    seed: int,
) -> Answer:
    if isinstance(treatment, Scenarios):
        return solve_scenarios(
            stages_of(table, () if adapt is None else adapt), source, treatment, context, samples, seed
        )
    if adapt is not None:
        if not isinstance(treatment, Adaptive | Polyhedron):
            raise InputError(
                f"The treatment '{treatment.name}' keeps one fixed solution, so it does not use adapt=. "
                "Leave that out, or choose Adaptive, Polyhedron or Scenarios."
            )
        return solve_adaptive(stages_of(table, adapt), source, treatment, context)
    if isinstance(treatment, Adaptive):
        raise InputError("Say which variables may follow the outcome, as in adapt=['ship'], or use Budget.")
    if isinstance(treatment, Soft):
        return _with_soft_rows(table, treatment, context)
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


def _defuzzified(table: Parametric, treatment: Treatment) -> Matrix:
    return table.matrix(stand_ins(table, treatment, "high"))


def _with_soft_rows(table: Parametric, treatment: Soft, context: SolveContext) -> Answer:
    strict, tolerances = (
        _defuzzified(table, treatment),
        by_entry(table.model, treatment.tolerances, pyo.Constraint),
    )
    room = np.array([tolerances.get(id(source), 0.0) for source in table.sources])

    def to_degree(degree: float) -> Matrix:
        return replace(
            strict,
            row_lower=strict.row_lower - (1 - degree) * room,
            row_upper=strict.row_upper + (1 - degree) * room,
        )

    if isinstance(treatment, Verdegay):
        return answer_from(
            table, treatment, context.solve(to_degree(treatment.degree)), degree=treatment.degree
        )
    tight, loose = context.solve(strict, 1 / 3), context.solve(to_degree(0), 1 / 2)
    if tight.values is None or loose.values is None:
        note = "Werners' method needs an optimum both with the tolerances and without. Try Verdegay."
        return answer_from(
            table, treatment, Solution((tight if tight.values is None else loose).status), notes=(note,)
        )
    found = context.solve(_highest_degree(to_degree(0), room, loose.objective, tight.objective))
    if found.values is None:
        return answer_from(table, treatment, Solution(found.status))
    # Where the degree leaves the objective some play, take the best at that degree.
    degree = float(found.values[-1])
    best = context.solve(to_degree(degree))
    if best.values is None:
        best = Solution("feasible", found.values, strict.objective(found.values[:-1]))
    proven = all(each.status == "optimal" for each in (tight, loose, found, best))
    return answer_from(
        table, treatment, replace(best, status="optimal" if proven else "feasible"), degree=degree
    )


def _highest_degree(loose: Matrix, room: Any, best: float, worst: float) -> Matrix:
    """The last column is the degree: it takes back the tolerances, and takes the cost from worst to best."""
    soft = np.flatnonzero(room)
    rows = sparse.vstack([loose.rows[soft], -loose.rows[soft], sparse.csr_array(loose.cost[None, :])])
    slopes = sparse.csr_array(np.concatenate([room[soft], room[soft], [worst - best]])[:, None])
    limits = np.concatenate([loose.row_upper[soft], -loose.row_lower[soft], [worst - loose.offset]])
    wider = replace(loose, cost=0 * loose.cost, offset=0.0).with_columns(np.array([-1.0]), 0, 1)
    return wider.with_rows(sparse.hstack([rows, slopes]), np.full(len(limits), -math.inf), limits)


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
