"""`compare`: solve by every procedure, judge the designs on the same outcomes, and stress them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from robustcell.api.comparison import Comparison
from robustcell.api.contest import contest
from robustcell.api.payback import against_today
from robustcell.api.solving import solve
from robustcell.api.stress_test import StressTest, stress
from robustcell.cases.arguments import (
    TREATMENT_OPTIONS,
    CaseSource,
    case_for,
    default_treatment,
    treatment_for,
)
from robustcell.cases.case import Case
from robustcell.files.records import TableSource
from robustcell.models.core.schema import Procedure
from robustcell.results.result import Result
from robustcell.risk.after_solve import judged_beside, refuse_unused, trial_of, unjudged
from robustcell.risk.correlation import CorrelationSource
from robustcell.risk.figures import Figures
from robustcell.risk.judging import Judging, Sampling, judging_if_any
from robustcell.risk.record import Record
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import Clock, interrupted, interruptible
from robustcell.uncertainty.treatments import Scenarios, Treatment, options_of

STRESS_SHARE, LEAST_STRESS = 0.25, 2.0  # of the time limit, and seconds, for the failures of one design


def compare(
    case: CaseSource,
    *,
    treatment: str | Treatment | Sequence[str | Treatment] | None = None,
    samples: int | None = None,
    correlation: CorrelationSource | None = None,
    outcomes: TableSource | None = None,
    **options: Any,
) -> Comparison:
    """Solve by every procedure that the case allows, and judge all the designs on the same outcomes.

    The integrated solve starts from the best of the others, so it is never dearer. Unless `samples` is 0, its
    design and today's then get a stress test, each in a quarter of the time limit.

    Args:
        case: A `Case`, a path, or an example's name.
        treatment: One treatment, or several to set side by side.
        samples: How many outcomes all designs are judged on: by default 2000, and 0 for none.
        correlation: How drawn values move together: a number, a mapping by column or pair, a matrix or a
            file.
        outcomes: A file, DataFrame or list of mappings that lists the outcomes, in place of drawn ones.
        **options: Those of `solve`. The time limit is for each solve, and an option such as `gamma` goes to
            the treatments that use it.

    Returns:
        Each procedure's result, with the saving, the paired differences, and the payback on today's plant.

    Raises:
        InputError: If the case or an option is wrong. Its `faults` lists every fault.
    """
    if "procedure" in options:
        raise InputError("compare solves by every procedure. Leave procedure out, or use solve.")
    case = case_for(case, options)
    given = {name: x for name in TREATMENT_OPTIONS if (x := options.pop(name, None)) is not None}
    asked = list(treatment) if isinstance(treatment, list | tuple) else [treatment]
    # Outcomes that a treatment lists replace the ranges, for judging too.
    lists = (each.outcomes for each in asked if isinstance(each, Scenarios))
    listed = next((each for each in (outcomes, *lists) if each is not None), None)
    sampling = Sampling(samples, options.get("seed", 0), correlation, listed)
    judging = judging_if_any(case, sampling, given.get("cvar_level"))
    if options.get("service_level") is None:
        treatments = _treatments(case, asked or [None], given)
        runs = [unjudged(each, correlation) for each in treatments]
        if samples == 0:
            refuse_unused(outcomes=outcomes)
            if not any(isinstance(each, Scenarios) for each in treatments):
                refuse_unused(correlation=correlation, cvar_level=given.get("cvar_level"))
    elif len(asked) > 1:
        raise InputError("With a service level, give one treatment at most.")
    else:
        judged = {"samples": samples, "correlation": correlation, "outcomes": outcomes}
        runs = [{"treatment": asked[0] if asked else None, **judged, **given}]
    done: list[Comparison] = []
    unmoved: list[Result | None] = []
    with interruptible():
        for run in runs:
            if not (done and interrupted()):
                comparison, same_floor = _by_every_procedure(case, options | run)
                done.append(comparison)
                unmoved.append(same_floor)
        risk, records = (None, {}) if judging is None else _judge(done, judging, options)
        done = [
            replace(each, against_today=_against_today(case, each, same_floor, records, judging, options))
            for each, same_floor in zip(done, unmoved, strict=True)
        ]
        tests = {} if samples == 0 else _stressed(case, done[0], options)
        return replace(done[0], others=tuple(done[1:]), risk=risk, stress=tests)


def _stressed(case: Case, comparison: Comparison, options: Mapping[str, Any]) -> dict[str, StressTest]:
    """Whatever goes wrong in a stress test, the comparison is kept."""
    how = {name: options[name] for name in ("solver", "progress") if name in options}
    seconds, tests = max(LEAST_STRESS, STRESS_SHARE * options.get("time_limit", 60.0)), {}
    names = ["integrated", *(each.name for each in case.definition.baselines)]
    for name, result in comparison.results.items():
        if (
            name in names
            and result.design is not None
            and case.definition.has("failures")
            and not interrupted()
        ):
            remedies = int(name == "integrated" and bool(comparison.against_today))
            with suppress(InputError, KeyboardInterrupt):
                tests[name] = stress(case, result, remedies=remedies, time_limit=seconds, **how)
    return tests


def _treatments(case: Case, asked: list[Any], given: dict[str, Any]) -> list[Treatment]:
    asked = [each or default_treatment(case) for each in asked]
    uses = [() if isinstance(each, Treatment) else options_of(each) for each in asked]
    unused = {
        name: x
        for name, x in given.items()
        if name != "cvar_level" and not any(name in used for used in uses)
    }
    if unused and len(asked) > 1:
        raise InputError(*(f"None of these treatments uses --{name}. Leave it out." for name in unused))
    chosen = [
        treatment_for(case, each, unused | {name: x for name, x in given.items() if name in used})
        for each, used in zip(asked, uses, strict=True)
    ]
    if twice := [each for k, each in enumerate(chosen) if each in chosen[:k]]:
        raise InputError(f"The treatment '{twice[0]}' is given twice. To vary its strength, use frontier.")
    return chosen


def _todays(case: Case) -> Procedure | None:
    return next((p for p in case.definition.baselines if p.serves(case.data)), None)


def _by_every_procedure(case: Case, options: dict[str, Any]) -> tuple[Comparison, Result | None]:
    """Also the best design with every machine where it stands, if the case has a plant as it stands."""
    others, same_floor = dict[str, Result](), None
    standing = {name: x for name, x in options.items() if name not in ("keep", "start")}
    for procedure in case.definition.procedures:
        if procedure.name != "integrated" and procedure.serves(case.data):
            how = standing if procedure.baseline else options
            others[procedure.name] = solve(case, procedure=procedure.name, **how)
    if (today := _todays(case)) and today.baseline and today.baseline.same_floor:
        start = others[today.name] if others[today.name].design else None
        same_floor = solve(case, procedure=today.baseline.same_floor.name, start=start, **standing)
    found = [r for r in (*others.values(), same_floor) if r and _may_start(case, r, options)]
    start = min(found, key=lambda result: result.total_cost or 0.0, default=None)
    return Comparison({"integrated": solve(case, **{"start": start, **options}), **others}), same_floor


def _may_start(case: Case, result: Result, options: Mapping[str, Any]) -> bool:
    """Whether the integrated solve could keep a design. Today's plant may break limits and fall short."""
    baseline = case.definition.procedure(result.procedure).baseline
    if result.design is None or baseline is None:
        return result.design is not None
    short = result.costs.get("shortage") and result.treatment != "scenarios"
    return not (short or case.data.pins or options.get("keep") or baseline.lifted(case.data)[1])


Records = dict[tuple[str, str], Record]
"""By the treatment's label and the procedure."""


def _judge(
    done: list[Comparison], judging: Judging, options: dict[str, Any]
) -> tuple[dict[str, Any] | None, Records]:
    """Gives each result its own risk, and returns that of them all together."""
    limit, entrants, named = options.get("time_limit", 60.0), {}, dict[str, Record]()
    for each in done:
        label = each.label
        for procedure, result in each.results.items():
            if result.design is not None:
                name = f"{procedure} {label}" if len(done) > 1 else procedure
                each.results[procedure], record = judged_beside(result, judging, options.get("solver"), limit)
                entrants[name] = label, result
                named |= {name: record} if record else {}
    records = {(entrants[name][0], entrants[name][1].procedure): record for name, record in named.items()}
    return contest(entrants, named, judging) if named else None, records


def _against_today(
    case: Case,
    comparison: Comparison,
    same_floor: Result | None,
    judged: Records,
    judging: Judging | None,
    options: Mapping[str, Any],
) -> Figures | None:
    if (today := _todays(case)) is None or today.baseline is None or comparison._cut_short:
        return None
    results = {"design": comparison.results["integrated"], "today": comparison.results[today.name]}
    if any(result.design is None for result in results.values()):
        return None
    records = {role: judged.get((comparison.label, r.procedure), Record()) for role, r in results.items()}
    if same_floor is not None and same_floor.design is not None:
        results["same floor"] = same_floor
    if judging is None or not (count := min(map(len, records.values()))):
        return against_today(today.baseline, results, {}, None)
    # A record keeps its terms only as sums, so one that reached more outcomes than another is made again.
    for role, result in results.items():
        if len(records.get(role, ())) != count:
            records[role] = trial_of(result, judging, options.get("solver")).run(Clock(), count=count)
    return against_today(
        today.baseline, results, {k: r for k, r in records.items() if len(r) == count}, judging
    )
