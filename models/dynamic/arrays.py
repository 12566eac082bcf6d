"""A crisp case and a design as arrays, for the compiled kernels.

Lots are numbered by due period, their steps in order, and each step's machines (its options) in turn.
Periods count from 0.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from robustcell.models.core.design import Design, Key
from robustcell.models.core.pins import Pin
from robustcell.models.core.run import Run
from robustcell.models.dynamic.finishing import best_purchases, finished, holding_from, in_sequence
from robustcell.models.dynamic.plant import BETWEEN, STAY, WITHIN, MultiPeriodPlant, PeriodLot
from robustcell.models.dynamic.routing import routes_of
from robustcell.uncertainty.lp.matrix import Floats, Ints

MOVES = (STAY, WITHIN, BETWEEN)
PLAN, LATE, BREACH, BEST = range(4)  # the places in State.totals


class Timing(NamedTuple):
    """What a timetable depends on."""

    work: Floats  # [option]
    lag: Floats  # [lot, move]
    rate: Floats  # [lot]: its tardiness cost
    first_vehicle: Ints  # [lot + 1]: its vehicles in the due period, each dearer and faster than the last
    deadline: Floats  # [vehicle]: the last end that is on time
    surcharge: Floats  # [vehicle]: over the cheapest


class ShopArrays(NamedTuple):
    timing: Timing
    first_lot: Ints  # [period + 1]: the lots due in it
    due: Ints  # [lot]
    first_step: Ints  # [lot + 1]
    lot_of: Ints  # [step]
    first_option: Ints  # [step + 1]
    machine: Ints  # [option]
    lot_cost: Floats  # [lot, period]: all that depends on the period alone
    move_cost: Floats  # [lot, period, move]
    capacity: Floats  # [period, machine]
    relocation: Floats  # [period, machine]
    cell_limits: Ints  # [cell, 2]
    barred_lot: Floats  # [lot, period]: 1 where it may not be made
    barred_option: Floats  # [option, period]
    barred_cell: Floats  # [period, machine, cell]
    pieces: Floats  # [lot]
    uses: Ints  # [lot, 2]: the range of its part's rows of bom
    lead_time: Ints  # [use]
    covered: Floats  # [use]: the pieces that the opening stock is enough for
    shortfall_cost: Floats  # [use, period]: of each piece beyond those, made in this period or before
    most_steps: int
    usual_work: float
    usual_pieces: float
    fixed_cost: float


class LayoutState(NamedTuple):
    """The first four are the design; the rest follow from them."""

    period: Ints  # [lot]
    option: Ints  # [step]
    cell: Ints  # [period, machine]
    start: Floats  # [step]
    queue: Ints  # [period, place]: the steps of the lots made in their due period, in an order of work
    queued: Ints  # [period]
    machine: Ints  # [step]
    work: Floats  # [step]
    lag: Floats  # [step]: from its end to the next step's start
    load: Floats  # [period, machine]
    steps: Ints  # [period, machine]
    made: Floats  # [use, period]: pieces up to and including the period
    late: Floats  # [period]: tardiness and surcharges
    totals: Floats


class Workspace(NamedTuple):
    """What a move has changed, so that it can be undone, and the timetable on trial."""

    lifted: Ints  # their number, then the lots
    period: Ints
    option: Ints
    cell: Ints
    start: Floats
    queue: Ints
    queued: Ints  # -1 for a period that is untouched
    trial_start: Floats
    trial_late: Floats
    arrival: Floats  # [step + lot]: when the lot reaches each step, and after them when it ends
    free: Floats  # [machine]


def _ints(values: Iterable[Any]) -> Ints:
    return np.array(list(values), dtype=np.int64)


def _floats(values: Iterable[Any], *shape: int) -> Floats:
    return np.array(list(values), dtype=float).reshape(shape or -1)


def _firsts(sizes: Iterable[int]) -> Ints:
    return np.cumsum(_ints([0, *sizes]))


def _in_order(plant: MultiPeriodPlant) -> list[PeriodLot]:
    return sorted(plant.lots.values(), key=lambda lot: lot.due_period)


def timing_of(plant: MultiPeriodPlant) -> Timing:
    lots, fronts = _in_order(plant), {}
    for lot in lots:
        if (lane := lot.key[1:]) not in fronts:
            fronts[lane] = _worth_taking(plant.vehicles(lot, lot.due_period).values())
    vehicles = [fronts[lot.key[1:]] for lot in lots]
    return Timing(
        work=_floats(lot.work(row) for lot in lots for rows in lot.steps.values() for row in rows.values()),
        lag=_floats(((0.0, lot.lag(WITHIN), lot.lag(BETWEEN)) for lot in lots), -1, len(MOVES)),
        rate=_floats(lot.order.tardiness_cost for lot in lots),
        first_vehicle=_firsts(map(len, vehicles)),
        deadline=_floats(lot.order.due - t for lot, own in zip(lots, vehicles, strict=True) for _, t in own),
        surcharge=_floats(cost - own[0][0] for own in vehicles for cost, _ in own),
    )


def _worth_taking(vehicles: Iterable[Any]) -> list[tuple[float, float]]:
    """Charges and times, of the vehicles that no other beats in both. Never empty."""
    front: list[tuple[float, float]] = []
    for cost, time in sorted((row.cost, row.time) for row in vehicles):
        if not front or time < front[-1][1]:
            front.append((cost, time))
    return front or [(0.0, 0.0)]


class Coding:
    """Numbers a plant's ids, and turns designs into states and back."""

    def __init__(self, plant: MultiPeriodPlant, pins: Sequence[Pin] = ()) -> None:
        self.plant, self.lots = plant, _in_order(plant)
        self.machines, self.cells = list(plant.machines), [row.cell for row in plant.data.cells]
        self.steps = [(lot, step) for lot in self.lots for step in lot.steps]
        self.options = [(lot, step, machine) for lot, step in self.steps for machine in lot.steps[step]]
        self.uses = [use for uses in plant.data.grouped("bom", "part").values() for use in uses]
        self.shop = self._shop(pins)

    def _shop(self, pins: Sequence[Pin]) -> ShopArrays:
        plant, lots, timing = self.plant, self.lots, timing_of(self.plant)
        periods, places = len(plant.periods), list(product(plant.periods, self.machines))
        number = {machine: n for n, machine in enumerate(self.machines)}
        due, pieces = _ints(lot.due_period - 1 for lot in lots), _floats(lot.order.demand for lot in lots)
        kept = {(m, t): holding_from(plant, m, t) for m in plant.materials for t in plant.periods}
        most = len(self.machines)
        return ShopArrays(
            timing=timing,
            first_lot=np.searchsorted(due, np.arange(periods + 1)),
            due=due,
            first_step=_firsts(len(lot.steps) for lot in lots),
            lot_of=_ints(n for n, lot in enumerate(lots) for _ in lot.steps),
            first_option=_firsts(len(lot.steps[step]) for lot, step in self.steps),
            machine=_ints(number[machine] for *_, machine in self.options),
            lot_cost=_floats((self._lot_cost(*at, kept) for at in product(lots, plant.periods)), -1, periods),
            move_cost=_floats(
                (plant.move_cost(*at) for at in product(lots, plant.periods, MOVES)), -1, periods, 3
            ),
            capacity=_floats((plant.capacity(m, t) for t, m in places), periods, -1),
            relocation=_floats((plant.relocation(m, t) for t, m in places), periods, -1),
            cell_limits=_ints((row.min_machines, min(row.max_machines, most)) for row in plant.data.cells),
            **self._barred(pins),
            pieces=pieces,
            **self._materials(),
            most_steps=int(min(plant.data.settings.max_operations_per_machine, len(self.steps))),
            usual_work=float(timing.work.mean()) or 1.0,
            usual_pieces=float(pieces.mean()) or 1.0,
            fixed_cost=float(sum(use.initial_stock * kept[use.material, 1] for use in self.uses)),
        )

    def _lot_cost(self, lot: PeriodLot, period: int, kept: dict[Key, float]) -> float:
        """Material is charged as if held to the end, so using it earns the rest of that back."""
        plant = self.plant
        fare = min((row.cost for row in plant.vehicles(lot, period).values()), default=0.0)
        saved = sum(use.quantity * kept[use.material, period] for use in plant.uses[lot.order.part])
        return float(
            plant.holding(lot, period) + plant.backorder(lot, period) + fare - lot.order.demand * saved
        )

    def _materials(self) -> dict[str, Any]:
        """A unit can only get cheaper by being needed later, so each period charges the fall to the next."""
        plant, periods = self.plant, len(self.plant.periods)
        falls = {}
        for material in plant.materials:
            costs = [cost for cost, _ in best_purchases(plant, material).values()]
            falls[material] = np.r_[np.zeros(periods - len(costs)), -np.diff([*costs, 0.0])]
        ends = {use.part: n + 1 for n, use in enumerate(self.uses)}
        parts = (lot.order.part for lot in self.lots)
        return {
            "uses": _ints((ends.get(part, 0) - len(plant.uses[part]), ends.get(part, 0)) for part in parts),
            "lead_time": _ints(map(plant.lead_time, self.uses)),
            "covered": _floats(
                use.initial_stock / use.quantity if use.quantity else 1e18 for use in self.uses
            ),
            "shortfall_cost": _floats(
                (u.quantity * falls[u.material] for u in self.uses), len(self.uses), periods
            ),
        }

    def _barred(self, pins: Sequence[Pin]) -> dict[str, Any]:
        plant, periods = self.plant, len(self.plant.periods)
        lots = [(*lot.key, t) for lot in self.lots for t in plant.periods]
        options = [(*lot.key, t, step, m) for lot, step, m in self.options for t in plant.periods]
        cells = list(product(plant.periods, self.machines, self.cells))
        closed = _floats(t not in plant.open_periods[lot] for lot in self.lots for t in plant.periods)
        return {
            "barred_lot": np.maximum(closed, _pinned_out(pins, "lots", lots, (0, 1, 2))).reshape(-1, periods),
            "barred_option": _pinned_out(pins, "assignments", options, (0, 1, 2, 4)).reshape(-1, periods),
            "barred_cell": _pinned_out(pins, "layout", cells, (0, 1)).reshape(periods, -1, len(self.cells)),
        }

    def blank(self) -> LayoutState:
        shop, steps = self.shop, len(self.steps)
        periods, longest = len(shop.capacity), int(np.diff(shop.first_step[shop.first_lot]).max())
        return LayoutState(
            period=shop.due.copy(),
            option=shop.first_option[:-1].copy(),
            cell=np.zeros(shop.capacity.shape, np.int64),
            start=np.zeros(steps),
            queue=np.zeros((periods, longest), np.int64),
            queued=np.zeros(periods, np.int64),
            machine=np.zeros(steps, np.int64),
            work=np.zeros(steps),
            lag=np.zeros(steps),
            load=np.zeros(shop.capacity.shape),
            steps=np.zeros(shop.capacity.shape, np.int64),
            made=np.zeros(shop.shortfall_cost.shape),
            late=np.zeros(periods),
            totals=np.array([0.0, 0.0, 0.0, np.inf]),
        )

    def state_of(self, design: Design) -> LayoutState | None:
        """None unless the design places every machine, lot and step."""
        state, plant = self.blank(), self.plant
        routes = {route.lot: route for route in routes_of(plant, design, [])}
        cells = {key[:2]: self.cells.index(key[2]) for key in design.get("layout", {})}
        if len(routes) < len(self.lots) or len(cells) != state.cell.size:
            return None
        state.cell[:] = [[cells[period, machine] for machine in self.machines] for period in plant.periods]
        state.period[:] = [routes[lot].period - 1 for lot in self.lots]
        visits = [(lot, visit) for lot in self.lots for visit in routes[lot].visits]
        state.option[:] += [list(lot.steps[v.key[-1]]).index(v.machine) for lot, v in visits]
        ranks = {
            v.key: n for n, (_, v) in enumerate(in_sequence(list(routes.values()), design.get("starts")))
        }
        state.start[:] = [ranks[visit.key] for _, visit in visits]
        return state

    def design_of(self, state: LayoutState, timed: bool = True) -> Design:
        """Unless it is `timed`, the state's starts are ignored, and lots run by their due times."""
        periods = dict(zip(self.lots, (state.period + 1).tolist(), strict=True))
        places = zip(product(self.plant.periods, self.machines), state.cell.flat, strict=True)
        chosen = (self.options[option] for option in state.option)
        design: Design = {
            "layout": {(*place, self.cells[cell]): 1 for place, cell in places},
            "lots": {(*lot.key, period): 1 for lot, period in periods.items()},
            "assignments": {(*lot.key, periods[lot], step, machine): 1 for lot, step, machine in chosen},
        }
        if timed:
            starts = zip(self.steps, state.start.tolist(), strict=True)
            design["starts"] = {(*lot.key, step): start for (lot, step), start in starts}
        return finished(self.plant, design)


def coding_of(run: Run) -> Coding:
    if "coding" not in run.memory:
        run.memory["coding"] = Coding(MultiPeriodPlant(run.data), run.goal.pins)
    coding: Coding = run.memory["coding"]
    return coding


def copied(state: LayoutState) -> LayoutState:
    return LayoutState._make(array.copy() for array in state)


def scratch_for(state: LayoutState) -> Workspace:
    old = copied(state)
    untouched, steps = np.full_like(state.queued, -1), len(state.start)
    trial = np.zeros(steps), old.late, np.zeros(steps + len(state.period)), np.zeros(state.cell.shape[1])
    return Workspace(
        np.zeros(4, np.int64), old.period, old.option, old.cell, old.start, old.queue, untouched, *trial
    )


def _pinned_out(pins: Sequence[Pin], decision: str, keys: list[Key], choice: tuple[int, ...]) -> Floats:
    """1 for the entries that a pin alone rules out. Of those alike in the columns `choice`, one is taken."""
    barred = np.zeros(len(keys))
    if own := [pin for pin in pins if pin.decision == decision]:
        numbers, rivals = {key: n for n, key in enumerate(keys)}, defaultdict(list)
        groups = [tuple(key[column] for column in choice) for key in keys]
        for n, group in enumerate(groups):
            rivals[group].append(n)
        for pin in own:
            matching = pin.among(numbers)
            touched = {groups[n] for n in matching}
            if pin.most == 0:
                barred[matching] = 1
            elif pin.least >= len(touched):
                barred[list({n for group in touched for n in rivals[group]} - set(matching))] = 1
    return barred
