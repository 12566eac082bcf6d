"""Sample average approximation: the design of least mean and CVaR over drawn or listed scenarios."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from robustcell.uncertainty.answers import Answer, Figures, answer_from
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.lp.solver import Solution, SolveContext, Status, relative_gap
from robustcell.uncertainty.param_outcomes import ParamOutcomes
from robustcell.uncertainty.scenarios import ScenarioSet
from robustcell.uncertainty.treatments import Scenarios
from robustcell.uncertainty.two_stage.benders import solve_by_benders, suits_benders
from robustcell.uncertainty.two_stage.chance_constraints import solve_with_chances
from robustcell.uncertainty.two_stage.extensive_form import ExtensiveForm
from robustcell.uncertainty.two_stage.risk_measures import RiskMeasure
from robustcell.uncertainty.two_stage.stages import Stages
from robustcell.uncertainty.worth import NO_INTERVAL, REPLICATION_SHARE, Worth, replication_seed

SOLVE_SHARE = 0.85  # of the time; the rest is for the plain design, and for judging
PLAIN_SHARE = 0.5  # of that rest


def solve_scenarios(
    stages: Stages,
    source: ParamOutcomes,
    treatment: Scenarios,
    context: SolveContext,
    samples: int,
    seed: int,
    replications: int = 0,
) -> Answer:
    """The solution is then judged on `samples` fresh outcomes, unless the scenarios were listed."""
    table = stages.table
    scenarios = source.scenarios(table.marks, treatment.count, seed)
    fresh = source.drawn(table.marks, seed).take(0, samples if source.listed is None else 0)
    if treatment.at_least:
        return solve_with_chances(stages, scenarios, fresh, treatment, context)
    whole, measure = context, RiskMeasure.under(treatment, scenarios)
    context = replace(whole, clock=whole.clock.part(1 - REPLICATION_SHARE if replications else 1))
    found, plans = _solved(
        stages, scenarios, measure, replace(context, clock=context.clock.part(SOLVE_SHARE))
    )
    if found.status in ("infeasible", "unbounded"):
        return answer_from(table, treatment, found, notes=scenarios.notes)
    plain, plain_plans = _plain(stages, scenarios, replace(context, clock=context.clock.part(PLAIN_SHARE)))
    costs, serves = (
        np.full(len(scenarios), math.inf),
        None if plain is None else bool(np.isfinite(plain).all()),
    )
    if plans is not None:
        costs = np.array([table.matrix(x).objective(y) for x, y in zip(scenarios.table, plans, strict=True)])
        if measure.risk or relative_gap(found.objective, found.bound):  # some plans may then be wasteful
            recourse = stages.recourse(plans[0])
            again = recourse.solve(scenarios.table, context.solver, context.clock)
            better = np.flatnonzero(again.cost < costs[: len(again.cost)])
            costs[better], plans[better] = again.cost[better], recourse.values(again)[better]
    if plain is not None and serves and (plans is None or measure.of(plain) < measure.of(costs)):
        costs, plans = plain, plain_plans
    if plans is None:
        return answer_from(table, treatment, found, notes=scenarios.notes)
    objective, median = measure.of(costs), plans[scenarios.median(costs)]
    status: Status = "optimal" if found.status == "optimal" else "feasible"
    found = replace(
        found, status=status, values=median, objective=objective, bound=min(found.bound, objective)
    )
    unseen = stages.recourse(median).solve(fresh, context.solver, context.clock).cost
    worth = Worth(measure.of(plain) - objective if plain is not None and serves else None, serves)
    notes = scenarios.notes
    if replications:
        foresight = _wait_and_see(stages, scenarios, replace(whole, clock=whole.clock.part(0.3)))
        if foresight is not None:
            worth = replace(worth, perfect_information=max(0.0, objective - measure.of(foresight)))

        def gap_in(number: int, clock: Clock) -> float:
            other = source.scenarios(table.marks, treatment.count, replication_seed(seed, number))
            weighed = RiskMeasure.under(treatment, other)
            own = stages.recourse(median).solve(other.table, whole.solver, whole.clock).cost
            least = _solved(stages, other, weighed, replace(whole, clock=clock.part(0.9)))[0].bound
            return weighed.at_edge(own, measure.edge(costs)) - least if len(own) == len(other) else math.inf

        if source.listed is None and not scenarios.exact:
            worth = worth.replicated(gap_in, replications, whole.clock)
        elif math.isfinite(found.bound) and (scenarios.exact or not scenarios.notes):
            worth = replace(worth, true_gap=objective - found.bound)
        notes += (NO_INTERVAL,) * (worth.true_gap is None)
    return answer_from(
        table,
        treatment,
        found,
        in_sample=Figures.of(costs, treatment.cvar_level, table.sense, scenarios),
        out_of_sample=Figures.of(unseen, treatment.cvar_level, table.sense) if len(unseen) else None,
        worth=worth,
        notes=notes,
    )


def _solved(
    stages: Stages, scenarios: ScenarioSet, measure: RiskMeasure, context: SolveContext
) -> tuple[Solution, Floats | None]:
    """By decomposition or as a whole, with the table's columns in each scenario."""
    extensive = ExtensiveForm(stages, scenarios.table)
    matrix = extensive.minimising(measure)
    decompose = context.decompose
    if suits_benders(matrix, extensive.first_stage) if decompose is None else decompose:
        found = solve_by_benders(matrix, extensive.first_stage, context)
    else:
        found = context.solve(matrix)
    return found, None if found.values is None else extensive.plans(found.values)


def _plain(
    stages: Stages, scenarios: ScenarioSet, context: SolveContext
) -> tuple[Floats | None, Floats | None]:
    """The costs and the plans of the design for the mean outcome."""
    design = context.solve(stages.table.matrix(scenarios.probabilities @ scenarios.table), 0.4).values
    if design is None:
        return None, None
    recourse = stages.recourse(design)
    plans = recourse.solve(scenarios.table, context.solver, context.clock)
    if recourse.broken or np.isinf(plans.cost).any():
        return np.full(len(scenarios), math.inf), None
    return (plans.cost, recourse.values(plans)) if len(plans.cost) == len(scenarios) else (None, None)


def _wait_and_see(stages: Stages, scenarios: ScenarioSet, context: SolveContext) -> Floats | None:
    """For each scenario, a bound on the cost of a design that is chosen for it alone."""
    bounds = []
    for number, outcome in enumerate(scenarios.table):
        bounds.append(
            context.solve(stages.table.matrix(outcome), min(1, 3 / (len(scenarios) - number))).bound
        )
        if not math.isfinite(bounds[-1]):
            return None
    return np.array(bounds)
