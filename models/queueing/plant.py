"""A crisp case and a goal as arrays, for the search, the bound and the exact method.

Here a design is a `layout` (the cell of each machine) and an `order` (the parts, first to last). A part's
`delay` is its waiting and moving time. Given that, its best supplier and vehicles follow.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import Design
from robustcell.models.core.run import Goal, Run
from robustcell.models.queueing import flow
from robustcell.models.queueing.choices import Choices
from robustcell.models.queueing.tables import MOVE_TERMS, TERMS
from robustcell.uncertainty.lp.matrix import Floats, Ints

FREE = -1


class Visits(NamedTuple):
    """Part p meets the machines `machine[first[p]:first[p + 1]]`, each listed once."""

    first: Ints
    machine: Ints
    load: Floats
    work: Floats  # the machine's residual work, times the number of visits
    machines: int


class Options(NamedTuple):
    """Each part's suppliers and vehicles that are best at some delay, by rising cost and rising slack."""

    first: Ints
    cost: Floats
    slack: Floats  # the longest delay at which the part is on time
    tardiness_cost: Floats  # by part


class Floor(NamedTuple):
    """The hops of all routes, and the cells that they may run between."""

    part: Ints
    start: Ints
    end: Ints
    cost: Floats  # by cell and cell
    time: Floats
    room: Ints
    allowed: NDArray[np.bool_]  # by machine and cell


class QueueingPlant:
    def __init__(self, data: Data, goal: Goal) -> None:
        self.data, self.choices = data, Choices(goal.pins)
        self.parts = {row.part: number for number, row in enumerate(data.parts)}
        self.machines = {row.machine: number for number, row in enumerate(data.machines)}
        self.move_limit = np.inf if goal.hold is None else goal.hold.limit
        self.weight = 0.0 if goal.terms == MOVE_TERMS else 1.0  # of all terms but the moves' cost
        self.processing = np.array([sum(step.time for step in route) for route in flow.routes(data).values()])
        self.visits, self.floor = self._visits(), self._floor()
        self.holder = np.full(len(self.parts), FREE)  # the part that is pinned to each place in the order
        for part, rank in self.choices.ranks(data).items():
            self.holder[rank - 1] = self.parts[part]
        offers = data.grouped("offers", "part")
        among = self.choices.among
        self.offers = [among("contracts", part, offers[part], "supplier") for part in self.parts]
        self.inbound = [among("inbound", part, data.vehicles, "vehicle") for part in self.parts]
        self.outbound = [among("outbound", part, data.vehicles, "vehicle") for part in self.parts]

    def _visits(self) -> Visits:
        met: list[list[tuple[int, float, float]]] = [[] for _ in self.parts]
        for machine, queue in flow.queues(self.data).items():
            for part, load in queue.loads.items():
                met[self.parts[part]].append(
                    (self.machines[machine], load, queue.visits[part] * queue.residual)
                )
        machines, loads, work = np.array([visit for visits in met for visit in visits]).T.copy()
        return Visits(_firsts(met), machines.astype(np.int64), loads, work, len(self.machines))

    def _floor(self) -> Floor:
        data, count = self.data, len(self.data.cells)
        hops = [(self.parts[part], self.machines[a], self.machines[b]) for part, a, b in flow.hops(data)]
        part, start, end = np.array(hops, dtype=np.int64).reshape(-1, 3).T.copy()
        cost, time = (
            np.array(list(flow.move_rates(data, column).values()), dtype=float).reshape(count, count)
            for column in ("cost", "time")
        )
        room = np.array([min(cell.max_machines, len(self.machines)) for cell in data.cells], dtype=np.int64)
        open_to = (self.choices.among("placements", machine, data.cells, "cell") for machine in self.machines)
        allowed = np.array([[cell in cells for cell in data.cells] for cells in open_to])
        return Floor(part, start, end, cost, time, room, allowed & (room > 0))

    @cached_property
    def _frontiers(self) -> list[tuple[Floats, Floats, list[tuple[Row, Row, Row]]]]:
        return [self._frontier(number, part) for number, part in enumerate(self.data.parts)]

    def _frontier(self, number: int, part: Row) -> tuple[Floats, Floats, list[tuple[Row, Row, Row]]]:
        fetches = [(offer, vehicle) for offer in self.offers[number] for vehicle in self.inbound[number]]
        outbound, rate = self.outbound[number], part.tardiness_cost
        time_in = np.array([flow.inbound_time(*fetch) for fetch in fetches])
        cost_in = np.array(
            [o.price + v.cost_rate * time for (o, v), time in zip(fetches, time_in, strict=True)]
        )
        time_out = np.array([flow.trip(part, vehicle) for vehicle in outbound])
        cost_out = time_out * [vehicle.cost_rate for vehicle in outbound]
        pairs = np.meshgrid(_undominated(cost_in, time_in, rate), _undominated(cost_out, time_out, rate))
        ins, outs = (each.ravel() for each in pairs)
        cost, time = cost_in[ins] + cost_out[outs], time_in[ins] + time_out[outs]
        kept = _undominated(cost, time, rate)
        rows = [(*fetches[ins[n]], outbound[outs[n]]) for n in kept]
        return cost[kept], part.due - self.processing[number] - time[kept], rows

    @cached_property
    def options(self) -> Options:
        costs, slacks, rows = zip(*self._frontiers, strict=True)
        rates = np.array([part.tardiness_cost for part in self.data.parts], dtype=float)
        return Options(
            _firsts(rows), self.weight * np.concatenate(costs), np.concatenate(slacks), self.weight * rates
        )

    @cached_property
    def shortest_waits(self) -> Floats:
        """Each part's waits if it has the first rank."""
        return np.add.reduceat(self.visits.work / (1 - self.visits.load), self.visits.first[:-1])

    @cached_property
    def longest_moving(self) -> Floats:
        return np.asarray(np.bincount(self.floor.part, minlength=len(self.parts)) * self.floor.time.max())

    @cached_property
    def possible(self) -> bool:
        """Whether the pins leave every part and machine a choice."""
        lists = (*self.offers, *self.inbound, *self.outbound)
        return all(lists) and self.random_layout(np.random.default_rng(0)) is not None

    def random_layout(self, rng: np.random.Generator) -> Ints | None:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import maximum_bipartite_matching

        places = rng.permutation(np.repeat(np.arange(len(self.floor.room)), self.floor.room))
        machines = rng.permutation(len(self.machines))
        taken = maximum_bipartite_matching(csr_array(self.floor.allowed[machines][:, places]), "column")
        return None if taken.min() < 0 else np.asarray(places[taken][np.argsort(machines)])

    def random_order(self, rng: np.random.Generator) -> Ints:
        order = self.holder.copy()
        order[order == FREE] = rng.permutation(np.setdiff1d(np.arange(len(order)), order))
        return order

    def moves(self, layouts: Ints) -> tuple[Floats, Floats]:
        """For each row of layouts, the cost of all moves and each part's time in them."""
        floor = self.floor
        costs, times = np.zeros(len(layouts)), np.zeros((len(self.parts), len(layouts)))
        cells = np.ascontiguousarray(layouts.T)
        for part, start, end in zip(floor.part, floor.start, floor.end, strict=True):
            move = cells[start] * len(floor.room) + cells[end]
            costs += floor.cost.take(move)
            times[part] += floor.time.take(move)
        return costs, np.ascontiguousarray(times.T)

    def start_from(self, design: Design | None, seed: int = 0) -> tuple[Ints, Ints]:
        """A design's layout and order, or random ones for none."""
        if design is None:
            rng = np.random.default_rng(seed)
            layout = self.random_layout(rng)
            assert layout is not None
            return layout, self.random_order(rng)
        cells = {row.cell: number for number, row in enumerate(self.data.cells)}
        cell_of = {machine: cells[cell] for machine, cell in design["placements"]}
        order = np.argsort([design["priorities"][part,] for part in self.parts])
        return np.array([cell_of[machine] for machine in self.machines]), order

    def best_options(self, delays: Floats) -> list[tuple[Row, Row, Row]]:
        """Each part's offer, inbound vehicle and outbound vehicle."""
        return [
            rows[np.argmin(cost + part.tardiness_cost * np.maximum(0, delay - slack))]
            for (cost, slack, rows), part, delay in zip(self._frontiers, self.data.parts, delays, strict=True)
        ]

    def design(self, layout: Ints, order: Ints, options: Sequence[tuple[Row, Row, Row]]) -> Design:
        cells, ranks = self.data.cells, (np.argsort(order) + 1).tolist()
        return {
            "placements": {(machine, cells[layout[n]].cell): 1 for machine, n in self.machines.items()},
            "contracts": {(offer.part, offer.supplier): 1 for offer, _, _ in options},
            "inbound": {(offer.part, vehicle.vehicle): 1 for offer, vehicle, _ in options},
            "outbound": {(offer.part, vehicle.vehicle): 1 for offer, _, vehicle in options},
            "priorities": {(part,): ranks[n] for part, n in self.parts.items()},
        }


def plant_of(run: Run) -> QueueingPlant | None:
    """None for a goal that these arrays cannot express, or for data that allow no design."""
    goal = run.goal
    if goal.terms not in (TERMS, MOVE_TERMS) or (goal.hold is not None and goal.hold.terms != MOVE_TERMS):
        return None
    if "plant" not in run.memory:
        plant = QueueingPlant(run.data, goal)
        stable = all(queue.stable for queue in flow.queues(run.data).values())
        run.memory["plant"] = plant if stable and plant.possible else None
    found: QueueingPlant | None = run.memory["plant"]
    return found


def _firsts(lists: Sequence[Sequence[object]]) -> Ints:
    return np.cumsum([0, *map(len, lists)], dtype=np.int64)


def _undominated(cost: Floats, time: Floats, tardiness_cost: float) -> Ints:
    """A dearer option is kept only if it would be the cheaper one for a part that is late."""
    by_cost = np.lexsort((time, cost))
    when_late = (cost + tardiness_cost * time)[by_cost]
    return np.asarray(by_cost[when_late < np.r_[np.inf, np.minimum.accumulate(when_late)[:-1]]])
