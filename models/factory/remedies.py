"""Single changes to a `factory` design that may ease a failure: a contract, a machine, or tooling."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from robustcell.models.core.data import id_text
from robustcell.models.core.design import Design, Key
from robustcell.models.core.failures import Incident, Remedy
from robustcell.models.factory.costing import broken_limits
from robustcell.models.factory.site import Site


def remedies(incident: Incident) -> Iterator[Remedy]:
    """Those that pass no limit of room, suppliers or money, or pass none further than the design does."""
    site, design = Site(incident.data), incident.plan
    broken = set(broken_limits(site, design))
    for remedy in (*_contracts(site, incident), *_machines(site, incident), *_tooling(site, incident)):
        if broken.issuperset(broken_limits(site, remedy.applied_to(design))):
            yield remedy


def _contracts(site: Site, incident: Incident) -> Iterator[Remedy]:
    signed, used = defaultdict(list), incident.usual_plan.get("orders", {})
    for key in incident.plan.get("contracts", {}):
        signed[key[0]].append(key)
    for key, offer in site.offers.items():
        if not offer.capacity or any(other[:2] == key[:2] for other in signed[offer.material]):
            continue
        price = site.unit_price(offer)
        savings = (
            units
            * (incident.worth.get(("supplier_capacity", other), 0.0) + site.unit_price(site.offers[other]))
            - max(units, offer.min_order) * price
            for other in signed[offer.material]
            for units in [min(offer.capacity, used.get(other, 0.0))]
        )
        least = f", from {id_text(offer.min_order)} units" * bool(offer.min_order)
        name = f"a contract for {offer.material} with {offer.supplier}{least}"
        yield Remedy(name, "contract", {"contracts": {key: 1}}, offer.material, max(savings, default=0.0))


def _work(site: Site, plan: Design) -> defaultdict[Key, defaultdict[Key, float]]:
    """By station and step (part, route, step), the time that a plan takes."""
    work = defaultdict[Key, defaultdict[Key, float]](lambda: defaultdict(float))
    for key, units in plan.get("flows", {}).items():
        work[key[4], key[3]][key[:3]] += units * site.unit_time(site.operations[key[:4]])
    return work


def _machines(site: Site, incident: Incident) -> Iterator[Remedy]:
    """In a cell that has none of its type, it is tooled like the station whose time is worth the most."""
    counts, tooling = incident.plan.get("machines", {}), incident.plan.get("tooling", {})
    for name, machine in site.machines.items():
        time = machine.availability * machine.capacity
        can_be_had = (
            machine.price is not None or sum(n for k, n in counts.items() if k[1] == name) < site.fleet[name]
        )
        worth = {key: incident.worth.get(("station_time", key), 0.0) for key in counts if key[1] == name}
        if not (time and worth and can_be_had):
            continue
        busiest = max(worth, key=worth.__getitem__)
        families = [key[0] for key in tooling if key[1:] == busiest]
        for cell in site.cells_for(name):
            added: Design = {"machines": {(cell, name): 1}}
            words, promise = f"one more {name} in {cell}", worth.get((cell, name), 0.0) * time
            if (cell, name) not in counts:
                added["tooling"] = {(family, cell, name): 1 for family in families}
                words += f", tooled as in {busiest[0]}" * bool(families)
                promise = worth[busiest] * time / (1 + site.distance(busiest[0], cell))
            yield Remedy(words, "machine", added, name, promise)


def _tooling(site: Site, incident: Incident) -> Iterator[Remedy]:
    """A family at a station that could do one of its steps."""
    counts, tooling = incident.plan.get("machines", {}), incident.plan.get("tooling", {})
    stations, at_stake = defaultdict(list), defaultdict(list)
    for cell, name in counts:
        stations[name].append(cell)
    for station, times in _work(site, incident.usual_plan).items():
        for step, time in times.items():
            at_stake[step].append((time, incident.worth.get(("station_time", station), 0.0)))
    promises = defaultdict[Key, float](float)
    for key, row in site.operations.items():
        machine = site.machines[row.machine]
        for cell in stations[row.machine] if machine.changeover_time and machine.availability else ():
            here = incident.worth.get(("station_time", (cell, row.machine)), 0.0)
            saving = sum(time * max(0.0, worth - here) for time, worth in at_stake[key[:3]])
            promises[site.parts[row.part].family, cell, row.machine] += saving
    for (family, cell, name), promise in promises.items():
        if (family, cell, name) not in tooling:
            words = f"tooling for {family} on {name} in {cell}"
            yield Remedy(words, "tooling", {"tooling": {(family, cell, name): 1}}, family, promise)
