"""Another model's case, reduced to its routings and demand."""

from __future__ import annotations

import operator
from functools import reduce
from typing import Any

from robustcell.models.core.data import Data
from robustcell.models.incidence.lines import Found

FIRST_ROUTE = (
    "Where a part has several routes, or a step several machines, the first that is listed is taken."
)


def from_other(data: Data) -> dict[str, Any] | None:
    if not _has(data, "operations", "part", "step", "machine"):
        return None
    found = Found(
        notes=["Only the routings and the demand are kept: costs, capacities and suppliers play no part."]
    )
    found.machines = (
        dict.fromkeys(row.machine for row in data.machines) if _has(data, "machines", "machine") else {}
    )
    found.demand = dict.fromkeys(row.part for row in data.parts) if _has(data, "parts", "part") else {}
    routes, machines = dict[str, Any](), dict[tuple[str, int], str]()
    for row in data.operations:
        route = row.as_dict().get("route")
        if routes.setdefault(row.part, route) == route and (row.part, row.step) not in machines:
            machines[row.part, row.step] = row.machine
            found.add(row.part, row.machine, row.step)
    if len(machines) < len(data.operations):
        found.notes.append(FIRST_ROUTE)
    if table := next((name for name in ("parts", "demand") if _has(data, name, "part", "demand")), None):
        orders = data.grouped(table, "part")
        for part in found.demand:
            found.demand[part] = reduce(operator.add, [row.demand for row in orders[part]] or [0.0])
        if any(len(rows) > 1 for rows in orders.values()):
            found.notes.append(
                "Each part's demand is the sum over its markets and periods, corner by corner."
            )
    return found.tables()


def _has(data: Data, table: str, *columns: str) -> bool:
    return table in data.schema and {column.name for column in data.schema[table].columns} >= set(columns)
