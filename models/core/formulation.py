"""Small aids to writing a model in Pyomo."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pyomo.core as pyo

from robustcell.models.core.design import Key
from robustcell.models.core.pins import Pin, matched


def _index(keys: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys(keys))


def binaries(keys: Iterable[Any]) -> Any:
    return pyo.Var(_index(keys), domain=pyo.Binary)


def amounts(keys: Iterable[Any], at_most: float | None = None) -> Any:
    return pyo.Var(_index(keys), bounds=(0, at_most))


def rules(rows: Mapping[Any, Any]) -> Any:
    """A family of constraints from a dict. A row with no variable in it may be a plain True or False."""
    kept = {
        key: pyo.Constraint.Infeasible if row is False else row
        for key, row in rows.items()
        if row is not True
    }
    return pyo.Constraint(list(kept), rule=kept)


def named(expressions: Mapping[str, Any]) -> Any:
    return pyo.Expression(list(expressions), initialize=dict(expressions))


def entries(variable: Any) -> dict[Key, Any]:
    """A Var's members under keys that are always tuples, as a design has them."""
    return {key if isinstance(key, tuple) else (key,): member for key, member in variable.items()}


def keep_pins(milp: Any, pins: Sequence[Pin]) -> None:
    members = {name: entries(milp.component(name)) for name in {pin.decision for pin in pins}}
    rows: dict[int, Any] = {}
    for number, (pin, chosen) in enumerate(matched(pins, members)):
        most = None if pin.most == math.inf else pin.most
        rows[number] = (pin.least, sum(chosen), most) if chosen else pin.least <= 0
    milp.pins = rules(rows)


def is_replanned(milp: Any) -> bool:
    """Whether each outcome gets a plan of its own, so that rows may hold any function of uncertain values."""
    return bool(getattr(milp, "replanned", False))
