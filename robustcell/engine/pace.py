"""Whether a solver's bound is worth waiting for, where a relaxation has given a better one."""

from __future__ import annotations

import math
from collections import deque

from robustcell.models.core.run import Incumbent
from robustcell.uncertainty.lp.clock import Clock

TRIAL_SHARE = 0.25  # of the solver's time
SHORTEST_TRIAL = 2.0  # seconds
FAR_BEHIND = 2.0  # times the known gap; a bound that is nearer may stall and then close at once


class Pace:
    def __init__(self, clock: Clock, incumbent: Incumbent) -> None:
        self.clock, self.incumbent = clock, incumbent
        self.gave_up = False
        self._trial = max(SHORTEST_TRIAL, TRIAL_SHARE * clock.remaining)
        self._recent: deque[tuple[float, float]] = deque()  # times and bounds, over the latter half

    def hear(self, bound: float) -> None:
        """Stop the clock if the bound is far behind the known one, and too slow to reach it in time."""
        now, value, known = self.clock.elapsed, self.incumbent.value, self.incumbent.bound
        self._recent.append((now, bound))
        while len(self._recent) > 1 and self._recent[1][0] <= now / 2:
            self._recent.popleft()
        then, before = self._recent[0]
        if now < self._trial or then == now or math.isinf(value) or self.clock.expired:
            return
        at_the_end = bound + (bound - before) / (now - then) * self.clock.remaining
        if value - bound > FAR_BEHIND * (value - known) and (bound == -math.inf or at_the_end < known):
            self.gave_up = True
            self.clock.stop()
