"""A warm start, as a user gives it, in the columns of a table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo

from robustcell.uncertainty.answers import Answer
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.uncertain_params import by_own_index, component_named
from robustcell.uncertainty.values import checked


def warm_start(table: Parametric, start: object, among: Flags) -> tuple[Ints, Floats] | None:
    """The whole-number columns, `among` some, to which a start gives values, and those values."""
    if start is None or start is False:
        return None
    values = given_values(table, start, "The start")
    columns = np.flatnonzero(among & table.integer & ~np.isnan(values))
    return columns, np.round(values[columns])


def given_values(table: Parametric, given: object, what: str) -> Floats:
    """From an answer, a mapping by name and index, or True for the model's own. NaN where there is none."""
    if given is True:
        return np.array([variable.value for variable in table.variables], dtype=float)
    if isinstance(given, Answer):
        if given.objective is None:
            raise InputError(f"{what} holds no solution: its status is '{given.status}'.")
        given = given.values
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must be an answer, or values by name, as in {{'open': {{'North': 1}}}}.")
    values = np.full(table.width, np.nan)
    for variable, number in _entries(table.model, given, what):
        values[table.column(variable)] = checked(number, f"{what}'s value of '{variable.name}'")
    return values


def _entries(model: Any, given: Mapping[Any, Any], what: str) -> Iterator[tuple[Any, Any]]:
    for name, numbers in given.items():
        family = component_named(model, name, pyo.Var, pyo.BooleanVar)
        if family.ctype is pyo.BooleanVar or numbers is None:
            continue
        if family.is_indexed() != hasattr(numbers, "items"):
            form = "its values by index" if family.is_indexed() else "one number"
            raise InputError(f"{what} must give '{family.name}' {form}.")
        for index, number in (
            by_own_index(family, dict(numbers.items())).items() if family.is_indexed() else [(None, numbers)]
        ):
            if family.is_indexed() and index not in family:
                raise InputError(f"{what} names the index {index!r}, which '{family.name}' lacks.")
            yield family[index] if family.is_indexed() else family, number
