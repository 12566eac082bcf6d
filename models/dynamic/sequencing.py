"""The timetable in the MILP.

Only a lot that is made in its due period can be tardy, and a period's clock has no end. So the others
can run last, and are left out here.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import Any

from robustcell.models.core.design import Design, Key
from robustcell.models.core.formulation import amounts, binaries, rules
from robustcell.models.dynamic.plant import STAY, MultiPeriodPlant, PeriodLot


def _timed(plant: MultiPeriodPlant) -> list[PeriodLot]:
    return [lot for lot, periods in plant.open_periods.items() if lot.due_period in periods]


def _choices(milp: Any, lot: PeriodLot, step: int) -> Iterator[tuple[Any, Any]]:
    """The step's rows of operations that are open in the due period, each with its variable."""
    for machine, row in lot.steps[step].items():
        if (key := (*lot.key, lot.due_period, step, machine)) in milp.assignments:
            yield row, milp.assignments[key]


def _end(milp: Any, lot: PeriodLot, step: int) -> Any:
    return milp.starts[*lot.key, step] + sum(lot.work(row) * x for row, x in _choices(milp, lot, step))


def _least_before(lot: PeriodLot, step: float) -> float:
    return sum(
        min(map(lot.least_work, rows.values())) for earlier, rows in lot.steps.items() if earlier < step
    )


def run_steps_in_order(milp: Any, plant: MultiPeriodPlant) -> None:
    milp.starts = amounts((*lot.key, step) for lot in _timed(plant) for step in lot.steps)
    lags = defaultdict(list)
    for arc, flow in milp.moves.items():
        if arc[2] == arc[3] and arc[8] != STAY:
            lags[*arc[:3], arc[5]].append(plant.lots[arc[:3]].lag(arc[8]) * flow)
    milp.step_order = rules(
        {
            (*lot.key, step): milp.starts[*lot.key, step]
            >= _end(milp, lot, before) + sum(lags[*lot.key, step])
            for lot in _timed(plant)
            for before, step in pairwise(lot.steps)
        }
    )


def measure_lateness(milp: Any, plant: MultiPeriodPlant) -> None:
    milp.lateness = amounts(lot.key for lot in _timed(plant))
    arrivals, cuts = {}, {}
    for lot in _timed(plant):
        order, late, last = lot.order, milp.lateness[lot.key], max(lot.steps)
        vehicles = plant.vehicles(lot, lot.due_period)
        taken = [(row, milp.shipments[*lot.key, lot.due_period, name]) for name, row in vehicles.items()]
        arrivals[lot.key] = late >= _end(milp, lot, last) + sum(
            (row.time - order.due) * x for row, x in taken
        )
        spare = order.high("due") - _least_before(lot, last + 1)
        if hopeless := [(row.low("time") - spare) * x for row, x in taken if row.low("time") > spare]:
            cuts[lot.key] = late >= sum(hopeless)
    milp.arrival = rules(arrivals)
    milp.least_lateness = rules(cuts)


def run_one_step_at_a_time(milp: Any, plant: MultiPeriodPlant) -> None:
    """`precedes[a, b, machine]` is 1 where both steps run on the machine, and a runs first."""
    queues = defaultdict(list)
    for lot in _timed(plant):
        for step in lot.steps:
            for row, chosen in _choices(milp, lot, step):
                queues[lot.due_period, row.machine].append(((*lot.key, step), chosen))
    pairs = [
        (a, b, machine, on_a, on_b)
        for (_, machine), queue in queues.items()
        for (a, on_a), (b, on_b) in combinations(queue, 2)
        if a[:3] != b[:3]
    ]
    milp.precedes = binaries(key for a, b, m, *_ in pairs for key in ((*a, *b, m), (*b, *a, m)))
    rows = {}
    for a, b, machine, on_a, on_b in pairs:
        either = milp.precedes[*a, *b, machine] + milp.precedes[*b, *a, machine]
        rows[*a, *b, machine, "both"] = either >= on_a + on_b - 1
        rows[*a, *b, machine, "first"] = either <= on_a
        rows[*a, *b, machine, "second"] = either <= on_b
    milp.in_sequence = rules(rows)
    _wait_for_the_machine(milp, plant)
    _wait_at_least(milp, plant)


def keep_the_sequence(milp: Any, plant: MultiPeriodPlant, design: Design) -> None:
    """In place of `run_one_step_at_a_time`, where a design has settled the order on each machine."""
    queues = defaultdict(list)
    for key in design["assignments"]:
        if (step := (*key[:3], key[4])) in milp.starts and key[3] == key[2]:
            queues[key[3], key[5]].append(step)
    starts = design.get("starts", {})
    milp.no_overlap = rules(
        {
            after: milp.starts[after] >= _end(milp, plant.lots[before[:3]], before[3])
            for queue in queues.values()
            for before, after in pairwise(sorted(queue, key=lambda step: (starts.get(step, 0.0), step)))
        }
    )


def _wait_for_the_machine(milp: Any, plant: MultiPeriodPlant) -> None:
    # Ends have a variable, so that uncertain times stand in one row for each step and not for each pair.
    milp.ends = amounts(key[:4] for key in milp.precedes)
    milp.step_end = rules({k: end >= _end(milp, plant.lots[k[:3]], k[3]) for k, end in milp.ends.items()})
    ahead, horizon = defaultdict(list), _horizons(plant)
    for key, first in milp.precedes.items():
        ahead[key[:8]].append(first)
    milp.no_overlap = rules(
        {
            key: milp.starts[key[4:]] >= milp.ends[key[:4]] - horizon[key[2]] * (1 - sum(firsts))
            for key, firsts in ahead.items()
        }
    )


def _horizons(plant: MultiPeriodPlant) -> dict[int, float]:
    """For each period, a time by which a timetable with no needless wait has ended."""
    work: defaultdict[int, float] = defaultdict(float)
    lags: defaultdict[int, float] = defaultdict(float)
    certain = True
    for lot in _timed(plant):
        longest_lag = max(lot.part.high("intracell_time"), lot.part.high("intercell_time"))
        lags[lot.due_period] += longest_lag * (len(lot.steps) - 1)
        for rows in lot.steps.values():
            work[lot.due_period] += lot.order.high("demand") * max(row.high("time") for row in rows.values())
            certain &= all(isinstance(lot.work(row), int | float) for row in rows.values())
    if certain:  # else the timetable allows for every step's worst at once, and capacity may not
        for period in work:
            rows_ = (plant.machine_row(machine, period, "capacity") for machine in plant.machines)
            work[period] = min(work[period], sum(row.high("capacity") for row in rows_))
    return {period: work[period] + lags[period] for period in work}


def _wait_at_least(milp: Any, plant: MultiPeriodPlant) -> None:
    """Cuts with no big number: a step waits for all the work ahead of it, and for each such step's lot."""
    queued: defaultdict[Key, list[Any]] = defaultdict(list)
    behind: defaultdict[Key, list[Any]] = defaultdict(list)
    heads = {key: _least_before(plant.lots[key[:3]], key[3]) for key in milp.ends}
    for key, first in milp.precedes.items():
        lot = plant.lots[key[:3]]
        work = lot.least_work(lot.steps[key[3]][key[8]])
        queued[key[4:8]].append(work * first)
        if heads[key[:4]]:
            behind[key[:8]].append((heads[key[:4]] + work) * first)
    milp.work_ahead = rules({key: milp.starts[key] >= sum(terms) for key, terms in queued.items()})
    milp.lot_ahead = rules({key: milp.starts[key[4:]] >= sum(terms) for key, terms in behind.items()})
