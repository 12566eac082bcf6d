"""The compiled search: moves on a design, each costed by what it changes, and undone if it is refused.

Both models are lots whose steps fill machines. A part's demand is shared among its lots, and counts follow
from loads. A count is soft: it rises to the next whole number over the first 1 / `steepness` of a machine,
so that a machine with little work is seen to be nearly saved.

Under scenarios, a station's load is a vector over them and its count is whole. What overflows is costed by
its mean, at the price of making those units another way or not at all. That only estimates a re-plan.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from robustcell.models.core.search import inlined, kernel, subroutine, vectorised

# The rows of `Shop.now`. The first four are the design; the rest follow from it.
GOOD, OPTION, CELL, COUNT, AMOUNT, RATE, LOAD, USERS, OF_TYPE, IN_CELL, NEED, SPENT = range(12)
# Under scenarios: 1 / the cost of a lot's shedding a unit; its sum by load at a station; the overflow's cost.
GIVE, EASE, OVERFLOW = range(12, 15)
ROWS = 15
ROUNDING = 3e-7  # of a machine: above a solver's, below the costing's
NOTHING = 1e-9  # of a part's demand


class Shop(NamedTuple):
    """Arrays of records, as `arrays.py` lays them out. A station is one machine type in one cell."""

    lots: Any
    steps: Any
    options: Any
    machines: Any
    cells: Any
    stations: Any
    uses: Any
    materials: Any
    deals: Any
    barred: Any  # by option and cell
    odds: Any  # of each scenario; empty in a crisp search
    swings: Any  # by option and scenario: its work, as a multiple of the mean
    uptimes: Any  # by type and scenario: its capacity, likewise
    loads: Any  # by station and scenario
    now: Any
    journal: Any  # what the move in hand has overwritten
    dial: Any  # one record: the running totals, the settings and the random state


@inlined
def _random(shop: Shop) -> float:
    dial = shop.dial[0]
    dial.random = dial.random * 6364136223846793005 + 1442695040888963407
    return float((dial.random >> 24) & 0xFFFFFFFFFF) / 2.0**40


@inlined
def _pick(shop: Shop, first: int, end: int) -> int:
    return first + int(_random(shop) * (end - first))


@inlined
def _put(shop: Shop, row: int, column: int, value: float) -> None:
    entry = shop.journal[shop.dial[0].written]
    entry.row, entry.column, entry.value = row, column, shop.now[row, column]
    shop.dial[0].written += 1
    shop.now[row, column] = value


# What a change costs


@inlined
def _soft_count(load: float, steepness: float) -> float:
    whole = max(1.0, math.floor(load))
    return whole + min(1.0, steepness * max(0.0, load - whole - ROUNDING))


@inlined
def _beyond(before: float, after: float, limit: float) -> float:
    return max(0.0, after - limit) - max(0.0, before - limit)


@inlined
def _install(shop: Shop, cell: int, machine: int, count: float) -> None:
    """Give a station so many machines, and pay for those that this takes or frees."""
    now, dial, at = shop.now, shop.dial[0], cell * len(shop.machines) + machine
    more = max(count, shop.stations[at].least) - now[COUNT, at]
    if more == 0:
        return
    kind, room = shop.machines[machine], shop.cells[cell]
    here, of_type, in_cell = now[COUNT, at], now[OF_TYPE, machine], now[IN_CELL, cell]
    dial.cost += kind.price * _beyond(of_type, of_type + more, kind.owned)
    dial.excess += _beyond(here, here + more, shop.stations[at].most)
    dial.excess += _beyond(of_type, of_type + more, kind.most) + _beyond(in_cell, in_cell + more, room.most)
    dial.lacking += _beyond(-in_cell, -in_cell - more, -room.least)
    _put(shop, COUNT, at, max(count, shop.stations[at].least))
    _put(shop, OF_TYPE, machine, of_type + more)
    _put(shop, IN_CELL, cell, in_cell + more)


@vectorised
def _spread(shop: Shop, at: int, option: int, load: float) -> None:
    amount = np.float32(load)
    for k in range(len(shop.odds)):
        shop.loads[at, k] += amount * shop.swings[option, k]


@vectorised
def _overflows(shop: Shop, at: int, machine: int, count: float) -> tuple[float, float, float]:
    """The mean load beyond one machine less, beyond `count` machines, and beyond one more."""
    machines = np.float32(count)
    fewer = same = more = zero = np.float32(0)
    for k in range(len(shop.odds)):
        one = shop.uptimes[machine, k]
        over = shop.loads[at, k] - machines * one
        fewer += shop.odds[k] * max(over + one, zero)
        same += shop.odds[k] * max(over, zero)
        more += shop.odds[k] * max(over - one, zero)
    return float(fewer), float(same), float(more)


@subroutine
def _settle(shop: Shop, cell: int, machine: int, at_most: float) -> None:
    """Under scenarios, give a station the machines that save more overflow than they cost, and fit."""
    now, dial, kind, at = shop.now, shop.dial[0], shop.machines[machine], cell * len(shop.machines) + machine
    count, least, cost = now[COUNT, at], max(shop.stations[at].least, min(now[USERS, at], 1.0)), 0.0
    room = min(kind.most - now[OF_TYPE, machine], shop.cells[cell].most - now[IN_CELL, cell])
    most = max(least, min(count + room, shop.stations[at].most, at_most)) if now[USERS, at] else least
    free = count + kind.owned - now[OF_TYPE, machine]
    count = min(max(count, least), most)
    if now[USERS, at] and now[LOAD, at] > NOTHING:
        price = dial.caution * now[LOAD, at] / max(now[EASE, at], 1e-300)
        price, way = min(price, dial.steepness * dial.stake), 0.0
        while True:
            fewer, same, more = _overflows(shop, at, machine, count)
            if way >= 0 and count < most and price * (same - more) > (kind.price if count >= free else 0):
                way = 1.0
            elif way <= 0 and count > least and price * (fewer - same) <= (kind.price if count > free else 0):
                way = -1.0
            else:
                break
            count += way
        cost = price * same
    _install(shop, cell, machine, count)
    dial.cost += cost - now[OVERFLOW, at]
    _put(shop, OVERFLOW, at, cost)


@inlined
def _need(shop: Shop, index: int, more: float) -> None:
    """Need more of a material, and buy it by the cheapest deal that delivers so much."""
    material, dial, before = shop.materials[index], shop.dial[0], shop.now[NEED, index]
    need, spent = before + more, math.inf
    for position in range(material.first_deal, material.end_deal):
        deal = shop.deals[position]
        if need <= deal.most:
            spent = min(spent, deal.base + deal.slope * max(0.0, need - deal.least))
    dial.cost += dial.supply_weight * (spent - shop.now[SPENT, index])
    dial.excess += material.scarcity * _beyond(before, need, material.supply)
    _put(shop, NEED, index, need)
    _put(shop, SPENT, index, spent)


@inlined
def _hop(shop: Shop, step: int, option: int, cell: int, other: int) -> float:
    """The cost of a unit's move between a step, if it ran there, and the step before or after it."""
    lot = shop.lots[shop.steps[step].lot]
    if other < lot.first_step or other >= lot.end_step:
        return 0.0
    if shop.now[CELL, other] != cell:
        return float(lot.intercell)
    same_type = shop.options[int(shop.now[OPTION, other])].machine == shop.options[option].machine
    return 0.0 if same_type else float(lot.intracell)


@inlined
def _step_rate(shop: Shop, step: int, option: int, cell: int) -> float:
    moves = _hop(shop, step, option, cell, step - 1) + _hop(shop, step, option, cell, step + 1)
    return float(shop.options[option].rate + moves)


@inlined
def _is_open(shop: Shop, lot: int) -> bool:
    return bool(shop.now[GOOD, lot] > 0 or shop.lots[lot].kept)


@inlined
def _work(shop: Shop, step: int, units: float, users: float) -> None:
    """Add load and users to a step's station, and count its machines again."""
    now, dial = shop.now, shop.dial[0]
    option, cell = int(now[OPTION, step]), int(now[CELL, step])
    way = shop.options[option]
    at, load = cell * len(shop.machines) + way.machine, units * way.usage
    dial.excess += users * shop.barred[option, cell]
    _put(shop, LOAD, at, now[LOAD, at] + load)
    if users:
        _put(shop, USERS, at, now[USERS, at] + users)
    if not len(shop.odds):
        _install(shop, cell, way.machine, _soft_count(now[LOAD, at], dial.steepness) if now[USERS, at] else 0)
        return
    _put(shop, EASE, at, now[EASE, at] + load * way.usage * now[GIVE, shop.steps[step].lot])
    _spread(shop, at, option, load)
    entry = shop.journal[dial.written]
    entry.row, entry.column, entry.value = -1 - option, at, load
    dial.written += 1
    if dial.settles:
        _settle(shop, cell, way.machine, math.inf)


@inlined
def _give(shop: Shop, index: int) -> float:
    """A lot sheds units to another of its part that is open and has room, or else leaves them unmet."""
    lot = shop.lots[index]
    instead = lot.shortage
    for other in range(lot.first_lot, lot.end_lot):
        source = shop.lots[other]
        ready = _is_open(shop, other) or source.first_step == source.end_step
        if other != index and ready and shop.now[GOOD, other] < 0.9 * source.most:
            instead = min(instead, source.variable + source.machinery)
    return float(1 / max(instead - lot.variable, lot.machinery, 1e-300))


@subroutine
def _update_give(shop: Shop, part: int) -> None:
    now = shop.now
    for index in range(shop.lots[part].first_lot, shop.lots[part].end_lot):
        more, lot = _give(shop, index) - now[GIVE, index], shop.lots[index]
        _put(shop, GIVE, index, _give(shop, index))
        for step in range(lot.first_step, lot.end_step if more and now[AMOUNT, index] else 0):
            at, way = _station_of(shop, step), shop.options[int(now[OPTION, step])]
            _put(shop, EASE, at, now[EASE, at] + now[AMOUNT, index] * way.usage**2 * more)
            _settle(shop, int(now[CELL, step]), way.machine, math.inf)


@subroutine
def _place(shop: Shop, step: int, option: int, cell: int) -> None:
    """Run a step elsewhere."""
    now, lot = shop.now, shop.steps[step].lot
    was_option, was_cell = int(now[OPTION, step]), int(now[CELL, step])
    if option == was_option and cell == was_cell:
        return
    dearer = _step_rate(shop, step, option, cell) - _step_rate(shop, step, was_option, was_cell)
    shop.dial[0].cost += dearer * now[AMOUNT, lot]
    _put(shop, RATE, lot, now[RATE, lot] + dearer)
    if _is_open(shop, lot):
        _work(shop, step, -now[AMOUNT, lot], -1.0)
    _put(shop, OPTION, step, float(option))
    _put(shop, CELL, step, float(cell))
    if _is_open(shop, lot):
        _work(shop, step, now[AMOUNT, lot], 1.0)


@inlined
def _amount(lot: Any, good: float) -> float:
    """The lot that leaves so many good units."""
    return float(max(good, (good + lot.defect_offset) / (1 - lot.defect_rate)))


@subroutine
def _pay(shop: Shop, index: int, good: float, units: float, opened: float) -> None:
    """Pay for more good units of a lot, which take `units` more to be made."""
    lot = shop.lots[index]
    shop.dial[0].cost += opened * lot.setup + units * shop.now[RATE, index] + lot.repair * (units - good)
    for step in range(lot.first_step, lot.end_step):
        _work(shop, step, units, opened)
    for use in range(lot.first_use, lot.end_use):
        _need(shop, shop.uses[use].material, units * shop.uses[use].quantity)


@inlined
def _resize(shop: Shop, index: int, good: float) -> None:
    lot, was_open = shop.lots[index], _is_open(shop, index)
    good = good if good > NOTHING * lot.most else 0.0
    more, units = good - shop.now[GOOD, index], _amount(lot, good) - shop.now[AMOUNT, index]
    _put(shop, GOOD, index, good)
    _put(shop, AMOUNT, index, _amount(lot, good))
    _pay(shop, index, more, units, float(int(_is_open(shop, index)) - int(was_open)))


@subroutine
def _padding(shop: Shop) -> float:
    """The cost of the idle machines that bring cells up to their minimum: spare ones, then the cheapest."""
    lacking, cost = shop.dial[0].lacking, 0.0
    for index in range(len(shop.machines)):
        kind = shop.machines[index]
        lacking -= max(0.0, min(kind.owned, kind.most) - shop.now[OF_TYPE, index])
    for index in range(len(shop.machines)):  # they are in order of price
        if lacking <= 0:
            break
        kind = shop.machines[index]
        bought = min(lacking, max(0.0, kind.most - max(kind.owned, shop.now[OF_TYPE, index])))
        cost, lacking = cost + bought * kind.price, lacking - bought
    shop.dial[0].broken += max(0.0, lacking)  # max_count leaves too few
    return cost


@inlined
def _value(shop: Shop) -> float:
    dial = shop.dial[0]
    dial.broken = dial.excess
    padding = _padding(shop) if dial.lacking > 1e-9 else 0.0
    return float(dial.cost + padding + dial.penalty * dial.broken)


@subroutine
def _recount(shop: Shop) -> float:
    """Work out afresh all that follows from the design, and return its value."""
    now, dial = shop.now, shop.dial[0]
    for row in range(AMOUNT, ROWS):
        for column in range(now.shape[1]):
            now[row, column] = 0.0
    for at in range(len(shop.stations)):
        for k in range(len(shop.odds)):
            shop.loads[at, k] = 0.0
    dial.cost, dial.excess, dial.lacking, dial.settles = 0.0, 0.0, 0.0, False
    for cell in range(len(shop.cells)):
        dial.lacking += shop.cells[cell].least
        for machine in range(len(shop.machines)):
            at, dial.written = cell * len(shop.machines) + machine, 0
            count, now[COUNT, at] = math.floor(now[COUNT, at] + 0.5) if len(shop.odds) else 0.0, 0.0
            _install(shop, cell, machine, count)
    for material in range(len(shop.materials)):
        dial.written = 0
        _need(shop, material, 0.0)
    for index in range(len(shop.lots)):
        lot, dial.written = shop.lots[index], 0
        now[AMOUNT, index], now[RATE, index] = _amount(lot, now[GOOD, index]), lot.unit_cost
        now[GIVE, index] = _give(shop, index)
        for step in range(lot.first_step, lot.end_step):
            option, cell = int(now[OPTION, step]), int(now[CELL, step])
            now[RATE, index] += shop.options[option].rate + _hop(shop, step, option, cell, step - 1)
        _pay(shop, index, now[GOOD, index], now[AMOUNT, index], 1.0 if _is_open(shop, index) else 0.0)
    for at in range(len(shop.stations) if len(shop.odds) else 0):
        dial.written, dial.settles = 0, True
        _settle(shop, at // len(shop.machines), at % len(shop.machines), math.inf)
    return _value(shop)


# Moves


@inlined
def _machine_of(shop: Shop, step: int) -> int:
    return int(shop.options[int(shop.now[OPTION, step])].machine)


@inlined
def _station_of(shop: Shop, step: int) -> int:
    return int(shop.now[CELL, step]) * len(shop.machines) + _machine_of(shop, step)


@inlined
def _any_step(shop: Shop) -> int:
    """A step of an open lot, if one is soon found."""
    for _ in range(8):
        step = _pick(shop, 0, len(shop.steps))
        if _is_open(shop, shop.steps[step].lot):
            break
    return step


@inlined
def _any_option(shop: Shop, step: int) -> int:
    return _pick(shop, shop.steps[step].first_option, shop.steps[step].end_option)


@inlined
def _running(shop: Shop, option: int) -> bool:
    step = shop.options[option].step
    return bool(shop.now[OPTION, step] == option and _is_open(shop, shop.steps[step].lot))


@subroutine
def _fellow(shop: Shop, step: int, machine: int, cell: int, there: bool) -> int:
    """Another step that runs on a type, in a cell or else outside it; this step if there is none."""
    kind = shop.machines[machine]
    how_many, start = kind.end_user - kind.first_user, _pick(shop, kind.first_user, kind.end_user)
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
    units, home = _amount(lot, good), _pick(shop, 0, len(shop.cells))
    for step in range(lot.first_step, lot.end_step):
        least, best_option, best_cell = math.inf, shop.steps[step].first_option, home
        for option in range(shop.steps[step].first_option, shop.steps[step].end_option):
            way = shop.options[option]
            for cell in range(len(shop.cells)):
                at = cell * len(shop.machines) + way.machine
                more = max(0.0, _soft_count(now[LOAD, at] + units * way.usage, 4.0) - now[COUNT, at])
                excess = _beyond(now[IN_CELL, cell], now[IN_CELL, cell] + more, shop.cells[cell].most)
                cost = more * shop.machines[way.machine].price + dial.noise * _random(shop)
                cost += dial.penalty * (excess + shop.barred[option, cell])
                cost += units * (way.rate + (lot.intercell if cell != home else 0.0))
                if cost < least:
                    least, best_option, best_cell = cost, option, cell
        _place(shop, step, best_option, best_cell)
        home = best_cell


@subroutine
def _shift(shop: Shop, index: int, more: float) -> int:
    """Give a lot more good units, or fewer, and another lot of its part the opposite. Returns that lot."""
    now, lot = shop.now, shop.lots[index]
    if lot.end_lot - lot.first_lot < 2:
        return index
    for _ in range(1 if more < 0 and _random(shop) < 0.4 else 4):
        other = _pick(shop, lot.first_lot, lot.end_lot - 1)
        other += other >= index
        if now[GOOD, other] > 0:
            break
    more = min(more, lot.most - now[GOOD, index], now[GOOD, other])
    more = max(more, -now[GOOD, index], now[GOOD, other] - shop.lots[other].most)
    if more != 0:
        _resize(shop, index, now[GOOD, index] + more)
        if now[GOOD, other] == 0:
            _insert(shop, other, -more)
        _resize(shop, other, now[GOOD, other] - more)
        if len(shop.odds):
            _update_give(shop, index)
    return other


@subroutine
def _fit(shop: Shop, step: int, down: bool) -> int:
    """Resize a step's lot so that its station's machines are just full. Returns the lot that gave way."""
    now, index, at = shop.now, int(shop.steps[step].lot), _station_of(shop, step)
    lot, usage = shop.lots[index], 0.0
    for each in range(lot.first_step, lot.end_step):
        if _station_of(shop, each) == at:
            usage += shop.options[int(now[OPTION, each])].usage
    if usage == 0 or not _is_open(shop, index):
        return index
    load = now[LOAD, at]
    full = math.ceil(load - ROUNDING) - 1 if down else math.floor(load + ROUNDING) + 1
    spare = 0.15 * math.sqrt(load) * _random(shop) if len(shop.odds) else 0.0
    units = now[AMOUNT, index] + (full - spare - load) / usage
    good = units - max(0.0, lot.defect_rate * units + lot.defect_offset)
    return _shift(shop, index, good - now[GOOD, index])


@inlined
def _refit(shop: Shop, index: int) -> int:
    """Bring one station of a lot to the nearest whole load, by resizing any lot that runs there."""
    lot = shop.lots[index]
    if lot.first_step == lot.end_step:
        return index
    step = _pick(shop, lot.first_step, lot.end_step)
    part = shop.now[LOAD, _station_of(shop, step)] % 1.0
    if part < ROUNDING or part > 1 - ROUNDING:
        return index
    if _random(shop) < 0.6:
        step = _fellow(shop, step, _machine_of(shop, step), int(shop.now[CELL, step]), True)
    other = _fit(shop, step, part < 0.6)
    return other if _random(shop) < 0.3 else int(shop.steps[step].lot)


@inlined
def _move_step(shop: Shop, step: int) -> None:
    lot, chance = shop.lots[shop.steps[step].lot], _random(shop)
    near = int(shop.now[CELL, _pick(shop, lot.first_step, lot.end_step)])
    option = _any_option(shop, step)
    stays = option == shop.now[OPTION, step] and near == shop.now[CELL, step]
    _place(shop, step, option, _pick(shop, 0, len(shop.cells)) if stays or chance < 0.3 else near)


@inlined
def _swap_steps(shop: Shop, step: int) -> None:
    """Take another step's place. That one comes to this cell, and to this type if it can."""
    was_machine, was_cell, option = (
        _machine_of(shop, step),
        int(shop.now[CELL, step]),
        _any_option(shop, step),
    )
    machine = int(shop.options[option].machine)
    other = _fellow(shop, step, machine, was_cell, machine != was_machine and _random(shop) < 0.5)
    in_return = _any_option(shop, other)
    for each in range(shop.steps[other].first_option, shop.steps[other].end_option):
        if shop.options[each].machine == was_machine:
            in_return = each
    _place(shop, step, option, int(shop.now[CELL, other]))
    _place(shop, other, in_return, was_cell)


@subroutine
def _move_lot(shop: Shop, index: int, source: int, target: int) -> None:
    """Move the steps that a lot has in one cell to another."""
    rechoose = _random(shop) < 0.3
    for step in range(shop.lots[index].first_step, shop.lots[index].end_step):
        if shop.now[CELL, step] == source:
            _place(shop, step, _any_option(shop, step) if rechoose else int(shop.now[OPTION, step]), target)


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
                _place(shop, step, option, target)


@inlined
def _move_between_cells(shop: Shop, step: int, chance: float) -> None:
    now, index, machine = shop.now, shop.steps[step].lot, _machine_of(shop, step)
    source = int(now[CELL, step])
    other = _fellow(shop, step, machine, source, False) if _random(shop) < 0.7 else _any_step(shop)
    target = int(now[CELL, other]) if now[CELL, other] != source else _pick(shop, 0, len(shop.cells))
    if chance < 0.75:
        _move_lot(shop, index, source, target)
        if chance < 0.45:
            _move_lot(shop, shop.steps[other].lot, target, source)
        return
    _move_station(shop, machine, source, target, chance > 0.92)
    if now[IN_CELL, target] > shop.cells[target].most:
        _move_station(shop, _pick(shop, 0, len(shop.machines)), target, source, chance > 0.92)


@inlined
def _trade_machine(shop: Shop, step: int) -> None:
    """Under scenarios, a station gives up a machine, which one of its type or of its cell may take."""
    cell, machine = int(shop.now[CELL, step]), _machine_of(shop, step)
    _settle(shop, cell, machine, shop.now[COUNT, _station_of(shop, step)] - 1)
    if _random(shop) < 0.5:
        _settle(shop, int(shop.now[CELL, _fellow(shop, step, machine, cell, False)]), machine, math.inf)
    else:
        _settle(shop, cell, _pick(shop, 0, len(shop.machines)), math.inf)


@subroutine
def _move(shop: Shop) -> None:
    step, chance = _any_step(shop), _random(shop)
    index = int(shop.steps[step].lot)
    good, most = shop.now[GOOD, index], shop.lots[index].most
    if chance < 0.02 and len(shop.odds):
        _trade_machine(shop, step)
    elif chance < 0.2:
        _move_step(shop, step)
    elif chance < 0.4:
        _swap_steps(shop, step)
    elif chance < 0.6:
        _move_between_cells(shop, step, _random(shop))
    elif chance < 0.66:
        _resize(shop, index, 0.0)
        _insert(shop, index, good)
        _resize(shop, index, good)
    elif chance < 0.82:
        other = _fit(shop, step, _random(shop) < 0.5)
        index = other if _random(shop) < 0.4 else index
    else:
        more = -most if chance < 0.89 else most * (2 * _random(shop) - 1) ** 3 if chance < 0.98 else most
        other = _shift(shop, index, more)
        index = other if chance < 0.89 else index
    for _ in range(3):
        if _random(shop) < (0.85 if len(shop.odds) else 0.5):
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
    current, least = _recount(shop), math.inf
    for _ in range(moves):
        cost, excess, lacking, dial.written = dial.cost, dial.excess, dial.lacking, 0
        _move(shop)
        rise = _value(shop) - current
        if rise <= 0 or (rise < 20 * temperature and _random(shop) < math.exp(-rise / temperature)):
            current += rise
        else:
            dial.cost, dial.excess, dial.lacking = cost, excess, lacking
            for position in range(dial.written - 1, -1, -1):
                entry = shop.journal[position]
                if entry.row < 0:  # it added an option's load to a station's vector
                    _spread(shop, entry.column, -1 - entry.row, -entry.value)
                else:
                    now[entry.row, entry.column] = entry.value
        if current < least - 1e-3 * temperature:
            least = current
            _copy(now, best)
    _value(shop)  # sets `broken` for the state that stands
    return least


@kernel
def load(shop: Shop, draft: Any, steepness: float) -> float:
    """Make a draft the state, and return its value."""
    _copy(draft, shop.now)
    shop.dial[0].steepness = steepness
    return _recount(shop)


@kernel
def anneal(shop: Shop, temperatures: Any, steepnesses: Any, moves: int, draft: Any) -> float:
    """Make so many moves at each temperature. Leaves the last one's best in `draft`; returns its value."""
    least = math.inf
    for stage in range(len(temperatures)):
        shop.dial[0].steepness = steepnesses[stage]
        least = _wander(shop, temperatures[stage], moves, draft)
    return least
