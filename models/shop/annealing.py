"""Simulated annealing: moves on a design, each costed by `walk_state.py`, and undone if it is refused."""

from __future__ import annotations

import math
from typing import Any

from robustcell.models.core.randomness import pick, uniform
from robustcell.models.core.search import inlined, kernel, subroutine
from robustcell.models.shop.walk_state import (
    AMOUNT,
    CELL,
    COUNT,
    GOOD,
    IN_CELL,
    LOAD,
    OPTION,
    ROUNDING,
    Shop,
    amount_for,
    beyond,
    is_open,
    machine_of,
    place,
    recount,
    resize,
    settle,
    soft_count,
    spread,
    station_of,
    update_give,
    value_of,
)


@inlined
def _any_step(shop: Shop) -> int:
    """A step of an open lot, if one is soon found."""
    for _ in range(8):
        step = pick(shop, 0, len(shop.steps))
        if is_open(shop, shop.steps[step].lot):
            break
    return step


@inlined
def _any_option(shop: Shop, step: int) -> int:
    return pick(shop, shop.steps[step].first_option, shop.steps[step].end_option)


@inlined
def _running(shop: Shop, option: int) -> bool:
    step = shop.options[option].step
    return bool(shop.now[OPTION, step] == option and is_open(shop, shop.steps[step].lot))


@subroutine
def _fellow(shop: Shop, step: int, machine: int, cell: int, there: bool) -> int:
    """Another step that runs on a type, in a cell or else outside it; this step if there is none."""
    kind = shop.machines[machine]
    how_many, start = kind.end_user - kind.first_user, pick(shop, kind.first_user, kind.end_user)
    for position in range(start, start + how_many):
        option = shop.options[position if position < kind.end_user else position - how_many].by_machine
        other = shop.options[option].step
        if other != step and (shop.now[CELL, other] == cell) == there and _running(shop, option):
            return int(other)
    return step


@subroutine
def _insert(shop: Shop, index: int, good: float) -> None:
    """Place the steps of an empty lot one by one, each about where so many units would cost least."""
    now, dial, lot = shop.now, shop.dial[0], shop.lots[index]
    units, home = amount_for(lot, good), pick(shop, 0, len(shop.cells))
    for step in range(lot.first_step, lot.end_step):
        least, best_option, best_cell = math.inf, shop.steps[step].first_option, home
        for option in range(shop.steps[step].first_option, shop.steps[step].end_option):
            way = shop.options[option]
            for cell in range(len(shop.cells)):
                at = cell * len(shop.machines) + way.machine
                more = max(0.0, soft_count(now[LOAD, at] + units * way.usage, 4.0) - now[COUNT, at])
                excess = beyond(now[IN_CELL, cell], now[IN_CELL, cell] + more, shop.cells[cell].most)
                cost = more * shop.machines[way.machine].price + dial.noise * uniform(shop)
                cost += dial.penalty * (excess + shop.barred[option, cell])
                cost += units * (way.rate + (lot.intercell if cell != home else 0.0))
                if cost < least:
                    least, best_option, best_cell = cost, option, cell
        place(shop, step, best_option, best_cell)
        home = best_cell


@subroutine
def _shift(shop: Shop, index: int, more: float) -> int:
    """Give a lot more good units, or fewer, and another lot of its part the opposite. Returns that lot."""
    now, lot = shop.now, shop.lots[index]
    if lot.end_lot - lot.first_lot < 2:
        return index
    for _ in range(1 if more < 0 and uniform(shop) < 0.4 else 4):
        other = pick(shop, lot.first_lot, lot.end_lot - 1)
        other += other >= index
        if now[GOOD, other] > 0:
            break
    more = min(more, lot.most - now[GOOD, index], now[GOOD, other])
    more = max(more, -now[GOOD, index], now[GOOD, other] - shop.lots[other].most)
    if more != 0:
        resize(shop, index, now[GOOD, index] + more)
        if now[GOOD, other] == 0:
            _insert(shop, other, -more)
        resize(shop, other, now[GOOD, other] - more)
        if len(shop.odds):
            update_give(shop, index)
    return other


@subroutine
def _fit(shop: Shop, step: int, down: bool) -> int:
    """Resize a step's lot so that its station's machines are just full. Returns the lot that gave way."""
    now, index, at = shop.now, int(shop.steps[step].lot), station_of(shop, step)
    lot, usage = shop.lots[index], 0.0
    for each in range(lot.first_step, lot.end_step):
        if station_of(shop, each) == at:
            usage += shop.options[int(now[OPTION, each])].usage
    if usage == 0 or not is_open(shop, index):
        return index
    load = now[LOAD, at]
    full = math.ceil(load - ROUNDING) - 1 if down else math.floor(load + ROUNDING) + 1
    spare = 0.15 * math.sqrt(load) * uniform(shop) if len(shop.odds) else 0.0
    units = now[AMOUNT, index] + (full - spare - load) / usage
    good = units - max(0.0, lot.defect_rate * units + lot.defect_offset)
    return _shift(shop, index, good - now[GOOD, index])


@inlined
def _refit(shop: Shop, index: int) -> int:
    """Bring one station of a lot to the nearest whole load, by resizing any lot that runs there."""
    lot = shop.lots[index]
    if lot.first_step == lot.end_step:
        return index
    step = pick(shop, lot.first_step, lot.end_step)
    part = shop.now[LOAD, station_of(shop, step)] % 1.0
    if part < ROUNDING or part > 1 - ROUNDING:
        return index
    if uniform(shop) < 0.6:
        step = _fellow(shop, step, machine_of(shop, step), int(shop.now[CELL, step]), True)
    other = _fit(shop, step, part < 0.6)
    return other if uniform(shop) < 0.3 else int(shop.steps[step].lot)


@inlined
def _move_step(shop: Shop, step: int) -> None:
    lot, chance = shop.lots[shop.steps[step].lot], uniform(shop)
    near = int(shop.now[CELL, pick(shop, lot.first_step, lot.end_step)])
    option = _any_option(shop, step)
    stays = option == shop.now[OPTION, step] and near == shop.now[CELL, step]
    place(shop, step, option, pick(shop, 0, len(shop.cells)) if stays or chance < 0.3 else near)


@inlined
def _swap_steps(shop: Shop, step: int) -> None:
    """Take another step's place. That one comes to this cell, and to this type if it can."""
    was_machine, was_cell, option = (
        machine_of(shop, step),
        int(shop.now[CELL, step]),
        _any_option(shop, step),
    )
    machine = int(shop.options[option].machine)
    other = _fellow(shop, step, machine, was_cell, machine != was_machine and uniform(shop) < 0.5)
    in_return = _any_option(shop, other)
    for each in range(shop.steps[other].first_option, shop.steps[other].end_option):
        if shop.options[each].machine == was_machine:
            in_return = each
    place(shop, step, option, int(shop.now[CELL, other]))
    place(shop, other, in_return, was_cell)


@subroutine
def _move_lot(shop: Shop, index: int, source: int, target: int) -> None:
    """Move the steps that a lot has in one cell to another."""
    rechoose = uniform(shop) < 0.3
    for step in range(shop.lots[index].first_step, shop.lots[index].end_step):
        if shop.now[CELL, step] == source:
            place(shop, step, _any_option(shop, step) if rechoose else int(shop.now[OPTION, step]), target)


@subroutine
def _move_station(shop: Shop, machine: int, source: int, target: int, whole_lots: bool) -> None:
    """Move all the work on a type in one cell to another, alone or with the rest of each lot there."""
    for position in range(shop.machines[machine].first_user, shop.machines[machine].end_user):
        option = shop.options[position].by_machine
        step = shop.options[option].step
        if shop.now[CELL, step] == source and _running(shop, option):
            if whole_lots:
                _move_lot(shop, shop.steps[step].lot, source, target)
            else:
                place(shop, step, option, target)


@inlined
def _move_between_cells(shop: Shop, step: int, chance: float) -> None:
    now, index, machine = shop.now, shop.steps[step].lot, machine_of(shop, step)
    source = int(now[CELL, step])
    other = _fellow(shop, step, machine, source, False) if uniform(shop) < 0.7 else _any_step(shop)
    target = int(now[CELL, other]) if now[CELL, other] != source else pick(shop, 0, len(shop.cells))
    if chance < 0.75:
        _move_lot(shop, index, source, target)
        if chance < 0.45:
            _move_lot(shop, shop.steps[other].lot, target, source)
        return
    _move_station(shop, machine, source, target, chance > 0.92)
    if now[IN_CELL, target] > shop.cells[target].most:
        _move_station(shop, pick(shop, 0, len(shop.machines)), target, source, chance > 0.92)


@inlined
def _trade_machine(shop: Shop, step: int) -> None:
    """Under scenarios, a station gives up a machine, which one of its type or of its cell may take."""
    cell, machine = int(shop.now[CELL, step]), machine_of(shop, step)
    settle(shop, cell, machine, shop.now[COUNT, station_of(shop, step)] - 1)
    if uniform(shop) < 0.5:
        settle(shop, int(shop.now[CELL, _fellow(shop, step, machine, cell, False)]), machine, math.inf)
    else:
        settle(shop, cell, pick(shop, 0, len(shop.machines)), math.inf)


@subroutine
def _move(shop: Shop) -> None:
    step, chance = _any_step(shop), uniform(shop)
    index = int(shop.steps[step].lot)
    good, most = shop.now[GOOD, index], shop.lots[index].most
    if chance < 0.02 and len(shop.odds):
        _trade_machine(shop, step)
    elif chance < 0.2:
        _move_step(shop, step)
    elif chance < 0.4:
        _swap_steps(shop, step)
    elif chance < 0.6:
        _move_between_cells(shop, step, uniform(shop))
    elif chance < 0.66:
        resize(shop, index, 0.0)
        _insert(shop, index, good)
        resize(shop, index, good)
    elif chance < 0.82:
        other = _fit(shop, step, uniform(shop) < 0.5)
        index = other if uniform(shop) < 0.4 else index
    else:
        more = -most if chance < 0.89 else most * (2 * uniform(shop) - 1) ** 3 if chance < 0.98 else most
        other = _shift(shop, index, more)
        index = other if chance < 0.89 else index
    for _ in range(3):
        if uniform(shop) < (0.85 if len(shop.odds) else 0.5):
            break
        index = _refit(shop, index)


@inlined
def _copy(source: Any, target: Any) -> None:
    for row in range(AMOUNT):
        for column in range(min(source.shape[1], target.shape[1])):
            target[row, column] = source[row, column]


@subroutine
def _wander(shop: Shop, temperature: float, moves: int, best: Any) -> float:
    now, dial = shop.now, shop.dial[0]
    current, least = recount(shop), math.inf
    for _ in range(moves):
        cost, excess, lacking, dial.written = dial.cost, dial.excess, dial.lacking, 0
        _move(shop)
        rise = value_of(shop) - current
        if rise <= 0 or (rise < 20 * temperature and uniform(shop) < math.exp(-rise / temperature)):
            current += rise
        else:
            dial.cost, dial.excess, dial.lacking = cost, excess, lacking
            for position in range(dial.written - 1, -1, -1):
                entry = shop.journal[position]
                if entry.row < 0:  # it added an option's load to a station's vector
                    spread(shop, entry.column, -1 - entry.row, -entry.value)
                else:
                    now[entry.row, entry.column] = entry.value
        if current < least - 1e-3 * temperature:
            least = current
            _copy(now, best)
    value_of(shop)  # sets `broken` for the state that stands
    return least


@kernel
def load(shop: Shop, draft: Any, steepness: float) -> float:
    """Make a draft the state, and return its value."""
    _copy(draft, shop.now)
    shop.dial[0].steepness = steepness
    return recount(shop)


@kernel
def anneal(shop: Shop, temperatures: Any, steepnesses: Any, moves: int, draft: Any) -> float:
    """Make so many moves at each temperature. Leaves the last one's best in `draft`; returns its value."""
    least = math.inf
    for stage in range(len(temperatures)):
        shop.dial[0].steepness = steepnesses[stage]
        least = _wander(shop, temperatures[stage], moves, draft)
    return least
