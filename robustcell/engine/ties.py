"""Of equally cheap designs, prefer the one that keeps what the plant already has."""

from __future__ import annotations

from dataclasses import replace

from robustcell.engine.minimise import Finding
from robustcell.engine.problem import Problem
from robustcell.engine.reformulations.choice import reformulate
from robustcell.models.core.design import Design
from robustcell.models.core.run import CheckedDesign
from robustcell.uncertainty.treatments import Wasserstein

SAME = 1e-9  # of a cost
LEAST_SECONDS, SHARE = 1.0, 0.1  # of the time that the solve took


def with_ties_broken(problem: Problem, finding: Finding, may_undo: bool) -> Finding:
    """A procedure that holds a part of the design must not have it undone."""
    if (best := finding.best) is None:
        return finding
    best = _with_spares(problem, best)
    return replace(finding, best=_with_fewer_changes(problem, best) if may_undo else best)


def _with_spares(problem: Problem, best: CheckedDesign) -> CheckedDesign:
    model = problem.model
    if not model.has("with_spares"):
        return best
    data = problem.data.at(best.outcome)
    fuller = model.with_spares(data, best.design, problem.goal.pins)
    if fuller == best.design:
        return best
    before, after = model.cost(data, best.design), model.cost(data, fuller)
    if len(after.violations) > len(before.violations) or after.total > before.total:
        return best
    return replace(best, design=fuller)


def _with_fewer_changes(problem: Problem, best: CheckedDesign) -> CheckedDesign:
    """Undo one change after another, as long as the treatment finds that no dearer."""
    model = problem.model
    if not model.has("undoings") or isinstance(problem.treatment, Wasserstein):
        return best
    seconds = max(LEAST_SECONDS, SHARE * problem.clock.elapsed)
    clock = problem.time_for(1, seconds)
    data, undone = problem.data.at(best.outcome), True
    while undone and not clock.expired:
        undone = False
        for design in model.undoings(data, best.design, clock):
            found = _judged(problem, design)
            if found and not found.violations and found.value <= best.value + SAME * abs(best.value):
                best, undone = replace(found, details=best.details | found.details), True
                break
    return best


def _judged(problem: Problem, design: Design) -> CheckedDesign | None:
    """With its best plans, from the small program that the model has around one design."""
    reformulation = reformulate(replace(problem, model=problem.model.around(design) or problem.model))
    return reformulation.judge(design) if reformulation.replans else reformulation.judge_by_program(design)
