"""Risk measures: how the costs of several outcomes are weighed into one number."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.treatments import Scenarios


@dataclass(frozen=True)
class RiskMeasure:
    """(1 - risk) x mean + risk x the mean of the worst `tail` share of outcomes. With no tail, the worst."""

    risk: float = 1.0
    tail: float = 0.0

    @classmethod
    def under(cls, treatment: Scenarios) -> RiskMeasure:
        return cls(treatment.risk, 1 - treatment.cvar_level)

    def weights(self, costs: Floats) -> Floats:
        """What each of these equally likely costs counts for."""
        in_tail = max(1.0, self.tail * len(costs))
        rank = np.argsort(np.argsort(-costs, kind="stable"))
        return np.asarray((1 - self.risk) / len(costs) + self.risk * np.clip(in_tail - rank, 0, 1) / in_tail)

    def of(self, costs: Floats) -> float:
        return float(self.weights(costs) @ costs)
