"""Which model some sheets are a case of."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from robustcell.files.contents import HISTORY
from robustcell.files.findings import Findings, some
from robustcell.files.layout import header_of, lacking
from robustcell.files.names import column_names
from robustcell.files.routing import SHEET_NAMES, is_routed
from robustcell.files.settings import about, settings_sheet
from robustcell.files.sheet import Sheet, folded
from robustcell.files.tables import named_sheets, table_names
from robustcell.files.wanted import wanted
from robustcell.models import Model, all_models, model_named
from robustcell.uncertainty.errors import InputError


def every_table_name() -> set[str]:
    return {
        *SHEET_NAMES,
        HISTORY,
        *(name for model in all_models().values() for name in table_names(model.schema)),
    }


def every_column_name() -> set[str]:
    return {"key", "value", "routing"}.union(*map(_column_names, all_models().values()))


@cache
def _column_names(model: Model) -> set[str]:
    tables = (*model.schema, *(decision.table for decision in model.decisions))
    return {name for table in tables for name in column_names(table)}


def models_of(sheets: list[Sheet]) -> Iterator[tuple[Model, Findings]]:
    """The model that the settings name, or else the one that the tables fit better than any other.

    A general model reads many columns of the special ones. So where it fits best, the best of those comes
    first, and the general one is for when that cannot read the case.
    """
    settings = settings_sheet(sheets)
    if settings and settings.fault:
        raise InputError(settings.fault)
    if settings and (name := about(sheets).get("model")):
        try:
            named = model_named(name[:100])
        except InputError as error:
            raise InputError(f"{settings.origin}, setting model: {error}") from None
        yield named, Findings()
        return
    fit = {model: _fit(model, sheets) for model in all_models().values()}
    special = {model: score for model, score in fit.items() if not model.general}
    if not (best := dict.fromkeys(filter(None, [_best(special), _best(fit)]))):
        raise InputError(
            f"No model is named, and the tables ({some(s.name for s in sheets) or 'none'}) do not tell.",
            *wanted(sheets),
            "To name the model, add a table settings with the columns key and value, and a row for the key "
            f"model: one of {', '.join(all_models())}.",
        )
    for model in best:
        findings = Findings()
        findings.note(f"No model is named in settings; the tables fit '{model.name}' best.")
        yield model, findings


def _best(fit: dict[Model, int]) -> Model | None:
    best = [model for model in fit if fit[model] == max(fit.values()) > 0]
    return best[0] if len(best) == 1 else None


def _fit(model: Model, sheets: list[Sheet]) -> int:
    """How many columns the model would read, less those that it would miss."""
    found, fit = named_sheets(model.tables, sheets, Findings()), 0
    routing = next((sheet for sheet in sheets if folded(sheet.name) in SHEET_NAMES), None)
    for table in model.tables:
        sheet = found.get(table.name, routing if is_routed(table) else None)
        present = set(header_of(sheet, column_names(table))[1].values()) if sheet else set()
        if sheet or not table.optional:
            fit += 2 * len(present) - len(lacking(table, present))
    return fit
