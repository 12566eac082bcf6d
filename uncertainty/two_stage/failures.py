"""The outcomes in which a few events happen, beside a budget of values that move."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from itertools import combinations

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.events import Effects
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Flags, Floats
from robustcell.uncertainty.two_stage.interior import BetweenEnds
from robustcell.uncertainty.two_stage.recourse_bounds import Deviations
from robustcell.uncertainty.two_stage.separation import Adversary, Budgeted

MOST_COMBINATIONS = 50_000
MOST_NAMED = 5  # of the combinations that nothing survives


def event_combinations(events: int, most: int) -> list[tuple[int, ...]]:
    """Each choice of `most` events or fewer, the smallest first."""
    sizes = range(min(most, events) + 1)
    if (count := sum(math.comb(events, size) for size in sizes)) > MOST_COMBINATIONS:
        raise InputError(
            f"Any {most} of {events:,} events make {count:,} combinations; the limit is "
            f"{MOST_COMBINATIONS:,}. Guard against fewer failures, or list fewer events."
        )
    return [chosen for size in sizes for chosen in combinations(range(events), size)]


def fatal_combinations(
    candidates: Iterable[tuple[int, ...]], is_fatal: Callable[[tuple[int, ...]], bool], clock: Clock
) -> list[tuple[int, ...]]:
    """The first few of the smallest combinations that nothing survives. None holds another."""
    fatal: list[tuple[int, ...]] = []
    for chosen in candidates:
        if clock.expired or len(fatal) == MOST_NAMED:
            break
        if not any(set(smaller) <= set(chosen) for smaller in fatal) and is_fatal(chosen):
            fatal.append(chosen)
    return fatal


class Failures:
    """Any `most` events or fewer multiply the values, after `budget` deviations or fewer have moved them.

    Every combination is tried, since one more event need not cost more: it may void a minimum order.
    The values that are marked `inside` may do the most harm between their ends.
    """

    def __init__(
        self, events: Effects, most: int, deviations: Deviations, budget: float, inside: Flags | None = None
    ) -> None:
        self.events, self.deviations, self.budget = events, deviations, budget
        self.inside = inside if budget and inside is not None and inside.any() else None
        self.combinations = event_combinations(len(events), most)
        self._behind: dict[bytes, tuple[int, ...]] = {}

    def events_in(self, outcome: Floats) -> list[str]:
        """The events behind an outcome that a search found to be the worst."""
        return [self.events.names[k] for k in self._behind.get(outcome.tobytes(), ())]

    def explore(self, adversary: Adversary) -> None:
        order = self.combinations
        if len(order) > 1:  # the dearest goes first, which prunes the others' searches
            costs = {chosen: self._search(adversary, chosen, 0) for chosen in order}
            order = sorted(order, key=lambda chosen: -costs[chosen]) if self.budget else []
        for chosen in order:
            try:
                adversary.stop_if_beaten()
                self._search(adversary, chosen, self.budget)
            finally:
                if chosen is not order[-1]:  # what bounds one combination does not bound those to come
                    adversary.ceiling = math.inf

    def _search(self, adversary: Adversary, chosen: tuple[int, ...], budget: float) -> float:
        """Search one combination. With no budget, the result is its cost."""
        centre, before = adversary.table.centre, adversary.worst
        factors = self.events.factors(chosen, len(centre))
        moved = Deviations(self.deviations.value, self.deviations.end * factors[self.deviations.value])
        try:
            if budget:
                reach = moved[factors[moved.value] > 0], budget, centre * factors
                (Budgeted(*reach) if self.inside is None else BetweenEnds(self.inside, *reach)).explore(
                    adversary
                )
                return adversary.worst.cost
            return adversary.replan(centre * factors)[1].objective
        finally:
            if adversary.worst is not before:
                self._behind.setdefault(adversary.worst.outcome.tobytes(), chosen)
