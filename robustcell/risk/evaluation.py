"""Hold a design, and see how it fares."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from robustcell.cases.arguments import (
    CaseSource,
    DesignSource,
    case_with,
    default_treatment,
    pins_of,
    settings_of,
)
from robustcell.cases.case import Case
from robustcell.common.design_tables import DesignTables
from robustcell.common.progress import Progress
from robustcell.common.text import amount
from robustcell.files.records import TableSource
from robustcell.models.core.compiling import not_counting_compilation
from robustcell.reports.page import Page
from robustcell.reports.pages.risk import evaluation_page
from robustcell.results.serialisation import Reportable, header, version
from robustcell.risk import wording
from robustcell.risk.completion import Completion
from robustcell.risk.correlation import CorrelationSource
from robustcell.risk.designs import fitted, named_design, rules_of, solved_with
from robustcell.risk.drivers import ranked_drivers
from robustcell.risk.figures import Figures, difference, figures_of, spread_of, weight_of
from robustcell.risk.judging import Judging, Sampling, judging_for, whole
from robustcell.risk.monte_carlo import MonteCarlo, Runner
from robustcell.risk.record import Record
from robustcell.solvers.requests import SolverRequest, requested
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import Clock, interrupted, interruptible
from robustcell.uncertainty.values import checked

PATIENCE = 60.0  # seconds, where neither a number of outcomes nor a time limit is given


@dataclass(frozen=True, repr=False)
class Evaluation(Reportable):
    """How a design fares. Costs are over the `served` outcomes, and None where there are none."""

    model: str
    case: str
    design_name: str
    summary: list[str]
    samples: int
    served: int
    service_level: float
    fill_rate: float
    mean_cost: float | None
    cvar: float | None
    cvar_level: float
    intervals: dict[str, list[float | None]]  # 95%, for each of the four figures above
    quantiles: list[dict[str, Any]]
    costs: dict[str, float]  # the mean of each term, where the model's re-planning gives them
    histogram: dict[str, list[float]] | None
    ran_out: list[dict[str, Any]]
    short: list[dict[str, Any]]  # by part, in the cheapest plans
    short_by_choice: float  # the share of outcomes in which all demand could be met, but is not
    drivers: list[dict[str, Any]]
    assumptions: list[str]
    against: dict[str, Any] | None = None  # another design on the same outcomes
    seed: int = 0
    seconds: float = 0.0
    interrupted: bool = False
    version: str = field(default_factory=version)
    design: DesignTables | None = None
    settings: dict[str, Any] = field(default_factory=dict)  # the model's own options, such as its objective
    case_notes: list[str] = field(default_factory=list)  # what was assumed and ignored in reading the case
    backtest: dict[str, Any] | None = None  # how the design would have fared in the case's history

    def __repr__(self) -> str:
        figures = f"service_level={self.service_level:.4g}, mean_cost={amount(self.mean_cost)}"
        return f"Evaluation({self.case!r}, {self.design_name!r}, {figures}, samples={self.samples})"

    def page(self) -> Page:
        return evaluation_page(self)

    def to_dict(self) -> dict[str, Any]:
        content = {each.name: getattr(self, each.name) for each in fields(self)}
        return header("evaluation") | content | {"design": self.design and self.design.records}

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Evaluation:
        known = {each.name: content[each.name] for each in fields(cls) if each.name in content}
        known["design"] = content.get("design") and DesignTables(content["design"])
        return cls(**known)


def evaluate(
    case: CaseSource | Any,
    design: DesignSource | Any,
    samples: int | None = None,
    seed: int = 0,
    *,
    correlation: CorrelationSource | None = None,
    outcomes: TableSource | None = None,
    cvar_level: float = 0.95,
    against: DesignSource | Any | None = None,
    time_limit: float | None = None,
    solver: SolverRequest = None,
    runner: Runner = map,
    progress: Callable[[Progress], None] | None = None,
    threads: int | None = None,
    **settings: Any,
) -> Evaluation:
    """Hold a design, and re-plan it at least cost in each of many outcomes (Monte Carlo simulation).

    Args:
        case: A `Case`, a path, or an example's name. Or a Pyomo model of your own.
        design: A result, its tables, or a saved or typed file, or the name of a design shipped with an
            example. Where the model knows the plant as it stands, also "today", or only some of a design's
            tables; the rest is then chosen at least cost.
            For your own model: an answer, a saved one, or values by Var name and index.
        samples: How many outcomes to draw. By default 2000, or as many as take a minute.
        seed: Seeds the random numbers.
        correlation: How drawn values move together: a number, a mapping by column or pair, a matrix or a
            file.
        outcomes: A file, DataFrame or list of mappings that lists the outcomes, in place of drawn ones.
        cvar_level: CVaR is the mean cost of the worst 1 - `cvar_level` of the outcomes.
        against: Another design, to compare on the same outcomes.
        time_limit: Seconds. At the limit, or on Ctrl-C, the outcomes that are finished are kept.
        solver: "auto", "gurobi" or "highs", or a `Gurobi` or `Highs` with its options.
        runner: Works like `map`, to spread the outcomes over processes: see `open_workers`.
        progress: Called with a `Progress` as the work goes on.
        threads: The most threads to use, as in `solve`. One is always enough, since each plan is small; to
            use more cores, give a `runner`.
        **settings: The model's own options, such as `cells=3`. For your own model: `uncertain`, `events`,
            `adapt` and `first_stage`, as in `solve_uncertain`; by default those that the answer had.

    Returns:
        The service level, fill rate, mean cost and CVaR with their intervals, and what drives them. For
        your own model it is a `ModelEvaluation`, which also has the objective and the plan by outcome.

    Raises:
        InputError: If an argument is wrong, or the design does not fit the case or its pins.
    """
    patience = PATIENCE if samples is None and outcomes is None else math.inf
    seconds = patience if time_limit in (None, math.inf) else checked(time_limit, "The time limit", 0)
    if hasattr(case, "component_objects"):
        from robustcell.risk.model_trials import evaluate_model

        sources = [design] if against is None else [design, against]
        asked = Sampling(samples, seed, correlation, outcomes)
        return evaluate_model(case, sources, asked, cvar_level, Clock(seconds), solver, progress, **settings)
    case = case_with(case, solved_with(design) | settings)
    judging = judging_for(case, samples, seed, correlation, outcomes, cvar_level)
    requested(solver)
    if threads is not None:
        whole(threads, "threads", 1)
    if design is None:
        raise InputError("There is no design to evaluate. Did the solve find one?")
    clock = Clock(seconds)
    with interruptible(), not_counting_compilation(clock):
        asked = Sampling(samples, seed, correlation, outcomes)
        completion = Completion(case, default_treatment(case), asked, solver, clock, threads, progress)
        named = [named_design(source, case, completion) for source in (design, against) if source is not None]
        trials = [MonteCarlo(judging, held, solver) for _, held in named]
        pins = pins_of(case)
        tables = [fitted(name, trial, pins) for (name, _), trial in zip(named, trials, strict=True)]
        record, *others = run_in_turn(trials, clock, runner, progress)
        if not record:
            if interrupted():
                raise KeyboardInterrupt
            raise InputError(
                "No outcome was re-planned in the time allowed. Give --time-limit a higher number."
            )
        found = _findings(record, judging)
        summary = [
            *wording.findings(found, judging),
            *case.definition.omissions(case.data, named[0][1]),
            *completion.notes,
            *wording.cut_short(len(record), judging, interrupted()),
        ]
        evaluation = Evaluation(
            case.model,
            case.name,
            named[0][0],
            summary,
            **found,
            assumptions=[*judging.assumptions, *_lost_rules(case, design, against)],
            seed=int(seed),
            seconds=clock.elapsed,
            interrupted=interrupted(),
            design=tables[0],
            settings=settings_of(case),
            case_notes=list(case.notes),
        )
    return _set_against(evaluation, named[1][0], record, others[0], judging) if any(others) else evaluation


def _lost_rules(case: Case, *designs: DesignSource | None) -> list[str]:
    lost = ", ".join({rule: None for each in designs for rule in rules_of(each) if rule not in case.rules})
    mend = "To keep them, attach them to the case with case.with_rules."
    return [f"The design's added rules are not kept in re-planning: {lost}. {mend}"] if lost else []


def run_in_turn(
    trials: list[MonteCarlo], clock: Clock, runner: Runner, progress: Callable[[Progress], None] | None
) -> list[Record]:
    """Designs share the time, and none is given outcomes that an earlier one did not reach."""
    records: list[Record] = []

    def tell(done: int) -> None:
        if progress is not None:
            which = f"design {len(records) + 1} of {len(trials)}, " if len(trials) > 1 else ""
            progress(Progress(f"{which}{done:,} outcomes re-planned", clock.elapsed, None, None))

    for trial in trials:
        count = min((len(record) for record in records if record), default=None)
        records.append(trial.run(clock.part(1 / (len(trials) - len(records))), runner, tell, count=count))
    return records


def _findings(record: Record, judging: Judging) -> Figures:
    count = weight_of(judging, np.ones(len(record), dtype=bool))
    return {
        **figures_of(record, judging),
        **spread_of(record, judging),
        "ran_out": [{"what": what, "share": n / count} for what, n in record.ran_out.most_common() if n],
        "short": [
            {"part": part, "share": record.times_short[part] / count, "mean_units": units / count}
            for part, units in record.units_short.most_common()
            if units
        ],
        "drivers": ranked_drivers(judging, record),
    }


def _set_against(
    evaluation: Evaluation, name: str, one: Record, other: Record, judging: Judging
) -> Evaluation:
    name = "the other design" if name in (evaluation.design_name, "this design") else name
    figures, paired = (
        figures_of(other, judging),
        difference((evaluation.design_name, name), one, other, judging),
    )
    sentences = [
        " ".join([f"By comparison, {name} {wording.service(figures, judging)}.", *wording.backtest(figures)]),
        wording.contrast(paired, len(other)),
    ]
    return replace(
        evaluation,
        against={"name": name, **figures, "difference": paired},
        summary=[*evaluation.summary, *sentences],
    )
