"""A page as a workbook. The design's sheets can be edited and handed to `evaluate`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from openpyxl.styles import Alignment, Font

from robustcell.common.text import Styled
from robustcell.files.writing import add_sheet, new_workbook, save_workbook
from robustcell.reports.page import Listing, Page

SUMMARY_WIDTHS = {"A": 90, "B": 18}


def write_workbook(page: Page, path: Path) -> None:
    workbook = new_workbook()
    _add_summary(workbook, page)
    parts = (part for section in page.sections for part in section.parts)
    listings = [part for part in parts if isinstance(part, Listing) and part.rows and not part.of_design]
    handed_on = {each.name: each for each in listings if each.unfolded}
    for listing in handed_on.values():
        _fit_to_print(_add_listing(workbook, listing))
    for name, rows in page.design.items():
        if name not in handed_on:
            _add(workbook, name, rows)
    for listing in listings:
        if not listing.unfolded:
            _add_listing(workbook, listing)
    save_workbook(workbook, path)


def _add_listing(workbook: Any, listing: Listing) -> Any:
    split = [_with_intervals_split(row) for row in listing.rows]
    header = Listing(listing.name, split).columns
    rows = ([None if row.get(name) == "" else row.get(name) for name in header] for row in split)
    return _add(workbook, listing.name, [header, *rows])


def _fit_to_print(sheet: Any) -> None:
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
    for row in sheet.iter_rows():
        for cell in row:
            cell.alignment = Alignment(wrap_text=True, vertical="top")


def _with_intervals_split(row: dict[str, Any]) -> dict[str, Any]:
    split = {}
    for name, cell in row.items():
        if isinstance(cell, Styled) and isinstance(cell.value, Sequence):
            for end, value in zip(("from", "to"), cell.value, strict=True):
                split[f"{name} {end}"] = Styled(value, cell.style)
        else:
            split[name] = cell
    return split


def _add_summary(workbook: Any, page: Page) -> None:
    rows: list[list[Any]] = []
    if brief := page.brief:
        rows += [[brief.title], [brief.headline], []]
        rows += [[str(tile), tile.figure] for tile in brief.tiles]
        rows += [[], *([f"{heading}: {words}"] for heading, words in brief.points), []]
    rows += [[page.title], *([sentence] for sentence in page.lead), []]
    rows += [*map(list, page.figures.items()), [], *([sentence] for sentence in page.closing)]
    sheet = _add(workbook, "summary", rows, header=False)
    sheet["A1"].font = Font(bold=True, size=14)
    for letter, width in SUMMARY_WIDTHS.items():
        sheet.column_dimensions[letter].width = width
    _fit_to_print(sheet)


def _add(workbook: Any, name: str, rows: Sequence[Sequence[Any]], header: bool = True) -> Any:
    plain = [[cell.value if isinstance(cell, Styled) else cell for cell in row] for row in rows]
    sheet = add_sheet(workbook, name, plain, header)
    for line, row in enumerate(rows):
        for column, cell in enumerate(row):
            if isinstance(value := plain[line][column], float):
                digits = "0.0000" if 0 < abs(value) < 1 else "#,##0.00"
                is_share = isinstance(cell, Styled) and str(cell).endswith("%")
                sheet.cell(line + 1, column + 1).number_format = "0.00%" if is_share else digits
    return sheet
