"""Named checks of a `dynamic` case."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate

from robustcell.models.core.checks import crossed_cell_limits, parts_without
from robustcell.models.core.data import Data
from robustcell.models.core.design import exceeds
from robustcell.models.dynamic.plant import MultiPeriodPlant, PeriodLot, is_order


def faults(data: Data) -> Iterator[str]:
    yield from crossed_cell_limits(data)
    yield from parts_without(data, "operations")
    yield from gaps_between_periods(data)
    yield from lanes_given_twice(data)
    yield from markets_without_lane(data)
    if not any(map(is_order, data.demand)):
        place = data.demand[0].place if data.demand else "demand"
        yield f"{place}, column demand: no row has demand above 0, so there is nothing to plan. Add an order."


def gaps_between_periods(data: Data) -> Iterator[str]:
    for expected, row in enumerate(sorted(data.periods, key=lambda row: row.period), 1):
        if row.period != expected:
            yield (
                f"{row.place}, column period: there is a period {row.period} but no period {expected}. "
                "Number the periods from 1, without gaps."
            )
            return


def lanes_given_twice(data: Data) -> Iterator[str]:
    for (vehicle, market), rows in data.grouped("transport", "vehicle", "market").items():
        always = [row for row in rows if row.period is None]
        if always and len(rows) > 1:
            other = next(row for row in rows if row is not always[0])
            yield (
                f"{other.place}, column period: '{vehicle}' to '{market}' is also given for every period, in "
                f"{always[0].place}. Keep that row alone, or give one row for each period."
            )


def markets_without_lane(data: Data) -> Iterator[str]:
    served = {row.market for row in data.transport}
    for market, rows in data.grouped("demand", "market").items():
        if market not in served and (orders := list(filter(is_order, rows))):
            yield (
                f"{orders[0].place}, column market: no vehicle serves '{market}'. "
                "Add a row for it to transport, or correct the name."
            )


def doubts(data: Data) -> Iterator[str]:
    plant = MultiPeriodPlant(data)
    lots = list(plant.lots.values())
    if all(_shortest_run(lot) > 10 * lot.order.due > 0 for lot in lots):
        yield "Every lot takes over ten times its due time to make. Are time and due in the same unit?"
    room = sum(plant.capacity(machine, period) for machine in plant.machines for period in plant.periods)
    if sum(map(_shortest_run, lots)) < 0.005 * room:
        yield "All the orders fill under 0.5% of the machines. Are time and capacity in the same unit?"
    for rate, free in (("holding_cost", "early"), ("backorder_cost", "in a later period")):
        if len(plant.periods) > 1 and not any(row[rate] for row in data.demand):
            yield f"demand gives no {rate}, so making a lot {free} costs nothing and escapes tardiness."


def _shortest_run(lot: PeriodLot) -> float:
    return sum(min(map(lot.least_work, operations.values())) for operations in lot.steps.values())


def obstacles(data: Data) -> Iterator[str]:
    plant = MultiPeriodPlant(data)
    yield from cells_that_cannot_hold_the_machines(data)
    homeless = [lot for lot, periods in plant.open_periods.items() if not periods]
    for lot in homeless[:20]:
        yield _why_homeless(plant, lot)
    if not homeless:
        yield from lack_of_machine_time(plant)
        yield from lack_of_material(plant)


def cells_that_cannot_hold_the_machines(data: Data) -> Iterator[str]:
    machines = len(data.machines)
    if (room := sum(cell.max_machines for cell in data.cells)) < machines:
        yield f"The cells hold {room} machines, and there are {machines}. Raise max_machines or add a cell."
    if (least := sum(cell.min_machines for cell in data.cells)) > machines:
        yield f"The cells must hold {least} machines, and there are {machines}. Lower min_machines."


def _why_homeless(plant: MultiPeriodPlant, lot: PeriodLot) -> str:
    periods = defaultdict(list)
    for period in plant.periods:
        periods[plant.hindrance(lot, period)].append(str(period))
    reasons = "; ".join(f"in period {', '.join(listed)}, {why}" for why, listed in periods.items())
    return f"The lot of {lot} ({lot.order.place}) can be made in no period: {reasons}."


def lack_of_machine_time(plant: MultiPeriodPlant) -> Iterator[str]:
    room = {m: sum(plant.capacity(m, period) for period in plant.periods) for m in plant.machines}
    forced = defaultdict(list)
    for lot in plant.lots.values():
        for first, *others in map(dict.values, lot.steps.values()):
            if not others:
                forced[first.machine].append(lot.work(first))
    slots = plant.data.settings.max_operations_per_machine * len(plant.periods)
    for machine, works in forced.items():
        if exceeds(sum(works), room[machine]):
            yield (
                f"Steps that only {machine} can run take {sum(works):,.6g}, "
                f"and all its periods together have {room[machine]:,.6g}."
            )
        if len(works) > slots:
            yield f"{len(works)} steps can run only on {machine}; max_operations_per_machine allows {slots}."
    if exceeds(work := sum(map(_shortest_run, plant.lots.values())), sum(room.values())):
        yield f"The orders take at least {work:,.6g} of machine time, and there is {sum(room.values()):,.6g}."


def lack_of_material(plant: MultiPeriodPlant) -> Iterator[str]:
    latest: defaultdict[str, list[float]] = defaultdict(lambda: [0.0] * (len(plant.periods) + 1))
    for lot, periods in plant.open_periods.items():
        latest[lot.order.part][periods[-1]] += lot.order.demand
    for use in plant.data.bom:
        period = min(plant.lead_time(use), len(plant.periods))
        need = use.quantity * list(accumulate(latest[use.part]))[period]
        if exceeds(need, use.initial_stock):
            yield (
                f"{use.part} needs {need:,.6g} of {use.material} by period {period}, before any purchase can "
                f"arrive, and has {use.initial_stock:,.6g} in stock ({use.place})."
            )
