"""A case's tables, indexed for the questions that every part of the model asks."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Any

from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import Key
from robustcell.models.factory.tables import SHARED

Step = list[Row]
"""The operations that can do one step: alternatives."""

Route = list[Step]


def period_share(rate: float, years: float, periods_per_year: float) -> float:
    """The share of one-off money that one period bears: an annuity."""
    yearly = rate / (1 - (1 + rate) ** -years) if 1 + rate > 1 else 1 / years
    return float(yearly / periods_per_year)


class Site:
    """The plant as the case describes it. Its values may be numbers, uncertain values or Pyomo Params."""

    def __init__(self, data: Data) -> None:
        self.data, self.settings = data, data.settings
        self.machines: dict[str, Row] = {row.machine: row for row in data.machines}
        self.parts: dict[str, Row] = {row.part: row for row in data.parts}
        self.cells: dict[str, Row] = {row.cell: row for row in data.cells if row.cell != SHARED}
        self.materials: dict[str, Row] = {row.material: row for row in data.materials}
        self.suppliers: dict[str, Row] = {row.supplier: row for row in data.suppliers}
        self.offers: dict[Key, Row] = {
            (row.material, row.supplier, row.min_order): row for row in data.offers
        }
        self.layout: dict[Key, int] = {(row.cell, row.machine): row.count for row in data.layout if row.count}

    @cached_property
    def operations(self) -> dict[Key, Row]:
        return {(row.part, row.route, row.step, row.machine): row for row in self.data.operations}

    @cached_property
    def routes(self) -> dict[str, dict[str, Route]]:
        """Each part's routes by name, with their steps in order. A part that is only bought in has none."""
        steps: dict[str, dict[str, dict[int, Step]]] = {part: {} for part in self.parts}
        for row in self.data.operations:
            steps[row.part].setdefault(row.route, {}).setdefault(row.step, []).append(row)
        return {
            part: {name: [route[step] for step in sorted(route)] for name, route in routes.items()}
            for part, routes in steps.items()
        }

    @cached_property
    def components(self) -> defaultdict[str, list[Row]]:
        """The rows of the bill, by the part that they go into."""
        return self.data.grouped("bom", "part")

    @cached_property
    def uses(self) -> defaultdict[str, list[Row]]:
        """The rows of the bill, by component."""
        return self.data.grouped("bom", "component")

    @cached_property
    def top_down(self) -> list[str]:
        """The parts, each after all that use it. Raises graphlib.CycleError if the bill has a cycle."""
        users = {part: [use.part for use in self.uses[part]] for part in self.parts}
        return list(TopologicalSorter(users).static_order())

    @cached_property
    def offers_of(self) -> defaultdict[str, list[Key]]:
        keys = defaultdict(list)
        for key in self.offers:
            keys[key[0]].append(key)
        return keys

    @cached_property
    def current(self) -> dict[Key, Row]:
        """Each pair of material and supplier that the plant buys on today, with its current offer."""
        return {key[:2]: offer for key, offer in self.offers.items() if offer.current == "yes"}

    @cached_property
    def qualified(self) -> set[str]:
        return {supplier for _, supplier in self.current}

    @cached_property
    def fleet(self) -> dict[str, int]:
        """How many machines of each type the plant has today."""
        owned = dict.fromkeys(self.machines, 0)
        for (_, machine), count in self.layout.items():
            owned[machine] += count
        return owned

    @cached_property
    def _distances(self) -> dict[Key, float]:
        given = {(row["from"], row.to): row.distance for row in self.data.distances}
        return {(end, start): distance for (start, end), distance in given.items()} | given

    def distance(self, start: str, end: str) -> float:
        if start == end:
            return 0.0
        return self._distances.get((start, end), 0.0 if SHARED in (start, end) else 1.0)

    def cells_for(self, machine: str) -> list[str]:
        """Where a type may stand."""
        return [SHARED] if self.machines[machine].shared == "yes" else list(self.cells)

    @cached_property
    def period_share(self) -> float:
        return period_share(self.settings.interest_rate, self.settings.years, self.settings.periods_per_year)

    def unit_time(self, operation: Row) -> Any:
        """The machine time of a unit, with its share of the batch's set-up."""
        return operation.time + operation.setup_time / self.parts[operation.part].batch

    def unit_move_cost(self, part: str) -> Any:
        """The cost of moving one unit a distance of 1."""
        return self.parts[part].move_cost / self.parts[part].batch

    def unit_price(self, offer: Row) -> Any:
        """The cost of one unit ordered, with its penalties."""
        material = self.materials[offer.material]
        return (
            offer.price + offer.reject_rate * material.reject_penalty + offer.delay * material.delay_penalty
        )
