"""Scenarios as a search sees them: a case's data with an array in place of each uncertain value."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from robustcell.models.core.data import Data
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.scenarios import ScenarioSet


@dataclass(frozen=True, eq=False)
class Sample:
    """Each uncertain cell of `data` holds a number for each scenario. The `weights` sum to 1."""

    data: Data
    weights: Floats

    @classmethod
    def of(cls, data: Data, scenarios: ScenarioSet) -> Sample:
        columns = dict(zip(scenarios.names, np.ascontiguousarray(scenarios.table.T), strict=True))
        return cls(data.at(columns), scenarios.probabilities)

    @classmethod
    def crisp(cls, data: Data) -> Sample:
        return cls(data, np.ones(1))

    def column(self, table: str, column: str) -> Floats:
        """A line for each row of a table, with its value in each scenario."""
        return self.stacked([row[column] for row in self.data[table]])

    def stacked(self, values: list[Any]) -> Floats:
        """A line for each of some cells, certain or not, with a column for each scenario."""
        lines = np.empty((len(values), len(self.weights)))
        for line, value in zip(lines, values, strict=True):
            line[:] = value
        return lines
