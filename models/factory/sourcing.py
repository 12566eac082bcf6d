"""The best contracts for given needs of material: good sets for each, and a MILP that picks among them.

Materials are tied together only by their suppliers' fixed and qualification costs. So this is a facility
location problem, whose relaxation is nearly whole, and it stays small however many scenarios there are.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from robustcell.models.core.design import Key
from robustcell.models.core.pins import Pin, Ranges
from robustcell.models.factory.arrays import TIE, Arrays
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats, Matrix
from robustcell.uncertainty.lp.solver import Solver

SECONDS = 2.0  # for the choice, even when time is up: a walk is lost without it
BEAM = 24  # sets of contracts that are kept for a material, and that are extended by one more
UNTHINKABLE = 100  # times a material's dearest price: the cost of a unit that must not be lacking


@dataclass(frozen=True)
class Deal:
    """A set of contracts for one material."""

    contracts: tuple[Key, ...]
    cost: float  # the mean for a period, without the suppliers' own fixed costs
    price: float  # of a good unit, on average


class Sourcing:
    def __init__(self, arrays: Arrays, pins: Sequence[Pin]) -> None:
        site, sample, tie = self.site, self.sample, self.tie = arrays.site, arrays.sample, TIE * arrays.stake
        self.shortage, self.unit_costs = arrays.shortage, arrays.unit_costs
        self.pins: defaultdict[str | None, list[Pin]] = defaultdict(list)  # by material
        for pin in (pin for pin in pins if pin.decision == "contracts"):
            self.pins[pin.pattern[0]].append(pin)
        self.keys, ranges = list(site.offers), Ranges(pins)
        position = {name: number for number, name in enumerate(site.materials)}
        of_offer = [position[key[0]] for key in self.keys]
        rejected, capacity = sample.column("offers", "reject_rate"), sample.column("offers", "capacity")
        penalties = rejected * sample.column("materials", "reject_penalty")[of_offer]
        penalties += sample.column("offers", "delay") * sample.column("materials", "delay_penalty")[of_offer]
        # These three are in good units, by offer and scenario.
        self.price = (sample.column("offers", "price") + penalties) / (1 - rejected)
        self.owed = np.minimum(sample.column("offers", "min_order"), capacity) * (1 - rejected)
        self.capacity = capacity * (1 - rejected)
        kept = np.array([key[:2] in site.current for key in self.keys])
        self.fixed = np.array([offer.fixed_cost for offer in site.offers.values()]) + np.where(
            kept, -tie, tie
        )
        self.offers: dict[str, list[int]] = {name: [] for name in site.materials}  # the cheapest first
        for offer in np.argsort(self.price @ sample.weights, kind="stable").tolist():
            if ranges.of("contracts", self.keys[offer])[1] >= 1:
                self.offers[self.keys[offer][0]].append(offer)

    def choose(self, starts: Mapping[str, Floats], budget: float, solver: Solver) -> list[Deal]:
        """A deal for each material, given the units that start each part and a budget for qualifying."""
        deals = [self._deals(name, starts) for name in self.offers]
        if not deals:
            return []
        for most in (budget, math.inf):  # pins may leave no way to keep to it
            clock = Clock(SECONDS, heeds_ctrl_c=False)
            values = solver.solve(self._choice(deals, most), clock, gap=1e-5, confirm=False).values
            if values is not None:
                return [
                    deal
                    for deal, taken in zip((d for each in deals for d in each), values, strict=False)
                    if taken > 0.5
                ]
        return [each[0] for each in deals]

    def _deals(self, material: str, starts: Mapping[str, Floats]) -> list[Deal]:
        """A beam search, adding one contract at a time. Sets that keep the material's rules come first."""
        row, offers = self.site.materials[material], self.offers[material]
        market = _Market(self, material, starts)
        found = market.ranked([()])
        level = list(found)
        while level and len(level[0][2]) < row.max_suppliers:
            grown = {
                tuple(sorted((*chosen, new)))
                for _, _, chosen, _ in level
                for new in range(len(offers))
                if all(self.keys[offers[new]][1] != self.keys[offers[old]][1] for old in chosen)
            }
            level = market.ranked(sorted(grown))[:BEAM] if grown else []
            gains = level and level[0] < found[0]
            found = sorted([*found, *level])
            if not gains and level and len(level[0][2]) > 1:
                break
        sound = [each for each in found if each[0] == found[0][0]][:BEAM]
        return [
            Deal(tuple(self.keys[offers[k]] for k in chosen), cost, price) for _, cost, chosen, price in sound
        ]

    def _choice(self, deals: list[list[Deal]], budget: float) -> Matrix:
        """The columns are the deals, and then the suppliers."""
        site, every = self.site, [deal for each in deals for deal in each]
        supplier = {name: len(every) + k for k, name in enumerate(site.suppliers)}
        outlay = {
            name: row.qualification_cost * (name not in site.qualified)
            for name, row in site.suppliers.items()
        }
        rows: list[tuple[dict[int, float], float, float]] = []
        first = 0
        for each in deals:
            rows.append((dict.fromkeys(range(first, first + len(each)), 1.0), 1, 1))
            using = defaultdict[str, dict[int, float]](dict)
            for column, deal in enumerate(each, first):
                for key in deal.contracts:
                    using[key[1]][column] = 1
            rows += [(columns | {supplier[name]: -1}, -math.inf, 0) for name, columns in using.items()]
            first += len(each)
        for pin in self.pins[None]:
            counts = {k: float(sum(map(pin.matches, deal.contracts))) for k, deal in enumerate(every)}
            rows.append(({k: count for k, count in counts.items() if count}, pin.least, pin.most))
        if budget < math.inf:
            rows.append(
                ({supplier[name]: cost for name, cost in outlay.items() if cost}, -math.inf, max(budget, 0))
            )
        fixed = [row.fixed_cost + site.period_share * outlay[name] for name, row in site.suppliers.items()]
        cost = np.array([deal.cost - each[0].cost for each in deals for deal in each] + fixed)
        entries = [x for row, _, _ in rows for x in row.values()], [k for row, _, _ in rows for k in row]
        starts = np.cumsum([0, *(len(row) for row, _, _ in rows)])
        return Matrix(
            cost,
            sparse.csr_array((np.array(entries[0], float), entries[1], starts), (len(rows), len(cost))),
            np.array([least for _, least, _ in rows], float),
            np.array([most for _, _, most in rows], float),
            np.zeros(len(cost)),
            np.ones(len(cost)),
            np.ones(len(cost), bool),
            sum(each[0].cost for each in deals),
        )


class _Market:
    """One material's offers against its need, in every scenario."""

    def __init__(self, sourcing: Sourcing, material: str, starts: Mapping[str, Floats]) -> None:
        site, self.weights, offers = sourcing.site, sourcing.sample.weights, sourcing.offers[material]
        self.row, self.pins, self.keys = (
            site.materials[material],
            sourcing.pins[material],
            [sourcing.keys[k] for k in offers],
        )
        uses = [use for use in site.uses[material] if use.quantity]
        self.need = sum((use.quantity * starts[use.part] for use in uses), np.zeros(len(self.weights)))
        self.price, self.owed, self.fixed = (
            sourcing.price[offers],
            sourcing.owed[offers],
            sourcing.fixed[offers],
        )
        self.room = np.minimum(sourcing.capacity[offers] - self.owed, self.need)
        # What is lacking first stops the parts that lose least by it.
        worth = np.full(len(uses), UNTHINKABLE * (self.price.max(initial=0.0) + sourcing.tie))
        if sourcing.shortage:
            margins = [
                (site.parts[u.part].shortage_cost - sourcing.unit_costs[u.part]) / u.quantity for u in uses
            ]
            worth = np.maximum(np.array(margins) + sourcing.unit_costs.get(material, 0.0), 0.0)
        shares = np.array([use.quantity * starts[use.part] @ self.weights for use in uses])[np.argsort(worth)]
        shares /= shares.sum() or 1.0
        self.lacking, self.loss = (
            np.cumsum(np.append(0, shares)),
            np.cumsum(np.append(0, shares * np.sort(worth))),
        )

    def ranked(self, sets: Sequence[tuple[int, ...]]) -> list[tuple[float, float, tuple[int, ...], float]]:
        """For sets of one size: how far each is from its rules, its cost, itself, and its mean price."""
        chosen = np.array(sets, dtype=np.int64)
        owed, room = self.owed[chosen], self.room[chosen]
        left = np.maximum(self.need - owed.sum(axis=1), 0.0)
        taken = np.clip(left[:, None] - (room.cumsum(axis=1) - room), 0.0, room)
        spent = ((owed + taken) * self.price[chosen]).sum(axis=1) @ self.weights
        lacking = (left - taken.sum(axis=1)) / np.maximum(self.need, 1e-300)
        lost = (np.interp(lacking, self.lacking, self.loss) * self.need) @ self.weights
        costs = spent + lost + self.fixed[chosen].sum(axis=1)
        prices = spent / np.maximum((owed + taken).sum(axis=1) @ self.weights, 1e-300)
        return sorted(zip(map(self._distance, sets), costs.tolist(), sets, prices.tolist(), strict=True))

    def _distance(self, chosen: tuple[int, ...]) -> float:
        counts = ((pin, sum(pin.matches(self.keys[k]) for k in chosen)) for pin in self.pins)
        pinned = sum(max(pin.least - count, count - pin.most, 0) for pin, count in counts)
        return float(pinned + max(0, self.row.min_suppliers - len(chosen)))
