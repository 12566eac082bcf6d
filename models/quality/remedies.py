"""Single changes to a `quality` design that may ease a failure."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from robustcell.models.core.design import Design
from robustcell.models.core.failures import Incident, Remedy
from robustcell.models.quality.routes import allowed_offers, steps_of_routes


def another_contract(incident: Incident) -> Iterator[Remedy]:
    offers, signed = incident.data.by_key("offers"), incident.plan.get("contracts", {})
    used = incident.usual_plan.get("orders", {})
    for offer in allowed_offers(incident.data):
        key, others = (offer.material, offer.supplier), [key for key in signed if key[0] == offer.material]
        if others and key not in signed and offer.capacity:
            promise = max(
                min(offer.capacity, used.get(other, 0.0))
                * (incident.worth.get(("supplier_capacity", other), 0.0) + offers[other].price - offer.price)
                for other in others
            )
            name = f"a contract for {offer.material} with {offer.supplier}"
            yield Remedy(name, "contract", {"contracts": {key: 1}}, offer.material, promise)


def another_route(incident: Incident) -> Iterator[Remedy]:
    """A route that the machines on the floor can run, each step in the cell with the most time to spare."""
    plan, parts, cells = incident.plan, incident.data.by_key("parts"), defaultdict(list)
    for cell, machine in plan.get("machines", {}):
        cells[machine].append((incident.worth.get(("machine_capacity", (cell, machine)), 0.0), cell))
    for (part, route), steps in steps_of_routes(incident.data).items():
        if (part, route) not in plan.get("routes", {}) and all(cells[step.machine] for step in steps):
            added: Design = {
                "routes": {(part, route): 1},
                "assignments": {(part, route, step.step, min(cells[step.machine])[1]): 1 for step in steps},
            }
            promise = plan.get("shortages", {}).get((part,), 0.0) * parts[part].shortage_cost
            yield Remedy(f"opening route {route} of {part}", "route", added, part, promise)
