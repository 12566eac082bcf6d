"""A case read as a supply chain: routes, lanes, family tiers and what each choice costs.

Values may be numbers or Pyomo Params. What exists never depends on the outcome.
"""

from __future__ import annotations

import math
from collections import defaultdict
from functools import cached_property
from typing import Any, NamedTuple

from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import Design
from robustcell.uncertainty.values import Uncertain


class Tier(NamedTuple):
    """Family sizes over which no part's unit cost changes."""

    least: int
    most: int


class Chain:
    def __init__(self, data: Data) -> None:
        self.data = data
        self.parts: dict[str, Row] = data.by_key("parts")
        self.machines: dict[str, Row] = data.by_key("machines")
        self.plants: dict[str, Row] = data.by_key("plants")
        self.cells: dict[str, Row] = data.by_key("cells")
        self.orders = data.grouped("demand", "part")
        self.offers = data.grouped("offers", "part")
        self.demand = {part: sum(order.demand for order in self.orders[part]) for part in self.parts}
        self._inbound = {(lane.supplier, lane.plant, lane.part): lane for lane in data.inbound}
        self._outbound = {(lane.plant, lane.market, lane.part): lane for lane in data.outbound}
        self._production_costs = data.grouped("production_costs", "part")

    # The factory

    @cached_property
    def routes(self) -> dict[str, dict[str, list[Row]]]:
        """For each part, the steps of each route in order."""
        routes: dict[str, dict[str, list[Row]]] = {part: {} for part in self.parts}
        for (part, route), steps in self.data.grouped("operations", "part", "route").items():
            routes[part][route] = sorted(steps, key=lambda row: row.step)
        return routes

    def limits(self, cell: str) -> tuple[int, int]:
        """The fewest and the most machines that a cell holds if it forms."""
        row = self.cells[cell]
        return max(1, row.min_machines), min(row.max_machines, len(self.machines))

    @cached_property
    def cells_in(self) -> dict[str, list[str]]:
        """The cells that can form, for each plant that has any."""
        cells = defaultdict(list)
        for name, row in self.cells.items():
            least, most = self.limits(name)
            if least <= most:
                cells[row.plant].append(name)
        return {plant: cells[plant] for plant in self.plants if plant in cells}

    @cached_property
    def tiers(self) -> list[Tier]:
        count = len(self.parts)
        starts = sorted({1} | {r.family_size for r in self.data.production_costs if r.family_size <= count})
        return [
            Tier(least, beyond - 1) for least, beyond in zip(starts, [*starts[1:], count + 1], strict=True)
        ]

    def is_limited(self, machine: str) -> bool:
        return self.machines[machine].high("capacity") < math.inf

    def work(self, step: Row) -> Any:
        return self.demand[step.part] * step.time

    def move_cost(self, part: str) -> Any:
        return self.demand[part] * self.parts[part].intercell_cost

    def breakdown_cost(self, part: str, route: str) -> Any:
        steps = ((step, self.machines[step.machine]) for step in self.routes[part][route])
        return self.demand[part] * sum(
            step.time * machine.breakdown_cost / machine.mtbf
            for step, machine in steps
            if machine.low("mtbf") < math.inf
        )

    def production_cost(self, part: str, family_size: int) -> Any:
        reached = [row for row in self._production_costs[part] if row.family_size <= family_size]
        return self.demand[part] * max(reached, key=lambda row: row.family_size).unit_cost if reached else 0.0

    # The lanes

    def inbound_rate(self, supplier: str, plant: str, part: str) -> Any:
        """None where the lane is closed."""
        return _rate(self._inbound, supplier, plant, part)

    def outbound_rate(self, plant: str, market: str, part: str) -> Any:
        return _rate(self._outbound, plant, market, part)

    @cached_property
    def wanted(self) -> dict[str, list[Row]]:
        """For each part, the demand rows that can be above 0. Each needs a lane in every outcome."""
        return {part: [row for row in self.orders[part] if _can_be_positive(row)] for part in self.parts}

    def procurement_costs(self, part: str, plant: str) -> dict[str, Any]:
        """The part's material, delivered, from each supplier that can reach the plant."""
        rates = ((offer, self.inbound_rate(offer.supplier, plant, part)) for offer in self.offers[part])
        return {o.supplier: self.demand[part] * (o.price + rate) for o, rate in rates if rate is not None}

    def outbound_cost(self, part: str, plant: str) -> Any:
        """None if the plant cannot reach one of the part's markets."""
        total = 0.0
        for order in self.wanted[part]:
            if (rate := self.outbound_rate(plant, order.market, part)) is None:
                return None
            total = total + order.demand * rate
        return total

    @cached_property
    def sites(self) -> dict[tuple[str, str], Site]:
        """Each (part, plant) that the lanes allow."""
        return {
            (part, plant): Site(procurement, outbound)
            for part in self.parts
            for plant in self.cells_in
            if (procurement := self.procurement_costs(part, plant))
            and (outbound := self.outbound_cost(part, plant)) is not None
        }


class Site(NamedTuple):
    """What it costs to supply a part at one plant, by supplier, and to deliver it from there."""

    procurement: dict[str, Any]
    outbound: Any


def chain_of(data: Data, design: Design) -> Chain:
    """The chain with only the routes, plants, suppliers and cells that a design takes."""
    routes, sources = ({key[:2] for key in design[name]} for name in ("routes", "sources"))
    formed, placed = {cell for cell, _ in design["machines"]}, {key[::2] for key in design["routes"]}
    chain = Chain(
        data.with_tables(
            operations=[row for row in data.operations if (row.part, row.route) in routes],
            offers=[row for row in data.offers if (row.part, row.supplier) in sources],
            cells=[row for row in data.cells if row.cell in formed],
        )
    )
    chain.sites = {key: site for key, site in chain.sites.items() if key in placed and chain.routes[key[0]]}
    return chain


def _rate(lanes: dict[tuple[str, str, Any], Row], start: str, end: str, part: str) -> Any:
    if not lanes:
        return 0.0
    lane = lanes.get((start, end, part)) or lanes.get((start, end, None))
    return None if lane is None else lane.unit_cost


def _can_be_positive(order: Row) -> bool:
    given = order.given("demand")
    return bool((given.high if isinstance(given, Uncertain) else given) > 0 or order.high("demand") > 0)


def size(data: Data) -> int:
    """About how many variables the MILP has."""
    routes = len(data.grouped("operations", "part", "route"))
    tiers = max(1, len(data.grouped("production_costs", "family_size")))
    in_each_cell = 2 * len(data.operations) + routes * (tiers - 1) + 4 * len(data.machines)
    return len(data.cells) * in_each_cell + len(data.plants) * (routes + len(data.offers))
