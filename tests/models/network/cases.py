"""Tiny `network` cases, and their optima by trying every design. Nothing here uses the model's code."""

import random
from collections import Counter
from functools import cache
from itertools import pairwise, product

import robustcell as rc

FIRST = {
    "integrated": (),
    "two-phase": ("intercell_moves", "breakdown", "machines", "production", "plants"),
    "B": ("procurement",),
    "C": ("outbound",),
}


def rows(columns, *values):
    return [dict(zip(columns.split(), row, strict=True)) for row in values]


def shop(**changes):
    """Ten units of P go over a saw and a drill, in one cell of one plant: 100 + 30 + 20 + 10 x 2 = 170."""
    tables = {
        "plants": rows("plant fixed_cost", ("North", 100)),
        "cells": rows("cell plant", ("N1", "North"), ("N2", "North")),
        "machines": rows("machine cost", ("saw", 30), ("drill", 20)),
        "parts": rows("part intercell_cost", ("P", 1)),
        "operations": rows(
            "part route step machine time", ("P", "R", 1, "saw", 1), ("P", "R", 2, "drill", 1)
        ),
        "demand": rows("part market demand", ("P", "town", 10)),
        "offers": rows("supplier part price", ("S", "P", 2)),
    }
    return rc.Case.from_tables("network", **tables | changes)


@cache
def random_tables(seed):
    """With closed lanes, tight machines, revisits, idle machines, and unit costs that rise or fall."""
    rng = random.Random(seed)
    pick, parts, machines, plants = rng.randint, ["P1", "P2", "P3"], ["M1", "M2", "M3"], ["F1", "F2"]
    limits = [rng.choice([(0, 1), (1, 2), (1, 2), (2, 2), (2, 3), (1, 3)]) for _ in range(4)]
    limits = limits[:1] * 4 if seed % 2 else limits
    routes = [(p, r, pick(1, 3 if r == "R1" else 2)) for p in parts for r in ["R1", "R2"][: pick(1, 2)]]

    def lanes(starts, ends):
        return [
            (a, b, part, pick(0, 8))
            for a, b in product(starts, ends)
            for part, chance in ((None, 0.85), ("P1", 0.4))
            if rng.random() < chance
        ]

    return {
        "plants": rows("plant fixed_cost", *((f, pick(0, 60)) for f in plants)),
        "cells": rows(
            "cell plant min_machines max_machines", *((f"C{n}", plants[n // 2], *limits[n]) for n in range(4))
        ),
        "machines": rows(
            "machine cost capacity breakdown_cost mtbf",
            *((m, pick(5, 50), pick(25, 80), pick(0, 40), pick(20, 90)) for m in machines),
        ),
        "parts": rows("part intercell_cost", *((p, pick(0, 4)) for p in parts)),
        "operations": rows(
            "part route step machine time",
            *((p, r, 10 * s, rng.choice(machines), pick(1, 3)) for p, r, n in routes for s in range(n)),
        ),
        "demand": rows("part market demand", *((p, k, pick(0, 8)) for p in parts for k in ("K1", "K2"))),
        "offers": rows("supplier part price", *((s, p, pick(1, 6)) for s in ("S1", "S2") for p in parts)),
        "production_costs": rows(
            "part family_size unit_cost", *((p, n, pick(0, 7)) for p in parts[:2] for n in (1, pick(2, 3)))
        ),
        "inbound": rows("supplier plant part unit_cost", *lanes(["S1", "S2"], plants)),
        "outbound": rows("plant market part unit_cost", *lanes(plants, ["K1", "K2"])),
    }


def random_case(seed):
    return rc.Case.from_tables("network", **random_tables(seed))


def _rate(lanes, start, end, part):
    rates = {tuple(lane.values())[:3]: lane["unit_cost"] for lane in lanes}
    return rates.get((start, end, part), rates.get((start, end, None))) if lanes else 0


def _ways(tables, part):
    """Each way to make one part: its visits as (cell, machine, work), and the costs that are its own."""
    name, machines = part["part"], {row["machine"]: row for row in tables["machines"]}
    orders = [row for row in tables["demand"] if row["part"] == name and row["demand"]]
    units, steps = (
        sum(row["demand"] for row in orders),
        [o for o in tables["operations"] if o["part"] == name],
    )
    for plant in (row["plant"] for row in tables["plants"]):
        out = [_rate(tables["outbound"], plant, row["market"], name) for row in orders]
        offers = [(o, _rate(tables["inbound"], o["supplier"], plant, name)) for o in tables["offers"]]
        prices = [o["price"] + rate for o, rate in offers if o["part"] == name and rate is not None]
        if None in out or not prices:
            continue
        for route in sorted({step["route"] for step in steps}):
            path = [(machines[o["machine"]], units * o["time"]) for o in steps if o["route"] == route]
            for cells in product(
                [c["cell"] for c in tables["cells"] if c["plant"] == plant], repeat=len(path)
            ):
                own = {
                    "intercell_moves": units
                    * part["intercell_cost"]
                    * sum(a != b for a, b in pairwise(cells)),
                    "breakdown": sum(work * m["breakdown_cost"] / m["mtbf"] for m, work in path),
                    "procurement": units * min(prices),
                    "outbound": sum(row["demand"] * rate for row, rate in zip(orders, out, strict=True)),
                }
                yield (
                    name,
                    units,
                    [(c, m["machine"], work) for c, (m, work) in zip(cells, path, strict=True)],
                    own,
                )


def every_design(tables, layout=None):
    """The costs by term of each design that keeps the rules; with `layout`, of those on its machines."""
    machines, cells = ({row[key]: row for row in tables[f"{key}s"]} for key in ("machine", "cell"))
    for ways in product(*(list(_ways(tables, part)) for part in tables["parts"])):
        loads = Counter()
        for _, _, visits, _ in ways:
            for cell, machine, work in visits:
                loads[cell, machine] += work
        if any(load > machines[machine]["capacity"] for (_, machine), load in loads.items()):
            continue
        if layout is not None and not set(loads) <= set(layout):
            continue
        held = {}
        for cell, machine in layout or loads:
            held.setdefault(cell, []).append(machine)
        if any(len(types) > cells[cell]["max_machines"] for cell, types in held.items()):
            continue
        costs, homes = Counter(), Counter(visits[0][0] for _, _, visits, _ in ways)
        for cell, types in held.items():
            spare = sorted(row["cost"] for machine, row in machines.items() if machine not in types)
            idle = spare[: max(0, cells[cell]["min_machines"] - len(types))]
            costs["machines"] += sum(machines[machine]["cost"] for machine in types) + sum(idle)
        opened = {cells[cell]["plant"] for cell in held}
        costs["plants"] = sum(row["fixed_cost"] for row in tables["plants"] if row["plant"] in opened)
        for name, units, visits, own in ways:
            costs.update(own)
            for row in reversed(tables["production_costs"]):
                if row["part"] == name and row["family_size"] <= homes[visits[0][0]]:
                    costs["production"] += units * row["unit_cost"]
                    break
        yield costs


@cache
def _designs(seed):
    return list(every_design(random_tables(seed)))


def optimum(seed, procedure="integrated"):
    """The least total of a random case under a procedure; None if it has no design."""
    if not (designs := _designs(seed)):
        return None
    firsts = [sum(costs[term] for term in FIRST[procedure]) for costs in designs]
    limit = min(firsts) + 1e-6 * max(1, min(firsts))
    return min(costs.total() for costs, first in zip(designs, firsts, strict=True) if first <= limit)
