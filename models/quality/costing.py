"""The solver-free check and costing of a `quality` design."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise

from robustcell.models.core.data import Data
from robustcell.models.core.design import Costing, Design, Key, Records, exceeds
from robustcell.models.quality.routes import allowed_offers, defects_of, least_order, steps_of_routes
from robustcell.models.quality.tables import TERMS
from robustcell.models.shop import costing as shop


def cost(data: Data, design: Design) -> Costing:
    costing = Costing(dict.fromkeys(TERMS, 0.0))
    visits = _visits(costing, data, design)
    shop.cost_machines(costing, data, design, visits)
    parts = data.by_key("parts")
    for before, after in pairwise(visits):
        if (before.part, before.route) == (after.part, after.route) and before.cell != after.cell:
            costing.costs["intercell_moves"] += parts[after.part].intercell_cost * after.units
    _cost_lots(costing, data, design)
    shop.cost_purchases(costing, data, _bought(costing, data, design))
    return costing


def describe(data: Data, design: Design) -> dict[str, Records]:
    unused, lots = Costing({}), design.get("lots", {})
    production = [
        {
            "part": key[0],
            "route": key[1],
            "lot": lots.get(key, 0.0),
            "defects": defects_of(row, lots.get(key, 0.0)),
        }
        for key, row in data.by_key("routes").items()
        if key in design.get("routes", {})
    ]
    tables = shop.describe_shop(data, design, _visits(unused, data, design), _bought(unused, data, design))
    return {"production": production, **tables}


def _visits(costing: Costing, data: Data, design: Design) -> list[shop.Visit]:
    cells = defaultdict(list)
    for part, route, step, cell in design.get("assignments", {}):
        cells[part, route, step].append(cell)
    visits = []
    for key, steps in steps_of_routes(data).items():
        if key not in design.get("routes", {}):
            continue
        lot = design.get("lots", {}).get(key, 0.0)
        for row in steps:
            found = cells.pop((*key, row.step), [])
            if len(found) != 1:
                costing.violations.append(
                    f"Step {row.step} of {row.part} {row.route} runs in {len(found)} cells."
                )
            visits += [shop.Visit(*key, row.step, row.machine, cell, lot, row.time) for cell in found[:1]]
    for part, route, step in cells:
        costing.violations.append(f"Step {step} of {part} {route} has a cell, but is on no open route.")
    return visits


def _cost_lots(costing: Costing, data: Data, design: Design) -> None:
    parts, good = data.by_key("parts"), defaultdict[str, float](float)
    for key, route in data.by_key("routes").items():
        lot = design.get("lots", {}).get(key, 0.0)
        if key not in design.get("routes", {}):
            costing.require(
                not exceeds(abs(lot), 0), f"{route.part} has a lot on {route.route}, which is not open."
            )
            continue
        costing.require(not exceeds(0, lot), f"The lot of {route.part} on {route.route} is negative.")
        # A plan that must hold in many outcomes allows for more defects than this one has.
        defects = defects_of(route, lot)
        allowed = design["defects"].get(key, 0.0) if "defects" in design else defects
        if exceeds(defects, allowed):
            costing.violations.append(
                f"{route.part} on {route.route} has {defects:,.1f} defects; "
                f"the plan allows for {allowed:,.1f}."
            )
        good[route.part] += lot - allowed
        costing.costs["setup"] += route.setup_cost
        costing.costs["repair"] += parts[route.part].repair_cost * allowed
    for name, part in parts.items():
        short = design.get("shortages", {}).get((name,), 0.0)
        if exceeds(part.demand, good[name] + short):
            costing.violations.append(
                f"{name} has {good[name]:,.1f} good units; demand is {part.demand:,.1f}."
            )
        if short:
            costing.costs["shortage"] = costing.costs.get("shortage", 0.0) + part.shortage_cost * short


def _bought(costing: Costing, data: Data, design: Design) -> dict[Key, float]:
    offers = {(offer.material, offer.supplier): offer for offer in allowed_offers(data)}
    orders, contracts = design.get("orders", {}), design.get("contracts", {})
    bought: dict[Key, float] = {}
    delivered, made = defaultdict[str, float](float), defaultdict[str, float](float)
    for key in contracts:
        if (offer := offers.get(key)) is None:
            costing.violations.append(f"{key[1]} has no allowed offer of {key[0]}.")
            continue
        units = bought[key] = orders.get(key, 0.0)
        delivered[offer.material] += units
        if exceeds(least_order(offer), units) or exceeds(units, offer.capacity):
            costing.violations.append(
                f"{key[1]} delivers {units:,.1f} of {key[0]}, "
                f"not {least_order(offer):,.1f} to {offer.capacity:,.1f}."
            )
    for key, units in orders.items():
        costing.require(
            key in contracts or not exceeds(units, 0), f"{key[1]} delivers {key[0]} with no contract."
        )
    for (part, _), lot in design.get("lots", {}).items():
        made[part] += lot
    for material, need in shop.material_needs(data, made).items():
        if exceeds(need, delivered[material]):
            costing.violations.append(
                f"{delivered[material]:,.1f} of {material} is bought; lots need {need:,.1f}."
            )
    return bought
