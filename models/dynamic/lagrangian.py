"""A lower bound from prices (Lagrangian relaxation), for cases too large for the MILP.

Machine time is sold by the slot, and capacity and material at a price. Each lot then takes its cheapest
period, machines and starts by itself. Whatever the prices, what the lots pay, less the worth of all that was
on sale, is a lower bound. Times are rounded down to whole slots, and a move costs the lesser of two rates.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from robustcell.models.core.run import Run
from robustcell.models.core.sample import Sample
from robustcell.models.core.search import inlined, kernel
from robustcell.models.dynamic.arrays import Coding, ShopArrays, coding_of
from robustcell.models.dynamic.plant import BETWEEN, WITHIN
from robustcell.models.dynamic.tables import PLAN_COST
from robustcell.uncertainty.lp.matrix import Floats, Ints

FIRST_SLOTS = 96  # at least; each stage halves their length
ROUNDS = (300, 200, 200, 150, 100)  # of changing prices, in each stage
MEMORY = 0.85  # the weight of earlier rounds in the direction that prices take
PATIENCE = 15  # rounds with no gain, after which the steps shrink
MOST_PRICES = 5_000_000


class Multipliers(NamedTuple):
    """Also holds what the lots take of the same things."""

    slots: Floats  # [period, machine, slot]: for a unit of time
    capacity: Floats  # [period, machine]: for a unit of time
    material: Floats  # [use, period]: for a piece made in the period or before


class Paths(NamedTuple):
    """For each option of the lot in hand: the least paid to end it by each slot, and how."""

    paid: Floats  # [option, slot]
    start: Ints  # [option, slot]
    came_from: Ints  # [option, start slot]
    arrived: Floats  # [slot]


@inlined
def _move(shop: ShopArrays, lot: int, period: int, a: int, b: int) -> tuple[float, float]:
    """The least cost and the least lag between two options."""
    if shop.machine[a] == shop.machine[b]:
        return 0.0, 0.0
    other = WITHIN if len(shop.cell_limits) == 1 else BETWEEN
    cost = min(shop.move_cost[lot, period, WITHIN], shop.move_cost[lot, period, other])
    return cost, min(shop.timing.lag[lot, WITHIN], shop.timing.lag[lot, other])


@inlined
def _arrive(
    shop: ShopArrays, paths: Paths, step: int, option: int, period: int, length: float, last: int
) -> None:
    """The least paid for the earlier steps, by the slot in which this option could start."""
    lot = shop.lot_of[step]
    base, opens = shop.first_option[shop.first_step[lot]], step == shop.first_step[lot]
    for slot in range(last + 1):
        paths.arrived[slot] = 0.0 if opens else np.inf
    for before in range(shop.first_option[step - (not opens)], shop.first_option[step]):
        cost, lag = _move(shop, lot, period, before, option)
        wait = int(min(lag / length, last))
        for slot in range(wait, last + 1):
            paid = paths.paid[before - base, last if slot == last else slot - wait] + cost
            if paid < paths.arrived[slot]:
                paths.arrived[slot], paths.came_from[option - base, slot] = paid, before


@inlined
def _cheapest_route(
    shop: ShopArrays,
    prices: Multipliers,
    running: Floats,
    paths: Paths,
    lot: int,
    period: int,
    length: float,
    last: int,
) -> tuple[float, int, int]:
    """What a lot pays in a period, its last option, and the slot in which that starts.

    The slot `last` stands for all later time, which is free. With no other slot, nothing is timed.
    """
    cheapest, chosen, starts = np.inf, 0, 0
    for step in range(shop.first_step[lot], shop.first_step[lot + 1]):
        closes = step + 1 == shop.first_step[lot + 1]
        for option in range(shop.first_option[step], shop.first_option[step + 1]):
            _arrive(shop, paths, step, option, period, length, last)
            machine, work = shop.machine[option], shop.timing.work[option]
            own, span = option - shop.first_option[shop.first_step[lot]], int(min(work / length, last))
            fee, least, best = _fee(shop, prices, option, period), np.inf, 0
            for slot in range(span):
                paths.paid[own, slot] = np.inf
            for slot in range(last + 1):
                end = min(last, slot + span)
                paid = (
                    paths.arrived[slot] + fee + running[period, machine, end] - running[period, machine, slot]
                )
                if paid < least:
                    least, best = paid, slot
                    if closes and paid < cheapest:
                        paid += _lateness(shop, lot, slot * length + work) if last else 0.0
                        if paid < cheapest:
                            cheapest, chosen, starts = paid, option, slot
                paths.paid[own, end], paths.start[own, end] = least, best
    return cheapest, chosen, starts


@inlined
def _fee(shop: ShopArrays, prices: Multipliers, option: int, period: int) -> float:
    machine, work = shop.machine[option], shop.timing.work[option]
    if shop.barred_option[option, period] or work > shop.capacity[period, machine] * (1 + 1e-6) + 1e-5:
        return np.inf
    return float(prices.capacity[period, machine] * work)


@inlined
def _lateness(shop: ShopArrays, lot: int, end: float) -> float:
    timing, least = shop.timing, np.inf
    for vehicle in range(timing.first_vehicle[lot], timing.first_vehicle[lot + 1]):
        least = min(
            least, timing.surcharge[vehicle] + timing.rate[lot] * max(0.0, end - timing.deadline[vehicle])
        )
    return least


@kernel
def shop_around(
    shop: ShopArrays, prices: Multipliers, running: Floats, paths: Paths, length: float, taken: Multipliers
) -> float:
    """The sum of what each lot pays at best. `running` is the slots' prices summed up to each slot.

    Adds what the lots take to `taken`; its slots get 1 where a step starts and -1 where one ends.
    """
    total, periods = 0.0, len(shop.capacity)
    for lot in range(len(shop.due)):
        least, best, material = np.inf, 0, 0.0
        for turn in range(periods - 1, -2, -1):  # the last turn traces the best period's route again
            period = turn if turn >= 0 else best
            for use in range(shop.uses[lot, 0], shop.uses[lot, 1]):
                material += prices.material[use, period] * shop.pieces[lot]
            last = prices.slots.shape[2] - 1 if period == shop.due[lot] else 0
            if turn < 0 or (
                not shop.barred_lot[lot, period] and shop.lot_cost[lot, period] + material < least
            ):
                paid, option, slot = _cheapest_route(shop, prices, running, paths, lot, period, length, last)
                if turn >= 0 and paid + shop.lot_cost[lot, period] + material < least:
                    least, best = paid + shop.lot_cost[lot, period] + material, period
        if least == np.inf:
            return least
        total += least
        _take(shop, paths, taken, lot, best, option, slot, length, last)
    return total


@inlined
def _take(
    shop: ShopArrays,
    paths: Paths,
    taken: Multipliers,
    lot: int,
    period: int,
    option: int,
    start: int,
    length: float,
    last: int,
) -> None:
    base = shop.first_option[shop.first_step[lot]]
    for use in range(shop.uses[lot, 0], shop.uses[lot, 1]):
        taken.material[use, period] += shop.pieces[lot]
    for steps_before in range(shop.first_step[lot + 1] - shop.first_step[lot] - 1, -1, -1):
        machine, work = shop.machine[option], shop.timing.work[option]
        taken.capacity[period, machine] += work
        taken.slots[period, machine, start] += 1
        taken.slots[period, machine, int(min(last, start + work / length))] -= 1
        if steps_before:
            before = paths.came_from[option - base, start]
            wait = int(min(_move(shop, lot, period, before, option)[1] / length, last))
            option, start = before, paths.start[before - base, last if start == last else start - wait]


class MaterialMarket:
    """Moves prices up where the lots take more than there is, and down where they take less."""

    def __init__(self, shop: ShopArrays, timed: bool) -> None:
        self.shop, self.best = shop, -math.inf
        # Little is gained by selling time after the last deadline.
        horizon = 1.25 * max(shop.timing.deadline.max(), shop.usual_work)
        self.length = 2.0 ** math.floor(math.log2(horizon / FIRST_SLOTS))
        slots = math.ceil(horizon / self.length) + 1 if timed else 1
        self.prices = Multipliers(
            np.zeros((*shop.capacity.shape, slots)), np.zeros_like(shop.capacity), shop.shortfall_cost.copy()
        )
        before_any_arrives = np.arange(len(shop.capacity)) < shop.lead_time[:, None]
        self.dearest_material = np.where(before_any_arrives, np.inf, shop.shortfall_cost)
        self.covered = np.minimum(shop.covered, shop.pieces.sum())[:, None]

    def refine(self) -> bool:
        """Halve the slots. False where there are none, or would be too many."""
        slots = self.prices.slots
        if slots.shape[2] == 1 or 2 * slots.size > MOST_PRICES:
            return False
        self.prices, self.length = (
            self.prices._replace(slots=slots.repeat(2, axis=2)[..., :-1].copy()),
            self.length / 2,
        )
        return True

    def bound_and_excess(self, prices: Multipliers) -> tuple[float, Multipliers]:
        shop, shape = (
            self.shop,
            (int(np.diff(self.shop.first_option[self.shop.first_step]).max()), prices.slots.shape[2]),
        )
        paths = Paths(
            np.zeros(shape), np.zeros(shape, np.int64), np.zeros(shape, np.int64), np.zeros(shape[1])
        )
        running = (prices.slots.cumsum(axis=2) - prices.slots) * self.length
        taken = Multipliers(*map(np.zeros_like, prices))
        paid = shop_around(shop, prices, running, paths, self.length, taken)
        on_sale = (
            running[..., -1].sum()
            + (prices.capacity * shop.capacity).sum()
            + (prices.material * self.covered).sum()
        )
        excess = Multipliers(
            taken.slots.cumsum(axis=2) - 1,
            taken.capacity - shop.capacity,
            taken.material.cumsum(axis=1) - self.covered,
        )
        return shop.fixed_cost + paid - float(on_sale), excess

    def haggle(self, run: Run, rounds: int, boldness: float) -> None:
        """Steps along a running mean of the excess, each aimed at the best design's cost (Polyak)."""
        shop, prices, idle = self.shop, self.prices, 0
        # Scaled so that one lot too many moves each kind of price by a like sum of money.
        scales = 1.0, 1 / shop.usual_work, shop.usual_work / shop.usual_pieces**2
        weights, ceilings = (
            (self.length, 1.0, 1.0),
            (np.array(np.inf), np.array(np.inf), self.dearest_material),
        )
        mean = [np.zeros_like(each) for each in prices]
        for _ in range(rounds):
            bound, excess = self.bound_and_excess(prices)
            idle = 0 if bound > self.best else idle + 1
            if not idle:
                self.best, self.prices = bound, prices
                run.raise_bound(bound - 1e-9 * abs(bound) if bound < math.inf else bound)
            elif idle % PATIENCE == 0:
                boldness *= 0.7
            for kind, (price, over, ceiling) in enumerate(zip(prices, excess, ceilings, strict=True)):
                stuck = np.where(over < 0, price <= 0, price >= ceiling)
                mean[kind] = MEMORY * mean[kind] + (1 - MEMORY) * np.where(stuck, 0.0, over)
            size = sum(w * s * float((way**2).sum()) for w, s, way in zip(weights, scales, mean, strict=True))
            if run.done or not size or bound == math.inf:
                return
            target = min(run.best_value, self.best + 0.1 * abs(self.best) + 1)
            step = boldness * (1 - MEMORY) * (target - self.best) / size
            moved = zip(prices, scales, mean, ceilings, strict=True)
            prices = Multipliers(*(np.clip(price + step * s * way, 0, top) for price, s, way, top in moved))


def _most_pieces(coding: Coding, served: Sample) -> Floats:
    """The lots that purchases must cover: each part's, in the outcome with the most demand for it."""
    orders, pieces = served.data.by_key("demand"), coding.shop.pieces.copy()
    demands = served.stacked([orders[lot.key].demand for lot in coding.lots])
    parts = np.array([lot.order.part for lot in coding.lots])
    for part, uses in served.data.grouped("bom", "part").items():
        own = parts == part
        if all(np.ndim(use.quantity) == np.ndim(use.initial_stock) == 0 for use in uses):
            pieces[own] = demands[own, demands[own].sum(axis=0).argmax()]
    return pieces


def bound(run: Run) -> None:
    run.memory["priced"] = True
    coding = coding_of(run)
    shop = (
        coding.shop if run.served is None else coding.shop._replace(pieces=_most_pieces(coding, run.served))
    )
    market = MaterialMarket(shop, timed=run.goal.terms != (PLAN_COST,))
    share = min(1.0, (len(market.shop.due) + 10) / 70)  # few lots settle soon, and a MILP follows
    for stage, rounds in enumerate(ROUNDS):
        if stage and (run.done or not market.refine()):
            return
        market.haggle(run, round(share * rounds), 0.1 if stage else 1.0)
