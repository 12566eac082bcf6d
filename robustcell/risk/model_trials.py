"""Judge solutions of a user's own model by Monte Carlo simulation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from robustcell.common.progress import Progress
from robustcell.results.answer import Assumed
from robustcell.risk import wording
from robustcell.risk.drivers import causes_in, quarter_sums, quartiles, ranked_drivers
from robustcell.risk.figures import Figures, difference, figures_of, spread_of, weight_of
from robustcell.risk.judging import Sampling, checked_sampling
from robustcell.risk.model_evaluation import Columns, ModelEvaluation, contrast, findings, service
from robustcell.risk.model_judging import ModelSample, held, sample_of, solution_from
from robustcell.risk.record import Record
from robustcell.solvers import SolverRequest, open_solver
from robustcell.uncertainty.conflicts import conflict_at, looked_for
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.held_solutions import HeldSolution, ReplannedSolution
from robustcell.uncertainty.lp.clock import Clock, interrupted, interruptible
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.lp.solver import SolveContext, Solver
from robustcell.uncertainty.uncertain_params import check_model

OPTIONS = ("uncertain", "events", "adapt", "first_stage")
MOST_KEPT = 2_000_000  # numbers of the outcomes, and of the plans; the objective is kept for every outcome


@dataclass(frozen=True, eq=False)
class Trial:
    """A solution's record, with the plans of its first outcomes."""

    record: Record
    plans: Floats


def run_trial(
    solution: HeldSolution,
    sample: ModelSample,
    solver: Solver,
    clock: Clock,
    count: int | None = None,
    tell: Callable[[int], None] | None = None,
) -> Trial:
    records, plans, done = [], [np.zeros((0, len(solution.following)))], 0
    low, high = quartiles(sample.outcomes)
    for start, stop in solution.chunks(sample.count if count is None else count):
        outcomes, causes = causes_in(sample.outcomes, start, stop)
        fared = solution.fare(outcomes, solver, clock)
        served, done = np.isfinite(fared.cost), start + len(fared.cost)
        weights = np.ones(len(served)) if sample.weights is None else sample.weights[start:done]
        broken: Any = Counter()
        for names, weight in zip(fared.broken, weights.tolist(), strict=True):
            for name in names:
                broken[name] += weight
        record = Record(np.column_stack([fared.cost, served, served, np.ones(len(served))]), ran_out=broken)
        record.quarters = quarter_sums(causes[: len(served)], low, high, record)
        records.append(record)
        plans.append(fared.plans[: max(0, MOST_KEPT // max(1, len(solution.following)) - start)])
        if tell is not None:
            tell(done)
        if done < stop or clock.expired:
            break
    return Trial(Record.joined(records), np.concatenate(plans))


def evaluate_model(
    model: Any,
    sources: list[Any],
    asked: Sampling,
    cvar_level: float,
    clock: Clock,
    solver: SolverRequest,
    progress: Callable[[Progress], None] | None,
    **options: Any,
) -> ModelEvaluation:
    """`sources` are a solution, and perhaps one to set it against."""
    for name in options.keys() - OPTIONS:
        raise InputError(f"evaluate has no option '{name}'.{did_you_mean(name, OPTIONS)}")
    given = Assumed(
        options.pop("uncertain", None), options.pop("events", None), asked.correlation, asked.outcomes
    )
    check_model(model)
    solutions = list(map(solution_from, sources))
    names = [str(getattr(each, "treatment", "this solution")) for each in solutions]
    names[1:] = ["the other solution" if x in (names[0], "this solution") else x for x in names[1:]]
    assumed, recalled = _completed(given, solutions)
    sample = sample_of(model, assumed, *checked_sampling(asked.samples, asked.seed, cvar_level))
    with interruptible(), open_solver(solver, threads=1) as opened:
        holds = [held(sample, each, solutions, **options) for each in solutions]
        trials: list[Trial] = []

        def tell(done: int) -> None:
            if progress is not None:
                progress(Progress(f"{names[len(trials)]}: {done:,} outcomes", clock.elapsed, None, None))

        for solution, _ in holds:
            part, reached = clock.part(1 / (len(holds) - len(trials))), trials and len(trials[0].record)
            trials.append(run_trial(solution, sample, opened, part, reached or None, tell))
        if not (record := trials[0].record):
            if interrupted():
                raise KeyboardInterrupt
            raise InputError("No outcome was judged in the time allowed. Give time_limit a higher number.")
        solution, sense = holds[0][0], holds[0][0].table.sense
        found = _findings(record, sample, sense)
        kept = _by_outcome(solution, sample, trials)
        summary = [
            *findings(found, sample.is_exact(len(record)), sense < 0),
            *_first_failure(solution, sample, record, SolveContext(opened, clock, 0)),
            *wording.rare_events(found, sample),  # type: ignore[arg-type]
            *wording.cut_short(len(record), sample, interrupted()),  # type: ignore[arg-type]
        ]
        evaluation = ModelEvaluation(
            "own",
            "the model" if model.name == "unknown" else str(model.name),
            names[0],
            summary,
            **found,
            assumptions=list(dict.fromkeys([*recalled, *sample.assumptions, *(how for _, how in holds)])),
            seed=int(asked.seed),
            seconds=clock.elapsed,
            interrupted=interrupted(),
            maximised=sense < 0,
            by_outcome=kept,
        )
    if len(trials) == 1 or not trials[1].record:
        return evaluation
    return _set_against(evaluation, names[1], record, trials[1].record, sample, sense)


def _completed(given: Assumed, solutions: list[Any]) -> tuple[Assumed, list[str]]:
    """What is not given is what the first solution that knew of any uncertainty was solved with."""
    earlier = [x for each in solutions if (x := getattr(each, "_assumed", None)) is not None]
    known = next((x for x in earlier if x.uncertain or x.events is not None or x.outcomes is not None), None)
    if given.uncertain is not None or (known is None and not (given.outcomes is given.events is None)):
        return given, []
    if known is None:
        raise InputError(
            "Say what may happen, with uncertain= or outcomes=. An answer remembers what it was solved with, "
            "but not once it is saved."
        )
    if given.outcomes is not None:
        return given._replace(uncertain=known.uncertain), []
    whole = Assumed(*(old if new is None else new for old, new in zip(known, given, strict=True)))
    hint = "The solve has seen these outcomes. To judge on others, give outcomes=."
    return whole, [hint] * (whole.outcomes is not None)


def _findings(record: Record, sample: ModelSample, sense: int) -> Figures:
    count, own = weight_of(sample, np.ones(len(record), dtype=bool)), record.lines * [sense, 1, 1, 1]
    drivers = ranked_drivers(sample, record)
    for driver in drivers if sense < 0 else ():
        driver |= {
            "cost_effect": _turned(driver["cost_effect"]),
            "cost_interval": _turned(driver["cost_interval"]),
        }
    return {
        **_figures(record, sample, sense),
        **spread_of(Record(own), sample),
        "ran_out": [{"what": what, "share": n / count} for what, n in record.ran_out.most_common()],
        "short": [],
        "drivers": drivers,
    }


def _figures(record: Record, sample: ModelSample, sense: int) -> Figures:
    figures = figures_of(record, sample)
    for name in ("mean_cost", "cvar") if sense < 0 else ():
        figures[name], figures["intervals"][name] = (
            _turned(figures[name]),
            _turned(figures["intervals"][name]),
        )
    return figures


def _turned(cost: Any) -> Any:
    """A cost, or an interval of costs, as a figure of an objective that is maximised."""
    if isinstance(cost, list):
        return list(map(_turned, reversed(cost)))
    return None if cost is None else 0.0 - cost


def _set_against(
    evaluation: ModelEvaluation, name: str, one: Record, other: Record, sample: ModelSample, sense: int
) -> ModelEvaluation:
    figures, paired = (
        _figures(other, sample, sense),
        difference((evaluation.design_name, name), one, other, sample),
    )
    sentences = [
        f"By comparison, {name} {service(figures, sample.is_exact(len(other)))}.",
        contrast(paired, len(other)),
    ]
    against = {"name": name, **figures, "difference": paired}
    return replace(evaluation, against=against, summary=[*evaluation.summary, *sentences])


def _first_failure(
    solution: HeldSolution, sample: ModelSample, record: Record, context: SolveContext
) -> list[str]:
    """Where plans are solved for, no row is known to break until a conflict is looked for."""
    failed = np.flatnonzero(np.isnan(record.cost))
    if not isinstance(solution, ReplannedSolution) or record.ran_out or not len(failed):
        return []
    first, table = int(failed[0]), solution.table
    plan = solution.stages.adapts
    lower, upper = np.where(plan, table.lower, solution.values), np.where(plan, table.upper, solution.values)
    outcome = sample.outcomes.take(first, first + 1)[0]
    conflict = looked_for(lambda f: conflict_at(table.altered(lower=lower, upper=upper), outcome, f), context)
    if conflict is None:
        return []
    return [f"The first outcome with no plan is number {first}. {replace(conflict, bounds=())}"]


def _by_outcome(solution: HeldSolution, sample: ModelSample, trials: list[Trial]) -> dict[str, Columns]:
    table, costs = solution.table, trials[0].record.cost
    count = len(costs)
    weights = np.ones(count) if sample.weights is None else sample.weights[:count]
    figures = {"probability": weights / weights.sum(), "objective": table.sense * costs + 0.0}
    for other in trials[1:]:
        figures["against"] = np.append(
            table.sense * other.record.cost, np.full(count - len(other.record), np.nan)
        )
    outcomes = sample.outcomes.take(0, min(count, MOST_KEPT // max(1, len(sample.names))))
    variables = [table.variables[column].name for column in solution.following]
    return {
        "table": {"served": np.isfinite(costs).tolist()}
        | _columns(list(figures), np.array(list(figures.values())).T),
        "outcomes": _columns(sample.names, outcomes),
        "plans": _columns(variables, trials[0].plans),
    }


def _columns(names: list[str], lines: Floats) -> Columns:
    return dict(zip(names, np.where(np.isnan(lines), None, lines).T.tolist(), strict=True))  # type: ignore[call-overload]
