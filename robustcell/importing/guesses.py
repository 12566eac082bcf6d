"""Values that no export gives, and the sheet that marks them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from robustcell.files.assumed import HEADER, Spot, row_name
from robustcell.files.contents import Grid
from robustcell.files.sheet import as_noted
from robustcell.models import Model

Records = list[dict[str, Any]]


@dataclass(frozen=True)
class Guess:
    """Stands in a record's cell until the tables are complete."""

    value: Any
    what: str
    why: str


def rounded(number: float, digits: int = 6) -> float:
    return float(f"{number:.{digits}g}")


def plain(cell: Any) -> Any:
    return cell.value if isinstance(cell, Guess) else cell


def unmarked(
    model: Model, tables: Mapping[str, Records], typed: Mapping[Spot, Any]
) -> tuple[dict[str, Records], Grid]:
    """The plain tables, and the sheet that marks the guesses. What the user `typed` replaces those."""
    schema, values = {table.name: table for table in model.schema}, dict[str, Records]()
    sheet: Grid = [[*HEADER]]
    for name, records in tables.items():
        values[name], marks = [{column: plain(cell) for column, cell in each.items()} for each in records], []
        for record, row in zip(records, values[name], strict=True):
            ids = row_name(schema[name], row)
            for column, cell in record.items():
                if isinstance(cell, Guess):
                    row[column] = typed.get((name, column, ids), cell.value)
                    marks.append([name, column, ids or None, as_noted(cell.value), cell.what, cell.why])
        sheet += sorted(marks, key=lambda mark: str(mark[1]))
    return values, sheet
