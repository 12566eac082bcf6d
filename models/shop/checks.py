"""Named checks of the data that both models have."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import exceeds
from robustcell.models.shop.bounds import least_unit_costs
from robustcell.models.shop.lots import Plant

SHORTAGE_FACTOR = 5
LEAST_SHORTAGE_COST = 1.0  # for a part with no variable cost


def materials_without_offer(data: Data) -> Iterator[str]:
    offered = {offer.material for offer in data.offers}
    for material, uses in data.grouped("bom", "material").items():
        if material not in offered:
            yield (
                f"{uses[0].place}, column material: nobody offers '{material}'. "
                "Add a row for it to offers, or remove it from bom."
            )


def lack_of_machines(data: Data, forced: Mapping[str, float], least_machines: float) -> Iterator[str]:
    """`forced` is the time that only one type can give; `least_machines` counts fractions of any type."""
    needed = 0
    for machine in data.machines:
        load = forced.get(machine.machine, 0.0)
        if load > 0 and machine.capacity <= 0:
            yield f"Machine {machine.machine} has no capacity, and some step can run on no other."
            continue
        count = math.ceil(load / machine.capacity - 1e-6) if load > 0 else 0
        needed += count
        if count > machine.max_count:
            yield f"Demand needs {count} of machine {machine.machine}; its max_count is {machine.max_count}."
    needed = max(needed, math.ceil(least_machines - 1e-6)) if math.isfinite(least_machines) else needed
    room = sum(cell.max_machines for cell in data.cells)
    if needed > room:
        yield (
            f"The cells hold {room} machines; demand needs at least {needed}. "
            "Raise max_machines or add a cell."
        )
    least, allowed = sum(c.min_machines for c in data.cells), sum(m.max_count for m in data.machines)
    if exceeds(least, allowed):
        yield f"The cells must hold {least} machines; max_count allows {allowed} in all. Lower min_machines."


def machine_share(time: float, machine: Row) -> float:
    """The part of one machine that an amount of time takes."""
    if time <= 0:
        return 0.0
    return float(time / machine.capacity) if machine.capacity > 0 else math.inf


def slips_of_unit(data: Data) -> Iterator[str]:
    machines, parts = data.by_key("machines"), data.by_key("parts")
    room = sum(cell.max_machines for cell in data.cells)
    shares = [
        (machine_share(step.time * parts[step.part].demand, machines[step.machine]), step)
        for step in data.operations
    ]
    largest, step = max(shares, key=lambda pair: pair[0])
    if room < largest < math.inf:
        yield (
            f"{step.place}: this one step would fill {largest:,.0f} machines, and the cells hold {room}. "
            "Are time and capacity in the same unit?"
        )
    elif 0 < largest < 0.02:
        yield "No step fills even 2% of a machine. Are time and capacity in the same unit?"
    for offer in data.offers:
        if offer.reject_rate > 0.5:
            yield (
                f"{offer.place}: reject_rate is {offer.reject_rate:g}. Is it the share of good units instead?"
            )


def cost_of_a_unit_bought(offer: Row, material: Row) -> Any:
    return offer.price + offer.reject_rate * material.reject_penalty + offer.delay * material.delay_penalty


def cheap_shortages(plant: Plant) -> Iterator[str]:
    """Where unmet demand is cheaper than making, every plan that may fall short does."""
    running, with_machines = least_unit_costs(plant, False), least_unit_costs(plant, True)
    for part in (part for part in plant.data.parts if part.demand > 0):
        opening = f"{part.place}, column shortage_cost: {part.shortage_cost:,.2f} is below"
        if part.shortage_cost < running[part.part]:
            yield (
                f"{opening} the least that a unit of {part.part} costs in materials and work, "
                f"{running[part.part]:,.2f}, so the cheapest plans deliver none. Is it too low?"
            )
        elif part.shortage_cost < with_machines[part.part]:
            yield (
                f"{opening} the least that a unit of {part.part} costs with its share of new machines, "
                f"{with_machines[part.part]:,.2f}, so `scenarios` may choose not to make it. Is it too low?"
            )


def with_shortage_costs(data: Data, dearest: Mapping[str, float]) -> tuple[Data, list[str]]:
    """Fill each blank shortage_cost with five times the part's dearest variable cost, but never with 0."""
    blank = [part.part for part in data.parts if part.shortage_cost is None]
    usual = {part: SHORTAGE_FACTOR * dearest[part] for part in blank if dearest[part] > 0}
    time = _cost_of_machine_time(data) if len(usual) < len(blank) else {}
    others = {
        part: max(SHORTAGE_FACTOR * time[part], LEAST_SHORTAGE_COST) for part in blank if part not in usual
    }
    rules = {
        "five times the dearest variable cost": usual,
        "five times the cost of the machine time (at least 1) for parts with no variable cost": others,
    }
    notes = [
        f"shortage_cost is not given, so it is taken as {rule}: "
        f"{first_few(f'{part} {cost:,.2f}' for part, cost in costs.items())}."
        for rule, costs in rules.items()
        if costs
    ]
    filled = usual | others
    parts = [row.changed(shortage_cost=filled[row.part]) if row.part in filled else row for row in data.parts]
    return data.with_tables(parts=parts), notes


def _cost_of_machine_time(data: Data) -> dict[str, float]:
    """For a unit of each part, with every step on its dearest machine, as if that had to be bought."""
    machines, costs = data.by_key("machines"), defaultdict[str, float](float)
    for (part, _), rows in data.grouped("operations", "part", "step").items():
        costs[part] += max(
            row.centre("time") * machine.centre("cost") / (machine.centre("capacity") or math.inf)
            for row in rows
            for machine in [machines[row.machine]]
        )
    return costs


def first_few(texts: Iterable[str], most: int = 8) -> str:
    items = list(texts)
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")
