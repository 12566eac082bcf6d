"""How hard to try, and by which method."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral, Real

from robustcell.models.core.own_methods import METHODS, OwnMethod
from robustcell.uncertainty.errors import InputError

__all__ = ["DEFAULT_GAP", "METHODS", "Effort"]

MOST_THREADS = 1024
DEFAULT_GAP = 1e-4


@dataclass(frozen=True)
class Effort:
    method: str = "auto"
    time_limit: float = 60.0
    gap: float = DEFAULT_GAP
    threads: int = 1
    seed: int = 0
    iterations: int | None = None
    own_method: OwnMethod | None = None  # the user's heuristic that `method` names
    replications: int = 0  # further samples that `scenarios` solves, to bound the true gap

    def __post_init__(self) -> None:
        faults = []
        if not (isinstance(self.time_limit, Real) and self.time_limit > 0):
            faults.append(f"The time limit must be a number of seconds above 0, not {self.time_limit!r}.")
        if not (isinstance(self.gap, Real) and 0 <= self.gap < 1):
            faults.append(
                f"The gap must be a share from 0 to below 1, such as 0.01 for 1%, not {self.gap!r}."
            )
        wholes = {"threads": (1, MOST_THREADS), "seed": (0, math.inf), "iterations": (1, 10**7)}
        for name, (least, most) in wholes.items():
            value = getattr(self, name)
            optional = value is None and name != "seed"
            if not optional and not (isinstance(value, Integral) and least <= int(value) <= most):
                span = f"from {least} to {most:,}" if most < math.inf else f"of {least} or more"
                faults.append(f"The option {name} must be a whole number {span}, not {value!r}.")
        if faults:
            raise InputError(*faults)

    @property
    def repeatable(self) -> bool:
        """With an iteration limit, stages end by count and the clock is only a backstop."""
        return self.iterations is not None

    @property
    def nodes(self) -> int | None:
        return None if self.iterations is None else 100 * self.iterations
