"""Writing a case as a workbook, a folder of CSV tables or JSON."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from robustcell.files.assumed import assumptions, is_assumed_sheet
from robustcell.files.atomic import scratch_folder, write_text
from robustcell.files.contents import HISTORY, HISTORY_SHEET, Contents, Grid, is_history, json_text
from robustcell.files.guide import GUIDE, add_guide, dress, explanation, guide_rows, offer
from robustcell.files.settings import FORMAT_VERSION
from robustcell.files.sheet import as_text, folded
from robustcell.files.sources import files_in, sheets_at, unpacked
from robustcell.files.tables import fits, table_names
from robustcell.files.workbook import SOURCE_SHEET, SUFFIXES
from robustcell.files.writing import (
    LONGEST_PIECE,
    add_sheet,
    free_name,
    new_workbook,
    save_workbook,
    write_rows,
)
from robustcell.models import Model
from robustcell.models.core.events import EVENTS
from robustcell.uncertainty.errors import InputError

_NOT_WRITTEN = (".csv", ".tsv", ".txt", ".html", ".zip", ".gz", *SUFFIXES)


def save(contents: Contents, path: Path, blanks: bool = False) -> None:
    """With `blanks`, a folder has every table and column of the model, as a workbook always does."""
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix == ".json":
        write_text(path, json_text(contents.form()))
    elif suffix == ".xlsx":
        save_workbook(_workbook(contents, path.stem), path)
    elif suffix in _NOT_WRITTEN:
        raise InputError(
            f"Cannot write a case as {suffix}. Name a file .xlsx or .json, or a folder for CSV tables."
        )
    else:
        _save_folder(contents, path, blanks)


def _grids(contents: Contents, stem: str, blanks: bool) -> dict[str, Grid]:
    grids = {"settings": _settings(contents, stem, blanks)}
    for table in contents.model.schema[1:]:
        listing = contents.tables.get(table.name)
        if listing or (blanks and table.name not in map(folded, contents.others)):
            given = listing.columns if listing else {}
            header = [column.name for column in table.columns if blanks or column.name in given]
            header += listing.extras if listing else []
            records = listing.records() if listing else []
            grids[table.name] = [header, *([record.get(name) for name in header] for record in records)]
    if HISTORY not in grids and (past := contents.tables.get(HISTORY)):
        grids[HISTORY] = [list(past.columns), *map(list, zip(*past.columns.values(), strict=True))]
    return grids


def _settings(contents: Contents, stem: str, blanks: bool) -> Grid:
    declared = {column.name: explanation(column) for column in contents.model.settings} if blanks else {}
    values: dict[str, Any] = {"model": contents.model.name} | dict.fromkeys(declared) | contents.settings()
    values |= {"name": contents.name} if contents.name != stem else {}
    values |= {"format_version": FORMAT_VERSION}
    rows: Grid = [["key", "value", "# meaning"], *([key, values[key], declared.get(key)] for key in values)]
    return rows if declared else [row[:2] for row in rows]


def _workbook(contents: Contents, stem: str) -> Any:
    from openpyxl.styles import Alignment, PatternFill

    model, workbook, grids = contents.model, new_workbook(), _grids(contents, stem, blanks=True)
    add_guide(workbook, model)
    headers, height = {name: rows[0] for name, rows in grids.items()}, max(map(len, grids.values()))
    for table in (table for table in model.schema if table.name in grids):
        dress(add_sheet(workbook, table.name, grids.pop(table.name)), table, model, headers, height)
    yellow = PatternFill("solid", fgColor="FFF2A8")
    for each in assumptions(contents):
        for row in each.rows if each.table != "settings" else ():
            workbook[each.table].cell(row + 2, headers[each.table].index(each.column) + 1).fill = yellow
    if HISTORY in grids:
        add_sheet(workbook, HISTORY_SHEET, grids[HISTORY])
    for row, column in enumerate(model.settings, 3):
        offer(workbook["settings"], f"B{row}", column)
    if text := contents.source:
        pieces = [[text[start : start + LONGEST_PIECE]] for start in range(0, len(text), LONGEST_PIECE)]
        sheet = add_sheet(workbook, SOURCE_SHEET, pieces, header=False)
        sheet.column_dimensions["A"].width = 130
        sheet["A1"].alignment = Alignment(wrap_text=True, vertical="top")
    for name, rows in contents.others.items():
        add_sheet(workbook, name, rows, header=is_assumed_sheet(name, rows))
    return workbook


def _save_folder(contents: Contents, folder: Path, blanks: bool) -> None:
    grids = _grids(contents, folder.resolve().name, blanks)
    grids |= {GUIDE: guide_rows(contents.model)} if blanks else {}
    for name, rows in contents.others.items():
        grids[free_name(name, grids)] = rows
    with _filling(folder, _replaced(contents.model, folder)) as new:
        for name, rows in grids.items():
            write_rows(new / f"{name}.csv", rows)
        if contents.source:
            write_text(new / "SOURCE.md", contents.source)


def _replaced(model: Model, folder: Path) -> set[str]:
    """The files that an earlier case may have left, by name. The user's own records are not among them."""
    names = {*table_names(model.schema), "source"}
    optional = [
        path
        for path in (files_in(folder) if folder.is_dir() else ())
        if is_history(path.stem) or folded(path.stem) == EVENTS.name
    ]
    for path in optional:
        with suppress(InputError):
            sheet = sheets_at(path)[0]
            labels = any("[" in as_text(cell) for _, row in islice(sheet.head(), 1) for cell in row)
            is_ours = labels if is_history(path.stem) else fits(EVENTS, sheet)
            names = names | {folded(path.stem)} if is_ours else names - {folded(path.stem)}
    return names


@contextmanager
def _filling(folder: Path, replaced: set[str]) -> Iterator[Path]:
    """Yield a folder whose files then move into `folder`, where they oust an earlier case's tables."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"Cannot write the folder {folder}: a file has that name. Choose another.")
    try:
        home = folder if folder.is_dir() else folder.parent
        with scratch_folder(home) as temporary:
            new = Path(temporary, "case")
            new.mkdir()
            yield new
            if not folder.is_dir():
                new.rename(folder)
                return
            for old in files_in(folder):
                inner = unpacked(old)
                ours = inner.suffix.lower() == ".csv" or old.name == "SOURCE.md"
                if ours and folded(inner.stem) in replaced and inner.name.lower() != "source.csv":
                    shutil.move(old, temporary)
            for file in new.iterdir():
                file.replace(folder / file.name)
    except (OSError, InputError) as error:
        cause = error if isinstance(error, OSError) else error.__cause__
        if not isinstance(cause, OSError):
            raise
        raise InputError(f"Cannot write the folder {folder}: {cause.strerror or cause}.") from error
