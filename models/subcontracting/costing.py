"""The solver-free check and costing of a `subcontracting` design."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise

from robustcell.models.core.data import Data
from robustcell.models.core.design import Costing, Design, Key, Records, exceeds
from robustcell.models.shop import costing as shop
from robustcell.models.subcontracting.steps import steps_of_parts
from robustcell.models.subcontracting.tables import TERMS

IDLE = 2e-6  # of demand: what a solver may leave of a share that is 0


def cost(data: Data, design: Design) -> Costing:
    costing = Costing(dict.fromkeys(TERMS, 0.0))
    visits = _visits(costing, data, design)
    shop.cost_machines(costing, data, design, visits)
    _cost_moves(costing, data, visits)
    _cost_make_or_buy(costing, data, design)
    shop.cost_purchases(costing, data, _bought(costing, data, design))
    return costing


def describe(data: Data, design: Design) -> dict[str, Records]:
    unused, made = Costing({}), _made(data, design)
    short = design.get("shortages", {})
    production = [
        {
            "part": part.part,
            "demand": part.demand,
            "made": made[part.part],
            "subcontracted": max(0.0, part.demand * (1 - short.get((part.part,), 0.0)) - made[part.part]),
        }
        for part in data.parts
    ]
    tables = shop.describe_shop(data, design, _visits(unused, data, design), _bought(unused, data, design))
    return {"production": production, **tables}


def _made(data: Data, design: Design) -> dict[str, float]:
    return {part.part: part.demand * design.get("shares", {}).get((part.part,), 0.0) for part in data.parts}


def _visits(costing: Costing, data: Data, design: Design) -> list[shop.Visit]:
    operations, made = data.by_key("operations"), _made(data, design)
    places = defaultdict(list)
    for part, step, machine, cell in design.get("assignments", {}):
        if (row := operations.get((part, step, machine))) is None:
            costing.violations.append(f"Step {step} of {part} cannot run on {machine}.")
        else:
            places[part, step].append(shop.Visit(part, None, step, machine, cell, made[part], row.time))
    visits, demands = [], {part.part: part.demand for part in data.parts}
    for part, steps in steps_of_parts(data).items():
        for first, *_ in steps:
            found = places[part, first.step]
            costing.require(
                len(found) == 1, f"Step {first.step} of {part} runs in {len(found)} places, not one."
            )
            if made[part] > IDLE * demands[part]:  # a part that is wholly bought in needs no machine
                visits += found[:1]
    return visits


def _cost_moves(costing: Costing, data: Data, visits: list[shop.Visit]) -> None:
    parts = data.by_key("parts")
    for before, after in pairwise(visits):
        if before.part != after.part:
            continue
        if before.cell != after.cell:
            costing.costs["intercell_moves"] += parts[after.part].intercell_cost * after.units
        elif before.machine != after.machine:
            costing.costs["intracell_moves"] += parts[after.part].intracell_cost * after.units


def _cost_make_or_buy(costing: Costing, data: Data, design: Design) -> None:
    for part in data.parts:
        share = design.get("shares", {}).get((part.part,), 0.0)
        short = design.get("shortages", {}).get((part.part,), 0.0)
        elsewhere = 1 - share - short
        if exceeds(0, min(share, short, elsewhere)) or exceeds(elsewhere, part.max_subcontract_share):
            costing.violations.append(
                f"{part.part} subcontracts {elsewhere:.1%} of demand, "
                f"not 0 to {part.max_subcontract_share:.1%}."
            )
        costing.costs["subcontracting"] += part.subcontract_cost * part.demand * max(0.0, elsewhere)
        if short:
            unmet = part.shortage_cost * part.demand * short
            costing.costs["shortage"] = costing.costs.get("shortage", 0.0) + unmet


def _bought(costing: Costing, data: Data, design: Design) -> dict[Key, float]:
    offers, needs = data.by_key("offers"), shop.material_needs(data, _made(data, design))
    bought, suppliers = {}, defaultdict(list)
    for material, supplier in design.get("contracts", {}):
        if (offer := offers.get((material, supplier))) is None:
            costing.violations.append(f"{supplier} does not offer {material}.")
        else:
            suppliers[material].append(supplier)
            bought[material, supplier] = needs.get(material, 0.0) / (1 - offer.reject_rate)
    for material in needs:
        found = len(suppliers[material])
        costing.require(found == 1, f"Material {material} has {found} suppliers, not one.")
    return bought
