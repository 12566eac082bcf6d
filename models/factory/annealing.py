"""Simulated annealing over where the work runs: the moves, and the walk. `walk_state.py` costs them."""

from __future__ import annotations

import math

from robustcell.models.core.randomness import pick, uniform
from robustcell.models.core.search import inlined, kernel, subroutine
from robustcell.models.factory.walk_state import (
    BOUGHT,
    LOTS,
    MADE_LOTS,
    NOTHING,
    NOW,
    SHORT,
    SLOTS,
    STATIONS,
    TRIAL,
    WHOLE,
    Floor,
    cost_of_move,
    end_move,
    price_lot,
    recount,
    steps_in,
    touch,
)


@subroutine
def _some_lot(floor: Floor, part: int, slots: int) -> int:
    """One of a part's lots that is not empty, among its first slots; -1 if there is none."""
    found, seen = -1, 0
    for index in range(part * SLOTS, part * SLOTS + slots):
        if floor.lots[TRIAL, index].share > 0:
            seen += 1
            if seen == 1 or uniform(floor) * seen < 1:
                found = index
    return found


@subroutine
def _some_visit(floor: Floor, machine: int) -> tuple[int, int]:
    """A lot and a step that run on a type; the lot is -1 if the one drawn does not."""
    row = floor.machines[machine]
    index = floor.members[pick(floor, row.first_operation, row.end_operation)]
    operation = floor.operations[index]
    lot = _some_lot(floor, operation.part, MADE_LOTS)
    runs = lot >= 0 and operation.step < steps_in(floor, floor.lots[TRIAL, lot])
    return lot if runs and floor.visits[TRIAL, lot, operation.step].operation == index else -1, operation.step


@subroutine
def _likely_cell(floor: Floor, part: int, machine: int) -> int:
    """Where the part's family has work, where the type has work or stands today, or else anywhere."""
    chance, row, cells = uniform(floor), floor.parts[part], len(floor.cells) - 1
    cell = pick(floor, 0, cells)
    if chance < 0.45:
        kin = floor.members[pick(floor, row.first_kin, row.end_kin)]
        lot = _some_lot(floor, part if chance < 0.2 else kin, MADE_LOTS)
        if lot >= 0:
            cell = floor.visits[TRIAL, lot, pick(floor, 0, steps_in(floor, floor.lots[TRIAL, lot]))].cell
    elif chance < 0.9:
        for _ in range(cells):
            station = floor.stations[TRIAL, cell * len(floor.machines) + machine]
            if station.visits or floor.places[cell * len(floor.machines) + machine].today:
                break
            cell = pick(floor, 0, cells)
    return cell if cell < cells else pick(floor, 0, cells)


@inlined
def _machine_of(floor: Floor, lot: int, step: int) -> int:
    return int(floor.operations[floor.visits[TRIAL, lot, step].operation].machine)


@subroutine
def _place(floor: Floor, lot: int, step: int, cell: int) -> None:
    """Run a step in a cell, unless its type is shared."""
    touch(floor, LOTS, lot)
    shared = floor.machines[_machine_of(floor, lot, step)].shared
    floor.visits[TRIAL, lot, step].cell = len(floor.cells) - 1 if shared else cell


@subroutine
def _choose_operation(floor: Floor, lot: int, step: int, cell: int) -> None:
    """Any alternative of a step: in this cell if the family has tooling there, else mostly where it has."""
    options = floor.steps[floor.routes[floor.lots[TRIAL, lot].route].first + step]
    floor.visits[TRIAL, lot, step].operation = index = pick(floor, options.first, options.end)
    cells = len(floor.cells)
    first = floor.operations[index].pair * cells
    if floor.tools[TRIAL, first + cell] <= 0 and uniform(floor) < 0.7:
        offset = pick(floor, 0, cells)
        for other in range(offset, offset + cells):
            if floor.tools[TRIAL, first + other % cells] > 0 and other % cells < cells - 1:
                cell = other % cells
                break
    _place(floor, lot, step, cell)


@subroutine
def _reroute(floor: Floor, lot: int) -> None:
    part = floor.parts[lot // SLOTS]
    floor.lots[TRIAL, lot].route = route = pick(floor, part.first_route, part.end_route)
    machine = floor.operations[floor.steps[floor.routes[route].first].first].machine
    share, floor.lots[TRIAL, lot].share = floor.lots[TRIAL, lot].share, 0.0  # its path is not yet one
    cell = _likely_cell(floor, lot // SLOTS, machine)
    floor.lots[TRIAL, lot].share = share
    for step in range(floor.routes[route].end - floor.routes[route].first):
        _choose_operation(floor, lot, step, cell)


@subroutine
def _vary_path(floor: Floor, lot: int) -> None:
    """Another route, another machine for a step, or another cell for some steps in a row."""
    chance, length, part = uniform(floor), steps_in(floor, floor.lots[TRIAL, lot]), lot // SLOTS
    step = pick(floor, 0, length)
    options = floor.steps[floor.routes[floor.lots[TRIAL, lot].route].first + step]
    if chance < 0.2 and floor.parts[part].end_route - floor.parts[part].first_route > 1:
        _reroute(floor, lot)
    elif chance < 0.6 and options.end - options.first > 1:
        cell = floor.visits[TRIAL, lot, step].cell
        stays = cell < len(floor.cells) - 1 and uniform(floor) < 0.6
        some = floor.operations[pick(floor, options.first, options.end)].machine
        _choose_operation(floor, lot, step, cell if stays else _likely_cell(floor, part, some))
    else:
        cell, reach = _likely_cell(floor, part, _machine_of(floor, lot, step)), uniform(floor)
        first, end = 0 if reach < 0.3 else step, length if 0.15 < reach < 0.45 else step + 1
        for each in range(first, end):
            _place(floor, lot, each, cell)


@subroutine
def _shift(floor: Floor, source: int, target: int, fraction: float) -> None:
    """Hand a fraction of a lot to another lot of its part, as far as that one can take it."""
    giver, taker, part = floor.lots[TRIAL, source], floor.lots[TRIAL, target], floor.parts[source // SLOTS]
    most = 1.0 if target % SLOTS < MADE_LOTS else part.most[target % SLOTS - MADE_LOTS]
    share = min(giver.share * fraction, max(0.0, most - taker.share))
    share = giver.share if giver.share - share < NOTHING else share if share > NOTHING else 0.0
    touch(floor, LOTS, source)
    touch(floor, LOTS, target)
    giver.share -= share
    taker.share += share


@inlined
def _fraction(floor: Floor, whole: float) -> float:
    """1 with the chance `whole`, and otherwise of any size down to a small one."""
    return 1.0 if uniform(floor) < whole else math.exp(-floor.dial[0].fineness * uniform(floor))


@subroutine
def _split(floor: Floor, source: int) -> int:
    """A new lot with some of another's units and, if that one is made, its path; -1 if no slot is free."""
    first, length = source - source % SLOTS, steps_in(floor, floor.lots[TRIAL, source])
    for target in range(first, first + MADE_LOTS):
        if floor.lots[TRIAL, target].share <= 0:
            floor.lots[TRIAL, target].route = floor.lots[TRIAL, source].route
            for step in range(length):
                floor.visits[TRIAL, target, step] = floor.visits[TRIAL, source, step]
            _shift(floor, source, target, _fraction(floor, 0.0 if length else 0.3))
            return target if floor.lots[TRIAL, target].share > 0 else -1
    return -1


@subroutine
def _move_part(floor: Floor, part: int) -> None:
    chance, source, row = uniform(floor), _some_lot(floor, part, SLOTS), floor.parts[part]
    made = source % SLOTS < MADE_LOTS
    if source < 0 or row.need <= 0:
        return
    if chance < 0.3:
        target = (
            part * SLOTS + pick(floor, MADE_LOTS, SLOTS) if chance < 0.06 else _some_lot(floor, part, SLOTS)
        )
        if target != source:
            _shift(floor, source, target, _fraction(floor, 0.3))
    elif made and chance < 0.8:
        _vary_path(floor, source)
    elif row.end_route > row.first_route:
        lot = _split(floor, source)
        if lot >= 0 and made:
            _vary_path(floor, lot)
        elif lot >= 0:
            _reroute(floor, lot)


@subroutine
def _move_work(floor: Floor, part: int, machine: int, start: int, end: int, swap: bool) -> None:
    """Take a part's steps from one cell to another: on one type, or with -1 on all. `swap` goes both ways."""
    for lot in range(part * SLOTS, part * SLOTS + MADE_LOTS):
        for step in range(steps_in(floor, floor.lots[TRIAL, lot])):
            cell = floor.visits[TRIAL, lot, step].cell
            if (cell == start or (swap and cell == end)) and machine in (-1, _machine_of(floor, lot, step)):
                _place(floor, lot, step, start + end - cell)


@subroutine
def _move_family(floor: Floor, part: int, machine: int, start: int, end: int) -> None:
    for position in range(floor.parts[part].first_kin, floor.parts[part].end_kin):
        _move_work(floor, floor.members[position], machine, start, end, False)


@subroutine
def _move_group(floor: Floor, part: int) -> None:
    """Move work that belongs together, or trade it for other work on the same type."""
    lot = _some_lot(floor, part, MADE_LOTS)
    if lot < 0:
        return
    chance, step = uniform(floor), pick(floor, 0, steps_in(floor, floor.lots[TRIAL, lot]))
    machine, start = _machine_of(floor, lot, step), floor.visits[TRIAL, lot, step].cell
    row, (other, its_step) = floor.machines[machine], _some_visit(floor, machine)
    trades = other >= 0 and chance < 0.7
    end = floor.visits[TRIAL, other, its_step].cell if trades else _likely_cell(floor, part, machine)
    if row.shared or start == end:
        return
    if trades and chance < 0.5:
        _place(floor, lot, step, end)
        _place(floor, other, its_step, start)
    elif chance < 0.98:
        on = machine if uniform(floor) < 0.7 else -1
        _move_family(floor, part, on, start, end)
        if trades:
            _move_family(floor, other // SLOTS, on, end, start)
    elif uniform(floor) * len(floor.parts) < 2:
        for each in range(len(floor.parts)):
            _move_work(floor, each, -1, start, end, True)
    else:
        for position in range(row.first_operation, row.end_operation):
            _move_work(floor, floor.operations[floor.members[position]].part, machine, start, end, False)


# The walk


@subroutine
def _explode_bill(floor: Floor) -> None:
    """Bring each part's need, and the cost of its components, into line with the lots of all the others."""
    for index in range(len(floor.parts)):
        part = floor.parts[index]
        for s in range(len(floor.weights)):
            floor.need[index, s] = floor.demand[index, s]
        for position in range(part.first_link, part.end_link):
            link = floor.links[floor.members[position]]
            if link.component == index:
                for lot in range(link.user * SLOTS, link.user * SLOTS + MADE_LOTS):
                    each = link.quantity * floor.lots[TRIAL, lot].starts
                    for s in range(len(floor.weights)):
                        floor.need[index, s] += each * floor.need[link.user, s]
        part.need = demand = 0.0
        for s in range(len(floor.weights)):
            part.need += floor.weights[s] * floor.need[index, s]
            demand += floor.weights[s] * floor.demand[index, s]
        part.most[0] = min(1.0, part.max_subcontract / part.need) if part.need else 0.0
        part.most[1] = demand / part.need if part.need and floor.dial[0].shortage else 0.0
        for slot in (BOUGHT, SHORT):
            lot, made = floor.lots[TRIAL, index * SLOTS + slot], _some_lot(floor, index, MADE_LOTS)
            if (
                lot.share > part.most[slot - MADE_LOTS] + NOTHING
                and part.need
                and part.end_route > part.first_route
            ):
                if made < 0:
                    made = index * SLOTS
                    _reroute(floor, made)
                _shift(floor, index * SLOTS + slot, made, 1 - part.most[slot - MADE_LOTS] / lot.share)
        for lot in range(index * SLOTS, (index + 1) * SLOTS):
            price_lot(floor, lot)
    for index in range(len(floor.parts) - 1, -1, -1):
        part = floor.parts[index]
        part.inputs = part.materials
        for position in range(part.first_link, part.end_link):
            link = floor.links[floor.members[position]]
            if link.user == index:
                part.inputs += link.quantity * floor.parts[link.component].unit_cost
        total = share = 0.0
        for lot in range(index * SLOTS, index * SLOTS + MADE_LOTS):
            price_lot(floor, lot)
            total, share = total + floor.lots[TRIAL, lot].cost, share + floor.lots[TRIAL, lot].share
        if share * part.need > 0:
            part.unit_cost = total / (share * part.need) + part.overhead


@kernel
def anneal(floor: Floor, temperature: float, moves: int) -> None:
    """Book the TRIAL lots on a floor that `Arrays.walk` has emptied, and then walk at one temperature."""
    _explode_bill(floor)
    for lot in range(floor.lots.shape[1]):
        touch(floor, LOTS, lot)
    for at in range(len(floor.places)):
        touch(floor, STATIONS, at)
        recount(floor, at, WHOLE, floor.places[at].kept)
    for move in range(moves + 1):
        chance, part = uniform(floor), pick(floor, 0, len(floor.parts))
        if move and chance < 0.7:
            _move_part(floor, part)
        elif move:
            _move_group(floor, part)
        if floor.dial[0].counts[LOTS]:
            accepted = cost_of_move(floor) < -temperature * math.log(1 - uniform(floor)) or not move
            end_move(floor, TRIAL if accepted else NOW)
