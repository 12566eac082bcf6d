"""Named checks of a `network` case."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

from robustcell.models.core.checks import crossed_cell_limits, parts_without
from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import exceeds
from robustcell.models.network.chain import Chain


def faults(data: Data) -> Iterator[str]:
    yield from crossed_cell_limits(data)
    yield from parts_without(data, "operations")
    yield from parts_without(data, "offers")
    yield from costs_without_size_one(data)


def costs_without_size_one(data: Data) -> Iterator[str]:
    for part, rows in data.grouped("production_costs", "part").items():
        first = min(rows, key=lambda row: row.family_size)
        if first.family_size > 1:
            yield (
                f"{first.place}, column family_size: the costs of '{part}' begin at size "
                f"{first.family_size}. Add a row for family_size 1."
            )


def doubts(data: Data) -> Iterator[str]:
    chain = Chain(data)
    yield from unusable_places(chain)
    yield from stray_lanes(data, "inbound", "supplier", "offers")
    yield from stray_lanes(data, "outbound", "market", "demand")
    yield from slips_of_unit(chain)
    for part, row in chain.parts.items():
        if not chain.wanted[part]:
            yield f"{row.place}: '{part}' has no demand, but still takes a plant, a route and its machines."


def unusable_places(chain: Chain) -> Iterator[str]:
    for cell, row in chain.cells.items():
        if row.min_machines > len(chain.machines):
            yield (
                f"{row.place}: cell '{cell}' can never form. It needs {row.min_machines} machines, one of a "
                f"type, and there are {len(chain.machines)} types."
            )
    for plant, row in chain.plants.items():
        if plant not in chain.cells_in:
            yield f"{row.place}: plant '{plant}' has no cell that can form, so it cannot open."


def stray_lanes(data: Data, lanes: str, column: str, table: str) -> Iterator[str]:
    """Suppliers and markets exist by being named, so a misspelt one closes a lane silently."""
    known, served = data.grouped(table, column), data.grouped(lanes, column)
    for name, rows in served.items():
        if name not in known:
            yield f"{rows[0].place}: {column} '{name}' has no row in {table}. Is it misspelt?"
    for name, rows in known.items():
        if served and name not in served:
            yield f"{rows[0].place}: {column} '{name}' has no lane in {lanes}. Is it misspelt?"


def slips_of_unit(chain: Chain) -> Iterator[str]:
    for step in chain.data.operations:
        machine = chain.machines[step.machine]
        if step.time > machine.mtbf:
            yield f"{step.place}: {step.machine} fails on every unit. Are time and mtbf in the same unit?"
            return


def multiplies_uncertain_values(data: Data) -> bool:
    """Whether two columns that a cost or a load multiplies both hold uncertain values."""
    columns = {item.column.name for item in data.uncertain.values()}
    by_demand = columns & {"price", "unit_cost", "intercell_cost"}
    failures = columns & {"time", "breakdown_cost", "mtbf"}
    return len(failures) > 1 or ("demand" in columns and bool(by_demand | failures))


def obstacles(data: Data) -> Iterator[str]:
    chain = Chain(data)
    if not chain.cells_in:
        yield "No cell can form: each needs more machines than it may hold, at one of a type."
        return
    found = [*parts_without_lanes(chain), *lots_that_fit_no_machine(chain)]
    yield from found or lack_of_room(chain)


def parts_without_lanes(chain: Chain) -> Iterator[str]:
    placed = {part for part, _ in chain.sites}
    for part in chain.parts:
        if part in placed:
            continue
        supplied = [plant for plant in chain.cells_in if chain.procurement_costs(part, plant)]
        if not supplied:
            yield f"No supplier of {part} has a lane to a plant that can open. Add a row to inbound."
            continue
        gaps = "; ".join(f"{plant} lacks {_unreached(chain, part, plant)}" for plant in supplied[:5])
        yield f"No plant that can get {part}'s material has lanes to all its markets: {gaps}."


def _unreached(chain: Chain, part: str, plant: str) -> str:
    markets = (order.market for order in chain.wanted[part])
    return ", ".join(market for market in markets if chain.outbound_rate(plant, market, part) is None)


def _too_large(chain: Chain, steps: list[Row]) -> list[Row]:
    return [step for step in steps if exceeds(chain.work(step), chain.machines[step.machine].capacity)]


def lots_that_fit_no_machine(chain: Chain) -> Iterator[str]:
    for part, routes in chain.routes.items():
        blocked = [_too_large(chain, steps) for steps in routes.values()]
        if all(blocked):
            step = blocked[0][0]
            yield (
                f"Every route of {part} has a step that fits no machine, and a step is never split. Step "
                f"{step.step} of {step.route} needs {chain.work(step):,.6g} of {step.machine}, whose "
                f"capacity is {chain.machines[step.machine].capacity:,.6g}. Is time in the same unit?"
            )


def fewest_copies(chain: Chain) -> dict[str, int]:
    """For each type that some part needs on every route, the copies that its unavoidable work fills."""
    forced: dict[str, float] = {}
    for routes in chain.routes.values():
        visits = [Counter(step.machine for step in steps) for steps in routes.values()]
        for machine in (name for name in visits[0] if all(name in each for each in visits)):
            least = min(
                sum(chain.work(s) for s in steps if s.machine == machine) for steps in routes.values()
            )
            forced[machine] = forced.get(machine, 0.0) + least
    return {
        machine: max(1, math.ceil(load / max(chain.machines[machine].capacity, 1e-9) - 1e-5))
        for machine, load in forced.items()
    }


def lack_of_room(chain: Chain) -> Iterator[str]:
    cells = [cell for cells in chain.cells_in.values() for cell in cells]
    copies, room = fewest_copies(chain), sum(chain.limits(cell)[1] for cell in cells)
    for machine, needed in copies.items():
        if needed > len(cells):
            yield (
                f"Demand needs {needed} of machine {machine}, and the {len(cells)} cells hold one each at "
                "most. Add a cell, or raise its capacity."
            )
    if sum(copies.values()) > room:
        yield f"Demand needs {sum(copies.values())} machines; all cells hold {room}. Raise max_machines."
