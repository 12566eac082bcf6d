"""CSV files and workbooks in which text stays text and numbers stay exact."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from robustcell.files.atomic import PathLike, replacing, write_text
from robustcell.files.findings import quoted
from robustcell.files.records import rows_of
from robustcell.files.sheet import as_text, letters
from robustcell.uncertainty.errors import InputError

Rows = Sequence[Sequence[Any]]

LONGEST_CELL = 32_767
LONGEST_PIECE = 20_000  # of a long text that is spread over cells, with room for escapes
_ACTIVE = re.compile(r"'*[=+\-@#\t\r]")  # what a spreadsheet would take for a formula or an error
_NEEDS_QUOTES = re.compile(r'[,;\t"\r\n]')
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_DEVICE = re.compile(
    r"(?i)^(con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[\d¹²³])(?= *(?:\.|$))"
)  # on Windows


def unguarded(text: str) -> str:
    """The text that `csv_text` guarded with an apostrophe."""
    return text[1:] if text[0] == "'" and _ACTIVE.match(text) else text


def _csv_cell(cell: Any) -> str:
    text = as_text(cell)
    if isinstance(cell, str) and _ACTIVE.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def csv_text(rows: Rows) -> str:
    """Text that would start a formula gets an apostrophe before it, which reading takes off."""
    return "".join(",".join(map(_csv_cell, row)) + "\n" for row in rows)


def write_rows(path: PathLike, rows: Rows) -> None:
    text = csv_text(rows)
    write_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark to see UTF-8


def write_csv(path: PathLike, table: Any) -> None:
    """Write a DataFrame, a list of dicts or a dict of columns."""
    write_rows(path, rows_of("", table, str(path)))


def write_workbook(path: PathLike, tables: Mapping[str, Any]) -> None:
    """Write a sheet for each table: a DataFrame, a list of dicts or a dict of columns."""
    workbook = new_workbook()
    for name, table in tables.items():
        add_sheet(workbook, name, rows_of(name, table, f"table {name}"))
    save_workbook(workbook, path)


def new_workbook() -> Any:
    """An openpyxl workbook with no sheet."""
    from openpyxl import Workbook

    workbook = Workbook()
    workbook.remove(workbook.active)
    workbook.properties.creator = "robustcell"
    return workbook


def save_workbook(workbook: Any, path: PathLike) -> None:
    with replacing(path) as temporary:
        workbook.save(
            packed := io.BytesIO()
        )  # a zip file that meets a full disk complains again as it is freed
        temporary.write_bytes(packed.getvalue())


def free_name(name: str, taken: Iterable[str]) -> str:
    """A name that serves for a sheet and for a file, and differs from those taken."""
    safe = re.sub(r'[\x00-\x1f\[\]:*?/\\<>|"]', "_", name)[:31].strip(" .'") or "sheet"
    safe = _DEVICE.sub(r"\1_", safe)[:31]
    used, result, copy = {each.casefold() for each in taken}, safe, 1
    while result.casefold() in used:
        copy += 1
        result = f"{safe[:26]} {copy}"
    return result


def add_sheet(workbook: Any, name: str, rows: Rows, header: bool = True) -> Any:
    """Add and return an openpyxl sheet of these rows, with its columns wide enough to read."""
    from openpyxl.styles import Font, PatternFill

    sheet = workbook.create_sheet(free_name(name, workbook.sheetnames))
    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            if value is not None:
                put(sheet.cell(number, column), value)
    for column in range(max(map(len, rows[:200]), default=0)):
        longest = max(len(as_text(row[column])) for row in rows[:200] if column < len(row))
        sheet.column_dimensions[letters(column)].width = min(max(longest + 3, 11), 70)
    if header and rows and rows[0]:
        sheet.freeze_panes = "A2"
        for cell in sheet[1]:
            cell.font, cell.fill = Font("Calibri", 11, bold=True), PatternFill("solid", fgColor="DDE6F0")
    return sheet


def put(cell: Any, value: Any) -> None:
    """Set an openpyxl cell to a number or to text, never to a formula."""
    if isinstance(value, bool):
        cell.value = value
    elif isinstance(value, Integral) or (isinstance(value, Real) and math.isfinite(value)):
        cell.value = value
        if float(f"{float(value):.16g}") != value:  # openpyxl would drop the last digit
            cell.value, cell.data_type = repr(float(value)), "n"
    else:
        text = _NOT_XML.sub(lambda sign: f"_x{ord(sign[0]):04X}_", as_text(value))
        if len(text) > LONGEST_CELL:
            raise InputError(f"{quoted(text)} is too long for a workbook's cell. Save as JSON or CSV.")
        cell.value, cell.data_type = text, "s"
        if text[:1] in "=+-@":
            cell.quotePrefix = True  # so that it stays text when someone edits the cell
