"""Where a solve stands."""

from __future__ import annotations

import math
from dataclasses import dataclass

from robustcell.uncertainty.lp.solver import relative_gap


def gap_between(cost: float | None, bound: float | None) -> float | None:
    gap = math.inf if cost is None or bound is None else relative_gap(cost, bound)
    return gap if math.isfinite(gap) else None


@dataclass(frozen=True)
class Progress:
    """Where a solve stands. `cost` and `bound` are of the terms that the current phase minimises."""

    stage: str
    seconds: float
    cost: float | None
    bound: float | None

    @property
    def gap(self) -> float | None:
        return gap_between(self.cost, self.bound)
