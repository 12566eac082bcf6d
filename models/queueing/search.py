"""Restarts of annealing over layouts and orders. Suppliers and vehicles are always the best for them."""

from __future__ import annotations

import numpy as np

from robustcell.models.core.design import Design
from robustcell.models.core.run import Run
from robustcell.models.core.search import Restart, cooling, restarts
from robustcell.models.queueing.annealing import anneal, parts_cost, waits_of
from robustcell.models.queueing.plant import QueueingPlant, plant_of
from robustcell.uncertainty.lp.matrix import Ints

SLICES = 40  # of the first restarts; later ones take up to 8 times as many
MOST_SWEEPS = 100  # in a slice
SLICE_WORK = 1_000_000  # parts and machines looked at in a slice, at most


def search(run: Run) -> bool:
    plant = plant_of(run)
    if plant is not None:
        restarts(run, lambda restart: _attempt(run, plant, restart))
    return plant is not None


def completed(plant: QueueingPlant, layout: Ints, order: Ints) -> tuple[Design, float]:
    """The best design with this layout and order, and the goal's value."""
    (moves,), (moving,) = plant.moves(layout[None])
    (waits,) = waits_of(plant.visits, order[None])
    design = plant.design(layout, order, plant.best_options(waits + moving))
    return design, float(moves + parts_cost(plant.options, waits, moving))


def _attempt(run: Run, plant: QueueingPlant, restart: Restart) -> Design:
    rng, (hot, cold) = restart.rng, _temperatures(plant)
    onward = restart.best if restart.number % 3 == 2 else None
    now, hot = plant.start_from(onward, restart.seed), hot if onward is None else (hot * cold) ** 0.5
    best, least, touching = (now[0].copy(), now[1].copy()), np.inf, _hops_touching(plant)
    parts, machines = len(plant.parts), len(plant.machines)
    sweeps = int(np.clip(SLICE_WORK // (parts + machines) ** 2, 1, min(MOST_SWEEPS, parts * machines)))
    fixed = plant.visits, plant.options, plant.floor, touching, plant.holder, float(plant.move_limit)
    for heat in cooling(run, hot, cold, SLICES * 2 ** min(3, restart.number // 4)):
        least = anneal(*fixed, now, best, least, heat, sweeps, int(rng.integers(2**31)))
    return completed(plant, *best)[0]


def _temperatures(plant: QueueingPlant) -> tuple[float, float]:
    """From what a few more moves would cost, down to a small share of one wait's worth."""
    floor, rate = plant.floor, float(plant.options.tardiness_cost.mean())
    move = float((floor.cost + 0.5 * rate * floor.time).max())
    wait = rate * float(plant.visits.work.mean())
    scales = [scale for scale in (move, wait) if scale > 0] or [1.0]
    return max(scales) * max(0.5, len(floor.part) / len(plant.machines) / 20), 0.01 * min(scales)


def _hops_touching(plant: QueueingPlant) -> Ints:
    """Each machine's hops in a row, filled up with -1."""
    floor = plant.floor
    lists = [np.flatnonzero((floor.start == m) | (floor.end == m)) for m in plant.machines.values()]
    touching = np.full((len(lists), max(map(len, lists)) + 1), -1, dtype=np.int64)
    for row, hops in zip(touching, lists, strict=True):
        row[: len(hops)] = hops
    return touching
