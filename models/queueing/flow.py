"""How orders flow: routes, the queue at each machine, moves between cells, and trips."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from robustcell.models.core.data import Data, Row

FULL_LOAD = 1 - 1e-9


@dataclass
class Queue:
    """One machine: a single server with exponential times and strict, non-preemptive priorities."""

    loads: dict[str, float] = field(default_factory=dict)  # the share of its time that each part takes
    visits: dict[str, int] = field(default_factory=dict)
    residual: float = 0.0  # the mean work left on the order in process, as an arrival finds it

    @property
    def load(self) -> float:
        return sum(self.loads.values())

    @property
    def stable(self) -> bool:
        return self.load < FULL_LOAD

    def wait(self, part: str, load_above: float) -> float:
        """The mean wait of one visit (Cobham's formula)."""
        return self.residual / ((1 - load_above) * (1 - load_above - self.loads[part]))


def queues(data: Data) -> dict[str, Queue]:
    parts, found = data.by_key("parts"), {row.machine: Queue() for row in data.machines}
    for step in data.operations:
        queue, load = found[step.machine], parts[step.part].demand * step.time
        queue.loads[step.part] = queue.loads.get(step.part, 0.0) + load
        queue.visits[step.part] = queue.visits.get(step.part, 0) + 1
        queue.residual += load * step.time
    return found


def routes(data: Data) -> dict[str, list[Row]]:
    steps = data.grouped("operations", "part")
    return {part.part: sorted(steps[part.part], key=lambda row: row.step) for part in data.parts}


def hops(data: Data) -> list[tuple[str, str, str]]:
    """The part and the two machines, wherever a route passes from one machine to another."""
    return [
        (part, before.machine, after.machine)
        for part, route in routes(data).items()
        for before, after in pairwise(route)
        if before.machine != after.machine
    ]


def move_rates(data: Data, column: str, given: bool = False) -> dict[tuple[str, str], Any]:
    """The `cost` or the `time` of a move between two cells: 0 within one."""
    read = Row.given if given else Row.__getitem__
    usual, cells = read(data.settings, f"intercell_{column}"), [row.cell for row in data.cells]
    rates = {(start, end): 0.0 if start == end else usual for start in cells for end in cells}
    return rates | {(m.from_cell, m.to_cell): read(m, column) for m in data.moves if m[column] is not None}


def waits(all_queues: dict[str, Queue], ranks: dict[str, float]) -> dict[str, float]:
    """Each part's mean waits, summed over its route."""
    total: dict[str, float] = defaultdict(float)
    for queue in all_queues.values():
        above = 0.0
        for part in sorted(queue.loads, key=ranks.__getitem__):
            total[part] += queue.visits[part] * queue.wait(part, above)
            above += queue.loads[part]
    return total


def trip(place: Row, vehicle: Row) -> float:
    """The time to a supplier or to a part's customer."""
    return float(place.distance / vehicle.speed)


def inbound_time(offer: Row, vehicle: Row) -> float:
    """The vehicle drives out while the supplier prepares."""
    return float(max(offer.lead_time, trip(offer, vehicle)) + trip(offer, vehicle))
