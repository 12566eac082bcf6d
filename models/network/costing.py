"""The solver-free check and costing of a `network` design, and the tables that describe it."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise

from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import Costing, Design, Key, Records, exceeds
from robustcell.models.network.chain import Chain
from robustcell.models.network.tables import TERMS


@dataclass(frozen=True)
class SupplyPath:
    """How one part is made: its plant and route, and each step with its cell."""

    part: str
    plant: str
    route: str
    visits: list[tuple[Row, str]]

    @property
    def home(self) -> str:
        return self.visits[0][1]


def cost(data: Data, design: Design) -> Costing:
    chain, costing = Chain(data), Costing(dict.fromkeys(TERMS, 0.0))
    paths = read_paths(costing, chain, design)
    cost_layout(costing, chain, design)
    _check_loads(costing, chain, design, paths)
    _cost_making(costing, chain, paths)
    _cost_deliveries(costing, chain, paths)
    costing.costs["procurement"] = sum(_purchases(costing, chain, design, paths).values())
    return costing


def read_paths(costing: Costing, chain: Chain, design: Design) -> list[SupplyPath]:
    """The parts that have one plant, one route and one cell for each step. Others are violations."""
    taken, cells, paths = defaultdict(list), defaultdict(list), []
    for part, route, plant in design.get("routes", {}):
        taken[part].append((route, plant))
    for part, route, step, cell in design.get("assignments", {}):
        cells[part, route, step].append(cell)
    for part, routes in chain.routes.items():
        if len(taken[part]) != 1:
            costing.violations.append(f"{part} takes {len(taken[part])} routes, not one.")
            continue
        route, plant = taken[part][0]
        if route not in routes:
            costing.violations.append(f"{part} has no route {route}.")
            continue
        places = [(row, cells.pop((part, route, row.step), [])) for row in routes[route]]
        for row, found in places:
            costing.require(
                len(found) == 1, f"Step {row.step} of {part} runs in {len(found)} cells, not one."
            )
        if all(found for _, found in places):
            paths.append(SupplyPath(part, plant, route, [(row, found[0]) for row, found in places]))
    for part, route, step in cells:
        costing.violations.append(f"Step {step} of route {route} has a cell, but {part} does not take it.")
    return paths


def cost_layout(costing: Costing, chain: Chain, design: Design) -> None:
    sizes: Counter[str] = Counter()
    for (cell, machine), count in design.get("machines", {}).items():
        costing.require(count == 1, f"Cell {cell} holds {count} of machine {machine}; one is the most.")
        costing.costs["machines"] += chain.machines[machine].cost
        sizes[cell] += 1
    for cell, size in sizes.items():
        least, most = chain.limits(cell)
        costing.require(least <= size <= most, f"Cell {cell} holds {size} machines, not {least} to {most}.")
    equipped = {chain.cells[cell].plant for cell in sizes}
    for plant, row in chain.plants.items():
        holds = plant in equipped
        costing.costs["plants"] += row.fixed_cost if holds else 0.0
        if design.get("plants") and holds != ((plant,) in design["plants"]):
            state = "holds machines, but is not open" if holds else "is open, but holds no machine"
            costing.violations.append(f"Plant {plant} {state}.")


def loads(chain: Chain, paths: list[SupplyPath]) -> dict[Key, float]:
    total: dict[Key, float] = defaultdict(float)
    for path in paths:
        for step, cell in path.visits:
            total[cell, step.machine] += chain.work(step)
    return total


def _check_loads(costing: Costing, chain: Chain, design: Design, paths: list[SupplyPath]) -> None:
    for (cell, machine), load in loads(chain, paths).items():
        capacity = chain.machines[machine].capacity
        if (cell, machine) not in design.get("machines", {}):
            costing.violations.append(f"A step needs {machine} in cell {cell}, which has none.")
        elif exceeds(load, capacity):
            costing.violations.append(
                f"{machine} in cell {cell} is overloaded: {load:,.2f} against a capacity of {capacity:,.2f}."
            )


def _cost_making(costing: Costing, chain: Chain, paths: list[SupplyPath]) -> None:
    family_sizes = Counter(path.home for path in paths)
    for path in paths:
        cells = [cell for _, cell in path.visits]
        for cell in dict.fromkeys(cells):
            if chain.cells[cell].plant != path.plant:
                costing.violations.append(f"{path.part} is made in {path.plant}; cell {cell} is not there.")
        moves = sum(before != after for before, after in pairwise(cells))
        costing.costs["intercell_moves"] += moves * chain.move_cost(path.part)
        costing.costs["breakdown"] += chain.breakdown_cost(path.part, path.route)
        costing.costs["production"] += chain.production_cost(path.part, family_sizes[path.home])


def _cost_deliveries(
    costing: Costing, chain: Chain, paths: list[SupplyPath]
) -> list[tuple[SupplyPath, Row, float]]:
    deliveries = []
    for path in paths:
        for order in chain.wanted[path.part]:
            if (rate := chain.outbound_rate(path.plant, order.market, path.part)) is None:
                costing.violations.append(f"No lane takes {path.part} from {path.plant} to {order.market}.")
            else:
                costing.costs["outbound"] += order.demand * rate
                deliveries.append((path, order, order.demand * rate))
    return deliveries


def _purchases(costing: Costing, chain: Chain, design: Design, paths: list[SupplyPath]) -> dict[Key, float]:
    """The delivered cost under each (part, supplier, plant)."""
    sources, bought = defaultdict(list), {}
    for part, supplier, plant in design.get("sources", {}):
        sources[part].append((supplier, plant))
    for path in paths:
        part, found = path.part, sources[path.part]
        costing.require(len(found) == 1, f"{part} has {len(found)} suppliers, not one.")
        costs = chain.procurement_costs(part, path.plant)
        for supplier, plant in found:
            if plant != path.plant:
                costing.violations.append(
                    f"{part} is made in {path.plant}, but its material goes to {plant}."
                )
            elif supplier not in costs:
                costing.violations.append(f"{supplier} has no offer for {part}, or no lane to {plant}.")
            else:
                bought[part, supplier, plant] = costs[supplier]
    return bought


def describe(data: Data, design: Design) -> dict[str, Records]:
    chain, unused = Chain(data), Costing(dict.fromkeys(TERMS, 0.0))
    paths = read_paths(unused, chain, design)
    return {
        "loads": _load_rows(chain, design, loads(chain, paths)),
        "production": [
            {"part": path.part, "plant": path.plant, "route": path.route, "made": chain.demand[path.part]}
            for path in paths
        ],
        "families": [{"part": path.part, "cell": path.home} for path in paths],
        "steps": [_step_row(chain, step, cell) for path in paths for step, cell in path.visits],
        "purchases": [
            {"item": part, "supplier": supplier, "plant": plant, "quantity": chain.demand[part], "cost": paid}
            for (part, supplier, plant), paid in _purchases(unused, chain, design, paths).items()
        ],
        "deliveries": [
            {
                "part": row.part,
                "plant": path.plant,
                "market": row.market,
                "quantity": row.demand,
                "cost": paid,
            }
            for path, row, paid in _cost_deliveries(unused, chain, paths)
        ],
    }


def _load_rows(chain: Chain, design: Design, work: dict[Key, float]) -> Records:
    return [
        {
            "plant": cell.plant,
            "cell": cell.cell,
            "machine": name,
            "count": 1,
            "load": work.get((cell.cell, name), 0.0),
            "capacity": machine.capacity if chain.is_limited(name) else None,
        }
        for cell in chain.cells.values()
        for name, machine in chain.machines.items()
        if (cell.cell, name) in design.get("machines", {})
    ]


def _step_row(chain: Chain, step: Row, cell: str) -> dict[str, object]:
    named = {column: step[column] for column in ("part", "route", "step", "machine")}
    return named | {"cell": cell, "units": chain.demand[step.part]}
