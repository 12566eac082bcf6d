"""Sample average approximation: the design of least mean and CVaR over drawn or listed scenarios."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robustcell.uncertainty.answers import Answer, Figures, answer_from
from robustcell.uncertainty.lp.solver import SolveContext
from robustcell.uncertainty.param_outcomes import ParamOutcomes
from robustcell.uncertainty.treatments import Scenarios
from robustcell.uncertainty.two_stage.extensive_form import ExtensiveForm
from robustcell.uncertainty.two_stage.risk_measures import RiskMeasure
from robustcell.uncertainty.two_stage.stages import Stages


def solve_scenarios(
    stages: Stages,
    source: ParamOutcomes,
    treatment: Scenarios,
    context: SolveContext,
    samples: int,
    seed: int,
) -> Answer:
    """The solution is then judged on `samples` fresh outcomes, unless the scenarios were listed."""
    table = stages.table
    scenarios = source.scenarios(table.marks, treatment.count, seed)
    outcomes, measure = scenarios.table, RiskMeasure.under(treatment, scenarios)
    extensive = ExtensiveForm(stages, outcomes)
    found = context.solve(extensive.minimising(measure), 0.8)
    if found.values is None:
        return answer_from(table, treatment, found, notes=scenarios.notes)
    plans, recourse = extensive.plans(found.values), stages.recourse(found.values)
    costs = np.array([table.matrix(each).objective(plan) for each, plan in zip(outcomes, plans, strict=True)])
    # A gap, or CVaR alone, leaves some plans free to be wasteful.
    again = recourse.solve(outcomes, context.solver, context.clock)
    better = np.flatnonzero(again.cost < costs[: len(again.cost)])
    costs[better], plans[better] = again.cost[better], recourse.values(again)[better]
    fresh = source.drawn(table.marks, seed).take(0, samples if source.listed is None else 0)
    unseen = recourse.solve(fresh, context.solver, context.clock).cost
    median, objective = plans[scenarios.median(costs)], measure.of(costs)
    return answer_from(
        table,
        treatment,
        replace(found, values=median, objective=objective, bound=min(found.bound, objective)),
        in_sample=Figures.of(costs, treatment.cvar_level, table.sense, scenarios),
        out_of_sample=Figures.of(unseen, treatment.cvar_level, table.sense) if len(unseen) else None,
        notes=scenarios.notes,
    )
