"""Annealing with restarts, each ended by a linear program for the lot sizes."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design
from robustcell.models.core.run import Run
from robustcell.models.core.search import Restart, cooling, restarts
from robustcell.models.shop.annealing import GOOD, Shop, anneal, recount
from robustcell.models.shop.arrays import HARD, Arrays, load
from robustcell.models.shop.lots import Plant
from robustcell.models.shop.planning import best_lots

T = dict(
    hot=0.25, cold=0.01, s0=2.0, s1=20.0, refits=0.4, moves=4000, noise=0.5, reheat=0.5, warm=0.1, pen=1.0
)
T.update(eval(os.environ.get("TUNE", "{}")))
MOVES_A_SLICE = 50_000
FEWEST_SLICES = 20


def search(run: Run, plant: Callable[[Data], Plant]) -> None:
    if "search" not in run.memory:
        run.memory["search"] = Search(Arrays(plant(run.data), run.goal.pins))
    searcher: Search = run.memory["search"]
    restarts(run, lambda restart: searcher.attempt(run, restart))


class Search:
    def __init__(self, arrays: Arrays) -> None:
        self.arrays = arrays
        lots = arrays.tables["lots"]
        stakes = [
            arrays.tables["machines"]["price"].mean(),
            lots["setup"].mean(),
            np.mean(lots["most"] * np.maximum(lots["intercell"], lots["intracell"])),
        ]
        self.scale = (
            float(max(stakes)) or float(lots["most"].mean() * arrays.tables["options"]["rate"].mean()) or 1.0
        )
        self.finest = float(min([self.scale, *(stake for stake in stakes if stake > 1e-4 * self.scale)]))

    def attempt(self, run: Run, restart: Restart) -> Design | None:
        rng, arrays = restart.rng, self.arrays
        weight = float("purchase" in run.goal.terms)
        if restart.number == 0 and run.start is not None:
            return self._finished(run, arrays.draft_of(run.start, rng), weight)[1]
        origin = restart.best if restart.number >= 4 and rng.random() < T["reheat"] else None
        draft = arrays.random_draft(rng) if origin is None else arrays.draft_of(origin, rng)
        shop = arrays.shop(restart.seed, weight if run.goal.hold is None else 0.01 * rng.random())
        moves = int(len(arrays.steps) * T["moves"] * min(1.0, 2.0 ** (min(restart.number, 20) - 6)))
        hot = self.scale * (T["hot"] if origin is None else T["warm"])
        found = [self._finished(run, each, weight) for each in self._cool(run, shop, draft, hot, moves)]
        return min(found, key=lambda pair: pair[0])[1]

    def _cool(self, run: Run, shop: Shop, draft: Any, hot: float, moves: int) -> list[Any]:
        cold, slices = T["cold"] * self.finest, max(FEWEST_SLICES, moves // MOVES_A_SLICE)
        shop.dial["penalty"], shop.dial["refits"] = T["pen"] * self.scale, T["refits"]
        load(shop, draft, T["s0"])
        best, least = draft.copy(), math.inf
        for temperature in cooling(run, hot, cold, slices):
            progress = math.log(hot / temperature) / math.log(hot / cold)
            shop.dial["steepness"] = T["s0"] * (T["s1"] / T["s0"]) ** progress
            shop.dial["noise"] = T["noise"] * self.scale
            broken = shop.dial["excess"][0] > 0.01
            shop.dial["penalty"] = max(
                T["pen"] * self.scale, shop.dial["penalty"][0] * (20 if broken else 0.2) ** (3 / slices)
            )
            recount(shop)
            anneal(shop, temperature, moves // slices + 1, draft)
        return [draft]

    def _finished(self, run: Run, draft: Any, weight: float) -> tuple[float, Design]:
        shop, session = self.arrays.shop(0, weight), run.solver.session()
        shop.dial["penalty"] = 1e6 * self.scale
        limit = math.inf if run.goal.hold is None else run.goal.hold.limit
        for steepness in (10.0, HARD):
            load(shop, draft, steepness)
            good = best_lots(self.arrays, shop, session, limit, 1e3 * self.scale)
            if good is not None:
                draft[GOOD, : len(good)] = good
        return load(shop, draft, HARD), self.arrays.design(shop)
