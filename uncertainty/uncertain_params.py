"""Find the Params that a user marked as uncertain, and say what is wrong with the marks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.component_namer import index_repr

from robustcell.uncertainty.distributions import from_scipy, is_distribution
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.lp.pyomo_access import block_kinds, families
from robustcell.uncertainty.perturbation import Perturb, RowNumber, perturbed_numbers
from robustcell.uncertainty.values import Interval, Uncertain, checked

EVERY_INEQUALITY = "*"

Outcome = dict[str, dict[Any, float]]
"""By Param name and index, the number that a value took. A scalar Param's index is None."""

_MOST_FAULTS = 20


@dataclass(frozen=True, slots=True, eq=False)
class Mark:
    """One uncertain entry of a Param, or one perturbed number of a row."""

    name: str
    index: Any
    param: Any
    value: Uncertain

    @property
    def is_immutable(self) -> bool:
        return self.param.__class__ is not RowNumber and not self.param.parent_component().mutable


Marks = Mapping[Any, Any] | Sequence[Mark]
"""By Param name, a value, or a mapping from index to value: {"weight": {1: Interval(2, 4)}}.

A `Perturb` may also stand under the name of a Constraint or of the Objective.
"""


def check_model(model: Any) -> None:
    if type(model).__module__.startswith("pyomo.core.kernel"):
        raise InputError("Models of pyomo.kernel are not read. Write it as a ConcreteModel of pyomo.environ.")
    if type(model).__module__.startswith("gurobipy") or isinstance(model, str | PathLike):
        raise InputError("The model must be a Pyomo ConcreteModel. Make one of this with read_model.")
    if not isinstance(model, pyo.Block) or not model.is_constructed():
        raise InputError("The model must be a Pyomo ConcreteModel. For an AbstractModel, create an instance.")


def read_marks(model: Any, uncertain: Marks) -> list[Mark]:
    """One mark for each value, in the order given. A plain number becomes a value of no width."""
    check_model(model)
    if isinstance(uncertain, list) and all(mark.__class__ is Mark for mark in uncertain):
        return uncertain
    if not isinstance(uncertain, Mapping):
        raise InputError("Give the uncertain values by Param name, as in {'limit': Interval(9, 12)}.")
    marks: dict[object, Mark] = {}
    faults: list[str] = []
    for key, given in uncertain.items():
        try:
            for mark in _marks_of(model, key, given):
                param = mark.param
                place = (id(param.source), id(param.place)) if param.__class__ is RowNumber else id(param)
                if marks.setdefault(place, mark) is not mark:
                    raise InputError(f"'{param.name}' is given twice. Keep one of its values.")
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults[:_MOST_FAULTS])
    return list(marks.values())


def component_named(model: Any, name: Any, *kinds: Any) -> Any:
    """The component, or the one entry of it, that has this name and is of one of these kinds.

    A component of the model stands for itself, and one of another model for its namesake.
    """
    if hasattr(name, "ctype") and name.model() is model.model():
        found = name
    else:
        found = _lookup(model, name := str(getattr(name, "name", name)))
    if getattr(found, "ctype", None) in kinds:
        return found
    wanted = " or ".join(kind.__name__ for kind in kinds)
    if hasattr(found, "ctype"):
        article = "an" if found.ctype.__name__[0] in "AEIOU" else "a"
        raise InputError(f"'{name}' is {article} {found.ctype.__name__}. Name a {wanted} instead.")
    if found is not None:  # an entry of an immutable Param is a bare number
        raise InputError(immutable_fault(name))
    known = [component.name for component in families(model, kinds)]
    raise InputError(f"The model has no {wanted} '{name}'.{did_you_mean(name, known)}")


def _lookup(model: Any, name: str) -> Any:
    if (found := model.component(name) if "[" not in name else None) is not None:
        return found
    try:
        found = model.find_component(name)
    except (OSError, ValueError, KeyError, TypeError, AssertionError):  # Pyomo could not parse the name
        found = None
    found = model.component(name) if found is None else found
    if found is None and "[" in name:  # an index such as a date does not read back from its text
        for family in model.component_objects(descend_into=block_kinds()):
            if family.is_indexed() and name.startswith(family.name):
                entries = (entry for entry in family.values() if getattr(entry, "name", None) == name)
                found = next(entries, found)
    return found


def entry_name(name: str, index: Any) -> str:
    return name if index is None else f"{name}{index_repr(index)}"


def entries_of(component: Any) -> list[Any]:
    return list(component.values()) if component.is_indexed() else [component]


def by_own_index(family: Any, by_index: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """Numbers under a component's own indices. A saved answer holds an index of an unusual type as text."""
    if all(index in family for index in by_index):
        return by_index

    def text(index: Any) -> tuple[str, ...]:
        return tuple(map(str, index if isinstance(index, tuple) else [index]))

    own = {text(index): index for index in family}
    return {index if index in family else own.get(text(index), index): x for index, x in by_index.items()}


def immutable_fault(name: str) -> str:
    return (
        f"Param '{name}' is immutable, so Pyomo has put plain numbers in its place in the rows. "
        "Declare it with mutable=True, or give those rows a Perturb."
    )


def _marks_of(model: Any, key: Any, given: Any) -> Iterator[Mark]:
    if isinstance(key, str) and key == EVERY_INEQUALITY and isinstance(given, Perturb):
        rows = model.component_data_objects(pyo.Constraint, active=True, descend_into=block_kinds())
        return _perturbed([row for row in rows if not row.equality], given)
    is_mapping = hasattr(given, "items")
    perturbs = any(isinstance(each, Perturb) for _, each in (given.items() if is_mapping else [(0, given)]))
    found = component_named(model, key, pyo.Param, *((pyo.Constraint, pyo.Objective) if perturbs else ()))
    if found.parent_component().is_reference():
        raise InputError(f"'{key}' is a wildcard or a Reference. Name the Params that it stands for.")
    if found.ctype is pyo.Param:
        return _param_marks(found, given)
    if not is_mapping:
        return _perturbed(entries_of(found), given)
    return (mark for index, each in given.items() for mark in _perturbed([_entry(found, index)], each))


def _perturbed(sources: list[Any], perturb: Any) -> Iterator[Mark]:
    """Each number's index is the row's own, and then its variable's name or which limit it is."""
    for source in sources:
        if not isinstance(perturb, Perturb):
            raise InputError(f"'{source.name}' takes a Perturb, not {perturb!r}.")
        name, index = source.parent_component().name, source.index()
        start = () if index is None else index if isinstance(index, tuple) else (index,)
        for number, share in perturbed_numbers(source, perturb):
            label = (*start, number.label) if start else number.label
            yield Mark(name, label, number, Interval._around(number.number, share))


def _param_marks(found: Any, given: Any) -> Iterator[Mark]:
    whole = found.parent_component()
    if not whole.mutable and whole.is_indexed():  # a scalar one may still stand in a bound or an Expression
        raise InputError(immutable_fault(whole.name))
    if hasattr(given, "items"):
        entries = [(index, _entry(found, index), value) for index, value in given.items()]
    elif not found.is_indexed():
        entries = [(found.index(), found, given)]
    elif isinstance(given, Perturb) or is_distribution(given):
        entries = [(index, entry, given) for index, entry in found.items()]
    else:
        first = next(iter(found.index_set()), 1)
        raise InputError(
            f"Param '{whole.name}' is indexed. Give its values by index: {{{first!r}: value, ...}}."
        )
    name = whole.name
    for index, param, value in entries:
        if (number := param(exception=False)) is None:
            raise InputError(f"Param '{param.name}' has no value. Give it one with initialize=.")
        if not (isinstance(value, Perturb) and math.isinf(number)):  # no limit stays no limit
            yield Mark(name, index, param, value if isinstance(value, Uncertain) else _value(param, value))


def _entry(family: Any, index: Any) -> Any:
    kind = family.ctype.__name__
    if not family.is_indexed():
        if index is None:
            return family
        raise InputError(f"{kind} '{family.name}' has no index. Give its value alone.")
    try:
        return family[index]
    except KeyError:
        known = ", ".join(repr(key) for key, _ in zip(family.index_set(), range(3), strict=False))
        raise InputError(f"{kind} '{family.name}' has no index {index!r}. Use one such as {known}.") from None


def _value(param: Any, given: Any) -> Uncertain:
    if isinstance(given, Perturb):
        if given.share is None:
            raise InputError(f"Param '{param.name}' has no coefficients or limits. Give it Perturb(share).")
        number = checked(param.value, f"Param '{param.name}'")
        return Interval._around(number, given.shares([number], None)[0])
    if is_distribution(given):
        try:
            return from_scipy(given)
        except InputError as error:
            raise InputError(f"Param '{param.name}': {error}") from None
    try:
        return Interval(checked(given, "The value"), given)
    except InputError:
        mend = "Give a finite number, or a value such as Interval(2, 4) or Triangular(1, 2, 4)."
        raise InputError(f"Param '{param.name}' cannot take {given!r}. {mend}") from None


def load_values(values: Mapping[str, Any], model: Any, source: str, mend: str) -> None:
    """Give each variable its value, by Var name and index. If one is missing, none is changed."""
    check_model(model)
    pairs = []
    for family in families(model, pyo.Var):
        solved = values.get(family.name, {})
        by_index = by_own_index(family, solved if isinstance(solved, Mapping) else {None: solved})
        for index, variable in family.items():
            if index not in by_index:
                raise InputError(f"{source} has no '{variable.name}'. {mend}")
            pairs.append((variable, by_index[index]))
    for family in families(model, pyo.BooleanVar):
        solved = values.get(family.name, {})
        pairs += [
            (family[k], x) for k, x in (solved if isinstance(solved, Mapping) else {None: solved}).items()
        ]
    for variable, number in pairs:
        variable.set_value(number, skip_validation=True)
