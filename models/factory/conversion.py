"""A case of a simpler model of cells and suppliers, read as a factory."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import Records
from robustcell.models.factory.site import period_share
from robustcell.models.factory.tables import SETTINGS

NEEDED = {
    "cells": {"max_machines"},
    "machines": {"cost", "capacity", "owned"},
    "parts": {"demand", "intercell_cost"},
    "operations": {"step", "machine", "time"},
    "offers": {"price"},
}
DROPPED = {
    "cells.min_machines": "a cell may stay empty",
    "machines.owned": "say where they stand in the table layout, since until then each is bought",
    "machines.max_count": "limit the cells, or the outlay by max_investment",
    "parts.intracell_cost": "moves within a cell are free",
    "parts.repair_cost": "scrap costs its time and material",
    "routes.setup_cost": "give operations a setup_time, or machines a changeover_time",
    "routes.defect_offset": "scrap is in proportion to the units",
    "settings.max_reject_rate": "remove the offers that are not allowed",
}
MONEY = {column.name: column.default for column in SETTINGS}


def from_other(data: Data) -> dict[str, Any] | None:
    if not all(names <= _columns(data, table) for table, names in NEEDED.items()):
        return None
    one_source = "capacity" not in _columns(data, "offers")
    share = period_share(MONEY["interest_rate"], MONEY["years"], MONEY["periods_per_year"])
    offered = ("material", "supplier", "price", "fixed_cost", "reject_rate", "delay", "capacity")
    tables: dict[str, Records] = {
        "cells": [_taken(row, "cell", "max_machines") for row in data.cells],
        "machines": [
            _taken(row, "machine", "capacity", "operating_cost") | {"price": row.centre("cost") / share}
            for row in data.machines
        ],
        "parts": list(map(_part, data.parts)),
        "operations": list(_operations(data)),
        "bom": [_taken(row, "part", "quantity") | {"component": row.material} for row in data.bom],
        "materials": [
            _taken(row, "material", "reject_penalty", "delay_penalty")
            | {"max_suppliers": 1 if one_source else None}
            for row in data.materials
        ],
        "suppliers": [{"supplier": name} for name in data.grouped("offers", "supplier")],
        "offers": [
            _taken(row, *offered) | ({} if one_source else {"min_order": row.centre("min_order")})
            for row in data.offers
        ],
    }
    return {name: rows for name, rows in tables.items() if rows} | {"notes": list(_notes(data, share))}


def _columns(data: Data, table: str) -> set[str]:
    return {column.name for column in data.schema[table].columns} if table in data.schema else set()


def _taken(row: Row, *names: str) -> dict[str, Any]:
    """An unlimited value is left blank."""
    given = row.as_dict()
    return {name: None if given[name] == float("inf") else given[name] for name in names if name in given}


def _part(row: Row) -> dict[str, Any]:
    part = _taken(row, "part", "demand", "shortage_cost") | {"move_cost": row.intercell_cost}
    if "max_subcontract_share" in row.as_dict() and row.high("max_subcontract_share"):
        most = row.max_subcontract_share * row.centre("demand")
        part |= {"subcontract_cost": row.subcontract_cost, "max_subcontract": most}
    return part


def _operations(data: Data) -> Iterator[dict[str, Any]]:
    """A route's defects are found at its end, when they have had all their time."""
    routes = data.by_key("routes") if "routes" in data.schema else {}
    steps = data.grouped("operations", "part", "route") if routes else {}
    for row in data.operations:
        operation = _taken(row, "part", "route", "step", "machine", "time")
        if routes and row.step == max(each.step for each in steps[row.part, row.route]):
            operation["scrap_rate"] = routes[row.part, row.route].defect_rate
        yield operation


def _notes(data: Data, share: float) -> Iterator[str]:
    yield (
        f"machines.cost, at its centre, is re-read as a price of {1 / share:.1f} times as much, which "
        "comes to "
        f"that cost in each month of {MONEY['years']:g} years at {MONEY['interest_rate']:.0%}. Put in the "
        "real prices."
    )
    yield "parts.intercell_cost is re-read as move_cost, for a batch of 1. A step's work may now be split."
    if any(row.high("reject_rate") for row in data.offers):
        yield "offers.reject_rate is re-read: rejected units are also made up for by larger orders."
    if "max_subcontract_share" in _columns(data, "parts"):
        yield "parts.max_subcontract_share is re-read as max_subcontract, in units at the central demand."
    if "routes" in data.schema:
        yield "routes.defect_rate is re-read as the scrap_rate of each route's last step."
    for name, instead in DROPPED.items():
        table, column = name.split(".")
        if column in _columns(data, table):
            default = data.schema[table].column(column).default
            if any(row[column] != default for row in data[table]):
                yield f"{name} is dropped: {instead}."
    for table in ("pins", "events"):
        if table in data.schema and data[table]:
            yield f"The table {table} is dropped: write it anew, in this model's names."
