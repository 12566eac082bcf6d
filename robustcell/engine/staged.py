"""A case's MILP as a design and a plan, for the treatments that re-plan in each outcome."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from robustcell.engine.program import Program
from robustcell.models.core.data import Outcome
from robustcell.models.core.design import Design
from robustcell.models.core.model import Model
from robustcell.uncertainty.matrix import Floats, Matrix
from robustcell.uncertainty.parametric import Parametric
from robustcell.uncertainty.staging import Spread, Stages


class Staged:
    """Every variable that is not a design decision follows the outcome."""

    def __init__(self, model: Model, milp: Any, table: Parametric) -> None:
        self.table = table
        self._whole = Program.over(model, milp, table.matrix(table.centre), table.column, table.sources)
        self._design = {d: columns for d, columns in self._whole.columns.items() if d.stage == "design"}
        adapts = np.ones(table.width, dtype=bool)
        adapts[[column for columns in self._design.values() for column in columns.values()]] = False
        self.stages = Stages(table, adapts, self._whole.symmetry_rows)

    def program(self, spread: Spread, matrix: Matrix) -> Program:
        """Its decisions are the design's alone, so that holding a design leaves every plan free."""

        def implied(design: Design) -> list[int]:
            columns = self._whole.implied(design) if self._whole.implied else []
            return [column for column in columns if not self.stages.copied[column]]

        symmetry = np.flatnonzero(self.stages.ignored[spread.shared_rows])
        return replace(
            self._whole, matrix=matrix, columns=self._design, symmetry_rows=symmetry, implied=implied
        )

    def values(self, design: Design) -> Floats:
        """The table's columns, with the design's filled in."""
        values = np.zeros(self.table.width)
        for decision, columns in self._design.items():
            values[list(columns.values())] = [design.get(decision.name, {}).get(key, 0) for key in columns]
        return values

    def read(self, values: Floats) -> Design:
        """The design and the plan in the table's columns."""
        return self._whole.read(values)

    def labelled(self, outcome: Floats) -> Outcome:
        return self.table.named(outcome).get("uncertain", {})
