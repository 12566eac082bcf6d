"""Stratified sampling: a few weighted scenarios in which a rare event is neither missed nor overrated.

Events and discrete values cut the outcomes into strata, whose probabilities are known exactly. Stratum k
holds the outcomes in which the k-th rarest thing happens and nothing rarer does. Each stratum gets scenarios
of its own, a Latin hypercube, and they share its probability.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from robustcell.uncertainty.lp.matrix import Floats, Ints
from robustcell.uncertainty.sampling import Drawn
from robustcell.uncertainty.scenarios import ScenarioSet
from robustcell.uncertainty.values import Discrete

RARE = 2.0  # what a plain sample would hold fewer times than this always gets a stratum
LEAST_REST = 0.25  # commoner events get one too, while this much probability is left to cut from
DRAWS_IN_A_STRATUM = 3  # on average, where there are ranges to draw
RAKING_SWEEPS = 200


@dataclass(frozen=True, eq=False)
class _Source:
    """An event or a discrete value: the numbers that it takes, the rarest first."""

    position: int  # among the values, and then the events
    numbers: Floats
    edges: Floats  # their cumulative probabilities, from 0 to 1
    is_event: bool

    @classmethod
    def of(cls, position: int, value: Discrete, is_event: bool) -> _Source:
        order = np.argsort(value.probabilities, kind="stable")
        edges = np.append(0, np.cumsum(np.array(value.probabilities)[order]))
        return cls(position, np.array(value.numbers)[order], edges / edges[-1], is_event)


@dataclass(frozen=True, eq=False)
class _Stratum:
    """The outcomes in which each source takes one of its numbers from `first` up to, but not, `stop`."""

    first: Ints
    stop: Ints
    probability: float

    def __lt__(self, other: _Stratum) -> bool:
        return self.probability > other.probability  # so that a heap gives the most probable first

    @cached_property
    def open_sources(self) -> Ints:
        return np.flatnonzero(self.stop - self.first > 1)

    def cut(self, k: int, source: _Source, at: int) -> tuple[_Stratum, _Stratum]:
        """The parts in which source k takes a number before the one at `at`, and from that one on."""
        start, middle, end = source.edges[[self.first[k], at, self.stop[k]]]
        stop, first = self.stop.copy(), self.first.copy()
        stop[k] = first[k] = at
        return (
            _Stratum(self.first, stop, self.probability * (middle - start) / (end - start)),
            _Stratum(first, self.stop, self.probability * (end - middle) / (end - start)),
        )


def stratified_scenarios(names: Sequence[str], drawn: Drawn, count: int) -> ScenarioSet:
    """About `count` scenarios from the distribution behind a stream, whose values have these names.

    Where only events and discrete values are uncertain, and they have no more combinations than that, the set
    is all of them. It is larger than `count` only where rare events are too many to have a scenario each.
    A value's draws depend on its name and the seed, not on which other ranges there are.
    """
    linked = {int(k) for link in drawn.links for k in link.positions}
    events = [Discrete([0, 1], [1 - p, p]) for p in drawn.events.probabilities.tolist()]
    values = [*drawn.values, *events]
    sources = [
        _Source.of(k, value, k >= len(drawn.values))
        for k, value in enumerate(values)
        if isinstance(value, Discrete) and value.low < value.high and k not in linked
    ]
    finite = len(sources) == sum(value.low < value.high for value in values)
    exact = finite and math.prod(len(source.numbers) for source in sources) <= count
    strata = _combinations(sources) if exact else _strata(sources, count, finite)
    sizes = np.ones(len(strata), dtype=np.int64) if finite else _allocation(strata, count)
    table = np.empty((sizes.sum(), len(values)))
    for k, name in enumerate([*names, *(f"event {name}" for name in drawn.events.names)]):
        table[:, k] = _latin_hypercubes(name, sizes, drawn.seed) if values[k].low < values[k].high else 0.5
    for link in drawn.links:
        table[:, link.positions] = link.joined(table[:, link.positions])
    by_source = {source.position: (k, source) for k, source in enumerate(sources)}
    first, stop = (np.repeat([getattr(s, end) for s in strata], sizes, axis=0) for end in ("first", "stop"))
    for position, value in enumerate(values):
        if position in by_source:
            k, source = by_source[position]
            table[:, position] = _within(source, first[:, k], stop[:, k], table[:, position])
        else:
            table[:, position] = value.quantile(table[:, position])
    outcomes, happened = table[:, : len(names)], table[:, len(names) :] > 0
    probabilities = np.repeat([stratum.probability for stratum in strata] / sizes, sizes)
    if not exact:
        probabilities = _raked(probabilities, happened.astype(float), drawn.events.probabilities)
    notes = _notes(len(table), count, exact and bool(sources), len(strata) > 1)
    return ScenarioSet(list(names), drawn.events.applied(outcomes, happened), probabilities, exact, notes)


def _notes(size: int, count: int, enumerated: bool, weighted: bool) -> tuple[str, ...]:
    if enumerated:
        return (f"The scenarios are all {size:,} combinations of what may happen, with their probabilities.",)
    notes = ["The scenarios are sampled with weights, so that rare events count as much as they are likely."]
    if size > count:
        notes.append(f"There are {size:,} scenarios and not {count:,}, so that each rare event has one.")
    return tuple(notes) if weighted else ()


def _combinations(sources: Sequence[_Source]) -> list[_Stratum]:
    chances = [np.diff(source.edges).tolist() for source in sources]
    return [
        _Stratum(
            np.array(chosen, dtype=np.int64),
            np.array(chosen, dtype=np.int64) + 1,
            math.prod(own[k] for own, k in zip(chances, chosen, strict=True)),
        )
        for chosen in product(*(range(len(own)) for own in chances))
    ]


def _strata(sources: Sequence[_Source], count: int, finite: bool) -> list[_Stratum]:
    """Cut off what is rare, and then halve the most probable strata while there are scenarios for more."""
    sizes = np.array([len(source.numbers) for source in sources], dtype=np.int64)
    rest, strata = _Stratum(0 * sizes, sizes, 1.0), list[_Stratum]()
    for chance, k in _rarest_first(sources, count):
        if chance * count < RARE or (rest.probability >= LEAST_REST and 2 * len(strata) < count - 2):
            rare, rest = rest.cut(k, sources[k], rest.first[k] + 1)
            strata.append(rare)
    heap, done = [*strata, rest], list[_Stratum]()
    heapq.heapify(heap)
    while heap and len(heap) + len(done) < (count if finite else count // DRAWS_IN_A_STRATUM):
        stratum = heapq.heappop(heap)
        # Beside ranges, a Latin hypercube serves a discrete value better than more strata would.
        if open_sources := [k for k in stratum.open_sources.tolist() if finite or sources[k].is_event]:
            for half in _halves(stratum, open_sources, sources):
                heapq.heappush(heap, half)
        else:
            done.append(stratum)
    return [*done, *heap]


def _rarest_first(sources: Sequence[_Source], count: int) -> list[tuple[float, int]]:
    """The probability and the source of each event, and of discrete values' rare numbers if they are few."""
    every = [(p, k) for k, source in enumerate(sources) for p in np.diff(source.edges)[:-1].tolist()]
    events = [(p, k) for p, k in every if sources[k].is_event]
    numbers = [(p, k) for p, k in every if not sources[k].is_event and p * count < RARE]
    return sorted(events + (numbers if 2 * len(numbers) + len(events) < count else []))


def _halves(stratum: _Stratum, among: list[int], sources: Sequence[_Source]) -> tuple[_Stratum, _Stratum]:
    """The most even cut."""

    def unevenness(k: int) -> tuple[float, int, int]:
        edges = sources[k].edges[stratum.first[k] : stratum.stop[k] + 1]
        off_middle = np.abs((edges[1:-1] - edges[0]) / (edges[-1] - edges[0]) - 0.5)
        return float(off_middle.min()), k, int(stratum.first[k] + 1 + off_middle.argmin())

    _, k, at = min(map(unevenness, among))
    return stratum.cut(k, sources[k], at)


def _allocation(strata: Sequence[_Stratum], count: int) -> Ints:
    """One draw each, and the rest by the square root of probability, since a rare stratum may be dear."""
    roots = np.cumsum(np.sqrt([stratum.probability for stratum in strata]))
    shares = np.round(roots / roots[-1] * max(count - len(strata), 0))
    return np.asarray(1 + np.diff(shares, prepend=0), dtype=np.int64)


def _latin_hypercubes(name: str, sizes: Ints, seed: int) -> Floats:
    """Uniform numbers that are evenly spread within each run of these sizes."""
    rng, count = np.random.default_rng([seed, *map(ord, name)]), int(sizes.sum())
    spread = (rng.permutation(count) + rng.random(count)) / count
    if len(sizes) == 1:
        return spread
    run = np.repeat(np.arange(len(sizes)), sizes)
    ranks = np.lexsort((rng.random(count), run)) - (np.cumsum(sizes) - sizes)[run]
    return np.asarray((ranks + spread) / sizes[run])


def _within(source: _Source, first: Ints, stop: Ints, uniform: Floats) -> Floats:
    """The source's number in each scenario, among those that its stratum allows."""
    level = source.edges[first] + uniform * (source.edges[stop] - source.edges[first])
    return source.numbers[np.clip(np.searchsorted(source.edges, level) - 1, first, stop - 1)]


def _raked(probabilities: Floats, happened: Floats, wanted: Floats) -> Floats:
    """Raking (Deming and Stephan): weights that give each event its own probability, if any do."""
    seen = (happened.min(axis=0) == 0) & (happened.max(axis=0) == 1)
    happened, wanted, weights = happened[:, seen], wanted[seen], probabilities
    for _ in range(RAKING_SWEEPS):
        if np.allclose(weights @ happened, wanted, rtol=1e-9, atol=0):
            return weights
        for flags, chance in zip(happened.T, wanted, strict=True):
            weights = weights * np.where(
                flags, chance / (weights @ flags), (1 - chance) / (weights @ (1 - flags))
            )
    return weights if np.allclose(weights @ happened, wanted, rtol=0.01, atol=0) else probabilities
