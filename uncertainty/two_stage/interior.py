"""Worst outcomes between the ends of a range, where the re-planned cost is neither monotone nor convex."""

from __future__ import annotations

import numpy as np

from robustcell.uncertainty.lp.matrix import Flags, Floats
from robustcell.uncertainty.two_stage.recourse_bounds import Deviations
from robustcell.uncertainty.two_stage.separation import Adversary, Budgeted
from robustcell.uncertainty.two_stage.stages import Stages

GRID = (0.25, 0.5, 0.75)  # shares of the way to an end
PRECISION = 1e-7  # of a line search, as a share of the way
NO_PLAN = 1e30  # a line search needs finite costs


def not_convex(stages: Stages) -> Flags:
    """The values that multiply a variable which adapts, or stand inside a function."""
    table, count = stages.table, len(stages.table.values)
    on_plan = np.append(stages.adapts, False)[table.terms.column]
    multiplying = np.unique(table.factors_of[np.unique(table.terms.product[on_plan])])
    used = np.unique(table.factors_of[np.unique(table.terms.product)])
    found = np.zeros(count, dtype=bool)
    found[multiplying[(multiplying >= 0) & (multiplying < count)]] = True
    found[[k for factor in used[used >= count] for k in table.algebra.factors[factor].positions]] = True
    return found


class BetweenEnds:
    """As `Budgeted`, but the `inside` values are also tried on a grid, and then by a line search each.

    Every outcome that it finds is in the set. That none is worse is not proven.
    """

    def __init__(self, inside: Flags, deviations: Deviations, budget: float, start: Floats) -> None:
        self.inside, self.deviations, self.budget, self.start = inside, deviations, budget, start

    def explore(self, adversary: Adversary) -> None:
        ends, some = self.deviations, self.deviations[self.inside[self.deviations.value]]
        between = [(1 - share) * self.start[some.value] + share * some.end for share in GRID]
        grid = Deviations(
            np.concatenate([ends.value, np.tile(some.value, len(GRID))]), np.concatenate([ends.end, *between])
        )
        Budgeted(grid, self.budget, self.start).explore(adversary)
        for deviation in range(len(some)):
            self._line_search(adversary, some, deviation)

    def _line_search(self, adversary: Adversary, deviations: Deviations, deviation: int) -> None:
        """Move one value of the worst outcome so far, within the budget that the others leave."""
        from scipy.optimize import minimize_scalar

        others, value = adversary.worst.outcome.copy(), deviations.value[deviation]
        others[value] = self.start[value]
        reach = min(1.0, self.budget - self._spent(others))
        if reach <= 0 or adversary.worst.cost == np.inf:
            return

        def saving(share: float) -> float:
            cost = adversary.replan(deviations.applied(others, deviation, share))[1].objective
            return float(np.clip(-cost, -NO_PLAN, NO_PLAN))

        minimize_scalar(saving, bounds=(0, reach), method="bounded", options={"xatol": PRECISION})

    def _spent(self, outcome: Floats) -> float:
        """The budget that an outcome takes: infinite if it is out of reach, as after other events."""
        value, moves = self.deviations.value, outcome - self.start
        shares = np.zeros(len(outcome))
        np.maximum.at(shares, value, moves[value] / (self.deviations.end - self.start[value]))
        within = np.all((moves == 0) | ((shares > 0) & (shares <= 1 + PRECISION)))
        return float(shares.sum()) if within else np.inf
