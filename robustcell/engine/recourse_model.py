"""A case's MILP as a first stage (the design) and a recourse (the plan): for solving and for judging."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from robustcell.engine.problem import marks_of
from robustcell.engine.program import Program
from robustcell.models.core.data import Data, Outcome
from robustcell.models.core.design import Design
from robustcell.models.core.model import Model
from robustcell.uncertainty.lp.matrix import Floats, Matrix
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.two_stage.extensive_form import ExtensiveForm
from robustcell.uncertainty.two_stage.recourse import Recourse
from robustcell.uncertainty.two_stage.stages import Stages


class RecourseModel:
    """Every variable that is not a design decision follows the outcome."""

    def __init__(self, model: Model, milp: Any, table: Parametric) -> None:
        self.milp, self.table = milp, table
        self._whole = Program.over(model, milp, table.matrix(table.centre), table.column, table.sources)
        self.design_columns = {
            d: columns for d, columns in self._whole.columns.items() if d.stage == "design"
        }

    @classmethod
    def of(
        cls,
        model: Model,
        milp: Any,
        data: Data,
        expressions: Iterable[Any] = (),
        more: Mapping[str, Any] | None = None,
    ) -> RecourseModel:
        """`milp` is the model's formulation of `data`. Each plan also gives the values of `expressions`.

        `more` marks Params that may vary besides the uncertain values.
        """
        return cls(model, milp, Parametric(milp, {**marks_of(milp, data), **(more or {})}, list(expressions)))

    @cached_property
    def stages(self) -> Stages:
        adapts = np.ones(self.table.width, dtype=bool)
        adapts[[column for columns in self.design_columns.values() for column in columns.values()]] = False
        return Stages(self.table, adapts, self._whole.symmetry_rows)

    def program(self, extensive: ExtensiveForm, matrix: Matrix) -> Program:
        """Its decisions are the design's alone, so that holding a design leaves every plan free."""

        def implied(design: Design) -> list[int]:
            columns = self._whole.implied(design) if self._whole.implied else []
            return [column for column in columns if not self.stages.copied[column]]

        symmetry = np.flatnonzero(self.stages.ignored[extensive.shared_rows])
        program = replace(self.averaged(matrix), symmetry_rows=symmetry, implied=implied)
        return replace(program, first_stage=extensive.first_stage, hold_row=self._whole.hold_row)

    def averaged(self, matrix: Matrix) -> Program:
        """A program that has the table's columns first, and rows of its own."""
        return Program(matrix, self.design_columns)

    def held(self, design: Design) -> RecourseModel:
        """The same model with a design fixed by its bounds."""
        values, fixed, other = self.values(design), ~self.stages.adapts, copy.copy(self)
        lower, upper = (np.where(fixed, values, x) for x in (self.table.lower, self.table.upper))
        table = self.stages.replanned.altered(lower=lower, upper=upper, integer=self.table.integer & ~fixed)
        other.table, other.stages = table, Stages(table, self.stages.adapts)
        return other

    def recourse(self, design: Design, watched: Sequence[int] = ()) -> Recourse:
        """The plans of a held design, with the duals of the `watched` rows."""
        return self.stages.recourse(self.values(design), watched)

    def values(self, design: Design) -> Floats:
        """The table's columns, with the design's filled in."""
        values = np.zeros(self.table.width)
        for decision, columns in self.design_columns.items():
            values[list(columns.values())] = [design.get(decision.name, {}).get(key, 0) for key in columns]
        return values

    def read(self, values: Floats) -> Design:
        """The design and the plan in the table's columns."""
        return self._whole.read(values)

    def labelled(self, outcome: Floats) -> Outcome:
        return self.table.named(outcome).get("uncertain", {})
