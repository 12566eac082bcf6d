"""Restarts of the annealing: from fresh groupings, and from the best with one cell formed anew."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from robustcell.models.core.design import Design
from robustcell.models.core.run import Run
from robustcell.models.core.search import Restart, cooling, restarts
from robustcell.models.incidence.annealing import AREA, BEST, FAULTS, INSIDE, PRICE, Graph, State, anneal
from robustcell.models.incidence.chart import Array, Grouping, cell_name, chart_of, demand_of
from robustcell.models.incidence.rules import Rules, cells_with_machines, rules_of

SLICES = 40
SWEEPS = 12  # tries for each node in a slice of a first restart
MOST_STEPS = 60_000  # in one slice


def search(run: Run, enough: float = math.inf) -> None:
    """It takes no further turn once `enough` fresh restarts have ended at the best value."""
    if "search" not in run.memory:
        run.memory["search"] = Search(run)
    if run.memory["search"].agreeing < enough:
        restarts(run, lambda restart: run.memory["search"].attempt(run, restart))


def _faults(rules: Rules) -> Array:
    """By a cell's machines and parts, each counted up to 2: how many must come or go for it to be valid."""
    sizes = [0, *range(rules.least, 3)]
    valid = [
        (machines, parts)
        for machines in sizes
        for parts in sizes
        if (machines and parts) or (rules.residual if machines or parts else not rules.exact)
    ]
    return np.array(
        [[min(abs(m - a) + abs(p - b) for a, b in valid) for p in range(3)] for m in range(3)], float
    )


class Search:
    def __init__(self, run: Run) -> None:
        self.chart, self.rules = chart, rules = chart_of(run.data), rules_of(run.data)
        self.machines, self.pinned = len(chart.machines), bool(run.goal.pins)
        self.nodes = [("machine_cells", name) for name in chart.machines]
        if rules.places_parts:
            self.nodes += [("part_cells", name) for name in chart.parts]
            ones = sparse.csr_array(chart.ones.astype(float))
            self.links = sparse.block_array([[None, ones], [ones.T, None]], format="csr")
        else:
            self.links = sparse.csr_array(chart.flows(demand_of(run.data)))
            self.links.data /= self.links.data.mean() if self.links.nnz else 1.0
        self.top, self.agreeing = -1.0, 0
        self.cell_number = {cell_name(number): number for number in range(rules.cells)}
        self.graph = Graph(
            self.links.indptr.astype(np.int64),
            self.links.indices.astype(np.int64),
            self.links.data,
            self._allowed(run),
            self.machines,
            rules.most_machines,
            _faults(rules),
            rules.objective == "efficacy",
        )

    def _allowed(self, run: Run) -> Array:
        """The pins that name one machine or part and one cell. The engine sees to the others."""
        allowed = np.ones((len(self.nodes), self.rules.cells), dtype=bool)
        position = {node: number for number, node in enumerate(self.nodes)}
        for pin in run.goal.pins:
            node, cell = position.get((pin.decision, pin.pattern[0])), self.cell_number.get(pin.pattern[1])
            if node is not None and cell is not None and (pin.most == 0 or pin.least > 0):
                allowed[node] &= (np.arange(self.rules.cells) == cell) == (pin.least > 0)
        return allowed

    def attempt(self, run: Run, restart: Restart) -> Design | None:
        rng, best = restart.rng, self._cells_of(restart.best)
        afresh = best is None or restart.number % 2 == 0
        state = self._state(self._dealt(rng) if best is None or afresh else self._shaken(best, rng))
        known = 1 - run.best_value if restart.best else 0.4
        effort = min(8, 1 + restart.number // 4)
        steps = min(MOST_STEPS, effort * max(SWEEPS * len(self.nodes), 4000))
        hot, penalty = self._heat(rng, afresh), rng.uniform(0.5, 2)
        for heat in cooling(run, hot, 0.06, SLICES):
            state.totals[PRICE] = max(known, state.totals[BEST]) if self.graph.ratio else 0.0
            anneal(self.graph, state, steps, heat, penalty, int(rng.integers(2**31)))
            penalty *= 1.3 if state.totals[FAULTS] and heat < 0.25 else 1.0
        for penalty in (1e6, 1e6):  # mend what is still broken, and settle at this grouping's own efficacy
            state.totals[PRICE] = max(0.0, state.totals[BEST]) if self.graph.ratio else 0.0
            anneal(self.graph, state, steps, 1e-9, penalty, int(rng.integers(2**31)))
        if state.totals[BEST] < 0:
            return None
        self._tally(state.totals[BEST], afresh)
        grouping = Grouping.of(state.best, self.chart)
        return (grouping if self.pinned else grouping.renumbered()).design(self.chart)

    def _tally(self, value: float, afresh: bool) -> None:
        if math.isclose(value, self.top):
            self.agreeing += afresh
        elif value > self.top:
            self.top, self.agreeing = value, 0

    def _heat(self, rng: np.random.Generator, afresh: bool) -> float:
        """Denser graphs take shape at higher temperatures; restarts try the whole range."""
        if not afresh:
            return float(rng.uniform(0.15, 0.4))
        return float(0.45 * max(1.0, self.links.nnz / len(self.nodes) / 3) ** rng.random())

    def _cells_of(self, design: Design | None) -> Array | None:
        if design is None:
            return None
        cells = {(table, name): cell for table in design for name, cell in design[table]}
        numbers = [self.cell_number.get(cells[node]) for node in self.nodes]
        return None if None in numbers else np.array(numbers, dtype=np.int64)

    def _dealt(self, rng: np.random.Generator) -> Array:
        """Machines and parts dealt round at random, in a way that keeps every rule."""
        rules, parts = self.rules, len(self.nodes) - self.machines
        used = cells_with_machines(rules, self.machines, len(self.chart.parts))[-1]
        spare = rules.cells - used if rules.exact else 0  # cells that only parts can fill
        families = spare or max(1, min(used, parts // rules.least))
        cells = np.concatenate(
            [
                rng.permutation(self.machines) % used,
                rng.permutation(parts) % families + (used if spare else 0),
            ]
        )
        return self._pinned(cells, rng) if self.pinned else cells

    def _pinned(self, cells: Array, rng: np.random.Generator) -> Array:
        """Each node, the least free first, goes to a cell that the pins allow and that has room."""
        allowed, room = self.graph.allowed, np.full(self.rules.cells, self.rules.most_machines)
        for node in np.argsort(allowed.sum(axis=1), kind="stable"):
            open_cells = allowed[node] & (room > 0) if node < self.machines else allowed[node]
            if not open_cells[cells[node]] and open_cells.any():
                cells[node] = rng.choice(open_cells.nonzero()[0])
            room[cells[node]] -= node < self.machines
        return cells

    def _shaken(self, cells: Array, rng: np.random.Generator) -> Array:
        """A cell, perhaps an empty one, swaps its parts for a random machine's; or the other way round."""
        if self.pinned or not self.rules.places_parts:
            return cells
        founders, followers, ones = cells[: self.machines], cells[self.machines :], self.chart.ones
        if self.rules.most_machines == self.machines and rng.random() < 0.5:
            founders, followers, ones = followers, founders, ones.T
        cell, founder = rng.integers(self.rules.cells), rng.integers(len(founders))
        followers[followers == cell] = rng.choice(founders, (followers == cell).sum())
        followers[ones[founder]] = cell
        return cells

    def _state(self, cells: Array) -> State:
        count, nodes = self.rules.cells, len(cells)
        member = sparse.csr_array((np.ones(nodes), (np.arange(nodes), cells)), shape=(nodes, count))
        pull = (self.links @ member).toarray(order="C")
        sizes = np.array([np.bincount(side, minlength=count) for side in np.split(cells, [self.machines])])
        totals = np.zeros(5)
        totals[INSIDE], totals[AREA] = pull[np.arange(nodes), cells].sum() / 2, sizes[0] @ sizes[1]
        totals[FAULTS], totals[BEST] = self.graph.faults[tuple(np.minimum(2, sizes))].sum(), -1.0
        return State(cells, pull, sizes, totals, cells.copy())
