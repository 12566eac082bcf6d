"""Cells as a file holds them, columns once their header is found, and where each came from."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from robustcell.files.limits import check_extent

# Marks that come with copied text, and would make two names differ that look the same.
_UNSEEN = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff\u00ad")) | {0xA0: " ", 0x202F: " "}
_ERRORS = re.compile(
    r"#(N/A|NV|NAME\?|GETTING_DATA|(REF|DIV/0|VALUE|NUM|NULL|SPILL|CALC|FIELD|BLOCKED|ERROR|BEZUG|WERT)!)"
)


@dataclass(frozen=True)
class Damaged:
    """A cell that holds no usable value. It is a fault only in a column that is read."""

    shown: str
    cause: str

    def __str__(self) -> str:
        return self.shown


def is_error(cell: Any) -> bool:
    """Whether a cell is the text of a spreadsheet's error."""
    return type(cell) is str and bool(_ERRORS.fullmatch(cell))


def error_cell(shown: str) -> Damaged:
    return Damaged(shown, f"it holds the spreadsheet error {shown}. Mend the formula, or type the value.")


@dataclass
class Sheet:
    """A grid of cells with rows of one length. A blank cell is None, and text is trimmed."""

    name: str
    origin: str  # for messages: "parts.csv" or "plant.xlsx, sheet parts"
    rows: list[list[Any]]
    kind: str = "csv"  # or "workbook", or "records" for JSON and Python, where the header is row 0
    delimiter: str = ""
    widths: Sequence[int] = ()  # in a CSV file, how many cells each row was written with
    fault: str = ""  # why it could not be read, which matters only if it is needed
    note: str = ""  # what was assumed in reading it

    def number(self, position: int) -> int:
        """What people call the row at this position."""
        return position if self.kind == "records" else position + 1

    def spot(self, position: int, column: int) -> str:
        if self.kind == "workbook":
            return f"{self.origin}, cell {letters(column)}{position + 1}"
        if self.kind == "records" and position == 0:
            return self.origin
        return f"{self.origin}, row {self.number(position)}, column {column + 1}"

    def head(self) -> Iterator[tuple[int, list[Any]]]:
        """The first rows that are not empty, with their positions: where a header may be."""
        filled = ((k, row) for k, row in enumerate(self.rows) if row.count(None) < len(row))
        return islice(filled, 1 if self.kind == "records" else 30)

    def listing(
        self, rows: Sequence[int], columns: Mapping[str, int], extras: Mapping[str, int]
    ) -> GivenTable:
        """Some rows, by position, under the names given to some columns."""
        body = [self.rows[k] for k in rows]
        return GivenTable(
            self.origin,
            {name: [row[k] for row in body] for name, k in columns.items()},
            [self.number(k) for k in rows],
            {name: [as_noted(row[k]) for row in body] for name, k in extras.items()},
            {name: [k] * len(body) for name, k in columns.items()} if self.kind == "workbook" else {},
            delimiter=self.delimiter,
        )


@dataclass(frozen=True)
class GivenTable:
    """One table as columns of cells, each of which can say where it was read."""

    origin: str
    columns: dict[str, list[Any]]
    numbers: Sequence[int]  # each row's number in its file
    extras: dict[str, list[Any]] = field(default_factory=dict)  # columns that the model does not read
    across: Mapping[str, Sequence[int]] = field(default_factory=dict)  # in a workbook, each cell's column
    down: dict[str, int] | None = None  # for settings, which are written a key a row
    delimiter: str = ""

    def __len__(self) -> int:
        return len(self.numbers)

    def place(self, row: int) -> str:
        return self.origin if self.down is not None else f"{self.origin}, row {self.numbers[row]}"

    def cell(self, row: int, column: str) -> str:
        number = self.numbers[row] if self.down is None else self.down.get(column, 0)
        address = f" (cell {letters(self.across[column][row])}{number})" if column in self.across else ""
        at_row = f", row {number}" if number else ""
        return f"{self.origin}{at_row}, {'column' if self.down is None else 'setting'} {column}{address}"

    def records(self, extras: bool = True) -> list[dict[str, Any]]:
        columns = self.columns | self.extras if extras else self.columns
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def letters(column: int) -> str:
    """A spreadsheet's name for the column at this position: A, B, ... AA."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def folded(name: Any) -> str:
    """A name without its case, spacing and punctuation, so that ` Intercell Cost ` is `intercell_cost`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


def trimmed(cell: Any) -> Any:
    if type(cell) is not str:
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_UNSEEN))
    return cell.strip() or None


def grid(origin: str, rows: Sequence[Sequence[Any]]) -> list[list[Any]]:
    """Rows of one length, trimmed."""
    width = max(map(len, rows), default=0)
    check_extent(origin, len(rows), width)
    return [[*map(trimmed, row), *[None] * (width - len(row))] for row in rows]


def as_text(cell: Any) -> str:
    """A cell as a spreadsheet shows it: the number 7 is `7`, not `7.0`."""
    if type(cell) is str:
        return cell
    if isinstance(cell, float):
        return repr(cell + 0.0).removesuffix(".0")
    if isinstance(cell, bool):
        return str(cell).upper()
    return "" if cell is None else str(cell)


def as_noted(cell: Any) -> Any:
    """A cell that is carried along unread, in a form that every format can hold."""
    if cell is None or type(cell) is int or (type(cell) is float and math.isfinite(cell)):
        return cell
    return as_text(cell)


def is_date(cell: Any) -> bool:
    return isinstance(cell, datetime.date | datetime.time | datetime.timedelta)
