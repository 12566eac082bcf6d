"""Named checks of a `factory` case, and the blanks that follow from other values."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from graphlib import CycleError
from itertools import combinations, islice

from robustcell.models.core.checks import listed
from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import exceeds
from robustcell.models.factory.costing import overfull_cells, wrong_number_of_suppliers
from robustcell.models.factory.site import Site
from robustcell.models.factory.tables import SHARED
from robustcell.uncertainty.errors import did_you_mean

SHORTAGE_FACTOR = 5  # a blank shortage_cost is this many times the cost of a unit
MOST_OF_A_KIND = 8  # faults that are listed


def faults(site: Site) -> Iterator[str]:
    for check in (_cell_faults, _distance_faults, _machine_faults, _offer_faults, _bill_faults):
        yield from islice(check(site), MOST_OF_A_KIND)


def _cell_faults(site: Site) -> Iterator[str]:
    for row in site.data.cells:
        if row.cell == SHARED and (min(row.max_machines, row.area) < math.inf or not site.cells):
            yield (
                f"{row.place}, column cell: '{SHARED}' is the reserved cell of the shared types, which has "
                "no limits. Remove the row, or give the cell another name."
            )
    for row in site.data.layout:
        is_shared = site.machines[row.machine].shared == "yes"
        if row.count and is_shared != (row.cell == SHARED):
            mend = (
                f"is a shared type, which stands only in '{SHARED}'. Write that, or set its shared to no."
                if is_shared
                else "is not a shared type. Name its cell, or set its shared to yes."
            )
            yield f"{row.place}, column cell: '{row.machine}' {mend}"


def _distance_faults(site: Site) -> Iterator[str]:
    rows = site.data.distances
    for row in rows:
        if row["from"] == row.to and row.distance:
            yield (
                f"{row.place}, column distance: moves within '{row.to}' are free. Write 0, or remove the row."
            )
    given = {frozenset((row["from"], row.to)) for row in rows}
    missing = [
        f"{a} to {b}" for a, b in combinations(site.cells, 2) if rows and frozenset((a, b)) not in given
    ]
    if missing:
        yield (
            f"{rows[0].place.rpartition(', row')[0] or 'distances'}: there is no distance for "
            f"{listed(missing)}. Add a row for every pair of cells, or remove the table to take them all as "
            "1."
        )


def _machine_faults(site: Site) -> Iterator[str]:
    for row in site.machines.values():
        if None not in (row.price, row.resale) and row.resale > row.price:
            yield (
                f"{row.place}, column resale: {row.resale:,g} is above the price, {row.price:,g}, so buying "
                "to sell would pay. Lower the one or raise the other."
            )
    attended = [row for row in site.machines.values() if row.high("attendance")]
    if attended and not site.settings.operator_time:
        yield (
            f"{attended[0].place}, column attendance: '{attended[0].machine}' needs operators, but settings "
            "has no operator_time. Give one operator's time in a period there, or leave attendance blank."
        )


def _offer_faults(site: Site) -> Iterator[str]:
    for row in site.offers.values():
        if row.min_order > row.low("capacity"):
            yield (
                f"{row.place}, column min_order: {row.min_order:,g} is above the lowest capacity, "
                f"{row.low('capacity'):,g}. Lower the one or raise the other."
            )
    for name, row in site.materials.items():
        suppliers = len({key[1] for key in site.offers_of[name]})
        if row.min_suppliers > row.max_suppliers:
            yield (
                f"{row.place}, column min_suppliers: {row.min_suppliers} is above max_suppliers, "
                f"{row.max_suppliers}. Lower the one or raise the other."
            )
        elif row.min_suppliers > suppliers:
            yield (
                f"{row.place}, column min_suppliers: it is {row.min_suppliers}, and '{name}' has offers from "
                f"{suppliers}. Lower it, or add offers."
            )
        if name in site.parts:
            yield (
                f"{row.place}, column material: '{name}' is also a part. Rename one of the two; a part that "
                "can be bought takes a subcontract_cost, not an offer."
            )


def _bill_faults(site: Site) -> Iterator[str]:
    for name, (use, *_) in list(site.uses.items()):
        if name not in site.parts and not site.offers_of[name]:
            near = "" if name in site.materials else did_you_mean(name, [*site.parts, *site.materials][:2000])
            yield (
                f"{use.place}, column component: '{name}' is no part, and has no offer as a material.{near} "
                "Add a row for it to offers or to parts, or remove it from bom."
            )
    try:
        order = site.top_down
    except CycleError as error:
        cycle = error.args[1]  # each uses the next
        use = next(row for row in site.components[cycle[0]] if row.component == cycle[1])
        yield (
            f"{use.place}, column component: the bill has a cycle: {' uses '.join(cycle)}. "
            "A part cannot go into itself, so remove one of these rows."
        )
        return
    needed = {name for name, part in site.parts.items() if part.high("demand")}
    for name in (name for name in order if name in needed):
        if site.routes[name]:
            needed.update(use.component for use in site.components[name] if use.high("quantity"))
        elif site.parts[name].subcontract_cost is None:
            yield (
                f"{site.parts[name].place}, column part: '{name}' is needed, but has neither operations nor "
                "a subcontract_cost. Give it one of them, or remove it."
            )


def unit_costs(site: Site) -> dict[str, float]:
    """The cost of one unit of each material and part, in crisp data.

    A part goes by its cheapest route, with components, scrap, labour, and the machines' fixed and capital
    cost for its time. One with no route is bought in.
    """
    costs = {
        name: min(site.unit_price(site.offers[key]) / (1 - site.offers[key].reject_rate) for key in keys)
        for name, keys in site.offers_of.items()
        if keys
    }
    rates = {name: _hourly_cost(site, machine) for name, machine in site.machines.items()}
    for name in reversed(site.top_down):
        by_route = []
        for steps in site.routes[name].values():
            cost = sum(use.quantity * costs[use.component] for use in site.components[name])
            for step in steps:
                cost = min(
                    (cost + site.unit_time(row) * rates[row.machine]) / (1 - row.scrap_rate) for row in step
                )
            by_route.append(cost)
        costs[name] = min(by_route, default=site.parts[name].subcontract_cost or 0.0)
    return costs


def _hourly_cost(site: Site, machine: Row) -> float:
    settings, time = site.settings, machine.capacity * machine.availability
    labour = machine.attendance * settings.operator_cost / settings.operator_time if machine.attendance else 0
    owning = machine.fixed_cost + site.period_share * (machine.price or 0.0)
    return float(machine.operating_cost + labour + (owning / time if time else 0.0))


def _at_centroid(data: Data) -> Data:
    return data.at({label: item.value.defuzzify("centroid") for label, item in data.uncertain.items()})


def completed(data: Data) -> tuple[Data, list[str]]:
    # Events and listed outcomes widen a range later, and only they may stall a station.
    data = data.with_tables(
        machines=[row.changed(least_capacity=row.low("capacity")) for row in data.machines]
    )
    blank = [part.part for part in data.parts if part.shortage_cost is None]
    if not blank:
        return data, []
    costs = unit_costs(Site(_at_centroid(data)))
    filled = {name: max(1.0, SHORTAGE_FACTOR * costs[name]) for name in blank}
    parts = [row.changed(shortage_cost=filled[row.part]) if row.part in filled else row for row in data.parts]
    figures = listed(f"{name} {cost:,.2f}" for name, cost in filled.items())
    note = f"shortage_cost is not given, so it is five times the cost of a unit, and at least 1: {figures}."
    return data.with_tables(parts=parts), [note]


def warnings(data: Data) -> Iterator[str]:
    """What makes an answer other than a planner expects. Both `check` and a result say these."""
    site = Site(_at_centroid(data))
    takes_area = any(machine.area for machine in site.machines.values())
    roomy = [
        name
        for name, cell in site.cells.items()
        if cell.max_machines == math.inf and (cell.area == math.inf or not takes_area)
    ]
    if roomy and len(site.cells) > 1:
        yield (
            f"These cells have no limit, so all machines may join in one: {listed(roomy)}. "
            "Give each a max_machines, or an area for it and for the machines."
        )
    costs = unit_costs(site)
    cheap = [
        f"{name} ({part.shortage_cost:,.2f} against {costs[name]:,.2f})"
        for name, part in site.parts.items()
        if part.demand and part.shortage_cost < costs[name]
    ]
    if cheap:
        yield (
            f"shortage_cost is below the cost of making a unit for {listed(cheap)}. Where demand may go "
            "unmet, the best plan is then to stop making it. Raise it, or leave it blank."
        )


def limits_broken_today(site: Site) -> Iterator[str]:
    sources = Counter(material for material, _ in site.current)
    broken = [wrong_number_of_suppliers(site.materials[name], count) for name, count in sources.items()]
    for fault in (*overfull_cells(site, dict(site.layout)), *filter(None, broken)):
        yield f"Today's plant breaks a limit, which only the procedure today may do. {fault}"


def slips_of_unit(site: Site) -> Iterator[str]:
    load, fleet = sum(_least_loads(site).values()), sum(site.fleet.values())
    if fleet and load > 10 * fleet:
        yield (
            f"Demand needs at least {load:,.0f} machines, and the plant has {fleet}. Are time and capacity "
            "in the same unit?"
        )
    for offer in site.offers.values():
        if offer.reject_rate > 0.5:
            yield (
                f"{offer.place}: reject_rate is {offer.reject_rate:g}. Is it the share of good units instead?"
            )


def least_made(site: Site) -> tuple[dict[str, float], dict[str, float]]:
    """The fewest units of each part that must be finished here, and the least use of each material."""
    needed, made = defaultdict[str, float](float), {}
    for name in site.top_down:
        part = site.parts[name]
        bought = 0.0 if part.subcontract_cost is None else part.max_subcontract
        made[name] = max(0.0, part.demand + needed.pop(name, 0.0) - bought)
        yields = [
            math.prod(max(1 - row.scrap_rate for row in step) for step in r)
            for r in site.routes[name].values()
        ]
        for use in site.components[name] if yields else ():
            needed[use.component] += use.quantity * made[name] / max(yields)
    return made, needed


def _least_loads(site: Site) -> dict[str, float]:
    """The machines of each type, with all their overtime, that the steps which no other type can do fill."""
    loads = defaultdict[str, float](float)
    for part, units in least_made(site)[0].items():
        by_route = [_forced_times(site, steps) for steps in site.routes[part].values()]
        for name in by_route[0] if by_route and units else ():
            loads[name] += units * min(times.get(name, 0.0) for times in by_route)
    times = {name: row.availability * (row.capacity + row.overtime) for name, row in site.machines.items()}
    return {name: load / times[name] if times[name] else math.inf for name, load in loads.items() if load}


def _forced_times(site: Site, steps: Iterable[list[Row]]) -> dict[str, float]:
    times = defaultdict[str, float](float)
    for row, *alternatives in steps:
        if not alternatives:
            times[row.machine] += site.unit_time(row)
    return times


def obstacles(site: Site) -> Iterator[str]:
    made, needed = least_made(site)
    for name, units in made.items():
        if exceeds(units, 0) and not site.routes[name]:
            yield (
                f"{name} has no operations, and {units:,.0f} more units are needed than its max_subcontract."
            )
    for name, need in needed.items():
        best = defaultdict[str, float](float)
        for offer in map(site.offers.__getitem__, site.offers_of[name]):
            best[offer.supplier] = max(best[offer.supplier], offer.capacity * (1 - offer.reject_rate))
        allowed = min(len(best), site.materials[name].max_suppliers) if best else 0
        if exceeds(need, supply := sum(sorted(best.values(), reverse=True)[:allowed])):
            yield (
                f"The suppliers of {name} can deliver {supply:,.0f} good units; demand needs at least "
                f"{need:,.0f}. Raise a capacity or max_suppliers, or add an offer."
            )
    yield from _lack_of_machines(site)


def _lack_of_machines(site: Site) -> Iterator[str]:
    loads, count, area = _least_loads(site), 0, 0.0
    for name, machine in site.machines.items():
        if loads.get(name) == math.inf:
            yield f"Machine {name} has no time, and some step can run on no other."
            continue
        needed = math.ceil(loads.get(name, 0.0) - 1e-6)
        if needed > site.fleet[name] and machine.price is None:
            yield (
                f"Demand needs at least {needed} of machine {name}. The plant has {site.fleet[name]}, "
                "and it has no price. Give it one, so that more can be bought."
            )
        if machine.shared == "no":
            kept = max(needed, site.fleet[name] if machine.resale is None else 0)
            count, area = count + kept, area + kept * machine.area
    for column, need in (("max_machines", count), ("area", area)):
        if exceeds(need, room := sum(cell[column] for cell in site.cells.values())):
            yield (
                f"The cells' {column} sums to {room:,g}; the machines that demand needs, or that cannot be "
                f"sold, take at least {need:,g}. Raise it, add a cell, or give a resale."
            )
