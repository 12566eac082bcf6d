"""Events: things that may break, each with a probability and with factors on the values that it changes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Flags, Floats
from robustcell.uncertainty.treatments import Adaptive, Scenarios, Treatment
from robustcell.uncertainty.values import checked

COLUMNS = ("event", "probability", "target", "factor")
NOT_ADDED = "The listed outcomes are the whole story: no event is added to them."


@dataclass(frozen=True)
class Event:
    """Something that happens or does not, independently of other events and of the ranges.

    Args:
        name: What answers call it, such as "S1 stops".
        probability: From 0 to 1. With None it is never drawn, but `Adaptive(failures=)` still guards
            against it.
        factors: For each target, the number that multiplies its values when the event happens. A target
            names a Param or its entries, with `*` for any index: `{"capacity[*, S1]": 0}`.

    Raises:
        InputError: The probability is outside 0 to 1, or a factor is negative, or there is none.
    """

    name: str
    probability: float | None
    factors: Mapping[str, float] = field(hash=False)

    def __post_init__(self) -> None:
        if not isinstance(self.factors, Mapping) or not self.factors:
            raise InputError(
                f"Say what the event '{self.name}' changes: a factor for each target, as in {{'price': 1.4}}."
            )
        factors = {
            str(target): checked(factor, f"The factor on '{target}' in the event '{self.name}'", 0)
            for target, factor in self.factors.items()
        }
        object.__setattr__(self, "name", str(self.name))
        object.__setattr__(self, "factors", factors)
        if self.probability is not None:
            chance = checked(self.probability, f"The probability of the event '{self.name}'", 0, 1)
            object.__setattr__(self, "probability", chance)


def events_from(source: object) -> list[Event]:
    """The events in a list of `Event`, or in a table with the `COLUMNS`: a DataFrame or mappings."""
    if hasattr(source, "columns") and hasattr(source, "to_dict"):
        source = source.to_dict("records")
    items: list[Any] = list(source) if isinstance(source, Iterable) else [] if source is None else [source]
    if items and all(isinstance(item, Mapping) for item in items):
        return _from_rows(items)
    if not all(isinstance(item, Event) for item in items):
        raise InputError(
            "Give events as a list such as [Event('S1 stops', 0.05, {'capacity[S1]': 0})], or as a table "
            f"with the columns {', '.join(COLUMNS)}."
        )
    if twice := [name for name, count in Counter(event.name for event in items).items() if count > 1]:
        raise InputError(f"Two events are named '{twice[0]}'. Join their factors in one, or rename one.")
    return items


def _from_rows(rows: Sequence[Mapping[str, float | None]]) -> list[Event]:
    chances: dict[str, float] = {}
    factors: dict[str, dict[str, float]] = {}
    for number, row in enumerate(rows, 1):
        given = {name: x for name in COLUMNS if (x := row.get(name)) is not None and x == x}  # NaN is blank
        if lacking := [name for name in COLUMNS if name not in given and name != "probability"]:
            raise InputError(f"Row {number} of the events has no {lacking[0]}. Fill it in.")
        name, target = str(given["event"]), str(given["target"])
        if "probability" in given and chances.setdefault(name, given["probability"]) != given["probability"]:
            raise InputError(f"Row {number} of the events gives '{name}' a second probability. Keep one.")
        if target in factors.setdefault(name, {}):
            raise InputError(f"Row {number} of the events gives '{name}' the target '{target}' again.")
        factors[name][target] = given["factor"]
    return [Event(name, chances.get(name), own) for name, own in factors.items()]


def heeded(events: Sequence[Event], treatment: Treatment) -> tuple[list[Event], list[str]]:
    """The events that may happen under a treatment, and what an answer should say of the others."""
    if isinstance(treatment, Adaptive) and treatment.failures:
        if not events:
            raise InputError(
                "There are no events, so there is no failure to guard against. List what may break as "
                "events, or leave out the number of failures."
            )
        return list(events), []
    if not events:
        return [], []
    if not isinstance(treatment, Scenarios):
        return [], [
            f"No event happens under the treatment {treatment.name}. To guard against events, choose "
            "scenarios, or adaptive with a number of failures."
        ]
    if treatment.outcomes is not None:
        return [], [NOT_ADDED]
    return drawable(events)


def drawable(events: Sequence[Event]) -> tuple[list[Event], list[str]]:
    """The events that can be drawn, and what an answer should say of those with no probability."""
    unknown = ", ".join(event.name for event in events if event.probability is None)
    notes = [f"These events have no probability, so they are never drawn: {unknown}."] if unknown else []
    return [event for event in events if event.probability], notes


def extremes(events: Iterable[Event]) -> dict[str, tuple[float, float]]:
    """For each target, the least and the greatest product of its factors, whichever events happen."""
    found: dict[str, tuple[float, float]] = {}
    for event in events:
        for target, factor in event.factors.items():
            least, most = found.get(target, (1.0, 1.0))
            found[target] = least * min(factor, 1), most * max(factor, 1)
    return found


def reach(low: float, high: float, factors: Iterable[float]) -> tuple[float, float]:
    """The ends of a range that any one of some factors multiplies. 0 times unlimited is 0."""
    ends = [factor * end if factor else 0.0 for factor in factors for end in (low, high)]
    return min(ends, default=math.inf), max(ends, default=-math.inf)


class Effects:
    """What events do to an outcome that has a number for each of `names`.

    The events' targets are such names, with no pattern left. Those of other values are passed over.
    """

    def __init__(self, events: Sequence[Event] = (), names: Sequence[str] = ()) -> None:
        place = {name: k for k, name in enumerate(names)}
        self.names = [event.name for event in events]
        self.probabilities: Floats = np.array([event.probability or 0.0 for event in events], dtype=float)
        known = [{place[name]: x for name, x in event.factors.items() if name in place} for event in events]
        self._changes = [(np.array(list(own), dtype=int), np.array(list(own.values()))) for own in known]

    def __len__(self) -> int:
        return len(self.names)

    def applied(self, outcomes: Floats, happened: Flags) -> Floats:
        """The outcomes after the events. `happened` is as `Drawn.happened` gives it."""
        changed = outcomes.copy()
        for lines, (positions, factors) in zip(happened.T, self._changes, strict=True):
            changed[np.ix_(lines, positions)] *= factors
        return changed

    def factors(self, events: Iterable[int], width: int) -> Floats:
        """What multiplies each of an outcome's `width` values when these events happen."""
        happened = np.isin(np.arange(len(self)), list(events))
        return self.applied(np.ones((1, width)), happened[None]).ravel()
