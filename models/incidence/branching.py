"""The exact method for exceptions and moves: compiled branch and bound over the machines' cells.

Both count, for each bundle of machines, its weight times those that stand outside its fullest cell.
A bundle is a part's machines, or two machines with a flow between them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from robustcell.models.core.run import Run
from robustcell.models.core.search import kernel
from robustcell.models.incidence.chart import Array, Grouping, chart_of, demand_of, with_families
from robustcell.models.incidence.rules import Rules, rules_of

WORK_IN_A_CALL = 5_000_000  # bundle-and-cell pairs looked at
STAGES = (0.5, 0.7, 0.85, 1.0)  # shares of the best value that are proven in turn, so that a bound is left
PAUSED, FOUND, FINISHED = range(3)


class Bundles(NamedTuple):
    starts: Array  # machine m is in members[starts[m]:starts[m + 1]]
    members: Array
    weights: Array
    upcoming: Array  # [machines placed, bundle]: its next machine, or -1 if it is not begun or is complete
    most_machines: int
    least_machines: int


class Tree(NamedTuple):
    cell: Array  # of each machine; -1 before its first try
    sizes: Array
    counts: Array  # [bundle, cell]
    fullest: Array  # [machines placed, bundle]
    spent: Array  # by machines placed
    depth: Array


@kernel
def _still_to_pay(bundles: Bundles, tree: Tree, placed: int, extra: Array) -> float:
    """Each bundle is charged to its next machine alone, which then takes its cheapest cell with room."""
    machines, cells = extra.shape
    extra[placed:] = 0.0
    for bundle in range(len(bundles.weights)):
        machine = bundles.upcoming[placed, bundle]
        if machine >= 0:
            for cell in range(cells):
                if tree.counts[bundle, cell] < tree.fullest[placed, bundle]:
                    extra[machine, cell] += bundles.weights[bundle]
    total = 0.0
    for machine in range(placed, machines):
        least = np.inf
        for cell in range(cells):
            if tree.sizes[cell] < bundles.most_machines:
                least = min(least, extra[machine, cell])
        total += least
    return total


@kernel
def _explore(bundles: Bundles, tree: Tree, below: float, nodes: int) -> int:
    """Go on looking for a placing that costs less than `below`."""
    cell, sizes, counts, fullest, spent, depth = tree
    machines, cells = len(cell), len(sizes)
    extra = np.zeros((machines, cells))
    for _ in range(nodes):
        machine = depth[0]
        if machine < 0:
            return FINISHED
        own, tried = bundles.members[bundles.starts[machine] : bundles.starts[machine + 1]], cell[machine]
        if tried >= 0:
            sizes[tried] -= 1
            for bundle in own:
                counts[bundle, tried] -= 1
        new = tried + 1
        while new < cells and sizes[new] >= bundles.most_machines:
            new += 1
        if new == cells or (tried >= 0 and sizes[tried] == 0):  # empty cells are all alike
            cell[machine], depth[0] = -1, machine - 1
            continue
        placed, cell[machine] = machine + 1, new
        sizes[new] += 1
        spent[placed] = spent[machine]
        for bundle in range(len(bundles.weights)):
            fullest[placed, bundle] = fullest[machine, bundle]
        for bundle in own:
            counts[bundle, new] += 1
            if counts[bundle, new] > fullest[placed, bundle]:
                fullest[placed, bundle] += 1
            else:
                spent[placed] += bundles.weights[bundle]
        lacking = 0
        for size in sizes:
            lacking += 0 < size < bundles.least_machines
        if spent[placed] >= below or lacking > machines - placed:
            continue
        if placed == machines:
            return FOUND
        if spent[placed] + _still_to_pay(bundles, tree, placed, extra) < below:
            depth[0] = placed
    return PAUSED


def prove(run: Run, calls: float) -> bool:
    """Go on for a number of kernel calls. False if its optimum breaks a rule on parts, which it leaves out."""
    if "branching" not in run.memory:
        run.memory["branching"] = Branching(run)
    branching: Branching = run.memory["branching"]
    while branching.stages and calls > 0 and not run.done:
        branching.advance(run)
        calls -= 1
    return run.standing.settled or bool(branching.stages)


class Branching:
    def __init__(self, run: Run) -> None:
        self.chart, self.rules = chart_of(run.data), rules_of(run.data)
        if self.rules.objective == "moves":
            flows = np.triu(self.chart.flows(demand_of(run.data)))
            pairs = flows.nonzero()
            member, weights = np.zeros((len(flows), len(pairs[0])), dtype=bool), flows[pairs]
            member[pairs, np.arange(len(weights))] = True
        else:
            member, weights = np.unique(self.chart.ones, axis=1, return_counts=True)
        self.order = _closest_first(member, weights)
        self.bundles = _bundles(member[self.order], weights.astype(float), self.rules)
        # With whole weights, a better design is better by 1 at least.
        self.step = 0.999 if (weights % 1 == 0).all() else 1e-9 * weights.sum()
        self.stages, self.least_found = list(STAGES), np.inf
        self.tree = self._root()

    def _root(self) -> Tree:
        machines, bundles, cells = len(self.order), len(self.bundles.weights), self.rules.cells
        sizes, counts, fullest, depth = (
            np.zeros(shape, dtype=np.int64) for shape in (cells, (bundles, cells), (machines + 1, bundles), 1)
        )
        return Tree(np.full(machines, -1), sizes, counts, fullest, np.zeros(machines + 1), depth)

    def advance(self, run: Run) -> None:
        best = min(run.best_value, self.least_found)
        target = min(self.stages[0] * run.best_value, best)
        target = np.ceil(target) if self.step == 0.999 else target
        nodes = 1 + WORK_IN_A_CALL // (self.tree.counts.size + self.rules.cells * len(self.order))
        ended = _explore(self.bundles, self.tree, float(target - self.step), nodes)
        if ended == FOUND:
            self.least_found = self.tree.spent[-1]
            machines = self.tree.cell[np.argsort(self.order)]
            grouping = (
                with_families(self.chart, machines)
                if self.rules.places_parts
                else Grouping(machines, machines[:0])
            )
            run.offer(grouping.renumbered().design(self.chart))
        elif ended == FINISHED:
            run.raise_bound(float(target))
            self.stages, self.tree = self.stages[1:] if target < best else [], self._root()


def _closest_first(member: Array, weights: Array) -> Array:
    """The machines in an order where each is the most linked to those before it, so that costs show early."""
    links = (member * weights) @ member.T.astype(float)
    pull, order = 1e-6 * links.sum(axis=1), []
    for _ in links:
        order.append(int(pull.argmax()))
        pull += links[order[-1]]
        pull[order[-1]] = -np.inf
    return np.array(order)


def _bundles(member: Array, weights: Array, rules: Rules) -> Bundles:
    upcoming = np.full((len(member) + 1, len(weights)), -1)
    for machine in reversed(range(len(member))):
        upcoming[machine] = np.where(member[machine], machine, upcoming[machine + 1])
    upcoming[upcoming == upcoming[0]] = -1
    rows = sparse.csr_array(member)
    starts, members = rows.indptr.astype(np.int64), rows.indices.astype(np.int64)
    return Bundles(starts, members, weights, upcoming, rules.most_machines, rules.least)
