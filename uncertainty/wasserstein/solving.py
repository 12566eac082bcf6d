"""Solve one's own model under `Wasserstein`."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from robustcell.uncertainty.answers import Answer, Figures, answer_from
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats, Ints
from robustcell.uncertainty.lp.solver import SolveContext
from robustcell.uncertainty.scenarios import ScenarioSet
from robustcell.uncertainty.treatments import Scenarios, Wasserstein
from robustcell.uncertainty.two_stage.linearisation import adverse_directions
from robustcell.uncertainty.two_stage.stages import Stages
from robustcell.uncertainty.wasserstein.ball import Ball
from robustcell.uncertainty.wasserstein.cross_validation import chosen_radius
from robustcell.uncertainty.wasserstein.master_problem import least_worst_mean
from robustcell.uncertainty.wasserstein.separation import why_not_convex

ASSUMPTION = (
    "the cost need not be convex in the values. It is assumed that the worst distribution leaves each value "
    "as it is in an outcome, or takes it to an end of its range. One that stops between may cost more."
)
UNPROVEN = (
    "There are too many values to try every distribution. The objective is the worst mean that a local "
    "search found, and a worse one may exist."
)
LAST_SECONDS = 2.0  # to plan the samples once time is up


def ball_around(stages: Stages, samples: ScenarioSet, radius: float) -> Ball:
    """`samples` has a column for each of the table's values."""
    low, high = (np.array([getattr(x, end) for x in stages.table.values], float) for end in ("low", "high"))
    adverse = adverse_directions(stages.table, low, high)
    return Ball(samples.table, samples.probabilities, low, high, adverse, radius)


def solve_wasserstein(
    stages: Stages, samples: ScenarioSet, treatment: Wasserstein, context: SolveContext, seed: int
) -> Answer:
    """The adapting variables are shown in the sample of median cost."""
    ball, notes = ball_around(stages, samples, treatment.radius or 0.0), list(samples.notes)
    if treatment.radius is None:
        radius, note = _cross_validated(stages, ball, context, seed)
        ball, treatment, notes = (
            replace(ball, radius=radius),
            replace(treatment, radius=radius),
            [*notes, note],
        )
    hedge = least_worst_mean(stages, ball, context)
    found = hedge.solution
    if found.values is None:
        if found.status == "infeasible" and ball.radius:
            notes.append(
                "With a radius above 0, every outcome within the ranges must have a plan. Narrow the ranges, "
                "or let a variable that adapts make up for a shortfall, at a price."
            )
        return answer_from(stages.table, treatment, found, notes=tuple(notes))
    if ball.radius and (cause := why_not_convex(stages)):
        notes.append(f"{cause}, so {ASSUMPTION}")
    recourse, clock = stages.recourse(found.values), context.clock
    clock = clock if clock.remaining > LAST_SECONDS else Clock(LAST_SECONDS, heeds_ctrl_c=False)
    plans, figures = recourse.solve(ball.samples, context.solver, clock), None
    if len(plans.cost) == len(ball):
        found = replace(found, values=recourse.values(plans)[samples.median(plans.cost)])
        figures = Figures.of(plans.cost, Scenarios.cvar_level, stages.table.sense, samples)
    answer = answer_from(stages.table, treatment, found, in_sample=figures, notes=tuple(notes))
    return answer if hedge.guaranteed else replace(answer, gap=None, notes=(*answer.notes, UNPROVEN))


def _cross_validated(stages: Stages, ball: Ball, context: SolveContext, seed: int) -> tuple[float, str]:
    def trial(radius: float, kept: Ints, left_out: Ints, clock: Clock) -> Floats | None:
        smaller = replace(ball.around(kept), radius=radius)
        found = least_worst_mean(stages, smaller, replace(context, clock=clock)).solution
        if found.values is None:
            return None if found.status == "no-solution" else np.full(len(left_out), math.inf)
        costs = (
            stages.recourse(found.values).solve(ball.samples[left_out], context.solver, context.clock).cost
        )
        return costs if len(costs) == len(left_out) else None

    return chosen_radius(trial, ball.probabilities, ball.full_radius, context.clock, seed)
