"""Find the Params that a user marked as uncertain, and say what is wrong with the marks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.values import Interval, Uncertain, checked

Marks = Mapping[str, Any]
"""By Param name, a value, or a mapping from index to value: {"weight": {1: Interval(2, 4)}}."""

Outcome = dict[str, dict[Any, float]]
"""By Param name and index, the number that a value took. A scalar Param's index is None."""

_MOST_FAULTS = 20


@dataclass(frozen=True, slots=True, eq=False)
class Mark:
    """One uncertain entry of a Param."""

    name: str
    index: Any
    param: Any
    value: Uncertain


def check_model(model: Any) -> None:
    if not isinstance(model, pyo.Block) or not model.is_constructed():
        raise InputError("The model must be a Pyomo ConcreteModel. For an AbstractModel, create an instance.")


def read_marks(model: Any, uncertain: Marks) -> list[Mark]:
    """One mark for each value, in the order given. A plain number becomes a value of no width."""
    check_model(model)
    if not isinstance(uncertain, Mapping):
        raise InputError("Give the uncertain values by Param name, as in {'limit': Interval(9, 12)}.")
    marks: dict[int, Mark] = {}
    faults: list[str] = []
    for name, given in uncertain.items():
        try:
            for mark in _marks_of(model, str(name), given):
                if marks.setdefault(id(mark.param), mark) is not mark:
                    raise InputError(f"Param '{mark.param.name}' is given twice. Keep one of its values.")
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults[:_MOST_FAULTS])
    return list(marks.values())


def component_named(model: Any, name: str, *kinds: Any) -> Any:
    """The component, or the one entry of it, that has this name and is of one of these kinds."""
    try:
        found = model.find_component(name)
    except (OSError, ValueError, KeyError, TypeError, AssertionError):  # Pyomo could not parse the name
        found = None
    found = model.component(name) if found is None else found
    if getattr(found, "ctype", None) in kinds:
        return found
    wanted = " or ".join(kind.__name__ for kind in kinds)
    if hasattr(found, "ctype"):
        article = "an" if found.ctype.__name__[0] in "AEIOU" else "a"
        raise InputError(f"'{name}' is {article} {found.ctype.__name__}. Name a {wanted} instead.")
    if found is not None:  # an entry of an immutable Param is a bare number
        raise InputError(_immutable(name))
    known = [component.name for component in model.component_objects(kinds)]
    raise InputError(f"The model has no {wanted} '{name}'.{did_you_mean(name, known)}")


def entries_of(component: Any) -> list[Any]:
    return list(component.values()) if component.is_indexed() else [component]


def _immutable(name: str) -> str:
    return f"Param '{name}' is immutable, so its numbers are lost in the rows. Declare it with mutable=True."


def _marks_of(model: Any, name: str, given: Any) -> Iterator[Mark]:
    found = component_named(model, name, pyo.Param)
    whole = found.parent_component()
    if whole.is_reference():
        raise InputError(f"'{name}' is a wildcard or a Reference. Name the Params that it stands for.")
    if not whole.mutable:
        raise InputError(_immutable(name))
    if hasattr(given, "items"):
        entries = [(index, _entry(found, index), value) for index, value in given.items()]
    elif found.is_indexed():
        first = next(iter(found.index_set()), 1)
        raise InputError(f"Param '{name}' is indexed. Give its values by index: {{{first!r}: value, ...}}.")
    else:
        entries = [(found.index(), found, given)]
    name = whole.name
    for index, param, value in entries:
        if param(exception=False) is None:
            raise InputError(f"Param '{param.name}' has no value. Give it one with initialize=.")
        yield Mark(name, index, param, value if isinstance(value, Uncertain) else _point(param, value))


def _entry(param: Any, index: Any) -> Any:
    if not param.is_indexed():
        if index is None:
            return param
        raise InputError(f"Param '{param.name}' has no index. Give its value alone.")
    try:
        return param[index]
    except KeyError:
        known = ", ".join(repr(key) for key, _ in zip(param.index_set(), range(3), strict=False))
        raise InputError(f"Param '{param.name}' has no index {index!r}. Use one such as {known}.") from None


def _point(param: Any, number: Any) -> Interval:
    try:
        return Interval(checked(number, "The value"), number)
    except InputError:
        mend = "Give a finite number, or a value such as Interval(2, 4) or Triangular(1, 2, 4)."
        raise InputError(f"Param '{param.name}' cannot take {number!r}. {mend}") from None


def load_values(values: Mapping[str, Any], model: Any, source: str, mend: str) -> None:
    """Give each variable its value, by Var name and index. If one is missing, none is changed."""
    check_model(model)
    pairs = []
    for family in model.component_objects(pyo.Var):
        solved = values.get(family.name, {})
        by_index = solved if isinstance(solved, Mapping) else {None: solved}
        for index, variable in family.items():
            if index not in by_index:
                raise InputError(f"{source} has no '{variable.name}'. {mend}")
            pairs.append((variable, by_index[index]))
    for variable, number in pairs:
        variable.set_value(number, skip_validation=True)
