"""The cheapest layout, or every layout below a cost, where each part's moving time has a price.

It is a Russian doll search: machines are placed one by one, and the least cost among the machines still
to place is known, because that smaller problem was solved first.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from robustcell.models.core.search import inlined, kernel
from robustcell.models.core.symmetry import interchangeable
from robustcell.models.queueing.plant import Floor
from robustcell.uncertainty.lp.matrix import Floats, Ints

MOST_MACHINES = 32
MOST_CELLS = 16
STEPS = 50_000  # in one call of the kernel
ROUNDING = 1e-10


class _Tree(NamedTuple):
    """Machines are numbered in the order in which they are placed."""

    pair: Floats  # by earlier machine, its cell, later machine, its cell
    room: Ints
    twin: Ints  # the cell before it that is just like it, or -1
    loose: int  # from here on machines have no hops and no pins, so any cell with room will do
    least: Floats  # of the machines from each one on, among themselves


class _Walk(NamedTuple):
    """Where a depth-first walk stands, by depth."""

    cell: Ints
    cost: Floats  # among the machines placed
    pull: Floats  # between those and each later machine, in each cell
    room: Ints  # left in each cell


@inlined
def _attach(tree: _Tree, walk: _Walk, depth: int, allowance: float, claims: Ints, regrets: Floats) -> bool:
    """Whether the later machines can be tied to the placed ones for less than `allowance`."""
    pair, pull, room = tree.pair[depth, walk.cell[depth]], walk.pull, walk.room
    claims[:] = 0
    for machine in range(depth + 1, len(walk.cell)):
        best, second, home = np.inf, np.inf, 0
        for cell in range(len(room)):
            pull[depth + 1, machine, cell] = cost = pull[depth, machine, cell] + pair[machine, cell]
            if room[cell] > 0:
                second = min(second, max(best, cost))
                home = cell if cost < best else home
                best = min(best, cost)
        allowance -= best
        if not allowance > 0:
            return False
        regrets[home, claims[home]] = second - best
        claims[home] += 1
    for cell in range(len(room)):
        # Those for whom a cell has no room go to their second best, and the ones who mind least go.
        for left in range(claims[cell], room[cell], -1):
            mildest = 0
            for claim in range(1, left):
                mildest = claim if regrets[cell, claim] < regrets[cell, mildest] else mildest
            allowance -= regrets[cell, mildest]
            regrets[cell, mildest] = regrets[cell, left - 1]
    return allowance > 0


@kernel
def _advance(
    tree: _Tree, walk: _Walk, top: int, depth: int, ceiling: float, improving: bool, found: Ints
) -> tuple[int, int, float]:
    """Walk on for a while, putting layouts below the ceiling in `found`. Returns depth, count, ceiling."""
    at, room, machines, cells, count = walk.cell, walk.room, len(walk.cell), len(walk.room), 0
    claims, regrets = np.zeros(cells, dtype=np.int64), np.zeros((cells, machines))
    for _ in range(len(found)):
        cell = at[depth] + 1
        if cell > 0:
            room[cell - 1] += 1
            cell = cells if depth >= tree.loose else cell
        while cell < cells:
            twin = tree.twin[cell]
            needless = twin >= 0 and room[twin] == tree.room[twin]
            lower = walk.cost[depth] + walk.pull[depth, depth, cell] + tree.least[depth + 1]
            if room[cell] > 0 and not needless and lower < ceiling:
                break
            cell += 1
        if cell == cells:
            at[depth] = -1
            depth -= 1
            if depth < top:
                break
            continue
        at[depth] = cell
        room[cell] -= 1
        walk.cost[depth + 1] = cost = walk.cost[depth] + walk.pull[depth, depth, cell]
        if depth == machines - 1:
            for machine in range(machines):
                found[count, machine] = at[machine]
            count += 1
            ceiling = cost * (1 - ROUNDING) if improving else ceiling
        elif _attach(tree, walk, depth, ceiling - cost - tree.least[depth + 1], claims, regrets):
            depth += 1
    return depth, count, ceiling


def within_reach(floor: Floor) -> bool:
    return len(floor.allowed) <= MOST_MACHINES and len(floor.room) <= MOST_CELLS


def hop_weights(floor: Floor, prices: Floats) -> tuple[Floats, Floats]:
    """From each machine to each other: the number of hops, and the sum of their parts' prices."""
    counts, priced = np.zeros((2, len(floor.allowed), len(floor.allowed)))
    np.add.at(counts, (floor.start, floor.end), 1)
    np.add.at(priced, (floor.start, floor.end), prices[floor.part])
    return counts, priced


class Layouts:
    """A layout's cost here is that of its moves, plus each part's moving time at its price."""

    def __init__(self, floor: Floor, prices: Floats) -> None:
        counts, priced = hop_weights(floor, prices)
        pair = np.einsum("ab,kl->akbl", counts, floor.cost) + np.einsum("ab,kl->akbl", priced, floor.time)
        pair += pair.transpose(2, 3, 0, 1).copy()
        ties = pair.max(axis=(1, 3))
        pinned = (floor.allowed != (floor.room > 0)).any(axis=1)
        loose = ~pinned & ~ties.any(axis=1)
        self._order = order = _tightest_first(ties, pinned, loose)
        self._barred = np.where(floor.allowed[order], 0.0, np.inf)
        pair = np.ascontiguousarray(pair[order][:, :, order])
        self._tree = _Tree(pair, floor.room, _twins(floor), int((~loose).sum()), np.zeros(len(order) + 1))

    def cheapest(self, known: Ints) -> Generator[None, None, tuple[float, Ints]]:
        """The least cost and its layout, given any layout that fits. It yields often, to be stopped."""
        tree, machines = self._tree, len(self._order)
        best = cells = known[self._order]
        each = np.arange(machines)
        costs = np.triu(tree.pair[each[:, None], cells[:, None], each, cells])
        for top in reversed(range(machines)):
            tree.least[top] = costs[top:].sum() * (1 - ROUNDING)
            for found, ceiling in self._walk(top, tree.least[top], improving=True):
                tree.least[top] = ceiling
                best = found[-1] if top == 0 and len(found) else best
                yield
        return float(tree.least[0]), best[np.argsort(self._order)]

    def below(self, ceiling: float) -> Iterator[Ints]:
        """After `cheapest`: the layouts that cost less, but for renamings, in batches that may be empty."""
        for found, _ in self._walk(0, ceiling, improving=False):
            yield found[:, np.argsort(self._order)]

    def _walk(self, top: int, ceiling: float, improving: bool) -> Iterator[tuple[Ints, float]]:
        machines, depth = len(self._order), top
        pull = np.repeat(self._barred[None], machines + 1, axis=0)
        walk = _Walk(np.full(machines, -1), np.zeros(machines + 1), pull, self._tree.room.copy())
        found = np.empty((STEPS, machines), dtype=np.int64)
        while depth >= top:
            depth, count, ceiling = _advance(self._tree, walk, top, depth, float(ceiling), improving, found)
            yield found[:count].copy(), ceiling


def _tightest_first(ties: Floats, pinned: np.ndarray, loose: np.ndarray) -> Ints:
    """Each next machine is the one that is most tied to those before it."""
    order: list[int] = []
    left = list(range(len(ties)))
    while left:
        order.append(max(left, key=lambda m: (not loose[m], ties[m, order].sum(), pinned[m], ties[m].sum())))
        left.remove(order[-1])
    return np.array(order)


def _twins(floor: Floor) -> Ints:
    twin = np.full(len(floor.room), -1)
    for cells in interchangeable(
        range(len(twin)),
        lambda cell: (floor.room[cell], floor.allowed[:, cell].tolist()),
        lambda *move: (floor.cost[move], floor.time[move]),
    ):
        twin[cells[1:]] = cells[:-1]
    return twin
