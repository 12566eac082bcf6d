"""The totals of a walk, kept up move by move. A sign of 1 enters something in them, and -1 takes it out.

Vehicles and purchases follow from exact rules. A broken limit adds to BREACH, so that a search may pass
through it at a price.
"""

from __future__ import annotations

import numpy as np

from robustcell.models.core.search import inlined, kernel
from robustcell.models.dynamic.arrays import BREACH, LATE, PLAN, LayoutState, ShopArrays, Workspace
from robustcell.models.dynamic.plant import BETWEEN, STAY, WITHIN

ANY_BREACH = 0.3  # what a broken limit counts for, however slightly it is broken
KEPT = ANY_BREACH / 2  # below this, BREACH is rounding


@inlined
def breach_of(amount: float, limit: float, unit: float) -> float:
    return ANY_BREACH + (amount - limit) / unit if amount > limit + 1e-9 * (1 + abs(limit)) else 0.0


@inlined
def book_moves(shop: ShopArrays, state: LayoutState, lot: int, sign: int) -> None:
    period = state.period[lot]
    for step in range(shop.first_step[lot], shop.first_step[lot + 1] - 1):
        a, b = state.machine[step], state.machine[step + 1]
        move = STAY if a == b else WITHIN if state.cell[period, a] == state.cell[period, b] else BETWEEN
        state.lag[step] = shop.timing.lag[lot, move]
        state.totals[PLAN] += sign * shop.move_cost[lot, period, move]


@inlined
def book_lot(shop: ShopArrays, state: LayoutState, lot: int, sign: int) -> None:
    period = state.period[lot]
    cost, breach = sign * shop.lot_cost[lot, period], sign * shop.barred_lot[lot, period]
    for step in range(shop.first_step[lot], shop.first_step[lot + 1]):
        option = state.option[step]
        machine, work = shop.machine[option], shop.timing.work[option]
        state.machine[step], state.work[step] = machine, work
        load, steps, room = (
            state.load[period, machine],
            state.steps[period, machine],
            shop.capacity[period, machine],
        )
        state.load[period, machine], state.steps[period, machine] = load + sign * work, steps + sign
        breach += breach_of(load + sign * work, room, shop.usual_work) - breach_of(
            load, room, shop.usual_work
        )
        breach += max(steps + sign, shop.most_steps) - max(steps, shop.most_steps)
        breach += sign * shop.barred_option[option, period]
    for use in range(shop.uses[lot, 0], shop.uses[lot, 1]):
        covered = shop.covered[use]
        for later in range(period, len(state.late)):
            before = state.made[use, later]
            state.made[use, later] = after = before + sign * shop.pieces[lot]
            cost += shop.shortfall_cost[use, later] * (max(after, covered) - max(before, covered))
            if later < shop.lead_time[use]:
                breach += breach_of(after, covered, shop.usual_pieces) - breach_of(
                    before, covered, shop.usual_pieces
                )
    state.totals[PLAN] += cost
    state.totals[BREACH] += breach
    book_moves(shop, state, lot, sign)


@inlined
def book_layout(shop: ShopArrays, state: LayoutState, sign: int) -> None:
    periods, machines = state.cell.shape
    for period in range(periods):
        for machine in range(machines):
            cell = state.cell[period, machine]
            state.totals[BREACH] += sign * shop.barred_cell[period, machine, cell]
            if period and cell != state.cell[period - 1, machine]:
                state.totals[PLAN] += sign * shop.relocation[period, machine]


@inlined
def lateness_in(shop: ShopArrays, state: LayoutState, scratch: Workspace, period: int) -> float:
    """Start each step of a queue as early as it can. Returns the period's tardiness and surcharges."""
    timing, arrival, free = shop.timing, scratch.arrival, scratch.free
    for machine in range(len(free)):
        free[machine] = 0.0
    for lot in range(shop.first_lot[period], shop.first_lot[period + 1]):
        arrival[shop.first_step[lot] + lot] = 0.0
    for place in range(state.queued[period]):
        step = state.queue[period, place]
        machine, slot = state.machine[step], step + shop.lot_of[step]
        scratch.trial_start[step] = start = max(free[machine], arrival[slot])
        free[machine] = end = start + state.work[step]
        arrival[slot + 1] = end + state.lag[step]
    total = 0.0
    for lot in range(shop.first_lot[period], shop.first_lot[period + 1]):
        if state.period[lot] == period:
            end, least = arrival[shop.first_step[lot + 1] + lot], np.inf
            for vehicle in range(timing.first_vehicle[lot], timing.first_vehicle[lot + 1]):
                late = max(0.0, end - timing.deadline[vehicle])
                least = min(least, timing.surcharge[vehicle] + timing.rate[lot] * late)
            total += least
    return total


@inlined
def adopt_times(state: LayoutState, scratch: Workspace, period: int, in_order: bool) -> None:
    """With `in_order` the queue is sorted by start, which changes no machine's sequence."""
    for place in range(state.queued[period]):
        step = state.queue[period, place]
        state.start[step] = start = scratch.trial_start[step]
        while in_order and place and state.start[state.queue[period, place - 1]] > start:
            state.queue[period, place] = state.queue[period, place - 1]
            place -= 1
        state.queue[period, place] = step


@inlined
def enqueue(state: LayoutState, period: int, place: int, step: int) -> None:
    for later in range(state.queued[period], place, -1):
        state.queue[period, later] = state.queue[period, later - 1]
    state.queue[period, place] = step
    state.queued[period] += 1


@kernel
def recount(shop: ShopArrays, state: LayoutState, scratch: Workspace) -> None:
    """Work out all that follows from a state's periods, options, cells and order of starts."""
    for period in range(len(state.late)):
        state.queued[period] = 0
        for machine in range(state.load.shape[1]):
            state.load[period, machine], state.steps[period, machine] = 0.0, 0
        for use in range(len(state.made)):
            state.made[use, period] = 0.0
    state.totals[PLAN], state.totals[LATE], state.totals[BREACH] = shop.fixed_cost, 0.0, 0.0
    book_layout(shop, state, 1)
    for lot in range(len(state.period)):
        book_lot(shop, state, lot, 1)
        period = state.period[lot]
        if period == shop.due[lot]:
            for step in range(shop.first_step[lot], shop.first_step[lot + 1]):
                scratch.trial_start[step] = state.start[step]
                enqueue(state, period, state.queued[period], step)
    for period in range(len(state.late)):
        adopt_times(state, scratch, period, True)
        state.late[period] = lateness_in(shop, state, scratch, period)
        state.totals[LATE] += state.late[period]
        adopt_times(state, scratch, period, False)
