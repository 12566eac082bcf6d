"""Cells with equal limits are interchangeable: name them in the order of their machines in period 1."""

from __future__ import annotations

from typing import Any

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design
from robustcell.models.dynamic.routing import cells_of
from robustcell.models.shop.symmetry import order_cells, ordered_names


def break_symmetry(milp: Any, data: Data) -> None:
    order_cells(
        milp, data, [{c.cell: milp.layout[1, m.machine, c.cell] for c in data.cells} for m in data.machines]
    )


def canonical(data: Data, design: Design) -> Design:
    cells = cells_of(design)
    renamed = ordered_names(data, (cells[1, row.machine] for row in data.machines))
    return design | {"layout": {(*place, renamed[cell]): 1 for place, cell in cells.items()}}
