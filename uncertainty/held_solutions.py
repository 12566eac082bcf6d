"""Hold a solution of a user's own model, and see how it fares in each of many outcomes."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.visitor import identify_variables, replace_expressions
from scipy import sparse

from robustcell.uncertainty.decision_rules import Rules
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats, Ints
from robustcell.uncertainty.lp.pyomo_access import using_pyomo
from robustcell.uncertainty.lp.solver import Solver
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.robust.worst_cases import rounding_for
from robustcell.uncertainty.two_stage.stages import Stages
from robustcell.uncertainty.uncertain_params import component_named

CHUNK_ENTRIES = 2_000_000  # of a table, over all the outcomes that are judged at once
MOST_IN_A_CHUNK = 500


@dataclass(frozen=True, eq=False)
class Fared:
    """A line for each outcome, in order. There are fewer lines than outcomes if the clock ran out."""

    cost: Floats  # the objective as it is minimised; not a number where the outcome is not served
    plans: Floats  # the columns that follow the outcome
    broken: list[list[str]]  # the rows that are known to break


class HeldSolution(ABC):
    table: Parametric
    following: Ints  # the model's own columns that differ from outcome to outcome

    @abstractmethod
    def fare(self, outcomes: Floats, solver: Solver, clock: Clock) -> Fared: ...

    def chunks(self, count: int) -> Iterator[tuple[int, int]]:
        """Where each run of outcomes starts and stops, so that memory stays flat."""
        size = min(
            max(1, CHUNK_ENTRIES // (len(self.table.terms.row) + self.table.width + 1)), MOST_IN_A_CHUNK
        )
        return ((start, min(start + size, count)) for start in range(0, count, size))


class ReplannedSolution(HeldSolution):
    """The first stage is held, and the rest is solved for in each outcome."""

    def __init__(self, stages: Stages, values: Floats) -> None:
        table = self.table = stages.table
        self.following = np.flatnonzero(stages.adapts & ~table.added)
        self.stages = Stages(table, stages.adapts | table.added)  # an answer does not hold the added columns
        self.values = _given(table, values, self.stages.design)
        self._recourse = self.stages.recourse(self.values)

    def fare(self, outcomes: Floats, solver: Solver, clock: Clock) -> Fared:
        if broken := self._recourse.broken:
            none = np.full((len(outcomes), 1 + len(self.following)), np.nan)
            return Fared(none[:, 0], none[:, 1:], [broken] * len(outcomes))
        plans = self._recourse.solve(outcomes, solver, clock)
        if (plans.cost == -math.inf).any():
            raise InputError(
                "In some outcome the variables that adapt improve the objective without limit. Bound them."
            )
        served = np.isfinite(plans.cost)
        values = np.where(served[:, None], self._recourse.values(plans)[:, self.following], np.nan)
        return Fared(np.where(served, plans.cost, np.nan), values + 0.0, [[] for _ in served])


class FixedSolution(HeldSolution):
    """Nothing is solved for: each variable keeps its value, or follows its decision rule."""

    def __init__(self, table: Parametric, values: Floats, rules: Rules | None = None) -> None:
        self.table = table
        self._slopes = sparse.lil_array((len(table.values), table.width))
        values = values.copy()
        ruled = [] if rules is None else self._read(rules, values)
        self.following = np.array(sorted([*ruled, *table.substituted]), dtype=np.int64)
        values[table.substituted] = 0
        self._constants, self._slopes = (
            _given(table, values, np.flatnonzero(~table.added)),
            self._slopes.tocsr(),
        )
        count = len(table.entry_row)
        self._by_row = sparse.csr_array(
            (np.ones(count), (np.arange(count), table.entry_row)), (count, table.shape[0])
        )
        self._curved_cost, self._broken_curves = self._curves()

    def _read(self, rules: Rules, values: Floats) -> list[int]:
        """Write each rule's constant into the values, and give the columns that have a rule."""
        table, columns = self.table, []
        moving = {key: k for k, key in enumerate(table.keys)}
        steady = {(mark.name, mark.index): mark.value.low for mark in table.steady}
        for name, by_index in rules.by_variable.items():
            family = component_named(table.model, name, pyo.Var)
            for index, rule in by_index.items():
                columns.append(column := table.column(family[index]))
                values[column] = rule.constant
                for param, entry, slope in rule.terms():
                    if (param, entry) in moving:
                        self._slopes[moving[param, entry], column] = slope
                    else:
                        values[column] += slope * steady.get((param, entry), rules.centre[param][entry])
        return columns

    def _curves(self) -> tuple[float, list[str]]:
        """What the parts that are not linear add to the cost, and the rows among them that break."""
        table, cost, broken = self.table, 0.0, []
        with using_pyomo():
            for curve in table.curves:
                variables = identify_variables(curve.expression, include_fixed=False)
                swaps = {id(x): float(self._constants[table.column(x)]) for x in variables}
                level = pyo.value(replace_expressions(curve.expression, swaps))
                if curve.source is table.objective:
                    cost += table.sense * level
                elif max(curve.low - level, level - curve.high) > 1e-5 * max(1, abs(level)):
                    broken.append(curve.source.name)
        return cost, broken

    def fare(self, outcomes: Floats, solver: Solver, clock: Clock) -> Fared:
        table, rows = self.table, self.table.own_rows
        plans = self._constants + outcomes @ self._slopes
        entries = table.entries(outcomes)
        terms = entries * np.column_stack([plans, np.ones(len(plans))])[:, table.entry_column]
        sums = terms @ self._by_row
        room = rounding_for(np.abs(entries) @ self._by_row, np.abs(terms) @ self._by_row)[:, rows]
        excess = np.maximum(table.row_lower[rows] - sums[:, rows], sums[:, rows] - table.row_upper[rows])
        outside = np.maximum(table.lower - plans, plans - table.upper) > rounding_for(1.0, np.abs(plans))
        faults = np.column_stack([excess > room, outside & ~table.added])
        names = {k: self._name(k) for k in np.flatnonzero(faults.any(axis=0)).tolist()}
        broken = [
            list(
                dict.fromkeys([*map(names.__getitem__, np.flatnonzero(line).tolist()), *self._broken_curves])
            )
            for line in faults
        ]
        if table.substituted:
            plans = np.array(list(map(table.completed, plans, outcomes)))
        cost = np.where([not each for each in broken], sums[:, table.height] + self._curved_cost, np.nan)
        return Fared(cost, plans[:, self.following] + 0.0, broken)

    def _name(self, fault: int) -> str:
        """Faults are numbered by row, and then by column."""
        table, rows = self.table, self.table.own_rows
        source = table.sources[rows[fault]] if fault < len(rows) else table.variables[fault - len(rows)]
        return f"the bounds of {source.name}" if source.ctype is pyo.Var else str(source.name)


def _given(table: Parametric, values: Floats, needed: Ints) -> Floats:
    """The values, with 0 for those that are missing. One that is fixed, or that no row uses, may be."""
    values = np.where(np.isnan(values) & (table.lower == table.upper), table.lower, values)
    for column in np.intersect1d(needed[np.isnan(values[needed])], table.terms.column)[:1]:
        raise InputError(
            f"The solution has no value of '{table.variables[column].name}'. Give one, or let it adapt."
        )
    return np.where(np.isnan(values), np.clip(0, table.lower, table.upper), values)
