"""A case's events: read from its table, checked, and joined with its ranges."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from robustcell.cases.labels import Labels
from robustcell.files.columns import allowed, is_allowed
from robustcell.files.findings import quoted
from robustcell.models import Data, Model, Row, all_models
from robustcell.models.core.data import Input, Outcome
from robustcell.models.core.events import EVENTS
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.events import Effects, Event, extremes, reach
from robustcell.uncertainty.sampling import Drawn, GaussianCopula
from robustcell.uncertainty.targets import Target
from robustcell.uncertainty.values import Interval, Triangular, Uncertain


def _rows(data: Data) -> tuple[Row, ...]:
    """None where a model has a table of that name for a purpose of its own."""
    return data[EVENTS.name] if data.schema.get(EVENTS.name) == EVENTS else ()


def events_of(data: Data) -> list[Event]:
    """The events, with a factor for each value's label. What the data lack, as in phase one, is left out."""
    labels, chances, factors = Labels(data), dict[str, float](), dict[str, dict[str, float]]()
    for row in _rows(data):
        own = factors.setdefault(row.event, {})
        for label in labels.matching(row.target):
            own[label] = own.get(label, 1.0) * row.factor
        if row.probability is not None:
            chances[row.event] = row.probability
    return [Event(name, chances.get(name), own) for name, own in factors.items() if own]


def event_faults(model: Model, data: Data) -> list[str]:
    """What is wrong with the table `events` beyond its cells' types."""
    labels, rows = Labels(data), _rows(data)
    faults = [*_second_probabilities(rows)]
    faults += [f"{row.place}, {fault}" for row in rows if (fault := _row_fault(model, labels, row))]
    return faults or [*_faults_together(data)]


def _second_probabilities(rows: Sequence[Row]) -> Iterator[str]:
    first: dict[str, Row] = {}
    for row in (row for row in rows if row.probability is not None):
        if (earlier := first.setdefault(row.event, row)).probability != row.probability:
            yield (
                f"{row.place}, column probability: the event {quoted(row.event)} has two, "
                f"{row.probability:g} here and {earlier.probability:g} in {earlier.place}. Rows of one event "
                "happen together: give its probability once, or give this row another event's name."
            )


def _row_fault(model: Model, labels: Labels, row: Row) -> str | None:
    if not (named := labels.matching(row.target)):
        mend = only_in_other_models(model, Target.parse(row.target).family) or labels.why_none(row.target)
        return f"column target: {quoted(row.target)} names no value of the case. {mend}"
    for label in named:
        item = labels.data.inputs[label]
        if item.value == math.inf and row.factor:
            return (
                f"column factor: {label} is unlimited, and {row.factor:g} times that is no less. Give it a "
                f"{item.column.name} in {item.table}, or use the factor 0."
            )
        if item.value == math.inf and not model.has("ample"):
            return f"column target: {label} is unlimited. Give it a {item.column.name} in {item.table}."
        if fault := _out_of_range(label, item, [row.factor]):
            return f"column factor: {row.factor:g} takes {fault} Mend the factor."
    return None


def only_in_other_models(model: Model, column: str) -> str | None:
    """Advice, if a column such as `offers.capacity` is one that only other models have."""

    def has(candidate: Model) -> bool:
        return any(f"{t.name}.{c.name}" == column for t in candidate.tables for c in t.columns)

    others = " or ".join(sorted(name for name, other in all_models().items() if has(other)))
    if has(model) or not others:
        return None
    return f"The model '{model.name}' has no {column}. Use a model that has it: {others}."


def _faults_together(data: Data) -> Iterator[str]:
    events = events_of(data)
    for label, factors in extremes(events).items():
        if data.inputs[label].value != math.inf and (
            fault := _out_of_range(label, data.inputs[label], factors)
        ):
            names = ", ".join(quoted(event.name) for event in events if label in event.factors)
            yield f"In events, the factors of {names} multiply, and together take {fault} Mend a factor."
            return


def _out_of_range(label: str, item: Input, factors: Sequence[float]) -> str | None:
    value = _as_range(item.value)
    for end in reach(*value, factors):
        if not is_allowed(end, item.column):
            return f"{label} to {end:g}, but {item.column.name} must be {allowed(item.column)}."
    return None


def _as_range(value: float | Uncertain) -> tuple[float, float]:
    return (value.low, value.high) if isinstance(value, Uncertain) else (value, value)


@dataclass(frozen=True, eq=False)
class Eventful:
    """A case's values under some events. An outcome has a number for each of `data.uncertain`, in order."""

    given: Data
    data: Data  # with each range wide enough for every event, so that big-Ms hold too; centres stay
    values: dict[str, Uncertain]  # as they are before any event; those that only events change have no width
    effects: Effects

    @classmethod
    def of(cls, model: Model, given: Data, events: Sequence[Event]) -> Eventful:
        """An unlimited value that an event stops is first given a finite number that is ample."""
        factors = extremes(events)
        limited = {label: given.inputs[label].value for label in factors}
        unlimited = [label for label in factors if limited[label] == math.inf]
        data = given.giving(_widened({k: x for k, x in limited.items() if x != math.inf}, factors))
        ample = _ample(model, data, unlimited)
        data = data.giving(_widened(ample, factors)) if ample else data
        before = {label: item.value for label, item in given.uncertain.items()} | limited | ample
        values = {
            label: x if isinstance(x := before[label], Uncertain) else Interval(x, x)
            for label in data.uncertain
        }
        return cls(given, data, values, Effects(events, list(values)))

    def drawn(self, seed: int = 0, links: Sequence[GaussianCopula] = ()) -> Drawn:
        """The stream of outcomes. The `links` are over the uncertain values as they were given."""
        place = {label: k for k, label in enumerate(self.values)}
        moved = np.array([place[label] for label in self.given.uncertain], dtype=np.int64)
        links = [replace(link, positions=moved[link.positions]) for link in links]
        return Drawn(list(self.values.values()), seed, links=links, events=self.effects)


def without_ample(given: Data, outcome: Outcome) -> Outcome:
    """An outcome under events, without the numbers that stand for "unlimited"."""
    return {label: x for label, x in outcome.items() if not (x and given.inputs[label].value == math.inf)}


def _widened(
    values: dict[str, float | Uncertain], factors: dict[str, tuple[float, float]]
) -> dict[str, Uncertain]:
    widened: dict[str, Uncertain] = {}
    for label, value in values.items():
        low, high = reach(*_as_range(value), factors[label])
        if (low, high) != _as_range(value):
            widened[label] = Triangular(low, value.centre if isinstance(value, Uncertain) else value, high)
    return widened


def _ample(model: Model, data: Data, labels: Sequence[str]) -> dict[str, float | Uncertain]:
    """Well above what any plan uses, so that it never shows as a limit that ran out."""
    items = {label: data.inputs[label] for label in labels}
    most = {key: model.ample(data, *key) for key in {(x.table, x.column.name) for x in items.values()}}
    ample: dict[str, float | Uncertain] = {}
    for label, item in items.items():
        if (by_row := most[item.table, item.column.name]) is None:
            raise InputError(f"An event stops {label}, which is unlimited. Give it a number in {item.table}.")
        ample[label] = 2 * by_row[item.position] + 1
    return ample
