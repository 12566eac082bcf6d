"""Sample average approximation: the design of least mean and CVaR over drawn or listed scenarios."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo

from robustcell.uncertainty.answers import Answer, Figures, answer_from
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.lp.solver import SolveContext
from robustcell.uncertainty.sampling import Drawn, latin_hypercube
from robustcell.uncertainty.treatments import Scenarios
from robustcell.uncertainty.two_stage.extensive_form import ExtensiveForm
from robustcell.uncertainty.two_stage.risk_measures import RiskMeasure
from robustcell.uncertainty.two_stage.stages import Stages
from robustcell.uncertainty.uncertain_params import component_named
from robustcell.uncertainty.values import checked


def solve_scenarios(
    stages: Stages, treatment: Scenarios, context: SolveContext, samples: int, seed: int
) -> Answer:
    table, measure = stages.table, RiskMeasure.under(treatment)
    names = [mark.param.name for mark in table.marks]
    if treatment.outcomes is None:
        outcomes = latin_hypercube(dict(zip(names, table.values, strict=True)), treatment.count, seed)
    else:
        outcomes = listed(
            map(partial(_by_full_name, table.model), records_of(treatment.outcomes)), names, table.centre
        )
    extensive = ExtensiveForm(stages, outcomes)
    found = context.solve(extensive.minimising(measure), 0.8)
    if found.values is None:
        return answer_from(table, treatment, found)
    plans, recourse = extensive.plans(found.values), stages.recourse(found.values)
    costs = np.array([table.matrix(each).objective(plan) for each, plan in zip(outcomes, plans, strict=True)])
    # A gap, or CVaR alone, leaves some plans free to be wasteful.
    again = recourse.solve(outcomes, context.solver, context.clock)
    better = np.flatnonzero(again.cost < costs[: len(again.cost)])
    costs[better], plans[better] = again.cost[better], recourse.values(again)[better]
    unseen = recourse.solve(Drawn(table.values, seed).take(0, samples), context.solver, context.clock).cost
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
