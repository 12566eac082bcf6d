"""Orders of priority as paths over sets of parts: a part's waits depend only on the set above it."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robustcell.models.core.search import inlined, kernel
from robustcell.models.queueing.plant import FREE, Options, QueueingPlant, Visits
from robustcell.uncertainty.lp.matrix import Floats, Ints

MOST_PARTS = 62  # a set is the bits of one number
MOST_ARCS = 12_000_000  # all orders of 20 parts, in about 1 GB

Indices = NDArray[np.int32]


class DelayPrices(NamedTuple):
    """Each part may take any moving time in a range, and is paid a price for it."""

    price: Floats
    low: Floats
    high: Floats


class Arcs(NamedTuple):
    """An arc ranks a part last among the unranked. They run from node 0 to the last node, in order."""

    tail: Indices
    head: Indices
    kind: Indices  # arcs of one kind have the same part and the same wait


@inlined
def _priced(options: Options, prices: DelayPrices, part: int, wait: float) -> tuple[float, float]:
    """The least of a part's cost less its pay, and the moving time that gives it."""
    least, taken = np.inf, 0.0
    for option in range(options.first[part], options.first[part + 1]):
        slack = options.slack[option] - wait
        moving = min(max(slack, prices.low[part]), prices.high[part])
        cost = options.cost[option] + options.tardiness_cost[part] * max(0.0, moving - slack)
        cost -= prices.price[part] * moving
        if cost < least:
            least, taken = cost, moving
        if slack >= prices.high[part]:
            break
    return least, taken


@kernel
def priced(options: Options, prices: DelayPrices, parts: Ints, waits: Floats) -> tuple[Floats, Floats]:
    """Prices must be from 0 to the part's tardiness_cost."""
    costs, moving = np.empty(len(parts)), np.empty(len(parts))
    for n in range(len(parts)):
        costs[n], moving[n] = _priced(options, prices, parts[n], waits[n])
    return costs, moving


@kernel
def _waits_if_last(visits: Visits, sets: Ints, waits: Floats) -> None:
    """For each set and each part in it, the part's waits below all the others."""
    load = np.empty(visits.machines)
    for row in range(len(sets)):
        load[:] = 0
        for part in range(waits.shape[1]):
            if sets[row] >> part & 1:
                for visit in range(visits.first[part], visits.first[part + 1]):
                    load[visits.machine[visit]] += visits.load[visit]
        for part in range(waits.shape[1]):
            if sets[row] >> part & 1:
                waits[row, part] = 0.0
                for visit in range(visits.first[part], visits.first[part + 1]):
                    idle = 1 - load[visits.machine[visit]]
                    waits[row, part] += visits.work[visit] / (idle * (idle + visits.load[visit]))


@kernel
def _distances(tail: Indices, head: Indices, kind: Indices, costs: Floats, nodes: int, back: bool) -> Floats:
    reach = np.full(nodes, np.inf)
    reach[nodes - 1 if back else 0] = 0.0
    for step in range(len(kind)):
        arc = len(kind) - 1 - step if back else step
        start, end = (head[arc], tail[arc]) if back else (tail[arc], head[arc])
        reach[end] = min(reach[end], reach[start] + costs[kind[arc]])
    return reach


@kernel
def _shortest_path(arcs: Arcs, costs: Floats, reach: Floats, length: int) -> Ints:
    """The kinds of its arcs, from the last to the first."""
    kinds, node, count = np.zeros(length, dtype=np.int64), len(reach) - 1, 0
    for arc in range(len(arcs.kind) - 1, -1, -1):
        if arcs.head[arc] == node and reach[arcs.tail[arc]] + costs[arcs.kind[arc]] == reach[node]:
            kinds[count], node = arcs.kind[arc], arcs.tail[arc]
            count += 1
    return kinds


@dataclass(frozen=True)
class Path:
    cost: float
    order: Ints
    waits: Floats  # these three by part
    moving: Floats
    costs: Floats
    kind_costs: Floats
    reach: Floats  # of each node


@dataclass(frozen=True)
class Orders:
    """The orders that may still be part of a better design."""

    plant: QueueingPlant
    arcs: Arcs
    nodes: int
    parts: Ints  # of each kind of arc
    waits: Floats

    @classmethod
    def only(cls, plant: QueueingPlant, order: Ints, waits: Floats) -> Orders:
        steps = np.arange(len(order), dtype=np.int32)
        return cls(
            plant, Arcs(steps, steps + 1, steps), len(order) + 1, order[::-1].copy(), waits[order[::-1]]
        )

    def __len__(self) -> int:
        return len(self.arcs.kind)

    def best(self, prices: DelayPrices) -> Path:
        costs, moving = priced(self.plant.options, prices, self.parts, self.waits)
        reach = _distances(*self.arcs, costs, self.nodes, False)
        kinds = _shortest_path(self.arcs, costs, reach, len(self.plant.parts))
        order = self.parts[kinds]
        own = kinds[np.argsort(order)]
        return Path(float(reach[-1]), order, self.waits[own], moving[own], costs[own], costs, reach)

    def below(self, path: Path, ceiling: float) -> Orders:
        """Without the arcs that are only on paths at or above the ceiling, at the prices that gave `path`."""
        tail, head, kind = self.arcs
        rest = _distances(*self.arcs, path.kind_costs, self.nodes, True)
        kept = path.reach[tail] + path.kind_costs[kind] + rest[head] < ceiling + 1e-10 * abs(ceiling)
        if kept.mean() > 0.8:
            return self
        nodes, kinds = np.zeros(self.nodes, dtype=bool), np.zeros(len(self.parts), dtype=bool)
        tail, head, kind = tail[kept], head[kept], kind[kept]
        nodes[tail] = nodes[head] = kinds[kind] = True
        node, renamed = np.cumsum(nodes, dtype=np.int32) - 1, np.cumsum(kinds, dtype=np.int32) - 1
        arcs = Arcs(node[tail], node[head], renamed[kind])
        return Orders(self.plant, arcs, int(nodes.sum()), self.parts[kinds], self.waits[kinds])


def orders_below(
    plant: QueueingPlant, prices: DelayPrices, ceiling: float
) -> Generator[None, None, Orders | None]:
    """All orders that may cost less than the ceiling, and more; None if there are too many to hold.

    Ranks are given from the last up, where the waits are longest, so that poor orders show early.
    """
    count, options, visits = len(plant.parts), plant.options, plant.visits
    parts = np.arange(count)
    at_top, _ = priced(options, prices, parts, plant.shortest_waits)
    # A part that is on time by its cheapest option, even if last, may as well be last.
    harmless = np.where(options.tardiness_cost > 0, options.slack[options.first[:-1]] - prices.high, np.inf)
    unpinned = ~np.isin(parts, plant.holder)
    sets, lower = np.array([(1 << count) - 1]), np.array([at_top.sum()])
    layers: list[Arcs] = []
    kinds: list[tuple[Ints, Floats]] = []
    first_node = first_kind = 0
    for holder in plant.holder[::-1]:
        waits = np.full((len(sets), count), np.nan)
        _waits_if_last(visits, sets, waits)
        waits[:, ~unpinned if holder == FREE else parts != holder] = np.nan
        if unpinned.all():
            easy = waits <= harmless
            waits[easy.any(axis=1, keepdims=True) & (parts != easy.argmax(axis=1)[:, None])] = np.nan
        found = []
        for part in np.flatnonzero(~np.isnan(waits).all(axis=0)):
            yield
            rows = np.flatnonzero(~np.isnan(waits[:, part]))
            distinct, kind = np.unique(waits[rows, part], return_inverse=True)
            kinds.append((np.full(len(distinct), part), distinct))
            bounds = lower[rows] + priced(options, prices, *kinds[-1])[0][kind] - at_top[part]
            kept = bounds < ceiling
            found.append((rows[kept], sets[rows[kept]] ^ 1 << part, kind[kept] + first_kind, bounds[kept]))
            first_kind += len(distinct)
        tails, smaller, kind, bounds = map(np.concatenate, zip(*found, strict=True))
        if not len(tails):
            return Orders(plant, Arcs(tails, tails, tails), 0, tails, bounds)
        if sum(len(layer.kind) for layer in layers) + len(tails) > MOST_ARCS:
            return None
        next_node = first_node + len(sets)
        sets, heads = np.unique(smaller, return_inverse=True)
        lower = np.full(len(sets), np.inf)
        np.minimum.at(lower, heads, bounds)
        layers.append(
            Arcs(*(each.astype(np.int32) for each in (tails + first_node, heads + next_node, kind)))
        )
        first_node = next_node
        if len(sets) * count > 2 * MOST_ARCS:
            return None
    arcs = Arcs(*map(np.concatenate, zip(*layers, strict=True)))
    return Orders(plant, arcs, first_node + 1, *map(np.concatenate, zip(*kinds, strict=True)))
