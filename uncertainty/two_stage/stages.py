"""Which of a program's variables are the first stage, and which are the recourse."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints
from robustcell.uncertainty.lp.pyomo_access import families
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.two_stage.recourse import Recourse
from robustcell.uncertainty.uncertain_params import component_named, entries_of

_TRANSFORMATION_BLOCKS = ("_pyomo_", "_logical_to_", "logic_to_linear", "_core_")


class Stages:
    """A table whose `adapts` columns are the plan. `design_only` rows bind the design, never a re-plan."""

    def __init__(self, table: Parametric, adapts: Flags, design_only: Ints | None = None) -> None:
        self.table, self.adapts = table, adapts
        self.design: Ints = np.flatnonzero(~adapts)
        self.following: list[int] = []  # the columns that adapt only because an equality defines them
        self.ignored = np.zeros(table.shape[0], dtype=bool)
        self.ignored[[] if design_only is None else design_only] = True

    @property
    def adapting(self) -> dict[str, list[Any]]:
        """The indices of the model's own variables that adapt, by the name of their Var."""
        table = self.table
        found = {
            family.name: [index for index, x in family.items() if self.adapts[table.column(x)]]
            for family in families(table.model, pyo.Var)
        }
        return {name: indices for name, indices in found.items() if indices}

    @cached_property
    def copied(self) -> Flags:
        """The plan's columns that an outcome can reach, and then False for the constant."""
        table, height = self.table, self.table.shape[0]
        row, column = table.entry_row, table.entry_column
        plan = np.append(self.adapts, False)
        links = plan[column] & (row < table.height) & ~self.ignored[row]
        size = height + len(plan)
        graph = sparse.coo_array((np.ones(links.sum()), (row[links], height + column[links])), (size, size))
        labels = connected_components(graph, directed=False)[1]
        reached = np.append(labels[row[table.varies]], labels[height + column[table.varies & plan[column]]])
        return np.asarray(plan & np.isin(labels[height:], reached))

    @cached_property
    def own_entries(self) -> Flags:
        """The table's entries that differ between outcomes, in their number or in their column."""
        return np.asarray(self.table.varies | self.copied[self.table.entry_column])

    @cached_property
    def repeated(self) -> Flags:
        """The rows that each outcome has its own copy of."""
        return np.bincount(self.table.entry_row, self.own_entries, self.table.shape[0]) > 0

    @cached_property
    def replanned(self) -> Parametric:
        """The table without the limits of the rows that bind only the design."""
        table, free = self.table, self.ignored[: self.table.height]
        lower, upper = np.where(free, -math.inf, table.row_lower), np.where(free, math.inf, table.row_upper)
        return table.altered(row_lower=lower, row_upper=upper)

    def recourse(self, values: Floats, watched: Sequence[int] = ()) -> Recourse:
        """The plans of the design in `values`."""
        return Recourse(self.replanned, self.design, values[self.design], watched)


def stages_of(table: Parametric, adapt: Any = None, first_stage: Any = None) -> Stages:
    """`adapt`, or else its complement `first_stage`, lists Vars, entries or slices of them, or their names.

    A variable that a transformation has added, and that is not listed, adapts with those that it serves. So
    does one that an uncertain equality defines from the first stage alone, or as the whole objective.
    """
    if adapt is not None and first_stage is not None:
        raise InputError("first_stage= is the complement of adapt=. Give one of the two.")
    listed = _columns(table, first_stage if adapt is None else adapt)
    adapts = listed.copy() if first_stage is None else ~listed
    auxiliary = _auxiliary(table) & ~listed
    adapts[auxiliary] = False
    links = sparse.csr_array(
        (np.ones(len(table.entry_row)), (table.entry_row, table.entry_column)), table.shape
    )
    links = links[: table.height, : table.width]
    following = (
        [] if first_stage is not None else [k for k in _defined(table, links, adapts) if not adapts[k]]
    )
    adapts[following] = True
    if auxiliary.any():
        own = links[:, np.flatnonzero(auxiliary)]
        labels = connected_components(sparse.block_array([[None, own], [own.T, None]]), directed=False)[1]
        served = labels[: table.height][links @ adapts > 0]
        adapts[auxiliary] = np.isin(labels[table.height :], served)
    stages = Stages(table, adapts)
    stages.following = following
    return stages


def _columns(table: Parametric, given: Any) -> Flags:
    chosen = np.zeros(table.width, dtype=bool)
    for variable in variables_in(table.model, () if given is None else given):
        chosen[table.column(variable)] = True
    return chosen


def variables_in(model: Any, given: Any) -> Iterator[Any]:
    """The entries of Vars that names, Vars, slices or collections of these stand for."""
    if isinstance(given, IndexedComponent_slice) or (
        isinstance(given, Iterable) and not isinstance(given, str) and not hasattr(given, "ctype")
    ):
        for each in given:
            yield from variables_in(model, each)
    else:
        yield from entries_of(component_named(model, given, pyo.Var))


def _is_added(component: Any) -> bool:
    """Whether a component stands in a block that one of Pyomo's transformations has made."""
    block = component.parent_block()
    while block is not None:
        made = block.parent_component()
        if type(made).__name__.endswith("Piecewise") or made.local_name.startswith(_TRANSFORMATION_BLOCKS):
            return True
        block = block.parent_block()
    return False


def _is_indicator(variable: Any) -> bool:
    return getattr(variable.parent_block(), "binary_indicator_var", None) is variable


def _auxiliary(table: Parametric) -> Flags:
    """The added columns, and the indicators of disjuncts that the user's rows and objective lack."""
    blocks = {id(variable.parent_block()): variable for variable in table.variables}
    is_added = {block: _is_added(variable) for block, variable in blocks.items()}
    added = np.array([is_added[id(variable.parent_block())] for variable in table.variables], dtype=bool)
    indicators = np.array(list(map(_is_indicator, table.variables)), dtype=bool)
    if indicators.any():
        logical = set(map(id, table.logic.components))
        users = [id(source) not in logical and not _is_added(source) for source in table.sources]
        in_users = np.append(users, np.ones(table.shape[0] - table.height, dtype=bool))[table.entry_row]
        indicators &= ~np.isin(np.arange(table.width), table.entry_column[in_users])
    return np.asarray(added | indicators | table.added)


def _defined(table: Parametric, links: Any, adapts: Flags) -> list[int]:
    """Elsewhere, as in `order == demand - short + over`, an equality may well bind the first stage."""
    if not table.defined:
        return []
    in_objective = set(table.entry_column[table.entry_row == table.height].tolist()) - {table.width}
    is_objective = in_objective <= table.defined.keys()
    replanned = {id(table.sources[row]) for row in np.flatnonzero(links @ adapts).tolist()}
    uses = links.sum(axis=0)
    return [
        column
        for column, source in table.defined.items()
        if id(source) not in replanned or (is_objective and column in in_objective and uses[column] == 1)
    ]
