"""Cells as a file holds them, columns once their header is found, and where each came from."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Damaged:
    """A cell that holds no usable value. It is a fault only in a column that is read."""

    cause: str


@dataclass
class Sheet:
    """A grid of cells with rows of one length. A blank cell is None, and text is trimmed."""

    name: str
    origin: str  # for messages: "parts.csv" or "plant.xlsx, sheet parts"
    rows: list[list[Any]]
    kind: str = "csv"  # or "workbook", or "records" for JSON and Python, where the header is row 0
    delimiter: str = ""

    def number(self, position: int) -> int:
        """What people call the row at this position."""
        return position if self.kind == "records" else position + 1

    def spot(self, position: int, column: int) -> str:
        if self.kind == "workbook":
            return f"{self.origin}, cell {letters(column)}{position + 1}"
        return f"{self.origin}, row {self.number(position)}, column {column + 1}"


@dataclass(frozen=True)
class Listing:
    """One table as columns of cells, each of which can say where it was read."""

    origin: str
    columns: dict[str, list[Any]]
    numbers: Sequence[int]  # each row's number in its file
    extras: dict[str, list[Any]] = field(default_factory=dict)  # columns that the model does not read
    across: dict[str, Sequence[int]] = field(default_factory=dict)  # in a workbook, each cell's column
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
        cell = unicodedata.normalize("NFC", cell).strip().strip("\u200b\u200e\u200f\ufeff")
    return cell.strip() or None


def grid(rows: Sequence[Sequence[Any]]) -> list[list[Any]]:
    """Rows of one length, trimmed."""
    width = max(map(len, rows), default=0)
    return [[*map(trimmed, row), *[None] * (width - len(row))] for row in rows]
