"""Which uncertain values each adapting variable may see. That is what sets the stages of a decision rule."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Flags, Ints
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.two_stage.stages import Stages
from robustcell.uncertainty.uncertain_params import component_named, entries_of


@dataclass(frozen=True, eq=False)
class Information:
    """The variable in `column[k]` sees `value[k]`. The columns are in rising order."""

    adapts: Flags
    column: Ints
    value: Ints

    @classmethod
    def complete(cls, table: Parametric, adapts: Flags) -> Information:
        """Two stages: each variable that adapts sees every value."""
        columns, count = np.flatnonzero(adapts & (table.lower < table.upper)), len(table.values)
        return cls(adapts, np.repeat(columns, count), np.tile(np.arange(count), len(columns)))


def information_of(stages: Stages, adapt: Any) -> Information:
    """`adapt` lists variables that see every value, or maps each to what it sees.

    That is a list of Params, entries of them or their names; None for all; or, for each entry of the
    variable, a function of its index or a mapping by index that gives one of those.
    """
    table, adapts = stages.table, stages.adapts
    if not isinstance(adapt, Mapping):
        return Information.complete(table, adapts)
    reader = _Reader(table)
    seen = dict.fromkeys(np.flatnonzero(adapts).tolist(), reader.everything)
    families = [(component_named(table.model, str(name), pyo.Var), sees) for name, sees in adapt.items()]
    for family, sees in sorted(families, key=lambda pair: not pair[0].is_indexed()):  # an entry's own wins
        for variable in entries_of(family):
            seen[table.column(variable)] = reader.values_seen(variable, sees)
    columns = [column for column in sorted(seen) if table.lower[column] < table.upper[column]]
    column = np.repeat(np.array(columns, dtype=np.int64), [len(seen[k]) for k in columns])
    return Information(adapts, column, np.array([v for k in columns for v in seen[k]], dtype=np.int64))


class _Reader:
    def __init__(self, table: Parametric) -> None:
        self._table = table
        self._places = {id(mark.param): k for k, mark in enumerate(table.marks)}
        self._by_name: dict[str, list[int]] = {}
        self.everything = list(range(len(table.marks)))

    def values_seen(self, variable: Any, sees: Any) -> list[int]:
        if isinstance(sees, Mapping):
            sees = sees.get(variable.index(), ())
        elif callable(sees) and not isinstance(sees, IndexedComponent_slice) and not hasattr(sees, "ctype"):
            sees = _called(sees, variable)
        elif sees is None or sees is True:
            return self.everything
        sees = list(sees) if isinstance(sees, IndexedComponent_slice) else sees  # it has every attribute
        single = isinstance(sees, str) or hasattr(sees, "ctype") or not isinstance(sees, Iterable)
        return sorted({k for item in ([sees] if single else sees) for k in self._values_in(variable, item)})

    def _values_in(self, variable: Any, item: Any) -> list[int]:
        """A Param that is certain tells nothing, so it gives none."""
        if id(item) in self._places:
            return [self._places[id(item)]]
        if not isinstance(item, str) and getattr(item, "ctype", None) is not pyo.Param:
            raise InputError(
                f"adapt= lets '{variable.name}' see {item}, which is no mutable Param. "
                "List Params, their entries or their names, as in [m.demand[1], 'price'], or [] for none."
            )
        if (name := str(item)) not in self._by_name:
            entries = entries_of(component_named(self._table.model, name, pyo.Param))
            self._by_name[name] = [self._places[id(each)] for each in entries if id(each) in self._places]
        return self._by_name[name]


def _called(function: Any, variable: Any) -> Any:
    index = variable.index()
    try:
        sees = function(*(index if isinstance(index, tuple) else () if index is None else (index,)))
        return list(sees) if isinstance(sees, Iterator) else sees
    except (TypeError, LookupError) as error:
        raise InputError(
            f"In adapt=, the function for '{variable.name}' failed ({type(error).__name__}: {error}). "
            "It takes the variable's indices, without the model, and gives the Params that it may see."
        ) from error
