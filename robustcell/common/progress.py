"""Where a solve stands."""

from __future__ import annotations

import math
from collections.abc import Callable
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


class Trace:
    """Keeps each better cost or bound of a solve's last phase, and passes all progress on."""

    MOST_POINTS = 200

    def __init__(self, listener: Callable[[Progress], None] | None) -> None:
        self.listener, self._phase = listener, ""
        self._points: list[tuple[float, float | None, float | None]] = []

    def __call__(self, now: Progress) -> None:
        phase = now.stage.partition(":")[0]
        if phase != self._phase:  # the one before minimised other terms
            self._phase, self._points = phase, []
        if (now.cost, now.bound) != (self._points[-1][1:] if self._points else (None, None)):
            self._points.append((now.seconds, now.cost, now.bound))
        if self.listener is not None:
            self.listener(now)

    def ending(
        self, seconds: float, cost: float | None, bound: float | None
    ) -> list[dict[str, float | None]]:
        kept = self._points[:: 1 + len(self._points) // self.MOST_POINTS]
        points = [] if cost is None else [*kept, (seconds, cost, bound)]
        return [dict(zip(("seconds", "cost", "bound"), point, strict=True)) for point in points]
