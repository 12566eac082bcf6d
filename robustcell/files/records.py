"""Tables from Python and JSON, as sheets."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from robustcell.files.findings import quoted
from robustcell.files.sheet import Sheet, grid
from robustcell.uncertainty.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

TableSource: TypeAlias = (
    "str | PathLike[str] | pd.DataFrame | Mapping[str, Any] | Iterable[Mapping[str, Any]]"
)
"""A file, a DataFrame, a dict of columns or a list of dicts."""

_FORMS = "Give a DataFrame, a list of dicts or a dict of columns."


def sheet_of(name: str, table: Any, origin: str = "") -> Sheet:
    """A DataFrame, a list of dicts or a dict of columns. `settings` may also be a plain dict."""
    origin = origin or f"table {name}"
    return Sheet(name, origin, grid(origin, rows_of(name, table, origin)), "records")


def rows_of(name: str, table: Any, origin: str) -> list[list[Any]]:
    """The header, and then each row."""
    if hasattr(table, "columns") and hasattr(table, "isna"):
        rows = _frame_rows(table)
    elif isinstance(table, Mapping):
        rows = _column_rows(name, table, origin)
    elif _is_many(table):
        rows = _record_rows(list(table), origin)
    else:
        raise InputError(f"{origin}: {quoted(table)} is not a table. {_FORMS}")
    return [[_plain(cell) for cell in row] for row in rows]


def _is_many(cells: Any) -> bool:
    return isinstance(cells, Iterable) and not isinstance(cells, str | bytes | Mapping)


def _frame_rows(frame: Any) -> list[list[Any]]:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    return [list(frame.columns), *frame.astype(object).to_numpy().tolist()]


def _column_rows(name: str, table: Mapping[Any, Any], origin: str) -> list[list[Any]]:
    if name == "settings" and not (set(table) >= {"key", "value"} and _is_many(table["key"])):
        return [["key", "value"], *map(list, table.items())]
    if table and not any(map(_is_many, table.values())):
        raise InputError(f"{origin}: this dict holds no lists of cells. {_FORMS}")
    columns = {header: list(cells) for header, cells in table.items() if _is_many(cells)}
    lengths = {len(cells) for cells in columns.values()}
    if len(lengths) > 1:
        listed = ", ".join(f"{header} {len(cells)}" for header, cells in columns.items())
        raise InputError(f"{origin}: the columns differ in length ({listed}). Give each a cell for each row.")
    rows = range(max(lengths, default=0))
    return [list(table), *([columns[h][row] if h in columns else table[h] for h in table] for row in rows)]


def _record_rows(records: list[Any], origin: str) -> list[list[Any]]:
    for number, record in enumerate(records, 1):
        if not isinstance(record, Mapping):
            raise InputError(f"{origin}, row {number}: {quoted(record)} names no columns. {_FORMS}")
    header = list(dict.fromkeys(name for record in records for name in record))
    return [header, *([record.get(name) for name in header] for record in records)]


def _plain(cell: Any) -> Any:
    """Python's own types, with None for what pandas marks as missing."""
    if cell is None or type(cell) in (str, int):
        return cell
    if isinstance(cell, float):
        return None if math.isnan(cell) else float(cell)
    if type(cell).__module__ == "numpy":
        return _plain(cell.tolist()) if type(cell.tolist()).__module__ != "numpy" else float(cell)
    if isinstance(cell, list):
        return tuple(cell)
    pandas = sys.modules.get("pandas")
    return None if pandas and (cell is pandas.NA or cell is pandas.NaT) else cell
