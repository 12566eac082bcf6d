"""Cases from whatever names one: a folder, a workbook, a JSON file, a lone matrix or a shipped example."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from robustcell.cases import lookalikes
from robustcell.cases.case import Case
from robustcell.files.atomic import PathLike
from robustcell.files.contents import parsed_json
from robustcell.files.encodings import decoded
from robustcell.files.findings import some
from robustcell.files.guide import is_guide
from robustcell.files.limits import file_bytes, in_bulk
from robustcell.files.recognition import every_table_name
from robustcell.files.records import sheet_of
from robustcell.files.settings import about
from robustcell.files.sheet import Damaged, Sheet, as_text, folded, is_date
from robustcell.files.sources import existing, files_in, is_workbook, sheets_at
from robustcell.files.wanted import wanted
from robustcell.files.workbook import SOURCE_SHEET
from robustcell.files.writing import LONGEST_PIECE
from robustcell.models import all_models
from robustcell.uncertainty.errors import InputError


def examples() -> dict[str, Path]:
    """The shipped examples: each name, which `load` takes, with its folder."""
    return {name: path for model in all_models().values() for name, path in model.examples.items()}


@in_bulk()
def load(source: PathLike | Case) -> Case:
    """Read a folder of CSV tables, a workbook, a JSON file, a lone matrix or a shipped example.

    Args:
        source: A path, an example's name, or a `Case`, which is returned as it is.

    Returns:
        The validated case.

    Raises:
        InputError: With every fault found, each naming its file, row, column and mend.
    """
    if isinstance(source, Case):
        return source
    _refuse_models(source)
    path = existing(source, examples() | lookalikes.shipped_exports())
    if path.suffix.lower() == ".json" and not path.is_dir():
        return Case._from_form(parsed_json(path.name, file_bytes(path)), path.name, path.stem)
    lookalikes.refuse_early(path)
    sheets = [sheet for sheet in sheets_at(path) if not is_guide(sheet)]
    is_named = "model" in about(sheets)
    try:
        if path.is_dir():
            case = _from_folder(path, sheets)
        elif is_workbook(path) and (
            is_named or sum(folded(s.name) in every_table_name() for s in sheets) > 1
        ):
            case = _from_workbook(path, sheets)
        else:
            case = _from_lone(path, sheets)
    except InputError as error:
        if is_named:
            raise
        raise InputError(*lookalikes.advised(error.faults, path, sheets)) from None
    if is_named or not case.definition.has("from_grid"):
        return case
    notes = (*case._contents.assumed, *lookalikes.reminders(path))
    return replace(case, _contents=replace(case._contents, assumed=notes))


def _refuse_models(source: object) -> None:
    if type(source).__name__ == "Built":
        raise InputError(
            "What build gives is solved by its own solve(), and is no case. To bring a rule of your own "
            "here, attach it to the case: case.with_rules(rule)."
        )
    if hasattr(source, "component_objects"):
        raise InputError(
            "This takes a case, not a Pyomo model. Solve a model with solve_uncertain, in a loop if its "
            "treatment or its values are to vary."
        )


def _from_folder(folder: Path, sheets: list[Sheet]) -> Case:
    files = files_in(folder)
    if not sheets:
        cases = [path.name for path in files if is_workbook(path) or path.suffix.lower() == ".json"]
        mend = (
            f"Did you mean a file in it: {some(cases)}?" if cases else "Give a folder with a file for each."
        )
        raise InputError(f"The folder {folder} holds no CSV tables. {mend}")
    about_it = [path for path in files if path.name.casefold() == "source.md"]
    source = decoded("SOURCE.md", file_bytes(about_it[0]))[0].replace("\r\n", "\n") if about_it else ""
    return Case._from_sheets(None, sheets, about(sheets).get("name", folder.resolve().name), source)


def _from_workbook(path: Path, sheets: list[Sheet]) -> Case:
    source = next((s for s in sheets if s.name == SOURCE_SHEET and s.rows and len(s.rows[0]) == 1), None)
    pieces = [as_text(row[0]) for row in source.rows] if source else []
    ends = ["" if len(piece) == LONGEST_PIECE else "\n" for piece in pieces[:-1]]
    text = "".join(piece + end for piece, end in zip(pieces, [*ends, ""], strict=False))
    tables = [sheet for sheet in sheets if sheet is not source]
    return Case._from_sheets(None, tables, about(sheets).get("name", path.stem), text)


def _from_lone(path: Path, sheets: list[Sheet]) -> Case:
    """Offer each sheet to each model, and take the first that one recognises."""
    for sheet in sheets:
        if sheet.fault:
            raise InputError(sheet.fault)
        rows = [[as_text(cell) for cell in row] for row in sheet.rows]
        for model in all_models().values() if any(sheet.head()) else ():
            try:
                tables = model.from_grid(rows)
            except InputError as error:
                raise InputError(*_damage(sheet), *(f"{sheet.origin}: {f}" for f in error.faults)) from None
            if tables is None:
                continue
            if damage := _damage(sheet):
                raise InputError(*damage)
            made = [
                sheet_of(n, table, f"{sheet.origin}, as table {n}")
                for n, table in tables.items()
                if n != "notes"
            ]
            case = Case._from_sheets(model, made, path.stem, "")
            assumed = (*filter(None, [sheet.note]), *tables.get("notes", ()), *case._contents.assumed)
            ignored = [
                f"{s.origin}: ignored; only one sheet is read." for s in sheets if s is not sheet and s.rows
            ]
            return replace(case, _contents=replace(case._contents, assumed=assumed, ignored=tuple(ignored)))
    raise InputError(_no_case(path, sheets))


def _damage(sheet: Sheet) -> list[str]:
    """Errors anywhere, and dates among other cells: a model sees only text, and would take them for names."""
    date = "it holds a date, which a spreadsheet makes of a name such as 1-2. Type it again, as text."
    return [
        f"{sheet.spot(position, k)}: {cell.cause if isinstance(cell, Damaged) else date}"
        for position, row in enumerate(sheet.rows)
        if any(type(cell) not in (str, float, int, type(None)) for cell in row)
        for k, cell in enumerate(row)
        if isinstance(cell, Damaged) or (is_date(cell) and position and row.count(None) < len(row) - 1)
    ][:8]


def _no_case(path: Path, sheets: list[Sheet]) -> str:
    start = "`robustcell new plant.xlsx` writes a case to fill in."
    if not any(any(sheet.head()) for sheet in sheets):
        return f"{path.name} is empty. {start}"
    if not is_workbook(path) and folded(path.stem) in every_table_name():
        folder = path.resolve().parent
        if missing := wanted(sheets, (file.name.partition(".")[0] for file in files_in(folder))):
            return " ".join([f"{path.name} is no case by itself, and nor is its folder.", *missing, start])
        return f"{path.name} is one table of a case. Give its folder, {folder}."
    return f"{path.name} is neither a case, with a sheet or file for each table, nor a matrix. {start}"
