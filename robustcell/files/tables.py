"""From sheets to the typed tables of a model."""

from __future__ import annotations

from collections.abc import Sequence

from robustcell.files.columns import typed_columns
from robustcell.files.findings import Findings
from robustcell.files.sheet import Listing, Sheet
from robustcell.models import Model, model_named


def model_of(sheets: Sequence[Sheet]) -> Model:
    settings = next(sheet for sheet in sheets if sheet.name == "settings")
    return model_named(next(row[1] for row in settings.rows if row[0] == "model"))


def read_tables(model: Model, sheets: Sequence[Sheet], findings: Findings) -> dict[str, Listing]:
    given = {}
    schema = {table.name: table for table in model.schema}
    for sheet in sheets:
        if len(sheet.rows) < 2:
            continue
        header, *rows = sheet.rows
        if sheet.name == "settings":
            listing = Listing(sheet.origin, {row[0]: [row[1]] for row in rows}, [0], down={})
        else:
            columns = {name: [row[k] for row in rows] for k, name in enumerate(header)}
            listing = Listing(sheet.origin, columns, [sheet.number(k + 1) for k in range(len(rows))])
        given[sheet.name] = typed_columns(schema[sheet.name], listing, findings)
    return given
