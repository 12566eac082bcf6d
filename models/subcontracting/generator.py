"""Random `subcontracting` cases, around the ranges of the paper's example. Demand is uncertain."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from robustcell.models.core.design import Records
from robustcell.models.core.generation import around, between, ids, reach, some
from robustcell.models.shop.generation import bill_of_materials, cells_that_hold

REJECT_PENALTY, DELAY_PENALTY = 9, 3
INTERCELL_COST, INTRACELL_COST = 5, 2


def generate(sizes: Mapping[str, int], spread: float, seed: int) -> dict[str, Records]:
    rng = np.random.default_rng(seed)
    names, materials = ids("P", sizes["parts"]), ids("T", sizes["materials"])
    machines = {name: _machine(rng, name) for name in ids("M", sizes["machines"])}
    steps = {name: _steps(rng, list(machines), sizes["steps"]) for name in names}
    quickest = {name: [min(step.items(), key=lambda way: way[1]) for step in steps[name]] for name in names}
    bom = bill_of_materials(rng, names, materials, 2)
    offers = [offer for material in materials for offer in _offers(rng, material, sizes["suppliers"])]
    demand = {name: between(rng, 550, 750, 10) for name in names}
    # Every third part is cheaper to make only while its materials are left out: the procedures differ there.
    markups = [rng.uniform(1.05, 1.6) if n % 3 else rng.uniform(0.55, 0.8) for n in range(len(names))]
    material_costs = _material_costs(bom, offers)
    parts = [
        {
            "part": name,
            "demand": around(rng, demand[name], spread),
            "intercell_cost": INTERCELL_COST,
            "intracell_cost": INTRACELL_COST,
            "subcontract_cost": round(_making_cost(quickest[name], machines) + markup * material_costs[name]),
            "max_subcontract_share": 0.5,
        }
        for name, markup in zip(names, markups, strict=True)
    ]
    work = [
        (machine, reach(spread) * demand[name] * time / machines[machine]["capacity"])
        for name in names
        for machine, time in quickest[name]
    ]
    return {
        "cells": cells_that_hold(work, sizes["cells"]),
        "machines": list(machines.values()),
        "parts": [part | {"shortage_cost": 4 * part["subcontract_cost"]} for part in parts],
        "operations": [
            {"part": name, "step": number, "machine": machine, "time": time}
            for name in names
            for number, step in enumerate(steps[name], 1)
            for machine, time in step.items()
        ],
        "materials": [
            {"material": name, "reject_penalty": REJECT_PENALTY, "delay_penalty": DELAY_PENALTY}
            for name in materials
        ],
        "bom": bom,
        "offers": offers,
    }


def _machine(rng: np.random.Generator, name: str) -> dict[str, Any]:
    return {
        "machine": name,
        "cost": between(rng, 2300, 2600, 50),
        "capacity": between(rng, 400, 450, 10),
        "operating_cost": between(rng, 6, 8, 1),
    }


def _steps(rng: np.random.Generator, machines: list[str], most: int) -> list[dict[str, float]]:
    """For each step, the time on each machine that can do it."""
    how_many = rng.integers(min(most, 3), most + 1)
    return [
        {machine: between(rng, 0.18, 0.95, 0.01) for machine in some(rng, machines, 1, rng.choice([2, 3, 3]))}
        for _ in range(how_many)
    ]


def _offers(rng: np.random.Generator, material: str, suppliers: int) -> Records:
    names = ids("S", suppliers)
    return [
        {
            "material": material,
            "supplier": supplier,
            "price": between(rng, 2.5, 10, 0.5),
            "fixed_cost": between(rng, 640, 950, 10),
            "reject_rate": between(rng, 0.1, 0.2, 0.01),
            "delay": between(rng, 0, 3, 1),
        }
        for supplier in sorted(some(rng, names, 2, suppliers), key=names.index)
    ]


def _making_cost(steps: list[tuple[str, float]], machines: Mapping[str, Mapping[str, float]]) -> float:
    rates = {
        m: machines[m]["operating_cost"] + machines[m]["cost"] / machines[m]["capacity"] for m, _ in steps
    }
    return sum(time * rates[machine] for machine, time in steps) + INTRACELL_COST * (len(steps) - 1)


def _material_costs(bom: Records, offers: Records) -> dict[str, float]:
    """What each part's materials cost from the cheapest suppliers."""
    cheapest: dict[str, float] = defaultdict(lambda: np.inf)
    for offer in offers:
        unit = offer["price"] + REJECT_PENALTY * offer["reject_rate"] + DELAY_PENALTY * offer["delay"]
        cheapest[offer["material"]] = min(cheapest[offer["material"]], unit / (1 - offer["reject_rate"]))
    costs: dict[str, float] = defaultdict(float)
    for use in bom:
        costs[use["part"]] += use["quantity"] * cheapest[use["material"]]
    return costs
