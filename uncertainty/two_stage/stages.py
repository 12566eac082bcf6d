"""Which of a program's variables are the first stage, and which are the recourse."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.two_stage.recourse import Recourse
from robustcell.uncertainty.uncertain_params import component_named, entries_of


class Stages:
    """A table whose `adapts` columns are the plan. `design_only` rows bind the design, never a re-plan."""

    def __init__(self, table: Parametric, adapts: Flags, design_only: Ints | None = None) -> None:
        self.table, self.adapts = table, adapts
        self.design: Ints = np.flatnonzero(~adapts)
        self.ignored = np.zeros(table.shape[0], dtype=bool)
        self.ignored[[] if design_only is None else design_only] = True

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


def stages_of(table: Parametric, adapt: Any) -> Stages:
    """`adapt` lists Vars, single entries of them, or their names."""
    single = isinstance(adapt, str) or hasattr(adapt, "ctype") or not isinstance(adapt, Iterable)
    adapts = np.zeros(table.width, dtype=bool)
    for name in [adapt] if single else adapt:
        for variable in entries_of(component_named(table.model, str(name), pyo.Var)):
            adapts[table.column(variable)] = True
    return Stages(table, adapts)
