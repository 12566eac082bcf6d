"""What some tables lack to be a case, for advice that leads somewhere."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from robustcell.files.findings import Findings, some
from robustcell.files.layout import header_of, lacking
from robustcell.files.names import column_names
from robustcell.files.routing import SHEET_NAMES, RoutingSheet, is_routed
from robustcell.files.sheet import Sheet, folded
from robustcell.files.tables import named_sheets, table_names
from robustcell.models import Model, Table, all_models


def _lacking(table: Table, sheet: Sheet) -> list[str]:
    if is_routed(table) and RoutingSheet(table, sheet).found:
        return []
    return lacking(table, header_of(sheet, column_names(table))[1].values())


def _absent(model: Model, names: Iterable[str]) -> list[Table]:
    known = table_names(model.tables) | {
        name: t.name for t in model.tables if is_routed(t) for name in SHEET_NAMES
    }
    present = {known.get(folded(name)) for name in names}
    return [table for table in model.tables if not table.optional and table.name not in present]


def wanted(sheets: Sequence[Sheet], beside: Iterable[str] = ()) -> list[str]:
    """The columns and tables that are missing for the model nearest to some sheets.

    `beside` names further tables that are at hand.
    """
    names = [*beside, *(sheet.name for sheet in sheets)]

    def columns(model: Model) -> list[tuple[Table, Sheet]]:
        found = named_sheets(model.tables, sheets, Findings())
        return [(t, found[t.name]) for t in model.tables if t.name in found and _lacking(t, found[t.name])]

    def distance(model: Model) -> tuple[int, int, bool, int]:
        known = table_names(model.tables)
        return (
            -sum(folded(name) in known for name in names),
            len(columns(model)),
            not model.general,
            len(_absent(model, names)),
        )

    complete = [m for m in all_models().values() if not _absent(m, names) and not columns(m)]
    model = min(all_models().values(), key=distance)
    if any(distance(each)[0] == distance(model)[0] for each in complete):
        return []
    said = [
        f"As the table {table.name}, {sheet.origin} needs columns headed {some(_lacking(table, sheet))}."
        for table, sheet in columns(model)
    ]
    if absent := [f"{table.name} ({', '.join(lacking(table, ()))})" for table in _absent(model, names)]:
        said.append(
            f"A case of the model {model.name} also needs these tables and columns: {'; '.join(absent)}."
        )
    return said
