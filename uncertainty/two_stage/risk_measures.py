"""Risk measures: how the costs of several outcomes are weighed into one number."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.scenarios import ScenarioSet
from robustcell.uncertainty.treatments import Scenarios


@dataclass(frozen=True, eq=False)
class RiskMeasure:
    """(1 - risk) x mean + risk x the mean of the worst `tail` share of probability. With no tail, the worst.

    The outcomes have these `probabilities`, or with none are equally likely.
    """

    risk: float = 1.0
    tail: float = 0.0
    probabilities: Floats | None = None

    @classmethod
    def under(cls, treatment: Scenarios, scenarios: ScenarioSet) -> RiskMeasure:
        return cls(treatment.risk, 1 - treatment.cvar_level, scenarios.probabilities)

    def chances(self, count: int) -> Floats:
        """The probability of each of the outcomes, of which there are `count`."""
        return np.full(count, 1 / count) if self.probabilities is None else self.probabilities

    def weights(self, costs: Floats) -> Floats:
        """What each outcome's cost counts for."""
        chances, order = self.chances(len(costs)), np.argsort(-costs, kind="stable")
        tail, in_tail = max(self.tail, chances[order[0]]), np.zeros(len(costs))
        in_tail[order] = np.diff(np.minimum(np.cumsum(chances[order]), tail), prepend=0)
        return np.asarray((1 - self.risk) * chances + self.risk * in_tail / tail)

    def of(self, costs: Floats) -> float:
        return float(self.weights(costs) @ costs)

    def edge(self, costs: Floats) -> float:
        """The cost at which the tail begins: the value at risk."""
        order = np.argsort(-costs, kind="stable")
        reached = np.searchsorted(np.cumsum(self.chances(len(costs))[order]), self.tail - 1e-12)
        return float(costs[order[min(int(reached), len(costs) - 1)]])

    def at_edge(self, costs: Floats, edge: float) -> float:
        """The measure with the tail's edge held, which makes it a plain mean. It is at least `of(costs)`."""
        chances = self.chances(len(costs))
        if not (self.risk and np.isfinite(costs).all()):
            return float(chances @ costs)
        tail = edge + chances @ np.maximum(costs - edge, 0) / self.tail
        return float((1 - self.risk) * chances @ costs + self.risk * tail)
