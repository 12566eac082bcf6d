"""Minimise one goal, and say honestly what was found and proven."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from robustcell.engine.diagnosis import obstacles_of, why_infeasible
from robustcell.engine.problem import Problem
from robustcell.engine.reformulations.base import Reformulation
from robustcell.engine.reformulations.choice import reformulate
from robustcell.engine.schedule import Schedule
from robustcell.models.core.design import Design
from robustcell.models.core.run import CheckedDesign, Incumbent
from robustcell.uncertainty.lp.clock import interrupted
from robustcell.uncertainty.lp.solver import relative_gap

Teller = Callable[[str, float, float], None]


@dataclass(frozen=True)
class Finding:
    status: str
    best: CheckedDesign | None = None
    bound: float | None = None
    notes: tuple[str, ...] = ()
    reasons: tuple[str, ...] = ()  # why there is no design
    candidate: CheckedDesign | None = None  # the one that was handed in, if it serves
    checked: tuple[CheckedDesign, ...] = ()  # the best few that were found, cheapest first


def minimise(
    problem: Problem, start: Design | None = None, tell: Teller | None = None, candidate: Design | None = None
) -> Finding:
    """`tell` hears the stage, the best value and the bound whenever one of the two improves.

    A `candidate` is judged as it is, where a `start` is mended if need be.
    """
    clock = problem.clock.part()
    model = problem.model.within(problem.data, problem.goal.pins) or problem.model
    held = model is not problem.model and 3 * model.size(problem.data) <= problem.model.size(problem.data)
    reformulation = reformulate(replace(problem, model=model, clock=clock, mostly_held=held))
    if not problem.goal.prices_shortage and (obstacles := tuple(obstacles_of(reformulation))):
        return Finding("infeasible", reasons=obstacles)
    incumbent = Incumbent(reformulation.judge, problem.effort.gap)
    incumbent.raise_bound(problem.model.least_cost)
    schedule = Schedule(reformulation, incumbent, start)

    def on_change() -> None:
        if incumbent.settled:
            clock.stop()
        if tell is not None:
            tell(schedule.stage, incumbent.value, incumbent.bound)

    incumbent.on_change = on_change
    judged = None
    try:
        judged = None if candidate is None else reformulation.judge(candidate)
        incumbent.accept(judged)
        if candidate is not None and judged is not None and not judged.violations:
            schedule.heuristics.keep_improving(candidate, judged.value)
        schedule.run()
    except KeyboardInterrupt:  # pressed twice
        if not interrupted():
            raise
    finally:
        clock.stop()
    reformulation.problem = problem
    judged = None if judged is None or judged.violations else judged
    return replace(_finding(reformulation, incumbent), candidate=judged, checked=tuple(incumbent.leaders))


def _finding(reformulation: Reformulation, incumbent: Incumbent) -> Finding:
    notes, value, bound = tuple(reformulation.notes), incumbent.value, incumbent.bound
    if incumbent.best is None:
        if bound == math.inf:
            return Finding("infeasible", notes=notes, reasons=tuple(why_infeasible(reformulation)))
        advice = "Allow more with --time-limit, or try another --method."
        reason = (
            "It was stopped before it found a design."
            if interrupted()
            else f"No design was found in time. {advice}"
        )
        return Finding("no-solution", bound=_finite(bound), notes=notes, reasons=(reason,))
    if bound > value and relative_gap(bound, value, noise=1e-7) > 1e-5:
        doubt = "The bound contradicts a checked design, so none is given. Are some numbers far out of scale?"
        return Finding("feasible", incumbent.best, None, (*notes, doubt))
    return Finding(
        "optimal" if incumbent.proven else "feasible", incumbent.best, _finite(min(bound, value)), notes
    )


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
