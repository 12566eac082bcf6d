"""Several objectives: the front between them, and a compromise."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from robustcell.api.case_fronts import RepeatedSolves, WholeMilp, limiting_setting, sums_named
from robustcell.api.changes import changes
from robustcell.cases.arguments import case_with, pins_of
from robustcell.common.progress import Progress
from robustcell.engine.effort import DEFAULT_GAP, Effort
from robustcell.engine.problem import Problem
from robustcell.engine.schedule import TINY
from robustcell.models.core.compiling import not_counting_compilation
from robustcell.models.core.run import Goal
from robustcell.results.answer import Answer, Assumed
from robustcell.results.front import ParetoFront, ParetoPoint
from robustcell.risk.after_solve import scenarios_for, treatment_and_judging
from robustcell.risk.judging import Sampling
from robustcell.solvers import ChosenSolver, SolverRequest, open_solver
from robustcell.solvers.choice import available_cores
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.events import Event
from robustcell.uncertainty.lp.clock import Clock, interrupted, interruptible
from robustcell.uncertainty.multiobjective.compromise import Preference, solve_compromise
from robustcell.uncertainty.multiobjective.epsilon_constraint import DEFAULT_POINTS, Front, Grid, find_front
from robustcell.uncertainty.multiobjective.linear import LinearObjectives
from robustcell.uncertainty.multiobjective.objectives import Objectives, refuse_other_treatments
from robustcell.uncertainty.multiobjective.payoff import Point, T, ranges, satisfaction
from robustcell.uncertainty.treatments import Treatment, checked_treatment, treatment_named
from robustcell.uncertainty.uncertain_params import Marks, check_model

if TYPE_CHECKING:
    import pandas as pd


def pareto(
    model: Any,
    objectives: Mapping[str, Any] | Sequence[Any] | str,
    uncertain: Marks | None = None,
    treatment: Treatment | str | None = None,
    points: int | None = None,
    *,
    step: float | None = None,
    adapt: Iterable[Any] | None = None,
    first_stage: Iterable[Any] | None = None,
    events: Iterable[Event] | pd.DataFrame | None = None,
    solver: SolverRequest = None,
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> ParetoFront:
    """The solutions that no other beats in every objective, by the augmented epsilon-constraint method.

    Args:
        model: A linear or mixed-integer Pyomo model, whose own objectives are passed over. Or a case: a
            `Case`, a path, or an example's name.
        objectives: For a Pyomo model, `(expression, "min" or "max")` by name, or a list of its Objectives.
            For a case, names such as `["total", "outlay"]`: `total`, a cost term, a figure that the model
            declares, or a sum such as `"machines+moves"`. These are minimised.
        uncertain: The uncertain values of a Pyomo model, as for `solve_uncertain`.
        treatment: One with one fixed plan, or `Scenarios`, under which each objective is its mean. By
            default each value stands at its centroid.
        points: How many points to look for, evenly spread. By default 10, or for a Pyomo model whose
            objectives are whole numbers (all but one will do), the whole front.
        step: In place of `points`, a point for each multiple of this in the second of two objectives.
        adapt: Under `Scenarios`, the variables of a Pyomo model that follow the outcome.
        first_stage: The complement of `adapt`.
        events: What may break in a Pyomo model under `Scenarios`, as for `solve_uncertain`.
        solver: "auto", "gurobi" or "highs", or a `Gurobi` or `Highs` with its options.
        time_limit: Seconds for the whole front: by default 60 for a case, and 600 for a Pyomo model. At the
            limit, or on Ctrl-C, the points so far are returned.
        gap: The relative gap to which each point is proven: by default 0.0001 for a case, and else 0.
        threads: How many cores to use; by default all.
        seed: Seeds the random numbers.
        progress: Called with a `Progress` as points are found.
        **options: Those of a treatment that is named as text (`gamma=2`). For a case also `method`,
            `iterations`, `keep`, `outcomes` and the model's own, as for `solve`.

    Returns:
        The front. Its `table` has a column for each objective, and its `compromise` is the point whose least
        satisfaction is the highest.

    Raises:
        InputError: If an objective has no range, or the model, the treatment or an option cannot be used.
        SolverError: If the solver that was asked for cannot serve.
    """
    grid, is_case = Grid.read(points, step), _is_case(model)
    gap = gap if gap is not None else DEFAULT_GAP if is_case else 0.0
    time_limit = time_limit if time_limit is not None else 60.0 if is_case else 600.0
    effort = Effort("auto", time_limit, gap, 1 if threads is None else threads, seed)
    stages, clock = {"adapt": adapt, "first_stage": first_stage}, Clock(time_limit)

    def tell(count: int) -> None:
        if progress is not None:
            progress(Progress(f"points found: {count}", clock.elapsed, None, None))

    with interruptible(), open_solver(solver, threads=threads) as opened:
        if is_case:
            if uncertain or events or adapt or first_stage:
                raise InputError("A case states its own uncertainty and stages. Give only the treatment.")
            effort = replace(effort, threads=threads or available_cores())
            with not_counting_compilation(clock):
                found = _case_front(
                    model, objectives, treatment, options, effort, (solver, opened), clock, grid, tell
                )
            return replace(found, solver=opened.name, seconds=clock.elapsed)
        check_model(model)
        own = Objectives(
            model, objectives, uncertain or {}, _named(treatment, options), stages, events, int(seed)
        )
        linear = LinearObjectives(own.names, own.matrix, own.costs, opened, effort.gap)
        front = find_front(linear, clock, grid, tell)

        def answer(point: Point[Any]) -> Answer:
            found = own.answer("optimal" if point.proven else "feasible", point.solution, point.figures)
            return Answer._of(replace(found, solver=opened.name), model, Assumed(uncertain, events))

        senses = dict(zip(own.names, own.senses.tolist(), strict=True))
        found = _front_of(front, senses, answer, [*own.notes, *linear.doubts])
        about = {"model": model.name, "treatment": str(own.treatment), "complete": front.complete and not gap}
        return replace(found, **about, solver=opened.name, seconds=clock.elapsed)


def _case_front(
    source: Any,
    between: Any,
    named: Treatment | str | None,
    options: dict[str, Any],
    effort: Effort,
    solver: tuple[SolverRequest, ChosenSolver],
    clock: Clock,
    grid: Grid | None,
    tell: Callable[[int], None],
) -> ParetoFront:
    how: dict[str, Any] = {
        name: options.pop(name) for name in ("method", "iterations", "keep") if name in options
    }
    asked = Sampling(0, effort.seed, None, options.pop("outcomes", None))
    case = case_with(source, options)
    model, sums = case.definition, sums_named(case.definition, between)
    treatment, _ = treatment_and_judging(case, named or "centroid", options, asked)
    refuse_other_treatments(treatment)
    goal, scenarios = (
        Goal(model.terms, pins=pins_of(case, how.get("keep", ()))),
        scenarios_for(case, treatment, asked),
    )
    problem = Problem(model, case.data, treatment, goal, effort, solver[1], clock, scenarios)
    if model.size(case.data) <= TINY and scenarios is None and effort.gap <= DEFAULT_GAP:
        problem = replace(problem, effort=replace(effort, gap=0.0))  # the very optimum costs little more
    optimiser: Any
    if setting := limiting_setting(problem, list(sums)):
        how |= {"treatment": treatment, "solver": solver[0], "gap": effort.gap, "threads": effort.threads}
        optimiser = RepeatedSolves(case, list(sums), setting, how | {"seed": effort.seed})
        notes = [f"Each point is one solve, with {setting} from 0 upwards."]
    else:
        optimiser, notes = WholeMilp(case, problem, sums), []
    front = find_front(optimiser, clock, grid or Grid(DEFAULT_POINTS), tell)
    found = _front_of(front, dict.fromkeys(sums, 1.0), optimiser.result, notes)
    designs = [point.result.design.decisions(model) for point in found.points]
    steps = [(), *(tuple(changes(model, *pair)) for pair in pairwise(designs))]
    points = [replace(point, changes=step) for point, step in zip(found.points, steps, strict=False)]
    return replace(found, model=model.name, case=case.name, treatment=str(treatment), points=points)


def _is_case(model: Any) -> bool:
    return not any(kind.__module__.startswith(("pyomo", "gurobipy")) for kind in type(model).__mro__)


def _named(treatment: Treatment | str | None, options: Mapping[str, Any]) -> Treatment:
    if isinstance(treatment, str) and options:
        return treatment_named(treatment, **options)
    for name in options:
        raise InputError(f"For a Pyomo model, pareto has no option {name}=. Leave it out.")
    return checked_treatment("centroid" if treatment is None else treatment)


def _front_of(
    front: Front[T], senses: Mapping[str, float], result_of: Callable[[Point[T]], Any], notes: list[str]
) -> ParetoFront:
    """The points with their satisfactions, and the compromise among them."""
    points, chosen, signs = [], None, np.array(list(senses.values()))
    if found := front.points[::-1]:
        figures = np.array([point.figures for point in found])
        degrees = satisfaction(figures, *ranges(figures))
        chosen = Preference.read(list(senses), None, 1.0).choice(degrees)
        for point, own in zip(found, degrees.tolist(), strict=True):
            objectives = dict(zip(senses, (signs * point.figures + 0.0).tolist(), strict=True))
            satisfied, result = dict(zip(senses, own, strict=True)), result_of(point)
            if isinstance(result, Answer):
                result = replace(result, satisfaction=satisfied)
            points.append(ParetoPoint(objectives, satisfied, point.proven, result, point.gap))
    words = {name: "min" if sense > 0 else "max" for name, sense in senses.items()}
    said = list(dict.fromkeys([*front.notes, *notes]))
    return ParetoFront(
        "", None, "", words, front.status, front.complete, points, chosen, said, interrupted(), "", 0.0
    )


def compromise(
    model: Any,
    objectives: Mapping[str, Any] | Sequence[Any],
    weights: Mapping[str, float] | Sequence[float] | None = None,
    compensation: float = 1.0,
    uncertain: Marks | None = None,
    treatment: Treatment | str | None = None,
    *,
    goals: Mapping[str, tuple[float, float]] | None = None,
    adapt: Iterable[Any] | None = None,
    first_stage: Iterable[Any] | None = None,
    events: Iterable[Event] | pd.DataFrame | None = None,
    solver: SolverRequest = None,
    time_limit: float = 60.0,
    gap: float = 0.0,
    threads: int | None = None,
    seed: int = 0,
) -> Answer:
    """The one solution that satisfies several objectives best, after Zimmermann, and Torabi and Hassini.

    An objective's satisfaction runs from 0 at its worst in the lexicographic payoff table to 1 at its best.

    Args:
        model: A linear or mixed-integer Pyomo model, whose own objectives are passed over.
        objectives: `(expression, "min" or "max")` by name, or a list of the model's Objectives.
        weights: By name or in order; they are scaled to sum to 1. By default they are equal.
        compensation: It maximises this times the least satisfaction, plus 1 less this times their weighted
            mean. At 1, that is Zimmermann's max-min.
        uncertain: The uncertain values, as for `solve_uncertain`.
        treatment: One with one fixed plan, or `Scenarios`, under which each objective is its mean. By
            default each value stands at its centroid.
        goals: For some objectives by name, their worst and their best, in place of the payoff table's.
        adapt: Under `Scenarios`, the variables that follow the outcome.
        first_stage: The complement of `adapt`.
        events: What may break under `Scenarios`, as for `solve_uncertain`.
        solver: "auto", "gurobi" or "highs", or a `Gurobi` or `Highs` with its options.
        time_limit: Seconds. At the limit, or on Ctrl-C, the best solution so far is returned.
        gap: The relative gap to which each solve is proven.
        threads: How many cores to use; by default all.
        seed: Seeds the random numbers.

    Returns:
        A solution that no other beats in every objective. It has `objectives` and `satisfaction` by name.
        Its `objective` is what was maximised, and its `degree` is the least satisfaction.

    Raises:
        InputError: If an objective has no range, or the model, the treatment or an option cannot be used.
        SolverError: If the solver that was asked for cannot serve.
    """
    if _is_case(model):
        raise InputError("compromise takes a Pyomo model. For a case, use pareto(case, names).compromise.")
    Effort("exact", time_limit, gap, 1 if threads is None else threads, seed)  # refuses bad settings
    stages, clock = {"adapt": adapt, "first_stage": first_stage}, Clock(time_limit)
    with interruptible(), open_solver(solver, threads=threads) as opened:
        check_model(model)
        own = Objectives(model, objectives, uncertain or {}, _named(treatment, {}), stages, events, int(seed))
        linear = LinearObjectives(own.names, own.matrix, own.costs, opened, gap)
        found = solve_compromise(own, linear, Preference.read(own.names, weights, compensation), goals, clock)
        notes = (*found.notes, *own.notes, *linear.doubts)
        found = replace(found, notes=notes, solver=opened.name, seconds=clock.elapsed)
        return Answer._of(found, model, Assumed(uncertain, events))
