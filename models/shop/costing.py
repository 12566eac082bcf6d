"""The solver-free check and costing of machines, cells and purchases."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from robustcell.models.core.data import Data
from robustcell.models.core.design import Costing, Design, Key, Records, exceeds


@dataclass(frozen=True)
class Visit:
    """A step of a part, where it runs, and how much passes through it."""

    part: str
    route: str | None
    step: int
    machine: str
    cell: str
    units: float
    time: float  # for one unit


def loads(visits: Iterable[Visit]) -> dict[Key, float]:
    total: dict[Key, float] = defaultdict(float)
    for visit in visits:
        total[visit.cell, visit.machine] += visit.units * visit.time
    return total


def cost_machines(costing: Costing, data: Data, design: Design, visits: list[Visit]) -> None:
    counts, machines = design.get("machines", {}), data.by_key("machines")
    in_cell: Counter[str] = Counter()
    of_type: Counter[str] = Counter()
    for (cell, name), count in counts.items():
        costing.require(count >= 0 and count == round(count), f"{cell} holds {count} of machine {name}.")
        in_cell[cell] += round(count)
        of_type[name] += round(count)
    for row in data.cells:
        costing.require(
            row.min_machines <= in_cell[row.cell] <= row.max_machines,
            f"Cell {row.cell} holds {in_cell[row.cell]} machines, "
            f"not {row.min_machines} to {row.max_machines}.",
        )
    for name, count in of_type.items():
        machine = machines[name]
        costing.require(count <= machine.max_count, f"{count} of machine {name} is above its max_count.")
        costing.costs["machines"] += machine.cost * max(0, count - machine.owned)
    for (cell, name), load in loads(visits).items():
        count = counts.get((cell, name), 0)
        capacity = machines[name].capacity * count
        if count < 1:
            costing.violations.append(f"A step runs on {name} in cell {cell}, which holds none.")
        elif exceeds(load, capacity):
            costing.violations.append(
                f"{name} in cell {cell} has {load:,.2f} of work and time for {capacity:,.2f}."
            )
        costing.costs["operating"] += machines[name].operating_cost * load


def cost_purchases(costing: Costing, data: Data, bought: Mapping[Key, float]) -> None:
    """`bought` has an entry for each contract."""
    offers, materials = data.by_key("offers"), data.by_key("materials")
    for key, units in bought.items():
        offer, material = offers[key], materials[key[0]]
        costing.costs["supplier_fixed"] += offer.fixed_cost
        costing.costs["purchase"] += offer.price * units
        costing.costs["reject_penalty"] += offer.reject_rate * material.reject_penalty * units
        costing.costs["delay_penalty"] += offer.delay * material.delay_penalty * units


def material_needs(data: Data, made: Mapping[str, float]) -> dict[str, float]:
    needs: dict[str, float] = defaultdict(float)
    for use in data.bom:
        needs[use.material] += use.quantity * made.get(use.part, 0.0)
    return needs


def describe_shop(
    data: Data, design: Design, visits: list[Visit], bought: Mapping[Key, float]
) -> dict[str, Records]:
    counts, work, offers = design.get("machines", {}), loads(visits), data.by_key("offers")
    load_rows = [
        {
            "cell": cell.cell,
            "machine": machine.machine,
            "count": round(count),
            "load": work.get((cell.cell, machine.machine), 0.0),
            "capacity": machine.capacity * count,
        }
        for cell in data.cells
        for machine in data.machines
        if (count := counts.get((cell.cell, machine.machine), 0))
    ]
    step_rows = [
        {name: value for name, value in vars(visit).items() if value is not None and name != "time"}
        for visit in visits
    ]
    purchase_rows = [
        {"item": key[0], "supplier": key[1], "quantity": units, "cost": units * offers[key].price}
        for key, units in bought.items()
    ]
    return {"loads": load_rows, "steps": step_rows, "purchases": purchase_rows}
