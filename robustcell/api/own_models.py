"""Solve a user's own Pyomo model under uncertainty."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from robustcell.engine.effort import DEFAULT_GAP, Effort
from robustcell.files.records import TableSource
from robustcell.results.answer import Answer, Assumed
from robustcell.risk.correlation import CorrelationSource
from robustcell.risk.judging import CVAR_LEVEL
from robustcell.risk.model_judging import ModelSample, from_files, held, sample_of
from robustcell.risk.model_trials import run_trial
from robustcell.solvers import SolverRequest, open_solver
from robustcell.solvers.choice import available_cores
from robustcell.solvers.remote import Runner, programs_through
from robustcell.uncertainty import answers
from robustcell.uncertainty.dispatch import solve_with
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.events import Event
from robustcell.uncertainty.lp.clock import Clock, interruptible
from robustcell.uncertainty.lp.pyomo_access import sense_of
from robustcell.uncertainty.lp.solver import SolveContext, Solver
from robustcell.uncertainty.scenarios import ScenarioSet
from robustcell.uncertainty.treatments import Scenarios, Treatment, checked_treatment
from robustcell.uncertainty.uncertain_params import Marks, check_model
from robustcell.uncertainty.values import checked
from robustcell.uncertainty.worth import checked_replications

if TYPE_CHECKING:
    import pandas as pd

SAMPLES = 2000
DECOMPOSES = {"auto": None, "exact": None, "benders": True, "extensive": False, "milp": False}
SOLVE_SHARE = 0.9  # of the time, where held-out outcomes are still to be judged


def solve_uncertain(
    model: Any,
    uncertain: Marks,
    treatment: Treatment | str,
    *,
    adapt: Iterable[Any] | None = None,
    solver: SolverRequest = None,
    time_limit: float = 60.0,
    gap: float = DEFAULT_GAP,
    threads: int | None = None,
    seed: int = 0,
    samples: int | None = None,
    events: Iterable[Event] | pd.DataFrame | None = None,
    first_stage: Iterable[Any] | None = None,
    start: answers.Answer | Mapping[Any, Any] | bool | None = None,
    prices: bool = False,
    correlation: CorrelationSource | None = None,
    held_out: TableSource | None = None,
    method: str = "auto",
    replications: int | None = None,
    runner: Runner | None = None,
) -> Answer:
    """Solve one's own Pyomo model under uncertainty.

    Args:
        model: A linear or mixed-integer Pyomo model. It is left as it was: `answer.load(model)` copies the
            solution in.
        uncertain: The uncertain values, by the name of a mutable Param, and then by its index. One may be a
            distribution of scipy. A `Perturb` may also stand for a whole Param, Constraint or Objective.
        treatment: What it means for a solution to be best: a `Treatment` or its name.
        adapt: The variables that may follow the outcome (the recourse), or their names.
        solver: "auto", "gurobi" or "highs", or a `Gurobi` or `Highs` with its options.
        time_limit: Seconds. At the limit, or on Ctrl-C, the best solution so far is returned.
        gap: Stop once this relative gap is proven.
        threads: How many cores to use; by default all.
        seed: Seeds the random numbers.
        samples: Under `Scenarios`, how many fresh outcomes the solution is then judged on; by default 2000.
            Listed outcomes are the whole story, so none is drawn beside them.
        events: What may break: a list of `Event`, or a table with the columns event, probability, target
            and factor. They happen under `Scenarios` and `Adaptive(failures=)`.
        first_stage: The variables that are fixed before the outcome is known: the complement of `adapt`.
        start: A warm start: an earlier answer, values by Var name and index, or True for the model's own.
            Its whole numbers are held, and the best solution with them is the first to beat.
        prices: Whether to find `answer.prices`, by one more solve for each protected row that binds.
        correlation: Under `Scenarios`, how the drawn values move together: a number, a mapping by Param or
            by pair of entries, a matrix or a file.
        held_out: Outcomes that the solve does not see, listed as for `Scenarios` or in a file. The solution
            is judged on them, in `answer.out_of_sample`, under any treatment.
        method: Under `Scenarios`: "benders" for decomposition, "extensive" for one large program, or "auto".
        replications: Under `Scenarios`, solve this many further samples in half of the time. `answer.worth`
            then has the value of perfect information, and an interval on the gap to the true optimum.
        runner: Where decomposition solves its scenarios, from `open_workers`. By default on all cores here.

    Returns:
        The solution, with its status, objective and bound.

    Raises:
        InputError: If the model, the values or an option cannot be used.
        SolverError: If the solver that was asked for cannot serve.
    """
    treatment = checked_treatment(treatment)
    Effort("exact", time_limit, gap, 1 if threads is None else threads, seed)  # refuses bad settings
    if samples is not None and not isinstance(treatment, Scenarios):
        raise InputError(f"The treatment '{treatment.name}' does not use samples=. Leave it out.")
    if correlation is not None and not isinstance(treatment, Scenarios):
        raise InputError(
            f"The treatment '{treatment.name}' draws no outcomes, so it does not use correlation=. Give it "
            "to evaluate, or choose Scenarios, or Ellipsoid(radius, covariance=)."
        )
    if samples is not None and held_out is not None:
        raise InputError("The solution is judged on held_out=, so none is drawn. Leave samples= out.")
    if method not in DECOMPOSES:
        raise InputError(f"'{method}' is no method for one's own model. Choose auto, benders or extensive.")
    decomposes = isinstance(treatment, Scenarios) and not treatment.at_least
    if DECOMPOSES[method] and not decomposes:
        raise InputError("Benders' method is for Scenarios without at_least=. Leave the method out.")
    replications = checked_replications(replications, decomposes)
    events = list(events) if isinstance(events, Iterator) else events
    assumed = from_files(Assumed(uncertain, events, correlation, getattr(treatment, "outcomes", None)))
    count = math.ceil(checked(SAMPLES if samples is None else samples, "The number of samples", 0, 1e6))
    clock = Clock(time_limit)
    with interruptible(), open_solver(solver, threads=threads) as opened:
        check_model(model)
        opened.sense = sense_of(model)
        how: dict[str, Any] = {"first_stage": first_stage, "start": start, "prices": prices}
        how["replications"] = replications
        how["correlation"], unseen = assumed.correlation, None
        if held_out is not None:  # read first, so that a fault in it wastes no solve
            level = getattr(treatment, "cvar_level", CVAR_LEVEL)
            unseen, count = sample_of(model, Assumed(uncertain, outcomes=held_out), 1, 0, level), 0
        context = SolveContext(
            opened,
            clock if unseen is None else clock.part(SOLVE_SHARE),
            gap,
            threads=threads or available_cores(),
            workers=None if runner is None else programs_through(runner, opened.name),
            decompose=DECOMPOSES[method],
        )
        answer = solve_with(
            context,
            model,
            uncertain,
            treatment,
            adapt,
            count,
            int(seed),
            events,
            **how,
        )
        answer = replace(answer, solver=opened.name)
        if unseen is not None and answer.objective is not None:
            answer = _judged(answer, unseen, opened, clock)
        return Answer._of(replace(answer, seconds=clock.elapsed), model, assumed)


def _judged(answer: answers.Answer, unseen: ModelSample, solver: Solver, clock: Clock) -> answers.Answer:
    solution, _ = held(unseen, answer, [])
    costs = run_trial(solution, unseen, solver, clock).record.cost
    if len(costs) < unseen.count:
        note = "Time ran out before the held-out outcomes were judged. Give them to evaluate."
        return replace(answer, notes=(*answer.notes, note))
    assert isinstance(unseen.outcomes, ScenarioSet)
    figures = answers.Figures.of(costs, unseen.cvar_level, solution.table.sense, unseen.outcomes)
    return replace(answer, out_of_sample=figures)
