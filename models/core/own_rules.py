"""A user's own rules on a model: they are written into its MILP, and what cannot see them stands aside."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from robustcell.models.core.data import Data
from robustcell.models.core.model import Model
from robustcell.uncertainty.errors import InputError

RuleFunction = Callable[..., Any]
"""Takes the Pyomo model, and perhaps the case's `Data`. It adds components, or returns one or more rows."""


@dataclass(frozen=True)
class OwnRule:
    name: str
    function: RuleFunction

    def write(self, milp: Any, data: Data) -> None:
        import pyomo.core as pyo

        from robustcell.models.core.formulation import rules

        takes_data = _required_arguments(self.function) > 1
        try:
            given = self.function(milp, data) if takes_data else self.function(milp)
            if given is None:
                return
            if hasattr(given, "ctype") and given.parent_block() is None:  # a component of its own
                family = given
            elif hasattr(given, "ctype") and given.ctype not in (pyo.Var, pyo.Expression):
                return
            else:
                several = isinstance(given, Iterable) and not hasattr(given, "is_expression_type")
                rows = (
                    given if isinstance(given, Mapping) else dict(enumerate(given if several else [given], 1))
                )
                family = rules(rows)
            milp.add_component(self.name, family)
        except Exception as error:
            said = " ".join(str(error.args[0] if error.args else error).split())[:300]
            raise InputError(f"The rule '{self.name}' failed ({type(error).__name__}: {said}).") from error


def _required_arguments(function: RuleFunction) -> int:
    parameters = inspect.signature(function).parameters.values()
    return sum(each.default is each.empty and each.kind <= each.POSITIONAL_OR_KEYWORD for each in parameters)


class _WithRules(Model):
    """Comes before a model's class, whose relaxations and bounds still hold: rules only take designs away."""

    plain: Model
    own_rules: tuple[OwnRule, ...]

    # A rule may be broken at either end of a range, and by a plan that these make without the MILP.
    rules_hold_linear_inputs = True
    around = Model.around
    within = Model.within
    plans = Model.plans
    replanner = Model.replanner
    with_spares = Model.with_spares

    def is_monotone(self, data: Data) -> bool:
        return False

    def formulate(self, milp: Any, data: Data, shortage: bool) -> None:
        self.plain.formulate(milp, data, shortage)
        for rule in self.own_rules:
            rule.write(milp, data)

    def files(self, pattern: str) -> list[Any]:
        return self.plain.files(pattern)

    def __reduce__(self) -> tuple[Any, ...]:
        return with_rules, (self.plain, self.own_rules)


@cache
def _class_with_rules(kind: type[Model]) -> Any:
    return type(f"{kind.__name__}WithRules", (_WithRules, kind), {})


def with_rules(model: Model, rules: Sequence[OwnRule]) -> Model:
    """The model with these rules, in place of any that it had."""
    plain = model.plain if isinstance(model, _WithRules) else model
    if not rules:
        return plain
    ruled: _WithRules = object.__new__(_class_with_rules(type(plain)))
    vars(ruled).update(vars(plain), plain=plain, own_rules=tuple(rules))
    return ruled


def own_rules(model: Model) -> tuple[OwnRule, ...]:
    return model.own_rules if isinstance(model, _WithRules) else ()


def keeps_symmetry(model: Model) -> bool:
    """Whether `break_symmetry` was written for this formulation, and no subclass has added to it since."""
    for kind in type(model).__mro__:
        if "break_symmetry" in vars(kind) or "formulate" in vars(kind):
            return "break_symmetry" in vars(kind)
    return True
