"""A lower bound for any size, by putting a price on each part's delay.

The problem then falls apart: each part picks its supplier and vehicles, each machine its own priorities (by
the c-mu rule, which is optimal for one queue), and the layout is bounded by itself.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import combinations

import numpy as np

from robustcell.models.core.run import Run
from robustcell.models.queueing.annealing import waits_of
from robustcell.models.queueing.layouts import Layouts, hop_weights, within_reach
from robustcell.models.queueing.orders import DelayPrices, priced
from robustcell.models.queueing.plant import FREE, Floor, QueueingPlant, plant_of
from robustcell.uncertainty.lp.matrix import Floats, Ints

ASCENT_STEPS = 200
MOST_MEMBERS = 400_000  # of all the connected groups of machines that a cell could hold
LAYOUT_SLICES = 100  # of the exact layout search, before it is given up


def bound(run: Run) -> bool:
    plant = plant_of(run)
    if plant is None:
        return False
    layout, _ = plant.start_from(run.best)
    prices, parts_and_queues = delay_prices(plant, layout)
    if within_reach(plant.floor):
        steps = Layouts(plant.floor, prices).cheapest(layout)
        try:
            for _ in range(LAYOUT_SLICES + len(plant.machines)):
                if run.done:
                    break
                next(steps)
        except StopIteration as end:
            run.raise_bound(parts_and_queues + end.value[0])
            return True
    run.raise_bound(parts_and_queues + least_layout_cost(plant.floor, prices))
    return True


def delay_prices(plant: QueueingPlant, layout: Ints) -> tuple[Floats, float]:
    """The best prices if this layout is the cheapest, and their bound without the layout's part in it."""
    _, (moving,) = plant.moves(layout[None])
    rates, parts = plant.options.tardiness_cost, np.arange(len(plant.parts))
    fixed = None if FREE in plant.holder else waits_of(plant.visits, plant.holder[None])[0]
    low = plant.shortest_waits if fixed is None else fixed
    high = (_longest_waits(plant) if fixed is None else fixed) + plant.longest_moving
    prices, squares = rates / 2, np.full(len(parts), 1e-18)
    best = (-np.inf, prices, 0.0)
    for _ in range(ASCENT_STEPS):
        costs, taken = priced(plant.options, DelayPrices(prices, low, high), parts, np.zeros(len(parts)))
        waits = _waits_by_machine(plant, prices) if fixed is None else fixed
        value = float(costs.sum() + prices @ waits)
        if value + prices @ moving > best[0]:
            best = (value + prices @ moving, prices, value)
        shortfall = waits + moving - taken
        squares += shortfall**2
        prices = np.clip(prices + 0.15 * rates * shortfall / np.sqrt(squares), 0, rates)
    return best[1:]


def _longest_waits(plant: QueueingPlant) -> Floats:
    visits = plant.visits
    idle = 1 - np.bincount(visits.machine, visits.load)[visits.machine]
    return np.add.reduceat(visits.work / (idle * (idle + visits.load)), visits.first[:-1])


def _waits_by_machine(plant: QueueingPlant, prices: Floats) -> Floats:
    """Each part's waits if each machine ranks the parts for the least priced waiting."""
    visits = plant.visits
    part = np.repeat(np.arange(len(prices)), np.diff(visits.first))
    gain = prices[part] * visits.work
    urgency = np.divide(gain, visits.load, out=np.full(len(part), np.inf), where=visits.load > 0)
    ranked = np.lexsort((-urgency, visits.machine))
    machine, load = visits.machine[ranked], visits.load[ranked]
    before = np.cumsum(load) - load
    idle = 1 - (before - before[np.searchsorted(machine, machine)])
    return np.asarray(np.bincount(part[ranked], visits.work[ranked] / (idle * (idle - load))), dtype=float)


def least_layout_cost(floor: Floor, prices: Floats) -> float:
    """Every hop is a move, at the cheapest rate, but for those that the cells can keep inside."""
    between = ~np.eye(len(floor.room), dtype=bool)
    if not between.any():
        return 0.0
    counts, priced_hops = hop_weights(floor, prices)
    ties = counts * floor.cost[between].min() + priced_hops * floor.time[between].min()
    return max(0.0, float(ties.sum()) - _most_inside(ties + ties.T, int(floor.room.max())))


def _most_inside(ties: Floats, room: int) -> float:
    """Machines get credits. Cells keep at most those, plus for each the best group's surplus per head."""
    count = len(ties)
    credits = np.sort(ties, axis=1)[:, count - (room - 1) :].sum(axis=1) / 2  # no group has more than these
    most = float(credits.sum())
    neighbours = tuple(frozenset(np.flatnonzero(row).tolist()) for row in ties)
    if not most or (groups := _connected_groups(neighbours, room)) is None:
        return most
    padded, credits, sizes = np.pad(ties, (0, 1)), np.append(credits, 0), (groups < count).sum(axis=0)
    inside = sum(padded[one, other] for one, other in combinations(groups, 2))
    for step in most / count * np.geomspace(0.1, 0.001, ASCENT_STEPS):
        surplus = (inside - credits[groups].sum(axis=0)) / sizes
        most = min(most, float(credits.sum() + count * surplus.max()))
        near = groups[:, surplus > surplus.max() - step]
        taken = np.bincount(near.ravel(), minlength=count + 1)[:count]
        credits[:count] += step * np.clip(taken / taken.mean() - 1, -1, 1)
    return most


@lru_cache(maxsize=2)
def _connected_groups(neighbours: tuple[frozenset[int], ...], room: int) -> Ints | None:
    """A column for each, filled up with a machine that does not exist. None if there are too many."""
    count = len(neighbours)
    level, groups = {frozenset([machine]) for machine in range(count)}, list[list[int]]()
    while level:
        groups += [[*sorted(group), *[count] * (room - len(group))] for group in level]
        larger: set[frozenset[int]] = set()
        for group in (group for group in level if len(group) < room):
            near = frozenset[int]().union(*(neighbours[member] for member in group)) - group
            larger.update(group | {other} for other in near)
            if (len(groups) + len(larger)) * room > MOST_MEMBERS:
                return None
        level = larger
    return np.array(groups).T.copy()
