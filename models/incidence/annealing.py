"""The compiled search: annealing on a graph whose nodes are the machines and then the parts.

It maximises (1 + price) x the weight of links inside cells - price x the area of the cells. With the price
at the best efficacy so far this is Dinkelbach's form of efficacy; at 0 it is exceptions or traffic.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robustcell.models.core.search import kernel
from robustcell.models.incidence.chart import Array

INSIDE, AREA, FAULTS, BEST, PRICE = range(5)  # places in `State.totals`


class Graph(NamedTuple):
    starts: Array  # node n's links are starts[n]:starts[n + 1]
    neighbours: Array
    weights: Array
    allowed: Array  # [node, cell], by the pins
    machines: int
    most_machines: int
    faults: Array  # [machines, parts] of a cell, each counted up to 2: how far it is from keeping the rules
    ratio: bool  # the objective is efficacy


class State(NamedTuple):
    cell: Array
    pull: Array  # [node, cell]: the weight of its links into the cell
    sizes: Array  # [0 for machines or 1 for parts, cell]
    totals: Array
    best: Array  # the best `cell` so far that keeps the rules


@kernel
def _fault_change(faults: Array, sizes: Array, side: int, old: int, new: int) -> float:
    change = 0.0
    for cell, step in ((old, -1), (new, 1)):
        machines, parts = sizes[0, cell], sizes[1, cell]
        change += faults[min(2, machines + step * (1 - side)), min(2, parts + step * side)]
        change -= faults[min(2, machines), min(2, parts)]
    return change


@kernel
def anneal(graph: Graph, state: State, steps: int, heat: float, penalty: float, seed: int) -> None:
    """Try `steps` changes at one temperature. Broken rules cost `penalty` each, but no cell is overfilled."""
    starts, neighbours, weights, allowed, machines, most_machines, faults, ratio = graph
    cell, pull, sizes, totals, best = state
    nodes, cells = pull.shape
    ones, price = weights.sum() / 2, totals[PRICE]
    journal = np.empty((2 * nodes + 2, 2), np.int64)  # the moves of one change, to undo it
    np.random.seed(seed)

    def draw(below: int) -> int:
        return int(np.random.random() * below)

    def gain(node: int, new: int) -> float:
        side, old = int(node >= machines), cell[node]
        links, area = pull[node, new] - pull[node, old], sizes[1 - side, new] - sizes[1 - side, old]
        broken = _fault_change(faults, sizes, side, old, new)
        return float((1 + price) * links - price * area - penalty * broken)

    def move(node: int, new: int) -> None:
        side, old = int(node >= machines), cell[node]
        totals[INSIDE] += pull[node, new] - pull[node, old]
        totals[AREA] += sizes[1 - side, new] - sizes[1 - side, old]
        totals[FAULTS] += _fault_change(faults, sizes, side, old, new)
        sizes[side, old] -= 1
        sizes[side, new] += 1
        cell[node] = new
        for link in range(starts[node], starts[node + 1]):
            pull[neighbours[link], old] -= weights[link]
            pull[neighbours[link], new] += weights[link]

    for step in range(steps + 1):
        if totals[FAULTS] == 0:
            value = totals[INSIDE] / (ones + totals[AREA] - totals[INSIDE]) if ratio else totals[INSIDE]
            if value > totals[BEST] + 1e-12:
                totals[BEST] = value
                for each in range(nodes):
                    best[each] = cell[each]
        if step == steps:
            break
        node = draw(nodes)
        old, degree, kind = cell[node], starts[node + 1] - starts[node], np.random.random()
        new = (
            cell[neighbours[starts[node] + draw(degree)]]
            if degree and np.random.random() < 0.7
            else draw(cells)
        )
        if new == old or not allowed[node, new]:
            continue
        full = node < machines and sizes[0, new] >= most_machines
        least = heat * np.log(np.random.random())
        if not full and kind > 0.1:
            if gain(node, new) >= least:
                move(node, new)
            continue

        # A larger change: a full cell gives a machine in return, and linked nodes follow where that pays.
        partner = -1
        if full:
            partner = draw(machines)
            while cell[partner] != new:
                partner = draw(machines)
            if not allowed[partner, old] or kind > 0.3:
                continue
        made, gained = 0, 0.0
        for leader, target in ((node, new), (partner, old)):
            if leader < 0:
                break
            first, links = starts[leader], starts[leader + 1] - starts[leader]
            offset = draw(links)
            for turn in range(-1, links):
                mover = leader if turn < 0 else neighbours[first + (turn + offset) % links]
                if turn >= 0 and (mover < machines and (full or sizes[0, target] >= most_machines)):
                    continue
                if cell[mover] == target or not allowed[mover, target]:
                    continue
                change = gain(mover, target)
                if turn < 0 or change > 0:
                    journal[made, 0], journal[made, 1] = mover, cell[mover]
                    made, gained = made + 1, gained + change
                    move(mover, target)
        if gained < least:
            for entry in range(made - 1, -1, -1):
                move(journal[entry, 0], journal[entry, 1])
