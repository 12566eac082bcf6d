"""`dynamic` as a MILP. No equality holds an uncertain value: stock is an expression, not a variable."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise, product
from typing import Any

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design, Key
from robustcell.models.core.formulation import amounts, binaries, named, rules
from robustcell.models.core.symmetry import order_cells, ordered_names, with_equal_limits
from robustcell.models.dynamic import sequencing
from robustcell.models.dynamic.plant import BETWEEN, MOVE_TERMS, STAY, WITHIN, MultiPeriodPlant, NarrowPlant
from robustcell.models.dynamic.routing import by_prefix, cells_of
from robustcell.models.dynamic.tables import PLAN_COST, TIMETABLE_TERMS


def formulate(milp: Any, data: Data) -> None:
    plant = MultiPeriodPlant(data)
    plan_lots(milp, plant)
    sequencing.run_one_step_at_a_time(milp, plant)


def formulate_around(milp: Any, data: Data, design: Design) -> None:
    """With only the periods, machines and sequence of a design."""
    plant = NarrowPlant(data, design)
    plan_lots(milp, plant)
    sequencing.keep_the_sequence(milp, plant, design)


def plan_lots(milp: Any, plant: MultiPeriodPlant) -> None:
    """Every rule but that lots wait for each other. Alone, this gives a lower bound."""
    place_machines(milp, plant)
    make_each_lot_once(milp, plant)
    keep_within_capacity(milp, plant)
    follow_moves(milp, plant)
    stock = keep_material_in_stock(milp, plant)
    ship_each_lot(milp, plant)
    sequencing.run_steps_in_order(milp, plant)
    sequencing.measure_lateness(milp, plant)
    costs = _lot_costs(milp, plant) | _material_costs(milp, plant, stock) | _layout_costs(milp, plant)
    planned = sum(cost for term, cost in costs.items() if term not in TIMETABLE_TERMS)
    milp.cost = named(costs | {PLAN_COST: planned + _cheapest_transport(milp, plant)})


def place_machines(milp: Any, plant: MultiPeriodPlant) -> None:
    periods, machines, cells = plant.periods, plant.machines, plant.data.by_key("cells")
    milp.layout = binaries(product(periods, machines, cells))
    milp.enters = amounts(product(periods[1:], machines, cells), 1)
    milp.one_cell = rules(
        {(t, m): sum(milp.layout[t, m, c] for c in cells) == 1 for t, m in product(periods, machines)}
    )
    milp.cell_size = rules(
        {
            (t, c): (row.min_machines, sum(milp.layout[t, m, c] for m in machines), row.max_machines)
            for t, (c, row) in product(periods, cells.items())
        }
    )
    milp.relocations = rules(
        {
            (t, m, c): enters >= milp.layout[t, m, c] - milp.layout[t - 1, m, c]
            for (t, m, c), enters in milp.enters.items()
        }
    )


def make_each_lot_once(milp: Any, plant: MultiPeriodPlant) -> None:
    """In one period, with one machine for each step."""
    places = {
        (*lot.key, period, step): [m for m, row in operations.items() if plant.fits(lot, row, period)]
        for lot, periods in plant.open_periods.items()
        for period in periods
        for step, operations in lot.steps.items()
    }
    milp.lots = binaries((*lot.key, t) for lot, periods in plant.open_periods.items() for t in periods)
    milp.assignments = binaries((*step, m) for step, machines in places.items() for m in machines)
    milp.one_period = rules(
        {lot.key: sum(milp.lots[*lot.key, t] for t in ts) == 1 for lot, ts in plant.open_periods.items()}
    )
    milp.one_machine = rules(
        {
            step: sum(milp.assignments[*step, m] for m in machines) == milp.lots[step[:4]]
            for step, machines in places.items()
        }
    )


def keep_within_capacity(milp: Any, plant: MultiPeriodPlant) -> None:
    loads, most = defaultdict(list), plant.data.settings.max_operations_per_machine
    for (*key, period, step, machine), chosen in milp.assignments.items():
        lot = plant.lots[tuple(key)]
        loads[machine, period].append((lot.work(lot.steps[step][machine]), chosen))
    milp.machine_capacity = rules(
        {
            key: sum(work * chosen for work, chosen in load) <= plant.capacity(*key)
            for key, load in loads.items()
        }
    )
    milp.operation_limit = rules(
        {key: sum(chosen for _, chosen in load) <= most for key, load in loads.items() if len(load) > most}
    )


def follow_moves(milp: Any, plant: MultiPeriodPlant) -> None:
    """A flow from each step's machines to the next step's, split by whether the two share a cell."""
    machines = by_prefix(milp.assignments, 5)
    arcs = [
        (*key, before, after, a, b, move)
        for key in milp.lots
        for before, after in pairwise(plant.lots[key[:3]].steps)
        for (a,), (b,) in product(machines[*key, before], machines[*key, after])
        for move in ((STAY,) if a == b else (WITHIN, BETWEEN))
    ]
    milp.moves = amounts(arcs, 1)
    pairs = {arc: (arc[3], *sorted(arc[6:8])) for arc in arcs if arc[8] != STAY}
    _note_shared_cells(milp, plant, list(pairs.values()))
    flows = defaultdict(list)
    for (*key, before, after, a, b, _), flow in milp.moves.items():
        flows[*key, before, a, "out"].append(flow)
        flows[*key, after, b, "in"].append(flow)
    milp.move_balance = rules({key: sum(flow) == milp.assignments[key[:-1]] for key, flow in flows.items()})
    milp.move_kind = rules(
        {
            arc: milp.moves[arc] <= (milp.together[pair] if arc[8] == WITHIN else 1 - milp.together[pair])
            for arc, pair in pairs.items()
        }
    )


def _note_shared_cells(milp: Any, plant: MultiPeriodPlant, pairs: list[Key]) -> None:
    milp.together = amounts(pairs, 1)
    rows, mates = {}, defaultdict(list)
    for (period, a, b), together in milp.together.items():
        mates[period, a].append(together)
        mates[period, b].append(together)
        for cell in plant.data.cells:
            first, second = milp.layout[period, a, cell.cell], milp.layout[period, b, cell.cell]
            rows[period, a, b, cell.cell, "both"] = together >= first + second - 1
            rows[period, a, b, cell.cell, "first"] = together <= 1 - first + second
            rows[period, a, b, cell.cell, "second"] = together <= 1 + first - second
    milp.shared_cell = rules(rows)
    most = max(cell.max_machines for cell in plant.data.cells) - 1
    milp.cell_mates = rules({key: sum(each) <= most for key, each in mates.items() if len(each) > most})


def keep_material_in_stock(milp: Any, plant: MultiPeriodPlant) -> dict[Key, Any]:
    """Returns what is left of each part's materials as each period ends."""
    milp.material_orders = amounts(
        (use.part, use.material, period)
        for use in plant.data.bom
        for period in plant.periods[: max(0, len(plant.periods) - plant.lead_time(use))]
    )
    made = defaultdict(list)
    for key, chosen in milp.lots.items():
        for period in plant.periods[key[3] - 1 :]:
            made[key[0], period].append(plant.lots[key[:3]].order.demand * chosen)
    stock = {}
    for use, period in product(plant.data.bom, plant.periods):
        placed = range(1, period - plant.lead_time(use) + 1)
        arrived = sum(milp.material_orders[use.part, use.material, t] for t in placed)
        used = use.quantity * sum(made[use.part, period])
        stock[use.part, use.material, period] = use.initial_stock + arrived - used
    milp.material_stock = rules({key: left >= 0 for key, left in stock.items() if made[key[0], key[2]]})
    return stock


def ship_each_lot(milp: Any, plant: MultiPeriodPlant) -> None:
    milp.shipments = binaries((*key, v) for key in milp.lots for v in plant.lanes[key[1], key[3]])
    milp.one_vehicle = rules(
        {
            key: sum(milp.shipments[*key, v] for v in plant.lanes[key[1], key[3]]) == chosen
            for key, chosen in milp.lots.items()
        }
    )


def _fares(plant: MultiPeriodPlant, shipments: Any) -> Any:
    return sum(plant.lanes[key[1], key[3]][key[4]].cost * taken for key, taken in shipments.items())


def _cheapest_transport(milp: Any, plant: MultiPeriodPlant) -> Any:
    """Where uncertain charges leave it open which vehicle is the cheapest, the solver chooses."""
    known, rivals = [], {}
    for key, chosen in milp.lots.items():
        vehicles = plant.lanes[key[1], key[3]].values()
        best = min(vehicles, key=lambda row: row.high("cost"), default=None)
        limit = math.inf if best is None else best.high("cost")
        rows = [row for row in vehicles if row is best or row.low("cost") < limit]
        if len(rows) == 1:
            known.append(rows[0].cost * chosen)
        else:
            rivals[key] = [(*key, row.vehicle) for row in rows]
    milp.cheapest = amounts((key for keys in rivals.values() for key in keys), 1)
    milp.one_cheapest = rules(
        {key: sum(milp.cheapest[each] for each in keys) == milp.lots[key] for key, keys in rivals.items()}
    )
    return sum(known) + _fares(plant, milp.cheapest)


def _lot_costs(milp: Any, plant: MultiPeriodPlant) -> dict[str, Any]:
    made = [(plant.lots[key[:3]], key[3], chosen) for key, chosen in milp.lots.items()]
    return {
        "holding": sum(plant.holding(lot, t) * chosen for lot, t, chosen in made if t < lot.due_period),
        "backorder": sum(plant.backorder(lot, t) * chosen for lot, t, chosen in made if t > lot.due_period),
        "tardiness": sum(plant.lots[key].order.tardiness_cost * late for key, late in milp.lateness.items()),
        "transport": _fares(plant, milp.shipments),
    }


def _material_costs(milp: Any, plant: MultiPeriodPlant, stock: dict[Key, Any]) -> dict[str, Any]:
    def priced(column: str, units: Any) -> Any:
        return sum(plant.material(material, t, column) * each for (_, material, t), each in units.items())

    return {
        "material_purchase": priced("price", milp.material_orders),
        "material_holding": priced("holding_cost", stock),
    }


def _layout_costs(milp: Any, plant: MultiPeriodPlant) -> dict[str, Any]:
    costs = {
        term: sum(
            plant.move_cost(plant.lots[arc[:3]], arc[3], move) * flow
            for arc, flow in milp.moves.items()
            if arc[8] == move
        )
        for move, term in MOVE_TERMS.items()
    }
    return costs | {"relocation": sum(plant.relocation(m, t) * x for (t, m, _), x in milp.enters.items())}


def break_symmetry(milp: Any, data: Data) -> None:
    """Cells with equal limits are named in the order of their machines in period 1."""
    placed = [{c.cell: milp.layout[1, m.machine, c.cell] for c in data.cells} for m in data.machines]
    order_cells(milp, with_equal_limits(data), placed)


def canonical(data: Data, design: Design) -> Design:
    cells = cells_of(design)
    renamed = ordered_names(with_equal_limits(data), (cells[1, row.machine] for row in data.machines))
    return design | {"layout": {(*place, renamed[cell]): 1 for place, cell in cells.items()}}
