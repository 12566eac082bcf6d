"""Annealing with restarts, each ended by a linear program for the lot sizes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design
from robustcell.models.core.run import Run
from robustcell.models.core.search import Restart, cooling, restarts
from robustcell.models.shop.annealing import GOOD, Shop, anneal, load
from robustcell.models.shop.arrays import HARD, Arrays
from robustcell.models.shop.lots import Plant
from robustcell.models.shop.planning import best_lots

FIRST_MOVES = 100  # for each step; every restart doubles them, up to the next two limits
MOVES_A_PAIR_OF_STEPS = 80
MOST_MOVES = 30_000_000
MOVES_A_SLICE = 40_000
FEWEST_SLICES = 20
MOST_STEPS_TO_HOP = 100  # a short reheat spoils more of a larger design than it can mend
MOVES_A_HOP = 70  # for each step
HOP_STAGES = 8
FRESH_STARTS = 5  # before any restart reheats the best design


def search(run: Run, plant: Callable[[Data], Plant]) -> None:
    if "search" not in run.memory:
        run.memory["search"] = Search(Arrays(plant(run.data), run.goal.pins))
    restarts(run, lambda restart: run.memory["search"].attempt(run, restart))


@dataclass(frozen=True)
class Schedule:
    hot: float
    cold: float
    soft: float  # the steepness at the start
    hard: float
    moves: int


class Search:
    def __init__(self, arrays: Arrays) -> None:
        self.arrays = arrays
        lots, options = arrays.tables["lots"], arrays.tables["options"]
        # Temperatures follow what one choice is worth: a machine, a set-up or a move, or else a step's work.
        stakes = [
            arrays.tables["machines"]["price"].mean(),
            lots["setup"].mean(),
            np.mean(lots["most"] * np.maximum(lots["intercell"], lots["intracell"])),
        ]
        self.scale = float(max(*stakes, 0.1 * lots["most"].mean() * options["rate"].mean())) or 1.0
        self.finest = float(min([self.scale, *(stake for stake in stakes if stake > 1e-4 * self.scale)]))

    def attempt(self, run: Run, restart: Restart) -> Design | None:
        rng, arrays = restart.rng, self.arrays
        if restart.number == 0 and run.start is not None:
            return self._finished(run, arrays.draft_of(run.start, rng))[1]
        late = restart.number >= FRESH_STARTS
        origin = (restart.best or run.start) if late and rng.random() < 0.5 else None
        draft = arrays.random_draft(rng) if origin is None else arrays.draft_of(origin, rng)
        # Phase two may only break ties, so materials count for next to nothing until the lots are sized.
        shop = arrays.shop(restart.seed, _supply_weight(run) * (0.01 * rng.random() if run.goal.hold else 1))
        schedule = self._schedule(restart.number, origin is not None, rng)
        hops = late and len(arrays.steps) <= MOST_STEPS_TO_HOP
        if not (hops and origin):
            self._cool(run, shop, draft, replace(schedule, moves=schedule.moves // 3) if hops else schedule)
        found = self._hop(run, shop, draft, schedule.moves, rng) if hops else [self._finished(run, draft)]
        return min(found, key=lambda pair: pair[0])[1]

    def _hop(
        self, run: Run, shop: Shop, draft: Any, moves: int, rng: np.random.Generator
    ) -> Iterator[tuple[float, Design]]:
        """Walk from one local optimum to the next by short reheats, each with one lot forced open or dearer.

        Slow cooling settles where there is room to spare. This also finds designs that only just fit.
        """
        temperatures = np.geomspace(0.065 * self.scale, 0.01 * self.finest, HOP_STAGES)
        steepnesses, each = (
            np.geomspace(3, 40, HOP_STAGES),
            MOVES_A_HOP * len(self.arrays.steps) // HOP_STAGES,
        )
        shop.dial["penalty"], shop.dial["noise"] = max(3 * self.scale, *shop.dial["penalty"]), self.scale / 2
        value = lowest = load(shop, draft, steepnesses[-1])
        yield self._finished(run, draft.copy())
        for _ in range(moves // (each * HOP_STAGES)):
            if run.done:
                return
            lots, trial, lot = shop.lots.copy(), draft.copy(), rng.integers(len(shop.lots))
            lots["kept"][lot] |= draft[GOOD, lot] == 0 and lots["most"][lot] > 0
            lots["setup"][lot] *= 2
            load(shop, trial, steepnesses[0])
            anneal(shop._replace(lots=lots), temperatures, steepnesses, each, trial)
            reached = load(shop, trial, steepnesses[-1])
            if reached < lowest + 0.1 * self.finest and abs(reached - value) > 1e-3 * self.finest:
                yield self._finished(run, trial.copy())
            if reached < value + 0.09 * self.scale * rng.exponential():
                draft, value, lowest = trial, reached, min(lowest, reached)

    def _schedule(self, number: int, reheats: bool, rng: np.random.Generator) -> Schedule:
        """No one schedule suits every case, so each restart draws its own."""

        def drawn(low: float, high: float) -> float:
            return float(low * (high / low) ** rng.random())

        steps = len(self.arrays.steps)
        moves = min(FIRST_MOVES * steps << min(number, 30), MOVES_A_PAIR_OF_STEPS * steps * max(steps, 30))
        return Schedule(
            hot=self.scale * (drawn(0.06, 0.25) if reheats else drawn(0.15, 0.5)),
            cold=self.finest * drawn(0.015, 0.05),
            soft=drawn(2, 6),
            hard=drawn(10, 200) if number >= FRESH_STARTS else 200,
            moves=min(moves, MOST_MOVES, 200_000 << min(number, 30)),
        )

    def _cool(self, run: Run, shop: Shop, draft: Any, schedule: Schedule) -> None:
        """Leaves in `draft` the best design of the coldest slice."""
        slices, dial = max(FEWEST_SLICES, schedule.moves // MOVES_A_SLICE), shop.dial[0]
        dial["penalty"], dial["noise"], reached = self.scale, self.scale / 2, 0.0
        load(shop, draft, schedule.soft)
        for temperature in cooling(run, schedule.hot, schedule.cold, slices):
            progress = math.log(schedule.hot / temperature) / math.log(schedule.hot / schedule.cold)
            steepness = schedule.soft * (schedule.hard / schedule.soft) ** progress
            # A broken limit grows dearer for as long as it stays broken.
            growth = (1e4 if dial["excess"] > 1e-4 else 1e-2) ** (progress - reached)
            dial["penalty"], reached = max(self.scale, dial["penalty"] * growth), progress
            anneal(shop, np.array([temperature]), np.array([steepness]), schedule.moves // slices + 1, draft)

    def _finished(self, run: Run, draft: Any) -> tuple[float, Design]:
        """Size the lots as if slight overloads had no machine of their own, and again if some remain."""
        shop, session = self.arrays.shop(0, _supply_weight(run)), run.solver.session()
        limit = math.inf if run.goal.hold is None else run.goal.hold.limit
        for steepness in (10.0, HARD):
            load(shop, draft, steepness)
            good = best_lots(self.arrays, shop, session, limit, overtime=1e3 * self.scale)
            if good is not None:
                draft[GOOD, : len(good)] = good
        shop.dial["penalty"] = 1e6 * self.scale
        value = load(shop, draft, HARD)
        return math.inf if good is None else value, self.arrays.design(shop)


def _supply_weight(run: Run) -> float:
    return float("purchase" in run.goal.terms)
