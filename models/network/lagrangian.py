"""A lower bound by branching on which plants open, with whole cells priced at each node (see `pricing`)."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, islice

import numpy as np

from robustcell.models.core.run import Run
from robustcell.models.network.arrays import ChainArrays, Flags, Floats, Ints, Prices, arrays_of
from robustcell.models.network.pricing import CLOSED, OPEN, UNDECIDED, Menu, climb, evaluate
from robustcell.models.network.tables import TERMS

MOST_SETS = 300_000
MOST_PRICINGS = 600_000_000  # steps priced in one thorough pass, which takes about a second
SHORTLIST = 160
MOST_PASSES = 60
PROBING_PASSES = 10
HOLD_WEIGHT = 4.0

Objective = tuple[Prices, float]
"""Prices, and a constant to add."""


@dataclass(order=True)
class Node:
    """The designs with some plants open and some closed."""

    bound: float
    states: Ints = field(compare=False)
    points: list[Floats] = field(compare=False)  # the multipliers, for each objective
    openness: Floats | None = field(default=None, compare=False)  # None until it has been climbed
    solved: bool = field(default=False, compare=False)


def tree_of(run: Run) -> PlantTree | None:
    """The run's tree, as far as earlier turns took it. None where cells have too many sets of machines."""
    if "tree" not in run.memory:
        arrays = arrays_of(run)
        menu = _menu(arrays)
        run.memory["tree"] = None if menu is None else PlantTree(run, arrays, menu)
    tree: PlantTree | None = run.memory["tree"]
    return tree


def bound(run: Run) -> None:
    arrays = arrays_of(run)
    run.raise_bound(arrays.floor(arrays.prices(dict.fromkeys(run.goal.terms, 1.0))))
    if not run.done and (tree := tree_of(run)) is not None:
        tree.lowest_leaf(run)


def _menu(arrays: ChainArrays) -> Menu | None:
    shape, types = arrays.shape, len(arrays.machines)
    sizes = range(shape.least.min(), shape.most.max() + 1)
    counts = [math.comb(types, size) if size in sizes else 0 for size in range(sizes.stop)]
    if sum(counts) > MOST_SETS:
        return None
    first = np.cumsum([0, *counts])
    cells = Counter(zip(shape.plant, shape.least, shape.most, strict=True))
    kinds = np.array([(plant, n, first[least], first[most + 1]) for (plant, least, most), n in cells.items()])
    if (kinds[:, 3] - kinds[:, 2]).sum() * len(arrays.steps) > MOST_PRICINGS:
        return None
    holds = np.zeros((first[-1], types), dtype=bool)
    for size in sizes:
        members = np.array(list(combinations(range(types), size)))
        np.put_along_axis(holds[first[size] : first[size + 1]], members, True, axis=1)
    return Menu(holds, kinds.astype(np.int64), np.array(arrays.chain.tiers, dtype=np.int64))


class PlantTree:
    """Best first: the lowest node's bound is the bound of the whole."""

    def __init__(self, run: Run, arrays: ChainArrays, menu: Menu) -> None:
        self.arrays, self.menu, goal = arrays, menu, run.goal
        self.own = arrays.prices(dict.fromkeys(goal.terms, 1.0))
        self.held = arrays.prices(dict.fromkeys(goal.hold.terms if goal.hold else (), 1.0))
        self.objectives: list[Objective] = [(self.own, 0.0)]
        if goal.hold is not None and "machines" in goal.hold.terms:
            # Within the hold, the goal is at least the goal plus any multiple of (held terms - limit).
            weights = {term: (term in goal.terms) + HOLD_WEIGHT * (term in goal.hold.terms) for term in TERMS}
            self.objectives.append((arrays.prices(weights), -HOLD_WEIGHT * goal.hold.limit))
        self.shortlist = np.minimum(menu.kinds[:, [2]] + np.arange(SHORTLIST), menu.kinds[:, [3]] - 1)
        # About as much time goes to steps on the shortlists as to the thorough passes between them.
        self.steps = int(np.clip(len(menu.holds) // SHORTLIST, 30, 100))
        states = np.where(arrays.open_to.any(axis=0), UNDECIDED, CLOSED)
        states[arrays.shape.must_open] = OPEN
        self.nodes: list[Node] = []
        if math.isfinite(floor := arrays.floor(self.own)):
            self.nodes.append(Node(floor, states, [self._first_point(each) for each, _ in self.objectives]))

    def lowest_leaf(self, run: Run) -> Node | None:
        """Climb and branch until the lowest node has every plant decided. None if the turn ends first."""
        while True:
            run.raise_bound(self.nodes[0].bound if self.nodes else math.inf)
            if run.done or not self.nodes:
                return None
            node = self.nodes[0]
            if node.openness is None:
                self._climb(run, node)
            elif UNDECIDED in node.states:
                self._branch(heapq.heappop(self.nodes))
            else:
                return node

    def lift(self, run: Run, node: Node, bound: float) -> None:
        node.bound = max(node.bound, bound)
        heapq.heapify(self.nodes)
        run.raise_bound(self.nodes[0].bound)

    def _first_point(self, prices: Prices) -> Floats:
        parts, plants = len(self.arrays.parts), len(self.arrays.plants)
        point = np.zeros(parts + plants * (len(self.arrays.steps) + len(prices.machine) + parts))
        alone = self.arrays.cheapest(prices.option).min(axis=1) + prices.family.min(axis=1)
        point[:parts] = alone + prices.machine.mean()
        return point

    def _climb(self, run: Run, node: Node) -> None:
        openness = np.full(len(node.states), 0.5)
        for number, objective in enumerate(self.objectives):
            ascent = self._ascent(run, objective, node.states, node.points[number], openness)
            for bound, point in islice(ascent, MOST_PASSES if node.bound < run.best_value else 0):
                node.points[number] = point
                self.lift(run, node, bound)
        node.openness = None if run.clock.expired else openness

    def _ascent(
        self, run: Run, objective: Objective, states: Ints, start: Floats, openness: Floats
    ) -> Iterator[tuple[float, Floats]]:
        """After each thorough pass, the best bound and its multipliers, until they settle or suffice."""
        prices, offset = objective
        problem = (self.arrays.shape, prices, self.menu, states)
        point, best, stride, heading = start.copy(), -math.inf, 0.1, None
        while stride > 3e-4:
            newest = self.shortlist[:, : SHORTLIST // 4].copy()
            value, slope, _ = evaluate(*problem, point, newest, True)
            self._remember(newest)
            if value > best:
                best, start = value, point.copy()
            else:  # the shortlist misled it
                point, stride = start.copy(), 0.7 * stride
            yield (bound := best + offset - 1e-10 * abs(best)), start
            if run.done or bound >= run.best_value:
                return
            heading = slope if heading is None else heading
            known = run.best_value - bound if math.isfinite(run.best_value) else 0.05 * abs(best)
            target = best + known + 0.005 * abs(best) + 1e-6
            stride = climb(
                *problem, point, self.shortlist, heading, openness, best, target, stride, self.steps
            )

    def worthwhile(self, run: Run, leaf: Node) -> Flags:
        """The options, by route and plant, that may be part of a better design than the best, at a leaf.

        Each is forced in turn, and dropped if a short climb then passes the best design's cost.
        """
        arrays, option = self.arrays, self.own.option
        kept: Flags = arrays.open_to & (leaf.states == OPEN)
        if run.best is None:
            return kept
        extra = option - arrays.cheapest(np.where(kept, option, 1e30)).min(axis=1)[arrays.part_of, None]
        for route, plant in sorted(np.argwhere(kept).tolist(), key=lambda at: -extra[at[0], at[1]]):
            if run.done or (*arrays.routes[route], arrays.plants[plant]) in run.best["routes"]:
                continue
            forced = kept & (arrays.part_of != arrays.part_of[route])[:, None]
            forced[route, plant] = True
            prices, offset = self.objectives[-1]
            start = leaf.points[-1].copy()
            start[arrays.part_of[route]] += extra[route, plant]
            objective = prices._replace(option=np.where(forced, prices.option, np.inf)), offset
            ascent = self._ascent(run, objective, leaf.states, start, np.zeros(len(leaf.states)))
            kept[route, plant] = all(bound < run.best_value for bound, _ in islice(ascent, PROBING_PASSES))
        return kept

    def _remember(self, newest: Ints) -> None:
        for row, fresh in zip(self.shortlist, newest.tolist(), strict=True):
            merged = list(dict.fromkeys(fresh + row.tolist()))[:SHORTLIST]
            row[: len(merged)] = merged

    def _branch(self, node: Node) -> None:
        assert node.openness is not None
        plant = np.where(node.states == UNDECIDED, abs(node.openness - 0.5), np.inf).argmin()
        for state in (CLOSED, OPEN):
            states = node.states.copy()
            states[plant] = state
            if self._serves_every_part(states) and not self._has_a_better_twin(states):
                # A choice that the multipliers had made anyway is not worth a new climb, short of a leaf.
                foreseen = abs(node.openness[plant] - (state == OPEN)) < 0.02 and UNDECIDED in states
                child = Node(node.bound, states, list(node.points), node.openness if foreseen else None)
                heapq.heappush(self.nodes, child)

    def _serves_every_part(self, states: Ints) -> bool:
        return bool(np.isfinite(self.arrays.cheapest(self.own.option)[:, states != CLOSED]).any(axis=1).all())

    def _has_a_better_twin(self, states: Ints) -> bool:
        """Whether all is made in one plant, where another with the same cells takes any layout for less."""
        alive = np.flatnonzero(states != CLOSED)
        if len(alive) != 1 or self.arrays.permits.pinned:
            return False
        shape, plant = self.arrays.shape, int(alive[0])

        def cells(f: int) -> list[tuple[int, int]]:
            return sorted(zip(shape.least[shape.plant == f], shape.most[shape.plant == f], strict=True))

        def is_better(twin: int) -> bool:
            own, held = (self._most_extra(prices, plant, twin) for prices in (self.own, self.held))
            return held <= 0 and (own < 0 or (own == 0 and twin < plant))

        return any(cells(twin) == cells(plant) and is_better(twin) for twin in range(len(states)))

    def _most_extra(self, prices: Prices, plant: int, twin: int) -> float:
        """The most that it can add to move every part from a plant to its twin, whatever their routes."""
        usable = self.arrays.open_to[:, plant]
        extra = np.full(len(usable), -np.inf)
        extra[usable] = prices.option[usable, twin] - prices.option[usable, plant]
        by_part = np.maximum.reduceat(extra, self.arrays.shape.first_route[:-1])
        return float(by_part.sum() + prices.plant[twin] - prices.plant[plant])
