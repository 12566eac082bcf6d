"""What the two generators share: the bill of materials, and cells that are sure to hold the work."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from robustcell.models.core.design import Records
from robustcell.models.core.generation import between, ids, some

SPARE_ROOM = 1.1


def bill_of_materials(
    rng: np.random.Generator, parts: Sequence[str], materials: Sequence[str], most_units: int
) -> Records:
    """Two or three materials in each part, and each material in some part."""
    used = {part: some(rng, materials, 2, 3) for part in parts}
    taken = {material for listed in used.values() for material in listed}
    for material in materials:
        if material not in taken:
            min(used.values(), key=len).append(material)
    return [
        {"part": part, "material": material, "quantity": between(rng, 1, most_units, 1)}
        for part in parts
        for material in sorted(used[part], key=materials.index)
    ]


def cells_that_hold(steps: Iterable[tuple[str, float]], how_many: int) -> Records:
    """Equal cells with room for these steps, each given as its type and the machines that it fills."""
    ordered = sorted(steps)
    size = math.ceil(max(sum(load for _, load in ordered) / how_many, *(load for _, load in ordered)))
    while _cells_filled(ordered, size) > how_many:
        size += 1
    size = max(2, math.ceil(SPARE_ROOM * size))
    return [{"cell": cell, "min_machines": 2, "max_machines": size} for cell in ids("C", how_many)]


def _cells_filled(steps: Iterable[tuple[str, float]], size: int) -> int:
    cells, held, loads = 1, 0, defaultdict[str, float](float)
    for machine, load in steps:
        held += math.ceil(loads[machine] + load) - math.ceil(loads[machine])
        if held > size:
            cells, held = cells + 1, math.ceil(load)
            loads.clear()
        loads[machine] += load
    return cells
