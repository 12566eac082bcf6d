"""A case's table `history`: its past periods, in the form of a file of outcomes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from robustcell.cases.outcomes import ListedOutcomes, outcomes_in
from robustcell.files.contents import HISTORY, Contents, carried, is_history
from robustcell.files.findings import some
from robustcell.files.records import sheet_of
from robustcell.files.sheet import Sheet
from robustcell.models import Data, Model
from robustcell.models.core.design import Records
from robustcell.uncertainty.errors import InputError


def history_sheets(model: Model, sheets: list[Sheet]) -> list[Sheet]:
    """None where the model has a table of that name for a purpose of its own."""
    taken = any(table.name == HISTORY for table in model.tables)
    return [] if taken else [sheet for sheet in sheets if is_history(sheet.name)]


def with_history(
    contents: Contents, sheets: list[Sheet], data: Data, insist: bool
) -> tuple[Contents, ListedOutcomes | None]:
    """Read the history in the first of these sheets that holds one, or else the one that `contents` has.

    People keep all kinds of records under that name. So unless the caller insists, a sheet that cannot be
    read as outcomes is no fault: it stays the user's own, and a note says why.
    """
    past = None
    if HISTORY in contents.tables and not sheets and HISTORY not in data.schema:
        kept = contents.tables[HISTORY]
        return contents, outcomes_in(sheet_of(HISTORY, kept.columns, kept.origin), data)
    for sheet in (sheet for sheet in sheets if sheet.fault or any(sheet.head())):
        try:
            if past is not None:
                raise InputError(f"{past.given.origin} is the table history already.")
            past = outcomes_in(sheet, data)
            contents = replace(contents, tables={**contents.tables, HISTORY: past.given})
        except InputError as error:
            if insist:
                raise
            note = (
                f"{sheet.origin}: ignored, as a sheet of your own. It is no table history: {error.faults[0]}"
            )
            own = {sheet.name: rows} if (rows := carried(sheet)) else {}
            contents = replace(contents, others={**contents.others, **own}, ignored=(*contents.ignored, note))
    return contents, past


def joined_periods(
    past: ListedOutcomes | None, heading: str, new: Mapping[str, Mapping[str, float]]
) -> Records:
    """The rows of a history with some values by period and label, and with the other values that it had."""
    given = {label for values in new.values() for label in values}
    old = dict(zip(past.titles, past.scenarios.records(), strict=True)) if past else {}
    kept = {title: {k: x for k, x in values.items() if k not in given} for title, values in old.items()}
    if any(kept.values()) and (odd := sorted(kept.keys() ^ new.keys())):
        raise InputError(
            f"The case's table history has other values, for other periods: {some(odd)} are in only one "
            "of the two. Give both the same periods, or remove that table first."
        )
    return [{heading: title, **kept.get(title, {}), **values} for title, values in new.items()]
