"""The solver-free check and costing of a `queueing` design."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import Costing, Design, Records, Replanned, exceeds
from robustcell.models.queueing import flow
from robustcell.models.queueing.checks import unstable_queues
from robustcell.uncertainty.errors import InputError


@dataclass(frozen=True)
class Journey:
    """One order of a part, from supplier to customer, in mean times."""

    part: Row
    rank: int
    offer: Row
    inbound: Row
    outbound: Row
    route: list[Row]
    cells: list[str]  # of each step
    move_costs: list[float]  # before each step but the first
    move_times: list[float]
    waiting: float

    @property
    def inbound_time(self) -> float:
        return flow.inbound_time(self.offer, self.inbound)

    @property
    def shop_time(self) -> float:
        return float(sum(step.time for step in self.route) + self.waiting + sum(self.move_times))

    @property
    def outbound_time(self) -> float:
        return flow.trip(self.part, self.outbound)

    @property
    def completion(self) -> float:
        return self.inbound_time + self.shop_time + self.outbound_time

    @property
    def on_time(self) -> bool:
        return not exceeds(self.completion, self.part.due)

    @property
    def late(self) -> float:
        return float(max(0.0, self.completion - self.part.due))


def cost(data: Data, design: Design) -> Costing:
    violations = [*unstable_queues(data), *broken_rules(data, design)]
    found = [] if violations else journeys(data, design)
    return Costing({term: float(sum(amounts)) for term, amounts in charges(found).items()}, violations)


def charges(found: list[Journey]) -> dict[str, list[Any]]:
    """What each term is the sum of. Prices and rates may be Pyomo Params."""
    return {
        "purchase": [each.offer.price for each in found],
        "inbound_transport": [each.inbound.cost_rate * each.inbound_time for each in found],
        "intercell_moves": [move for each in found for move in each.move_costs],
        "outbound_transport": [each.outbound.cost_rate * each.outbound_time for each in found],
        "tardiness": [each.part.tardiness_cost * each.late for each in found],
    }


def broken_rules(data: Data, design: Design) -> Iterator[str]:
    """The rules of a design, none of which depends on the outcome."""
    parts, offers = data.by_key("parts"), data.by_key("offers")
    yield from _one_each(design, "placements", data.by_key("machines"), "cells")
    yield from _one_each(design, "contracts", parts, "suppliers")
    yield from _one_each(design, "inbound", parts, "inbound vehicle types")
    yield from _one_each(design, "outbound", parts, "outbound vehicle types")
    for part, supplier in design.get("contracts", {}):
        if (part, supplier) not in offers:
            yield f"{supplier} has no offer for {part}."
    held = Counter(cell for _, cell in design.get("placements", {}))
    for cell in data.cells:
        if held[cell.cell] > cell.max_machines:
            yield f"Cell {cell.cell} holds {held[cell.cell]} machines; max_machines is {cell.max_machines}."
    ranks = [design.get("priorities", {}).get((part,), 0) for part in parts]
    if sorted(ranks) != list(range(1, len(parts) + 1)):
        yield f"The priorities must give the parts the ranks 1 to {len(parts)}, each once."


def _one_each(design: Design, decision: str, owners: Mapping[str, Row], what: str) -> Iterator[str]:
    chosen = Counter(owner for owner, _ in design.get(decision, {}))
    return (f"{owner} has {chosen[owner]} {what}, not one." for owner in owners if chosen[owner] != 1)


def journeys(data: Data, design: Design) -> list[Journey]:
    """For a design that keeps the rules, where every queue is stable."""
    cell_of, supplier, inbound, outbound = (
        {key[0]: key[1] for key in design[name]}
        for name in ("placements", "contracts", "inbound", "outbound")
    )
    ranks = {key[0]: rank for key, rank in design["priorities"].items()}
    offers, vehicles, routes = data.by_key("offers"), data.by_key("vehicles"), flow.routes(data)
    costs, times = flow.move_rates(data, "cost"), flow.move_rates(data, "time")
    waits = flow.waits(flow.queues(data), ranks)

    def journey(part: Row) -> Journey:
        name = part.part
        cells = [cell_of[step.machine] for step in routes[name]]
        return Journey(
            part,
            round(ranks[name]),
            offers[name, supplier[name]],
            vehicles[inbound[name]],
            vehicles[outbound[name]],
            routes[name],
            cells,
            [costs[move] for move in pairwise(cells)],
            [times[move] for move in pairwise(cells)],
            waits[name],
        )

    return [journey(part) for part in data.parts]


def require_sound(data: Data, design: Design) -> None:
    if broken := list(broken_rules(data, design)):
        raise InputError(*(f"The design does not fit the case: {rule}" for rule in broken))


def fares(data: Data, design: Design) -> Replanned:
    """A sound design in one outcome. Nothing is re-planned, and a stable shop fills every order."""
    if overloaded := [machine for machine, queue in flow.queues(data).items() if not queue.stable]:
        return Replanned(None, 0.0, 0.0, tuple(f"machine {machine}" for machine in overloaded))
    found = journeys(data, design)
    return Replanned(
        float(sum(map(sum, charges(found).values()))), sum(each.on_time for each in found) / len(found), 1.0
    )


def describe(data: Data, design: Design) -> dict[str, Records]:
    found, queues = journeys(data, design), flow.queues(data)
    by_rank = sorted(found, key=lambda journey: journey.rank)
    return {
        "loads": [
            {"cell": cell.cell, "machine": machine, "count": 1, "load": float(queue.load), "capacity": 1.0}
            for cell in data.cells
            for machine, queue in queues.items()
            if (machine, cell.cell) in design["placements"]
        ],
        "steps": [
            {"part": step.part, "step": step.step, "machine": step.machine, "cell": cell, "units": 1}
            for each in found
            for step, cell in zip(each.route, each.cells, strict=True)
        ],
        "purchases": [
            {"item": each.part.part, "supplier": each.offer.supplier, "quantity": 1, "cost": each.offer.price}
            for each in found
        ],
        "deliveries": [
            {
                "rank": each.rank,
                "part": each.part.part,
                "vehicle_in": each.inbound.vehicle,
                "vehicle_out": each.outbound.vehicle,
                "inbound": each.inbound_time,
                "shop": each.shop_time,
                "outbound": each.outbound_time,
                "completion": each.completion,
                "due": each.part.due,
                "late": each.late,
            }
            for each in by_rank
        ],
    }
