"""Simulated annealing: our moves and the paper's, each costed by `walk_state.py`."""

from __future__ import annotations

import numpy as np

from robustcell.models.core.randomness import below
from robustcell.models.core.search import inlined, kernel
from robustcell.models.dynamic.arrays import BEST, BREACH, LATE, PLAN, LayoutState, ShopArrays, Workspace
from robustcell.models.dynamic.walk_state import (
    KEPT,
    adopt_times,
    book_layout,
    book_lot,
    book_moves,
    breach_of,
    enqueue,
    lateness_in,
)

SAMPLED = 1000  # moves of a call whose rise in cost is noted
EVERYTHING, PLAN_ONLY, TIMETABLE_ONLY, PAPER = range(4)  # what an annealing changes


@inlined
def _chance(share: float) -> bool:
    return np.random.random() < share


# The pieces of moves. Each first notes in the scratch what it is about to change.


@inlined
def _touch(state: LayoutState, scratch: Workspace, period: int) -> None:
    if scratch.queued[period] < 0:
        scratch.queued[period] = state.queued[period]
        for place in range(state.queued[period]):
            scratch.queue[period, place] = state.queue[period, place]


@inlined
def _lift(shop: ShopArrays, state: LayoutState, scratch: Workspace, lot: int, unqueue: bool) -> None:
    period, first, stop = state.period[lot], shop.first_step[lot], shop.first_step[lot + 1]
    scratch.lifted[0] += 1
    scratch.lifted[scratch.lifted[0]], scratch.period[lot] = lot, period
    for step in range(first, stop):
        scratch.option[step], scratch.start[step] = state.option[step], state.start[step]
    book_lot(shop, state, lot, -1)
    if period == shop.due[lot]:
        _touch(state, scratch, period)
        if unqueue:
            kept = 0
            for place in range(state.queued[period]):
                state.queue[period, kept] = step = state.queue[period, place]
                kept += (step < first) | (step >= stop)
            state.queued[period] = kept


@inlined
def _any_option(shop: ShopArrays, step: int) -> int:
    return int(shop.first_option[step] + below(shop.first_option[step + 1] - shop.first_option[step]))


@inlined
def _has_room(shop: ShopArrays, state: LayoutState, option: int, period: int) -> bool:
    machine = shop.machine[option]
    return bool(state.load[period, machine] + shop.timing.work[option] <= shop.capacity[period, machine])


@inlined
def _slot_in(shop: ShopArrays, state: LayoutState, lot: int, ready: float, push: float) -> None:
    """Queue each step in the first gap that it fits, if the next step there may be delayed by `push`."""
    period, earliest = state.period[lot], 0
    for step in range(shop.first_step[lot], shop.first_step[lot + 1]):
        for place in range(state.queued[period]):
            other = state.queue[period, place]
            if state.machine[other] == state.machine[step]:
                if place >= earliest and ready + state.work[step] <= state.start[other] + push:
                    break
                ready, earliest = max(ready, state.start[other] + state.work[other]), max(earliest, place + 1)
        enqueue(state, period, earliest, step)
        state.start[step] = ready
        ready, earliest = ready + state.work[step] + state.lag[step], earliest + 1


@inlined
def _drop(
    shop: ShopArrays, state: LayoutState, scratch: Workspace, lot: int, period: int, scope: int
) -> None:
    """Put a lifted lot into a period, now and then on other machines."""
    state.period[lot] = period
    if scope in (EVERYTHING, PLAN_ONLY):
        for step in range(shop.first_step[lot], shop.first_step[lot + 1]):
            if _chance(0.2) or not _has_room(shop, state, state.option[step], period):
                state.option[step] = _any_option(shop, step)
    book_lot(shop, state, lot, 1)
    if period != shop.due[lot] or scope == PLAN_ONLY:
        return
    _touch(state, scratch, period)
    if scope == PAPER:  # as a block, between two other lots
        place = below(state.queued[period] + 1)
        while 0 < place < state.queued[period] and not _opens_lot(shop, state.queue[period, place]):
            place -= 1
        for step in range(shop.first_step[lot + 1] - 1, shop.first_step[lot] - 1, -1):
            enqueue(state, period, place, step)
    else:
        ready = (
            0.0 if _chance(0.4) else np.random.random() * shop.timing.deadline[shop.timing.first_vehicle[lot]]
        )
        _slot_in(shop, state, lot, max(0.0, ready), 2 * shop.usual_work * np.random.random() ** 2)


@inlined
def _opens_lot(shop: ShopArrays, step: int) -> bool:
    return bool(shop.first_step[shop.lot_of[step]] == step)


# Moves


@inlined
def _overtake(shop: ShopArrays, state: LayoutState, scratch: Workspace, period: int) -> None:
    """A step passes one or more others on its machine, and takes along its own lot's steps in between."""
    if state.queued[period] < 2:
        return
    place, way = below(state.queued[period]), 1 if _chance(0.5) else -1
    step, target = state.queue[period, place], place
    machine, lot = state.machine[step], shop.lot_of[step]
    for further in range(place + way, state.queued[period] if way > 0 else -1, way):
        other = state.queue[period, further]
        if state.machine[other] == machine and shop.lot_of[other] != lot:
            target = further
            if _chance(0.65):
                break
    if target == place:
        return
    _touch(state, scratch, period)
    written = place
    for own in (False, True):
        for read in range(place, target + way, way):
            other = scratch.queue[period, read]
            if (shop.lot_of[other] == lot) == own:
                state.queue[period, written] = other
                written += way


@inlined
def _change_machine(shop: ShopArrays, state: LayoutState, scratch: Workspace, step: int) -> None:
    first, count = shop.first_option[step], shop.first_option[step + 1] - shop.first_option[step]
    if count > 1:
        _lift(shop, state, scratch, shop.lot_of[step], False)
        state.option[step] = first + (state.option[step] - first + 1 + below(count - 1)) % count
        book_lot(shop, state, shop.lot_of[step], 1)


@inlined
def _other_period(shop: ShopArrays, state: LayoutState, lot: int) -> int:
    periods, due = len(state.late), shop.due[lot]
    if _chance(0.2):
        return below(periods)
    return int(min(max(due + (1 if _chance(0.5) else -1), 0), periods - 1))


@inlined
def _due_near(shop: ShopArrays, period: int, reach: int) -> int:
    """A lot that is due within `reach` periods, where the caller knows of one."""
    first = shop.first_lot[max(0, period - reach)]
    return int(first + below(shop.first_lot[min(period + reach + 1, len(shop.first_lot) - 1)] - first))


@inlined
def _replace_lots(
    shop: ShopArrays, state: LayoutState, scratch: Workspace, a: int, to_a: int, b: int, to_b: int, scope: int
) -> None:
    """Lift two lots, or one if they are the same, and drop them into the given periods."""
    count = 1 if a == b else 2
    for turn in range(count):
        _lift(shop, state, scratch, b if turn else a, scope != PLAN_ONLY)
    for turn in range(count):
        _drop(shop, state, scratch, b if turn else a, to_b if turn else to_a, scope)


@inlined
def _choose_lots(shop: ShopArrays, state: LayoutState, scope: int) -> tuple[int, int, int, int]:
    """One lot or two, each with the period to go to."""
    a, draw = below(len(state.period)), np.random.random()
    here, due = state.period[a], shop.due[a]
    if scope == PAPER:  # reorder, move or swap
        b = below(len(state.period)) if draw < 1 / 3 else a
        return a, state.period[b] if draw < 2 / 3 else below(len(state.late)), b, here
    b = a if draw < 0.4 else _due_near(shop, due, 0)
    if scope == TIMETABLE_ONLY or (scope == EVERYTHING and here == due and _chance(0.7)):
        return a, here, b, state.period[b]
    if draw > 0.8:
        b = _due_near(shop, due, 1 if _chance(0.8) else len(state.late))
        return a, state.period[b], b, here
    if here != due and _chance(0.8):  # it comes home, and another may make way
        return a, due, b, _other_period(shop, state, b)
    return a, _other_period(shop, state, a), b, shop.due[b]


@inlined
def _rebook_moves(shop: ShopArrays, state: LayoutState, first: int, stop: int, sign: int) -> None:
    book_layout(shop, state, sign)
    for lot in range(len(state.period)):
        if first <= state.period[lot] < stop:
            book_moves(shop, state, lot, sign)


@inlined
def _rearrange(shop: ShopArrays, state: LayoutState, scratch: Workspace, scope: int) -> tuple[int, int]:
    """Move a machine, swap two, or swap two cells' machines, over a run of periods. Returns the run."""
    periods, machines = state.cell.shape
    first = below(periods)
    stop = first + 1
    if scope != PAPER and _chance(0.7):
        first, stop = (
            0 if _chance(0.4) else first,
            periods if _chance(0.4) else stop + below(periods - first),
        )
    a, b, cell = below(machines), below(machines), below(len(shop.cell_limits))
    alone, whole = _chance(0.5), scope != PAPER and _chance(0.05)
    _rebook_moves(shop, state, first, stop, -1)
    home = state.cell[first, a]
    for period in range(first, stop):
        _touch(state, scratch, period)
        own, leaving, joining = home if whole else state.cell[period, a], 0, 0
        for machine in range(machines):
            scratch.cell[period, machine] = state.cell[period, machine]
            leaving += state.cell[period, machine] == own
            joining += state.cell[period, machine] == cell
        if whole:
            if _may_hold(shop, own, joining) and _may_hold(shop, cell, leaving):
                for machine in range(machines):
                    if state.cell[period, machine] == own or state.cell[period, machine] == cell:
                        state.cell[period, machine] = own + cell - state.cell[period, machine]
        elif not alone:
            state.cell[period, a], state.cell[period, b] = state.cell[period, b], own
        elif _may_hold(shop, own, leaving - 1) and _may_hold(shop, cell, joining + 1):
            state.cell[period, a] = cell
    _rebook_moves(shop, state, first, stop, 1)
    return first, stop


@inlined
def _may_hold(shop: ShopArrays, cell: int, machines: int) -> bool:
    return bool(shop.cell_limits[cell, 0] <= machines <= shop.cell_limits[cell, 1])


@inlined
def _propose(shop: ShopArrays, state: LayoutState, scratch: Workspace, scope: int) -> tuple[int, int]:
    """Make a random move. Returns the run of periods whose layout it changed."""
    draw, step = np.random.random(), below(len(state.option))
    # A new layout is dear to cost, so it is tried about as often as each lot is.
    layouts = 0.2 if scope == PAPER else min(0.15, 0.5 * state.cell.size / len(state.option) ** 1.3)
    machines = layouts + (0.2 if scope == PAPER else 0.1)
    if scope != TIMETABLE_ONLY and draw < layouts:
        return _rearrange(shop, state, scratch, scope)
    if scope != TIMETABLE_ONLY and draw < machines:
        _change_machine(shop, state, scratch, step)
    elif scope in (EVERYTHING, TIMETABLE_ONLY) and _chance(0.6):
        _overtake(shop, state, scratch, shop.due[shop.lot_of[step]])
    else:
        a, to_a, b, to_b = _choose_lots(shop, state, scope)
        _replace_lots(shop, state, scratch, a, to_a, b, to_b, scope)
    return 0, 0


@inlined
def _undo(shop: ShopArrays, state: LayoutState, scratch: Workspace, first: int, stop: int) -> None:
    for number in range(scratch.lifted[0]):
        lot = scratch.lifted[number + 1]
        book_lot(shop, state, lot, -1)
        state.period[lot] = scratch.period[lot]
        for step in range(shop.first_step[lot], shop.first_step[lot + 1]):
            state.option[step], state.start[step] = scratch.option[step], scratch.start[step]
        book_lot(shop, state, lot, 1)
    if stop:
        for period in range(first, stop):
            for machine in range(state.cell.shape[1]):
                state.cell[period, machine] = scratch.cell[period, machine]
        _rebook_moves(shop, state, first, stop, 1)
    for period in range(len(state.late)):
        if scratch.queued[period] >= 0:
            state.queued[period] = scratch.queued[period]
            for place in range(state.queued[period]):
                state.queue[period, place] = scratch.queue[period, place]


@inlined
def _keep_if_best(state: LayoutState, best: LayoutState, value: float) -> None:
    if value < best.totals[BEST] - 1e-9 * abs(value):
        best.totals[BEST] = value
        for lot in range(len(state.period)):
            best.period[lot] = state.period[lot]
        for step in range(len(state.option)):
            best.option[step], best.start[step] = state.option[step], state.start[step]
        for period in range(len(state.late)):
            for machine in range(state.cell.shape[1]):
                best.cell[period, machine] = state.cell[period, machine]


@inlined
def _retime(shop: ShopArrays, state: LayoutState, scratch: Workspace, allowed: float) -> float:
    """LATE with the touched periods timed afresh, or something above `allowed` as soon as that is sure."""
    late = state.totals[LATE]
    for period in range(len(state.late)):
        if scratch.queued[period] >= 0:
            late -= state.late[period]
    for period in range(len(state.late)):
        if scratch.queued[period] >= 0 and late <= allowed:
            scratch.trial_late[period] = lateness_in(shop, state, scratch, period)
            late += scratch.trial_late[period]
    return float(late)


@kernel
def anneal(
    shop: ShopArrays,
    state: LayoutState,
    scratch: Workspace,
    best: LayoutState,
    scope: int,
    timed: bool,
    held: float,
    temperature: float,
    penalty: float,
    moves: int,
    seed: int,
) -> tuple[float, float]:
    """Make moves at one temperature, and copy the best state that keeps every limit into `best`.

    Unless it is `timed`, only the plan cost counts; that may be `held` at most. Returns the share of the
    time in which every limit was kept, and the geometric mean of the rises in cost that were tried.
    """
    np.random.seed(seed)
    totals, unit = state.totals, 0.5 * (1 + abs(held)) / len(state.period)  # half a lot's cost
    totals[LATE] *= timed
    for period in range(len(state.late)):
        state.queued[period] *= scope != PLAN_ONLY  # no queue is kept, so none need be restored
    kept, rises, logs = 0, 0, 0.0
    for move in range(moves):
        plan, late, breach = totals[PLAN], totals[LATE], totals[BREACH]
        broken = breach + breach_of(plan, held, unit)
        if broken < KEPT:
            kept += 1
            _keep_if_best(state, best, plan + late)
        allowed = plan + late + penalty * broken - temperature * np.log(1 - np.random.random())
        scratch.lifted[0] = 0
        first, stop = _propose(shop, state, scratch, scope)
        allowed -= totals[PLAN] + penalty * (totals[BREACH] + breach_of(totals[PLAN], held, unit))
        new_late = _retime(shop, state, scratch, allowed) if timed else 0.0
        rise = totals[PLAN] + new_late - plan - late
        if move < SAMPLED and rise > 1e-9 * abs(plan):
            rises, logs = rises + 1, logs + np.log(rise)
        accepted = new_late <= allowed
        if accepted:
            totals[LATE] = new_late
        else:
            _undo(shop, state, scratch, first, stop)
            totals[PLAN], totals[BREACH] = plan, breach
        for period in range(len(state.late)):
            if accepted and timed and scratch.queued[period] >= 0:
                state.late[period] = scratch.trial_late[period]
                adopt_times(state, scratch, period, scope != PAPER)
            scratch.queued[period] = -1
    return kept / moves, np.exp(logs / rises) if rises else 0.0
