"""Named checks of a `quality` case."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from robustcell.models.core.checks import crossed_cell_limits, parts_without
from robustcell.models.core.data import Data
from robustcell.models.core.design import exceeds
from robustcell.models.quality.routes import allowed_offers, may_fall_below_min_order, steps_of_routes
from robustcell.models.shop import checks as shop
from robustcell.models.shop.costing import material_needs
from robustcell.uncertainty.treatments import Adaptive, Defuzzify, Scenarios, Treatment


def faults(data: Data) -> Iterator[str]:
    yield from crossed_cell_limits(data)
    yield from parts_without(data, "routes")
    yield from shop.materials_without_offer(data)
    steps = steps_of_routes(data)
    for route in data.routes:
        if not steps[route.part, route.route]:
            yield (
                f"{route.place}, column route: '{route.route}' of '{route.part}' has no row in operations. "
                "Add its steps, or remove the route."
            )
    for offer in data.offers:
        if offer.centre("min_order") > offer.centre("capacity") > 0:  # at 0 the supplier has stopped
            yield f"{offer.place}, column min_order: it is above capacity. Lower the one or raise the other."


def completed(data: Data) -> tuple[Data, list[str]]:
    return shop.with_shortage_costs(data, _dearest_unit_costs(data.at({})))


def _dearest_unit_costs(data: Data) -> dict[str, float]:
    machines, materials, parts = data.by_key("machines"), data.by_key("materials"), data.by_key("parts")
    routes, costs = data.by_key("routes"), defaultdict[str, float](float)
    for (name, route), steps in steps_of_routes(data).items():
        operating = sum(step.time * machines[step.machine].operating_cost for step in steps)
        moves = parts[name].intercell_cost * (len(steps) - 1)
        costs[name] = max(
            costs[name], operating + moves + parts[name].repair_cost * routes[name, route].defect_rate
        )
    dearest: dict[str, float] = defaultdict(float)
    for offer in allowed_offers(data):
        unit_cost = shop.cost_of_a_unit_bought(offer, materials[offer.material])
        dearest[offer.material] = max(dearest[offer.material], unit_cost)
    for use in data.bom:
        costs[use.part] += use.quantity * dearest[use.material]
    return costs


def caveats(data: Data, treatment: Treatment) -> Iterator[str]:
    offers = [f"{o.material} from {o.supplier}" for o in data.offers if may_fall_below_min_order(o)]
    if offers and not isinstance(treatment, Adaptive | Defuzzify | Scenarios):
        yield (
            "This treatment takes no offer whose capacity it fears to be below the min_order, which is safe "
            f"but conservative. That may concern {shop.first_few(offers)}."
        )


def obstacles(data: Data) -> Iterator[str]:
    least = _least_made(data)
    yield from _lack_of_machines(data, least)
    supply: dict[str, float] = defaultdict(float)
    for offer in allowed_offers(data):
        supply[offer.material] += offer.capacity
    for material, need in material_needs(data, least).items():
        if need > 0 and material not in supply:
            yield (
                f"Every offer of {material} has a reject_rate above max_reject_rate. "
                "Raise it, or add an offer."
            )
        elif exceeds(need, supply[material]):
            yield (
                f"The allowed suppliers of {material} can deliver {supply[material]:,.0f} units; "
                f"demand needs at least {need:,.0f}. Raise a capacity or add an offer."
            )


def _least_made(data: Data) -> dict[str, float]:
    """Demand plus the fewest defects that any split of the lots can have."""
    routes, least = data.grouped("routes", "part"), {}
    for part in data.parts:
        rows = routes[part.part]
        free = sum(-r.defect_offset / r.defect_rate if r.defect_rate > 0 else part.demand for r in rows)
        rate = min(row.defect_rate for row in rows)
        least[part.part] = part.demand + max(0.0, part.demand - free) * rate / (1 - rate)
    return least


def _lack_of_machines(data: Data, made: dict[str, float]) -> Iterator[str]:
    machines, by_part = data.by_key("machines"), defaultdict(list)
    for (part, _), steps in steps_of_routes(data).items():
        times: dict[str, float] = defaultdict(float)
        for step in steps:
            times[step.machine] += step.time * made[part]
        by_part[part].append(times)
    forced: dict[str, float] = defaultdict(float)
    least_machines = 0.0
    for routes in by_part.values():
        least_machines += min(sum(shop.machine_share(t, machines[m]) for m, t in r.items()) for r in routes)
        for machine in routes[0]:
            forced[machine] += min(route.get(machine, 0.0) for route in routes)
    yield from shop.lack_of_machines(data, forced, least_machines)
