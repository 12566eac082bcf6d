"""A plant over scenarios: how its loads swing, and the contracts of least mean cost."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from robustcell.models.core.data import Data
from robustcell.models.core.design import Key
from robustcell.models.core.sample import Sample
from robustcell.models.shop.arrays import Arrays, Swings
from robustcell.models.shop.lots import Offer, Plant
from robustcell.models.shop.pinning import limits
from robustcell.models.shop.sourcing import cheapest_on_average
from robustcell.models.shop.walk_state import AMOUNT, GOOD, Shop

FORBIDDING = 1e6  # times the cost of a lacking unit


def _ratios(lines: Any, means: Any) -> Any:
    """Each line as a multiple of what the search takes for its mean."""
    means = np.reshape(means, (-1, 1))
    return np.divide(lines, means, out=np.ones_like(lines), where=(means > 0) & np.isfinite(means))


class ScenarioPlant:
    """Each lot keeps its share of its part's demand. `arrays` are those of the mean data."""

    def __init__(self, arrays: Arrays, sample: Sample, plant: Callable[[Data], Plant]) -> None:
        self.arrays, self.sample, varied = arrays, sample, plant(sample.data)
        started = [
            [lot.part.demand / (1 - lot.defect_rate) for lot in p.lots] for p in (varied, arrays.plant)
        ]
        self.amounts = _ratios(sample.stacked(started[0]), started[1])
        times = sample.stacked([row.time for lot in varied.lots for step in lot.steps for row in step])
        of_option = arrays.tables["steps"]["lot"][arrays.tables["options"]["step"]]
        machines = sample.data.by_key("machines")
        capacities = sample.stacked([machines[m.machine].capacity for m in arrays.machines])
        self.swings: Swings = (
            sample.weights,
            self.amounts[of_option] * _ratios(times, [row.time for row in arrays.options]),
            _ratios(capacities, [machine.capacity for machine in arrays.machines]),
        )
        bom = sample.data.grouped("bom", "part")
        uses = [(n, use) for n, lot in enumerate(varied.lots) if lot.steps for use in bom[lot.part.part]]
        self.users = np.array([lot for lot, _ in uses], dtype=np.int64)
        self.quantities = sample.stacked([use.quantity for _, use in uses])
        self.offers: dict[str, list[tuple[Offer, bool]]] = defaultdict(list)  # with whether it is pinned
        pinned = limits(arrays.pins, "contracts", [offer.key for offer in varied.offers])
        for offer, least, most in zip(varied.offers, *pinned, strict=True):
            if most:
                self.offers[offer.key[0]].append((offer, least > 0))

    def contracts(self, shop: Shop, cover: float | None = None) -> dict[Key, float]:
        """For the lots of a state. What cannot be bought is left out of the part that misses it least.

        With `cover`, that many times their needs is bought wherever it can be, whatever a shortage costs.
        """
        lots, uses, chosen = shop.lots[self.users], shop.uses, dict[Key, float]()
        units = shop.now[AMOUNT, self.users, None] * self.amounts[self.users] * self.quantities
        missed = (lots["shortage"] - lots["variable"]) / np.maximum(uses["quantity"], 1e-12)
        if cover is not None:
            units, missed = cover * units, FORBIDDING * np.maximum(missed, 1)
        for name, material in self.arrays.materials.items():
            if not self.offers[name]:
                continue
            offers, kept = zip(*self.offers[name], strict=True)
            fields = ("fixed_cost", "unit_cost", "least", "most")
            table = np.array([self.sample.stacked([getattr(o, field) for o in offers]) for field in fields])
            mine = (uses["material"] == material) & (shop.now[GOOD, self.users] > 0)
            lack = _cost_of_lack(units[mine], missed[mine].clip(0) + table[1].min())
            needs, single = units[mine].sum(axis=0), self.arrays.plant.single_sourcing
            taken = cheapest_on_average(table, np.array(kept), needs, lack, self.sample.weights, single)
            chosen |= {offers[n].key: 1.0 for n in taken}
        return chosen


def _cost_of_lack(units: Any, prices: Any) -> Callable[[Any], Any]:
    """The cost of units that are lacking, by scenario in the last axis, if the cheapest uses go without."""
    order = np.argsort(prices)
    starts, rises = np.cumsum(units[order], axis=0) - units[order], np.diff(prices[order], prepend=0)
    return lambda lacking: sum(
        rise * (lacking - start).clip(0) for rise, start in zip(rises, starts, strict=True)
    )
