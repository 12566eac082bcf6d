"""`queueing` as a MILP. The waits are exact, and uncertain Params stand in the costs alone."""

from __future__ import annotations

from collections import Counter, defaultdict
from itertools import combinations, permutations, product
from typing import Any

import pyomo.core as pyo

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design
from robustcell.models.core.formulation import amounts, binaries, named, rules
from robustcell.models.core.symmetry import interchangeable, order_cells, ordered_names
from robustcell.models.queueing import flow
from robustcell.models.queueing.checks import unstable_queues
from robustcell.models.queueing.costing import broken_rules, charges, journeys
from robustcell.models.queueing.flow import Queue, move_rates
from robustcell.uncertainty.values import Uncertain

MOST_PARTS_WITH_TRIANGLES = 25  # their number grows with the cube of the parts
ROUNDING = 1e-9


def formulate(milp: Any, data: Data) -> None:
    place_each_machine(milp, data)
    choose_supplier_and_vehicles(milp, data)
    rank_parts(milp, data)
    waiting = wait_by_priority(milp, data)
    move_cost, moving = move_between_cells(milp, data)
    count_lateness(milp, data, waiting, moving)
    milp.cost = named(_costs(milp, data, move_cost))


def formulate_around(milp: Any, data: Data, design: Design) -> None:
    """One design alone: all that is left of the MILP is what its prices and rates come to."""
    for name, chosen in design.items():
        index = [key if len(key) > 1 else key[0] for key in chosen]
        bounds = {key: (amount, amount) for key, amount in zip(index, chosen.values(), strict=True)}
        milp.add_component(name, pyo.Var(index, domain=pyo.Integers, bounds=bounds))
    sound = not any(unstable_queues(data)) and not any(broken_rules(data, design))
    milp.taken = pyo.Var(bounds=(1, 1))
    milp.sound = rules({"design": sound})
    terms = charges(journeys(data, design) if sound else [])
    # Pyomo nests a sum of Params alone, too deep to copy; with a variable in each addend it stays flat.
    milp.cost = named({term: sum(charge * milp.taken for charge in terms[term]) for term in terms})


def place_each_machine(milp: Any, data: Data) -> None:
    machines, cells = data.by_key("machines"), data.by_key("cells")
    milp.placements = binaries(product(machines, cells))
    milp.one_cell = rules({m: sum(milp.placements[m, c] for c in cells) == 1 for m in machines})
    milp.cell_size = rules(
        {c: sum(milp.placements[m, c] for m in machines) <= cell.max_machines for c, cell in cells.items()}
    )


def choose_supplier_and_vehicles(milp: Any, data: Data) -> None:
    """`fetches` pairs a part's supplier with its inbound vehicle, as the inbound time depends on both."""
    offers, vehicles = data.grouped("offers", "part"), data.by_key("vehicles")
    milp.contracts = binaries(data.by_key("offers"))
    milp.inbound = binaries(product(offers, vehicles))
    milp.outbound = binaries(product(offers, vehicles))
    milp.fetches = amounts(((*offer, v) for offer in milp.contracts for v in vehicles), 1)
    milp.one_supplier = rules({p: sum(milp.contracts[p, o.supplier] for o in offers[p]) == 1 for p in offers})
    milp.one_vehicle_out = rules({p: sum(milp.outbound[p, v] for v in vehicles) == 1 for p in offers})
    milp.fetch_from_supplier = rules(
        {key: sum(milp.fetches[*key, v] for v in vehicles) == milp.contracts[key] for key in milp.contracts}
    )
    milp.fetch_by_vehicle = rules(
        {
            (p, v): sum(milp.fetches[p, o.supplier, v] for o in offers[p]) == milp.inbound[p, v]
            for p, v in milp.inbound
        }
    )


def rank_parts(milp: Any, data: Data) -> None:
    """A part's rank is one more than the number above it, and a part above another has the lower rank."""
    parts = list(data.by_key("parts"))
    count = len(parts)
    milp.precedes = binaries(combinations(parts, 2))
    milp.priorities = rank = pyo.Var(parts, domain=pyo.Integers, bounds=(1, count))
    milp.rank = rules({p: rank[p] == 1 + sum(_above(milp, r, p) for r in parts if r != p) for p in parts})
    if count <= MOST_PARTS_WITH_TRIANGLES:
        rows = {
            (a, b, c): (0, milp.precedes[a, b] + milp.precedes[b, c] - milp.precedes[a, c], 1)
            for a, b, c in combinations(parts, 3)
        }
        milp.one_order = rules(rows)
    else:
        milp.one_order = rules(
            {(a, b): (1 - count, rank[b] - rank[a] - count * x, -1) for (a, b), x in milp.precedes.items()}
        )


def _above(milp: Any, one: str, other: str) -> Any:
    return milp.precedes[one, other] if (one, other) in milp.precedes else 1 - milp.precedes[other, one]


def wait_by_priority(milp: Any, data: Data) -> dict[str, Any]:
    """Cobham's balance equations. Returns each part's waits, summed over its route.

    `pair_waits[m, r, p]` is the sum of the two parts' waits at m if r is above p, and 0 if not.
    """
    every = flow.queues(data)
    milp.stable = rules({machine: queue.stable for machine, queue in every.items()})
    queues = {machine: queue for machine, queue in every.items() if queue.stable}
    milp.waits = waits = amounts((m, p) for m in queues for p in queues[m].loads)
    milp.pair_waits = pairs = amounts((m, *two) for m in queues for two in permutations(queues[m].loads, 2))
    rows: dict[tuple[str, ...], Any] = {}
    waiting: dict[str, Any] = defaultdict(float)
    for m, queue in queues.items():
        for p, load in queue.loads.items():
            ahead = sum(other * pairs[m, r, p] for r, other in queue.loads.items() if r != p)
            rows[m, p, p, "balance"] = (1 - load) * waits[m, p] == queue.residual + ahead
            waiting[p] += queue.visits[p] * waits[m, p]
        for r, p in combinations(queue.loads, 2):
            rows[m, r, p, "sum"] = pairs[m, r, p] + pairs[m, p, r] == waits[m, r] + waits[m, p]
        total = queue.load
        for r, p in permutations(queue.loads, 2):
            first, last = (_pair_wait(queue, r, p, s) for s in (0.0, total - queue.loads[r] - queue.loads[p]))
            rows[m, r, p, "least"] = pairs[m, r, p] >= (1 - ROUNDING) * first * _above(milp, r, p)
            rows[m, r, p, "most"] = pairs[m, r, p] <= (1 + ROUNDING) * last * _above(milp, r, p)
    milp.queues = rules(rows)
    return waiting


def _pair_wait(queue: Queue, upper: str, lower: str, load_above: float) -> float:
    return queue.wait(upper, load_above) + queue.wait(lower, load_above + queue.loads[upper])


def move_between_cells(milp: Any, data: Data) -> tuple[Any, dict[str, Any]]:
    """`links[a, b, k, l]` says that a stands in k and b in l. Returns the cost, and each part's time."""
    cells, hops = data.by_key("cells"), Counter(flow.hops(data))
    linked = sorted({(min(a, b), max(a, b)) for _, a, b in hops})
    milp.links = amounts(((*pair, *ends) for pair in linked for ends in product(cells, cells)), 1)

    def link(a: str, b: str, start: str, end: str) -> Any:
        return milp.links[a, b, start, end] if a < b else milp.links[b, a, end, start]

    neighbours = defaultdict(list)
    for a, b in linked:
        neighbours[a].append(b)
        neighbours[b].append(a)
    milp.link_ends = rules(
        {
            (a, b, c): sum(link(a, b, c, other) for other in cells) == milp.placements[a, c]
            for a in neighbours
            for b in neighbours[a]
            for c in cells
        }
    )
    milp.room_for_neighbours = rules(
        {
            (a, c): sum(link(a, b, c, c) for b in near) <= (cell.max_machines - 1) * milp.placements[a, c]
            for a, near in neighbours.items()
            for c, cell in cells.items()
            if len(near) >= cell.max_machines
        }
    )
    costs, times = flow.move_rates(data, "cost"), flow.move_rates(data, "time")
    moves = list(permutations(cells, 2))
    moving: dict[str, Any] = defaultdict(float)
    for (part, a, b), count in hops.items():
        moving[part] += sum(count * times[move] * link(a, b, *move) for move in moves)
    cost = sum(costs[move] * sum(n * link(a, b, *move) for (_, a, b), n in hops.items()) for move in moves)
    return cost, moving


def count_lateness(milp: Any, data: Data, waiting: dict[str, Any], moving: dict[str, Any]) -> None:
    offers, routes = data.grouped("offers", "part"), flow.routes(data)
    milp.late = amounts(routes)

    def completion(part: Any) -> Any:
        name = part.part
        trips = sum(
            flow.trip(part, vehicle) * milp.outbound[name, vehicle.vehicle]
            + sum(
                flow.inbound_time(o, vehicle) * milp.fetches[name, o.supplier, vehicle.vehicle]
                for o in offers[name]
            )
            for vehicle in data.vehicles
        )
        return trips + sum(step.time for step in routes[name]) + waiting[name] + moving[name]

    milp.lateness = rules(
        {part.part: milp.late[part.part] >= completion(part) - part.due for part in data.parts}
    )


def _costs(milp: Any, data: Data, move_cost: Any) -> dict[str, Any]:
    return {
        "purchase": sum(offer.price * milp.contracts[offer.part, offer.supplier] for offer in data.offers),
        "inbound_transport": sum(
            v.cost_rate
            * sum(flow.inbound_time(o, v) * milp.fetches[o.part, o.supplier, v.vehicle] for o in data.offers)
            for v in data.vehicles
        ),
        "intercell_moves": move_cost,
        "outbound_transport": sum(
            v.cost_rate * sum(flow.trip(part, v) * milp.outbound[part.part, v.vehicle] for part in data.parts)
            for v in data.vehicles
        ),
        "tardiness": sum(part.tardiness_cost * milp.late[part.part] for part in data.parts),
    }


def _alike(data: Data) -> list[list[str]]:
    """Alike in every outcome: an uncertain move of its own is unlike any other, whatever its range."""
    cells, costs, times = data.by_key("cells"), move_rates(data, "cost", True), move_rates(data, "time", True)
    unique = {
        key
        for key, row in data.by_key("moves").items()
        if any(isinstance(row.given(column), Uncertain) for column in ("cost", "time"))
    }
    return interchangeable(
        list(cells),
        lambda cell: cells[cell].max_machines,
        lambda *move: move if move in unique else (costs[move], times[move]),
    )


def break_symmetry(milp: Any, data: Data) -> None:
    placed = [{c.cell: milp.placements[m.machine, c.cell] for c in data.cells} for m in data.machines]
    order_cells(milp, _alike(data), placed, None)


def canonical(data: Data, design: Design) -> Design:
    cell_of = {key[0]: key[1] for key in design["placements"]}
    names = ordered_names(_alike(data), (cell_of[row.machine] for row in data.machines))
    return design | {"placements": {(machine, names[cell]): 1 for machine, cell in cell_of.items()}}
