"""A plant's cells with equal limits are interchangeable: name them by the largest part at home in each."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise
from typing import Any

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design
from robustcell.models.network.chain import Chain

LEADING_PARTS = 30  # the rows grow with the square of this


def alike_cells(chain: Chain) -> list[list[str]]:
    groups = defaultdict(list)
    for plant, cells in chain.cells_in.items():
        for cell in cells:
            groups[plant, chain.limits(cell)].append(cell)
    return list(groups.values())


def _first_steps(chain: Chain) -> list[list[tuple[str, str, int]]]:
    """For each part, by falling demand at the centre, the first step of each route."""
    ranked = sorted(chain.parts, key=lambda part: -sum(row.centre("demand") for row in chain.orders[part]))
    return [[(part, route, steps[0].step) for route, steps in chain.routes[part].items()] for part in ranked]


def break_symmetry(milp: Any, data: Data) -> None:
    chain = Chain(data)
    leading = _first_steps(chain)[:LEADING_PARTS]
    for cells in alike_cells(chain):
        here = [starts for starts in leading if (*starts[0], cells[0]) in milp.assignments]
        homes = {c: [sum(milp.assignments[*start, c] for start in starts) for starts in here] for c in cells}
        for before, after in pairwise(cells):
            milp.symmetry.add(milp.formed[after] <= milp.formed[before])
            for rank, at_home in enumerate(homes[after]):
                milp.symmetry.add(at_home <= sum(homes[before][:rank]))


def canonical(data: Data, design: Design) -> Design:
    chain = Chain(data)
    cell_of = {key[:3]: key[3] for key in design.get("assignments", {})}
    homes = [cell_of[start] for starts in _first_steps(chain) for start in starts if start in cell_of]
    formed = [cell for cell, _ in design.get("machines", {})]
    rank = {cell: place for place, cell in enumerate(dict.fromkeys([*homes, *formed, *chain.cells]))}
    names = {cell: cell for cell in chain.cells}
    for cells in alike_cells(chain):
        names.update(zip(sorted(cells, key=rank.__getitem__), cells, strict=True))
    renamed: Design = {
        "machines": {(names[cell], machine): 1 for cell, machine in design.get("machines", {})},
        "assignments": {(*step, names[cell]): 1 for step, cell in cell_of.items()},
    }
    return {name: renamed.get(name, entries) for name, entries in design.items()}
