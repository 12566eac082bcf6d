"""A design from a result, which may have been edited by hand."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from robustcell.cases.case import Case
from robustcell.files.columns import Notation, typed_columns
from robustcell.files.contents import parsed_json
from robustcell.files.findings import Findings, quoted
from robustcell.files.layout import laid_out
from robustcell.files.limits import file_bytes
from robustcell.files.names import KEEP_AS_NOTE, by_fold, misspelt
from robustcell.files.records import sheet_of
from robustcell.files.sheet import GivenTable, Sheet, folded
from robustcell.files.sources import existing, sheets_at
from robustcell.files.validation import check_decided_ids, check_keys, check_references, filled_rows
from robustcell.models import Decision, Model, Table
from robustcell.models.core.design import TOLERANCE, Design, from_records
from robustcell.uncertainty.errors import InputError


def read_design(source: Any, case: Case, needed: Collection[str] = (), partial: bool = False) -> Design:
    """The model's decision tables, from a result's JSON or workbook, a folder of CSV, or DataFrames by name.

    Other tables are ignored, and a decision without a table has no entries, unless it is `needed`.
    A `partial` design leaves such a decision out. Ids are checked, and rules are not.
    """
    model, findings = case.definition, Findings()
    every, origin = _sheets(source, model)
    sheets = _decision_sheets(model, every, origin, findings)
    findings.faults += [f"{origin} has no table {name}. Add it." for name in needed if name not in sheets]
    schema, known = {table.name: table for table in model.schema}, _ids_of(case)
    listings = {}
    for name, sheet in sheets.items():
        if sheet.fault:
            raise InputError(sheet.fault)
        table = _table(model.decision(name))
        listings[name] = listing = typed_columns(table, laid_out(table, sheet, findings), Notation(findings))
        check_keys(table, listing, findings)
        check_references(table, listing, schema, known, findings)
        for column in model.decision(name).keys:
            if not column.refers:
                check_decided_ids(model, column, listing, known, findings)
    findings.raise_faults()
    rows = {name: filled_rows(model.decision(name).table, listing) for name, listing in listings.items()}
    return {
        decision.name: from_records(decision, rows.get(decision.name, ()))
        for decision in model.decisions
        if decision.name in rows or not partial
    }


def _table(decision: Decision) -> Table:
    """Amounts are plain numbers, which a solver's rounding may have left just out of range."""
    if (value := decision.value) is None:
        return decision.table
    value = replace(
        value, adverse=None, at_least=value.at_least - TOLERANCE, at_most=value.at_most + TOLERANCE
    )
    return replace(decision, value=decision.value if decision.whole else value).table


def _ids_of(case: Case) -> dict[str, GivenTable]:
    listings = {}
    for table in case.definition.tables:
        if rows := case.data[table.name]:
            names = [c.name for c in table.columns if c.kind in ("id", "count") or c.name in table.key]
            ids = {name: [row[name] for row in rows] for name in names}
            listings[table.name] = GivenTable(table.name, ids, range(len(rows)))
    return listings


def _sheets(source: Any, model: Model) -> tuple[list[Sheet], str]:
    origin = "the design"
    if not isinstance(source, Mapping):
        path = existing(source)
        if path.suffix.lower() != ".json":
            return sheets_at(path), path.name
        source, origin = parsed_json(path.name, file_bytes(path)), path.name
    if isinstance(other := source.get("model"), str) and other != model.name:
        raise InputError(f"{origin} is of the model {quoted(other)}, and the case is of '{model.name}'.")
    if "results" in source and "design" not in source:
        raise InputError(f"{origin} is a comparison of several designs. Give the result of one solve.")
    tables = source.get("design", source)
    if not tables or not isinstance(tables, Mapping):
        raise InputError(f"{origin} holds no design. Give a result that has one.")
    names = by_fold(decision.name for decision in model.decisions)
    wanted = [name for name in tables if folded(name) in names or misspelt(name, names, tables, _NEAR)]
    return [sheet_of(name, tables[name], f"{origin}, table {name}") for name in wanted], origin


_NEAR = 0.9  # a result has many other tables, with names like those of its decisions


def _decision_sheets(model: Model, sheets: list[Sheet], origin: str, findings: Findings) -> dict[str, Sheet]:
    names = by_fold(decision.name for decision in model.decisions)
    found = {names[folded(sheet.name)]: sheet for sheet in sheets if folded(sheet.name) in names}
    for sheet in sheets:
        if meant := misspelt(sheet.name, names, found, _NEAR):
            findings.fault(f"{sheet.origin}: there is no such table. Did you mean '{meant}'? {KEEP_AS_NOTE}")
    if not found:
        findings.fault(
            f"{origin} has none of the tables of a design: {', '.join(names.values())}. Give a result."
        )
    return found
