"""The compiled kernels that cost and improve a layout and an order."""

from __future__ import annotations

import numpy as np

from robustcell.models.core.search import inlined, kernel, subroutine
from robustcell.models.queueing.plant import FREE, Floor, Options, Visits
from robustcell.uncertainty.lp.matrix import Floats, Ints

OVER_LIMIT = 1e3  # the weight of move costs beyond what phase one found


@inlined
def part_cost(options: Options, part: int, delay: float) -> float:
    """With the best supplier and vehicles: the first option that is on time, or the one before it."""
    first, end = options.first[part], options.first[part + 1]
    low, high = first, end
    while low < high:
        middle = (low + high) >> 1
        if options.slack[middle] < delay:
            low = middle + 1
        else:
            high = middle
    cost: float = options.cost[low] if low < end else np.inf
    if low > first:
        cost = min(
            cost, options.cost[low - 1] + options.tardiness_cost[part] * (delay - options.slack[low - 1])
        )
    return cost


@inlined
def _wait(visits: Visits, part: int, above: Floats) -> float:
    total = 0.0
    for visit in range(visits.first[part], visits.first[part + 1]):
        idle = 1 - above[visits.machine[visit]]
        total += visits.work[visit] / (idle * (idle - visits.load[visit]))
    return total


@inlined
def _add_load(visits: Visits, part: int, above: Floats) -> None:
    for visit in range(visits.first[part], visits.first[part + 1]):
        above[visits.machine[visit]] += visits.load[visit]


@subroutine
def _fill_waits(visits: Visits, order: Ints, above: Floats, waits: Floats) -> None:
    above[:] = 0
    for part in order:
        waits[part] = _wait(visits, part, above)
        _add_load(visits, part, above)


@kernel
def waits_of(visits: Visits, orders: Ints) -> Floats:
    """Each part's waits, for each row of orders."""
    waits, above = np.empty(orders.shape), np.empty(visits.machines)
    for row in range(len(orders)):
        _fill_waits(visits, orders[row], above, waits[row])
    return waits


@kernel
def parts_cost(options: Options, waits: Floats, moving: Floats) -> float:
    total = 0.0
    for part in range(len(waits)):
        total += part_cost(options, part, waits[part] + moving[part])
    return total


@kernel
def _reinsert(
    visits: Visits, options: Options, order: Ints, holder: Ints, moving: Floats, place: int, heat: float
) -> None:
    """Cost one part at every place between its pinned neighbours in one pass, and draw its new place."""
    part, first, last = order[place], place, place
    while first > 0 and holder[first - 1] == FREE:
        first -= 1
    while last < len(order) - 1 and holder[last + 1] == FREE:
        last += 1
    without, with_it = np.zeros(visits.machines), np.zeros(visits.machines)
    _add_load(visits, part, with_it)
    relief, least, chosen = 0.0, np.inf, place
    for at in range(last + 1):
        if at >= first:
            cost = relief + part_cost(options, part, _wait(visits, part, without) + moving[part])
            cost += heat * np.log(
                np.random.exponential(1.0) + 1e-300
            )  # the least of these is a Boltzmann draw
            if cost < least:
                least, chosen = cost, at
        if at < last:
            other = order[at + (at >= place)]
            ahead, behind = _wait(visits, other, without), _wait(visits, other, with_it)
            if ahead != behind:
                relief += part_cost(options, other, ahead + moving[other])
                relief -= part_cost(options, other, behind + moving[other])
            _add_load(visits, other, without)
            _add_load(visits, other, with_it)
    step = 1 if chosen > place else -1
    for at in range(place, chosen, step):
        order[at] = order[at + step]
    order[chosen] = part


@inlined
def _relocate(floor: Floor, touching: Ints, layout: Ints, moving: Floats, machine: int, cell: int) -> float:
    """Put a machine in a cell. Returns the change in the moves' cost."""
    change = 0.0
    for hop in touching[machine]:
        if hop < 0:
            break
        start, end = layout[floor.start[hop]], layout[floor.end[hop]]
        new_start, new_end = (cell, end) if floor.start[hop] == machine else (start, cell)
        change += floor.cost[new_start, new_end] - floor.cost[start, end]
        moving[floor.part[hop]] += floor.time[new_start, new_end] - floor.time[start, end]
    layout[machine] = cell
    return change


@kernel
def _shift_machines(
    floor: Floor,
    touching: Ints,
    options: Options,
    layout: Ints,
    waits: Floats,
    moving: Floats,
    moves: float,
    limit: float,
    heat: float,
) -> float:
    """As often as there are machines, try to move one or to swap two. Returns the moves' cost."""
    machines, tried = len(layout), moving.copy()
    for _ in range(machines):
        one, other = np.random.randint(0, machines), np.random.randint(0, machines)
        home, cell = layout[one], layout[other]
        if np.random.random() < 0.4:
            cell, other, held = np.random.randint(0, len(floor.room)), one, 0
            for machine in range(machines):
                held += layout[machine] == cell
            if held >= floor.room[cell]:
                continue
        if cell == home or not (floor.allowed[one, cell] and floor.allowed[other, home]):
            continue
        new_moves = moves + _relocate(floor, touching, layout, tried, one, cell)
        if other != one:
            new_moves += _relocate(floor, touching, layout, tried, other, home)
        change = new_moves - moves + OVER_LIMIT * (max(0.0, new_moves - limit) - max(0.0, moves - limit))
        for part in range(len(waits)):
            if tried[part] != moving[part]:
                change += part_cost(options, part, waits[part] + tried[part])
                change -= part_cost(options, part, waits[part] + moving[part])
        taken = change <= heat * np.random.exponential(1.0)
        if taken:
            moves = new_moves
        else:
            layout[other] = cell
            layout[one] = home
        for part in range(len(waits)):
            moving[part] = tried[part] = tried[part] if taken else moving[part]
    return moves


@subroutine
def _fill_moving(floor: Floor, layout: Ints, moving: Floats) -> float:
    moves = 0.0
    moving[:] = 0
    for hop in range(len(floor.part)):
        start, end = layout[floor.start[hop]], layout[floor.end[hop]]
        moves += floor.cost[start, end]
        moving[floor.part[hop]] += floor.time[start, end]
    return moves


@subroutine
def _total(options: Options, waits: Floats, moving: Floats, moves: float, limit: float) -> float:
    return moves + OVER_LIMIT * max(0.0, moves - limit) + parts_cost(options, waits, moving)


@subroutine
def _exchange_cells(floor: Floor, layout: Ints, one: int, other: int) -> bool:
    """Give two cells each other's machines. Says whether they may hold them."""
    fits, held_by_one, held_by_other = True, 0, 0
    for machine in range(len(layout)):
        if layout[machine] == one or layout[machine] == other:
            layout[machine] = one + other - layout[machine]
            fits = fits and floor.allowed[machine, layout[machine]]
            held_by_one += layout[machine] == one
            held_by_other += layout[machine] == other
    return bool(fits and held_by_one <= floor.room[one] and held_by_other <= floor.room[other])


@kernel
def anneal(
    visits: Visits,
    options: Options,
    floor: Floor,
    touching: Ints,
    holder: Ints,
    limit: float,
    now: tuple[Ints, Ints],
    best: tuple[Ints, Ints],
    least: float,
    heat: float,
    sweeps: int,
    seed: int,
) -> float:
    """Walk on from `now`, a layout and an order, and keep in `best` any that costs less than `least`."""
    np.random.seed(seed)
    layout, order = now
    free = np.flatnonzero(holder == FREE)
    waits, moving, above = np.zeros(len(order)), np.zeros(len(order)), np.zeros(visits.machines)
    moves = _fill_moving(floor, layout, moving)
    for _ in range(sweeps):
        for _ in range((len(free) + 3) // 4):
            _reinsert(visits, options, order, holder, moving, free[np.random.randint(0, len(free))], heat)
        _fill_waits(visits, order, above, waits)
        if 1 < len(free) < len(order):  # only a swap takes a part past a pinned one
            a, b = free[np.random.randint(0, len(free))], free[np.random.randint(0, len(free))]
            allowed = parts_cost(options, waits, moving) + heat * np.random.exponential(1.0)
            order[a], order[b] = order[b], order[a]
            _fill_waits(visits, order, above, waits)
            if parts_cost(options, waits, moving) > allowed:
                order[a], order[b] = order[b], order[a]
                _fill_waits(visits, order, above, waits)
        a, b = np.random.randint(0, len(floor.room)), np.random.randint(0, len(floor.room))
        allowed = _total(options, waits, moving, moves, limit) + heat * np.random.exponential(1.0)
        fits = _exchange_cells(floor, layout, a, b)
        if not fits or _total(options, waits, moving, _fill_moving(floor, layout, moving), limit) > allowed:
            _exchange_cells(floor, layout, a, b)
        moves = _fill_moving(floor, layout, moving)
        moves = _shift_machines(floor, touching, options, layout, waits, moving, moves, limit, heat)
        cost = _total(options, waits, moving, moves, limit)
        if cost < least:
            least = cost
            for machine in range(len(layout)):
                best[0][machine] = layout[machine]
            for place in range(len(order)):
                best[1][place] = order[place]
    return least
