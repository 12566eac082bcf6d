"""The line that a solve adds on uncertain data: how often its design meets all demand."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from robustcell.cases.arguments import default_treatment, treatment_for
from robustcell.cases.case import Case
from robustcell.cases.outcomes import read_outcomes
from robustcell.common.text import amount, counted
from robustcell.engine.problem import merged_size
from robustcell.results.result import Result
from robustcell.risk import wording
from robustcell.risk.distribution import distribution_of
from robustcell.risk.figures import Figures, figures_of, histogram_of
from robustcell.risk.judging import SAMPLES, Judging, Sampling, judging_if_any
from robustcell.risk.monte_carlo import MonteCarlo, is_slow
from robustcell.risk.record import Record
from robustcell.solvers import SolverRequest
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import Clock, interrupted
from robustcell.uncertainty.scenarios import ScenarioSet
from robustcell.uncertainty.treatments import Scenarios, Treatment, Wasserstein
from robustcell.uncertainty.worth import replication_seed

OVERTIME = 0.5  # seconds past the time limit
BRIEF = 2.0  # seconds, for outcomes that are slow and were not asked for
REPEATABLE_SLOW_SAMPLES = 100
NO_TIME = "There was no time to judge this design on fresh outcomes: `robustcell evaluate` does that."


def treatment_and_judging(
    case: Case, named: str | Treatment | None, options: Mapping[str, Any], asked: Sampling
) -> tuple[Treatment, Judging | None]:
    """`scenarios` sets the CVaR level, and optimises over the listed outcomes that others are judged on."""
    named = named or default_treatment(case)
    treatment = treatment_for(
        case, named, options if named == "scenarios" else {**options, "cvar_level": None}
    )
    level = options.get("cvar_level")
    if isinstance(treatment, Scenarios):
        treatment = _with_outcomes(treatment, case, asked.outcomes)
        level, asked = treatment.cvar_level, asked._replace(outcomes=treatment.outcomes)
    elif isinstance(treatment, Wasserstein):
        treatment = _with_samples(treatment, case, asked.outcomes)
    elif asked.samples == 0:
        refuse_unused(correlation=asked.correlation, outcomes=asked.outcomes, cvar_level=level)
    return treatment, judging_if_any(case, asked, level)


def refuse_unused(**for_judging: Any) -> None:
    if flags := [f"--{name.replace('_', '-')}" for name, x in for_judging.items() if x is not None]:
        raise InputError(
            *(
                f"With --samples 0 no design is judged, so {flag} is not used. Leave one out."
                for flag in flags
            )
        )


def unjudged(treatment: Treatment, correlation: Any) -> dict[str, Any]:
    """The options of a solve whose design is judged later."""
    drawn = isinstance(treatment, Scenarios)
    return {"treatment": treatment, "samples": 0, "correlation": correlation if drawn else None}


def _with_outcomes(treatment: Scenarios, case: Case, outcomes: Any) -> Scenarios:
    if (outcomes := treatment.outcomes if outcomes is None else outcomes) is None:
        return treatment
    count = treatment.count if treatment.outcomes is None else Scenarios.count
    return replace(treatment, count=count, outcomes=read_outcomes(outcomes, case))


def _with_samples(treatment: Wasserstein, case: Case, outcomes: Any) -> Wasserstein:
    if (outcomes := treatment.outcomes if outcomes is None else outcomes) is not None:
        return replace(treatment, outcomes=read_outcomes(outcomes, case))
    if case._past is None:
        raise InputError(
            "wasserstein needs the outcomes that were seen. Give --outcomes FILE, or give the case a table "
            "history, which `robustcell history` fills. With ranges alone, choose scenarios."
        )
    return replace(treatment, outcomes=case._past.scenarios)


def scenarios_for(case: Case, treatment: Treatment, asked: Sampling) -> ScenarioSet | None:
    """What a treatment from `treatment_and_judging` optimises over, if it takes outcomes."""
    if isinstance(listed := getattr(treatment, "outcomes", None), ScenarioSet):
        return listed
    if not isinstance(treatment, Scenarios):
        return None
    return distribution_of(case, int(asked.seed), asked.correlation).scenarios(treatment.count)


def further_scenarios(
    case: Case, treatment: Treatment, scenarios: ScenarioSet | None, asked: Sampling
) -> Callable[[int, int], ScenarioSet] | None:
    """Draws so many from a numbered stream. None where the `scenarios` are the whole story."""
    if scenarios is None or scenarios.exact or getattr(treatment, "outcomes", None) is not None:
        return None

    def draw(count: int, stream: int) -> ScenarioSet:
        seed = replication_seed(int(asked.seed), stream)
        return distribution_of(case, seed, asked.correlation).scenarios(count)

    return draw


def _set_up_seconds(judging: Judging) -> float:
    """Setting up cannot be stopped half way."""
    return merged_size(judging.model, judging.data) * (2e-5 if is_slow(judging) else 1e-4)


def time_to_reserve(judging: Judging | None, time_limit: float) -> float:
    """What a solve leaves of its time limit for judging its design: nothing, if a tenth would not do."""
    if judging is None or (set_up := _set_up_seconds(judging)) > 0.1 * time_limit + OVERTIME:
        return 0.0
    usual = BRIEF if is_slow(judging) else min(BRIEF, 0.3 + 10 * set_up)
    return min(0.1 * time_limit, set_up + usual * judging.count / SAMPLES)


def trial_of(result: Result, judging: Judging, solver: SolverRequest) -> MonteCarlo:
    assert result.design is not None
    return MonteCarlo(judging, result.design.decisions(judging.model), solver)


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
        seconds = min(seconds, _set_up_seconds(judging) + (BRIEF if is_slow(judging) else 5 * BRIEF))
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
    record, why = Record(), NO_TIME
    if _set_up_seconds(judging) < seconds and not interrupted():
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
    if judging.listed:  # a list has no fresh outcomes to set against those in sample
        inside = None
    summary = [wording.headline(figures, judging, "fresh " if inside else "")]
    if inside:
        same_level = result.treatment_options.get("cvar_level") == judging.cvar_level
        names = {"mean_cost": "mean cost"} | ({"cvar": "CVaR"} if same_level else {})
        pairs = (
            f"{name} {amount(inside[key])} against {amount(figures[key])}" for key, name in names.items()
        )
        summary.append(
            f"In sample ({counted(inside['samples'], 'outcome')}) against out of sample: {', '.join(pairs)}."
        )
    return figures | {
        "summary": [
            *summary[:1],
            *wording.by_choice(figures),
            *wording.reservations(figures, judging),
            *summary[1:],
        ],
        "assumptions": list(judging.assumptions),
        "histogram": histogram_of(record, judging),
    }
