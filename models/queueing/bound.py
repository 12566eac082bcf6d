"""A lower bound for any size, by putting a price on each part's delay.

The problem then falls apart: each part picks its supplier and vehicles, each machine its own priorities (by
the c-mu rule, which is optimal for one queue), and the layout is bounded by itself.
"""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np

from robustcell.models.core.run import Run
from robustcell.models.queueing.annealing import waits_of
from robustcell.models.queueing.layouts import Layouts, hop_weights, within_reach
from robustcell.models.queueing.orders import Prices, priced
from robustcell.models.queueing.plant import FREE, Floor, Plant, plant_of
from robustcell.uncertainty.matrix import Floats, Ints

ASCENT_STEPS = 200
MOST_MEMBERS = 400_000  # of all the groups of machines that a cell could hold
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


def delay_prices(plant: Plant, layout: Ints) -> tuple[Floats, float]:
    """The best prices if this layout is the cheapest, and their bound without the layout's part in it."""
    _, (moving,) = plant.moves(layout[None])
    rates, parts = plant.options.tardiness_cost, np.arange(len(plant.parts))
    fixed = None if FREE in plant.holder else waits_of(plant.visits, plant.holder[None])[0]
    low = plant.shortest_waits if fixed is None else fixed
    high = (_longest_waits(plant) if fixed is None else fixed) + plant.longest_moving
    prices, squares = rates / 2, np.full(len(parts), 1e-18)
    best = (-np.inf, prices, 0.0)
    for _ in range(ASCENT_STEPS):
        costs, taken = priced(plant.options, Prices(prices, low, high), parts, np.zeros(len(parts)))
        waits = _waits_by_machine(plant, prices) if fixed is None else fixed
        value = float(costs.sum() + prices @ waits)
        if value + prices @ moving > best[0]:
            best = (value + prices @ moving, prices, value)
        shortfall = waits + moving - taken
        squares += shortfall**2
        prices = np.clip(prices + 0.15 * rates * shortfall / np.sqrt(squares), 0, rates)
    return best[1:]


def _longest_waits(plant: Plant) -> Floats:
    visits = plant.visits
    idle = 1 - np.bincount(visits.machine, visits.load)[visits.machine]
    return np.add.reduceat(visits.work / (idle * (idle + visits.load)), visits.first[:-1])


def _waits_by_machine(plant: Plant, prices: Floats) -> Floats:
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
    return max(0.0, float(ties.sum()) - _most_inside(ties + ties.T, len(floor.room), int(floor.room.max())))


def _most_inside(ties: Floats, cells: int, room: int) -> float:
    """Each machine gets a credit; the cells keep at most all credits, plus what the best group has beyond."""
    count = len(ties)
    credits = np.sort(ties, axis=1)[:, count - (room - 1) :].sum(axis=1) / 2  # no group has more than these
    most = float(credits.sum())
    if not most or sum(math.comb(count, size) for size in range(1, room + 1)) * room > MOST_MEMBERS:
        return most
    # Small groups are filled up with a machine that has no ties and no credit.
    groups = np.array(
        [(*group, *[count] * (room - n)) for n in range(room + 1) for group in combinations(range(count), n)]
    ).T
    padded, credits = np.pad(ties, (0, 1)), np.append(credits, 0)
    inside = sum(padded[one, other] for one, other in combinations(groups, 2))
    for step in most / count * np.geomspace(0.1, 0.001, ASCENT_STEPS):
        beyond = inside - credits[groups].sum(axis=0)
        most = min(most, float(credits.sum() + cells * beyond.max()))
        near = np.flatnonzero(beyond > beyond.max() - 4 * step)
        taken = np.bincount(groups[:, near].ravel(), minlength=count + 1) * cells / len(near)
        credits[:count] += step * np.clip(taken[:count] - 1, -1, 1)
    return most
