"""Random cases in hours and kilometres."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from robustcell.models.core.design import Records
from robustcell.models.core.generation import around, ids

LOADS = (0.55, 0.78)  # of the machines, at the centre
HIGHEST_LOAD = 0.95  # at the adverse end
LEAST_OFFERS = 3  # for each part, if there are as many suppliers
MOVE_COST, MOVE_TIME = 25.0, 2.0


def generate(sizes: Mapping[str, int], spread: float, seed: int) -> dict[str, Records]:
    rng = np.random.default_rng(seed)
    parts, machines = ids("P", sizes["parts"]), ids("M", sizes["machines"])
    routes = _routes(rng, len(parts), len(machines))
    demands = rng.uniform(0.7, 1.3, len(parts)) * len(machines) / sum(map(len, routes))
    times, waits = _times(rng, routes, demands, len(machines))
    distances = rng.integers(15, 60, len(parts)) * 10.0
    # Dues are tight: about what a middling supplier, vehicle, rank and layout achieve.
    usual = [
        10 + distance / 70 + time.sum() + waits[route].sum() + 0.35 * MOVE_TIME * len(route)
        for route, time, distance in zip(routes, times, distances, strict=True)
    ]
    demand_spread = min(spread, HIGHEST_LOAD / LOADS[1] - 1)
    room = max(sizes["cell_size"], math.ceil(len(machines) / sizes["cells"]))
    return {
        "settings": [
            {"key": "intercell_cost", "value": MOVE_COST},
            {"key": "intercell_time", "value": MOVE_TIME},
        ],
        "parts": [
            {
                "part": part,
                "demand": around(rng, demand, demand_spread, _digits(demand)),
                "due": round(float(completion * rng.uniform(0.8, 1.25)), 1),
                "tardiness_cost": int(rng.integers(15, 61)),
                "distance": float(distance),
            }
            for part, demand, completion, distance in zip(parts, demands, usual, distances, strict=True)
        ],
        "operations": [
            {
                "part": part,
                "step": step,
                "machine": machines[machine],
                "time": round(float(time), _digits(time)),
            }
            for part, route, route_times in zip(parts, routes, times, strict=True)
            for step, (machine, time) in enumerate(zip(route, route_times, strict=True), 1)
        ],
        "offers": _offers(rng, parts, ids("S", sizes["suppliers"]), spread),
        "vehicles": _vehicles(rng, ids("V", sizes["vehicles"]), spread),
        "cells": [{"cell": cell, "max_machines": room} for cell in ids("C", sizes["cells"])],
    }


def _digits(number: float) -> int:
    """The decimals that leave four figures."""
    return 3 - math.floor(math.log10(number))


def _routes(rng: np.random.Generator, parts: int, machines: int) -> list[list[int]]:
    """Every machine is on some route, and most are on two or more."""
    routes = [list(map(int, dealt)) for dealt in np.array_split(rng.permutation(machines), parts)]
    for route in routes:
        length = max(3, round(1.8 * machines / parts) - 1) + int(rng.integers(3))
        route += [int(m) for m in rng.permutation(machines) if m not in route][: max(0, length - len(route))]
        rng.shuffle(route)
        if len(route) > 2 and rng.random() < 0.15:
            route.append(route[int(rng.integers(len(route) - 1))])
    return routes


def _times(
    rng: np.random.Generator, routes: list[list[int]], demands: np.ndarray, machines: int
) -> tuple[list[np.ndarray], np.ndarray]:
    """Step times that give each machine its drawn load, and its wait without priorities."""
    drawn = [rng.uniform(0.5, 1.5, len(route)) for route in routes]
    loads, work, residual = rng.uniform(*LOADS, machines), np.zeros(machines), np.zeros(machines)
    for route, demand, time in zip(routes, demands, drawn, strict=True):
        np.add.at(work, route, demand * time)
        np.add.at(residual, route, demand * time**2)
    scale = loads / work
    return [time * scale[route] for route, time in zip(routes, drawn, strict=True)], residual * scale**2 / (
        1 - loads
    )


def _offers(rng: np.random.Generator, parts: list[str], suppliers: list[str], spread: float) -> Records:
    """Suppliers are dealt out to the parts in turn. The quicker ones tend to be the dearer."""
    offers = []
    for number, part in enumerate(parts):
        own = suppliers[number :: len(parts)]
        others = [suppliers[n] for n in rng.permutation(len(suppliers))[: 2 * LEAST_OFFERS]]
        usual_price = rng.uniform(300, 480)
        for supplier in list(dict.fromkeys([*own, *others]))[: max(len(own), LEAST_OFFERS)]:
            lead_time = rng.uniform(2, 12)
            price = usual_price * (1.2 - 0.03 * lead_time) * rng.uniform(0.9, 1.1)
            offers.append(
                {
                    "part": part,
                    "supplier": supplier,
                    "price": around(rng, price, spread),
                    "lead_time": around(rng, lead_time, spread, 1),
                    "distance": 10.0 * int(rng.integers(5, 41)),
                }
            )
    return offers


def _vehicles(rng: np.random.Generator, names: list[str], spread: float) -> Records:
    """Rent rises faster than speed."""
    return [
        {
            "vehicle": name,
            "speed": round(float(speed), 1),
            "cost_rate": around(rng, 8 * (speed / 40) ** 1.75 * rng.uniform(0.95, 1.05), spread, 1),
        }
        for name, speed in zip(names, np.linspace(40, 100, len(names)), strict=True)
    ]
