"""The corners of a budget set, re-planned in batches: an ascent to bad ones, and a count through them all."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations, islice, product

import numpy as np

from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats, Ints
from robustcell.uncertainty.two_stage.linearisation import Linearisation
from robustcell.uncertainty.two_stage.recourse_bounds import Deviations
from robustcell.uncertainty.two_stage.separation import Worst

STARTS = 48  # random ones of an ascent, beside as many of the latest outcomes
MOST_STEPS = 10
BATCH = 512  # outcomes


class BudgetCorners:
    """`budget` deviations or fewer set out from the `centre`. In a `monotone` set, none lowers the cost."""

    def __init__(self, centre: Floats, deviations: Deviations, budget: float, monotone: bool) -> None:
        self.centre, self.moving = centre, np.unique(deviations.value)
        self.ends = np.tile(centre, (2, 1))  # a value that moves one way only has its centre for the other
        self.ends[(deviations.end > centre[deviations.value]).astype(int), deviations.value] = deviations.end
        budget = min(budget, len(self.moving))
        self._whole, self._fraction = int(budget), budget % 1
        self._steps = np.append(np.ones(self._whole), [self._fraction] * bool(self._fraction))
        self._sizes = [self._whole] if monotone else list(range(self._whole + 1))
        self._monotone, self._rng = monotone, np.random.default_rng(0)
        self.seconds_each = 0.0  # to re-plan one outcome, as last measured

    @property
    def count(self) -> float:
        """How many corners there are, at most."""
        values, ways = len(self.moving), 1 if self._monotone else 2
        partial = [ways * (values - size) + ways - 1 if self._fraction else 1 for size in self._sizes]
        corners = sum(
            math.comb(values, k) * ways**k * more for k, more in zip(self._sizes, partial, strict=True)
        )
        return float(min(corners, 10**100))

    def _spending(self, gains: Floats) -> Floats:
        """For gains by end, outcome and value: the corners that collect the most."""
        gains = np.where((self.ends != self.centre)[:, None], gains, -math.inf)
        best, lines = gains.max(axis=0), np.arange(gains.shape[1])[:, None]
        chosen = np.argsort(-best, axis=1, kind="stable")[:, : len(self._steps)]
        shares = np.zeros(best.shape)
        shares[lines, chosen] = self._steps * (self._monotone | (best[lines, chosen] > 0))
        return self._towards(np.where(gains[1] > gains[0], self.ends[1], self.ends[0]), shares)

    def _towards(self, ends: Floats, shares: Floats) -> Floats:
        return np.where(shares == 0, self.centre, (1 - shares) * self.centre + shares * ends)

    def ascend(self, planner: Linearisation, known: list[Floats], clock: Clock) -> list[Worst]:
        """From many starts, go to the corner that the duals say is dearest. The peaks, the worst first."""
        drawn = self._spending(self._rng.random((2, STARTS, len(self.centre))))
        outcomes, began, planned = np.vstack([*known[-STARTS:], drawn]), clock.elapsed, 0
        seen: set[bytes] = set()
        peaks: list[Worst] = []
        for step in range(MOST_STEPS):
            plans = planner.plans(outcomes, clock)
            if len(plans.cost) < len(outcomes):
                break
            planned += len(outcomes)
            self.seconds_each = (clock.elapsed - began) / planned
            if (plans.cost == math.inf).any():
                return [Worst(outcome, math.inf) for outcome in outcomes[plans.cost == math.inf]]
            seen.update(outcome.tobytes() for outcome in outcomes)
            gains = planner.gains(outcomes, plans, np.vstack([self.ends, self.centre])[:, None])
            after = self._spending(gains[:2] - gains[2])
            going = np.array([outcome.tobytes() not in seen for outcome in after]) & (step < MOST_STEPS - 1)
            peaks += [Worst(outcomes[k], float(plans.cost[k])) for k in np.flatnonzero(~going)]
            if not going.any():
                break
            outcomes = np.unique(after[going], axis=0)
        return sorted(peaks, key=lambda peak: -peak.cost)

    def worst(self, planner: Linearisation, clock: Clock) -> Worst | None:
        """Of all the corners. None if time ran out first."""
        corners, worst = self._corners(), Worst(self.centre, -math.inf)
        while worst.cost < math.inf and (batch := list(islice(corners, BATCH))):
            plans = planner.plans(np.array(batch), clock)
            if len(plans.cost) < len(batch):
                return None
            if (cost := float(plans.cost.max())) > worst.cost:
                k = int(plans.cost.argmax())
                plan = planner.recourse.values(plans)[k] if cost < math.inf else None
                worst = Worst(batch[k], cost, plan, cost)
        return worst

    def _corners(self) -> Iterator[Floats]:
        ends = {k: self.ends[self.ends[:, k] != self.centre[k], k].tolist() for k in self.moving.tolist()}
        for size in self._sizes:
            for values in combinations(ends, size):
                places: Ints = np.array(values, dtype=np.int64)
                for numbers in product(*(ends[k] for k in values)):
                    corner = self.centre.copy()
                    corner[places] = numbers
                    if not (self._fraction and self._monotone):
                        yield corner
                    for k in (k for k in ends if self._fraction and k not in values):
                        for end in ends[k]:
                            further = corner.copy()
                            further[k] = (1 - self._fraction) * corner[k] + self._fraction * end
                            yield further
