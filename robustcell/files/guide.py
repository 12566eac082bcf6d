"""What makes a saved case explain itself: the guide, notes on the headers, and drop-downs."""

from __future__ import annotations

import math
from typing import Any

from robustcell.files.columns import allowed
from robustcell.files.sheet import Sheet, as_text, letters
from robustcell.files.writing import add_sheet
from robustcell.models import Column, Model, Table

GUIDE = "guide"
_TITLE = "A robustcell case"
_HEADER = ["table", "column", "meaning", "unit", "if blank", "takes"]
_ADVICE = (
    "Each table is a sheet or a CSV file of its name. Keep its header, and put your own rows under it.",
    "The rows that `robustcell new` fills in are only an example: replace them all.",
    "Use one unit of time, one of money and one period throughout.",
    "Write an uncertain value as (low, likely, high), [low, high] or 4000 ± 10%.",
    "With decimal commas, put semicolons between its numbers: (0,05; 0,09; 0,1).",
    "Past periods may go in a sheet `past periods`, or history.csv, with headings like parts.demand[P1].",
    "Columns and sheets of your own are ignored; start their names with # to be sure.",
    "Then run: robustcell check FILE, and robustcell solve FILE --out report.html",
)
_SPARE_ROWS = 2000  # how far below the data the drop-downs reach


def is_guide(sheet: Sheet) -> bool:
    return sheet.name == GUIDE and any(as_text(row[0]).startswith(_TITLE) for _, row in sheet.head())


def if_blank(column: Column) -> str:
    if column.required:
        return "required"
    return "unlimited" if column.default == math.inf else as_text(column.default) or "may be blank"


def _takes(column: Column) -> str:
    if column.kind == "id":
        return f"a name from {column.refers}" if column.refers else "any name"
    if column.kind == "choice":
        return " or ".join(column.choices)
    kind = "a whole number" if column.kind == "count" else "a number"
    return ", ".join(filter(None, [kind + " or an uncertain value" * bool(column.adverse), allowed(column)]))


def explanation(column: Column) -> str:
    unit = f" Unit: {column.unit}." if column.unit else ""
    blank = "" if column.default is None else f" If blank: {if_blank(column)}."
    meaning = column.meaning[:1].upper() + column.meaning[1:]
    return f"{meaning}.{unit} Takes {_takes(column)}.{' Required.' if column.required else blank}"


def _beginning(model: Model) -> list[str]:
    needed = (table for table in model.tables if not table.optional)
    listed = "; ".join(f"{t.name} ({', '.join(c.name for c in t.columns if c.required)})" for t in needed)
    return [
        f"These tables are enough to begin: {listed}.",
        *filter(None, [model.first_steps]),
        "The other tables are optional: delete the example's rows from those that you do not use.",
    ]


def guide_rows(model: Model) -> list[list[Any]]:
    rows: list[list[Any]] = [[f"{_TITLE} of the model {model.name}: {model.title}"]]
    rows += [*([line] for line in (*_beginning(model), *_ADVICE)), [], _HEADER]
    for table in model.schema:
        rows.append([table.name, None, table.meaning, None, "optional" if table.optional else "required"])
        rows += [[None, c.name, c.meaning, c.unit or None, if_blank(c), _takes(c)] for c in table.columns]
    return rows


def add_guide(workbook: Any, model: Model) -> None:
    from openpyxl.styles import Alignment, Font

    sheet = add_sheet(workbook, GUIDE, rows := guide_rows(model), header=False)
    sheet.column_dimensions["A"].width, sheet.column_dimensions["C"].width = 18, 90
    sheet["A1"].font = Font("Calibri", 13, bold=True)
    sheet["A2"].font = Font("Calibri", 11, bold=True)
    for row in sheet.iter_rows(min_row=rows.index(_HEADER) + 1):
        for cell in row:
            cell.font = Font("Calibri", 11, bold=row[0].value is not None)
            cell.alignment = Alignment(wrap_text=True, vertical="top")


def dress(sheet: Any, table: Table, model: Model, headers: dict[str, list[str]], height: int) -> None:
    """Explain each header, keep ids as text, and offer the ids and choices that a column takes."""
    from openpyxl.comments import Comment

    for column in table.columns:
        if column.name not in headers[table.name]:
            continue
        letter = letters(headers[table.name].index(column.name))
        sheet[f"{letter}1"].comment = Comment(explanation(column), "robustcell", height=140, width=320)
        if column.kind == "id":  # or the spreadsheet makes 7 of 007, and a date of 1-2
            sheet.column_dimensions[letter].number_format = "@"
            for row in range(2, sheet.max_row + 1):
                sheet[f"{letter}{row}"].number_format = "@"
        source = _listed_in(column, table, model, headers, height + _SPARE_ROWS)
        offer(sheet, f"{letter}2:{letter}{height + _SPARE_ROWS}", column, source)


def _listed_in(column: Column, table: Table, model: Model, headers: dict[str, list[str]], last: int) -> str:
    """The range that lists a column's ids, as a formula; empty if none does."""
    name = column.name
    if table.name == "pins" and column.kind == "id":
        column = next(key for decision in model.decisions for key in decision.keys if key.name == name)
        where = column.refers or next((each for each in headers if name in headers[each]), "pins")
    else:
        where = column.refers or table.name
    if where == table.name or where not in headers:
        return ""
    key = next(each.key for each in model.schema if each.name == where)
    name = key[0] if column.refers and len(key) == 1 else name
    letter = letters(headers[where].index(name)) if name in headers[where] else ""
    return letter and f"'{where}'!${letter}$2:${letter}${last}"


def offer(sheet: Any, cells: str, column: Column, source: str = "") -> None:
    """Give some cells a drop-down. It only warns of other entries, since an id may be listed afterwards."""
    from openpyxl.worksheet.datavalidation import DataValidation

    if formula := f'"{",".join(column.choices)}"' if column.choices else source:
        rule = DataValidation("list", formula, allow_blank=True, errorStyle="warning", showErrorMessage=True)
        rule.error = f"This {column.name} is not in the list."
        rule.add(cells)
        sheet.add_data_validation(rule)
