"""Simulated annealing over where the work runs. Tooling, machines and operators follow from the loads.

A part's need is shared among a few lots, and a lot takes one path through the stations. A station's load is
a vector over the scenarios, of which crisp data have one. The cost blends two: the *smooth* cost counts
fractions of machines and operators, so that work can move freely, and the *whole* cost is the true one. The
schedule goes from the first to the second as it cools.

All state is kept twice. A move edits the TRIAL copy, and what it touched is then copied one way or the other.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from robustcell.models.core.search import inlined, kernel, subroutine

NOW, TRIAL = 0, 1
SMOOTH, WHOLE = 0, 1
MADE_LOTS = 4  # a part's slots for lots that are made; the next two are for what is bought in and short
BOUGHT, SHORT, SLOTS = MADE_LOTS, MADE_LOTS + 1, MADE_LOTS + 2
LOTS, STATIONS, TYPES, CELLS, TOOLS, LINKS = range(6)  # what a move can touch
NOTHING = 1e-9  # of a part's need
NEVER = -(2**40)  # `tools` of a family where a pin forbids it


class Floor(NamedTuple):
    """Arrays as `arrays.py` lays them out. Station `cell * types + machine` is one type in one cell."""

    parts: Any
    routes: Any
    steps: Any
    operations: Any
    links: Any  # the rows of the bill whose component is a part
    machines: Any
    cells: Any
    places: Any  # by station: today's count, and the least and most
    members: Any  # lists that the records point into: of links, parts, operations
    distance: Any
    weights: Any  # this and the next five are by scenario, on their last axis
    demand: Any
    need: Any  # demand, and use by other parts
    time: Any  # of one machine
    lost: Any  # to one family's changeovers
    extra: Any  # the most overtime of one machine
    lots: Any  # this and all that follow have NOW and TRIAL on their first axis
    visits: Any  # by lot and step
    tools: Any  # by pair of family and type, and cell: the visits that use that tooling
    stations: Any
    load: Any  # by station and scenario
    overtime: Any  # likewise: what the machines force
    fleets: Any  # by type, and SMOOTH or WHOLE
    rooms: Any  # by cell, likewise
    crews: Any  # by cell
    work: Any  # by cell, regular or overtime, and scenario: operators' time
    outlay: Any  # SMOOTH and WHOLE
    touched: Any  # by kind: their number, and then their list
    stamps: Any  # by kind: the last move that touched each
    dial: Any  # one record: the settings and the random state


@inlined
def _random(floor: Floor) -> float:
    dial = floor.dial[0]
    dial.random = dial.random * 6364136223846793005 + 1442695040888963407
    return float((dial.random >> 24) & 0xFFFFFFFFFF) / 2.0**40


@inlined
def _pick(floor: Floor, first: int, end: int) -> int:
    return first + int(_random(floor) * (end - first))


@inlined
def _touch(floor: Floor, kind: int, index: int) -> bool:
    """Says whether this move had not touched it yet."""
    place = floor.dial[0].offsets[kind]
    if floor.stamps[place + index] == floor.dial[0].move:
        return False
    floor.stamps[place + index] = floor.dial[0].move
    floor.touched[place + floor.dial[0].counts[kind]] = index
    floor.dial[0].counts[kind] += 1
    return True


@inlined
def _touched(floor: Floor, kind: int, number: int) -> int:
    return int(floor.touched[floor.dial[0].offsets[kind] + number])


@inlined
def _length(floor: Floor, lot: Any) -> int:
    """The steps of a lot that is made and not empty."""
    if lot.route < 0 or lot.share <= 0:
        return 0
    return int(floor.routes[lot.route].end - floor.routes[lot.route].first)


# What lots cost, and the load that they bring


@subroutine
def _price_lot(floor: Floor, index: int) -> None:
    """Set a trial lot's hours, starts and cost, from its share and its path."""
    lot, part = floor.lots[TRIAL, index], floor.parts[index // SLOTS]
    units, cost, length = lot.share, 0.0, _length(floor, lot)
    for step in range(length - 1, -1, -1):
        visit = floor.visits[TRIAL, index, step]
        operation = floor.operations[visit.operation]
        if step < length - 1:
            after = floor.visits[TRIAL, index, step + 1].cell
            cost += units * part.move_cost * floor.distance[visit.cell, after]
        units /= operation.kept
        visit.hours = units * operation.time
        cost += units * operation.cost
    each = part.inputs if lot.route >= 0 else part.bought if index % SLOTS == BOUGHT else part.short
    lot.starts = units
    lot.cost = (cost + units * each) * part.need + (floor.dial[0].each_lot if length else 0.0)


@subroutine
def _book(floor: Floor, part: int, visit: Any, sign: int) -> float:
    """Add a visit to its station or take it off, and return the change in the cost of tooling."""
    dial, operation = floor.dial[0], floor.operations[visit.operation]
    at = visit.cell * len(floor.machines) + operation.machine
    _touch(floor, STATIONS, at)
    station, hours = floor.stations[TRIAL, at], sign * visit.hours
    station.load += hours * floor.parts[part].need
    station.visits += sign
    if dial.whole > 0:
        for s in range(len(floor.weights)):
            floor.load[TRIAL, at, s] += hours * floor.need[part, s]
    tool = operation.pair * len(floor.cells) + visit.cell
    _touch(floor, TOOLS, tool)
    before = floor.tools[TRIAL, tool]
    floor.tools[TRIAL, tool] = before + sign
    if before < 0:
        return float(sign * dial.forbidden)
    if before and before + sign:
        return 0.0
    station.families += sign
    return float(sign * floor.machines[operation.machine].tooling)


@subroutine
def _delivery_cost(floor: Floor, copy: int, index: int) -> float:
    """Each lot of a component is taken to feed each lot of its user in proportion."""
    link, total = floor.links[index], 0.0
    for made in range(link.component * SLOTS, link.component * SLOTS + MADE_LOTS):
        length = _length(floor, floor.lots[copy, made])
        if length:
            start = floor.visits[copy, made, length - 1].cell
            for user in range(link.user * SLOTS, link.user * SLOTS + MADE_LOTS):
                if floor.lots[copy, user].share > 0:
                    units = floor.lots[copy, made].share * floor.lots[copy, user].starts
                    total += units * floor.distance[start, floor.visits[copy, user, 0].cell]
    return float(total * link.quantity * floor.parts[link.user].need * floor.parts[link.component].move_cost)


@subroutine
def _rebook_lots(floor: Floor) -> float:
    """Carry the edits of the touched lots to their stations, and return what they cost by themselves."""
    change, dial = 0.0, floor.dial[0]
    for number in range(dial.counts[LOTS]):
        index = _touched(floor, LOTS, number)
        _price_lot(floor, index)
        old, new, part = floor.lots[NOW, index], floor.lots[TRIAL, index], index // SLOTS
        change += new.cost - old.cost
        had, has = _length(floor, old), _length(floor, new)
        for step in range(max(had, has)):
            was, now = floor.visits[NOW, index, step], floor.visits[TRIAL, index, step]
            same = was.operation == now.operation and was.cell == now.cell and was.hours == now.hours
            if step < had and (step >= has or not same):
                change += _book(floor, part, was, -1)
            if step < has and (step >= had or not same):
                change += _book(floor, part, now, 1)
        for position in range(floor.parts[part].first_link, floor.parts[part].end_link):
            _touch(floor, LINKS, floor.members[position])
    for number in range(dial.counts[LINKS]):
        link = _touched(floor, LINKS, number)
        change += _delivery_cost(floor, TRIAL, link) - _delivery_cost(floor, NOW, link)
    return change


# What machines cost


@inlined
def _fleet_cost(floor: Floor, machine: int, kind: int, count: float, arrivals: float) -> tuple[float, float]:
    """The cost for a period, and the outlay, of a type's count and its arrivals in cells.

    A machine that cannot be sold and stands nowhere is one that has to be moved out of the way.
    """
    row, more = floor.machines[machine], count - floor.machines[machine].fleet
    if more > 0:
        each = row.smooth_buying if kind == SMOOTH else row.buying if row.buyable else floor.dial[0].dear
        moved = max(0.0, arrivals - more)
        return each * more + row.moving * moved, row.price * more + row.move_cost * moved
    moved = arrivals - more if kind == WHOLE and not row.sellable else arrivals
    return row.selling * more + row.moving * moved, row.resale * more + row.move_cost * moved


@inlined
def _overspent(floor: Floor, outlay: float) -> float:
    dial = floor.dial[0]
    return float(dial.hard / dial.typical_outlay * max(0.0, outlay - dial.max_investment))


@inlined
def _room_cost(floor: Floor, cell: int, count: float, area: float) -> float:
    row = floor.cells[cell]
    beyond = max(0.0, count - row.max_machines) + max(0.0, area - row.area) / floor.dial[0].typical_area
    return float(floor.dial[0].hard * beyond)


@inlined
def _arrivals(floor: Floor, at: int, before: float, after: float) -> float:
    today = floor.places[at].today
    return float(max(0.0, after - today) - max(0.0, before - today))


@subroutine
def _room_change(floor: Floor, at: int, kind: int, more: float) -> float:
    cell, room = at // len(floor.machines), floor.rooms[TRIAL, at // len(floor.machines), kind]
    area = room.area + more * floor.machines[at % len(floor.machines)].area
    return _room_cost(floor, cell, room.count + more, area) - _room_cost(floor, cell, room.count, room.area)


@subroutine
def _fleet_change(floor: Floor, machine: int, kind: int, more: float, arriving: float) -> tuple[float, float]:
    fleet, outlay = floor.fleets[TRIAL, machine, kind], floor.outlay[TRIAL, kind]
    cost, spent = _fleet_cost(floor, machine, kind, fleet.count, fleet.arrivals)
    new_cost, new_spent = _fleet_cost(floor, machine, kind, fleet.count + more, fleet.arrivals + arriving)
    overspent = _overspent(floor, outlay + new_spent - spent) - _overspent(floor, outlay)
    return new_cost - cost + overspent, new_spent - spent


@subroutine
def _recount(floor: Floor, at: int, kind: int, count: float) -> float:
    """Give a station another count, and return the change in the cost of its fleet and its room."""
    cell, machine, station = at // len(floor.machines), at % len(floor.machines), floor.stations[TRIAL, at]
    more, arriving = count - station.count[kind], _arrivals(floor, at, station.count[kind], count)
    change, spent = _fleet_change(floor, machine, kind, more, arriving)
    change += _room_change(floor, at, kind, more)
    _touch(floor, TYPES, machine)
    _touch(floor, CELLS, cell)
    fleet, room = floor.fleets[TRIAL, machine, kind], floor.rooms[TRIAL, cell, kind]
    station.count[kind] = count
    fleet.count += more
    fleet.arrivals += arriving
    room.count += more
    room.area += more * floor.machines[machine].area
    floor.outlay[TRIAL, kind] += spent
    return change


@subroutine
def _smooth_change(floor: Floor, at: int) -> float:
    station, row, place = (
        floor.stations[TRIAL, at],
        floor.machines[at % len(floor.machines)],
        floor.places[at],
    )
    filled = (station.load * row.headroom + station.families * row.lost) / row.time
    cost = row.labour * station.load + row.straining * max(0.0, filled - place.most)
    change, station.cost[SMOOTH] = cost - station.cost[SMOOTH], cost
    return float(change + _recount(floor, at, SMOOTH, min(max(filled, place.least), place.most)))


@subroutine
def _strain(floor: Floor, at: int, count: float) -> float:
    """The mean cost of a station's overtime, and of the work beyond it, if it had this count."""
    machine, station = at % len(floor.machines), floor.stations[TRIAL, at]
    over = beyond = 0.0
    for s in range(len(floor.weights)):
        excess = floor.load[TRIAL, at, s] + station.families * floor.lost[machine, s]
        excess = max(0.0, excess - count * floor.time[machine, s])
        over += floor.weights[s] * excess
        beyond += floor.weights[s] * max(0.0, excess - count * floor.extra[machine, s])
    row = floor.machines[machine]
    absent = floor.dial[0].forbidden if count == 0 and station.visits else 0.0
    return float(row.overtime_cost * over + row.overload * beyond + absent)


@inlined
def _may_have(floor: Floor, at: int, count: float) -> bool:
    return bool(floor.places[at].least <= count <= floor.places[at].most)


@subroutine
def _step_count(floor: Floor, at: int, more: int) -> float:
    """Add or remove a machine, alone or in trade with another station, if that pays. Returns the gain."""
    types, station = len(floor.machines), floor.stations[TRIAL, at]
    machine, count = at % types, station.count[WHOLE]
    row = floor.machines[machine]
    if not _may_have(floor, at, count + more) or (more > 0 and station.cost[WHOLE] <= 0):
        return 0.0
    strain, arriving = _strain(floor, at, count + more), _arrivals(floor, at, count, count + more)
    own = strain - station.cost[WHOLE] + _room_change(floor, at, WHOLE, more)
    best, partner, its_strain = own + _fleet_change(floor, machine, WHOLE, more, arriving)[0], -1, 0.0
    for other in range(machine, len(floor.places) if own + row.moving * arriving < 0 else 0, types):
        there = floor.stations[TRIAL, other]
        left = there.count[WHOLE] - more
        if other != at and _may_have(floor, other, left) and there.load <= left * row.most_time + NOTHING:
            both = arriving + _arrivals(floor, other, there.count[WHOLE], left)
            trial = _strain(floor, other, left)
            change = own + trial - there.cost[WHOLE] + _room_change(floor, other, WHOLE, -more)
            change += _fleet_change(floor, machine, WHOLE, 0.0, both)[0]
            if change < best:
                best, partner, its_strain = change, other, trial
    if best > -floor.dial[0].tie / 2:
        return 0.0
    _recount(floor, at, WHOLE, count + more)
    station.cost[WHOLE] = strain
    if partner >= 0:
        _touch(floor, STATIONS, partner)
        _recount(floor, partner, WHOLE, floor.stations[TRIAL, partner].count[WHOLE] - more)
        floor.stations[TRIAL, partner].cost[WHOLE] = its_strain
    return -float(best)


# What operators cost


@subroutine
def _attend(floor: Floor, at: int) -> None:
    """Carry a station's new load and count to the work of its cell's operators."""
    cell, machine, station = at // len(floor.machines), at % len(floor.machines), floor.stations[TRIAL, at]
    row, count = floor.machines[machine], station.count[WHOLE]
    if not row.attendance:
        return
    _touch(floor, CELLS, cell)
    for s in range(len(floor.weights)):
        load = floor.load[TRIAL, at, s]
        regular = max(0.0, count * floor.time[machine, s] - station.families * floor.lost[machine, s])
        overtime = min(max(0.0, load - regular), count * floor.extra[machine, s])
        later = overtime - floor.overtime[NOW, at, s]
        floor.overtime[TRIAL, at, s] = overtime
        floor.work[TRIAL, cell, 0, s] += row.attendance * (load - floor.load[NOW, at, s] - later)
        floor.work[TRIAL, cell, 1, s] += row.attendance * later
    station.stretch = row.attendance * min(station.load, count * (row.most_time - row.time))
    floor.crews[TRIAL, cell].stretch += station.stretch - floor.stations[NOW, at].stretch


@subroutine
def _crew_cost(floor: Floor, cell: int, operators: float) -> float:
    """Work past the operators' regular time goes to overtime, as far as they and the machines can."""
    dial, cost = floor.dial[0], 0.0
    time, stretch = operators * dial.operator_time, floor.crews[TRIAL, cell].stretch
    for s in range(len(floor.weights)):
        put_off, forced = max(0.0, floor.work[TRIAL, cell, 0, s] - time), floor.work[TRIAL, cell, 1, s]
        beyond = max(0.0, forced + put_off - min(dial.operator_overtime * time, max(stretch, forced)))
        cost += floor.weights[s] * (dial.putting_off * put_off + dial.overwork * beyond)
    return float(cost + operators * dial.operator_cost)


@subroutine
def _staff(floor: Floor, cell: int) -> float:
    """Give a cell its cheapest number of operators, and return the change in their cost."""
    crew, row = floor.crews[TRIAL, cell], floor.cells[cell]
    cost = _crew_cost(floor, cell, crew.count)
    for more in (1, -1):
        while row.least <= crew.count + more <= row.most:
            if more > 0 and cost <= (crew.count + 1) * floor.dial[0].operator_cost:
                break
            other = _crew_cost(floor, cell, crew.count + more)
            if other >= cost:
                break
            crew.count, cost = crew.count + more, other
    change, crew.cost = cost - crew.cost, cost
    return float(change)


@subroutine
def _whole_change(floor: Floor) -> float:
    """The touched stations, and then their cells, each take their cheapest count."""
    dial, change = floor.dial[0], 0.0
    edited = dial.counts[STATIONS]
    for number in range(edited):
        at = _touched(floor, STATIONS, number)
        station = floor.stations[TRIAL, at]
        strain = _strain(floor, at, station.count[WHOLE])
        change, station.cost[WHOLE] = change + strain - station.cost[WHOLE], strain
    for more in (1, -1):
        for number in range(edited):
            gain = 1.0
            while gain:
                gain = _step_count(floor, _touched(floor, STATIONS, number), more)
                change -= gain
    for number in range(dial.counts[STATIONS]):
        _attend(floor, _touched(floor, STATIONS, number))
    for number in range(dial.counts[CELLS]):
        change += _staff(floor, _touched(floor, CELLS, number))
    return change


@subroutine
def _change(floor: Floor) -> float:
    """What the edits of the move in hand cost."""
    dial, change = floor.dial[0], _rebook_lots(floor)
    if dial.whole < 1:
        for number in range(dial.counts[STATIONS]):
            change += (1 - dial.whole) * _smooth_change(floor, _touched(floor, STATIONS, number))
    if dial.whole > 0:
        change += dial.whole * _whole_change(floor)
    return float(change)


@subroutine
def _settle(floor: Floor, source: int) -> None:
    """End the move in hand: copy what it touched from one copy to the other."""
    dial, target, scenarios = floor.dial[0], 1 - source, len(floor.weights)
    for number in range(dial.counts[LOTS]):
        index = _touched(floor, LOTS, number)
        floor.lots[target, index] = floor.lots[source, index]
        for step in range(_length(floor, floor.lots[source, index])):
            floor.visits[target, index, step] = floor.visits[source, index, step]
    for number in range(dial.counts[TOOLS]):
        index = _touched(floor, TOOLS, number)
        floor.tools[target, index] = floor.tools[source, index]
    for number in range(dial.counts[STATIONS]):
        index = _touched(floor, STATIONS, number)
        floor.stations[target, index] = floor.stations[source, index]
        for s in range(scenarios if dial.whole > 0 else 0):
            floor.load[target, index, s] = floor.load[source, index, s]
            floor.overtime[target, index, s] = floor.overtime[source, index, s]
    for kind in (SMOOTH, WHOLE):
        floor.outlay[target, kind] = floor.outlay[source, kind]
        for number in range(dial.counts[TYPES]):
            index = _touched(floor, TYPES, number)
            floor.fleets[target, index, kind] = floor.fleets[source, index, kind]
        for number in range(dial.counts[CELLS]):
            index = _touched(floor, CELLS, number)
            floor.rooms[target, index, kind] = floor.rooms[source, index, kind]
    for number in range(dial.counts[CELLS] if dial.whole > 0 else 0):
        index = _touched(floor, CELLS, number)
        floor.crews[target, index] = floor.crews[source, index]
        for s in range(scenarios):
            floor.work[target, index, 0, s] = floor.work[source, index, 0, s]
            floor.work[target, index, 1, s] = floor.work[source, index, 1, s]
    for kind in range(len(dial.counts)):
        dial.counts[kind] = 0
    dial.move += 1


# Moves


@subroutine
def _some_lot(floor: Floor, part: int, slots: int) -> int:
    """One of a part's lots that is not empty, among its first slots; -1 if there is none."""
    found, seen = -1, 0
    for index in range(part * SLOTS, part * SLOTS + slots):
        if floor.lots[TRIAL, index].share > 0:
            seen += 1
            if seen == 1 or _random(floor) * seen < 1:
                found = index
    return found


@subroutine
def _some_visit(floor: Floor, machine: int) -> tuple[int, int]:
    """A lot and a step that run on a type; the lot is -1 if the one drawn does not."""
    row = floor.machines[machine]
    index = floor.members[_pick(floor, row.first_operation, row.end_operation)]
    operation = floor.operations[index]
    lot = _some_lot(floor, operation.part, MADE_LOTS)
    runs = lot >= 0 and operation.step < _length(floor, floor.lots[TRIAL, lot])
    return lot if runs and floor.visits[TRIAL, lot, operation.step].operation == index else -1, operation.step


@subroutine
def _likely_cell(floor: Floor, part: int, machine: int) -> int:
    """Where the part's family has work, where the type has work or stands today, or else anywhere."""
    chance, row, cells = _random(floor), floor.parts[part], len(floor.cells) - 1
    cell = _pick(floor, 0, cells)
    if chance < 0.45:
        kin = floor.members[_pick(floor, row.first_kin, row.end_kin)]
        lot = _some_lot(floor, part if chance < 0.2 else kin, MADE_LOTS)
        if lot >= 0:
            cell = floor.visits[TRIAL, lot, _pick(floor, 0, _length(floor, floor.lots[TRIAL, lot]))].cell
    elif chance < 0.9:
        for _ in range(cells):
            station = floor.stations[TRIAL, cell * len(floor.machines) + machine]
            if station.visits or floor.places[cell * len(floor.machines) + machine].today:
                break
            cell = _pick(floor, 0, cells)
    return cell if cell < cells else _pick(floor, 0, cells)


@inlined
def _machine_of(floor: Floor, lot: int, step: int) -> int:
    return int(floor.operations[floor.visits[TRIAL, lot, step].operation].machine)


@subroutine
def _place(floor: Floor, lot: int, step: int, cell: int) -> None:
    """Run a step in a cell, unless its type is shared."""
    _touch(floor, LOTS, lot)
    shared = floor.machines[_machine_of(floor, lot, step)].shared
    floor.visits[TRIAL, lot, step].cell = len(floor.cells) - 1 if shared else cell


@subroutine
def _choose_operation(floor: Floor, lot: int, step: int, cell: int) -> None:
    """Any alternative of a step: in this cell if the family has tooling there, else mostly where it has."""
    options = floor.steps[floor.routes[floor.lots[TRIAL, lot].route].first + step]
    floor.visits[TRIAL, lot, step].operation = index = _pick(floor, options.first, options.end)
    cells = len(floor.cells)
    first = floor.operations[index].pair * cells
    if floor.tools[TRIAL, first + cell] <= 0 and _random(floor) < 0.7:
        offset = _pick(floor, 0, cells)
        for other in range(offset, offset + cells):
            if floor.tools[TRIAL, first + other % cells] > 0 and other % cells < cells - 1:
                cell = other % cells
                break
    _place(floor, lot, step, cell)


@subroutine
def _reroute(floor: Floor, lot: int) -> None:
    part = floor.parts[lot // SLOTS]
    floor.lots[TRIAL, lot].route = route = _pick(floor, part.first_route, part.end_route)
    machine = floor.operations[floor.steps[floor.routes[route].first].first].machine
    share, floor.lots[TRIAL, lot].share = floor.lots[TRIAL, lot].share, 0.0  # its path is not yet one
    cell = _likely_cell(floor, lot // SLOTS, machine)
    floor.lots[TRIAL, lot].share = share
    for step in range(floor.routes[route].end - floor.routes[route].first):
        _choose_operation(floor, lot, step, cell)


@subroutine
def _vary_path(floor: Floor, lot: int) -> None:
    """Another route, another machine for a step, or another cell for some steps in a row."""
    chance, length, part = _random(floor), _length(floor, floor.lots[TRIAL, lot]), lot // SLOTS
    step = _pick(floor, 0, length)
    options = floor.steps[floor.routes[floor.lots[TRIAL, lot].route].first + step]
    if chance < 0.2 and floor.parts[part].end_route - floor.parts[part].first_route > 1:
        _reroute(floor, lot)
    elif chance < 0.6 and options.end - options.first > 1:
        cell = floor.visits[TRIAL, lot, step].cell
        stays = cell < len(floor.cells) - 1 and _random(floor) < 0.6
        some = floor.operations[_pick(floor, options.first, options.end)].machine
        _choose_operation(floor, lot, step, cell if stays else _likely_cell(floor, part, some))
    else:
        cell, reach = _likely_cell(floor, part, _machine_of(floor, lot, step)), _random(floor)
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
    _touch(floor, LOTS, source)
    _touch(floor, LOTS, target)
    giver.share -= share
    taker.share += share


@inlined
def _fraction(floor: Floor, whole: float) -> float:
    """1 with the chance `whole`, and otherwise of any size down to a small one."""
    return 1.0 if _random(floor) < whole else math.exp(-floor.dial[0].fineness * _random(floor))


@subroutine
def _split(floor: Floor, source: int) -> int:
    """A new lot with some of another's units and, if that one is made, its path; -1 if no slot is free."""
    first, length = source - source % SLOTS, _length(floor, floor.lots[TRIAL, source])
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
    chance, source, row = _random(floor), _some_lot(floor, part, SLOTS), floor.parts[part]
    made = source % SLOTS < MADE_LOTS
    if source < 0 or row.need <= 0:
        return
    if chance < 0.3:
        target = (
            part * SLOTS + _pick(floor, MADE_LOTS, SLOTS) if chance < 0.06 else _some_lot(floor, part, SLOTS)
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
        for step in range(_length(floor, floor.lots[TRIAL, lot])):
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
    chance, step = _random(floor), _pick(floor, 0, _length(floor, floor.lots[TRIAL, lot]))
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
        on = machine if _random(floor) < 0.7 else -1
        _move_family(floor, part, on, start, end)
        if trades:
            _move_family(floor, other // SLOTS, on, end, start)
    elif _random(floor) * len(floor.parts) < 2:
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
            _price_lot(floor, lot)
    for index in range(len(floor.parts) - 1, -1, -1):
        part = floor.parts[index]
        part.inputs = part.materials
        for position in range(part.first_link, part.end_link):
            link = floor.links[floor.members[position]]
            if link.user == index:
                part.inputs += link.quantity * floor.parts[link.component].unit_cost
        total = share = 0.0
        for lot in range(index * SLOTS, index * SLOTS + MADE_LOTS):
            _price_lot(floor, lot)
            total, share = total + floor.lots[TRIAL, lot].cost, share + floor.lots[TRIAL, lot].share
        if share * part.need > 0:
            part.unit_cost = total / (share * part.need) + part.overhead


@kernel
def anneal(floor: Floor, temperature: float, moves: int) -> None:
    """Book the TRIAL lots on a floor that `Arrays.clear` has emptied, and then walk at one temperature."""
    _explode_bill(floor)
    for lot in range(floor.lots.shape[1]):
        _touch(floor, LOTS, lot)
    for at in range(len(floor.places)):
        _touch(floor, STATIONS, at)
        _recount(floor, at, WHOLE, floor.places[at].kept)
    for move in range(moves + 1):
        chance, part = _random(floor), _pick(floor, 0, len(floor.parts))
        if move and chance < 0.7:
            _move_part(floor, part)
        elif move:
            _move_group(floor, part)
        if floor.dial[0].counts[LOTS]:
            accepted = _change(floor) < -temperature * math.log(1 - _random(floor)) or not move
            _settle(floor, TRIAL if accepted else NOW)
