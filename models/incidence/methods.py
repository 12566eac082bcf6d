"""Which of the model's own methods serves a run, and for how long."""

from __future__ import annotations

import math

from robustcell.models.core.run import Run
from robustcell.models.incidence.bounds import quick_bound
from robustcell.models.incidence.branching import Branching
from robustcell.models.incidence.partitioning import Partitioning
from robustcell.models.incidence.search import search

# Past these sizes an exact method adds nothing to the quick bound, and the search needs the time.
MOST_ON_SHORTER_SIDE = 100
MOST_ON_LONGER_SIDE = {"efficacy": 500, "exceptions": 5_000, "moves": math.inf}
FIRST_STEPS = 300  # while the search still waits for its turn
STEPS_FOR_A_RESTART = 10
AGREEING = 4


def improve(run: Run) -> None:
    """Where no proof will end the solve, restarts that agree do."""
    search(run, AGREEING if _too_large(run) and not run.repeatable else math.inf)


def bound(run: Run) -> None:
    run.raise_bound(quick_bound(run.data))
    if run.best is not None and not run.goal.pins:
        _exact(run, FIRST_STEPS)


def prove(run: Run) -> bool:
    """False leaves the proof to the MILP with named cells, which takes every rule and pin."""
    if run.best is None:
        search(run.turn(rounds=4))
    run.raise_bound(quick_bound(run.data))
    if run.best is None or run.goal.pins:
        return False
    return _exact(run, 10 * FIRST_STEPS if run.repeatable else math.inf)


def _exact(run: Run, steps: float) -> bool:
    """Take some more steps. False if the method has come to its end without a proof."""
    if run.done or _too_large(run):
        return True
    if "proof" not in run.memory:
        method = Partitioning(run) if run.data.settings.objective == "efficacy" else Branching(run)
        run.memory["proof"] = method, method.steps()
    method, work = run.memory["proof"]
    method.run = run
    for taken, _ in enumerate(work, 1):
        if run.done or taken >= steps:
            return True
        if taken % STEPS_FOR_A_RESTART == 0:  # a better design shortens the proof, and is kept if that fails
            search(run.turn(rounds=run.threads))
    return run.incumbent.settled


def _too_large(run: Run) -> bool:
    objective, sides = run.data.settings.objective, [len(run.data.machines), len(run.data.parts)]
    searched, other = sorted(sides) if objective == "efficacy" else sides
    return searched > MOST_ON_SHORTER_SIDE or other > MOST_ON_LONGER_SIDE[objective]
