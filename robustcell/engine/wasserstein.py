"""A solve under `wasserstein`: least worst mean cost over the distributions near some outcomes."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from robustcell.cases.outcomes import covering
from robustcell.engine.minimise import Finding, Teller, minimise
from robustcell.engine.problem import Problem, for_replanning, formulate
from robustcell.engine.recourse_model import RecourseModel
from robustcell.engine.reformulations.choice import reformulate
from robustcell.engine.reformulations.static_robust import MARGIN
from robustcell.models.core.design import TOLERANCE, Design
from robustcell.models.core.model import Model
from robustcell.models.core.run import Goal
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats, Ints
from robustcell.uncertainty.lp.solver import SolveContext, relative_gap
from robustcell.uncertainty.scenarios import ScenarioSet
from robustcell.uncertainty.treatments import Scenarios, Wasserstein
from robustcell.uncertainty.wasserstein.ball import Ball
from robustcell.uncertainty.wasserstein.cross_validation import chosen_radius
from robustcell.uncertainty.wasserstein.master_problem import Hedge, least_worst_mean
from robustcell.uncertainty.wasserstein.separation import why_not_convex
from robustcell.uncertainty.wasserstein.solving import ASSUMPTION, UNPROVEN, ball_around

WITHIN_REACH = 20_000  # variables over all outcomes
FIRST_SHARE, LARGE_FIRST_SHARE = 0.3, 0.6  # of the time, for the design against one bad distribution
UNPROVEN_SHARE = 0.2  # of the rest, to look for a better design where none can be proven
TRIAL_GAP = 2e-3  # in cross-validation
LAST_SECONDS = 2.0


def minimise_worst_mean(problem: Problem, start: Design | None, tell: Teller | None) -> Finding:
    return _Hedging(problem).run(start, tell)


class _Hedging:
    """First a design against one bad distribution in the ball, whose bound holds for the worst one too."""

    def __init__(self, problem: Problem) -> None:
        assert isinstance(problem.treatment, Wasserstein) and problem.scenarios is not None
        self.radius, self.seen = problem.treatment.radius, problem.scenarios
        self.problem = problem = replace(problem, data=covering(problem.data, self.seen))
        if odd := [label for label, item in problem.data.uncertain.items() if not item.column.linear]:
            raise InputError(f"{odd[0]} is not linear in this model, so use --treatment scenarios instead.")
        self.is_small = problem.model.size(problem.data) * len(self.seen) <= WITHIN_REACH
        values = problem.data.uncertain
        self.samples = self.seen.over({label: item.centre for label, item in values.items()})
        low, high = (
            np.array([getattr(x.value, end) for x in values.values()], float) for end in ("low", "high")
        )
        adverse = np.array([1 if item.adverse == "high" else -1 for item in values.values()])
        self.ball = Ball(self.samples.table, self.samples.probabilities, low, high, adverse, self.radius or 0)

    def run(self, start: Design | None, tell: Teller | None) -> Finding:
        problem, notes = self.problem, list(self.seen.notes)
        if self.radius is None:
            chances, seed = self.ball.probabilities, int(problem.effort.seed)
            radius, note = chosen_radius(self._trial, chances, self.ball.full_radius, problem.clock, seed)
            self.ball, notes = replace(self.ball, radius=radius), [*notes, note]
        share = 1 if not self.ball.radius else FIRST_SHARE if self.is_small else LARGE_FIRST_SHARE
        first = minimise(self._against(self.ball, problem.clock.part(share)), start, tell)
        if first.best is None or not self.ball.radius:
            best = first.best and replace(first.best, details=first.best.details | {"radius": 0.0})
            return replace(first, best=best, notes=(*notes, *first.notes))
        design, bound = first.best.design, -math.inf if first.bound is None else first.bound
        over = self._read(for_replanning(problem.model, design), replace(problem.goal, pins=()))
        hedge = self._hedged(over.held(design), problem.clock.part(0.3 if self.is_small else 0.8))
        if self.is_small and not problem.clock.expired:
            whole = self._read(problem.model, problem.goal)
            free = self._hedged(whole, problem.clock.part(0.95 if hedge.guaranteed else UNPROVEN_SHARE))
            bound = max(bound, free.solution.bound)
            if free.solution.values is not None and free.solution.objective < hedge.solution.objective:
                hedge, design = free, whole.read(free.solution.values)
        if why_not_convex(over.stages):
            notes.append(f"Some uncertain values multiply the plan, so {ASSUMPTION}")
        return self._checked(design, hedge, bound, notes)

    def _against(self, ball: Ball, clock: Clock) -> Problem:
        """The samples, with as much of their mass at the worst corner as the radius pays for."""
        outcomes = ScenarioSet(self.samples.names, ball.samples, ball.probabilities, exact=True)
        if ball.radius and ball.full_radius:
            corner = ScenarioSet.equally_likely(outcomes.names, ball.corners)
            kept = 1 - ball.radius / ball.full_radius
            outcomes = outcomes.pooled(corner, kept) if kept > 0 else corner
        treatment = Scenarios(outcomes=outcomes)
        return replace(self.problem, treatment=treatment, scenarios=outcomes, clock=clock, draw=None)

    def _trial(self, radius: float, kept: Ints, left_out: Ints, clock: Clock) -> Floats | None:
        problem = self._against(replace(self.ball.around(kept), radius=radius), clock)
        best = minimise(replace(problem, effort=replace(problem.effort, gap=TRIAL_GAP))).best
        if best is None:
            return None
        others = self._against(replace(self.ball.around(left_out), radius=0), self.problem.clock)
        checked = reformulate(others).judge(best.design)
        return np.full(len(left_out), math.inf if checked is None else checked.value)

    def _read(self, model: Model, goal: Goal) -> RecourseModel:
        data = self.problem.data
        return RecourseModel.of(model, formulate(model, data, goal, shortage=model.allows_shortage), data)

    def _hedged(self, over: RecourseModel, clock: Clock) -> Hedge:
        if clock.remaining < LAST_SECONDS:
            clock = Clock(LAST_SECONDS, heeds_ctrl_c=False)
        samples = self.samples.over(dict.fromkeys((label for _, label in over.table.keys), 0.0))
        context = SolveContext(self.problem.solver, clock, self.problem.effort.gap)
        return least_worst_mean(over.stages, ball_around(over.stages, samples, self.ball.radius), context)

    def _checked(self, design: Design, hedge: Hedge, bound: float, notes: list[str]) -> Finding:
        """Its terms are means over the samples, and the margin is what the worst distribution adds."""
        plain = self._against(replace(self.ball, radius=0), Clock(10 * LAST_SECONDS, heeds_ctrl_c=False))
        checked, worst = reformulate(plain).judge(design), hedge.solution.objective
        if checked is None or checked.violations or worst == math.inf:
            reason = "No design was shown to serve every outcome in the ranges. Allow more with --time-limit."
            return Finding("no-solution", notes=tuple(notes), reasons=(reason,))
        worst = max(worst, checked.value)
        details = checked.details | {"radius": self.ball.radius}
        best = replace(
            checked, value=worst, costs=checked.costs | {MARGIN: worst - checked.value}, details=details
        )
        if not hedge.guaranteed:
            return Finding("feasible", best, None, (*notes, UNPROVEN))
        proven = relative_gap(worst, min(bound, worst)) <= self.problem.effort.gap + TOLERANCE
        return Finding(
            "optimal" if proven else "feasible", best, bound if bound > -math.inf else None, tuple(notes)
        )
