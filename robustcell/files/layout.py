"""Finding a table in a sheet: its header, its columns and the rows that hold data."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from robustcell.files.columns import ENDS, FAULTY
from robustcell.files.findings import Findings, quoted, some
from robustcell.files.names import KEEP_AS_NOTE, Names, column_names, has_unit, matched, misspelt
from robustcell.files.numbers import rough_number
from robustcell.files.sheet import GivenTable, Sheet, as_text, folded, letters
from robustcell.models import Table, all_models

TOTALS = ("total", "totals", "sum", "grandtotal", "summe", "gesamt")


def header_of(sheet: Sheet, names: Names) -> tuple[int, dict[int, str]]:
    """The position of the row with the most declared names, and those names by column."""
    rows = ((position, matched(row, names)) for position, row in sheet.head())
    return max(rows, key=lambda row: len(set(row[1].values())), default=(0, {}))


def lacking(table: Table, present: Collection[str]) -> list[str]:
    """The required columns that are absent. `x_low` with `x_high` stands for `x`."""
    required = (column.name for column in table.columns if column.required)
    return [name for name in required if not any(name + end in present for end in ("", *ENDS))]


def unreadable(table: Table, origin: str) -> GivenTable:
    """Stands for a table whose fault is reported already, so that no others follow from it."""
    return GivenTable(origin, {column.name: [FAULTY] for column in table.columns}, [0])


def laid_out(table: Table, sheet: Sheet, findings: Findings) -> GivenTable:
    """The sheet's cells under the table's column names."""
    at, found = header_of(sheet, column_names(table))
    if not found and any(sheet.head()):
        required = ", ".join(lacking(table, ()))
        findings.fault(f"{sheet.origin}: no row names the columns. Put a header above the data: {required}.")
        return unreadable(table, sheet.origin)
    columns = distinct(sheet, at, found, findings)
    rows = data_rows(sheet, at, columns.values(), findings, len(lacking(table, ())) > 1)
    headings = {name: sheet.rows[at][k] for name, k in columns.items()}
    if rows and sheet.kind != "records" and _is_units(table, sheet.rows[rows[0]], columns):
        units = sheet.rows[rows.pop(0)]
        headings |= {name: f"{headings[name]} {units[k]}" for name, k in columns.items() if units[k]}
    if not rows:
        return GivenTable(sheet.origin, {}, [])
    extras = extra_columns(sheet, at, rows, found)
    listing = sheet.listing(rows, columns, extras)
    absent = check_names(table, listing, findings)
    for name, heading in headings.items():
        check_unit(listing, name, heading, findings)
    return replace(listing, columns=listing.columns | {name: [FAULTY] * len(rows) for name in absent})


def _is_units(table: Table, row: list[Any], columns: Mapping[str, int]) -> bool:
    """Whether a row has no ids, and words where the numbers go."""
    ids = {column.name for column in table.columns if column.kind in ("id", "choice")}
    words = [row[k] for name, k in columns.items() if name not in ids and row[k] is not None]
    unnamed = all(row[k] in (None, "-") for name, k in columns.items() if name in ids)
    return unnamed and bool(words) and all(type(x) is str and rough_number(x) is None for x in words)


def distinct(sheet: Sheet, at: int, found: Mapping[int, str], findings: Findings) -> dict[str, int]:
    columns: dict[str, int] = {}
    for k, name in found.items():
        if columns.setdefault(name, k) != k:
            findings.fault(f"{sheet.spot(at, k)}: there are two columns {name}. Remove or rename one.")
    return columns


def data_rows(
    sheet: Sheet, at: int, columns: Collection[int], findings: Findings, footnotes: bool = True
) -> list[int]:
    """The rows below the header, without empty ones, repeated headers, a total and footnotes."""
    if not sheet.rows:
        return []
    header = sheet.rows[at]
    rows = [
        position
        for position, row in enumerate(sheet.rows[at + 1 :], at + 1)
        if any(row[k] is not None for k in columns)
    ]
    if sheet.kind == "records":
        return rows
    if len(columns) > 1:
        rows = [position for position in rows if sheet.rows[position] != header]
    remarks = [position for position, _ in sheet.head() if position < at]
    remarks += _cut_footnotes(sheet, rows) if footnotes else []
    remarks += [rows.pop()] if _ends_in_total(sheet, rows) else []
    if remarks:
        numbers = some(sorted(position + 1 for position in remarks))
        findings.ignore(f"{sheet.origin}: row {numbers} is ignored, as a title, a total or a footnote.")
    check_widths(sheet, rows, sheet.widths[at] if sheet.widths else 0, findings)
    return rows


def _cut_footnotes(sheet: Sheet, rows: list[int]) -> list[int]:
    """Take off the last rows, if each is a lone text, and an empty row parts them from the table."""
    for start in range(len(rows) - 1, 0, -1):
        filled = [cell for cell in sheet.rows[rows[start]] if cell is not None]
        if len(filled) > 1 or not isinstance(filled[0], str) or not re.search(r"[\s:*#]", filled[0]):
            break
        if rows[start] > rows[start - 1] + 1:
            return [rows.pop() for _ in rows[start:]]
    return []


def _ends_in_total(sheet: Sheet, rows: Sequence[int]) -> bool:
    last = sheet.rows[rows[-1]] if len(rows) > 2 else ()
    if folded(next((cell for cell in last if cell is not None), "")) not in TOTALS:
        return False
    return any(
        math.isclose(total, sum(rough_number(sheet.rows[row][k]) or 0 for row in rows[:-1]), rel_tol=1e-3)
        for k, cell in enumerate(last)
        if (total := rough_number(cell))
    )


def check_widths(sheet: Sheet, rows: Sequence[int], width: int, findings: Findings) -> None:
    """In a CSV file, a cell past the header means that a comma has shifted the row."""

    def too_long(position: int) -> str:
        return (
            f"{sheet.origin}, row {position + 1}: it has {sheet.widths[position]} cells and the header has "
            f'{width}. Put quotes round a value that holds a comma, as in "0,5", or name the further column.'
        )

    for position in rows if sheet.widths and max(sheet.widths) > width else ():
        if any(cell is not None for cell in sheet.rows[position][width:]):
            findings.one_of(f"{sheet.origin}, long rows", too_long, position)


def extra_columns(sheet: Sheet, at: int, rows: Sequence[int], used: Collection[int]) -> dict[str, int]:
    """The other columns that hold anything, each under a name of its own."""
    extras: dict[str, int] = {}
    for k, cell in enumerate(sheet.rows[at]):
        if k not in used and any(sheet.rows[position][k] is not None for position in rows):
            name = as_text(cell) or f"# column {letters(k)}"
            extras[f"# {name} {letters(k)}" if name in extras else name] = k
    return extras


def _in_the_general_model(table: Table, names: list[str]) -> str:
    general = next((model for model in all_models().values() if model.general), None)
    if general is None or any(table is each for each in general.tables):
        return ""
    known = {folded(c.name) for each in general.schema if each.name == table.name for c in each.columns}
    found = [name for name in names if folded(name) in known]
    how = f"`robustcell convert CASE plant.xlsx --model {general.name}` makes a case to add it to"
    return f"the model {general.name} has {some(found)}. {how}." if found else ""


def check_names(table: Table, listing: GivenTable, findings: Findings) -> list[str]:
    """Report names that are misspelt, missing or ignored. Returns the columns whose absence is a fault."""
    origin, present, noun = listing.origin, listing.columns, "column" if listing.down is None else "setting"
    required = lacking(table, present)
    meant = {other: _meant(table, listing, other) for other in listing.extras}
    for other, name in meant.items():
        if name:
            findings.fault(
                f"{origin}, {noun} {quoted(other)}: there is no such {noun}. "
                f"Did you mean '{name}'? {KEEP_AS_NOTE}"
            )
    ignored = [other for other, name in meant.items() if not name]
    for name in required:
        if name not in meant.values():
            near = next((other for other in ignored if misspelt(other, {folded(name): name}, (), 0.6)), None)
            mend = f"Did you mean it by {quoted(near)}? Rename that" if near else "Add it"
            findings.fault(f"{origin}: the {noun} {name} is missing. {mend}: {table.column(name).meaning}.")
    if ignored:
        unused = [
            column.name
            for column in table.columns
            if not any(column.name + e in present for e in ("", *ENDS))
        ]
        could = f" Optional and not given: {', '.join(unused)}." if unused and ignored[0][0] != "#" else ""
        findings.ignore(f"{origin}: ignored, as no {noun} of {table.name}: {some(ignored)}.{could}")
        if elsewhere := _in_the_general_model(table, ignored):
            findings.ignore(f"{origin}: {elsewhere}")
    return [*required, *(name for name in meant.values() if name)]


def _meant(table: Table, listing: GivenTable, other: str) -> str | None:
    """The column that another was meant to be. Names under `owner` are no slip for the count `owned`."""
    name = misspelt(other, column_names(table), listing.columns)
    amounts = [c.name for c in table.columns if c.kind in ("number", "count") and not c.required]
    wordy = name in amounts and not any(re.search(r"\d", as_text(cell)) for cell in listing.extras[other])
    return None if wordy else name


def with_notes_marked(table: Table, listing: GivenTable) -> GivenTable:
    """Once its blank columns are dropped, a note must not look like a slip for one of them."""
    extras = {f"# {n}" if _meant(table, listing, n) else n: cells for n, cells in listing.extras.items()}
    return replace(listing, extras=extras)


def check_unit(listing: GivenTable, name: str, header: Any, findings: Findings) -> None:
    """A header's unit is not applied, so its % would leave numbers a hundred times too large."""
    cells = listing.columns[name]
    bare = (row for row, cell in enumerate(cells) if rough_number(cell) and "%" not in str(cell))
    if "%" in header and (row := next(bare, None)) is not None:
        findings.fault(
            f"{listing.cell(row, name)}: under {quoted(header)}, {quoted(as_text(cells[row]))} may be "
            "a share or per cent. Take % out of the heading, and write values as 5% or 0.05."
        )
    elif has_unit(header, name):
        findings.note(f"{listing.origin}: {quoted(header)} is read as {name}. Units are never converted.")
