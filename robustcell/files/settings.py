"""The table `settings`, which is written a key a row and held as one row."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from robustcell.files.findings import Findings, quoted
from robustcell.files.layout import check_names, check_unit, check_widths, header_of
from robustcell.files.names import by_fold, column_names, matched, misspelt
from robustcell.files.sheet import GivenTable, Sheet, as_noted, as_text, folded
from robustcell.models import Table
from robustcell.uncertainty.errors import InputError, did_you_mean

FORMAT_VERSION = 1
ABOUT = by_fold(("model", "name", "format_version", "encoding"))  # settings that every model takes
_HEADER = dict.fromkeys(("key", "keys", "setting", "parameter", "option", "name"), "key") | {"value": "value"}


def check_version(version: Any, origin: str) -> None:
    if version is not None and as_text(version) not in map(str, range(1, FORMAT_VERSION + 1)):
        raise InputError(
            f"{origin}: format_version is {quoted(as_text(version))}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade robustcell."
        )


def _pairs(sheet: Sheet, findings: Findings) -> tuple[list[tuple[int, Any, Any]], int]:
    """Each setting's row number, key and value, and the column of the values."""
    at, found = header_of(sheet, _HEADER)
    columns = {name: k for k, name in reversed(found.items())}
    if len(columns) == 2:
        key, value, width = columns["key"], columns["value"], sheet.widths[at] if sheet.widths else 0
    elif sheet.kind == "records" and len(sheet.rows) == 2:  # a column for each key
        return [(0, name, cell) for name, cell in zip(*sheet.rows, strict=True) if cell is not None], 0
    else:
        key = min((k for _, row in sheet.head() for k, cell in enumerate(row) if cell is not None), default=0)
        at, value, width = -1, key + 1, key + 2
    rows = [k for k in range(at + 1, len(sheet.rows)) if value < len(sheet.rows[k])]
    rows = [k for k in rows if sheet.rows[k][value] is not None]
    check_widths(sheet, rows, width, findings)
    pairs = [(sheet.number(k), sheet.rows[k][key], sheet.rows[k][value]) for k in rows]
    findings.faults += [
        f"{sheet.origin}, row {number}: {quoted(as_text(cell))} has no key. Give one, or remove it."
        for number, name, cell in pairs
        if name is None
    ]
    return [pair for pair in pairs if pair[1] is not None], value


def settings_sheet(sheets: list[Sheet]) -> Sheet | None:
    return next((sheet for sheet in sheets if folded(sheet.name) == "settings"), None)


def about(sheets: list[Sheet]) -> dict[str, str]:
    """What the settings say of the case itself, such as its model."""
    sheet = settings_sheet(sheets)
    if sheet is None:
        return {}
    pairs, _ = _pairs(sheet, Findings())
    said = {ABOUT[folded(key)]: as_text(value) for _, key, value in pairs if folded(key) in ABOUT}
    check_version(said.get("format_version"), sheet.origin)
    return said


def settings_listing(table: Table, sheet: Sheet, findings: Findings) -> GivenTable:
    pairs, column = _pairs(sheet, findings)
    names = ABOUT | column_names(table)
    found = matched([key for _, key, _ in pairs], names)
    down: dict[str, int] = {}
    for k, name in found.items():
        if down.setdefault(name, pairs[k][0]) != pairs[k][0]:
            findings.fault(
                f"{sheet.origin}, row {pairs[k][0]}, setting {name}: it is a duplicate of row {down[name]}. "
                "Remove one of the two."
            )
    cells = {name: [pairs[k][2]] for k, name in found.items() if name not in ABOUT.values()}
    extras = {as_text(key): [as_noted(value)] for k, (_, key, value) in enumerate(pairs) if k not in found}
    for key in extras:
        if "model" not in down and misspelt(key, {"model": "model"}, ()):
            findings.fault(f"{sheet.origin}, setting {quoted(key)}: did you mean 'model'?")
    listing = GivenTable(sheet.origin, cells, [0], extras, down={}, delimiter=sheet.delimiter)
    check_names(table, listing, findings)
    if sheet.kind != "records":
        across = {name: [column] for name in cells} if sheet.kind == "workbook" else {}
        listing = replace(listing, down=down, across=across)
    for k, name in found.items():
        if name in cells:
            check_unit(listing, name, pairs[k][1], findings)
    return listing


def check_known(table: Table, model: str, keys: list[str]) -> None:
    """In Python and on the command line, a setting that the model lacks is never a note."""
    names = column_names(table)
    has = f"It has: {', '.join(column.name for column in table.columns)}." if names else "It has none."
    unknown = [key for key in keys if folded(key) not in names]
    if unknown:
        near = did_you_mean(unknown[0], names.values())
        raise InputError(f"The model '{model}' has no setting {quoted(unknown[0])}.{near} {has}")
