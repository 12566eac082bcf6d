"""A matrix whose columns are known by the decisions that they stand for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from robustcell.models.core.design import Design, Key
from robustcell.models.core.formulation import entries
from robustcell.models.core.model import Model
from robustcell.models.core.schema import Decision
from robustcell.uncertainty.lp.from_pyomo import Translation, translate
from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints, Matrix

Free = Callable[[Decision, Key], bool]
"""Says which entries a re-solve may change."""

NOISE = 1e-9


@dataclass(frozen=True, eq=False)
class Program:
    matrix: Matrix
    columns: dict[Decision, dict[Key, int]]
    symmetry_rows: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    translation: Translation | None = None
    implied: Callable[[Design], list[int]] | None = None  # the further columns that entries set to 1
    hold_row: int | None = None  # the one that holds phase one's value
    first_stage: Flags | None = None  # the columns that the scenarios share, in an extensive form

    @classmethod
    def of(cls, model: Model, milp: Any) -> Program:
        translation = translate(milp)
        program = cls.over(model, milp, translation.matrix, translation.column, translation.constraints)
        return replace(program, translation=translation)

    @classmethod
    def over(
        cls, model: Model, milp: Any, matrix: Matrix, column: Callable[[Any], int], sources: list[Any]
    ) -> Program:
        """For a matrix that has each variable of the MILP in a `column`, and a row for each of `sources`."""
        columns = {
            decision: {key: column(member) for key, member in entries(variable).items()}
            for decision in model.decisions
            if (variable := milp.component(decision.name)) is not None
        }
        symmetry = milp.component("symmetry")
        rows = [n for n, row in enumerate(sources) if row.parent_component() is symmetry]

        def implied(design: Design) -> list[int]:
            named = ((milp.component(name) or {}, keys) for name, keys in model.implied(design).items())
            return [column(var[key]) for var, keys in named for key in keys if key in var]

        holds = (n for n, row in enumerate(sources) if row.parent_component().local_name == "hold")
        return cls(matrix, columns, np.array(rows, dtype=np.int64), None, implied, next(holds, None))

    @cached_property
    def unordered(self) -> Matrix:
        """The matrix without its symmetry rows: it takes a design however its cells are named."""
        return self.matrix.without_rows(self.symmetry_rows)

    def read(self, values: Floats) -> Design:
        design: Design = {}
        for decision, columns in self.columns.items():
            amounts = values[list(columns.values())]
            listed = np.round(amounts).astype(int).tolist() if decision.whole else amounts.tolist()
            design[decision.name] = {key: x for key, x in zip(columns, listed, strict=True) if abs(x) > NOISE}
        return design

    def chosen(self, design: Design, free: Free | None = None) -> tuple[Ints, Floats]:
        """The columns of a design's whole-number decisions, but the free ones, and their values."""
        pairs = [
            (column, design[decision.name].get(key, 0))
            for decision, columns in self.columns.items()
            if decision.whole and decision.name in design
            for key, column in columns.items()
            if free is None or not free(decision, key)
        ]
        if self.implied is not None:
            held = {
                d.name: {key: x for key, x in design[d.name].items() if free is None or not free(d, key)}
                for d in self.columns
                if d.name in design
            }
            pairs += [(column, 1) for column in self.implied(held)]
        return np.array([c for c, _ in pairs], dtype=np.int64), np.array([x for _, x in pairs], dtype=float)

    def holding(self, design: Design, free: Free | None = None) -> Matrix:
        return self.unordered.fixed(*self.chosen(design, free))

    def drawn_towards(self, design: Design, pull: float) -> Matrix:
        """The matrix with a reward of `pull` for each yes-or-no choice of a design that is kept."""
        columns, values = self.chosen(design, lambda decision, _: decision.value is not None)
        cost = self.matrix.cost.copy()
        cost[columns] += pull * (1 - 2 * values)
        return replace(self.unordered, cost=cost, offset=self.matrix.offset + pull * values.sum())
