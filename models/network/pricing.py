"""Kernels of the bound: price whole cells against rewards for the work that they do.

Drop the rule that each step runs exactly once, and pay a cell a reward for each step that it takes instead.
Every cell of a plant then wants the same set of machines, found by trying them all. Whatever the rewards,
the result is a lower bound (a Lagrangian one), and it keeps machines, moves and families whole within a cell.
The volume algorithm of Barahona and Anbil looks for the rewards that make it highest.

The multipliers are one vector: each part's worth; then for each plant a row with how that worth is shifted
between the steps of a route, a rent on each type's capacity, and each part's toll towards the fixed cost.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robustcell.models.core.search import inlined, kernel, subroutine
from robustcell.models.network.arrays import FULL, Flags, Floats, Ints, Prices, Shape

CLOSED, UNDECIDED, OPEN = 0, 1, 2
NEVER = 1e30
LANES = 32
BLEND = 0.05  # the weight of the newest slope in the heading


class Menu(NamedTuple):
    """The sets of machines that a cell may hold, and the kinds of cell: a plant's cells with equal limits."""

    holds: Flags  # by set and machine; small sets first
    kinds: Ints  # rows of plant, number of cells, first set, one past the last set
    tiers: Ints  # rows of least and most parts


class Lanes(NamedTuple):
    """Sets are priced side by side, one in each lane, which the compiler turns into vector instructions."""

    cost: Floats
    tier: Ints  # of the best family; -1 for none
    extra: Floats  # by part and lane
    ranked: Floats  # by place and lane: the cheapest parts for a family
    work: Floats


@kernel
def _charges(shape: Shape, prices: Prices, point: Floats, plant: int, step_cost: Floats) -> Floats:
    """Fill in what a cell of this plant pays for each step, and return what it pays for each machine."""
    parts, steps, types = len(prices.move), len(shape.machine), len(prices.machine)
    shift = parts + plant * (steps + types + parts)
    rent, toll = shift + steps, shift + steps + types
    for part in range(parts):
        for route in range(shape.first_route[part], shape.first_route[part + 1]):
            first, end = shape.first_step[route], shape.first_step[route + 1]
            net = prices.option[route, plant] + point[toll + part] - point[part]
            for step in range(first, end):
                net -= point[shift + step]  # the shifts sum to nothing, but for rounding
            for step in range(first, end):
                use = point[rent + shape.machine[step]] * shape.share[step] / FULL
                step_cost[step] = min(NEVER, net / (end - first) + point[shift + step] + use)
    machine_cost = prices.machine.copy()
    for machine in range(types):
        machine_cost[machine] -= point[rent + machine]
    return machine_cost


@inlined
def _lesser(one: float, other: float) -> float:
    return one if one < other else other  # unlike `min`, this becomes one vector instruction


@subroutine
def _price_paths(shape: Shape, prices: Prices, step_cost: Floats, absent: Floats, lanes: Lanes) -> None:
    """Add each part's best visit to `lanes.cost`, and note in `lanes.extra` what starting here would add."""
    inside, outside, at_home, visiting = lanes.work[0], lanes.work[1], lanes.work[2], lanes.work[3]
    for part in range(len(prices.move)):
        move, extra = prices.move[part], lanes.extra[part]
        for lane in range(LANES):
            at_home[lane], visiting[lane] = NEVER, 0.0
        for route in range(shape.first_route[part], shape.first_route[part + 1]):
            for lane in range(LANES):
                inside[lane] = outside[lane] = 0.0  # the cost from a step on, if it runs here or does not
            for step in range(shape.first_step[route + 1] - 1, shape.first_step[route] - 1, -1):
                cost, barred = step_cost[step], absent[shape.machine[step]]
                for lane in range(LANES):
                    stay, leave = inside[lane], outside[lane]
                    inside[lane] = cost + barred[lane] + _lesser(stay, leave)
                    outside[lane] = _lesser(leave, stay + move)
            for lane in range(LANES):
                at_home[lane] = _lesser(at_home[lane], inside[lane])
                visiting[lane] = _lesser(visiting[lane], outside[lane])
        for lane in range(LANES):
            lanes.cost[lane] += visiting[lane]
            extra[lane] = at_home[lane] - visiting[lane]


@subroutine
def _price_families(prices: Prices, tiers: Ints, lanes: Lanes) -> None:
    """Add the cheapest family, which may be none, to `lanes.cost`, and note its tier."""
    passing, gain, best = lanes.work[0], lanes.work[1], lanes.work[2]
    for lane in range(LANES):
        best[lane], lanes.tier[lane] = 0.0, -1
    for tier in range(len(tiers)):
        least, roomy = tiers[tier, 0], tier == len(tiers) - 1
        places = least if roomy else tiers[tier, 1]
        for lane in range(LANES):
            gain[lane] = 0.0
            for place in range(places):
                lanes.ranked[place, lane] = NEVER
        for part in range(len(prices.move)):
            extra, making = lanes.extra[part], prices.family[part, tier]
            for lane in range(LANES):
                passing[lane] = extra[lane] + making
            for place in range(places):  # each place keeps the cheaper part, and passes the other on
                ranked = lanes.ranked[place]
                for lane in range(LANES):
                    kept, other = ranked[lane], passing[lane]
                    ranked[lane], passing[lane] = _lesser(kept, other), other if kept < other else kept
            if roomy:
                for lane in range(LANES):
                    gain[lane] += _lesser(passing[lane], 0.0)
        for lane in range(LANES):
            for place in range(places):
                gain[lane] += _lesser(lanes.ranked[place, lane], NEVER if place < least else 0.0)
            if gain[lane] < best[lane]:
                best[lane], lanes.tier[lane] = gain[lane], tier
    for lane in range(LANES):
        lanes.cost[lane] += best[lane]


@kernel
def _price_sets(
    shape: Shape,
    prices: Prices,
    menu: Menu,
    sets: Ints,
    step_cost: Floats,
    machine_cost: Floats,
    lanes: Lanes,
) -> Floats:
    """The least that a cell costs with each set."""
    values, absent = np.empty(len(sets)), np.empty((len(machine_cost), LANES))
    for first in range(0, len(sets), LANES):
        for lane in range(LANES):
            holds, lanes.cost[lane] = menu.holds[sets[min(first + lane, len(sets) - 1)]], 0.0
            for machine in range(len(machine_cost)):
                absent[machine, lane] = 0.0 if holds[machine] else NEVER
                lanes.cost[lane] += machine_cost[machine] if holds[machine] else 0.0
        _price_paths(shape, prices, step_cost, absent, lanes)
        _price_families(prices, menu.tiers, lanes)
        for lane in range(min(LANES, len(sets) - first)):
            values[first + lane] = lanes.cost[lane]
    return values


@kernel
def _steps_taken(
    shape: Shape, prices: Prices, menu: Menu, held: int, step_cost: Floats, lanes: Lanes
) -> Flags:
    """The steps behind the price of the set that was last in the first lane."""
    parts, tier = len(prices.move), lanes.tier[0]
    at_home, for_home = np.zeros(parts, dtype=np.bool_), np.empty(parts)
    for part in range(parts):
        for_home[part] = lanes.extra[part, 0] + prices.family[part, tier]
    for size in range(menu.tiers[tier, 1] if tier >= 0 else 0):
        part = int(for_home.argmin())
        if size >= menu.tiers[tier, 0] and for_home[part] >= 0:
            break
        at_home[part], for_home[part] = True, np.inf
    taken = np.zeros(len(step_cost), dtype=np.bool_)
    inside, outside = np.empty(len(step_cost)), np.empty(len(step_cost))
    for part in range(parts):
        best, chosen, move = np.inf, 0, prices.move[part]
        for route in range(shape.first_route[part], shape.first_route[part + 1]):
            stay = leave = 0.0
            for step in range(shape.first_step[route + 1] - 1, shape.first_step[route] - 1, -1):
                here = step_cost[step] if menu.holds[held, shape.machine[step]] else NEVER
                stay, leave = here + min(stay, leave), min(leave, stay + move)
                inside[step], outside[step] = stay, leave
            cost = stay if at_home[part] else leave
            if cost < best:
                best, chosen = cost, route
        taken[shape.first_step[chosen]] = at_home[part]
        for step in range(shape.first_step[chosen] + 1, shape.first_step[chosen + 1]):
            taken[step] = inside[step] + (0.0 if taken[step - 1] else move) < outside[step]
    return taken


@subroutine
def _add_cells(shape: Shape, holds: Flags, taken: Flags, count: int, row: Floats) -> None:
    """Add to a plant's row of the slope the work of `count` equal cells."""
    steps, types = len(taken), len(holds)
    for machine in range(types):
        row[steps + machine] -= count * holds[machine]
    for part in range(len(shape.first_route) - 1):
        for route in range(shape.first_route[part], shape.first_route[part + 1]):
            first, end = shape.first_step[route], shape.first_step[route + 1]
            made = 0.0
            for step in range(first, end):
                made += count * taken[step] / (end - first)
            if made > 0:
                row[steps + types + part] += made
                for step in range(first, end):
                    row[step] += count * taken[step] - made
                    row[steps + shape.machine[step]] += count * taken[step] * shape.share[step] / FULL


@kernel
def evaluate(
    shape: Shape, prices: Prices, menu: Menu, states: Ints, point: Floats, shortlist: Ints, thorough: bool
) -> tuple[float, Floats, Floats]:
    """The value at a point, its slope, and which plants open.

    Only a `thorough` value is a bound: it tries every set, and writes each kind's best ones into `shortlist`.
    """
    parts, steps, types = len(prices.move), len(shape.machine), len(prices.machine)
    width = steps + types + parts
    slope, opened = np.zeros(len(point)), np.zeros(len(states))
    step_cost, by_part = np.empty(steps), np.empty((2, parts, LANES))
    lanes = Lanes(np.empty(LANES), np.zeros(LANES, np.int64), by_part[0], by_part[1], np.empty((4, LANES)))
    value = 0.0
    for part in range(parts):
        value += point[part]
        slope[part] = 1.0
    for plant in range(len(states)):
        if states[plant] == CLOSED:
            continue
        row, toll = slope[parts + plant * width :][:width], parts + plant * width + steps + types
        machine_cost = _charges(shape, prices, point, plant, step_cost)
        cost = prices.plant[plant]
        for part in range(parts):
            cost -= point[toll + part]
        for kind in range(len(menu.kinds)):
            if menu.kinds[kind, 0] != plant:
                continue
            count = menu.kinds[kind, 1]
            sets = np.arange(menu.kinds[kind, 2], menu.kinds[kind, 3])
            if not thorough:
                sets = shortlist[kind, : len(sets)].copy()
            values = _price_sets(shape, prices, menu, sets, step_cost, machine_cost, lanes)
            best = values.argmin()
            if values[best] < 0:
                cost += count * values[best]
                _price_sets(shape, prices, menu, sets[best : best + 1], step_cost, machine_cost, lanes)
                taken = _steps_taken(shape, prices, menu, sets[best], step_cost, lanes)
                _add_cells(shape, menu.holds[sets[best]], taken, count, row)
            for place in range(min(len(sets), shortlist.shape[1]) if thorough else 0):
                best = values.argmin()
                shortlist[kind, place], values[best] = sets[best], np.inf
        if states[plant] == OPEN or cost < 0:
            value += cost
            opened[plant] = 1.0
            for part in range(parts):
                slope[part] -= row[steps + types + part]
                row[steps + types + part] -= 1.0
        else:
            row[:] = 0.0
    return value, slope, opened


@kernel
def climb(
    shape: Shape,
    prices: Prices,
    menu: Menu,
    states: Ints,
    point: Floats,
    shortlist: Ints,
    heading: Floats,
    openness: Floats,
    value: float,
    target: float,
    stride: float,
    rounds: int,
) -> float:
    """Steps of the volume algorithm on the shortlists, moving `point` uphill. Returns the next stride."""
    parts, steps = len(prices.move), len(shape.machine)
    width = steps + len(prices.machine) + parts
    signed = np.array([index < parts or (index - parts) % width < steps for index in range(len(point))])
    trial = point.copy()
    for _ in range(rounds):
        length = 1e-9
        for index in range(len(point)):
            if signed[index] or point[index] > 0 or heading[index] > 0:
                length += heading[index] ** 2
        for index in range(len(point)):
            trial[index] = point[index] + stride * (target - value) / length * heading[index]
            if not signed[index]:
                trial[index] = max(0.0, trial[index])
        reached, slope, opened = evaluate(shape, prices, menu, states, trial, shortlist, False)
        for index in range(len(point)):
            heading[index] += BLEND * (slope[index] - heading[index])
        for plant in range(len(states)):
            openness[plant] += BLEND * (opened[plant] - openness[plant])
        if reached > value:
            value, stride = reached, min(2.0, stride * 1.1)
            for index in range(len(point)):
                point[index] = trial[index]
        else:
            stride *= 0.97
    return stride
