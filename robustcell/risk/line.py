"""The line that a solve adds on uncertain data: how often its design meets all demand."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from robustcell.case import Case
from robustcell.requests import treatment_for
from robustcell.result import Result
from robustcell.risk import wording
from robustcell.risk.figures import Figures, figures_of, histogram_of
from robustcell.risk.judging import SAMPLES, Judging, judging_if_any
from robustcell.risk.outcomes import read_history
from robustcell.risk.record import Record
from robustcell.risk.trial import Trial, is_slow
from robustcell.solvers import SolverRequest
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.solving import Clock, interrupted
from robustcell.uncertainty.treatments import Scenarios, Treatment
from robustcell.wording import amount

OVERTIME = 0.7  # seconds past the time limit
BRIEF = 2.0  # seconds, for outcomes that are slow and were not asked for
REPEATABLE_SLOW_SAMPLES = 100
BUILD_SECONDS = 1e-4  # for each variable; building cannot be stopped half way


def treatment_and_judging(
    case: Case,
    named: str | Treatment | None,
    options: Mapping[str, Any],
    samples: int | None,
    seed: int,
    correlation: Any,
    outcomes: Any,
) -> tuple[Treatment, Judging | None]:
    """`scenarios` optimises over listed outcomes and sets the CVaR level; others are judged by them."""
    treatment = treatment_for(
        case, named, options if named == "scenarios" else {**options, "cvar_level": None}
    )
    level = options.get("cvar_level")
    if isinstance(treatment, Scenarios):
        if outcomes is not None:
            history = read_history(outcomes, case)
            rows = [dict(zip(history.labels, row, strict=True)) for row in history.table.tolist()]
            treatment = replace(treatment, outcomes=rows)
        level, outcomes = treatment.cvar_level, None
    return treatment, judging_if_any(case, samples, seed, correlation, outcomes, level)


def time_to_reserve(judging: Judging | None, time_limit: float) -> float:
    """What a solve leaves of its time limit for judging its design."""
    if judging is None:
        return 0.0
    usual = BRIEF if is_slow(judging) else min(BRIEF, 0.3 + judging.model.size(judging.data) / 1000)
    return min(0.1 * time_limit, usual * judging.count / SAMPLES)


def trial_of(result: Result, judging: Judging, solver: SolverRequest) -> Trial:
    assert result.design is not None
    return Trial(judging, result.design.decisions(judging.model), solver)


def with_risk(
    result: Result, judging: Judging | None, solver: SolverRequest, clock: Clock, repeatable: bool
) -> Result:
    """Whatever goes wrong in judging, the design is kept."""
    if judging is None or result.design is None or result.interrupted:
        return result
    seconds, count = clock.remaining + OVERTIME, judging.count
    if not judging.insisted and repeatable:
        count = REPEATABLE_SLOW_SAMPLES if is_slow(judging) else count
    elif not judging.insisted:
        seconds = min(seconds, BRIEF if is_slow(judging) else 5 * BRIEF)
    return _judged(result, judging, solver, seconds, count)[0]


def judged_beside(
    result: Result, judging: Judging, solver: SolverRequest, time_limit: float
) -> tuple[Result, Record]:
    """One of several designs that are set side by side, each of which had the time limit."""
    unused = min(time_limit - result.seconds, 5 * BRIEF if is_slow(judging) else math.inf)
    seconds = math.inf if judging.insisted else max(BRIEF, time_limit / 10, unused)
    judged, record = _judged(result, judging, solver, seconds, judging.count)
    if interrupted():  # a short record would shorten them all
        return replace(result, interrupted=True), Record()
    return result if result.risk else judged, record


def _judged(
    result: Result, judging: Judging, solver: SolverRequest, seconds: float, count: int
) -> tuple[Result, Record]:
    record, why = (
        Record(),
        "There was no time to judge this design on fresh outcomes: `robustcell evaluate` does.",
    )
    if BUILD_SECONDS * judging.model.size(judging.data) < seconds and not interrupted():
        try:
            record = trial_of(result, judging, solver).run_within(seconds, count)
        except InputError as error:
            why = f"This design could not be judged on fresh outcomes: {error}"
    found: dict[str, Any] = (
        {"risk": risk_of(result, record, judging)} if record else {"notes": (*result.notes, why)}
    )
    return replace(result, interrupted=interrupted(), **found), record


def risk_of(result: Result, record: Record, judging: Judging) -> Figures:
    """`Result.risk`. A design that was optimised over outcomes gets those figures beside the fresh ones."""
    figures, inside = figures_of(record, judging), result.details.get("in_sample")
    summary = [wording.headline(figures, judging, "fresh " if inside else "")]
    if inside:
        means, tails = (
            f"{amount(inside[name])} against {amount(figures[name])}" for name in ("mean_cost", "cvar")
        )
        summary.append(
            f"In sample ({inside['samples']:,} outcomes) against out of sample: "
            f"mean cost {means}, CVaR {tails}."
        )
    return figures | {
        "summary": summary,
        "assumptions": list(judging.assumptions),
        "histogram": histogram_of(record),
    }
