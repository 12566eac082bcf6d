"""A bound that needs no solver: each part by itself, on fractions of machines, in one cell."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from robustcell.models.core.data import Row
from robustcell.models.shop.lots import Lot, Plant


def least_cost(plant: Plant, with_materials: bool, shortage: bool = False) -> float:
    machines = plant.data.machines
    materials, saved = _material_costs(plant) if with_materials else ({}, 0.0)
    lots = defaultdict(list)
    for lot in plant.lots:
        lots[lot.part.part].append(lot)

    def charging(prices: Mapping[str, float]) -> float:
        """Any price up to a machine's cost may be charged for its time, if the owned ones are refunded."""
        rates = {m.machine: m.operating_cost + prices[m.machine] / (m.capacity or math.inf) for m in machines}
        refund = saved + sum(prices[m.machine] * m.owned for m in machines)
        costs = (_part_cost(own, rates, materials.get(part, 0.0), shortage) for part, own in lots.items())
        return float(sum(costs) - refund)

    return max(
        charging({m.machine: m.cost for m in machines}),
        charging({m.machine: 0.0 if m.owned else m.cost for m in machines}),
    )


def least_unit_costs(plant: Plant, with_machines: bool) -> dict[str, float]:
    """The least that one unit of each part costs, with or without its share of machines that none owns."""
    charged = (m for m in plant.data.machines if with_machines and not m.owned)
    costs = defaultdict[str, float](lambda: math.inf)
    for lot, unit in zip(plant.lots, unit_costs(plant, charged), strict=True):
        if lot.most > 0:
            costs[lot.part.part] = min(costs[lot.part.part], unit)
    return costs


def unit_costs(plant: Plant, charged: Iterable[Row] = ()) -> list[float]:
    """The least that one unit of each lot costs, with its share of the machines of the `charged` types."""
    data, prices = plant.data, dict[str, float]()
    for offer in sorted(plant.offers, key=lambda offer: -offer.unit_cost):
        prices[offer.key[0]] = offer.unit_cost
    materials = defaultdict[str, float](float)
    for use in data.bom:
        materials[use.part] += use.quantity * prices.get(use.material, 0.0)
    rates = {m.machine: m.operating_cost for m in data.machines}
    for machine in charged:
        rates[machine.machine] += machine.cost / (machine.capacity or math.inf)
    return [
        lot.unit_cost + _cheapest_path(lot, rates) + (materials[lot.part.part] if lot.steps else 0.0)
        for lot in plant.lots
    ]


def _material_costs(plant: Plant) -> tuple[dict[str, float], float]:
    """The materials in a unit of each part, all at the last supplier's price; and what cheaper ones save."""
    offers, parts = defaultdict(list), plant.data.by_key("parts")
    for offer in sorted(plant.offers, key=lambda offer: offer.unit_cost):
        offers[offer.key[0]].append(offer)
    costs, saved = defaultdict[str, float](float), 0.0
    for material, uses in plant.data.grouped("bom", "material").items():
        need, price, delivered = sum(use.quantity * parts[use.part].demand for use in uses), 0.0, 0.0
        for offer in offers[material]:
            price, saved = offer.unit_cost, saved + (offer.unit_cost - price) * delivered
            if (delivered := delivered + offer.most) >= need:
                break
        for use in uses:
            costs[use.part] += use.quantity * price
    return costs, saved


def _cheapest_path(lot: Lot, rates: Mapping[str, float]) -> float:
    """A unit's work, and the cheaper kind of move wherever it changes type."""
    move, least = min(lot.intracell_cost, lot.part.intercell_cost), 0.0
    ending_on: dict[str, float] = {}
    for step in lot.steps:
        arriving = least + move if ending_on else 0.0
        ending_on = {
            row.machine: min(arriving, ending_on.get(row.machine, math.inf)) + row.time * rates[row.machine]
            for row in step
        }
        least = min(ending_on.values())
    return least


def _part_cost(lots: Sequence[Lot], rates: Mapping[str, float], materials: float, shortage: bool) -> float:
    """Demand is met from the cheapest good units up, with the cheapest set-up."""
    part = lots[0].part
    tranches = [(part.shortage_cost, part.demand)] if shortage else []
    for lot in lots:
        unit = lot.unit_cost + _cheapest_path(lot, rates) + (materials if lot.steps else 0.0)
        flawless = min(lot.most, -lot.defect_offset / lot.defect_rate) if lot.defect_rate else lot.most
        beyond = (unit + lot.repair_cost * lot.defect_rate) / (1 - lot.defect_rate)
        tranches += [(unit, flawless), (beyond, lot.most - flawless)]
    lacking = part.demand
    cost = min(lot.setup_cost for lot in lots) if lacking else 0.0
    for unit, room in sorted(tranches):
        cost, lacking = cost + unit * min(room, lacking), max(0.0, lacking - room)
    return min(cost, part.shortage_cost * part.demand) if shortage else cost
