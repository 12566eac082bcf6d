"""The exact method for exceptions and moves: compiled branch and bound over the machines' cells.

Both count, for each bundle of machines, its weight times those that stand outside its fullest cell.
A bundle is a part's machines, or two machines with a flow between them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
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


class Branching:
    """It leaves out the rules on parts, so where its optimum breaks one, it gives only a bound."""

    def __init__(self, run: Run) -> None:
        self.run, self.chart, self.rules = run, chart_of(run.data), rules_of(run.data)
        if self.rules.objective == "moves":
            flows = np.triu(self.chart.flows(demand_of(run.data)))
            pairs = flows.nonzero()
            member, weights = np.zeros((len(flows), len(pairs[0])), dtype=bool), flows[pairs]
            member[pairs, np.arange(len(weights))] = True
        else:
            member, weights = np.unique(self.chart.ones, axis=1, return_counts=True)
        self.order = _closest_first(member, weights)
        self.bundles = _bundles(member[self.order], weights.astype(float), self.rules)
        self.whole = bool((weights % 1 == 0).all())

    def _root(self) -> Tree:
        machines, bundles, cells = len(self.order), len(self.bundles.weights), self.rules.cells
        sizes, counts, fullest, depth = (
            np.zeros(shape, dtype=np.int64) for shape in (cells, (bundles, cells), (machines + 1, bundles), 1)
        )
        return Tree(np.full(machines, -1), sizes, counts, fullest, np.zeros(machines + 1), depth)

    def steps(self) -> Iterator[None]:
        """Work in short steps, between which the caller may pause, and may set a later `run`."""
        for share in STAGES:
            tree, ended, target = self._root(), PAUSED, share * self.run.best_value
            nodes = 1 + WORK_IN_A_CALL // (tree.counts.size + self.rules.cells * len(self.order))
            while ended != FINISHED:
                target = min(math.ceil(target) if self.whole else target, self.run.best_value)
                below = target - 0.5 if self.whole else target * (1 - 1e-9)
                if (ended := _explore(self.bundles, tree, below, nodes)) == FOUND:
                    target = float(tree.spent[-1])
                    self._offer(tree.cell[np.argsort(self.order)])
                yield
            self.run.raise_bound(float(target))

    def _offer(self, machines: Array) -> None:
        grouping = (
            with_families(self.chart, machines)
            if self.rules.places_parts
            else Grouping(machines, machines[:0])
        )
        self.run.offer(grouping.renumbered().design(self.chart))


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
