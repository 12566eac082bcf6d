"""Named checks of a `subcontracting` case."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from robustcell.models.core.checks import crossed_cell_limits, parts_without
from robustcell.models.core.data import Data
from robustcell.models.shop import checks as shop
from robustcell.models.subcontracting.steps import steps_of_parts


def faults(data: Data) -> Iterator[str]:
    yield from crossed_cell_limits(data)
    yield from parts_without(data, "operations")
    yield from shop.materials_without_offer(data)
    for part in data.parts:
        if part.subcontract_cost is None and part.high("max_subcontract_share") > 0:
            yield (
                f"{part.place}, column subcontract_cost: it is blank, "
                f"but '{part.part}' may be subcontracted. "
                "Give the price, or set max_subcontract_share to 0."
            )


def completed(data: Data) -> tuple[Data, list[str]]:
    parts = [row.changed(subcontract_cost=0.0) if row.subcontract_cost is None else row for row in data.parts]
    data = data.with_tables(parts=parts)
    return shop.with_shortage_costs(data, _dearest_unit_costs(data.at({})))


def _dearest_unit_costs(data: Data) -> dict[str, float]:
    machines, materials, parts = data.by_key("machines"), data.by_key("materials"), data.by_key("parts")
    offers, costs = data.grouped("offers", "material"), {}
    for name, steps in steps_of_parts(data).items():
        moves = max(parts[name].intercell_cost, parts[name].intracell_cost) * (len(steps) - 1)
        costs[name] = moves + sum(
            max(o.time * machines[o.machine].operating_cost for o in step) for step in steps
        )
    for use in data.bom:
        costs[use.part] += use.quantity * max(
            shop.cost_of_a_unit_bought(offer, materials[use.material]) / (1 - offer.reject_rate)
            for offer in offers[use.material]
        )
    return {name: max(cost, parts[name].subcontract_cost) for name, cost in costs.items()}


def obstacles(data: Data) -> Iterator[str]:
    machines, steps = data.by_key("machines"), steps_of_parts(data)
    forced: dict[str, float] = defaultdict(float)
    least_machines = 0.0
    for part in data.parts:
        units = part.demand * (1 - part.max_subcontract_share)
        for step in steps[part.part] if units > 0 else ():
            usable = [row for row in step if machines[row.machine].max_count > 0]
            if not usable:
                yield f"Step {step[0].step} of {part.part} can run only on machines whose max_count is 0."
                continue
            least_machines += min(shop.machine_share(units * o.time, machines[o.machine]) for o in usable)
            if len(usable) == 1:
                forced[usable[0].machine] += units * usable[0].time
    yield from shop.lack_of_machines(data, forced, least_machines)
