"""Solve for a design whose plan follows the outcome: against the worst outcome, or over scenarios."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo

from robustcell.uncertainty.adversary import Adversary, Budgeted, Corners, OutcomeSet, Worst
from robustcell.uncertainty.algebra import ONE
from robustcell.uncertainty.answers import Answer, Figures, answer_from
from robustcell.uncertainty.directions import Directions, sides_of
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.exposure import Exposure
from robustcell.uncertainty.marking import component_named, entries_of
from robustcell.uncertainty.matrix import Floats, Matrix
from robustcell.uncertainty.parametric import Parametric
from robustcell.uncertainty.polyhedra import read_region
from robustcell.uncertainty.protection import protect
from robustcell.uncertainty.reach import stand_ins
from robustcell.uncertainty.rises import Moves
from robustcell.uncertainty.sampling import Drawn
from robustcell.uncertainty.solving import Clock, Solution, Solver, Status, relative_gap
from robustcell.uncertainty.staging import Measure, Spread, Stages, stratified
from robustcell.uncertainty.treatments import Adaptive, Budget, Polyhedron, Scenarios, Treatment
from robustcell.uncertainty.values import checked


@dataclass(frozen=True)
class Means:
    """What a solve may use."""

    solver: Solver
    clock: Clock
    gap: float

    def solve(self, matrix: Matrix, share: float = 1.0) -> Solution:
        return self.solver.solve(matrix, self.clock.part(share), gap=self.gap)


def stages_of(table: Parametric, adapt: Any) -> Stages:
    """`adapt` lists Vars, single entries of them, or their names."""
    single = isinstance(adapt, str) or hasattr(adapt, "ctype") or not isinstance(adapt, Iterable)
    adapts = np.zeros(table.width, dtype=bool)
    for name in [adapt] if single else adapt:
        for variable in entries_of(component_named(table.model, str(name), pyo.Var)):
            adapts[table.column(variable)] = True
    return Stages(table, adapts)


def solve_adaptive(stages: Stages, treatment: Adaptive | Polyhedron, means: Means) -> Answer:
    """Column-and-constraint generation (Zeng and Zhao): design for some outcomes, add the worst, repeat."""
    table, clock = stages.table, means.clock
    outcomes, outcome_set = _set_of(stages, treatment)
    best, bound = Worst(table.centre, math.inf), -math.inf
    may_fall_back = True
    while not clock.expired and relative_gap(best.ceiling, bound) > means.gap:
        master = Spread(stages, np.array(outcomes)).minimising(Measure())
        found = replace(means, gap=means.gap / 2).solve(master, 0.8)
        bound = max(bound, found.bound)
        design = _far_out(master, means) if found.status == "unbounded" else found.values
        if design is None:
            break
        adversary = Adversary(stages, _polished(master, design, means), means.solver, clock.part(0.6))
        news = found.objective + max(means.gap / 2, 1e-7) * abs(found.objective)
        worst = adversary.search(outcome_set, outcomes, best.ceiling, news)
        best = worst if worst.ceiling < best.ceiling else best
        if not any(np.array_equal(worst.outcome, known) for known in outcomes):
            outcomes.append(worst.outcome)
        elif found.status == "unbounded" and worst.ceiling == worst.cost:
            return answer_from(table, treatment, found)
        elif found.status == "optimal":
            break
        if may_fall_back and best.ceiling == math.inf and clock.elapsed > clock.remaining / 2:
            best, may_fall_back = _with_one_plan(stages, treatment, means, worst), False
    return _adaptive_answer(table, treatment, best, bound, means.gap)


def _adaptive_answer(
    table: Parametric, treatment: Treatment, best: Worst, bound: float, gap: float
) -> Answer:
    if best.plan is None:
        status: Status = "infeasible" if bound == math.inf else "no-solution"
        return answer_from(table, treatment, Solution(status, bound=bound))
    status = "optimal" if relative_gap(best.ceiling, bound) <= max(gap, 1e-8) else "feasible"
    solution = Solution(status, best.plan, best.ceiling, min(bound, best.ceiling))
    outcome = table.named(best.outcome, np.flatnonzero(best.outcome != table.centre).tolist())
    notes = ("The objective is a guarantee: no outcome that bad was found.",) * (best.cost < best.ceiling)
    return answer_from(table, treatment, solution, outcome=outcome, notes=notes)


def _far_out(master: Matrix, means: Means) -> Floats | None:
    """A design far along the way in which the outcomes so far set no limit, for others to refute."""
    floor = -1e7 * max(1.0, float(np.abs(master.cost).max()))
    return means.solve(master.with_rows(master.cost[None, :], np.array([floor]), np.array([math.inf]))).values


def _polished(master: Matrix, values: Floats, means: Means) -> Floats:
    """A MILP's solution meets its rows less closely than the re-planning will ask."""
    whole = np.flatnonzero(master.integer)
    exact = means.solver.session().solve(master.fixed(whole, np.round(values[whole]))).values
    return values if exact is None else exact


def _with_one_plan(stages: Stages, treatment: Adaptive | Polyhedron, means: Means, unproven: Worst) -> Worst:
    """Where the search for the worst outcome is too long, a plan that need not adapt still gives a bound."""
    table = stages.table
    robust = Budget(treatment.gamma, treatment.cut) if isinstance(treatment, Adaptive) else treatment
    try:
        fixed = means.solve(protect(Exposure(table, robust)).matrix, 0.3)
    except InputError:  # an uncertain equality
        return unproven
    if fixed.values is None:
        return unproven
    plan = fixed.values[: table.width]
    return Worst(unproven.outcome, table.matrix(unproven.outcome).objective(plan), plan, fixed.objective)


def _set_of(stages: Stages, treatment: Adaptive | Polyhedron) -> tuple[list[Floats], OutcomeSet]:
    """An outcome to start from, and the set of them all."""
    table = stages.table
    low, high = stand_ins(table, treatment, "low"), stand_ins(table, treatment, "high")
    if isinstance(treatment, Polyhedron):
        _refuse_worst_between_corners(stages)
        corners = read_region(table, treatment, low, high).corners()
        return [corners[-1]], Corners(corners)
    try:
        sides = sides_of(table)
        hurts = Directions(table, sides, low, high, np.ones(len(sides), dtype=bool)).value_directions()
    except InputError:  # a function whose direction cannot be told: both ends are tried
        hurts = np.zeros(len(low))
    ends = np.concatenate([low, high])
    moves = Moves(np.tile(np.arange(len(low)), 2), ends)
    possible = np.concatenate([hurts <= 0, hurts >= 0]) & (ends != np.tile(table.centre, 2))
    return [table.centre], Budgeted(moves[possible], treatment.gamma)


def _refuse_worst_between_corners(stages: Stages) -> None:
    table, terms = stages.table, stages.table.terms
    on_plan = np.append(stages.adapts, False)[terms.column] & (terms.product != ONE)
    awkward = on_plan | (terms.product > len(table.values))
    whole = np.flatnonzero(table.integer & stages.adapts)
    if awkward.any():
        name = table.name_of(terms.row[awkward][0])
        cause = f"'{name}' is not linear in its values, or multiplies one by a variable that adapts"
    elif len(whole):
        cause = f"'{table.variables[whole[0]].name}' adapts and is a whole number"
    else:
        return
    raise InputError(
        f"{cause}, so the worst outcome need not be a corner of the polyhedron. Use Adaptive(gamma)."
    )


def solve_scenarios(stages: Stages, treatment: Scenarios, means: Means, samples: int, seed: int) -> Answer:
    table, measure = stages.table, Measure.under(treatment)
    names = [mark.param.name for mark in table.marks]
    if treatment.outcomes is None:
        outcomes = stratified(dict(zip(names, table.values, strict=True)), treatment.count, seed)
    else:
        outcomes = listed(
            map(partial(_by_full_name, table.model), records_of(treatment.outcomes)), names, table.centre
        )
    spread = Spread(stages, outcomes)
    found = means.solve(spread.minimising(measure), 0.8)
    if found.values is None:
        return answer_from(table, treatment, found)
    plans, recourse = spread.plans(found.values), stages.recourse(found.values)
    costs = np.array([table.matrix(each).objective(plan) for each, plan in zip(outcomes, plans, strict=True)])
    # A gap, or CVaR alone, leaves some plans free to be wasteful.
    again = recourse.solve(outcomes, means.solver, means.clock)
    better = np.flatnonzero(again.cost < costs[: len(again.cost)])
    costs[better], plans[better] = again.cost[better], recourse.values(again)[better]
    unseen = recourse.solve(Drawn(table.values, seed).take(0, samples), means.solver, means.clock).cost
    median = plans[np.argsort(costs)[len(costs) // 2]]
    return answer_from(
        table,
        treatment,
        replace(found, values=median, objective=measure.of(costs), bound=min(found.bound, measure.of(costs))),
        in_sample=Figures.of(costs, treatment.cvar_level, table.sense),
        out_of_sample=Figures.of(unseen, treatment.cvar_level, table.sense) if len(unseen) else None,
    )


def records_of(outcomes: Any) -> list[Mapping[Any, Any]]:
    records = outcomes.to_dict("records") if hasattr(outcomes, "columns") else outcomes
    if not isinstance(records, Iterable) or not all(isinstance(record, Mapping) for record in records):
        raise InputError(
            "List the outcomes as a DataFrame, or as mappings from a value's name to its number."
        )
    return list(records)


def _by_full_name(model: Any, record: Mapping[Any, Any]) -> dict[str, Any]:
    flat = {}
    for name, given in record.items():
        param = component_named(model, str(name), pyo.Param)
        for index, number in given.items() if hasattr(given, "items") else [(None, given)]:
            known = index is not None and param.is_indexed() and index in param
            flat[param[index].name if known else param.name if index is None else f"{name}[{index}]"] = number
    return flat


def listed(records: Iterable[Mapping[str, Any]], names: list[str], centre: Floats) -> Floats:
    """Outcomes from numbers by name. A value that a record leaves out stands at its centre."""
    place, outcomes = {name: k for k, name in enumerate(names)}, []
    for count, record in enumerate(records, 1):
        outcomes.append(centre.copy())
        for name, number in record.items():
            if name not in place:
                mend = did_you_mean(str(name), names) or " Give it a range, or leave it out."
                raise InputError(f"Outcome {count} names '{name}', which is no uncertain value.{mend}")
            outcomes[-1][place[name]] = checked(number, f"'{name}' in outcome {count}")
    return np.array(outcomes)
