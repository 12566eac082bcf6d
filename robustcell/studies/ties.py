"""Tell a real change of design from a solver's choice among equally good ones."""

from __future__ import annotations

from robustcell.api.solving import solve
from robustcell.cases.case import Case
from robustcell.engine.effort import DEFAULT_GAP
from robustcell.models.core.design import TOLERANCE, Design, to_records
from robustcell.results.result import Result
from robustcell.studies.runs import Job
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import interrupted

SHARE_OF_TIME = 0.25  # of a point's time limit, to plan the earlier design there
LEAST_SECONDS = 5.0
REPLACED_OPTIONS = ("method", "iterations", "start", "keep", "samples", "time_limit", "gap")
FOR_JUDGING = ("correlation", "outcomes", "cvar_level")  # only `scenarios` solves by them


def still_as_good(earlier: Design, job: Job, found: Result) -> bool:
    """Whether an earlier design, planned anew for a job, costs no more than the one that was found there."""
    assert isinstance(job.case, Case)
    if job.options.get("service_level") is not None or found.total_cost is None or interrupted():
        return False  # a design for a service level is not chosen by its total
    held = [d for d in job.case.definition.decisions if d.stage == "design" and d.whole and d.name in earlier]
    tables = {d.name: to_records(d, earlier[d.name]) for d in held}
    options = {name: x for name, x in job.options.items() if name not in (*REPLACED_OPTIONS, *FOR_JUDGING)}
    if found.treatment == "scenarios":
        options |= {name: job.options[name] for name in FOR_JUDGING if name in job.options}
    keep = [*job.options.get("keep", ()), *((tables, name) for name in tables)]
    seconds = max(LEAST_SECONDS, SHARE_OF_TIME * job.options.get("time_limit", 60.0))
    try:
        again = solve(job.case, **options, keep=keep, method="milp", samples=0, time_limit=seconds)
    except InputError:  # the earlier design has what this point's case lacks
        return False
    tolerance = max(TOLERANCE, min(job.options.get("gap", DEFAULT_GAP), DEFAULT_GAP))
    pairs: list[tuple[float | None, float | None]] = [(again.total_cost, found.total_cost)]
    pairs += [(one.value, other.value) for one, other in zip(again.phases, found.phases, strict=False)]
    return all(
        ours is not None and theirs is not None and ours <= theirs + tolerance * abs(theirs)
        for ours, theirs in pairs
    )
