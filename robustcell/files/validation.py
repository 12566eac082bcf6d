"""From typed tables to a model's data: defaults, keys, references, pins and the model's own checks."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

from robustcell.files.columns import FAULTY
from robustcell.files.findings import Findings, quoted, some
from robustcell.files.sheet import GivenTable
from robustcell.models import Column, Data, Model, Row, Table
from robustcell.uncertainty.errors import did_you_mean
from robustcell.uncertainty.values import Uncertain

_MOST_SUGGESTED = 2000  # a near miss is sought among this many ids


def validated(model: Model, given: Mapping[str, GivenTable], findings: Findings) -> Data:
    """The data, or InputError with every fault found here and before."""
    schema = {table.name: table for table in model.schema}
    given = {**_implied(schema, given, findings), **given}
    for table in model.schema:
        if table.name in given:
            check_keys(table, given[table.name], findings)
            check_references(table, given[table.name], schema, given, findings)
    if "pins" in given:
        _check_pins(model, given, findings)
    findings.raise_faults()
    rows = {name: filled_rows(schema[name], listing) for name, listing in given.items()}
    defaults = Row({column.name: column.default for column in model.settings}, "settings")
    data = Data(model.schema, rows | {"settings": rows.get("settings") or [defaults]})
    findings.faults += model.faults(data)
    findings.raise_faults()
    data, assumed = model.completed(data)
    findings.notes += assumed
    return data


def _implied(
    schema: Mapping[str, Table], given: Mapping[str, GivenTable], findings: Findings
) -> dict[str, GivenTable]:
    """An absent table that needs nothing but ids is taken to list those that other tables use."""
    implied = {}
    for name, target in schema.items():
        required = tuple(column.name for column in target.columns if column.required)
        if name in given or not target.optional or len(target.key) != 1 or required != target.key:
            continue
        users = [
            (table, column) for table in given for column in schema[table].columns if column.refers == name
        ]
        used = (id for table, column in users for id in given[table].columns.get(column.name, ()))
        if ids := [id for id in dict.fromkeys(used) if id is not None]:
            implied[name] = GivenTable(
                f"table {name} (implied)", {target.key[0]: ids}, range(1, len(ids) + 1)
            )
            if len(target.columns) > 1:
                findings.note(
                    f"There is no table {name}, so each {target.key[0]} that is named has the defaults."
                )
    return implied


def filled_rows(table: Table, listing: GivenTable) -> list[Row]:
    columns = [_filled(column, listing) for column in table.columns]
    names = [column.name for column in table.columns]
    return [
        Row(dict(zip(names, values, strict=True)), listing.place(row))
        for row, values in enumerate(zip(*columns, strict=True))
    ]


def _filled(column: Column, listing: GivenTable) -> list[Any]:
    cells = listing.columns.get(column.name, [None] * len(listing))
    if column.blank_as:
        others = listing.columns[column.blank_as]
        return [other if cell is None else cell for cell, other in zip(cells, others, strict=True)]
    if column.kind == "number":
        cells = [
            x.low if type(x) is not float and isinstance(x, Uncertain) and x.low == x.high else x
            for x in cells
        ]
    whole = column.kind == "number" and type(column.default) is int
    default = float(column.default) if whole else column.default
    return [default if cell is None else cell for cell in cells]


def _keys(listing: GivenTable, names: Iterable[str]) -> Iterable[tuple[Any, ...]]:
    blank = [None] * len(listing)
    return zip(*(listing.columns.get(name, blank) for name in names), strict=True)


def _named(names: Iterable[str], key: Iterable[Any]) -> str:
    return ", ".join(f"{name} {quoted(id)}" for name, id in zip(names, key, strict=True) if id is not None)


def check_keys(table: Table, listing: GivenTable, findings: Findings) -> None:
    def repeated(row: int, key: tuple[Any, ...]) -> str:
        cells = listing.columns | listing.extras
        differing = [name for name, column in cells.items() if column[row] != column[first[key]]]
        mend = table.if_repeated or "Correct the one that is meant for another, or join the two in one row."
        return (
            f"{listing.cell(row, table.key[-1])}: {_named(table.key, key)} is a duplicate of "
            f"row {listing.numbers[first[key]]}"
            + (
                f", with another {some(differing)}. {mend}"
                if differing
                else ". Remove one of the two, or correct it."
            )
        )

    first: dict[tuple[Any, ...], int] = {}
    blanks = [None if table.column(name).required else table.column(name).default for name in table.key]
    for row, given in enumerate(_keys(listing, table.key) if table.key else ()):
        key = tuple(blank if id is None else id for id, blank in zip(given, blanks, strict=True))
        if first.setdefault(key, row) != row and FAULTY not in key:
            findings.one_of(f"{listing.origin}, duplicates", repeated, row, key)


def check_references(
    table: Table,
    listing: GivenTable,
    schema: Mapping[str, Table],
    given: Mapping[str, GivenTable],
    findings: Findings,
) -> None:
    """Each id that `refers` to a table is listed there. A table with a longer key is matched by name."""
    reported: set[int] = set()
    for column in table.columns:
        target = schema.get(column.refers or "")
        if target is None or column.name not in listing.columns:
            continue
        if target.name not in given:
            if target.optional and any(id is not None for id in listing.columns[column.name]):
                findings.fault(
                    f"{listing.origin}, column {column.name}: there is no table {target.name} that lists "
                    f"these. Add it, with a row for each {column.name}."
                )
            continue
        own = [name for name in target.key if name in listing.columns] if len(target.key) > 1 else []
        known = set(_keys(given[target.name], own or target.key)) | {(id,) for id in column.reserved}
        names = own or [column.name]
        if not any(FAULTY in key for key in known):
            skipped = reported if len(names) > 1 else ()
            reported |= check_ids(listing, column.name, names, known, target.name, findings, skipped)


def check_ids(
    listing: GivenTable,
    column: str,
    names: list[str],
    known: set[tuple[Any, ...]],
    where: str,
    findings: Findings,
    skipped: Collection[int] = (),
) -> set[int]:
    """Report, and return, the rows whose ids under `names` are not among the known ones."""
    at = names.index(column) if column in names else len(names) - 1

    def unknown(row: int, key: tuple[Any, ...]) -> str:
        others = key[:at] + key[at + 1 :]
        alike = (str(each[at]) for each in known if each[:at] + each[at + 1 :] == others)
        ids = sorted(islice(alike, _MOST_SUGGESTED))
        near = _near(str(key[at]), ids)
        return (
            f"{listing.cell(row, column)}: {_named(names, key)} is not in {where}.{near} "
            f"Correct it, or add it there.{f' Known: {some(ids)}.' if ids and not near else ''}"
        )

    rows = set()
    for row, key in enumerate(_keys(listing, names)):
        if key not in known and None not in key and FAULTY not in key and row not in skipped:
            findings.one_of(f"{listing.origin}, column {column}", unknown, row, key)
            rows.add(row)
    return rows


def _near(id: str, known: list[str]) -> str:
    for other in known:
        if other.lstrip("0") == id.lstrip("0"):
            return (
                f" Did you mean {quoted(other)}? A spreadsheet drops leading zeros unless the cell is text."
            )
    return did_you_mean(id[:200], (quoted(other)[1:-1] for other in known))


def check_decided_ids(
    model: Model, column: Column, listing: GivenTable, given: Mapping[str, GivenTable], findings: Findings
) -> None:
    """The ids in one key column of a decision are among those of the case, where the case lists any."""
    tables = [table for table in model.tables if table.name in given]
    if referred := [table for table in tables if table.name == column.refers]:
        sources = {t.name: t.column(t.key[0] if len(t.key) == 1 else column.name) for t in referred}
    else:
        sources = {t.name: each for t in tables for each in t.columns if each.name == column.name}
    ids = {name: set(_filled(source, given[name])) - {None} for name, source in sources.items()}
    if (known := set().union(*ids.values())) and FAULTY not in known:
        where = " or ".join(name for name in ids if ids[name])
        check_ids(
            listing, column.name, [column.name], {(id,) for id in (*known, *column.reserved)}, where, findings
        )


def _check_pins(model: Model, given: Mapping[str, GivenTable], findings: Findings) -> None:
    pins = given["pins"]
    records = pins.records(extras=False)
    for row, pin in enumerate(records):
        if pin["decision"] is FAULTY:
            continue
        key = model.decision(pin["decision"]).key
        for name, value in pin.items():
            if value is not None and name not in ("rule", "decision", "count", *key):
                findings.fault(
                    f"{pins.cell(row, name)}: the decision {pin['decision']} has no {name}. "
                    f"Leave it blank; that decision goes by {', '.join(key)}."
                )
        if pin["rule"] == "forbid" and pin.get("count") is not None:
            findings.fault(
                f"{pins.cell(row, 'count')}: forbid takes no count. Leave it blank, or write keep."
            )
    for decision in model.decisions:
        for column in decision.keys:
            ids = [pin.get(column.name) if pin["decision"] == decision.name else None for pin in records]
            check_decided_ids(model, column, replace(pins, columns={column.name: ids}), given, findings)
