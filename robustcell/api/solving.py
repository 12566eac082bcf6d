"""Solve a case by a procedure: at once, or in two phases."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from robustcell.api.service import ServiceSearch, search_for
from robustcell.api.shortage_pricing import PenaltySearch
from robustcell.cases.arguments import (
    TREATMENT_OPTIONS,
    CaseSource,
    DesignSource,
    Keep,
    case_with,
    design_from,
    kept,
    pins_of,
    procedure_for,
    settings_of,
)
from robustcell.cases.assumed_inputs import assumed_inputs
from robustcell.cases.case import Case
from robustcell.cases.events import events_of
from robustcell.common.design_tables import DesignTables
from robustcell.common.progress import Progress, Trace, gap_between
from robustcell.engine.effort import DEFAULT_GAP, METHODS, Effort
from robustcell.engine.milp import LARGEST_MILP
from robustcell.engine.minimise import Finding
from robustcell.engine.problem import Problem
from robustcell.engine.procedures import follow
from robustcell.engine.ties import with_ties_broken
from robustcell.files.records import TableSource
from robustcell.models.core.compiling import not_counting_compilation
from robustcell.models.core.design import to_records
from robustcell.models.core.own_methods import MethodFunction, own_method, registered_methods
from robustcell.models.core.run import CheckedDesign, Goal
from robustcell.results.result import Result
from robustcell.risk.after_solve import (
    further_scenarios,
    scenarios_for,
    time_to_reserve,
    treatment_and_judging,
    with_risk,
)
from robustcell.risk.correlation import CorrelationSource
from robustcell.risk.judging import Sampling
from robustcell.solvers import SolverRequest, open_solver
from robustcell.solvers.choice import available_cores
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.events import heeded
from robustcell.uncertainty.lp.clock import Clock, interrupted, interruptible
from robustcell.uncertainty.treatments import Adaptive, Robust, Scenarios, Treatment
from robustcell.uncertainty.worth import checked_replications


def solve(
    case: CaseSource,
    *,
    procedure: str = "integrated",
    treatment: str | Treatment | None = None,
    method: str | MethodFunction = "auto",
    solver: SolverRequest = None,
    time_limit: float = 60.0,
    gap: float = DEFAULT_GAP,
    threads: int | None = None,
    seed: int = 0,
    iterations: int | None = None,
    keep: Keep = (),
    start: DesignSource | None = None,
    service_level: float | None = None,
    samples: int | None = None,
    correlation: CorrelationSource | None = None,
    outcomes: TableSource | None = None,
    progress: Callable[[Progress], None] | None = None,
    replications: int | None = None,
    **options: Any,
) -> Result:
    """Find the cheapest design within the time limit, and check and cost it without a solver.

    Args:
        case: A `Case`, a path, or an example's name.
        procedure: "integrated", "two-phase", or another that the model has.
        treatment: How uncertain values are taken: a `Treatment` or its name. By default the model's own
            choice.
        method: "auto", "search", "exact", "milp", the heuristic of the model's paper, or one of your own: a
            function, or a name from `register_method`.
        solver: "auto", "gurobi" or "highs", or a `Gurobi` or `Highs` with its options.
        time_limit: Seconds for the whole solve. At the limit, or on Ctrl-C, the best design so far is
            returned.
        gap: Stop once (cost - bound) / cost is proven to be this small.
        threads: How many cores to use; by default all.
        seed: Seeds the random numbers.
        iterations: End each stage after this many rounds instead of by the clock, so that a run repeats
            exactly.
        keep: Pairs of an earlier result and a table of it to hold, such as `[(result, "machines")]`.
        start: An earlier result or design to improve on.
        service_level: Look for the least mean cost among designs that meet all demand in this share of
            outcomes.
        samples: How many outcomes the design is then judged on: by default 2000, and 0 for none.
        correlation: How drawn values move together: a number, a mapping by column or pair, a matrix or a
            file.
        outcomes: A file, DataFrame or list of mappings that lists the outcomes, in place of drawn ones.
        progress: Called with a `Progress` as the work goes on.
        replications: Under `scenarios`, solve this many further samples in half of the time. The result's
            `details["worth"]` then has the value of perfect information, and bounds the true gap.
        **options: Those of a treatment that is named as text (`gamma=2`), or of the model (`cells=3`).

    Returns:
        The result. Where there is no design, its `status` and `reasons` say why.

    Raises:
        InputError: If the case or an option is wrong. Its `faults` lists every fault.
        SolverError: If the solver that was asked for cannot serve.
    """
    case = case_with(case, options)
    model, chosen = case.definition, procedure_for(case, procedure)
    own, cores = own_method(method, model), available_cores() if threads is None else threads
    effort = Effort(str(own or method), time_limit, gap, cores, seed, iterations, own)
    check_method(case, method)
    if case.rules and (size := model.size(case.data)) > LARGEST_MILP:
        raise InputError(
            f"Rules of your own need the MILP, which would have about {size:,} variables; the limit is "
            f"{LARGEST_MILP:,}. Write them as pins, or solve groups of parts one at a time."
        )
    asked = Sampling(samples, seed, correlation, outcomes)
    if service_level is not None:
        checked_replications(replications, is_scenarios=False)
        how = {"procedure": procedure, "method": method, "solver": solver, "gap": gap, "threads": threads}
        each = {**how, "iterations": iterations, "keep": kept(keep), "start": start}
        is_free = treatment is None and all(options.get(name) is None for name in TREATMENT_OPTIONS)
        kind = PenaltySearch if is_free and model.sees_scenarios else ServiceSearch
        search = search_for(case, service_level, treatment, options, asked, each, kind)
        return search.run(solve, time_limit, progress)
    treatment, judging = treatment_and_judging(case, treatment, options, asked)
    in_one_phase = not chosen.first and chosen.baseline is None
    if replications is not None and not in_one_phase:
        raise InputError(f"The procedure '{chosen.name}' takes no replications. Leave one of the two out.")
    effort = replace(
        effort, replications=checked_replications(replications, isinstance(treatment, Scenarios))
    )
    pins = pins_of(case, keep, own=chosen.baseline is None or chosen not in model.procedures)
    first = None if start is None else design_from(start, case)
    clock = Clock(time_limit)
    with interruptible(), not_counting_compilation(clock), open_solver(solver, threads=threads) as opened:
        solving = clock.part(at_most=time_limit - time_to_reserve(judging, time_limit))
        goal, scenarios = Goal(model.terms, pins=pins), scenarios_for(case, treatment, asked)
        problem = Problem(model, case.data, treatment, goal, effort, opened, solving, scenarios)
        problem = replace(problem, draw=further_scenarios(case, treatment, scenarios, asked))
        finding, phases = follow(problem, chosen, first, trace := Trace(progress))
        finding = with_ties_broken(problem, finding, may_undo=chosen.rules is None and not chosen.first)
        result = replace(result_of(case, problem, finding), procedure=chosen.name, phases=phases)
        result = replace(result, trace=trace.ending(result.seconds, result.total_cost, result.bound))
        return with_risk(result, judging, solver, clock, effort.repeatable)


def check_method(case: Case, method: object) -> None:
    methods = [*METHODS, *filter(None, [case.definition.baseline]), *registered_methods(case.definition)]
    if method not in methods and own_method(method, case.definition) is None:
        raise InputError(
            f"The model '{case.model}' has no method '{method}'.{did_you_mean(str(method), methods)} "
            f"It has: {', '.join(methods)}."
        )


def result_of(case: Case, problem: Problem, finding: Finding) -> Result:
    result = Result(
        model=case.model,
        case=case.name,
        source=" ".join(case.source.split()),
        procedure="integrated",
        treatment=problem.treatment.name,
        treatment_options=problem.treatment.options(),
        settings=settings_of(case),
        status=finding.status,
        bound=finding.bound,
        solver=problem.solver.name,
        solver_note=problem.solver.note,
        method=problem.effort.method,
        seconds=problem.clock.elapsed,
        seed=int(problem.effort.seed),
        interrupted=interrupted(),
        reasons=finding.reasons,
        notes=(
            *finding.notes,
            *heeded(events_of(case.data), problem.treatment)[1],
            *case.definition.caveats(case.data, problem.treatment),
        ),
        case_notes=case.notes,
        assumed=assumed_inputs(case),
        rules=case.rules,
    )
    return result if finding.best is None else with_design(result, case, problem.treatment, finding.best)


def with_design(result: Result, case: Case, treatment: Treatment, best: CheckedDesign) -> Result:
    model, data = case.definition, case.data.at(best.outcome)
    decided = {d.name: to_records(d, best.design[d.name]) for d in model.decisions if d.name in best.design}
    moved = {label: float(x) for label, x in best.outcome.items() if x != case.data.inputs[label].centre}
    total = math.fsum(best.costs.values())
    return replace(
        result,
        total_cost=total,
        bound=None if result.bound is None else min(result.bound, total),
        gap=gap_between(total, result.bound),
        costs={term: float(cost) for term, cost in best.costs.items()},
        worst_outcome=moved if isinstance(treatment, Robust | Adaptive) else None,
        details=best.details,
        notes=(*result.notes, *model.omissions(data, best.design)),
        figures=model.figures(data, best.design)
        | ({} if result.bound is None else model.bound_figures(data, min(result.bound, total))),
        design=DesignTables.of(model, decided | model.describe(data, best.design)),
    )
