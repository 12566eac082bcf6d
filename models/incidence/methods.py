"""Which of the model's own methods serves a run, and for how long."""

from __future__ import annotations

import math

from robustcell.models.core.run import Run
from robustcell.models.incidence import branching
from robustcell.models.incidence.bounds import quick_bound
from robustcell.models.incidence.search import search

MOST_BRANCHED = 100  # machines; past this a tree proves nothing that the quick bound does not
FIRST_CALLS = 100  # of a kernel, while the search still waits for its turn


def bound(run: Run) -> None:
    run.raise_bound(quick_bound(run.data))
    if run.best is not None and not run.goal.pins:
        _exact(run, FIRST_CALLS)


def prove(run: Run) -> bool:
    """False leaves the proof to the MILP with named cells, which takes every rule and pin."""
    if run.best is None:
        search(run.turn(rounds=4))
    run.raise_bound(quick_bound(run.data))
    if run.best is None or run.goal.pins:
        return False
    return _exact(run, 10 * FIRST_CALLS if run.repeatable else math.inf)


def _exact(run: Run, calls: float) -> bool:
    if run.done:
        return True
    if run.data.settings.objective == "efficacy":
        return False
    return len(run.data.machines) > MOST_BRANCHED or branching.prove(run, calls)
