"""Simulated annealing that takes a few parts out, and puts each back where it adds least."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robustcell.models.core.randomness import below
from robustcell.models.core.search import inlined, kernel, subroutine
from robustcell.models.network.arrays import Floats, Ints, Plan, Prices, Shape
from robustcell.models.network.walk_state import ANY, COST, EXCESS, OFF, ON, PlantFloor, book, overload

MOST_TAKEN_OUT = 10
REPLAN, MOVE_STEP, SWAP_MACHINES, SWAP_PLANTS = range(4)


class Scratch(NamedTuple):
    """Room for the cheapest path of a route through a plant's cells."""

    cost: Floats  # by cell
    bought: Ints  # by cell: machines that the path has added since it came there
    came_from: Ints  # by place in the route, and cell
    parts: Ints  # those that a move changes
    earlier: Plan  # their plan before it
    move: Ints


def scratch_for(shape: Shape, plan: Plan) -> Scratch:
    cells, longest = len(shape.plant), np.diff(shape.first_step).max()
    came_from = np.zeros((longest, cells), dtype=np.int64)
    return Scratch(
        np.zeros(cells), came_from[0].copy(), came_from, plan.route.copy(), plan.copy(), np.zeros(7, np.int64)
    )


@inlined
def _burden(
    shape: Shape, prices: Prices, floor: PlantFloor, step: int, cell: int, bought: int, own: float
) -> tuple[float, float]:
    """What a step adds in a cell to machine cost and to excess, after `bought` new machines there.

    `own` is the load that the step before put on the same machine, or negative if it ran on another.
    """
    machine, size = shape.machine[step], floor.size[cell] + bought
    if own >= 0 or floor.uses[cell, machine] > 0:
        load = floor.load[cell, machine] + max(own, 0.0)
        return 0.0, overload(load + shape.share[step]) - overload(load)
    spares = shape.least[cell] - 1 if size == 0 else -1 if size < shape.least[cell] else 0
    cost = prices.machine[machine] + spares * prices.machine[shape.by_cost[0]]
    return cost, 1.0 if size >= shape.most[cell] else 0.0


@inlined
def _path(
    shape: Shape,
    prices: Prices,
    floor: PlantFloor,
    scratch: Scratch,
    part: int,
    route: int,
    plant: int,
    penalty: float,
    thrift: float,
    ceiling: float,
) -> tuple[float, int]:
    """A cheap path of a route through a plant's cells: its cost and last cell. It gives up at the ceiling."""
    low, high, first = shape.first_cell[plant], shape.first_cell[plant + 1], shape.first_step[route]
    lowest, leader, overlooked = 0.0, ANY, low + below(4 * (high - low))
    for step in range(first, shape.first_step[route + 1]):
        arrival, origin, lowest = lowest + (prices.move[part] if step > first else 0.0), leader, np.inf
        repeats = step > first and shape.machine[step] == shape.machine[step - 1]
        for cell in range(low, high):
            machines, excess = _burden(shape, prices, floor, step, cell, 0, -1.0)
            cost = np.inf if cell == origin else arrival + thrift * machines + penalty * excess
            bought, came_from = 0, origin
            if step == first:
                now, then = shape.tier[floor.members[cell]], shape.tier[floor.members[cell] + 1]
                cost += floor.family[cell, then] + prices.family[part, then] - floor.family[cell, now]
            else:
                if repeats or scratch.bought[cell]:
                    own = shape.share[step - 1] if repeats else -1.0
                    machines, excess = _burden(shape, prices, floor, step, cell, scratch.bought[cell], own)
                staying = scratch.cost[cell] + thrift * machines + penalty * excess
                if staying <= cost:
                    cost, bought, came_from = staying, scratch.bought[cell], cell
            cost += np.inf if not shape.may_run[step, cell] else penalty if cell == overlooked else 0.0
            bought += floor.uses[cell, shape.machine[step]] == 0 and not (repeats and came_from == cell)
            scratch.cost[cell], scratch.bought[cell] = cost, bought
            scratch.came_from[step - first, cell] = came_from
            if cost < lowest:
                lowest, leader = cost, cell
        if lowest >= ceiling:
            return np.inf, leader
    return lowest, leader


@subroutine
def _insert(
    shape: Shape,
    prices: Prices,
    floor: PlantFloor,
    plan: Plan,
    scratch: Scratch,
    part: int,
    penalty: float,
    thrift: float,
    favoured: int,
    shunned: int,
) -> None:
    """Plan and book a part where it adds least, with new machines at `thrift` times their price.

    The `favoured` plant opens free, and the `shunned` one is a last resort.
    Now and then a route or a cell is overlooked.
    """
    best = np.inf
    for plant in range(len(prices.plant)):
        entry = 1e3 * penalty if plant == shunned else 0.0
        if floor.equipped[plant] == 0 and plant != favoured:
            entry += -5 * penalty if shape.must_open[plant] else prices.plant[plant]
        for route in range(shape.first_route[part], shape.first_route[part + 1]):
            fixed = entry + prices.option[route, plant]
            if fixed >= best:
                continue
            fixed += penalty if np.random.random() < 0.05 else 0.0
            cost, cell = _path(
                shape, prices, floor, scratch, part, route, plant, penalty, thrift, best - fixed
            )
            if fixed + cost < best:
                best, plan.route[part], first = fixed + cost, route, shape.first_step[route]
                for step in range(shape.first_step[route + 1] - 1, first - 1, -1):
                    plan.cell[step] = cell
                    cell = scratch.came_from[step - first, cell]
    book(shape, prices, floor, plan, part, ON)


@inlined
def _any_step(shape: Shape, plan: Plan, part: int) -> int:
    first = shape.first_step[plan.route[part]]
    return int(first + below(shape.first_step[plan.route[part] + 1] - first))


@subroutine
def _gather(shape: Shape, plan: Plan, parts: Ints, count: int, low: int, high: int, machine: int) -> int:
    """Add to `parts` those with a step on a type, or on ANY, in the cells from `low` to below `high`."""
    earlier = count
    for part in range(len(plan.route)):
        first, found = shape.first_step[plan.route[part]], False
        for step in range(first, shape.first_step[plan.route[part] + 1]):
            found |= low <= plan.cell[step] < high and (machine == ANY or machine == shape.machine[step])
        if found:
            for index in range(earlier):
                found &= parts[index] != part
        if found:
            parts[count] = part
            count += 1
    return count


@inlined
def _copy(shape: Shape, source: Plan, target: Plan, part: int) -> None:
    route = target.route[part] = source.route[part]
    for step in range(shape.first_step[route], shape.first_step[route + 1]):
        target.cell[step] = source.cell[step]


@subroutine
def _choose(shape: Shape, prices: Prices, plan: Plan, parts: Ints, move: Ints) -> int:
    """Draw a move and list its parts. `move` gets its kind and where it acts; see `_shift` and `anneal`."""
    part, draw = below(len(plan.route)), np.random.random()
    step = _any_step(shape, plan, part)
    cell, machine = plan.cell[step], shape.machine[step]
    plant = shape.plant[cell]
    low, high = shape.first_cell[plant], shape.first_cell[plant + 1]
    other, distant = low + below(high - low), below(len(prices.plant))
    kind, second, count, most = REPLAN, ANY, 0, len(parts)
    favoured = shunned = ANY
    if draw < 0.05:  # one step changes cell
        kind, second, parts[0], count = MOVE_STEP, step, part, 1
    elif draw < 0.25:  # a machine changes cell, alone or for another
        kind, count = SWAP_MACHINES, _gather(shape, plan, parts, count, cell, cell + 1, machine)
        second = below(len(prices.machine))
        count = _gather(shape, plan, parts, count, other, other + 1, second)
    elif draw < 0.5:  # the parts on one machine, and perhaps on a second
        count, most = _gather(shape, plan, parts, count, cell, cell + 1, machine), MOST_TAKEN_OUT
        if draw < 0.35:
            step = _any_step(shape, plan, below(len(plan.route)))
            count = _gather(
                shape, plan, parts, count, plan.cell[step], plan.cell[step] + 1, shape.machine[step]
            )
    elif draw < 0.6:  # some in one cell
        count, most = _gather(shape, plan, parts, count, cell, cell + 1, ANY), 2 + below(MOST_TAKEN_OUT)
    elif draw < 0.75:  # some in one plant
        count, most = _gather(shape, plan, parts, count, low, high, ANY), 2 + below(4)
    elif draw < 0.99 or distant == plant:  # any few
        for index in range(len(parts)):
            parts[index] = index
        count, most = len(parts), 1 + below(5)
    elif draw < 0.995:  # two plants trade all that they do
        kind, other = SWAP_PLANTS, shape.first_cell[distant]
        count = _gather(shape, plan, parts, count, low, high, ANY)
        count = _gather(shape, plan, parts, count, other, shape.first_cell[distant + 1], ANY)
    else:  # parts leave a plant, for one that may be closed
        count, favoured, shunned = _gather(shape, plan, parts, count, low, high, ANY), distant, plant
        most = count if draw < 0.997 else 1 + below(count)
    for index in range(min(count, most)):
        drawn = index + below(count - index)
        parts[index], parts[drawn] = parts[drawn], parts[index]
    move[0], move[1], move[2], move[3], move[4] = kind, cell, machine, other, second
    move[5], move[6] = favoured, shunned
    return min(count, most)


@subroutine
def _shift(shape: Shape, prices: Prices, plan: Plan, part: int, move: Ints) -> bool:
    """Move one step, or carry a part along with a swap of machines or plants. False if it may not go."""
    kind, cell, machine, other, second = move[0], move[1], move[2], move[3], move[4]
    route = plan.route[part]
    for step in range(shape.first_step[route], shape.first_step[route + 1]):
        now = plan.cell[step]
        if kind == MOVE_STEP:
            now = other if step == second else now
        elif kind == SWAP_PLANTS:
            to = shape.plant[other if shape.plant[now] == shape.plant[cell] else cell]
            place = now - shape.first_cell[shape.plant[now]]
            now = shape.first_cell[to] + place % (shape.first_cell[to + 1] - shape.first_cell[to])
        elif now == cell and shape.machine[step] == machine:
            now = other
        elif now == other and shape.machine[step] == second:
            now = cell
        plan.cell[step] = now
        if not shape.may_run[step, now] or prices.option[route, shape.plant[now]] == np.inf:
            return False
    return True


@subroutine
def _held_cost(shape: Shape, held: Prices, floor: PlantFloor, plan: Plan) -> float:
    """The plan's cost at other prices."""
    cost = 0.0
    for part in range(len(plan.route)):
        route = plan.route[part]
        home = plan.cell[shape.first_step[route]]
        cost += held.option[route, shape.plant[home]] + held.family[part, shape.tier[floor.members[home]]]
        for step in range(shape.first_step[route] + 1, shape.first_step[route + 1]):
            cost += held.move[part] * (plan.cell[step] != plan.cell[step - 1])
    for plant in range(len(held.plant)):
        cost += held.plant[plant] * (floor.equipped[plant] > 0)
    for cell in range(len(floor.size)):
        missing = shape.least[cell] - floor.size[cell]
        for machine in shape.by_cost[: len(shape.by_cost) if floor.size[cell] else 0]:
            idle = floor.uses[cell, machine] == 0 and missing > 0 and shape.may_stand[cell, machine]
            missing -= idle
            cost += held.machine[machine] * (idle or floor.uses[cell, machine] > 0)
    return cost


@kernel
def anneal(
    shape: Shape,
    prices: Prices,
    held: Prices,
    limit: float,
    floor: PlantFloor,
    plan: Plan,
    scratch: Scratch,
    best: Plan,
    record: float,
    temperature: float,
    penalty: float,
    moves: int,
    seed: int,
) -> tuple[float, float]:
    """Complete the plan and make some moves. One that keeps every rule and beats the record goes to `best`.

    Returns the record, and the share of the time for which the plan had no excess.
    """
    np.random.seed(seed)
    parts, totals, move, sound = scratch.parts, floor.totals, scratch.move, 0
    start = below(len(parts))
    for index in range(len(parts)):
        part = (start + index) % len(parts)
        if plan.route[part] < 0:
            _insert(shape, prices, floor, plan, scratch, part, penalty, 0.5, ANY, ANY)
    for _ in range(moves):
        if totals[EXCESS] < 1e-6:
            sound += 1
            if totals[COST] < record and (limit == np.inf or _held_cost(shape, held, floor, plan) <= limit):
                record = totals[COST] - 1e-12 * abs(totals[COST])
                for part in range(len(parts)):
                    _copy(shape, plan, best, part)
        allowed = totals[COST] + penalty * totals[EXCESS] - temperature * np.log(1 - np.random.random())
        count, booked = _choose(shape, prices, plan, parts, move), 0
        for part in parts[:count]:
            _copy(shape, plan, scratch.earlier, part)
            book(shape, prices, floor, plan, part, OFF)
        thrift = min(1.0, 0.2 + 1.5 * np.random.random())
        for part in parts[:count]:
            if move[0] == REPLAN:
                _insert(shape, prices, floor, plan, scratch, part, penalty, thrift, move[5], move[6])
            elif _shift(shape, prices, plan, part, move):
                book(shape, prices, floor, plan, part, ON)
            else:
                break
            booked += 1
        if booked < count or totals[COST] + penalty * totals[EXCESS] > allowed:
            for part in parts[:booked]:
                book(shape, prices, floor, plan, part, OFF)
            for part in parts[:count]:
                _copy(shape, scratch.earlier, plan, part)
                book(shape, prices, floor, plan, part, ON)
    return record, sound / moves
