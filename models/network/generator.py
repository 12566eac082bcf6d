"""Random `network` cases, built around a hidden design that holds at the adverse end of every value."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from robustcell.models.core.design import Records
from robustcell.models.core.generation import around, between, ids, reach, some

LARGEST_CELL = 5
FAMILY_SIZES = (1, 2, 4, 7)  # where the paper's unit cost steps up
CAPACITY_SPREAD = 0.5  # of the spread of other values


def generate(sizes: Mapping[str, int], spread: float, seed: int) -> dict[str, Records]:
    rng = np.random.default_rng(seed)
    parts, plants = ids("P", sizes["parts"]), ids("F", sizes["plants"])
    markets, suppliers = ids("K", sizes["markets"]), ids("S", sizes["suppliers"])
    largest = min(LARGEST_CELL, math.ceil(0.6 * sizes["machines"]))
    orders = {
        (part, market): between(rng, 20, 220, 5)
        for part in parts
        for market in sorted(some(rng, markets, math.ceil(len(markets) / 2), len(markets)), key=markets.index)
    }
    operations, peaks = _routes(rng, sizes, orders, largest)
    return {
        "plants": [{"plant": plant, "fixed_cost": between(rng, 8_000, 22_000, 1_000)} for plant in plants],
        "cells": [
            {"cell": cell, "plant": plant, "min_machines": 1 + (largest > 3), "max_machines": largest}
            for plant in plants
            for cell in ids(f"{plant}C", sizes["cells"])
        ],
        "machines": [_machine(rng, name, peaks, spread) for name in ids("M", sizes["machines"])],
        "parts": [{"part": part, "intercell_cost": between(rng, 3, 8, 1)} for part in parts],
        "operations": operations,
        "demand": [
            {"part": part, "market": market, "demand": around(rng, units, spread, 1)}
            for (part, market), units in orders.items()
        ],
        "offers": [
            {"supplier": supplier, "part": part, "price": around(rng, between(rng, 10, 80, 1), spread, 2)}
            for part in parts
            for supplier in some(rng, suppliers, 2, 4)
        ],
        "production_costs": [
            {"part": part, "family_size": size, "unit_cost": tier * alone}
            for part, alone in zip(parts, rng.integers(4, 8, len(parts)).tolist(), strict=True)
            for tier, size in enumerate(FAMILY_SIZES, 1)
        ],
        **_lanes(rng, suppliers, plants, markets),
    }


def _routes(
    rng: np.random.Generator, sizes: Mapping[str, int], orders: Mapping[tuple[str, str], float], largest: int
) -> tuple[Records, dict[str, float]]:
    """The operations, and each type's greatest load in the hidden design: one route a part, in one cell."""
    machines = ids("M", sizes["machines"])
    cells = [
        some(rng, machines, largest, largest) for _ in range(math.ceil(sizes["plants"] / 2) * sizes["cells"])
    ]
    demand: Counter[str] = Counter()
    for (part, _), units in orders.items():
        demand[part] += round(units)
    operations: Records = []
    loads: Counter[tuple[str, int]] = Counter()
    for number, (part, units) in enumerate(demand.items()):
        routes = ids("R", int(rng.integers(min(2, sizes["routes"]), sizes["routes"] + 1)))
        hidden, cell = routes[rng.integers(len(routes))], number % len(cells)
        for route in routes:
            visited = some(rng, cells[cell] if route == hidden else machines, 2, sizes["steps"])
            for step, machine in enumerate(visited, 1):
                time = int(rng.integers(1, 6))
                operations.append(
                    {"part": part, "route": route, "step": step, "machine": machine, "time": time}
                )
                loads[machine, cell] += units * time * (route == hidden)
    peaks = dict.fromkeys(machines, 3.0 * max(demand.values()))
    for (machine, _), load in loads.items():
        peaks[machine] = max(peaks[machine], load)
    return operations, peaks


def _machine(
    rng: np.random.Generator, name: str, peaks: Mapping[str, float], spread: float
) -> dict[str, Any]:
    needed = peaks[name] * (reach(spread) + 0.005) / (1 - CAPACITY_SPREAD * (reach(spread) - 1))
    return {
        "machine": name,
        "cost": between(rng, 5_000, 8_000, 100),
        "capacity": around(rng, 100 * math.ceil(needed / 100), CAPACITY_SPREAD * spread, 1),
        "breakdown_cost": between(rng, 900, 2_000, 100),
        "mtbf": around(rng, between(rng, 3_000, 5_400, 60), spread),
    }


def _lanes(
    rng: np.random.Generator, suppliers: list[str], plants: list[str], markets: list[str]
) -> dict[str, Records]:
    """Every lane is open, at a rate that follows the distance on a random map."""
    place = {name: rng.uniform(0, 25, 2).tolist() for name in (*suppliers, *plants, *markets)}

    def lanes(start: str, starts: list[str], end: str, ends: list[str]) -> Records:
        return [
            {start: a, end: b, "unit_cost": 1 + round(math.dist(place[a], place[b]))}
            for a, b in product(starts, ends)
        ]

    return {
        "inbound": lanes("supplier", suppliers, "plant", plants),
        "outbound": lanes("plant", plants, "market", markets),
    }
