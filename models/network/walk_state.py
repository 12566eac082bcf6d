"""What follows from a plan, of a route for each part and a cell for each step: machines, plants and families.

Overfull cells and machines are allowed on the way, at a penalty.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from robustcell.models.core.search import inlined, kernel, subroutine
from robustcell.models.network.arrays import FULL, Floats, Ints, Plan, Prices, Shape

COST, EXCESS = 0, 1
# With plain ints here, a kernel would be compiled once for each value.
ON, OFF, ANY = (cast(int, np.int64(value)) for value in (1, -1, -1))


class PlantFloor(NamedTuple):
    """Kept up to date as parts come and go."""

    uses: Ints  # by cell and machine: steps, plus one if it must stand there
    load: Floats
    size: Ints  # by cell: machines in use
    equipped: Ints  # by plant: machines in use
    members: Ints  # by cell
    family: Floats  # by cell and tier: what its family would cost in that tier
    idle: Floats  # by cell: the cost of its idle machines, and how far its size is off its limits
    totals: Floats  # cost and excess


def floor_for(shape: Shape, prices: Prices) -> PlantFloor:
    cells, types = shape.may_stand.shape
    return PlantFloor(
        uses=np.zeros((cells, types), dtype=np.int64),
        load=np.zeros((cells, types)),
        size=np.zeros(cells, dtype=np.int64),
        equipped=np.zeros(len(prices.plant), dtype=np.int64),
        members=np.zeros(cells, dtype=np.int64),
        family=np.zeros((cells, prices.family.shape[1])),
        idle=np.zeros((cells, 2)),
        totals=np.zeros(2),
    )


@inlined
def overload(load: float) -> float:
    return 0.0 if load <= FULL else load - 0.7


@subroutine
def _equip(shape: Shape, prices: Prices, floor: PlantFloor, cell: int, machine: int, sign: int) -> None:
    """A machine comes into use or goes out of it."""
    plant, totals = shape.plant[cell], floor.totals
    floor.size[cell] += sign
    floor.equipped[plant] += sign
    totals[COST] += sign * prices.machine[machine]
    if floor.equipped[plant] == (sign > 0):
        totals[COST] += sign * prices.plant[plant]
        totals[EXCESS] -= sign * 5.0 * shape.must_open[plant]
    cost, excess = 0.0, float(max(0, floor.size[cell] - shape.most[cell]))
    missing = shape.least[cell] - floor.size[cell] if floor.size[cell] else 0
    for spare in shape.by_cost:
        if missing <= 0:
            break
        if floor.uses[cell, spare] == 0 and shape.may_stand[cell, spare]:
            cost += prices.machine[spare]
            missing -= 1
    excess += max(0, missing)
    totals[COST] += cost - floor.idle[cell, COST]
    totals[EXCESS] += excess - floor.idle[cell, EXCESS]
    floor.idle[cell, COST], floor.idle[cell, EXCESS] = cost, excess


@subroutine
def book(shape: Shape, prices: Prices, floor: PlantFloor, plan: Plan, part: int, sign: int) -> None:
    """Add a part to the floor as planned, or take it off."""
    route = plan.route[part]
    first = shape.first_step[route]
    home = plan.cell[first]
    cost = (
        sign * prices.option[route, shape.plant[home]] - floor.family[home, shape.tier[floor.members[home]]]
    )
    floor.members[home] += sign
    for tier in range(floor.family.shape[1]):
        floor.family[home, tier] += sign * prices.family[part, tier]
    cost += floor.family[home, shape.tier[floor.members[home]]]
    for step in range(first, shape.first_step[route + 1]):
        cell, machine = plan.cell[step], shape.machine[step]
        if step > first and cell != plan.cell[step - 1]:
            cost += sign * prices.move[part]
        before = floor.load[cell, machine]
        floor.load[cell, machine] += sign * shape.share[step]
        floor.totals[EXCESS] += overload(floor.load[cell, machine]) - overload(before)
        floor.uses[cell, machine] += sign
        if floor.uses[cell, machine] == (sign > 0):
            _equip(shape, prices, floor, cell, machine, sign)
    floor.totals[COST] += cost


@kernel
def fill(shape: Shape, prices: Prices, floor: PlantFloor, plan: Plan) -> None:
    """Book on an empty floor the machines that must stand, and the parts that have a route."""
    for plant in range(len(shape.must_open)):
        floor.totals[EXCESS] += 5.0 * shape.must_open[plant]
    for cell in range(len(floor.size)):
        for machine in range(len(prices.machine)):
            if shape.must_stand[cell, machine]:
                floor.uses[cell, machine] = 1
                _equip(shape, prices, floor, cell, machine, ON)
    for part in range(len(plan.route)):
        if plan.route[part] >= 0:
            book(shape, prices, floor, plan, part, ON)
