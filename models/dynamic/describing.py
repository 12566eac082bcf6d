"""The tables that follow from a `dynamic` design, as a planner reads them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design, Records
from robustcell.models.dynamic.plant import MultiPeriodPlant
from robustcell.models.dynamic.routing import Route, by_machine, by_prefix, cells_of, routes_of, stocks


def describe(data: Data, design: Design) -> dict[str, Records]:
    plant = MultiPeriodPlant(data)
    routes = sorted(routes_of(plant, design, []), key=lambda route: route.period)
    return {
        "production": list(_production(plant, design, routes)),
        "loads": _loads(plant, design, routes),
        "steps": [
            _about(route)
            | {"step": v.key[-1], "machine": v.machine, "cell": v.cell, "units": route.lot.order.demand}
            for route in routes
            for v in route.visits
        ],
        "timetable": _timetable(plant, design, routes),
        "stock": [
            {"part": stock.use.part, "material": stock.use.material}
            | {name: value for name, value in stock._asdict().items() if name != "use"}
            for stock in stocks(plant, routes, design.get("material_orders", {}))
            if stock.ordered or stock.arrived or stock.used
        ],
    }


def _about(route: Route) -> dict[str, Any]:
    part, market, due_period = route.lot.key
    return {"period": route.period, "part": part, "market": market, "due_period": due_period}


def _production(plant: MultiPeriodPlant, design: Design, routes: list[Route]) -> Iterator[dict[str, Any]]:
    taken = by_prefix(design.get("shipments", {}), 4)
    for route in routes:
        lot, last = route.lot, route.visits[-1]
        start, vehicles = design.get("starts", {}).get(last.key, 0.0), plant.vehicles(lot, route.period)
        vehicle = next((vehicles.get(name) for (name,) in taken[*lot.key, route.period]), None)
        yield _about(route) | {
            "units": lot.order.demand,
            "vehicle": vehicle and vehicle.vehicle,
            "arrival": vehicle and start + last.work + vehicle.time,
            "due": lot.order.due if route.in_due_period else None,
            "late": vehicle and route.late(start, vehicle),
        }


def _loads(plant: MultiPeriodPlant, design: Design, routes: list[Route]) -> Records:
    cells, queues = cells_of(design), by_machine(routes)
    return [
        {
            "period": period,
            "cell": cell.cell,
            "machine": machine,
            "count": 1,
            "load": float(sum(visit.work for visit in queues[period, machine])),
            "capacity": plant.capacity(machine, period),
        }
        for period in plant.periods
        for cell in plant.data.cells
        for machine in plant.machines
        if cells.get((period, machine)) == cell.cell
    ]


def _timetable(plant: MultiPeriodPlant, design: Design, routes: list[Route]) -> Records:
    rank, rows = {machine: number for number, machine in enumerate(plant.machines)}, []
    for route in routes:
        for visit in route.visits:
            start = design.get("starts", {}).get(visit.key, 0.0)
            where = {"period": route.period, "machine": visit.machine, "cell": visit.cell}
            rows.append(
                where | _about(route) | {"step": visit.key[-1], "start": start, "end": start + visit.work}
            )
    return sorted(rows, key=lambda row: (row["period"], rank[row["machine"]], row["start"]))


def relocations(tables: Mapping[str, Records]) -> Iterator[str]:
    cells = {(row["period"], row["machine"]): row["cell"] for row in tables.get("layout", [])}
    moves = [
        f"{machine} from {before} to {cell} for period {period}"
        for (period, machine), cell in sorted(cells.items())
        if (before := cells.get((period - 1, machine), cell)) != cell
    ]
    if moves:
        yield f"Machines move: {'; '.join(moves)}."
