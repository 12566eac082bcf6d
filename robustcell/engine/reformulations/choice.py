"""Which reformulation serves a treatment."""

from __future__ import annotations

from robustcell.cases.events import events_of
from robustcell.engine.problem import Problem
from robustcell.engine.reformulations.base import Reformulation
from robustcell.models.core.data import Data
from robustcell.models.core.model import Model
from robustcell.models.core.own_rules import own_rules
from robustcell.uncertainty.treatments import Adaptive, Box, Defuzzify, Scenarios, Treatment


def is_crisp(model: Model, data: Data, treatment: Treatment) -> bool:
    """Whether a treatment with one fixed plan comes down to a single outcome."""
    return (
        not data.uncertain
        or isinstance(treatment, Defuzzify)
        or (isinstance(treatment, Box) and model.is_monotone(data))
    )


def reformulate(problem: Problem) -> Reformulation:
    treatment = problem.treatment
    guards_events = isinstance(treatment, Adaptive) and treatment.failures and events_of(problem.data)
    one_outcome = is_crisp(problem.model, problem.data, treatment) and not guards_events
    if own_rules(problem.model) and (one_outcome or isinstance(treatment, Scenarios)):
        from robustcell.engine.reformulations.with_rules import DeterministicWithRules, ScenariosWithRules

        return (ScenariosWithRules if isinstance(treatment, Scenarios) else DeterministicWithRules)(problem)
    if isinstance(treatment, Scenarios):
        from robustcell.engine.reformulations.saa import SampleAverageApproximation

        return SampleAverageApproximation(problem)
    if one_outcome:
        from robustcell.engine.reformulations.deterministic import Deterministic

        return Deterministic(problem)
    if isinstance(treatment, Adaptive):
        from robustcell.engine.reformulations.ccg import ColumnAndConstraintGeneration

        return ColumnAndConstraintGeneration(problem)
    from robustcell.engine.reformulations.static_robust import StaticRobust

    return StaticRobust(problem)
