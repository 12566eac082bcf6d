"""The cheapest way to buy a material, as a function of how much is needed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robustcell.models.shop.lots import Offer

CORE = 9  # offers whose every combination is tried; better ones are taken, and worse ones left
HALVINGS = 6


@dataclass(frozen=True)
class Deal:
    """Some contracts deliver `least` for `base`, and each further unit up to `most` for `slope`."""

    contracts: tuple[Offer, ...]  # by rising unit cost
    least: float
    most: float
    base: float
    slope: float

    def cost(self, need: float) -> float:
        return self.base + self.slope * max(0.0, need - self.least) if need <= self.most else math.inf

    def orders(self, need: float) -> list[float]:
        lacking, orders = need - sum(offer.least for offer in self.contracts), []
        for offer in self.contracts:
            more = min(max(0.0, lacking), offer.most - offer.least)
            orders.append(offer.least + more)
            lacking -= more
        return orders


def deals(
    offers: Sequence[Offer], kept: Sequence[Offer], low: float, high: float, single: bool
) -> list[Deal]:
    """The deals that are cheapest for some need from `low` to `high`. The last one has no limit."""
    offers = sorted(offers, key=lambda offer: offer.unit_cost)
    sets: list[tuple[Offer, ...]]
    if single:
        sets = [(offer,) for offer in kept or offers]
    else:
        high = min(high, sum(offer.most for offer in offers))
        sets = _cheapest_sets(offers, kept, min(low, high), high)
    found = [deal for contracts in sets for deal in _pieces(contracts) if deal.most >= min(low, high)]
    needs = {*np.linspace(min(low, high), high, 17), *(deal.most for deal in found if deal.most < high)}
    best = {min(found, key=lambda deal: deal.cost(need)) for need in needs if found}
    useful = sorted((deal for deal in found if deal in best), key=lambda deal: deal.most)
    last = useful.pop() if useful else Deal((), 0.0, 0.0, 0.0, 0.0)
    return [*useful, Deal(last.contracts, last.least, math.inf, last.base, last.slope)]


def _pieces(contracts: tuple[Offer, ...]) -> Iterator[Deal]:
    """Each contract delivers its minimum, and then the cheapest ones fill up in turn."""
    least = sum(offer.least for offer in contracts)
    base = sum(offer.fixed_cost + offer.least * offer.unit_cost for offer in contracts)
    if not contracts:
        yield Deal((), 0.0, 0.0, 0.0, 0.0)
    for offer in contracts:
        room = offer.most - offer.least
        yield Deal(contracts, least, (least + room) * (1 + 1e-9), base, offer.unit_cost)
        if room == math.inf:
            return
        least, base = least + room, base + room * offer.unit_cost


def _cheapest_sets(
    offers: Sequence[Offer], kept: Sequence[Offer], low: float, high: float
) -> list[tuple[Offer, ...]]:
    """Halve the range of needs for as long as its ends want different contracts."""
    table = np.array([(o.fixed_cost, o.unit_cost, o.least, o.most, o in kept) for o in offers]).reshape(-1, 5)

    @cache
    def cheapest(need: float) -> tuple[int, ...]:
        return _cheapest_set(table, need)

    def between(left: float, right: float, depth: int) -> list[tuple[int, ...]]:
        if depth == HALVINGS or (depth > 1 and cheapest(left) == cheapest(right)):
            return [cheapest(left), cheapest(right)]
        return between(left, (left + right) / 2, depth + 1) + between((left + right) / 2, right, depth + 1)

    return [tuple(offers[n] for n in chosen) for chosen in dict.fromkeys(between(low, high, 0))]


def _cheapest_set(table: NDArray[np.float64], need: float) -> tuple[int, ...]:
    def impossible(lacking: Any) -> Any:
        return np.where(lacking > 1e-9 * need, math.inf, 0.0)

    one = np.ones(1)
    return cheapest_on_average(table.T[:4, :, None], table[:, 4] > 0, need * one, impossible, one, False)


def cheapest_on_average(
    table: Any, kept: Any, needs: Any, cost_of_lack: Callable[[Any], Any], weights: Any, single: bool
) -> tuple[int, ...]:
    """The offers to take. `table` has their fixed cost, unit cost, least and most, each by scenario."""
    fixed, unit, least, most = table
    most = np.minimum(most, np.maximum(least, needs))
    if single:
        taken = np.eye(len(kept))[kept if kept.any() else ~kept]
    else:
        taken = _likely_sets(fixed @ weights, unit @ weights, most @ weights, needs @ weights, kept)
    order = np.argsort(unit, axis=0, kind="stable")
    prices, spans = (np.take_along_axis(each, order, axis=0) for each in (unit, most - least))
    room, beyond = taken[:, order] * spans, needs - taken @ least  # by set, then rank and scenario
    more = np.clip(beyond[:, None] - (np.cumsum(room, axis=1) - room), 0, room)
    costs = taken @ (fixed + unit * least) + (more * prices).sum(axis=1) + cost_of_lack(needs - taken @ most)
    return tuple(np.flatnonzero(taken[np.argmin(costs @ weights)]).tolist())


def _likely_sets(fixed: Any, unit: Any, most: Any, need: float, kept: Any) -> Any:
    """A line of 0 and 1 for each combination of the offers that are about as dear as the last one needed."""
    average = (fixed + unit * most) / np.maximum(np.minimum(most, need), 1e-9)
    ranked = np.argsort(np.where(kept, -1.0, average), kind="stable")
    enough = int(np.searchsorted(np.cumsum(most[ranked]), need))
    first = max(int(kept.sum()), min(enough - CORE // 2, len(ranked) - CORE))
    core = ranked[first : first + CORE]
    taken = np.zeros((2 ** len(core), len(ranked)))
    taken[:, ranked[:first]] = 1
    taken[:, core] = np.arange(len(taken))[:, None] >> np.arange(len(core)) & 1
    return taken
