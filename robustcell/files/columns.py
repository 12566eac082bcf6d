"""Cells to the values that a column declares: ids, counts, choices, numbers and uncertain values."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from robustcell.files.findings import Findings
from robustcell.files.sheet import Listing
from robustcell.models import Column, Table
from robustcell.uncertainty.values import Interval, Trapezoidal, Triangular, Uncertain

FAULTY: Any = object()
"""Stands for a cell whose fault is reported already."""


def _value(cell: Any, column: Column) -> Any:
    if cell is None or isinstance(cell, Uncertain):
        return cell
    if column.kind in ("id", "choice"):
        return str(cell)
    if isinstance(cell, str) and cell[0] in "([":
        numbers = [float(part) for part in cell[1:-1].split(",")]
        return {2: Interval, 3: Triangular, 4: Trapezoidal}[len(numbers)](*numbers)
    if math.isinf(float(cell)):
        return None
    return int(float(cell)) if column.kind == "count" else float(cell)


def typed_columns(table: Table, listing: Listing, findings: Findings) -> Listing:
    columns = {
        column.name: [_value(cell, column) for cell in listing.columns[column.name]]
        for column in table.columns
        if column.name in listing.columns
    }
    return replace(listing, columns=columns)
