"""Random `quality` cases, around the ranges of the paper's example. Demand and defects are uncertain."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from robustcell.models.core.design import Records
from robustcell.models.core.generation import around, between, ids, reach, some
from robustcell.models.shop.generation import bill_of_materials, cells_that_hold

MAX_REJECT_RATE = 0.1
HIGHEST_DEFECT_RATE = 0.15


def generate(sizes: Mapping[str, int], spread: float, seed: int) -> dict[str, Records]:
    rng = np.random.default_rng(seed)
    names, materials = ids("P", sizes["parts"]), ids("T", sizes["materials"])
    machines = {name: _machine(rng, name) for name in ids("M", sizes["machines"])}
    demand = {name: between(rng, 3500, 5100, 100) for name in names}
    routes = [
        _route(rng, part, route, spread)
        for part in names
        for route in ids("R", int(rng.integers(min(2, sizes["routes"]), sizes["routes"] + 1)))
    ]
    operations = [step for route in routes for step in _steps(rng, route, list(machines), sizes["steps"])]
    bom = bill_of_materials(rng, names, materials, 3)
    needs: dict[str, float] = defaultdict(float)
    for use in bom:
        needs[use["material"]] += use["quantity"] * demand[use["part"]]
    # Cells and suppliers have room for the highest demand at the highest defect rate.
    worst = reach(spread) / (1 - HIGHEST_DEFECT_RATE * reach(spread))
    work = [
        (row["machine"], worst * demand[row["part"]] * row["time"] / machines[row["machine"]]["capacity"])
        for row in operations
        if row["route"] == "R1"
    ]
    return {
        "settings": [{"key": "max_reject_rate", "value": MAX_REJECT_RATE}],
        "cells": cells_that_hold(work, sizes["cells"]),
        "machines": list(machines.values()),
        "parts": [_part(rng, name, demand[name], spread) for name in names],
        "routes": routes,
        "operations": operations,
        "materials": [_material(rng, name) for name in materials],
        "bom": bom,
        "offers": [row for m in materials for row in _offers(rng, m, sizes["suppliers"], needs[m], worst)],
    }


def _machine(rng: np.random.Generator, name: str) -> dict[str, Any]:
    return {
        "machine": name,
        "cost": between(rng, 2000, 2200, 50),
        "capacity": between(rng, 24000, 25800, 600),
        "operating_cost": between(rng, 0.12, 0.15, 0.01),
    }


def _part(rng: np.random.Generator, name: str, demand: float, spread: float) -> dict[str, Any]:
    return {
        "part": name,
        "demand": around(rng, demand, spread),
        "intercell_cost": between(rng, 0.12, 0.15, 0.01),
        "repair_cost": between(rng, 3, 5, 1),
        "shortage_cost": 150,
    }


def _route(rng: np.random.Generator, part: str, route: str, spread: float) -> dict[str, Any]:
    return {
        "part": part,
        "route": route,
        "setup_cost": between(rng, 1750, 2100, 10),
        "defect_rate": around(rng, between(rng, 0.07, HIGHEST_DEFECT_RATE, 0.01), spread, 3),
        "defect_offset": around(rng, between(rng, -100, -30, 5), spread),
    }


def _steps(rng: np.random.Generator, route: Mapping[str, Any], machines: list[str], most: int) -> Records:
    key = {"part": route["part"], "route": route["route"]}
    return [
        key | {"step": number, "machine": machine, "time": between(rng, 3, 8, 1)}
        for number, machine in enumerate(some(rng, machines, rng.choice([2, most]), most), 1)
    ]


def _material(rng: np.random.Generator, name: str) -> dict[str, Any]:
    return {
        "material": name,
        "reject_penalty": between(rng, 3, 4.5, 0.1),
        "delay_penalty": between(rng, 0.5, 1.1, 0.1),
    }


def _offers(rng: np.random.Generator, material: str, suppliers: int, need: float, worst: float) -> Records:
    """No supplier can deliver it all, unless few are allowed. At least three in four are."""
    barred = set(some(rng, range(suppliers), 0, suppliers // 4))
    shares = rng.uniform(0.4, 0.7, suppliers)
    shares *= max(1.0, worst / sum(share for n, share in enumerate(shares) if n not in barred))
    return [
        {
            "material": material,
            "supplier": supplier,
            "price": between(rng, 2.4, 5, 0.1),
            "fixed_cost": between(rng, 550, 1050, 10),
            "reject_rate": between(rng, 0.11, 0.13, 0.01) if n in barred else between(rng, 0.05, 0.1, 0.01),
            "delay": between(rng, 0, 4, 1),
            "min_order": round(need * rng.uniform(0.14, 0.22), -2),
            "capacity": 100 * math.ceil(need * shares[n] / 100),
        }
        for n, supplier in enumerate(ids("S", suppliers))
    ]
