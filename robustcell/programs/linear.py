"""A linear program as plain data, which every reader gives, and its Pyomo model."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from robustcell.files.limits import in_bulk
from robustcell.uncertainty.errors import InputError

_INDEXED = re.compile(r"([^\[\]]+)\[([^\[\]]+)\]")
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")


@dataclass(slots=True)
class Column:
    """Here and in `Row`, a Pyomo Param may stand for a number."""

    lower: Any = 0.0
    upper: Any = math.inf
    integer: bool = False


@dataclass(slots=True)
class Row:
    """The sum of `terms` lies within `limit + below` and `limit + above`."""

    below: float = -math.inf
    above: float = math.inf
    limit: Any = 0.0
    terms: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, sense: str, limit: float = 0.0) -> Row:
        """`sense` is one of <, = and >."""
        return cls(-math.inf if sense == "<" else 0.0, math.inf if sense == ">" else 0.0, limit)


@dataclass
class LinearProgram:
    name: str = "program"
    maximise: bool = False
    objective_name: str = "objective"
    objective: Row = field(default_factory=Row)  # its limit is minus its constant, as in MPS
    columns: dict[str, Column] = field(default_factory=dict)
    rows: dict[str, Row] = field(default_factory=dict)
    limit_set: str = "RHS"  # what an MPS file calls its right-hand side
    sos: list[tuple[int, dict[str, float]]] = field(default_factory=list)  # each set's type and weights


def new_model(name: str) -> Any:
    import pyomo.core as pyo

    return pyo.ConcreteModel(name=name)


def add_named(model: Any, name: str, suffix: str, component: Any) -> Any:
    """A name that is taken, by a column or by Pyomo itself, gets the suffix."""
    while hasattr(model, name):
        name += suffix
    model.add_component(name, component)
    return component


def fill_model(model: Any, program: LinearProgram) -> dict[str, Any]:
    """Add the program's variables, rows and objective. Returns the variables by their names in the file."""
    import pyomo.core as pyo
    from pyomo.core.expr import LinearExpression, MonomialTermExpression

    def total(row: Row) -> Any:
        return LinearExpression([MonomialTermExpression((x, variables[k])) for k, x in row.terms.items()])

    def relation(name: str) -> Any:
        row = program.rows[name]
        if row.below == row.above:
            return total(row) == row.limit
        low, high = (None if math.isinf(x) else row.limit + x for x in (row.below, row.above))
        return low, total(row), high

    def new_variable(index: Any, _: Any) -> Any:
        return pyo.Var() if index is None else pyo.Var(index)

    def new_row(index: Any, names: Any) -> Any:
        if index is None:
            return pyo.Constraint(expr=relation(names[None]))
        return pyo.Constraint(index, rule={key: relation(name) for key, name in names.items()})

    if not program.columns:
        raise InputError(f"The program '{program.name}' has no variable. Check that its file is whole.")
    for name, row in program.rows.items():
        if row.below > row.above:
            raise InputError(f"The row '{name}' has its lower limit above its upper one. Swap the two.")
        row.terms = row.terms or {next(iter(program.columns)): 0.0}  # Pyomo takes no row without a variable
    with in_bulk():
        variables = _add_families(model, program.columns, "_column", new_variable)
        for name, column in program.columns.items():
            variables[name].bounds = _finite(column.lower), _finite(column.upper)
            if column.integer:
                variables[name].domain = pyo.Integers
        _add_families(model, program.rows, "_row", new_row)
        sense = pyo.maximize if program.maximise else pyo.minimize
        goal = pyo.Objective(expr=total(program.objective) - program.objective.limit, sense=sense)
        add_named(model, program.objective_name, "_row", goal)
        for number, (kind, weights) in enumerate(program.sos, 1):
            members = [variables[name] for name in weights], list(weights.values())
            add_named(model, f"sos{number}", "_", pyo.SOSConstraint(rule=lambda _, x=members: x, sos=kind))
    return variables


def _finite(number: Any) -> Any:
    return None if isinstance(number, float) and math.isinf(number) else number


def _add_families(
    model: Any, names: Iterable[str], suffix: str, new: Callable[[Any, dict[Any, str]], Any]
) -> dict[str, Any]:
    """Names such as ship[1,a] become entries of one indexed component, and any other a scalar one."""
    import pyomo.core as pyo

    families, entries = defaultdict[tuple[str, bool], dict[Any, str]](dict), dict[str, Any]()
    for name in names:
        match = _INDEXED.fullmatch(name)
        families[match[1] if match else name, bool(match)][_index(match[2]) if match else None] = name
    for (family, indexed), members in families.items():
        index = pyo.Set(initialize=list(members), dimen=None) if indexed else None
        component = add_named(model, family, suffix, new(index, members))
        entries |= {name: component[key] for key, name in members.items()}
    return entries


def _index(text: str) -> Any:
    parts = tuple(int(part) if _WHOLE.fullmatch(part) else part for part in text.split(","))
    return parts if len(parts) > 1 else parts[0]
