"""Two-stage robust optimisation by column-and-constraint generation (Zeng and Zhao 2013)."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from robustcell.uncertainty.answers import Answer, answer_from, explained
from robustcell.uncertainty.conflicts import looked_for
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Flags, Floats, Matrix
from robustcell.uncertainty.lp.solver import Solution, SolveContext, Status, relative_gap
from robustcell.uncertainty.param_outcomes import ParamOutcomes
from robustcell.uncertainty.parametric.algebra import ONE
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.robust.data_sets import read_hull
from robustcell.uncertainty.robust.deviations import Exposure
from robustcell.uncertainty.robust.dualisation import protect
from robustcell.uncertainty.robust.monotonicity import Directions, sides_of
from robustcell.uncertainty.robust.polyhedra import read_region
from robustcell.uncertainty.robust.sets import stand_ins
from robustcell.uncertainty.robust.worst_cases import worst_case_at
from robustcell.uncertainty.treatments import SIDES, Adaptive, Box, Budget, Hull, Polyhedron, Treatment
from robustcell.uncertainty.two_stage.affine import AffineProgram
from robustcell.uncertainty.two_stage.conflicts import conflict_among
from robustcell.uncertainty.two_stage.extensive_form import ExtensiveForm
from robustcell.uncertainty.two_stage.failures import Failures, fatal_combinations
from robustcell.uncertainty.two_stage.information import information_of
from robustcell.uncertainty.two_stage.interior import not_convex
from robustcell.uncertainty.two_stage.recourse_bounds import Deviations
from robustcell.uncertainty.two_stage.risk_measures import RiskMeasure
from robustcell.uncertainty.two_stage.separation import Adversary, Corners, OutcomeSet, Worst
from robustcell.uncertainty.two_stage.stages import Stages

PATIENCE = 0.1  # of the time
RULE_SHARE = 0.5  # of what then remains, for an affine rule


def solve_adaptive(
    stages: Stages, source: ParamOutcomes, treatment: Adaptive | Polyhedron | Hull, context: SolveContext
) -> Answer:
    """Column-and-constraint generation (Zeng and Zhao): design for some outcomes, add the worst, repeat."""
    table, clock = stages.table, context.clock
    outcomes, outcome_set = _set_of(stages, source, treatment)
    best, bound = Worst(table.centre, math.inf), -math.inf
    patience: Clock | None = clock.part(PATIENCE)  # until a design with a guarantee is sought another way
    while not clock.expired and relative_gap(best.ceiling, bound) > context.gap:
        if patience is not None and patience.expired:
            best, patience = _guaranteed(stages, treatment, context, best), None
            continue
        master = ExtensiveForm(stages, np.array(outcomes)).minimising(RiskMeasure())
        found, design = design_from(master, replace(context, clock=patience or clock))
        bound = max(bound, found.bound)
        if patience is not None and found.status == "no-solution":
            patience.stop()
            continue
        if design is None:
            break
        adversary = Adversary(stages, design, context.solver, patience or clock.part(0.9))
        news = found.objective + max(context.gap / 2, 1e-7) * abs(found.objective)
        worst = adversary.search(outcome_set, outcomes, best.ceiling, news)
        best = worst if worst.ceiling < best.ceiling else best
        if not any(np.array_equal(worst.outcome, known) for known in outcomes):
            outcomes.append(worst.outcome)
        elif found.status == "unbounded" and worst.ceiling == worst.cost:
            return answer_from(table, treatment, found)
        elif found.status == "optimal" and not (patience and patience.expired):
            break
    answer = _adaptive_answer(table, treatment, best, bound, context.gap)
    if isinstance(outcome_set, Failures) and outcome_set.inside is not None and best.plan is not None:
        guaranteed = _with_one_plan(stages, treatment, context, replace(best, ceiling=math.inf))
        if relative_gap(guaranteed.ceiling, bound) <= max(context.gap, 1e-8):
            answer = _adaptive_answer(table, treatment, guaranteed, bound, context.gap)
        else:
            answer = replace(answer, status="feasible", notes=(_unproven(table, outcome_set.inside),))
    if answer.status == "infeasible":
        answer = explained(answer, looked_for(partial(conflict_among, stages, np.array(outcomes)), context))
    if not isinstance(outcome_set, Failures) or not source.events:
        return answer
    if answer.status == "infeasible":
        return replace(answer, notes=(*answer.notes, *_fatal_events(table, outcome_set, context)))
    return replace(answer, events=tuple(outcome_set.events_in(best.outcome)))


def _unproven(table: Parametric, inside: Flags) -> str:
    names = ", ".join(dict.fromkeys(f"'{table.keys[k][0]}'" for k in np.flatnonzero(inside)))
    return (
        f"The worst outcome of {names} may lie between the ends of its range: it both helps and hurts, and "
        "it multiplies a variable that adapts or stands inside a function. The range was searched, so the "
        "objective is the worst that was found, and no guarantee. Budget gives one."
    )


def _fatal_events(table: Parametric, failures: Failures, context: SolveContext) -> list[str]:
    """Name the events that no solution survives, even one that is chosen for them alone."""

    def is_fatal(chosen: tuple[int, ...]) -> bool:
        matrix = table.matrix(table.centre * failures.events.factors(chosen, len(table.centre)))
        return context.solve(replace(matrix, cost=0 * matrix.cost)).status == "infeasible"

    fatal = fatal_combinations(failures.combinations[1:], is_fatal, context.clock)
    if not fatal or is_fatal(()):
        return []
    named = "; ".join(" with ".join(failures.events.names[k] for k in chosen) for chosen in fatal)
    return [f"No solution survives: {named}. Add something to fall back on, or guard against fewer failures."]


def _adaptive_answer(
    table: Parametric, treatment: Treatment, best: Worst, bound: float, gap: float
) -> Answer:
    if best.plan is None:
        status: Status = "infeasible" if bound == math.inf else "no-solution"
        return answer_from(table, treatment, Solution(status, bound=bound))
    status = "optimal" if relative_gap(best.ceiling, bound) <= max(gap, 1e-8) else "feasible"
    solution = Solution(status, best.plan, best.ceiling, min(bound, best.ceiling))
    outcome = table.named(best.outcome, np.flatnonzero(best.outcome != table.centre).tolist())
    notes = ("The objective is a guarantee: no outcome that bad was found.",) * (best.cost < best.ceiling)
    return answer_from(table, treatment, solution, outcome=outcome, notes=notes)


def design_from(master: Matrix, context: SolveContext) -> tuple[Solution, Floats | None]:
    """A master problem's solution, and the design to try next, which there is even if it is unbounded."""
    found = replace(context, gap=context.gap / 2).solve(master, 0.8)
    design = _far_out(master, context) if found.status == "unbounded" else found.values
    return found, None if design is None else _polished(master, design, context)


def _far_out(master: Matrix, context: SolveContext) -> Floats | None:
    """A design far along the way in which the outcomes so far set no limit, for others to refute."""
    floor = -1e7 * max(1.0, float(np.abs(master.cost).max()))
    return context.solve(
        master.with_rows(master.cost[None, :], np.array([floor]), np.array([math.inf]))
    ).values


def _polished(master: Matrix, values: Floats, context: SolveContext) -> Floats:
    """A MILP's solution meets its rows less closely than the re-planning will ask."""
    whole = np.flatnonzero(master.integer)
    exact = context.solver.session().solve(master.fixed(whole, np.round(values[whole]))).values
    return values if exact is None else exact


def _guaranteed(
    stages: Stages, treatment: Adaptive | Polyhedron | Hull, context: SolveContext, best: Worst
) -> Worst:
    """The best of a design so far, one whose plan is fixed, and one whose plan follows an affine rule."""
    designs, table = [best, _with_one_plan(stages, treatment, context, best)], stages.table
    if not (isinstance(treatment, Adaptive) and treatment.failures):
        over = Budget(treatment.gamma, treatment.cut) if isinstance(treatment, Adaptive) else treatment
        with suppress(InputError):  # no rule can be followed here
            program = AffineProgram(table, information_of(stages, None), over)
            if (found := program.solve(context, RULE_SHARE)).values is not None:
                outcome = table.outcome(worst_case_at(program.exposure, found.values, rows=False).outcome)
                plan = program.plan(found.values, outcome)
                designs.append(Worst(outcome, -math.inf, plan, found.objective))
    return min(designs, key=lambda design: design.ceiling)


def _with_one_plan(
    stages: Stages, treatment: Adaptive | Polyhedron | Hull, context: SolveContext, unproven: Worst
) -> Worst:
    """Where the search for the worst outcome is too long, a plan that need not adapt still gives a bound."""
    table = stages.table
    robust: Treatment = (
        Budget(treatment.gamma, treatment.cut) if isinstance(treatment, Adaptive) else treatment
    )
    if isinstance(treatment, Adaptive) and treatment.failures:
        robust = Box()  # the table's ranges hold every event
    try:
        fixed = context.solve(protect(Exposure(table, robust)).matrix, 0.3)
    except InputError:  # an uncertain equality
        return unproven
    if fixed.values is None:
        return unproven
    plan = fixed.values[: table.width]
    return Worst(unproven.outcome, table.matrix(unproven.outcome).objective(plan), plan, fixed.objective)


def _set_of(
    stages: Stages, source: ParamOutcomes, treatment: Adaptive | Polyhedron | Hull
) -> tuple[list[Floats], OutcomeSet]:
    """An outcome to start from, and the set of them all."""
    table = stages.table
    low, high = stand_ins(table, treatment, "low"), stand_ins(table, treatment, "high")
    if not isinstance(treatment, Adaptive):
        _refuse_worst_between_corners(stages, treatment)
        if isinstance(treatment, Hull):
            corners = read_hull(table, treatment.outcomes).points
        else:
            corners = read_region(table, treatment, low, high).corners()
        return [corners[-1]], Corners(corners)
    given = source.drawn(table.marks)  # the values as they are before any event
    ends = np.array([treatment.stand_in(value, side) for side in SIDES for value in given.values], float)
    if treatment.failures:
        low, high = stand_ins(table, Box(), "low"), stand_ins(table, Box(), "high")
    try:
        sides = sides_of(table)
        hurts = Directions(table, sides, low, high, np.ones(len(sides), dtype=bool)).value_directions()
    except InputError:  # a function whose direction cannot be told: both ends are tried
        hurts = np.zeros(len(low))
    deviations = Deviations(np.tile(np.arange(len(low)), 2), ends)
    possible = np.concatenate([hurts <= 0, hurts >= 0]) & (ends != np.tile(table.centre, 2))
    inside = (hurts == 0) & not_convex(stages) & np.isin(np.arange(len(low)), deviations.value[possible])
    failures = Failures(given.events, treatment.failures, deviations[possible], treatment.gamma, inside)
    return [table.centre], failures


def _refuse_worst_between_corners(stages: Stages, treatment: Treatment) -> None:
    table, terms = stages.table, stages.table.terms
    on_plan = np.append(stages.adapts, False)[terms.column] & (terms.product != ONE)
    awkward = on_plan | (terms.product > len(table.values))
    whole = np.flatnonzero(table.integer & stages.adapts)
    if awkward.any():
        name = table.name_of(terms.row[awkward][0])
        cause = f"'{name}' is not linear in its values, or multiplies one by a variable that adapts"
    elif len(whole):
        cause = f"'{table.variables[whole[0]].name}' adapts and is a whole number"
    else:
        return
    raise InputError(
        f"{cause}, so the worst outcome need not be a corner of the {treatment.name}. Use Adaptive(gamma)."
    )
