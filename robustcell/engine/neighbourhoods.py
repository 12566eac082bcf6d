"""Exact re-solves of a few parts at a time, with the rest of the best design held."""

from __future__ import annotations

import numpy as np

from robustcell.engine.exact import Exact
from robustcell.models.core.design import Key
from robustcell.models.core.schema import Decision
from robustcell.uncertainty.solving import Clock

SECONDS_EACH = 2.0
SHARE = 0.15
FIRST_WAIT = 3 * SHARE  # none in the first three seconds


class Neighbourhoods:
    """Frees more parts while re-solves finish with nothing gained, and fewer when they do not finish."""

    def __init__(self, exact: Exact) -> None:
        self.exact = exact
        self.rng = np.random.default_rng(exact.problem.effort.seed)
        data = exact.problem.data
        useful = "parts" in data.schema and (
            exact.problem.model.gains_by_resolves or exact.regime.crisp is None
        )
        self.parts = [row.part for row in data["parts"]] if useful else []
        self.size = 2.0
        self._seconds = FIRST_WAIT  # spent on re-solves that gained nothing

    def explore_sparingly(self, clock: Clock) -> None:
        """Beside a compiled search, re-solves that gain nothing get only a small share of the time."""
        standing, whole = self.exact.standing, self.exact.problem.clock
        while self.parts and self._seconds < SHARE * whole.elapsed and standing.best is not None:
            if standing.settled or clock.expired:
                return
            before, began = standing.value, whole.elapsed
            self.explore(clock, 1)
            if standing.value >= before:
                self._seconds += max(whole.elapsed - began, 0.01)

    def explore(self, clock: Clock, rounds: int) -> None:
        standing = self.exact.standing
        for _ in range(rounds):
            if standing.best is None or standing.settled or clock.expired or not self.parts:
                return
            before = standing.value
            freed = {self.parts[n] for n in self.rng.permutation(len(self.parts))[: int(self.size)]}

            def free(decision: Decision, key: Key, freed: set[str] = freed) -> bool:
                return "part" not in decision.key or key[decision.key.index("part")] in freed

            solution = self.exact.resolve(standing.best.design, free, self.exact.part(clock, 1, SECONDS_EACH))
            if solution.status != "optimal":
                self.size = max(1.0, self.size - 1)
            elif len(freed) == len(self.parts):
                standing.raise_bound(solution.bound)  # nothing was held
            elif standing.value >= before:
                self.size += 0.25
