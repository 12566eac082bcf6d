"""A design's entries joined up: where and when each lot is made, and the stock that follows."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from robustcell.models.core.data import Row
from robustcell.models.core.design import Design, Key
from robustcell.models.dynamic.plant import BETWEEN, STAY, WITHIN, MultiPeriodPlant, PeriodLot, name_of


class ScheduledVisit(NamedTuple):
    """One step of a lot on its machine."""

    key: Key  # the lot's key and the step
    machine: str
    cell: str | None
    work: float
    move: int  # from the step before


class Route(NamedTuple):
    lot: PeriodLot
    period: int
    visits: list[ScheduledVisit]

    @property
    def in_due_period(self) -> bool:
        return self.period == self.lot.due_period

    def late(self, last_start: float, vehicle: Row) -> float:
        """A lot that is made in another period than its own is early or owed, and never tardy."""
        arrival = last_start + self.visits[-1].work + vehicle.time
        return float(max(0.0, arrival - self.lot.order.due)) if self.in_due_period else 0.0


class Stock(NamedTuple):
    """One material of one part, in one period."""

    use: Row
    period: int
    ordered: float
    arrived: float
    used: float
    left: float


def by_prefix(keys: Iterable[Key], length: int) -> defaultdict[Key, list[Key]]:
    """The rest of each key, under its first few ids."""
    groups = defaultdict(list)
    for key in keys:
        groups[key[:length]].append(key[length:])
    return groups


def cells_of(design: Design) -> dict[Key, str]:
    return {(period, machine): cell for period, machine, cell in design.get("layout", {})}


def routes_of(plant: MultiPeriodPlant, design: Design, violations: list[str]) -> list[Route]:
    """The lots that have one period and one machine for each step. The others add to `violations`."""
    periods, places = by_prefix(design.get("lots", {}), 3), by_prefix(design.get("assignments", {}), 3)
    for key in (periods | places).keys() - plant.lots.keys():
        violations.append(f"There is no order of {name_of(key)}.")
    cells, routes = cells_of(design), []
    for key, lot in plant.lots.items():
        if len(periods[key]) != 1 or periods[key][0][0] not in plant.periods:
            violations.append(f"The lot of {lot} must be made in exactly one period of the case.")
        elif fault := _misplaced(lot, periods[key][0][0], places[key]):
            violations.append(fault)
        else:
            routes.append(_route(lot, sorted(places[key]), cells))
    return routes


def _misplaced(lot: PeriodLot, made_in: int, places: list[Key]) -> str | None:
    if sorted(step for _, step, _ in places) != list(lot.steps):
        return f"The lot of {lot} must have exactly one machine for each of its steps."
    for period, step, machine in places:
        if machine not in lot.steps[step]:
            return f"Step {step} of {lot.order.part} cannot run on {machine}."
        if period != made_in:
            return f"Step {step} of {lot} runs in period {period}, and the lot is made in period {made_in}."
    return None


def _route(lot: PeriodLot, places: list[Key], cells: dict[Key, str]) -> Route:
    visits: list[ScheduledVisit] = []
    for period, step, machine in places:
        cell, move = cells.get((period, machine)), STAY
        if visits and visits[-1].machine != machine:
            move = WITHIN if visits[-1].cell == cell else BETWEEN
        visits.append(
            ScheduledVisit((*lot.key, step), machine, cell, lot.work(lot.steps[step][machine]), move)
        )
    return Route(lot, places[0][0], visits)


def by_machine(routes: Iterable[Route]) -> defaultdict[Key, list[ScheduledVisit]]:
    """The visits under each period and machine."""
    queues = defaultdict(list)
    for route in routes:
        for visit in route.visits:
            queues[route.period, visit.machine].append(visit)
    return queues


def stocks(plant: MultiPeriodPlant, routes: Iterable[Route], bought: dict[Key, float]) -> Iterator[Stock]:
    made: defaultdict[Key, float] = defaultdict(float)
    for route in routes:
        made[route.lot.order.part, route.period] += route.lot.order.demand
    for use in plant.data.bom:
        left, lead_time = use.initial_stock, plant.lead_time(use)
        for period in plant.periods:
            arrived = bought.get((use.part, use.material, period - lead_time), 0.0)
            used = use.quantity * made[use.part, period]
            left += arrived - used
            yield Stock(use, period, bought.get((use.part, use.material, period), 0.0), arrived, used, left)
