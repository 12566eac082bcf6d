"""The state of a walk, and what each change to it costs. A journal lets a refused move be undone.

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

from robustcell.models.core.search import inlined, subroutine, vectorised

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
def _put(shop: Shop, row: int, column: int, value: float) -> None:
    entry = shop.journal[shop.dial[0].written]
    entry.row, entry.column, entry.value = row, column, shop.now[row, column]
    shop.dial[0].written += 1
    shop.now[row, column] = value


# What a change costs


@inlined
def soft_count(load: float, steepness: float) -> float:
    whole = max(1.0, math.floor(load))
    return whole + min(1.0, steepness * max(0.0, load - whole - ROUNDING))


@inlined
def beyond(before: float, after: float, limit: float) -> float:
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
    dial.cost += kind.price * beyond(of_type, of_type + more, kind.owned)
    dial.excess += beyond(here, here + more, shop.stations[at].most)
    dial.excess += beyond(of_type, of_type + more, kind.most) + beyond(in_cell, in_cell + more, room.most)
    dial.lacking += beyond(-in_cell, -in_cell - more, -room.least)
    _put(shop, COUNT, at, max(count, shop.stations[at].least))
    _put(shop, OF_TYPE, machine, of_type + more)
    _put(shop, IN_CELL, cell, in_cell + more)


@vectorised
def spread(shop: Shop, at: int, option: int, load: float) -> None:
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
def settle(shop: Shop, cell: int, machine: int, at_most: float) -> None:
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
    dial.excess += material.scarcity * beyond(before, need, material.supply)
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
def is_open(shop: Shop, lot: int) -> bool:
    return bool(shop.now[GOOD, lot] > 0 or shop.lots[lot].kept)


@inlined
def machine_of(shop: Shop, step: int) -> int:
    return int(shop.options[int(shop.now[OPTION, step])].machine)


@inlined
def station_of(shop: Shop, step: int) -> int:
    return int(shop.now[CELL, step]) * len(shop.machines) + machine_of(shop, step)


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
        _install(shop, cell, way.machine, soft_count(now[LOAD, at], dial.steepness) if now[USERS, at] else 0)
        return
    _put(shop, EASE, at, now[EASE, at] + load * way.usage * now[GIVE, shop.steps[step].lot])
    spread(shop, at, option, load)
    entry = shop.journal[dial.written]
    entry.row, entry.column, entry.value = -1 - option, at, load
    dial.written += 1
    if dial.settles:
        settle(shop, cell, way.machine, math.inf)


@inlined
def _give(shop: Shop, index: int) -> float:
    """A lot sheds units to another of its part that is open and has room, or else leaves them unmet."""
    lot = shop.lots[index]
    instead = lot.shortage
    for other in range(lot.first_lot, lot.end_lot):
        source = shop.lots[other]
        ready = is_open(shop, other) or source.first_step == source.end_step
        if other != index and ready and shop.now[GOOD, other] < 0.9 * source.most:
            instead = min(instead, source.variable + source.machinery)
    return float(1 / max(instead - lot.variable, lot.machinery, 1e-300))


@subroutine
def update_give(shop: Shop, part: int) -> None:
    now = shop.now
    for index in range(shop.lots[part].first_lot, shop.lots[part].end_lot):
        more, lot = _give(shop, index) - now[GIVE, index], shop.lots[index]
        _put(shop, GIVE, index, _give(shop, index))
        for step in range(lot.first_step, lot.end_step if more and now[AMOUNT, index] else 0):
            at, way = station_of(shop, step), shop.options[int(now[OPTION, step])]
            _put(shop, EASE, at, now[EASE, at] + now[AMOUNT, index] * way.usage**2 * more)
            settle(shop, int(now[CELL, step]), way.machine, math.inf)


@subroutine
def place(shop: Shop, step: int, option: int, cell: int) -> None:
    """Run a step elsewhere."""
    now, lot = shop.now, shop.steps[step].lot
    was_option, was_cell = int(now[OPTION, step]), int(now[CELL, step])
    if option == was_option and cell == was_cell:
        return
    dearer = _step_rate(shop, step, option, cell) - _step_rate(shop, step, was_option, was_cell)
    shop.dial[0].cost += dearer * now[AMOUNT, lot]
    _put(shop, RATE, lot, now[RATE, lot] + dearer)
    if is_open(shop, lot):
        _work(shop, step, -now[AMOUNT, lot], -1.0)
    _put(shop, OPTION, step, float(option))
    _put(shop, CELL, step, float(cell))
    if is_open(shop, lot):
        _work(shop, step, now[AMOUNT, lot], 1.0)


@inlined
def amount_for(lot: Any, good: float) -> float:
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
def resize(shop: Shop, index: int, good: float) -> None:
    lot, was_open = shop.lots[index], is_open(shop, index)
    good = good if good > NOTHING * lot.most else 0.0
    more, units = good - shop.now[GOOD, index], amount_for(lot, good) - shop.now[AMOUNT, index]
    _put(shop, GOOD, index, good)
    _put(shop, AMOUNT, index, amount_for(lot, good))
    _pay(shop, index, more, units, float(int(is_open(shop, index)) - int(was_open)))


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
def value_of(shop: Shop) -> float:
    dial = shop.dial[0]
    dial.broken = dial.excess
    padding = _padding(shop) if dial.lacking > 1e-9 else 0.0
    return float(dial.cost + padding + dial.penalty * dial.broken)


@subroutine
def recount(shop: Shop) -> float:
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
        now[AMOUNT, index], now[RATE, index] = amount_for(lot, now[GOOD, index]), lot.unit_cost
        now[GIVE, index] = _give(shop, index)
        for step in range(lot.first_step, lot.end_step):
            option, cell = int(now[OPTION, step]), int(now[CELL, step])
            now[RATE, index] += shop.options[option].rate + _hop(shop, step, option, cell, step - 1)
        _pay(shop, index, now[GOOD, index], now[AMOUNT, index], 1.0 if is_open(shop, index) else 0.0)
    for at in range(len(shop.stations) if len(shop.odds) else 0):
        dial.written, dial.settles = 0, True
        settle(shop, at // len(shop.machines), at % len(shop.machines), math.inf)
    return value_of(shop)
