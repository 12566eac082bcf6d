"""What both readers of Pyomo models share: one thread at a time, and a refusal of all else."""

from __future__ import annotations

import gc
import math
import sys
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.core as pyo

from robustcell.uncertainty.errors import InputError

LINEAR = ("Block", "Var", "Constraint", "Objective")
"""The kinds of component that make a linear model."""

# These say nothing about a solution, unless a row uses them.
_PASSIVE = (
    *("Param", "Expression", "Set", "SetOf", "RangeSet", "ContinuousSet", "Suffix", "Port"),
    *("BuildAction", "BuildCheck", "ExternalFunction", "BooleanVar"),
)
_WAYS_OUT = {
    "Arc": "Apply Pyomo's transformation 'network.expand_arcs' first.",
    "Complementarity": "Apply Pyomo's transformation 'mpec.simple_disjunction' first.",
    "DerivativeVar": "Discretise the model first, as with Pyomo's transformation 'dae.finite_difference'.",
    "Integral": "Discretise the model first, as with Pyomo's transformation 'dae.finite_difference'.",
}
_DEEPEST = 1_000_000
_lock = threading.RLock()


@contextmanager
def using_pyomo() -> Iterator[None]:
    """Hold this while building, reading or cloning a model: Pyomo keeps state that all threads share.

    It also pauses the garbage collector, which makes large models slow. And it lifts the limit on recursion:
    Pyomo nests a sum of Params a level a term, and its clone never ends once it meets the limit.
    """
    with _lock:
        limit, collecting = sys.getrecursionlimit(), gc.isenabled()
        sys.setrecursionlimit(max(limit, _DEEPEST))
        gc.disable()
        try:
            yield
        finally:
            sys.setrecursionlimit(limit)
            if collecting:
                gc.enable()


def block_kinds() -> tuple[Any, ...]:
    """The kinds of component that hold others. A model can hold disjuncts only once Pyomo has loaded them."""
    gdp = sys.modules.get("pyomo.gdp")
    return (pyo.Block,) if gdp is None else (pyo.Block, gdp.Disjunct)


def families(model: Any, kind: Any) -> list[Any]:
    """Every component of a kind, those within disjuncts and deactivated blocks too."""
    return list(model.component_objects(kind, descend_into=block_kinds()))


def active_kinds(model: Any) -> dict[str, Any]:
    """By name, the kinds of component of which the model has some active member."""
    kinds = model.collect_ctypes(active=True, descend_into=block_kinds())
    return {kind.__name__: kind for kind in kinds if _first(model, kind) is not None}


def _first(model: Any, kind: Any) -> Any:
    walk = model.component_objects if kind.__name__ in _PASSIVE else model.component_data_objects
    return next(walk(kind, active=True, descend_into=block_kinds()), None)


def refuse_unknown(model: Any, understood: Collection[str]) -> None:
    """Refuse every active component of another kind, so that no rule is passed over."""
    for family in model.component_objects(pyo.Constraint, active=True):
        if type(family).__name__ == "MatrixConstraint":  # Pyomo itself fails to list its rows
            raise InputError(f"MatrixConstraint '{family.name}' cannot be read. Write it as a Constraint.")
    faults = [
        f"{name} '{_first(model, kind).parent_component().name}' is not a linear row. "
        + _WAYS_OUT.get(name, "Rewrite it with linear rows and binary variables, or deactivate it.")
        for name, kind in sorted(active_kinds(model).items())
        if name not in understood and name not in _PASSIVE
    ]
    faults += [
        f"Suffix '{suffix.name}' declares special ordered sets. Write them as SOSConstraint."
        for suffix in model.component_objects(pyo.Suffix, active=True)
        if suffix.local_name == "sosno" and len(suffix)
    ]
    if faults:
        raise InputError(*faults)


def only_objective(model: Any) -> Any | None:
    """None where the model has no objective, so that any solution will do."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True, descend_into=block_kinds()))
    if len(objectives) > 1:
        raise InputError(f"The model has {len(objectives)} active objectives. Leave exactly one active.")
    return objectives[0] if objectives else None


def sense_of(model: Any) -> int:
    """-1 where the model maximises, and else 1."""
    objective = only_objective(model)
    return 1 if objective is None or objective.is_minimizing() else -1


def domain_of(variable: Any) -> tuple[float, float, bool]:
    """The least and the most that a variable's domain allows, and whether only whole numbers."""
    least, most, step = variable.domain.get_interval()
    whole = step == 1 and all(end is None or float(end).is_integer() for end in (least, most))
    if step != 0 and not whole and not (step is None and (least, most) == (None, None) and _is_any(variable)):
        raise InputError(
            f"Variable '{variable.name}' has gaps in its domain. Write it as a multiple of a whole-number "
            "variable, or with binaries."
        )
    return -math.inf if least is None else least, math.inf if most is None else most, whole


def _is_any(variable: Any) -> bool:
    return 0.5 in variable.domain and -math.pi in variable.domain


def fixed_value(variable: Any) -> float:
    if variable.value is None or not math.isfinite(variable.value):
        raise InputError(f"Variable '{variable.name}' is fixed but has no value. Give it one.")
    return float(variable.value)


def not_finite(source: Any) -> InputError:
    """The refusal of a row, variable or objective that holds NaN or a misplaced infinity."""
    from pyomo.core.expr.visitor import identify_mutable_parameters

    is_variable = source.ctype is pyo.Var
    parts = (source._lb, source._ub) if is_variable else (getattr(source, "expr", None),)
    params = [param for part in parts if part is not None for param in identify_mutable_parameters(part)]
    numbers = [(param.name, param(exception=False)) for param in params]
    unfit = [pair for pair in numbers if pair[1] is not None and not math.isfinite(pair[1])]
    what = f"A bound of '{source.name}'" if is_variable else f"'{source.name}'"
    if not unfit:
        return InputError(f"{what} holds a number that is not finite. Mend its data.")
    name, number = min(unfit, key=lambda pair: not math.isnan(pair[1]))
    return InputError(f"{what} holds Param '{name}', whose value {number} is not finite. Give it a number.")
