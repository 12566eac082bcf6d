"""One table that no model declares, such as past demand or a list of outcomes."""

from __future__ import annotations

import datetime
import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from robustcell.files.columns import Notation, typed_columns
from robustcell.files.durations import hours_of
from robustcell.files.findings import Findings, quoted, some
from robustcell.files.layout import TOTALS, check_unit, data_rows, distinct, extra_columns, header_of
from robustcell.files.names import by_fold, is_note, matched
from robustcell.files.numbers import rough_number
from robustcell.files.records import sheet_of
from robustcell.files.sheet import GivenTable, Sheet, as_text, folded, is_date
from robustcell.files.sources import existing, sheets_at
from robustcell.files.validation import filled_rows
from robustcell.models import Row, Table, identifier, number
from robustcell.uncertainty.errors import InputError, did_you_mean

_MAY_BE_NO_TIME = re.compile(r"(?i)[\d.,]+ ?(m|s|st|u|d)\.?")


def read_table(
    source: Any,
    *,
    ids: Sequence[str] = (),
    numbers: Sequence[str] | None = None,
    texts: Sequence[str] = (),
    sheet: str | None = None,
) -> list[Row]:
    """The rows of a CSV file, a workbook's sheet, a DataFrame or a list of dicts, read like a case's.

    `ids` are read as text, and `numbers` as floats, with None for a blank. Without `numbers`, every other
    column but notes is one, under its own heading. A row has `row[name]`, `row.as_dict()` and `row.place`.
    `texts` are like `ids`, but may be dates.
    """
    return filled_rows(*read_listing(source, ids=ids, numbers=numbers, texts=texts, sheet=sheet))


def read_listing(
    source: Any,
    *,
    ids: Sequence[str] = (),
    numbers: Sequence[str] | None = None,
    texts: Sequence[str] = (),
    sheet: str | None = None,
    hours: bool = False,
    findings: Findings | None = None,
) -> tuple[Table, GivenTable]:
    """What `read_table` reads, as columns, with the other columns as extras.

    With `hours`, a number may be a duration such as 1:30. `findings` gets the notes.
    """
    ids = [*ids, *texts]
    named, findings = [*ids, *(numbers or ())], findings or Findings()
    grid = _sheet(source, sheet, named)
    at = header_of(grid, by_fold(named))[0] if named else _widest(grid)
    columns = _columns(grid, at, named, numbers is None, findings)
    rows = data_rows(grid, at, columns.values(), findings, len(columns) > 1)
    listing = grid.listing(rows, columns, extra_columns(grid, at, rows, set(columns.values())))
    if not len(listing):
        findings.fault(f"{grid.origin} has no rows under its header. Add some.")
    for name, k in columns.items():
        check_unit(listing, name, as_text(grid.rows[at][k]), findings)
    for name in texts:
        listing.columns[name] = [str(cell) if is_date(cell) else cell for cell in listing.columns[name]]
    for name in (name for name in columns if hours and name not in ids):
        _read_as_hours(listing, name, findings)
    amount = number("", "", None, adverse=None, at_least=-math.inf)
    table = Table("", "", (), tuple(identifier(n) if n in ids else replace(amount, name=n) for n in columns))
    typed = typed_columns(table, listing, Notation(findings))
    findings.raise_faults()
    return table, typed


def _read_as_hours(listing: GivenTable, name: str, findings: Findings) -> None:
    cells = listing.columns[name]
    durations = [None if isinstance(cell, datetime.date) else hours_of(cell) for cell in cells]
    # 5m alone may be five million, or five metres.
    sure = (
        cell
        for cell, x in zip(cells, durations, strict=True)
        if x is not None and not _MAY_BE_NO_TIME.fullmatch(str(cell))
    )
    if (example := next(sure, None)) is None:
        return
    findings.note(f"{listing.origin}, column {name}: durations such as {quoted(example)} are read as hours.")
    bare = (row for row, cell in enumerate(cells) if rough_number(cell))
    if (row := next(bare, None)) is not None:
        findings.fault(
            f"{listing.cell(row, name)}: among durations, {quoted(as_text(cells[row]))} has no unit. "
            "Write it as h:mm."
        )
    listing.columns[name] = [cell if x is None else x for cell, x in zip(cells, durations, strict=True)]


def headings(source: Any) -> list[str]:
    """What the columns of such a table are called, for a caller that must choose which to read."""
    grid = _sheet(source, None, [])
    return [text for cell in grid.rows[_widest(grid)] if (text := as_text(cell))]


def _sheet(source: Any, name: str | None, columns: list[str]) -> Sheet:
    """The sheet of that name, or else the only one that has the columns."""
    if isinstance(source, Sheet):
        return source
    if not isinstance(source, str | os.PathLike):
        return sheet_of("", source, "the table")
    path = existing(source)
    every = [sheet for sheet in sheets_at(path) if sheet.fault or any(sheet.head())]
    sheets = [sheet for sheet in every if name is None or folded(sheet.name) == folded(name)]
    if len(sheets) > 1:
        sheets = [s for s in sheets if len(header_of(s, by_fold(columns))[1]) >= len(columns)] or sheets
    if not every:
        raise InputError(f"{path.name} is empty. Give a table with a header.")
    if len(sheets) != 1:
        problem = f"no sheet {quoted(name)}" if name else "several sheets"
        raise InputError(f"{path.name} has {problem}. Name one of: {some(sheet.name for sheet in every)}.")
    if sheets[0].fault:
        raise InputError(sheets[0].fault)
    return sheets[0]


def _widest(sheet: Sheet) -> int:
    """The first row that is about as full as any: what stands above it is a title."""
    filled = {position: len(row) - row.count(None) for position, row in sheet.head()}
    return next((position for position, cells in filled.items() if 2 * cells > max(filled.values())), 0)


def _columns(sheet: Sheet, at: int, named: list[str], others: bool, findings: Findings) -> dict[str, int]:
    header = [as_text(cell) for cell in sheet.rows[at]]
    found = matched(header, by_fold(named))
    for name in named:
        if name not in found.values():
            near = did_you_mean(name, header) or f" It has: {some(filter(None, header))}."
            findings.fault(f"{sheet.origin}: the column {name} is missing.{near}")
    if others:
        found |= {
            k: text for k, text in enumerate(header) if text and k not in found and not _is_remark(text)
        }
    columns = distinct(sheet, at, found, findings)
    findings.raise_faults()
    return columns


def _is_remark(heading: str) -> bool:
    return "[" not in heading and (is_note(heading) or folded(heading) in TOTALS)
