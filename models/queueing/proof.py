"""The exact method, which needs no solver.

Layout and order meet only in each part's moving time. With a price on that time, the best order and the best
layout are found apart, and their costs add up to a lower bound. The layouts that this bound cannot rule out
are listed. The list is then split by one part's moving time, which tightens the bound, until nothing is left.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from robustcell.models.core.run import Run
from robustcell.models.queueing.annealing import parts_cost, waits_of
from robustcell.models.queueing.lagrangian import bound, delay_prices
from robustcell.models.queueing.layouts import Layouts, within_reach
from robustcell.models.queueing.orders import MOST_PARTS, DelayPrices, Orders, Path, orders_below, priced
from robustcell.models.queueing.plant import FREE, QueueingPlant, plant_of
from robustcell.models.queueing.search import completed, search
from robustcell.uncertainty.lp.matrix import Floats, Ints

FIRST_RESTARTS = 4
BATCH = 200_000  # layouts that are held at once
PRICE_STEPS = 3  # between two splits
ROUNDING = 1e-9


def prove(run: Run) -> bool:
    """False if the case is too large, or if the best design breaks a pin on a sum. A later turn resumes."""
    if (plant := plant_of(run)) is None:
        return False
    if "proof" not in run.memory:
        if run.best is None:  # so that a proof that is cut short still leaves a design and a bound
            search(run.turn(rounds=FIRST_RESTARTS))
            bound(run)
        few_parts = len(plant.parts) <= MOST_PARTS or not _has_choice_of_order(plant)
        run.memory["proof"] = Proof(run, plant).steps() if few_parts and within_reach(plant.floor) else ()
    return any(run.done for _ in run.memory["proof"]) or run.incumbent.settled


def _has_choice_of_order(plant: QueueingPlant) -> bool:
    return FREE in plant.holder and bool(plant.options.tardiness_cost.any())


@dataclass(frozen=True)
class Branch:
    """Some layouts, and the orders that may make a better design with one of them."""

    orders: Orders
    prices: Floats
    layouts: Ints
    moves: Floats
    moving: Floats

    def only(self, kept: np.ndarray) -> Branch:
        return replace(self, layouts=self.layouts[kept], moves=self.moves[kept], moving=self.moving[kept])


class Proof:
    """Pins on sums are left out, so `ceiling` ends as a lower bound even where its design breaks one."""

    def __init__(self, run: Run, plant: QueueingPlant) -> None:
        self.run, self.plant, self._least = run, plant, np.inf

    @property
    def ceiling(self) -> float:
        """What a design must cost less than, to be of interest."""
        return min(self._least, self.run.best_value) * (1 - ROUNDING)

    def steps(self) -> Iterator[None]:
        """Yields often, so that it can be stopped and resumed."""
        plant = self.plant
        layout, order = plant.start_from(self.run.best)
        # Where phase one's cost is held, that alone leaves few layouts.
        held = plant.move_limit < len(plant.floor.part) * plant.floor.cost.max()
        prices = np.zeros(len(order)) if held else delay_prices(plant, layout)[0]
        layouts = Layouts(plant.floor, prices)
        least, layout = yield from layouts.cheapest(layout)
        self._try(layout, order)
        root = DelayPrices(prices, np.zeros(len(order)), plant.longest_moving)
        orders = yield from self._orders(root, order, self.ceiling - least)
        if orders is None:
            return
        if len(orders):
            path = orders.best(root)
            self._try(layout, path.order)
            self.run.raise_bound(min(self.ceiling, path.cost + least))
            ceiling = min(
                self.ceiling - path.cost, np.nextafter(plant.move_limit, np.inf) if held else np.inf
            )
            if self.ceiling > path.cost + least:
                orders = orders.below(path, self.ceiling - least)
                for batch in _gathered(layouts.below(ceiling)):
                    yield from self._sift(orders, prices, batch)
        self.run.raise_bound(min(self._least, self.run.best_value))

    def _orders(self, root: DelayPrices, order: Ints, ceiling: float) -> Generator[None, None, Orders | None]:
        if _has_choice_of_order(self.plant):
            return (yield from orders_below(self.plant, root, ceiling))
        return Orders.only(self.plant, order, waits_of(self.plant.visits, order[None])[0])

    def _try(self, layout: Ints, order: Ints) -> None:
        design, value = completed(self.plant, layout, order)
        if self.plant.moves(layout[None])[0][0] <= self.plant.move_limit:
            self._least = min(self._least, value)
            self.run.offer(design)

    def _sift(self, orders: Orders, prices: Floats, layouts: Ints) -> Iterator[None]:
        yield
        branches = [Branch(orders, prices, layouts, *self.plant.moves(layouts))] if len(layouts) else []
        while branches:
            branches += yield from self._narrow(branches.pop())

    def _narrow(self, branch: Branch) -> Generator[None, None, list[Branch]]:
        """Drop the layouts and orders that cannot win, at a few prices. Returns the rest in two halves."""
        plant, prices, highest = self.plant, branch.prices, -np.inf
        for _ in range(PRICE_STEPS):
            yield
            path = branch.orders.best(
                DelayPrices(prices, branch.moving.min(axis=0), branch.moving.max(axis=0))
            )
            costs = branch.moves + branch.moving @ prices
            best = int(costs.argmin())
            moving, lower = branch.moving[best], path.cost + costs[best]
            if branch.moves[best] + parts_cost(plant.options, path.waits, moving) < self.ceiling:
                self._try(branch.layouts[best], path.order)
            if lower >= self.ceiling:
                return []
            orders = branch.orders.below(path, self.ceiling - costs[best])
            branch = replace(branch.only(path.cost + costs < self.ceiling), orders=orders)
            excess = moving - path.moving
            if lower > highest:
                highest, branch = lower, replace(branch, prices=prices)
                part = self._worst_priced(path, prices, moving)
                middle = (moving[part] + path.moving[part]) / 2
            step = 0.5 * (self.ceiling - lower) / max(float(excess @ excess), 1e-18)
            prices = np.clip(prices + step * excess, 0, plant.options.tardiness_cost)
        shorter = branch.moving[:, part] <= middle
        return [branch.only(half) for half in (shorter, ~shorter) if half.any()]

    def _worst_priced(self, path: Path, prices: Floats, moving: Floats) -> int:
        """The part whose cost the bound understates most."""
        costs, _ = priced(
            self.plant.options, DelayPrices(prices, moving, moving), np.arange(len(prices)), path.waits
        )
        return int((costs - path.costs).argmax())


def _gathered(batches: Iterator[Ints]) -> Iterator[Ints]:
    """Small batches joined into large ones, with an empty one now and then while they fill."""
    waiting: list[Ints] = []
    count = 0
    for batch in batches:
        if len(batch):
            waiting.append(batch)
            count += len(batch)
        if count < BATCH:
            yield batch[:0]
        else:
            yield np.concatenate(waiting)
            waiting, count = [], 0
    if waiting:
        yield np.concatenate(waiting)
