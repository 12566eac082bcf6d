"""The state of a walk over where the work runs, and what a move costs. Counts follow from the loads.

A part's need is shared among a few lots, and a lot takes one path through the stations. A station's load is
a vector over the scenarios, of which crisp data have one. The cost blends two: the *smooth* cost counts
fractions of machines and operators, so that work can move freely, and the *whole* cost is the true one. The
schedule goes from the first to the second as it cools.

All state is kept twice. A move edits the TRIAL copy, and what it touched is then copied one way or the other.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from robustcell.models.core.search import inlined, subroutine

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
def touch(floor: Floor, kind: int, index: int) -> bool:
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
def steps_in(floor: Floor, lot: Any) -> int:
    """The steps of a lot that is made and not empty."""
    if lot.route < 0 or lot.share <= 0:
        return 0
    return int(floor.routes[lot.route].end - floor.routes[lot.route].first)


# What lots cost, and the load that they bring


@subroutine
def price_lot(floor: Floor, index: int) -> None:
    """Set a trial lot's hours, starts and cost, from its share and its path."""
    lot, part = floor.lots[TRIAL, index], floor.parts[index // SLOTS]
    units, cost, length = lot.share, 0.0, steps_in(floor, lot)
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
    touch(floor, STATIONS, at)
    station, hours = floor.stations[TRIAL, at], sign * visit.hours
    station.load += hours * floor.parts[part].need
    station.visits += sign
    if dial.whole > 0:
        for s in range(len(floor.weights)):
            floor.load[TRIAL, at, s] += hours * floor.need[part, s]
    tool = operation.pair * len(floor.cells) + visit.cell
    touch(floor, TOOLS, tool)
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
        length = steps_in(floor, floor.lots[copy, made])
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
        price_lot(floor, index)
        old, new, part = floor.lots[NOW, index], floor.lots[TRIAL, index], index // SLOTS
        change += new.cost - old.cost
        had, has = steps_in(floor, old), steps_in(floor, new)
        for step in range(max(had, has)):
            was, now = floor.visits[NOW, index, step], floor.visits[TRIAL, index, step]
            same = was.operation == now.operation and was.cell == now.cell and was.hours == now.hours
            if step < had and (step >= has or not same):
                change += _book(floor, part, was, -1)
            if step < has and (step >= had or not same):
                change += _book(floor, part, now, 1)
        for position in range(floor.parts[part].first_link, floor.parts[part].end_link):
            touch(floor, LINKS, floor.members[position])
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
def recount(floor: Floor, at: int, kind: int, count: float) -> float:
    """Give a station another count, and return the change in the cost of its fleet and its room."""
    cell, machine, station = at // len(floor.machines), at % len(floor.machines), floor.stations[TRIAL, at]
    more, arriving = count - station.count[kind], _arrivals(floor, at, station.count[kind], count)
    change, spent = _fleet_change(floor, machine, kind, more, arriving)
    change += _room_change(floor, at, kind, more)
    touch(floor, TYPES, machine)
    touch(floor, CELLS, cell)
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
    return float(change + recount(floor, at, SMOOTH, min(max(filled, place.least), place.most)))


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
    recount(floor, at, WHOLE, count + more)
    station.cost[WHOLE] = strain
    if partner >= 0:
        touch(floor, STATIONS, partner)
        recount(floor, partner, WHOLE, floor.stations[TRIAL, partner].count[WHOLE] - more)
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
    touch(floor, CELLS, cell)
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
def cost_of_move(floor: Floor) -> float:
    """What the edits of the move in hand cost."""
    dial, change = floor.dial[0], _rebook_lots(floor)
    if dial.whole < 1:
        for number in range(dial.counts[STATIONS]):
            change += (1 - dial.whole) * _smooth_change(floor, _touched(floor, STATIONS, number))
    if dial.whole > 0:
        change += dial.whole * _whole_change(floor)
    return float(change)


@subroutine
def end_move(floor: Floor, source: int) -> None:
    """End the move in hand: copy what it touched from one copy to the other."""
    dial, target, scenarios = floor.dial[0], 1 - source, len(floor.weights)
    for number in range(dial.counts[LOTS]):
        index = _touched(floor, LOTS, number)
        floor.lots[target, index] = floor.lots[source, index]
        for step in range(steps_in(floor, floor.lots[source, index])):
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
