"""`import_case`: from exports to a case, saved with its recipe."""

from __future__ import annotations

import datetime
import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from robustcell.cases.case import Case
from robustcell.cases.converting import free_path, general_model
from robustcell.cases.loading import load
from robustcell.common.text import counted
from robustcell.exports.recipe import SUFFIX, recipe_text
from robustcell.files.assumed import ASSUMED, Spot, typed_over
from robustcell.files.atomic import PathLike, check_writable, write_text
from robustcell.files.limits import in_bulk
from robustcell.importing.account import Account
from robustcell.importing.gathering import gather, with_patterns
from robustcell.importing.guesses import unmarked
from robustcell.importing.plant import PlantTables, plant_tables
from robustcell.importing.request import Request, request
from robustcell.models import Model
from robustcell.uncertainty.errors import InputError

_HEAD = "# A recipe of robustcell. Edit it, and run: robustcell import {recipe} --out {case}\n"
_SEAL = re.compile(r"^(?:# )?As imported: (\w+)\s*\Z", re.MULTILINE)


def import_case(
    *files: Any,
    out: PathLike | None = None,
    period: str | None = None,
    map: Mapping[str, str] | Iterable[str] = (),
    start: datetime.date | str | None = None,
    end: datetime.date | str | None = None,
    periods: float | None = None,
    currency: str | None = None,
    dates: str | None = None,
    decimal_mark: str | None = None,
    unusable: float | None = None,
    overwrite: bool = False,
) -> Case:
    """Make a case of a plant from its exports: a log of bookings, orders, routings, a bill, quotes and more.

    Args:
        *files: Files, folders or lists of them; `"KIND:FILE"` to name a file's kind; a mapping from kinds to
            files or DataFrames; or one saved recipe.
        out: Where to save the case, with its recipe beside it. By default nothing is written.
        period: "week", "month" or "quarter": what the case plans. By default a month.
        map: The columns of some roles, as `{"bookings.machine": "Resource"}`, or as --map takes them.
        start: Leave out the rows before this date.
        end: Leave out the rows after this date.
        periods: How many periods the log covers, if it has no dates.
        currency: What to call the money, if no file names it.
        dates: "day-first" or "month-first", if no date shows which.
        decimal_mark: "." or ",", if no number shows which.
        unusable: The share of a file's rows that may be left out as unusable; by default a few.
        overwrite: Replace a case or recipe at `out` even if it was edited, or was not made by an import.

    Returns:
        The case. Its `source` says what each file and column was taken for, and its `assumptions` list the
        values that no export gave.

    Raises:
        InputError: If a role cannot be told, too many rows cannot be used, or `out` cannot be written.
    """
    times = {"period": period, "start": start, "end": end, "periods": periods}
    notation = {"currency": currency, "dates": dates, "decimal_mark": decimal_mark}
    return imported(request(files, map, unusable=unusable, **times, **notation), out, overwrite).case


def recipe_path(out: PathLike) -> Path:
    path = Path(out).expanduser().absolute()
    return path.with_name((path.stem if path.suffix.lower() in (".xlsx", ".json") else path.name) + SUFFIX)


def imported(asked: Request, out: PathLike | None, overwrite: bool) -> Account:
    earlier = _earlier_case(asked, out, overwrite) if out else None
    with in_bulk():
        gathered = gather(asked)
        plant = plant_tables(gathered, asked.recipe)
    notes = list(dict.fromkeys(gathered.notes))
    typed = typed_over(earlier._contents) if earlier else {}
    if typed:
        notes.append(f"What you typed in place of assumed values is kept: {counted(len(typed), 'value')}.")
    files = [
        {
            "file": file.reading.export.origin,
            "kind": file.reading.kind.name,
            "rows": file.rows,
            "used": len(file.frame),
            "columns": {role: heading for role, heading in file.recipe.columns.items() if heading},
        }
        for file in gathered.files
    ]
    name = recipe_path(out).name.removesuffix(SUFFIX) if out else "plant"
    account = Account(
        _case(general_model(), plant, name, typed),
        files,
        plant.totals,
        plant.periods,
        notes,
    )
    source = f"{account.as_source()}\nAs imported: {_case_seal(account.case)}\n"
    case = replace(account.case, _contents=replace(account.case._contents, source=source))
    if out:
        case.save(out)
        if not asked.tables and not _is_own_recipe(asked, out):
            path = recipe_path(out)
            read = with_patterns(asked.recipe.files, [file.recipe for file in gathered.files])
            recipe = replace(asked.recipe, files=read)
            text = _HEAD.format(recipe=path.name, case=Path(out).name) + recipe_text(
                recipe, plant.assumed, path.parent
            )
            write_text(path, f"{text}\n# As imported: {_seal(text)}\n")
    return replace(account, case=case)


def _case(model: Model, plant: PlantTables, name: str, typed: Mapping[Spot, Any]) -> Case:
    tables, sheet = unmarked(model, plant.tables, typed)
    given: dict[str, Any] = {key: rows for key, rows in tables.items() if rows} | {
        "settings": tables["settings"][0]
    }
    case = Case.from_tables(model, name=name, **given)
    labels = {
        case.data.parts[item.position].part: label
        for label, item in case.data.inputs.items()
        if (item.table, item.column.name) == ("parts", "demand")
    }
    if plant.past_demand:
        past = {labels[part]: units.tolist() for part, units in plant.past_demand.items()}
        case = case.with_tables(history={"period": plant.periods} | past)
    return replace(case, _contents=replace(case._contents, others={ASSUMED: sheet}))


def _seal(text: str) -> str:
    """A short hash, by which a later import knows that nobody has edited what this one wrote."""
    return hashlib.sha256("".join(text.split()).encode(errors="replace")).hexdigest()[:12]


def _case_seal(case: Case) -> str:
    contents = case._contents
    own = [name for table in contents.tables.values() for name in table.extras]
    return _seal(json.dumps([case.fingerprint, own, sorted(contents.others)]))


def _is_own_recipe(asked: Request, out: PathLike) -> bool:
    path = recipe_path(out)
    return (
        asked.recipe_path is not None
        and path.exists()
        and path.samefile(Path(asked.recipe_path).expanduser())
    )


def _earlier_case(asked: Request, out: PathLike, overwrite: bool) -> Case | None:
    """The case at `out`. Only what an import wrote, and nobody has edited, is replaced unasked."""
    path, recipe = Path(out).expanduser(), recipe_path(out)
    check_writable(recipe)
    for file in asked.recipe.files:
        if path.exists() and Path(file.path).exists() and path.samefile(file.path):
            raise InputError(f"--out {out} would overwrite an export. Choose another name.")
    if recipe.exists() and not overwrite and not _is_own_recipe(asked, out):
        text = recipe.read_text("utf-8", "replace")
        if not (seal := _SEAL.search(text)) or seal[1] != _seal(text[: seal.start()]):
            raise InputError(
                f"{recipe.name} was edited. Give it in place of the files, or add --force (overwrite=True) "
                "to replace it."
            )
    try:
        earlier = load(path) if path.exists() else None
    except InputError:
        earlier = None
    if earlier is None or not (seal := _SEAL.search(earlier.source)):
        free_path(path, overwrite)
        return None
    if seal[1] != _case_seal(earlier) and not overwrite:
        raise InputError(
            f"{path} was edited since it was imported. Choose another name, or add --force (overwrite=True): "
            "that keeps the values that you typed in place of assumed ones, and drops any other edit."
        )
    return earlier
