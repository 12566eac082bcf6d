"""What a solution of a user's own model is judged on, and how it is held."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.core as pyo

from robustcell.files.plain import read_table
from robustcell.results.answer import Answer, Assumed
from robustcell.results.serialisation import read_saved
from robustcell.risk.correlation import pairs_in
from robustcell.risk.judging import CONFIDENCE, Sample
from robustcell.uncertainty import answers
from robustcell.uncertainty.errors import InputError, some_of
from robustcell.uncertainty.events import NOT_ADDED
from robustcell.uncertainty.held_solutions import FixedSolution, HeldSolution, ReplannedSolution
from robustcell.uncertainty.param_outcomes import ParamOutcomes
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.treatments import Scenarios
from robustcell.uncertainty.two_stage.stages import stages_of
from robustcell.uncertainty.uncertain_params import Mark, by_own_index, component_named
from robustcell.uncertainty.warm_start import given_values


@dataclass(frozen=True, eq=False)
class ModelSample(Sample):
    """Outcomes over the values of a model that have these `names`. `marks` are wide enough for them all."""

    model: Any
    marks: list[Mark]
    names: list[str]
    assumptions: tuple[str, ...]

    @property
    def adverse(self) -> dict[str, str]:
        return dict.fromkeys(self.names, "high")  # which end hurts is not known

    @cached_property
    def for_plans(self) -> Parametric:
        return Parametric(self.model, self.marks)

    @cached_property
    def for_one_solution(self) -> Parametric:
        return Parametric(self.model, self.marks, substitute=True, curves=True)


def from_files(assumed: Assumed) -> Assumed:
    """With the outcomes and the correlation read, where they are paths."""
    if isinstance(assumed.correlation, str | PathLike):
        assumed = assumed._replace(correlation=pairs_in(assumed.correlation))
    if isinstance(assumed.outcomes, str | PathLike):
        assumed = assumed._replace(outcomes=[row.as_dict() for row in read_table(assumed.outcomes)])
    return assumed


def sample_of(model: Any, assumed: Assumed, count: int, seed: int, cvar_level: float) -> ModelSample:
    uncertain, events, correlation, listed = from_files(assumed)
    uncertain = {} if uncertain is None else uncertain
    source = ParamOutcomes(
        model, uncertain, events if listed is None else None, Scenarios(), correlation, listed
    )
    moving = [mark for mark in source.marks if mark.value.low < mark.value.high]
    outcomes: Any = source.drawn(moving, seed)
    if source.listed is not None:
        outcomes, count = source.scenarios(moving, count), len(source.listed)
        used = "are the whole distribution" if outcomes.exact else "count as independent draws"
        stated = [f"The listed outcomes ({count:,}) {used}; a value that they lack stands at its centre."]
        stated += [*outcomes.notes, *[NOT_ADDED] * (events is not None)]
    elif not moving:
        count, stated = 1, ["No value is uncertain, so there is one outcome."]
    elif (whole := source.every_combination(moving, count)) is not None:
        outcomes, count, stated = whole, len(whole), list(whole.notes)
    else:
        stated = ["Each value is drawn with its membership as its density.", source.links(moving)[1]]
    stated += [*source.notes, *[CONFIDENCE] * bool(moving and not getattr(outcomes, "exact", False))]
    names = [mark.param.name for mark in moving]
    return ModelSample(outcomes, count, cvar_level, model, source.marks, names, tuple(stated))


def solution_from(source: Any) -> answers.Answer | Mapping[Any, Any]:
    if isinstance(source, str | PathLike) and Path(source).suffix.lower() == ".json":
        return Answer.from_dict(read_saved(source, "answer"))
    if not isinstance(source, answers.Answer | Mapping):
        raise InputError(
            "Judge a model on an answer of solve_uncertain, a saved one, or values by name, as in "
            "{'open': {'North': 1}}."
        )
    return source


def held(
    sample: ModelSample, solution: Any, others: list[Any], adapt: Any = None, first_stage: Any = None
) -> tuple[HeldSolution, str]:
    """A solution as it is judged, and a sentence that says how.

    Unless told otherwise, it adapts as it was solved to, or else as the `others` do: like with like.
    """
    told = adapt is not None or first_stage is not None
    if not told and (rules := getattr(solution, "rules", None)) is not None:
        table = sample.for_plans
        fixed = FixedSolution(table, given_values(table, solution, "The solution"), rules)
        return fixed, f"The decision rules of {some_of(rules)} are followed, and the rest is held."
    if not told:
        known = (getattr(each, "adapting", None) for each in (solution, *others))
        adapt = _variables(sample.model, next(filter(None, known), {})) or _left_out(sample, solution)
    if first_stage is not None or not (isinstance(adapt, list | tuple) and not adapt):
        stages = stages_of(sample.for_plans, adapt, first_stage)
        again = ReplannedSolution(stages, given_values(stages.table, solution, "The solution"))
        return (
            again,
            f"Each outcome gets its best {some_of(stages.adapting)}, and the rest is held.",
        )
    table = sample.for_one_solution
    fixed = FixedSolution(table, given_values(table, solution, "The solution"))
    return fixed, "The whole solution is held. To let some of it follow the outcome, give adapt=."


def _variables(model: Any, adapting: Mapping[str, Any]) -> list[Any]:
    families = {name: component_named(model, name, pyo.Var) for name in adapting}
    return [
        families[name][index]
        for name, indices in adapting.items()
        for index in by_own_index(families[name], dict.fromkeys(indices))
        if index in families[name]
    ]


def _left_out(sample: ModelSample, solution: Any) -> list[Any]:
    """Values by name are a first stage: the variables that they leave out adapt."""
    if not isinstance(solution, Mapping):
        return []
    table = sample.for_one_solution
    lacking = (
        np.isnan(given_values(table, solution, "The solution")) & ~table.added & (table.lower < table.upper)
    )
    return [table.variables[column] for column in np.flatnonzero(lacking)]
