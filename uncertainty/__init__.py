"""Uncertain values, treatments, and the robust or fuzzy counterpart of any Pyomo model."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from robustcell.uncertainty.errors import InputError

if TYPE_CHECKING:
    from robustcell.uncertainty.answers import Answer
    from robustcell.uncertainty.conflicts import Conflict
    from robustcell.uncertainty.decision_rules import Rule
    from robustcell.uncertainty.events import Event
    from robustcell.uncertainty.fuzzy import FuzzyCost, Verdegay, Werners, Zimmermann
    from robustcell.uncertainty.perturbation import Perturb
    from robustcell.uncertainty.robust.budgets import budget_for, violation_probability, violation_rates
    from robustcell.uncertainty.robust.counterparts import copy_back, counterpart
    from robustcell.uncertainty.robust.worst_cases import Strain, Stress, WorstCase, worst_case
    from robustcell.uncertainty.treatments import (
        TREATMENTS,
        Adaptive,
        Affine,
        Box,
        Budget,
        Centroid,
        Chance,
        Credibility,
        Defuzzify,
        Ellipsoid,
        Expected,
        Hull,
        Jimenez,
        Mode,
        Polyhedron,
        Robust,
        Scenarios,
        Treatment,
        Wasserstein,
        options_of,
        treatment_named,
    )
    from robustcell.uncertainty.values import (
        Discrete,
        Interval,
        Membership,
        Trapezoidal,
        Triangular,
        Uncertain,
    )

__all__ = [
    "TREATMENTS",
    "Adaptive",
    "Affine",
    "Answer",
    "Box",
    "Budget",
    "Centroid",
    "Chance",
    "Conflict",
    "Credibility",
    "Defuzzify",
    "Discrete",
    "Ellipsoid",
    "Event",
    "Expected",
    "FuzzyCost",
    "Hull",
    "InputError",
    "Interval",
    "Jimenez",
    "Membership",
    "Mode",
    "Perturb",
    "Polyhedron",
    "Robust",
    "Rule",
    "Scenarios",
    "Strain",
    "Stress",
    "Trapezoidal",
    "Treatment",
    "Triangular",
    "Uncertain",
    "Verdegay",
    "Wasserstein",
    "Werners",
    "WorstCase",
    "Zimmermann",
    "budget_for",
    "copy_back",
    "counterpart",
    "options_of",
    "treatment_named",
    "violation_probability",
    "violation_rates",
    "worst_case",
]

# Lightest first, so that a name loads no more than it needs.
_HOMES = (
    "values",
    "perturbation",
    "treatments",
    "events",
    "fuzzy",
    "robust.worst_cases",
    "robust.counterparts",
    "robust.budgets",
    "decision_rules",
    "answers",
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in _HOMES:
            module = import_module(f"{__name__}.{home}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
