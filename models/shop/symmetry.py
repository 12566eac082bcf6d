"""Cells with equal limits are interchangeable: name them in the order in which heavy steps first use them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design

LEADING_STEPS = 12  # further rows cut little and cost time


def _alike(data: Data) -> list[list[str]]:
    groups = data.grouped("cells", "min_machines", "max_machines").values()
    return [[cell.cell for cell in group] for group in groups]


def order_cells(milp: Any, data: Data, leading: Sequence[Mapping[str, Any]]) -> None:
    """`leading` gives, for each heavy step in turn, whether it runs in each cell."""
    for cells in _alike(data):
        for before, after in pairwise(cells):
            for rank, runs_in in enumerate(leading[:LEADING_STEPS]):
                milp.symmetry.add(runs_in[after] <= sum(earlier[before] for earlier in leading[:rank]))


def ordered_names(data: Data, used: Iterable[str]) -> dict[str, str]:
    """Each cell's new name. `used` is the cell of each heavy step in turn."""
    order = list(dict.fromkeys([*used, *(cell.cell for cell in data.cells)]))
    return {
        old: new
        for cells in _alike(data)
        for old, new in zip(sorted(cells, key=order.index), cells, strict=True)
    }


def with_cells_ordered(data: Data, design: Design, used: Iterable[str]) -> Design:
    renamed = ordered_names(data, used)
    return design | {
        "machines": {(renamed[cell], machine): n for (cell, machine), n in design["machines"].items()},
        "assignments": {(*key[:-1], renamed[key[-1]]): 1 for key in design["assignments"]},
    }
