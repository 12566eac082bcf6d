"""What pins say of single choices, for a search. Pins on sums are left to the check and the solver."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from robustcell.models.core.design import Key
from robustcell.models.core.pins import Pin

ONE_FOR_EACH_PART = ("routes", "sources")


class Permits:
    def __init__(self, pins: Iterable[Pin]) -> None:
        self.kept: dict[str, set[Key]] = defaultdict(set)
        self.forbidden: dict[str, list[Pin]] = defaultdict(list)
        self.of_part: dict[tuple[str, str], list[Pin]] = defaultdict(list)
        pins = list(pins)
        self.pinned = {pin.decision for pin in pins}
        for pin in pins:
            if pin.most == 0:
                self.forbidden[pin.decision].append(pin)
            elif None not in pin.pattern:
                self.kept[pin.decision].add(pin.pattern)
            if pin.least > 0 and pin.decision in (*ONE_FOR_EACH_PART, "assignments"):
                self.of_part[pin.decision, pin.pattern[0]].append(pin)
        # A table whose kept entries use up its total has room for no other.
        self.closed = {
            pin.decision
            for pin in pins
            if set(pin.pattern) == {None} and pin.most <= len(self.kept[pin.decision])
        }

    def allows(self, decision: str, key: Key) -> bool:
        """False only if no design that keeps the pins has this entry."""
        if decision not in self.pinned:
            return True
        if decision in self.closed and key not in self.kept[decision]:
            return False
        if any(pin.matches(key) for pin in self.forbidden[decision]):
            return False
        return not any(_displaces(pin, key) for pin in self.of_part.get((decision, key[0]), ()))

    def allowed(self, decision: str, rows: Sequence[Key], columns: Sequence[Key]) -> NDArray[np.bool_]:
        """For each key made of a row's ids and a column's."""
        if decision not in self.pinned:
            return np.ones((len(rows), len(columns)), dtype=bool)
        return np.array([[self.allows(decision, row + column) for column in columns] for row in rows])

    def required(self, decision: str, rows: Sequence[Key], columns: Sequence[Key]) -> NDArray[np.bool_]:
        return np.array([[row + column in self.kept[decision] for column in columns] for row in rows])


def _displaces(pin: Pin, key: Key) -> bool:
    """Whether what a pin keeps for a part leaves no room for another entry of that part."""
    if pin.decision in ONE_FOR_EACH_PART:
        return not pin.matches(key)
    _, route, step, _ = pin.pattern
    return route not in (None, key[1]) or (step == key[2] and not pin.matches(key))
