"""Random `factory` cases: a job shop laid out by machine type, whose parts fall into families.

Times are hours and the period is a month. Demand and the scrap of first steps are uncertain.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from robustcell.models.core.design import Records
from robustcell.models.core.generation import around, between, ids, reach, some
from robustcell.models.factory.tables import SHARED

HOURS, OVERTIME = 160, 30  # of a machine in the month
SPARE_TIME = 1.12  # today's machines have this many times the hours that likely demand takes
SPARE_ROOM = 1.2  # and the cells this many times the room that those machines take
HIGHEST_SCRAP = 0.05
SUBASSEMBLY_EVERY, BUYABLE_EVERY = 5, 3  # parts

Record = dict[str, Any]


def generate(sizes: Mapping[str, int], spread: float, seed: int) -> dict[str, Records]:
    rng = np.random.default_rng(seed)
    names, materials = ids("P", sizes["parts"]), ids("T", sizes["materials"])
    types = ids("M", sizes["machines"])
    machines = {name: _machine(rng, name, shared=len(types) > 3 and name == types[-1]) for name in types}
    own = [name for name in types if not machines[name]["shared"]]
    patterns = {family: some(rng, own, 3, 4) for family in ids("F", sizes["families"])}
    families = list(patterns)
    likely = {name: between(rng, 150, 900, 1) for name in names}
    parts = {p: _part(rng, p, k, families[k % len(families)], likely[p], spread) for k, p in enumerate(names)}
    operations = [
        row
        for name, part in parts.items()
        for route in ids("R", 1 + int(rng.random() < 0.4))
        for row in _route(rng, name, route, patterns[part["family"]], types, spread)
    ]
    bom = [
        {"part": p, "component": m, "quantity": between(rng, 1, 3, 1)}
        for p in names
        for m in some(rng, materials, 1, 2)
    ]
    for user, component in zip(names[::SUBASSEMBLY_EVERY], names[1::SUBASSEMBLY_EVERY], strict=False):
        bom.append({"part": user, "component": component, "quantity": 1})
        likely[component] += likely[user]
    # Cells and suppliers have room for the highest demand at the highest scrap, at both levels of the bill.
    worst = reach(spread) / (1 - HIGHEST_SCRAP * reach(spread)) ** 2
    cells, layout = _floor(machines, _hours(machines, parts, operations, likely), sizes["cells"], worst)
    needs = defaultdict[str, float](float)
    for use in bom:
        needs[use["component"]] += use["quantity"] * likely[use["part"]]
    suppliers = ids("S", sizes["suppliers"])
    settings = {"period": "month", "operator_cost": 3200, "operator_time": 150}
    return {
        "settings": [{"key": key, "value": value} for key, value in settings.items()],
        "cells": cells,
        "distances": _grid_distances([cell["cell"] for cell in cells]),
        "machines": list(machines.values()),
        "layout": layout,
        "parts": list(parts.values()),
        "operations": operations,
        "bom": bom,
        "materials": [_material(rng, name) for name in materials],
        "suppliers": [_supplier(rng, name) for name in suppliers],
        "offers": [row for m in materials if needs[m] for row in _offers(rng, m, suppliers, needs[m], worst)],
    }


def _machine(rng: np.random.Generator, name: str, shared: bool) -> Record:
    price = between(rng, 40_000, 140_000, 1000)
    return {
        "machine": name,
        "capacity": HOURS,
        "availability": between(rng, 0.9, 0.97, 0.01),
        "price": price,
        "resale": 0.2 * price if rng.random() < 0.5 else None,
        "move_cost": between(rng, 4000, 12_000, 1000),
        "fixed_cost": between(rng, 150, 400, 1),
        "operating_cost": between(rng, 14, 30, 1),
        "overtime": OVERTIME,
        "overtime_cost": between(rng, 20, 35, 1),
        "changeover_time": 0 if shared else between(rng, 2, 6, 1),
        "attendance": between(rng, 0.3, 0.8, 0.01),
        "area": between(rng, 8, 16, 1),
        "shared": "yes" if shared else None,
    }


def _part(
    rng: np.random.Generator, name: str, number: int, family: str, demand: float, spread: float
) -> Record:
    part = {
        "part": name,
        "demand": around(rng, demand, spread),
        "family": family,
        "batch": some(rng, (20, 25, 40, 50), 1, 1)[0],
        "move_cost": between(rng, 8, 20, 1),
        "shortage_cost": between(rng, 120, 220, 1),
    }
    bought = {"subcontract_cost": between(rng, 25, 45, 1), "max_subcontract": round(demand / 2)}
    return part | bought if (number + 1) % BUYABLE_EVERY == 0 else part


def _route(
    rng: np.random.Generator, part: str, route: str, pattern: list[str], types: list[str], spread: float
) -> Records:
    """Most of the family's machines in order, perhaps with another; some steps have an alternative."""
    path = [machine for machine in pattern if rng.random() < 0.8] or pattern[:1]
    if rng.random() < 0.3:
        path.insert(
            int(rng.integers(1, len(path) + 1)), some(rng, [types[-1], *some(rng, types, 1, 1)], 1, 1)[0]
        )
    return [
        {
            "part": part,
            "route": route,
            "step": step,
            "machine": machine,
            "time": between(rng, 0.03, 0.12, 0.001),
            "setup_time": between(rng, 0.2, 1, 0.01),
            "scrap_rate": around(rng, between(rng, 0.01, HIGHEST_SCRAP, 0.001), spread, 4)
            if step == 1
            else None,
        }
        for step, usual in enumerate(path, 1)
        for machine in dict.fromkeys([usual, *some(rng, types, 1, 1)][: 1 + int(rng.random() < 0.2)])
    ]


def _hours(
    machines: Mapping[str, Record],
    parts: Mapping[str, Record],
    operations: Records,
    units: Mapping[str, float],
) -> dict[str, tuple[float, float]]:
    """The hours of work and of changeovers on each type, with every part on its first route and machines."""
    usual: dict[tuple[str, int], Record] = {}
    for row in operations:
        if row["route"] == "R1":
            usual.setdefault((row["part"], row["step"]), row)
    work, families = defaultdict[str, float](float), defaultdict(set)
    for row in usual.values():
        part = parts[row["part"]]
        work[row["machine"]] += units[row["part"]] * (row["time"] + row["setup_time"] / part["batch"])
        families[row["machine"]].add(part["family"])
    return {
        m: (work[m] / row["availability"], row["changeover_time"] * len(families[m]))
        for m, row in machines.items()
    }


def _floor(
    machines: Mapping[str, Record], hours: Mapping[str, tuple[float, float]], cells: int, worst: float
) -> tuple[Records, Records]:
    """The cells, and today's layout: the types in their order, filling one cell after another."""
    today = {m: max(1, math.ceil((SPARE_TIME * work + lost) / HOURS)) for m, (work, lost) in hours.items()}
    most = {m: math.ceil((worst * work + 2 * lost) / (HOURS + OVERTIME)) for m, (work, lost) in hours.items()}
    row = [m for m, count in today.items() if not machines[m]["shared"] for _ in range(count)]
    needed = sum(max(today[m], most[m]) for m in dict.fromkeys(row))
    size, names = math.ceil(max(SPARE_ROOM * len(row), needed + cells) / cells), ids("C", cells)
    layout = Counter((names[k * cells // len(row)], machine) for k, machine in enumerate(row))
    layout.update({(SHARED, m): count for m, count in today.items() if machines[m]["shared"]})
    covered = Counter[str]()
    for (cell, machine), count in layout.items():
        covered[cell] += count * machines[machine]["area"] * (cell != SHARED)
    mean_area = covered.total() / len(row)
    area = math.ceil(max(1.1 * size * mean_area, *covered.values()))
    return (
        [{"cell": name, "max_machines": size, "area": area} for name in names],
        [{"cell": cell, "machine": machine, "count": count} for (cell, machine), count in layout.items()],
    )


def _grid_distances(cells: list[str]) -> Records:
    """Rectilinear distances, with the cells in a grid that is about square."""
    width = math.ceil(math.sqrt(len(cells)))
    return [
        {"from": a, "to": b, "distance": abs(i // width - j // width) + abs(i % width - j % width)}
        for (i, a), (j, b) in combinations(enumerate(cells), 2)
    ]


def _material(rng: np.random.Generator, name: str) -> Record:
    return {
        "material": name,
        "reject_penalty": between(rng, 2, 6, 1),
        "delay_penalty": between(rng, 0.02, 0.1, 0.01),
        "max_suppliers": 2,
    }


def _supplier(rng: np.random.Generator, name: str) -> Record:
    return {
        "supplier": name,
        "fixed_cost": between(rng, 150, 400, 1),
        "qualification_cost": between(rng, 2000, 8000, 1000),
    }


def _offers(
    rng: np.random.Generator, material: str, suppliers: list[str], need: float, worst: float
) -> Records:
    """The current supplier can deliver it all. Half of the offers have a price break."""
    usual, rows = rng.uniform(3, 9), []
    for rank, supplier in enumerate(some(rng, suppliers, 3, 3)):
        capacity = math.ceil(need * (worst * rng.uniform(1.05, 1.3) if rank == 0 else rng.uniform(0.5, 1.3)))
        price = usual * rng.uniform(0.88, 1.12)
        offer = {
            "material": material,
            "supplier": supplier,
            "capacity": capacity,
            "fixed_cost": between(rng, 40, 160, 1),
            "reject_rate": between(rng, 0.005, 0.04, 0.001),
            "delay": between(rng, 0, 3, 1),
        }
        rows.append(offer | {"price": round(price, 2), "current": None if rank else "yes"})
        least = min(capacity, math.ceil(need * rng.uniform(0.35, 0.9)))
        if rng.random() < 0.5:
            rows.append(offer | {"price": round(0.93 * price, 2), "min_order": least})
    return rows
