"""One run of the annealing kernel, slice by slice, with a penalty that adapts."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from robustcell.models.network.annealing import anneal, scratch_for
from robustcell.models.network.arrays import ChainArrays, Plan, Prices
from robustcell.models.network.tables import TERMS
from robustcell.models.network.walk_state import fill, floor_for

TIE_BREAK = 1e-7


def weights_of(terms: Iterable[str]) -> dict[str, float]:
    """Other terms weigh a little, so that what is free is still not wasted."""
    return dict.fromkeys(TERMS, TIE_BREAK) | dict.fromkeys(terms, 1.0)


def scale_of(arrays: ChainArrays, prices: Prices) -> float:
    """About what one poor choice costs."""
    cheapest = arrays.cheapest(prices.option)
    extra = prices.option - cheapest.min(axis=1)[arrays.part_of, None]
    typical = (prices.machine, prices.move, np.ptp(prices.family, axis=1) / 3, extra[np.isfinite(extra)] / 3)
    return float(max(amounts.mean() for amounts in typical)) or 1.0


class Annealer:
    def __init__(
        self,
        arrays: ChainArrays,
        prices: Prices,
        plan: Plan,
        held: Prices | None = None,
        limit: float = math.inf,
    ) -> None:
        self.shape, self.plan = arrays.shape, plan
        self.prices, self.held, self.limit = prices, held or prices, limit
        self.scale = scale_of(arrays, prices)
        self.penalty = 3 * self.scale
        self.record, self._best = math.inf, plan.copy()
        self._scratch = scratch_for(self.shape, plan)

    @property
    def best(self) -> Plan | None:
        """The cheapest plan so far that keeps every rule."""
        return self._best if self.record < math.inf else None

    def run(self, heat: float, moves: int, seed: int) -> None:
        """`heat` is the temperature as a share of the scale."""
        floor = floor_for(self.shape, self.prices)  # afresh, so that rounding does not build up
        fill(self.shape, self.prices, floor, self.plan)
        state = (floor, self.plan, self._scratch, self._best, self.record)
        how = (heat * self.scale, self.penalty, moves, seed % 2**32)
        self.record, sound = anneal(self.shape, self.prices, self.held, self.limit, *state, *how)
        factor = 2.0 if sound == 0 else 1.2 if sound < 0.3 else 0.85 if sound > 0.7 else 1.0
        self.penalty = min(max(self.penalty * factor, 0.3 * self.scale), 1e6 * self.scale)
