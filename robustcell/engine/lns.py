"""Large neighbourhood search: re-solve a few parts by the MILP, with the rest of the incumbent held."""

from __future__ import annotations

import numpy as np

from robustcell.engine.milp import MilpSolves
from robustcell.models.core.design import Key
from robustcell.models.core.schema import Decision
from robustcell.uncertainty.lp.clock import Clock

SECONDS_EACH = 2.0
SHARE = 0.15
ALWAYS_QUICK = 500  # variables
FIRST_WAIT = 3 * SHARE  # none in the first three seconds


class LargeNeighbourhoodSearch:
    """Frees more parts while re-solves finish with nothing gained, and fewer when they do not finish."""

    def __init__(self, solves: MilpSolves) -> None:
        self.solves = solves
        self.rng = np.random.default_rng(solves.problem.effort.seed)
        model, data = solves.problem.model, solves.problem.data
        self.key = key = model.neighbourhood
        useful = model.gains_by_resolves or solves.reformulation.crisp is None or solves.size <= ALWAYS_QUICK
        naming = [table for table in model.tables if any(column.name == key for column in table.columns)]
        listing = min(naming, key=lambda table: table.key != (key,), default=None)
        self.ids = list(data.grouped(listing.name, key)) if useful and key and listing else []
        self.size = 2.0
        self._seconds = FIRST_WAIT  # spent on re-solves that gained nothing

    def explore_sparingly(self, clock: Clock) -> None:
        """Beside a compiled search, re-solves that gain nothing get only a small share of the time."""
        incumbent, whole = self.solves.incumbent, self.solves.problem.clock
        while self.ids and self._seconds < SHARE * whole.elapsed and incumbent.best is not None:
            if incumbent.settled or clock.expired:
                return
            before, began = incumbent.value, whole.elapsed
            self.explore(clock, 1)
            if incumbent.value >= before:
                self._seconds += max(whole.elapsed - began, 0.01)

    def explore(self, clock: Clock, rounds: int) -> None:
        incumbent = self.solves.incumbent
        for _ in range(rounds):
            if incumbent.best is None or incumbent.settled or clock.expired or not self.ids:
                return
            before = incumbent.value
            freed = {self.ids[n] for n in self.rng.permutation(len(self.ids))[: int(self.size)]}

            def free(decision: Decision, key: Key, freed: set[str] = freed) -> bool:
                return self.key not in decision.key or key[decision.key.index(self.key)] in freed

            solution = self.solves.resolve(
                incumbent.best.design, free, self.solves.part(clock, 1, SECONDS_EACH)
            )
            if solution.status != "optimal":
                self.size = max(1.0, self.size - 1)
            elif len(freed) == len(self.ids):
                incumbent.raise_bound(solution.bound)  # nothing was held
            elif incumbent.value >= before:
                self.size += 0.25
