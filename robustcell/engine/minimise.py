"""Minimise one goal, and say honestly what was found and proven."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from robustcell.engine.diagnosis import obstacles_of, why_infeasible
from robustcell.engine.methods import Methods
from robustcell.engine.problem import Problem
from robustcell.engine.regime import Regime, regime_of
from robustcell.models.core.design import Design
from robustcell.models.core.run import Standing, Verdict
from robustcell.uncertainty.solving import interrupted


@dataclass(frozen=True)
class Finding:
    status: str
    best: Verdict | None = None
    bound: float | None = None
    notes: tuple[str, ...] = ()
    reasons: tuple[str, ...] = ()  # why there is no design


def minimise(
    problem: Problem, start: Design | None = None, tell: Callable[[str, float, float], None] | None = None
) -> Finding:
    """`tell` hears the stage, the best value and the bound whenever one of the two improves."""
    clock = problem.clock.part()
    regime = regime_of(replace(problem, clock=clock))
    if obstacles := tuple(obstacles_of(regime)):
        return Finding("infeasible", reasons=obstacles)
    standing = Standing(regime.judge, problem.effort.gap)
    standing.raise_bound(problem.model.least_cost)
    methods = Methods(regime, standing, start)

    def on_change() -> None:
        if standing.settled:
            clock.stop()
        if tell is not None:
            tell(methods.stage, standing.value, standing.bound)

    standing.on_change = on_change
    try:
        methods.run()
    except KeyboardInterrupt:  # pressed twice
        if not interrupted():
            raise
    finally:
        clock.stop()
    regime.problem = problem
    return _finding(regime, standing)


def _finding(regime: Regime, standing: Standing) -> Finding:
    notes, value, bound = tuple(regime.notes), standing.value, standing.bound
    if standing.best is None:
        if bound == math.inf:
            return Finding("infeasible", notes=notes, reasons=tuple(why_infeasible(regime)))
        advice = "Allow more with --time-limit, or try another --method."
        reason = (
            "It was stopped before it found a design."
            if interrupted()
            else f"No design was found in time. {advice}"
        )
        return Finding("no-solution", bound=_finite(bound), notes=notes, reasons=(reason,))
    if bound > value + 1e-5 * max(1.0, abs(value)):
        doubt = "The bound contradicts a checked design, so none is given. Are some numbers far out of scale?"
        return Finding("feasible", standing.best, None, (*notes, doubt))
    return Finding(
        "optimal" if standing.proven else "feasible", standing.best, _finite(min(bound, value)), notes
    )


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
