"""The paper's genetic algorithm, as a baseline.

The paper says nothing of overfull cells or of who survives. Here surplus machines go to random cells with
room, the offspring replace their parents, and the best chromosome is kept.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robustcell.models.core.design import Design
from robustcell.models.core.run import Run
from robustcell.models.core.search import Restart, restarts
from robustcell.models.queueing import flow
from robustcell.models.queueing.annealing import OVER_LIMIT, waits_of
from robustcell.models.queueing.plant import FREE, QueueingPlant, plant_of
from robustcell.uncertainty.lp.matrix import Floats, Ints


class GeneticTuning(NamedTuple):
    generations: int
    population: int
    crossover: float
    mutation: float
    tournament: int


def tuning(parts: int, machines: int) -> GeneticTuning:
    """The paper's values for the class of its test problems that is nearest in size."""
    if parts > 10:
        return GeneticTuning(1000, 550, 0.7, 0.3, 2)
    if machines > 15:
        return GeneticTuning(750, 500, 0.5, 0.3, 3)
    if machines > 7 or parts > 5:
        return GeneticTuning(500, 450, 0.4, 0.4, 3)
    return GeneticTuning(100, 100, 0.4, 0.2, 3)


def evolve(run: Run) -> bool:
    plant = plant_of(run)
    if plant is not None:
        genome = QueueingGenome(plant)
        restarts(run, lambda restart: _evolved(run, genome, restart))
    return plant is not None


class QueueingGenome:
    """Genes are each part's inbound vehicle, its supplier, each machine's cell, and each outbound vehicle.

    A gene numbers the choices that the pins leave. The fifth segment, the order, is held apart.
    """

    def __init__(self, plant: QueueingPlant) -> None:
        self.plant = plant
        self.cells = np.argsort(~plant.floor.allowed, axis=1, kind="stable")
        counts = [
            list(map(len, plant.inbound)),
            list(map(len, plant.offers)),
            plant.floor.allowed.sum(axis=1).tolist(),
            list(map(len, plant.outbound)),
        ]
        self.choices, self.cuts = np.concatenate(counts), np.cumsum([len(each) for each in counts])[:-1]
        self.fetching = np.zeros((2, len(plant.parts), max(counts[1]), max(counts[0])))  # cost and time
        self.delivering = np.zeros((2, len(plant.parts), max(counts[3])))
        for p, part in enumerate(plant.data.parts):
            for s, offer in enumerate(plant.offers[p]):
                for v, vehicle in enumerate(plant.inbound[p]):
                    time = flow.inbound_time(offer, vehicle)
                    self.fetching[:, p, s, v] = offer.price + vehicle.cost_rate * time, time
            for v, vehicle in enumerate(plant.outbound[p]):
                self.delivering[:, p, v] = np.array([vehicle.cost_rate, 1]) * flow.trip(part, vehicle)
        self.allowed_time = np.array([part.due for part in plant.data.parts]) - plant.processing

    def layouts(self, genes: Ints) -> Ints:
        return np.asarray(self.cells[np.arange(len(self.cells)), genes[..., self.cuts[1] : self.cuts[2]]])

    def costs(self, genes: Ints, orders: Ints) -> Floats:
        plant, parts = self.plant, np.arange(orders.shape[1])
        inbound, supplier, _, outbound = np.split(genes, self.cuts, axis=1)
        cost, time = self.fetching[:, parts, supplier, inbound] + self.delivering[:, parts, outbound]
        moves, moving = plant.moves(self.layouts(genes))
        late = np.maximum(0, time + moving + waits_of(plant.visits, orders) - self.allowed_time)
        rest = plant.weight * cost.sum(axis=1) + late @ plant.options.tardiness_cost
        return np.asarray(moves + OVER_LIMIT * np.maximum(0, moves - plant.move_limit) + rest)

    def repair(self, genes: Ints, rng: np.random.Generator) -> Ints:
        """Move surplus machines to cells with room. Returns the rows for which the pins prevent that."""
        floor, rows = self.plant.floor, np.arange(len(genes))
        for _ in range(2 * len(self.cells)):
            layouts = self.layouts(genes[rows])
            spare = np.tile(floor.room, (len(rows), 1))
            np.subtract.at(spare, (np.arange(len(rows))[:, None], layouts), 1)
            overfull = spare.min(axis=1) < 0
            rows, layouts, spare = rows[overfull], layouts[overfull], spare[overfull]
            if not len(rows):
                break
            surplus = (np.take_along_axis(spare, layouts, 1) < 0) & (floor.allowed.sum(axis=1) > 1)
            machine = (rng.random(surplus.shape) + surplus).argmax(axis=1)
            cell = ((1 + rng.random(spare.shape) + (spare > 0)) * floor.allowed[machine]).argmax(axis=1)
            genes[rows, self.cuts[1] + machine] = (self.cells[machine] == cell[:, None]).argmax(axis=1)
        return rows

    def random(self, size: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        genes = rng.integers(self.choices, size=(size, len(self.choices)))
        layout, _ = self.plant.start_from(None)
        genes[self.repair(genes, rng), self.cuts[1] : self.cuts[2]] = (self.cells == layout[:, None]).argmax(
            1
        )
        return genes, np.array([self.plant.random_order(rng) for _ in range(size)])

    def mutate(self, genes: Ints, orders: Ints, rows: Ints, rng: np.random.Generator) -> None:
        """Draw one gene afresh. For a gene of the order, swap two ranks."""
        free = np.flatnonzero(self.plant.holder == FREE)
        gene = rng.integers(len(self.choices) + len(free), size=len(rows))
        plain = gene < len(self.choices)
        genes[rows[plain], gene[plain]] = rng.integers(self.choices[gene[plain]])
        if len(rows := rows[~plain]):
            one, other = rng.choice(free, (2, len(rows)))
            orders[rows, one], orders[rows, other] = orders[rows, other], orders[rows, one]

    def design(self, genes: Ints, order: Ints) -> Design:
        plant, (inbound, supplier, _, outbound) = self.plant, np.split(genes, self.cuts)
        options = [
            (plant.offers[p][supplier[p]], plant.inbound[p][inbound[p]], plant.outbound[p][outbound[p]])
            for p in plant.parts.values()
        ]
        return plant.design(self.layouts(genes), order, options)


def _evolved(run: Run, genome: QueueingGenome, restart: Restart) -> Design:
    rng, tuned = restart.rng, tuning(len(genome.plant.parts), len(genome.plant.machines))
    size, everyone = tuned.population, np.arange(tuned.population)
    genes, orders = genome.random(size, rng)
    costs = genome.costs(genes, orders)
    for _ in range(tuned.generations):
        if run.done:
            break
        rivals = rng.integers(size, size=(size, tuned.tournament))
        parents = rivals[everyone, costs[rivals].argmin(axis=1)]
        children, their_orders = _crossed(genes[parents], tuned.crossover, rng), orders[parents]
        genome.mutate(children, their_orders, everyone[rng.random(size) < tuned.mutation], rng)
        stuck = genome.repair(children, rng)
        children[stuck] = genes[parents[stuck]]
        children[0], their_orders[0] = genes[costs.argmin()], orders[costs.argmin()]
        genes, orders = children, their_orders
        costs = genome.costs(genes, orders)
    return genome.design(genes[costs.argmin()], orders[costs.argmin()])


def _crossed(parents: Ints, chance: float, rng: np.random.Generator) -> Ints:
    """One-point crossover of neighbouring rows."""
    pairs, length = len(parents) // 2, parents.shape[1]
    points = np.where(rng.random(pairs) < chance, rng.integers(1, length, pairs), length)
    mates = parents[np.arange(len(parents)) ^ 1]
    return np.where(np.arange(length) >= points.repeat(2)[:, None], mates, parents)
