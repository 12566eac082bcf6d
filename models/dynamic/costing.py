"""The solver-free check and costing of a `dynamic` design."""

from __future__ import annotations

from collections import Counter
from itertools import pairwise

from robustcell.models.core.data import Data
from robustcell.models.core.design import Costing, Design, Key, exceeds
from robustcell.models.dynamic.plant import MOVE_TERMS, MultiPeriodPlant, name_of
from robustcell.models.dynamic.routing import Route, by_machine, by_prefix, cells_of, routes_of, stocks
from robustcell.models.dynamic.tables import PLAN_COST, TERMS


def cost(data: Data, design: Design) -> Costing:
    plant, costing = MultiPeriodPlant(data), Costing(dict.fromkeys(TERMS, 0.0))
    routes = routes_of(plant, design, costing.violations)
    check_choices(costing, plant, design, routes)
    cost_plan(costing, plant, design, routes)
    check_timetable(costing, routes, design.get("starts", {}))
    cost_shipments(costing, plant, design, routes)
    return costing


def check_choices(costing: Costing, plant: MultiPeriodPlant, design: Design, routes: list[Route]) -> None:
    """The rules on lots and purchases that no uncertain value bears on."""
    most, uses = plant.data.settings.max_operations_per_machine, plant.data.by_key("bom")
    for (period, machine), visits in by_machine(routes).items():
        if len(visits) > most:
            costing.violations.append(f"{machine} runs {len(visits)} steps in period {period}, above {most}.")
    for lot, period, _ in routes:
        if not plant.vehicles(lot, period):
            costing.violations.append(f"No vehicle can take the lot of {lot} in period {period}.")
    for (part, material, period), units in design.get("material_orders", {}).items():
        if (part, material) not in uses or period not in plant.periods or exceeds(0, units):
            costing.violations.append(f"{part} cannot buy {units:,.2f} of {material} in period {period}.")


def cost_plan(
    costing: Costing, plant: MultiPeriodPlant, design: Design, routes: list[Route]
) -> dict[str, None]:
    """All that is fixed before the outcome is known. Returns the machines and materials that run out."""
    cost_layout(costing, plant, design)
    cost_lots(costing, plant, routes)
    ran_out = check_capacity(costing, plant, routes) + cost_materials(costing, plant, design, routes)
    fares = (min((row.cost for row in plant.vehicles(r.lot, r.period).values()), default=0.0) for r in routes)
    costing.measures[PLAN_COST] = costing.total + sum(fares)
    return dict.fromkeys(ran_out)


def cost_layout(costing: Costing, plant: MultiPeriodPlant, design: Design) -> None:
    layout, cells = design.get("layout", {}), cells_of(design)
    homes, sizes = Counter(key[:2] for key in layout), Counter((period, cell) for period, _, cell in layout)
    for period in plant.periods:
        for machine in plant.machines:
            if (found := homes[period, machine]) != 1:
                costing.violations.append(f"{machine} stands in {found} cells in period {period}, not one.")
            elif period > 1 and cells[period, machine] != cells.get((period - 1, machine)):
                costing.costs["relocation"] += plant.relocation(machine, period)
        for row in plant.data.cells:
            if not row.min_machines <= (size := sizes[period, row.cell]) <= row.max_machines:
                most = min(row.max_machines, len(plant.machines))
                costing.violations.append(
                    f"Cell {row.cell} holds {size} machines in period {period}, "
                    f"not {row.min_machines} to {most}."
                )


def cost_lots(costing: Costing, plant: MultiPeriodPlant, routes: list[Route]) -> None:
    for lot, period, visits in routes:
        costing.costs["holding"] += plant.holding(lot, period)
        costing.costs["backorder"] += plant.backorder(lot, period)
        for visit in visits:
            if visit.move in MOVE_TERMS:
                costing.costs[MOVE_TERMS[visit.move]] += plant.move_cost(lot, period, visit.move)


def check_capacity(costing: Costing, plant: MultiPeriodPlant, routes: list[Route]) -> list[str]:
    overloaded = []
    for (period, machine), visits in by_machine(routes).items():
        load, capacity = sum(visit.work for visit in visits), plant.capacity(machine, period)
        if exceeds(load, capacity):
            overloaded.append(f"machine {machine} in period {period}")
            costing.violations.append(
                f"{machine} has {load:,.2f} of work in period {period}, and time for {capacity:,.2f}."
            )
    return overloaded


def cost_materials(
    costing: Costing, plant: MultiPeriodPlant, design: Design, routes: list[Route]
) -> list[str]:
    bought, short, supplied = design.get("material_orders", {}), [], 0.0
    for use, period, ordered, arrived, _, left in stocks(plant, routes, bought):
        supplied = arrived + (use.initial_stock if period == 1 else supplied)
        if exceeds(supplied - left, supplied):
            short.append(f"material {use.material} for {use.part}")
            costing.violations.append(f"{use.part} lacks {-left:,.2f} of {use.material} in period {period}.")
        costing.costs["material_purchase"] += plant.material(use.material, period, "price") * ordered
        costing.costs["material_holding"] += plant.material(use.material, period, "holding_cost") * left
    return short


def check_timetable(costing: Costing, routes: list[Route], starts: dict[Key, float]) -> None:
    for lot, _, visits in routes:
        ready = 0.0
        for visit in visits:
            start, ready = starts.get(visit.key, 0.0), ready + lot.lag(visit.move)
            if exceeds(ready, start):
                costing.violations.append(
                    f"Step {visit.key[-1]} of {lot} starts at {start:,.2f}; the lot is there at {ready:,.2f}."
                )
            ready = start + visit.work
    for (period, machine), visits in by_machine(routes).items():
        spans = [(starts.get(visit.key, 0.0), visit.work, visit.key) for visit in visits if visit.work > 0]
        for (start, work, first), (next_start, _, second) in pairwise(sorted(spans)):
            if exceeds(start + work, next_start):
                costing.violations.append(
                    f"{machine} runs {name_of(first)} and {name_of(second)} at once in period {period}."
                )


def cost_shipments(costing: Costing, plant: MultiPeriodPlant, design: Design, routes: list[Route]) -> None:
    """A design with no table `lateness` pays for the lateness that its timetable gives."""
    taken, starts = by_prefix(design.get("shipments", {}), 3), design.get("starts", {})
    for route in routes:
        lot, vehicles = route.lot, plant.vehicles(route.lot, route.period)
        found = taken[lot.key]
        if len(found) != 1 or found[0][0] != route.period or found[0][1] not in vehicles:
            costing.violations.append(
                f"The lot of {lot} must leave on one vehicle that serves its market in period {route.period}."
            )
            continue
        vehicle = vehicles[found[0][1]]
        late = route.late(starts.get(route.visits[-1].key, 0.0), vehicle)
        paid = design["lateness"].get(lot.key, 0.0) if "lateness" in design else late
        if exceeds(lot.order.due + late, lot.order.due + paid):
            costing.violations.append(f"The lot of {lot} is {late:,.2f} late, and {paid:,.2f} is paid for.")
        costing.costs["transport"] += vehicle.cost
        costing.costs["tardiness"] += lot.order.tardiness_cost * paid
