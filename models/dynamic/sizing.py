"""How large a case is, and the sizes of generated ones."""

from __future__ import annotations

from collections import Counter
from itertools import pairwise

from robustcell.models.core.data import Data
from robustcell.models.core.design import Key
from robustcell.models.dynamic.plant import MultiPeriodPlant

SIZES = {"parts": 4, "machines": 4, "cells": 2, "periods": 3, "markets": 2, "vehicles": 2, "materials": 2}
PRESETS = {
    "small": SIZES,
    "medium": dict(zip(SIZES, (8, 7, 2, 4, 3, 3, 3), strict=True)),
    "large": dict(zip(SIZES, (20, 12, 3, 7, 5, 5, 5), strict=True)),
}

LARGEST_USEFUL_MILP = 15_000  # variables; beyond this, the bound from prices is the quicker and the better


def variables(data: Data, sequenced: bool = True) -> int:
    plant = MultiPeriodPlant(data)
    each_period = 2 * len(data.machines) * len(data.cells) + len(data.bom)
    queues: Counter[Key] = Counter()
    for lot in plant.lots.values():
        widths = [len(operations) for operations in lot.steps.values()]
        each_period += 1 + sum(widths) + 2 * sum(a * b for a, b in pairwise(widths))
        each_period += len(plant.vehicles(lot, lot.due_period))
        queues.update(
            (lot.due_period, machine) for operations in lot.steps.values() for machine in operations
        )
    return each_period * len(plant.periods) + sequenced * sum(n * (n + 1) for n in queues.values())
