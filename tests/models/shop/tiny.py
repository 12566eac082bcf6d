"""Tiny random cases of both models, and their optima by enumeration, with no code from the package."""

import math
from itertools import pairwise, product

import numpy as np
from scipy.optimize import linprog

CELLS, TYPES = ("A", "B"), ("M", "N")
STATIONS = list(product(CELLS, TYPES))


def tiny_tables(model, seed):
    """Every optional rule binds in some of these."""
    rng = np.random.default_rng(seed)

    def one_of(*values):
        return values[rng.integers(len(values))]

    def whole(low, high):
        return int(rng.integers(low, high + 1))

    parts = [{"part": p, "demand": whole(40, 110), "intercell_cost": whole(0, 3)} for p in "PQ"]
    offers = [
        {"material": "T", "supplier": s, "price": whole(1, 5), "fixed_cost": whole(0, 150)}
        | {"reject_rate": one_of(0, 0.1), "delay": whole(0, 1)}
        for s in "XY"
    ]
    tables = {
        "cells": [
            {"cell": c, "min_machines": one_of(0, 0, 1, 2), "max_machines": whole(2, 3)} for c in CELLS
        ],
        "machines": [
            {"machine": m, "cost": whole(50, 400), "capacity": 100, "operating_cost": whole(0, 2)}
            | {"owned": one_of(0, 0, 1, 3), "max_count": one_of(9, 9, 2, 1)}
            for m in TYPES
        ],
        "parts": parts,
        "materials": [{"material": "T", "reject_penalty": 4, "delay_penalty": 1}],
        "bom": [{"part": p, "material": "T", "quantity": whole(1, 2)} for p in "PQ"],
        "offers": offers,
    }
    if model == "subcontracting":
        for part in parts:
            part.update(intracell_cost=whole(0, 3), subcontract_cost=whole(6, 20))
            part.update(max_subcontract_share=one_of(0, 0.3, 0.5, 1))
        steps = [{"part": "P", "step": 1}, {"part": "P", "step": 2}, {"part": "Q", "step": 1}]
        ways = [step | {"machine": m} for step in steps for m in one_of("M", "N", "MN")]
    else:
        for part, offer in zip(parts, offers, strict=True):
            part.update(repair_cost=whole(0, 9))
            offer.update(min_order=one_of(0, 80, 200), capacity=one_of(200, 250, 900))
        tables["routes"] = [
            {"part": p, "route": r, "setup_cost": whole(0, 60)}
            | {"defect_rate": one_of(0, 0.1, 0.3), "defect_offset": -whole(0, 12)}
            for p, r in ("PR", "PS", "QR")
        ]
        steps = [("P", "R", 1), ("P", "R", 2), ("P", "S", 1), ("Q", "R", 1)]
        ways = [{"part": p, "route": r, "step": n, "machine": one_of(*TYPES)} for p, r, n in steps]
    return tables | {"operations": [way | {"time": whole(3, 14) / 10} for way in ways]}


def optimum(model, tables):
    """Infinite where there is no design."""
    choices = list((_subcontracting if model == "subcontracting" else _quality)(tables))
    layouts, best = sorted(_layouts(tables), key=lambda layout: layout[0]), math.inf
    for least, choice in sorted(((_plan(choice), choice) for choice in choices), key=lambda pair: pair[0]):
        tried = set()
        for cost, counts in layouts:
            used = tuple(counts[station] for station in choice["loads"])
            if cost + least < best and used not in tried and all(counts[s] for s in choice["needed"]):
                tried.add(used)
                best = min(best, cost + _plan(choice, [100 * count for count in used]))
    return best


def _plan(choice, capacities=None):
    rows, limits = choice["rows"], choice["limits"]
    if capacities is not None:
        rows, limits = [*rows, *choice["loads"].values()], [*limits, *capacities]
    found = linprog(choice["costs"], rows or None, limits or None, bounds=choice["bounds"])
    return choice["fixed"] + found.fun if found.success else math.inf


def _layouts(tables):
    for numbers in product(range(4), repeat=len(STATIONS)):
        counts = dict(zip(STATIONS, numbers, strict=True))
        held = [(c, sum(counts[c["cell"], m] for m in TYPES)) for c in tables["cells"]]
        kinds = [(m, sum(counts[c, m["machine"]] for c in CELLS)) for m in tables["machines"]]
        if all(c["min_machines"] <= n <= c["max_machines"] for c, n in held) and all(
            n <= m["max_count"] for m, n in kinds
        ):
            yield sum(m["cost"] * max(0, n - m["owned"]) for m, n in kinds), counts


def _unit_cost(offer):
    return offer["price"] + 4 * offer["reject_rate"] + offer["delay"]


def _route(tables, part, places, column, width, loads):
    """What a unit costs on a list of (operation, cell). Its times are added to `loads`."""
    running = {m["machine"]: m["operating_cost"] for m in tables["machines"]}
    cost = sum(way["time"] * running[way["machine"]] for way, _ in places)
    for (way, cell), (next_way, next_cell) in pairwise(places):
        if cell != next_cell:
            cost += part["intercell_cost"]
        elif way["machine"] != next_way["machine"]:
            cost += part.get("intracell_cost", 0)
    for way, cell in places:
        loads.setdefault((cell, way["machine"]), np.zeros(width))[column] += way["time"]
    return cost


def _subcontracting(tables):
    """The plan is the units made of each part."""
    steps = {}
    for way in tables["operations"]:
        steps.setdefault((way["part"], way["step"]), []).extend((way, cell) for cell in CELLS)
    parts = tables["parts"]
    for offer, *places in product(tables["offers"], *steps.values()):
        loads, material = {}, _unit_cost(offer) / (1 - offer["reject_rate"])
        costs = [
            _route(tables, part, [at for at in places if at[0]["part"] == part["part"]], n, 2, loads)
            + material * use["quantity"]
            - part["subcontract_cost"]
            for n, (part, use) in enumerate(zip(parts, tables["bom"], strict=True))
        ]
        yield {
            "fixed": offer["fixed_cost"] + sum(p["demand"] * p["subcontract_cost"] for p in parts),
            "costs": costs,
            "bounds": [(p["demand"] * (1 - p["max_subcontract_share"]), p["demand"]) for p in parts],
        } | {"rows": [], "limits": [], "loads": loads, "needed": []}


def _quality(tables):
    """The plan is the three lots, their defects, and the two orders."""
    parts, routes = {part["part"]: part for part in tables["parts"]}, tables["routes"]
    quantity = {use["part"]: use["quantity"] for use in tables["bom"]}
    steps = [
        [w for w in tables["operations"] if (w["part"], w["route"]) == (r["part"], r["route"])]
        for r in routes
    ]
    ways = [[[], *(list(zip(ws, cs, strict=True)) for cs in product(CELLS, repeat=len(ws)))] for ws in steps]
    for taken, *places in product([(1, 0), (0, 1), (1, 1)], *ways):
        if not (places[2] and (places[0] or places[1])):
            continue
        loads, unit = {}, np.eye(8)
        costs = [_route(tables, parts[r["part"]], places[n], n, 8, loads) for n, r in enumerate(routes)]
        costs += [parts[r["part"]]["repair_cost"] for r in routes] + [*map(_unit_cost, tables["offers"])]
        rows = [r["defect_rate"] * unit[n] - unit[3 + n] for n, r in enumerate(routes)]
        rows += [sum(unit[3 + n] - unit[n] for n, r in enumerate(routes) if r["part"] == p) for p in parts]
        rows += [sum(quantity[r["part"]] * unit[n] for n, r in enumerate(routes)) - unit[6] - unit[7]]
        offers = list(zip(tables["offers"], taken, strict=True))
        yield {
            "fixed": sum(r["setup_cost"] for r, at in zip(routes, places, strict=True) if at)
            + sum(o["fixed_cost"] * t for o, t in offers),
            "bounds": [(0, None if at else 0) for at in places * 2]
            + [(o["min_order"] * t, o["capacity"] * t) for o, t in offers],
            "limits": [*(-r["defect_offset"] for r in routes), *(-p["demand"] for p in parts.values()), 0],
        } | {"costs": costs, "rows": rows, "loads": loads, "needed": list(loads)}
