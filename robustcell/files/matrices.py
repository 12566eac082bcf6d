"""A table given as a matrix, such as parts down, materials across and quantities inside."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from robustcell.files.findings import Findings, some
from robustcell.files.layout import TOTALS, data_rows, lacking
from robustcell.files.names import by_fold, column_names, is_note, matched, misspelt
from robustcell.files.numbers import rough_number
from robustcell.files.routing import STEP, numbered
from robustcell.files.sheet import Damaged, GivenTable, Sheet, as_text, folded
from robustcell.models import Column, Table
from robustcell.uncertainty.errors import InputError

Known = Mapping[str, Collection[str]]
"""For a column, the ids that another table lists."""

_NOTHING = (None, "-", "–", "—")


@dataclass(frozen=True)
class _Matrix:
    at: int  # the header's position
    across: str  # the column whose ids head the matrix
    heads: list[int]
    beside: dict[str, int]  # the columns that hold for a whole row


def from_matrix(table: Table, sheet: Sheet, known: Known, findings: Findings) -> GivenTable | None:
    """None if the sheet is no matrix of this table."""
    amounts = [column for column in table.columns if column.kind == "number" and column.required]
    for at, row in sheet.head() if len(amounts) == 1 else ():
        ways = _ways(table, sheet, at, amounts[0].name, known)
        if len(ways) > 1:
            raise InputError(
                f"{sheet.origin}, row {sheet.number(at)}: this matrix can be read either way round. "
                f"Head its first column {ways[0].across} or {ways[1].across}."
            )
        if ways:
            return _unfolded(table, sheet, ways[0], amounts[0], findings)
        if len(matched(row, column_names(table))) > 1:  # this is the header, so the rows below are data
            break
    return None


def _ways(table: Table, sheet: Sheet, at: int, amount: str, known: Known) -> list[_Matrix]:
    named = {name: k for k, name in matched(sheet.rows[at], column_names(table)).items()}
    missing = lacking(table, named)
    if amount not in missing:
        return []
    axes = [name for name in missing if name not in (amount, STEP)]
    below = [row for row in sheet.rows[at + 1 : at + 200] if row.count(None) < len(row)]
    ways = []
    for across in axes if below and len(axes) <= 2 else ():
        beside = dict(named)
        for down in set(axes) - {across}:  # its corner is blank, or names both ways
            beside[down] = next(k for k, cell in enumerate(below[0]) if cell is not None)
            corner, first = (as_text(row[beside[down]]) for row in (sheet.rows[at], below[0]))
            if corner in known.get(down, ()) or first not in known.get(down, ()):
                break
        else:
            heads = _heads(sheet.rows[at], below, beside.values(), known.get(across), missing)
            ways += [_Matrix(at, across, heads, beside)] if heads else []
    return ways


def _heads(
    header: list[Any],
    below: list[list[Any]],
    used: Collection[int],
    ids: Collection[str] | None,
    missing: list[str],
) -> list[int]:
    """The columns of the matrix proper; none if they do not look like ids over numbers."""

    def numeric(k: int) -> bool:
        cells = [row[k] for row in below if row[k] not in _NOTHING and not isinstance(row[k], Damaged)]
        return 2 * sum(rough_number(cell) is not None for cell in cells) >= len(cells)

    texts = {k: as_text(cell) for k, cell in enumerate(header) if cell is not None and k not in used}
    listed = [k for k, text in texts.items() if text in (ids or ())]
    others = [
        k for k, text in texts.items() if k not in listed and not is_note(text) and folded(text) not in TOTALS
    ]
    if ids is not None:
        heads = sorted([*listed, *filter(numeric, others)])
        return heads if listed and 2 * len(listed) >= len(heads) else []
    plausible = all(numeric(k) and not misspelt(texts[k], by_fold(missing), (), 0.7) for k in others)
    return others if plausible and len(others) > 1 else []


def _unfolded(table: Table, sheet: Sheet, matrix: _Matrix, amount: Column, findings: Findings) -> GivenTable:
    header, used = sheet.rows[matrix.at], [*matrix.beside.values(), *matrix.heads]
    free = amount.unit.startswith("money")  # a cost of 0 is an entry; a time or a quantity of 0 is none
    entries = [
        (row, k)
        for row in data_rows(sheet, matrix.at, used, findings)
        for k in matrix.heads
        if (cell := sheet.rows[row][k]) not in _NOTHING and (free or not _is_zero(cell))
    ]
    listing = sheet.listing([row for row, _ in entries], matrix.beside, {})
    columns = listing.columns | {
        matrix.across: [header[k] for _, k in entries],
        amount.name: [sheet.rows[row][k] for row, k in entries],
    }
    note = f"{sheet.origin} is read as a matrix of {amount.name}, with a column for each {matrix.across}."
    if STEP in lacking(table, columns):
        owners = [columns[name] for name in table.key[: table.key.index(STEP)]]
        columns[STEP] = numbered(list(zip(*owners, strict=True)))
        note += " It gives no order of work, so steps follow the order of the matrix."
    findings.note(note)
    if others := [cell for k, cell in enumerate(header) if cell is not None and k not in used]:
        findings.ignore(f"{sheet.origin}: ignored, as no {matrix.across}: {some(others)}.")
    cells = {amount.name: [k for _, k in entries]} if sheet.kind == "workbook" else {}
    return replace(listing, columns=columns, across={**listing.across, **cells})


def _is_zero(cell: Any) -> bool:
    return rough_number(cell) == 0 and not set(as_text(cell)) & set("123456789")
