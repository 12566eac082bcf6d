"""Annealing with restarts, each ended by a linear program for the lot sizes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design
from robustcell.models.core.pins import Pin
from robustcell.models.core.run import Run
from robustcell.models.core.sample import Sample
from robustcell.models.core.search import Restart, cooling, restarts
from robustcell.models.shop import schedules
from robustcell.models.shop.annealing import anneal, load
from robustcell.models.shop.arrays import HARD, Arrays
from robustcell.models.shop.lots import Plant
from robustcell.models.shop.planning import best_lots
from robustcell.models.shop.scenarios import ScenarioPlant
from robustcell.models.shop.walk_state import GOOD, Shop

FRESH_STARTS = 5  # before any restart begins from an earlier design
MOVES_A_SLICE = 40_000
FEWEST_SLICES = 20
MOST_STEPS_TO_HOP = 100  # a short reheat spoils more of a larger design than it can mend
HOP_STAGES = 8
MOVES_A_HOP_STAGE = 9  # for each step
ON_MEANS = schedules.CoolingSchedule(hot=0.3, cold=0.03, soft=3, hard=5)  # in the largest stakes
OVER_SCENARIOS = schedules.CoolingSchedule(hot=0.1, cold=0.02, soft=30, hard=300)
COVERS = (1.0, 1.05, 1.25)  # of the needs, since a scenario's own plan may use more than a fixed share does
WORTH_CHECKING = 2e-4  # a design within this share of the best, by the search's own count

Found = tuple[float, Design]
"""A design with its value, which is very high if it breaks a limit."""


def search(run: Run, plant: Callable[[Data], Plant]) -> None:
    if "arrays" not in run.memory:
        run.memory["arrays"] = Arrays(plant(run.data), run.goal.pins)
    if run.scenarios is not None:
        if "scenarios" not in run.memory:
            run.memory["scenarios"] = ScenarioPlant(run.memory["arrays"], run.scenarios, plant)
        restarts(run, lambda restart: ScenarioAttempt(run, restart).design())
        return
    restarts(run, lambda restart: min(Attempt(run, restart).designs(), key=lambda found: found[0])[1])


def supplied(
    plant: Callable[[Data], Plant], sample: Sample, mean: Data, design: Design, pins: Sequence[Pin]
) -> Iterator[Design]:
    arrays = Arrays(plant(mean), pins)
    seen, shop = ScenarioPlant(arrays, sample, plant), arrays.shop(0, 0.0)
    load(shop, arrays.draft_of(design, np.random.default_rng(0)), HARD)
    for contracts in dict.fromkeys(tuple(seen.contracts(shop, cover)) for cover in COVERS):
        yield design | {"contracts": dict.fromkeys(contracts, 1.0)}


class Attempt:
    def __init__(self, run: Run, restart: Restart) -> None:
        self.run, self.restart, self.rng = run, restart, restart.rng
        self.arrays: Arrays = run.memory["arrays"]
        self.stakes = schedules.Stakes.of(self.arrays)
        self.moves = schedules.moves_of(restart.number, len(self.arrays.steps))
        self.supply_weight = float("purchase" in run.goal.terms)
        # Phase two may only break ties, so materials count for next to nothing until the lots are sized.
        weight = 0.01 * self.rng.random() if run.goal.hold else self.supply_weight
        self.shop = self.arrays.shop(restart.seed, weight)
        self.dial = self.shop.dial[0]
        self.dial["noise"] = self.stakes.largest / 2

    def designs(self) -> Iterator[Found]:
        """It begins from phase one's design, at random, from the relaxation's solution or from the best."""
        run, arrays, rng = self.run, self.arrays, self.rng
        if self.restart.number == 0 and run.start is not None:
            yield from self._finished(arrays.draft_of(run.start, rng))
            return
        early, chance = self.restart.number < FRESH_STARTS, rng.random()
        best, relaxed = self.restart.best or run.start, run.relaxed
        hops = not early and len(arrays.steps) <= MOST_STEPS_TO_HOP
        if relaxed is not None and chance < (0.2 if best else 0.6):
            draft = arrays.parted(relaxed, rng)
            yield from self._finished(draft)
            self._cool(draft, self.moves // 3, reheats=True)
        elif best is None or early or chance < (0.75 if hops else 0.5):
            draft = arrays.random_draft(rng)
            self._cool(draft, self.moves // 3 if hops else self.moves, reheats=False)
        else:
            draft = arrays.draft_of(best, rng)
            self._cool(draft, 0 if hops else self.moves, reheats=True)
        yield from self._finished(draft)
        if hops:
            yield from self._hop(draft)

    def _find_penalty(self, draft: Any) -> None:
        """Double the price of a machine too many until a short trial keeps nearly within the limits."""
        temperature, moves = np.array([0.1 * self.stakes.largest]), min(self.moves // 20, MOVES_A_SLICE)
        load(self.shop, draft, 5.0)
        for doublings in range(6):
            self.dial["penalty"] = self.stakes.largest * 2**doublings
            anneal(self.shop, temperature, np.array([5.0]), moves, draft.copy())
            if self.dial["broken"] < 0.3 or self.run.done:
                return

    def _cool(self, draft: Any, moves: int, reheats: bool) -> None:
        """Leaves in `draft` the best design of the coldest slice."""
        self._find_penalty(draft)
        least, slices, reached = self.dial["penalty"], max(FEWEST_SLICES, moves // MOVES_A_SLICE), 0.0
        schedule = schedules.drawn(self.stakes, least, reheats, self.rng)
        load(self.shop, draft, schedule.soft)
        temperatures = cooling(self.run, schedule.hot, schedule.cold, slices, self.restart.seconds)
        for temperature in temperatures if moves else ():
            progress = math.log(schedule.hot / temperature) / math.log(schedule.hot / schedule.cold)
            steepness = schedule.soft * (schedule.hard / schedule.soft) ** progress
            # A broken limit grows dearer for as long as it stays broken.
            growth = (1e3 if self.dial["broken"] > 1e-4 else 1e-2) ** (progress - reached)
            self.dial["penalty"], reached = max(least, self.dial["penalty"] * growth), progress
            anneal(self.shop, np.array([temperature]), np.array([steepness]), moves // slices + 1, draft)
        self.dial["penalty"] = least

    def _hop(self, draft: Any) -> Iterator[Found]:
        """Walk from one local optimum to the next by short reheats, each pushed away from where it began.

        Slow cooling settles where there is room to spare. This also finds designs that only just fit.
        """
        shop, stakes, moves = self.shop, self.stakes, MOVES_A_HOP_STAGE * len(self.arrays.steps)
        scale = math.sqrt(stakes.largest * self.dial["penalty"])
        temperatures = np.geomspace(0.065 * scale, 0.01 * stakes.least, HOP_STAGES)
        steepnesses = np.geomspace(3, 40, HOP_STAGES)
        self.dial["penalty"] *= 3
        value = lowest = load(shop, draft, steepnesses[-1])
        for _ in range(self.moves // (moves * HOP_STAGES)):
            if self.run.done:
                return
            trial = draft.copy()
            load(shop, trial, steepnesses[-1])
            anneal(self._kicked(), temperatures, steepnesses, moves, trial)
            reached = load(shop, trial, steepnesses[-1])
            if reached < lowest + 0.1 * stakes.least and abs(reached - value) > 1e-3 * stakes.least:
                yield from self._finished(trial)
            if reached < value + 0.09 * scale * self.rng.exponential():
                draft, value, lowest = trial, reached, min(lowest, reached)

    def _kicked(self) -> Shop:
        """The state under one made-up rule that its design breaks, or would rather not have."""
        shop, rng = self.shop, self.rng
        chance = rng.random()
        if chance < 0.25:  # a lot is forced open, or its set-up is dearer
            lots, lot = shop.lots.copy(), rng.integers(len(shop.lots))
            lots["kept"][lot] |= shop.now[GOOD, lot] == 0 and lots["most"][lot] > 0
            lots["setup"][lot] *= 2
            return cast(Shop, shop._replace(lots=lots))
        counts, stations = self.arrays.counts(shop).ravel(), shop.stations.copy()
        if chance < 0.45:  # a station must do with a machine less
            at = np.argmax(rng.random(len(counts)) * (counts > 0))
            stations["most"][at] = max(0, counts[at] - 1)
        else:  # or has one more
            at = rng.integers(len(counts))
            stations["least"][at] = counts[at] + 1
        return cast(Shop, shop._replace(stations=stations))

    def _finished(self, draft: Any) -> Iterator[Found]:
        """Size the lots. A slight overload is tried with a machine of its own, and without."""
        shop = self.arrays.shop(0, self.supply_weight)
        shop.dial["penalty"] = 1e6 * self.stakes.largest
        load(shop, draft, HARD)
        whole = self.arrays.counts(shop)
        yield self._sized(shop, draft.copy())
        load(shop, draft, 10.0)
        if (self.arrays.counts(shop) != whole).any():
            yield self._sized(shop, draft.copy())

    def _sized(self, shop: Shop, draft: Any) -> Found:
        limit = math.inf if self.run.goal.hold is None else self.run.goal.hold.limit
        good = best_lots(self.arrays, shop, self.run.solver.session(), limit, 1e3 * self.stakes.largest)
        if good is not None:
            draft[GOOD, : len(good)] = good
        value = load(shop, draft, HARD)
        return math.inf if good is None else value, self.arrays.design(shop)


class ScenarioAttempt(Attempt):
    """A quick walk on the mean data settles the cells, and a slower one over the scenarios sizes them."""

    def design(self) -> Design | None:
        run, arrays, rng, seen = self.run, self.arrays, self.rng, self.run.memory["scenarios"]
        least, earlier = run.memory.get("leader", (math.inf, None))
        best, chance = self.restart.best or run.start, rng.random()
        if earlier is not None and self.restart.number >= FRESH_STARTS and chance < 0.6:
            draft = earlier.copy()
        elif best is not None and self.restart.number < 2:
            draft = arrays.draft_of(best, rng)
        else:
            draft = (
                arrays.parted(run.relaxed, rng) if run.relaxed and chance > 0.8 else arrays.random_draft(rng)
            )
            self._find_penalty(draft)
            self._walk(self.shop, draft, ON_MEANS, self.moves // 2)
        shop = arrays.shop(self.restart.seed, self.supply_weight, seen.swings)
        shop.dial["noise"], shop.dial["stake"] = self.dial["noise"], self.stakes.largest
        shop.dial["penalty"] = 8 * self.stakes.largest
        heat = OVER_SCENARIOS.hot * 2 ** rng.uniform(-1, 1)
        self._walk(shop, draft, replace(OVER_SCENARIOS, hot=heat), self.moves // 4)
        shop.dial["penalty"] = 1e6 * self.stakes.largest
        value = load(shop, draft, HARD)
        if not run.repeatable:  # else the threads must not learn from each other
            if value > least + WORTH_CHECKING * abs(least):
                return None
            if value < least:
                run.memory["leader"] = value, draft
        return arrays.design(shop) | {"contracts": seen.contracts(shop)}

    def _walk(self, shop: Shop, draft: Any, schedule: schedules.CoolingSchedule, moves: int) -> None:
        hot, cold = schedule.hot * self.stakes.largest, schedule.cold * self.stakes.least
        slices = max(FEWEST_SLICES, 2 * moves // MOVES_A_SLICE)
        load(shop, draft, schedule.soft)
        for temperature in cooling(self.run, hot, cold, slices, self.restart.seconds):
            progress = math.log(hot / temperature) / math.log(hot / cold)
            steepness = schedule.soft * (schedule.hard / schedule.soft) ** progress
            anneal(shop, np.array([temperature]), np.array([steepness]), moves // slices + 1, draft)
