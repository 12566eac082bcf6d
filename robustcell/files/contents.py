"""What a case holds as it was given, and its JSON form."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from robustcell.files.encodings import decoded
from robustcell.files.findings import quoted
from robustcell.files.records import sheet_of
from robustcell.files.settings import FORMAT_VERSION, check_version
from robustcell.files.sheet import GivenTable, Sheet, as_noted, folded, grid
from robustcell.models import Model
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.values import Uncertain

Grid = list[list[Any]]

HISTORY = "history"  # the one table whose columns no model declares
HISTORY_SHEET = "past periods"  # in a workbook, since Excel keeps the name History for itself


def is_history(name: str) -> bool:
    return not name.startswith("#") and folded(name) in (HISTORY, folded(HISTORY_SHEET))


@dataclass(frozen=True)
class Contents:
    model: Model
    name: str
    source: str
    tables: Mapping[str, GivenTable] = field(default_factory=dict)  # typed, with no default filled in
    others: Mapping[str, Grid] = field(default_factory=dict)  # sheets that are no table, carried along
    assumed: tuple[str, ...] = ()  # in reading
    ignored: tuple[str, ...] = ()

    def settings(self, extras: bool = True) -> dict[str, Any]:
        records = self.tables["settings"].records(extras) if "settings" in self.tables else []
        return records[0] if records else {}

    def form(self, extras: bool = True) -> dict[str, Any]:
        """The JSON form; without `extras`, only what the model reads."""
        tables = {
            name: [_plain(record) for record in listing.records(extras)]
            for name, listing in self.tables.items()
            if name != "settings"
        }
        content = {"model": self.model.name, "settings": _plain(self.settings(extras)), "tables": tables}
        if not extras:
            return content
        others = {name: [list(row) for row in rows] for name, rows in self.others.items()}
        about = {"format_version": FORMAT_VERSION, "name": self.name, "source": self.source}
        return about | content | ({"other_sheets": others} if others else {})


def _plain(record: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: str(value) if isinstance(value, Uncertain) else value
        for name, value in record.items()
        if value is not None
    }


def carried(sheet: Sheet) -> Grid:
    """A sheet's cells, without the blanks at the end of each row and of the sheet."""
    rows = [[as_noted(cell) for cell in row] for row in sheet.rows]
    for row in rows:
        while row and row[-1] is None:
            row.pop()
    while rows and not rows[-1]:
        rows.pop()
    return rows


def parsed_json(name: str, content: bytes) -> dict[str, Any]:
    def once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            keys = [key for key, _ in pairs]
            twice = next(key for key in members if keys.count(key) > 1)
            raise InputError(f"{name}: the key {quoted(twice)} is given twice in one object. Remove one.")
        return members

    try:
        # NaN stays text, to be refused by its column and not taken for a blank.
        form = json.loads(decoded(name, content)[0], parse_constant=str, object_pairs_hook=once)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}, column {error.colno}: this is not JSON ({error.msg}). "
            "JSON has text in double quotes, no comments, and no comma after a last item."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{name} is nested too deeply, or holds too long a number, to be read.") from None
    if not isinstance(form, dict):
        raise InputError(
            f"{name} holds no JSON object. `robustcell new MODEL case.json` writes one to follow."
        )
    return form


def form_sheets(form: Mapping[str, Any], origin: str) -> list[Sheet]:
    """The sheets of the JSON form. Tables may also stand beside "model", outside "tables"."""
    check_version(form.get("format_version"), origin)
    if "design" in form and "tables" not in form:
        raise InputError(f"{origin} is a result, not a case. Give the case that it was solved from.")
    inner = {key: form.get(key) or {} for key in ("tables", "other_sheets")}
    for key, member in inner.items():
        if not isinstance(member, Mapping):
            raise InputError(f'{origin}: "{key}" must be an object, with a member for each table.')
    outer = {key: form[key] for key in form if key not in inner and isinstance(form[key], list | Mapping)}
    tables = [*outer.items(), *inner["tables"].items()]
    sheets = [sheet_of(str(name), table, f"{origin}, table {name}") for name, table in tables if table]
    for name, rows in inner["other_sheets"].items():
        if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
            raise InputError(f"{origin}, other sheet {name}: give a list of rows, each a list of cells.")
        cells = grid(origin, [[as_noted(cell) for cell in row] for row in rows])
        sheets.append(Sheet(name, f"{origin}, other sheet {name}", cells))
    return sheets


def json_text(form: Mapping[str, Any]) -> str:
    """JSON with a line for each row of a table."""

    def text(value: Any, indent: str) -> str:
        deeper = indent + "  "
        if isinstance(value, dict) and value and len(indent) < 4:
            members = (
                f"{deeper}{json.dumps(key, ensure_ascii=False)}: {text(value[key], deeper)}" for key in value
            )
            return "{\n" + ",\n".join(members) + f"\n{indent}}}"
        if isinstance(value, list) and value:
            return (
                "[\n"
                + ",\n".join(deeper + json.dumps(row, ensure_ascii=False) for row in value)
                + f"\n{indent}]"
            )
        return json.dumps(value, ensure_ascii=False)

    return text(dict(form), "") + "\n"
