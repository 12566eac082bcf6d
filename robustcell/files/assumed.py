"""The sheet `assumed`, which marks the values that no export gave. A mark holds until its value changes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from robustcell.files.contents import Contents, Grid
from robustcell.files.numbers import value_of
from robustcell.files.sheet import as_text, folded
from robustcell.models import Table
from robustcell.uncertainty.errors import InputError

ASSUMED = "assumed"
HEADER = ["table", "column", "row", "value", "what", "why"]

Spot = tuple[str, str, str]
"""A value's table and column, and the ids of its row."""


@dataclass(frozen=True)
class Assumption:
    """Values of one column that were assumed for one reason, and that still stand."""

    table: str
    column: str
    what: str  # such as "machine prices"
    why: str
    rows: tuple[int, ...]  # their positions in the table

    def __str__(self) -> str:
        count = f", {len(self.rows):,} rows" if len(self.rows) > 1 else ""
        return f"Assumed: {self.what} ({self.table}.{self.column}{count}). {self.why}"


def is_assumed_sheet(name: str, rows: Grid) -> bool:
    return folded(name) == ASSUMED and bool(rows) and rows[0][: len(HEADER)] == HEADER


def row_name(table: Table, record: Mapping[str, Any]) -> str:
    return " / ".join(as_text(record.get(name)) for name in table.key).strip(" /")


@dataclass(frozen=True)
class _Mark:
    spot: Spot
    value: Any
    reason: tuple[str, str]
    row: tuple[int, dict[str, Any]] | None  # the position and the values that the row has now


def _marks(contents: Contents) -> Iterator[_Mark]:
    rows: dict[str, dict[str, tuple[int, dict[str, Any]]]] = {}
    for name, sheet in contents.others.items():
        for line in sheet[1:] if is_assumed_sheet(name, sheet) else ():
            table, column, ids, _, what, why = map(
                as_text, padded := [*line, *[None] * len(HEADER)][: len(HEADER)]
            )
            if table not in rows:
                rows[table] = _rows(contents, table)
            yield _Mark((table, column, ids), padded[3], (what, why), rows[table].get(ids))


def _rows(contents: Contents, name: str) -> dict[str, tuple[int, dict[str, Any]]]:
    tables = (table for table in contents.model.schema if table.name == name and name in contents.tables)
    return {
        row_name(table, record): (position, record)
        for table in tables
        for position, record in enumerate(contents.tables[name].records(extras=False))
    }


def assumptions(contents: Contents) -> tuple[Assumption, ...]:
    marks = list(_marks(contents))
    standing: defaultdict[tuple[str, ...], set[int]] = defaultdict(set)
    for mark in marks:
        if mark.row and _is_unchanged(mark.row[1].get(mark.spot[1]), mark.value):
            standing[*mark.spot[:2], *mark.reason].add(mark.row[0])
    # To rename a row does not confirm its values.
    marked = {mark.spot for mark in marks}
    for table, column, value, reason in dict.fromkeys(
        (*m.spot[:2], m.value, m.reason) for m in marks if not m.row
    ):
        for ids, (position, record) in _rows(contents, table).items():
            is_id = as_text(record.get(column)) in ids.split(" / ")
            if (table, column, ids) not in marked and not is_id and _is_unchanged(record.get(column), value):
                standing[table, column, *reason].add(position)
    return tuple(
        Assumption(t, c, what, why, tuple(sorted(rows))) for (t, c, what, why), rows in standing.items()
    )


def typed_over(contents: Contents) -> dict[Spot, Any]:
    """What stands in place of each assumed value that was changed."""
    now = ((mark, mark.row[1].get(mark.spot[1])) for mark in _marks(contents) if mark.row)
    return {mark.spot: value for mark, value in now if not _is_unchanged(value, mark.value)}


def _is_unchanged(value: Any, marked: Any) -> bool:
    """A mark may have been saved as text, with either decimal mark."""
    if value is None or value == marked or as_text(value) == as_text(marked):
        return value is not None
    try:
        return any(value_of(as_text(marked), lambda _, mark=mark: mark) == value for mark in ".,")  # type: ignore[misc]
    except (InputError, IndexError):
        return False
