"""Make a plan a whole design: its timetable, vehicles and purchases."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, combinations

from robustcell.models.core.data import Row
from robustcell.models.core.design import Design, Key, exceeds
from robustcell.models.dynamic.plant import MultiPeriodPlant
from robustcell.models.dynamic.routing import Route, ScheduledVisit, by_prefix, routes_of, stocks


def finished(plant: MultiPeriodPlant, design: Design) -> Design:
    """Give every lot its times, and fill in the tables that are absent.

    No given start or lateness is ever raised. So where `plant` has the longest times of a set of outcomes,
    a timetable that was safe for the set stays safe.
    """
    routes = routes_of(plant, design, [])
    starts = timetable(routes, design.get("starts"))
    taken, shipments, lateness = by_prefix(design.get("shipments", {}), 3), {}, {}
    for route in routes:
        lot, vehicles = route.lot, plant.vehicles(route.lot, route.period)
        last_start = starts[route.visits[-1].key]
        choices = [vehicles[name] for _, name in taken[lot.key] if name in vehicles] or vehicles.values()
        if choices:
            vehicle = min(choices, key=lambda row: _delivery_cost(route, last_start, row))
            shipments[*lot.key, route.period, vehicle.vehicle] = 1.0
            paid = design["lateness"].get(lot.key, 0.0) if "lateness" in design else math.inf
            lateness[lot.key] = _at_most(route.late(last_start, vehicle), paid)
    bought = design["material_orders"] if "material_orders" in design else cheapest_purchases(plant, routes)
    return design | {
        "material_orders": bought,
        "shipments": shipments,
        "starts": {key: start for key, start in starts.items() if start},
        "lateness": {key: late for key, late in lateness.items() if late},
    }


def _delivery_cost(route: Route, last_start: float, vehicle: Row) -> float:
    return float(vehicle.cost + route.lot.order.tardiness_cost * route.late(last_start, vehicle))


def _at_most(exact: float, given: float) -> float:
    """The lesser, but the exact figure where only a solver's rounding parts them."""
    return given if exceeds(exact, given) else exact


def timetable(routes: list[Route], given: dict[Key, float] | None) -> dict[Key, float]:
    """Lots in their due period keep their sequence, and start as early as it allows. The others follow."""
    starts: dict[Key, float] = {}
    free: defaultdict[Key, float] = defaultdict(float)  # when each machine, and each lot, is next free
    for route, visit in in_sequence(routes, given):
        machine, lot = (route.period, visit.machine), route.lot
        start = max(free[machine], free[lot.key] + lot.lag(visit.move))
        if given is not None and route.in_due_period:
            start = _at_most(start, given.get(visit.key, 0.0))
        starts[visit.key] = start
        free[lot.key] = start + visit.work
        free[machine] = max(free[machine], start + visit.work)
    return starts


def in_sequence(routes: list[Route], starts: dict[Key, float] | None) -> list[tuple[Route, ScheduledVisit]]:
    """Every visit by its start, or else by its lot's due time. Lots out of their period come last."""
    ranked = []
    for route in routes:
        if starts is None or not route.in_due_period:
            times = [route.lot.order.due] * len(route.visits)
        else:  # a little way into each step, so that one of no length goes before its neighbour
            times = [starts.get(visit.key, 0.0) + 1e-3 * visit.work for visit in route.visits]
        for time, visit in zip(accumulate(times, max), route.visits, strict=True):
            ranked.append(((not route.in_due_period, time), route, visit))
    return [(route, visit) for _, route, visit in sorted(ranked, key=lambda entry: entry[0])]


def precedences(design: Design) -> Iterator[Key]:
    """Each pair of steps that share a machine in their due period, the earlier first, with the machine."""
    starts, queues = design.get("starts"), defaultdict(list)
    for *lot, period, step, machine in design.get("assignments", {}):
        if starts and period == lot[2]:
            queues[period, machine].append((starts.get((*lot, step), 0.0), (*lot, step)))
    for (_, machine), queue in queues.items():
        for (start, first), (later, second) in combinations(sorted(queue), 2):
            if start < later and first[:3] != second[:3]:
                yield (*first, *second, machine)


def best_purchases(plant: MultiPeriodPlant, material: str) -> dict[int, tuple[float, int]]:
    """For each period that a purchase can reach: when best to place it, after what a unit then costs.

    That cost is its price and its holding to the end of the last period, as if it were never used.
    """
    lead_time, best, cheapest = plant.materials[material].lead_time, {}, (math.inf, 0)
    for arrival in plant.periods[lead_time:]:
        placed = arrival - lead_time
        cost = plant.material(material, placed, "price") + holding_from(plant, material, arrival)
        best[arrival] = cheapest = (cost, placed) if cost <= cheapest[0] else cheapest
    return best


def holding_from(plant: MultiPeriodPlant, material: str, first: int) -> float:
    return float(sum(plant.material(material, t, "holding_cost") for t in plant.periods[first - 1 :]))


def cheapest_purchases(plant: MultiPeriodPlant, routes: list[Route]) -> dict[Key, float]:
    """Opening stock is used first, and each missing unit is bought where price plus holding is least."""
    best = {material: best_purchases(plant, material) for material in plant.materials}
    bought: defaultdict[Key, float] = defaultdict(float)
    covered: defaultdict[Row, float] = defaultdict(float)
    for stock in stocks(plant, routes, {}):
        use, missing = stock.use, -stock.left - covered[stock.use]
        if missing > 1e-9 and stock.period in best[use.material]:
            bought[use.part, use.material, best[use.material][stock.period][1]] += missing
            covered[use] += missing
    return dict(bought)
