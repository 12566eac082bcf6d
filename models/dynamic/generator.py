"""Random cases, with values in the ranges of the paper's examples."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from robustcell.models.core.design import Records
from robustcell.models.core.generation import around, ids, reach, some

STEPS = 3
ORDERED = 0.3  # the share of part, market and period combinations that have an order


def generate(sizes: Mapping[str, int], spread: float, seed: int) -> dict[str, Records]:
    return _Generator(sizes, spread, seed).tables()


class _Generator:
    """Every order can be made in its due period on its first machines, even at the adverse values."""

    def __init__(self, sizes: Mapping[str, int], spread: float, seed: int) -> None:
        self.rng, self.spread = np.random.default_rng(seed), spread
        self.periods = range(1, sizes["periods"] + 1)
        prefixes = {
            "parts": "P",
            "machines": "M",
            "cells": "C",
            "markets": "J",
            "vehicles": "V",
            "materials": "R",
        }
        self.ids = {name: ids(prefix, sizes[name]) for name, prefix in prefixes.items()}
        self.routes = {part: self._route() for part in self.ids["parts"]}
        slots = list(product(self.ids["parts"], self.ids["markets"], self.periods))
        chosen = self.rng.choice(len(slots), max(1, round(ORDERED * len(slots))), replace=False)
        self.orders = {slots[n]: self.whole(8, 25) for n in sorted(chosen)}
        self.loads: defaultdict[tuple[str, int], float] = defaultdict(float)
        for (part, _, period), pieces in self.orders.items():
            for (machine, time), *_ in self.routes[part]:
                self.loads[machine, period] += pieces * time

    def whole(self, least: int, most: int) -> int:
        return int(self.rng.integers(least, most + 1))

    def uncertain(self, centre: float) -> Any:
        return around(self.rng, centre, self.spread, 1)

    def _route(self) -> list[list[tuple[str, int]]]:
        ranges = ((5, 12), (10, 30))  # of the usual machine, and of the other
        steps = (zip(some(self.rng, self.ids["machines"], 1, 2), ranges, strict=False) for _ in range(STEPS))
        return [[(machine, self.whole(*times)) for machine, times in step] for step in steps]

    def tables(self) -> dict[str, Records]:
        materials = self._materials()
        even = len(self.ids["machines"]) / len(self.ids["cells"])
        limits = {
            "min_machines": math.ceil(even) // 2 if even >= 1 else 0,
            "max_machines": math.ceil(1.2 * even),
        }
        return {
            "periods": [
                {
                    "period": period,
                    "intracell_cost_rate": self.whole(2, 5) / 10,
                    "intercell_cost_rate": self.whole(6, 15) / 10,
                }
                for period in self.periods
            ],
            "cells": [{"cell": cell} | limits for cell in self.ids["cells"]],
            "machines": [self._machine(machine) for machine in self.ids["machines"]],
            "parts": [
                {"part": part, "intracell_time": self.whole(3, 5), "intercell_time": self.whole(6, 9)}
                for part in self.routes
            ],
            "operations": [
                {"part": part, "step": step, "machine": machine, "time": self.uncertain(time)}
                for part, route in self.routes.items()
                for step, options in enumerate(route, 1)
                for machine, time in options
            ],
            "demand": self._demand(),
            "transport": self._transport(),
            "materials": materials,
            "bom": self._bom({row["material"]: row["lead_time"] for row in materials}),
        }

    def _machine(self, machine: str) -> dict[str, Any]:
        """Capacity allows for the largest demand at the longest times, which rounding may pass a little."""
        peak = max(300.0, *(self.loads[machine, period] for period in self.periods))
        capacity = math.ceil(peak * reach(self.spread) ** 2 * self.rng.uniform(1.03, 1.15))
        return {"machine": machine, "capacity": capacity, "relocation_cost": self.whole(60, 90)}

    def _demand(self) -> Records:
        usual_load = sum(self.loads.values()) / len(self.periods) / len(self.ids["machines"])
        rows = []
        for (part, market, period), pieces in self.orders.items():
            run = pieces * sum(options[0][1] for options in self.routes[part])
            due = round(run * self.rng.uniform(1.0, 1.4) + usual_load * self.rng.uniform(0.1, 0.7))
            rows.append(
                {
                    "part": part,
                    "market": market,
                    "period": period,
                    "demand": self.uncertain(pieces),
                    "due": due,
                }
                | {"tardiness_cost": self.whole(2, 5), "holding_cost": 10 * self.whole(70, 100)}
                | {"backorder_cost": 10 * self.whole(90, 110)}
            )
        return rows

    def _transport(self) -> Records:
        rows, vehicles = [], self.ids["vehicles"]
        for market in self.ids["markets"]:
            distance = self.rng.uniform(1, 2)
            for vehicle, speed in zip(vehicles, np.geomspace(4, 1, len(vehicles)), strict=True):
                cost = round(130 * distance * speed * self.rng.uniform(0.9, 1.1))
                time = self.uncertain(round(130 * distance / speed))
                rows.append({"vehicle": vehicle, "market": market, "cost": cost, "time": time})
        return rows

    def _materials(self) -> Records:
        return [
            {"material": material, "lead_time": self.whole(0, min(2, len(self.periods) - 1))}
            | {"price": self.uncertain(self.whole(2, 5)), "holding_cost": self.whole(1, 4)}
            for material in self.ids["materials"]
        ]

    def _bom(self, lead_times: Mapping[str, int]) -> Records:
        rows, due = [], defaultdict(list)
        for (part, _, period), pieces in self.orders.items():
            due[part].append((period, pieces))
        for part in self.routes:
            for material in sorted(some(self.rng, self.ids["materials"], 1, 3)):
                quantity = self.whole(1, 4)
                early = sum(pieces for period, pieces in due[part] if period <= lead_times[material])
                stock = math.ceil(quantity * early * (0.01 + reach(self.spread))) + self.whole(0, 10)
                rows.append(
                    {"part": part, "material": material, "quantity": quantity, "initial_stock": stock}
                )
        return rows
