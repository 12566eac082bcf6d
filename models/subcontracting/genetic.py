"""The paper's genetic algorithm with its embedded linear program: the baseline `--method ga`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from robustcell.models.core.run import Run
from robustcell.models.subcontracting.chromosomes import Genome


@dataclass(frozen=True)
class Tuning:
    generations: int
    population: int
    crossover_rate: float
    mutation_rate: float


def tuning_for(genes: int) -> Tuning:
    """Its Table 12: small instances have up to 60 genes, medium ones 69 to 108, and large ones more."""
    if genes < 65:
        return Tuning(50, 60, 0.7, 0.05)
    return Tuning(80, 100, 0.8, 0.15) if genes < 126 else Tuning(125, 150, 0.9, 0.1)


def run_genetic(run: Run) -> None:
    """Each round is one whole run, from a population of its own."""
    for _ in range(run.rounds or 1):
        if run.done:
            return
        _evolve(run, Genome(run), np.random.default_rng([run.seed, next(run.restarts)]))


def _evolve(run: Run, genome: Genome, rng: np.random.Generator) -> None:
    tuning = tuning_for(len(genome.choices))
    population = [genome.random(rng) for _ in range(tuning.population)]
    if run.start is not None:
        population[0] = genome.like(run.start, rng)
    population = _survivors(run, genome, population, tuning.population)
    for _ in range(tuning.generations):
        if run.done:
            return
        values = np.array([genome.fitness(genes).value for genes in population])
        parents = [population[index] for index in roulette(values, tuning.population, rng)]
        children = _offspring(genome, parents, tuning, rng)
        population = _survivors(run, genome, population + children, tuning.population)


def _survivors(run: Run, genome: Genome, candidates: list[Any], how_many: int) -> list[Any]:
    """The fittest distinct chromosomes. The best that breaks no rule is offered."""
    distinct = {genes.tobytes(): genes for genes in candidates}
    judged = [(genome.fitness(genes), genes) for genes in distinct.values() if not run.done]
    judged.sort(key=lambda pair: pair[0].value)
    for fitness, genes in judged:
        if fitness.shares is not None and fitness.value < run.best_value - 1e-6:
            run.offer(genome.design(genes))
            break
    return [genes for _, genes in judged[:how_many]]


def roulette(values: Any, how_many: int, rng: np.random.Generator) -> Any:
    """Equation (44) is highest for the dearest, so each one's chance follows 1 less that."""
    chances = values.max() - values if np.ptp(values) else np.ones(len(values))
    return rng.choice(len(values), how_many, p=chances / chances.sum())


def _offspring(genome: Genome, parents: list[Any], tuning: Tuning, rng: np.random.Generator) -> list[Any]:
    children = []
    for mother, father in zip(parents[::2], parents[1::2], strict=True):
        swapped = crossover(genome, rng) & (rng.random() < tuning.crossover_rate)
        children += [np.where(swapped, father, mother), np.where(swapped, mother, father)]
    for child in children:
        mutate(genome, child, tuning.mutation_rate, rng)
    return children


def crossover(genome: Genome, rng: np.random.Generator) -> Any:
    """The genes that two parents swap, by one of the six crossovers."""
    swapped = np.zeros(len(genome.choices), dtype=bool)
    match rng.integers(6):
        case 0:  # simple
            swapped[rng.integers(1, len(swapped)) :] = True
        case 1:  # "Cells"
            swapped[genome.counts] = True
        case 2:  # "Parts"
            swapped[genome.cells] = swapped[genome.ways] = True
        case 3:  # "Components"
            swapped[genome.suppliers] = True
        case 4:  # a single cell
            swapped[genome.counts].reshape(genome.shape)[rng.integers(genome.shape[0])] = True
        case _:  # a single part
            swapped[genome.cells] = swapped[genome.ways] = genome.part == rng.integers(genome.part[-1] + 1)
    return swapped


def mutate(genome: Genome, genes: Any, rate: float, rng: np.random.Generator) -> None:
    """One of the four mutations, on each gene of its section at the rate. A count moves by one."""
    section = (genome.counts, genome.cells, genome.ways, genome.suppliers)[rng.integers(4)]
    for gene in section.start + np.flatnonzero(rng.random(section.stop - section.start) < rate):
        if section is genome.counts:
            genes[gene] = np.clip(genes[gene] + rng.choice([-1, 1]), 0, genome.choices[gene] - 1)
        else:
            genes[gene] = genome.first[gene] + rng.integers(genome.choices[gene])
