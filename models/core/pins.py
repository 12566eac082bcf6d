"""What is already decided: limits on a model's declared decisions."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from robustcell.models.core.data import Row, id_text
from robustcell.models.core.design import Design, Key
from robustcell.models.core.schema import Column, Decision, Table, choice, count


@dataclass(frozen=True)
class Pin:
    """The entries of one decision that match `pattern` sum to between `least` and `most`."""

    decision: str
    pattern: Key  # an id for each key column, or None for any
    least: float
    most: float
    text: str  # names it in messages

    def matches(self, key: Key) -> bool:
        return all(wanted is None or wanted == part for wanted, part in zip(self.pattern, key, strict=True))

    def among(self, entries: Mapping[Key, Any]) -> list[Any]:
        """The values of the entries that match."""
        if None not in self.pattern:
            return [entries[self.pattern]] if self.pattern in entries else []
        return [value for key, value in entries.items() if self.matches(key)]

    def allows(self, total: float) -> bool:
        return self.least - 1e-6 <= total <= self.most + 1e-6

    def holds(self, design: Design) -> bool:
        return self.allows(sum(self.among(design.get(self.decision, {}))))


def _given(pin: Pin) -> tuple[int, ...]:
    return tuple(position for position, wanted in enumerate(pin.pattern) if wanted is not None)


def _at(key: Key, positions: tuple[int, ...]) -> Key:
    return tuple(key[position] for position in positions)


def matched(pins: Iterable[Pin], tables: Mapping[str, Mapping[Key, Any]]) -> Iterator[tuple[Pin, list[Any]]]:
    """Each pin with the values that it matches in its decision's table: `Pin.among`, quick for many pins."""
    indexes: dict[tuple[str, tuple[int, ...]], defaultdict[Key, list[Any]]] = {}
    for pin in pins:
        given = _given(pin)
        if (index := indexes.get((pin.decision, given))) is None:
            index = indexes[pin.decision, given] = defaultdict(list)
            for key, value in tables.get(pin.decision, {}).items():
                index[_at(key, given)].append(value)
        yield pin, index.get(_at(pin.pattern, given), [])


def broken(pins: Iterable[Pin], design: Design) -> list[Pin]:
    return [pin for pin, values in matched(pins, design) if not pin.allows(sum(values))]


class Ranges:
    """The least and the most that pins leave each single entry. Sums that pins limit may need more."""

    def __init__(self, pins: Sequence[Pin]) -> None:
        self._least: defaultdict[str, dict[Key, float]] = defaultdict(dict)
        for pin in (pin for pin in pins if None not in pin.pattern):
            least = self._least[pin.decision]
            least[pin.pattern] = max(pin.least, least.get(pin.pattern, 0))
        # By decision, positions and ids: what a limited sum has left once each entry has its least.
        self._spare: dict[str, dict[tuple[int, ...], dict[Key, float]]] = {pin.decision: {} for pin in pins}
        for pin, leasts in matched(pins, self._least):
            spare, ids = self._spare[pin.decision].setdefault(_given(pin), {}), _at(pin.pattern, _given(pin))
            spare[ids] = min(pin.most - sum(leasts), spare.get(ids, math.inf))

    def binds(self, decision: str) -> bool:
        return decision in self._spare

    def of(self, decision: str, key: Key) -> tuple[float, float]:
        least, sums = self._least[decision].get(key, 0), self._spare.get(decision, {}).items()
        spare = min((each.get(_at(key, given), math.inf) for given, each in sums), default=math.inf)
        return least, least + max(spare, 0)

    def allowed(self, decision: str) -> Container[Key] | None:
        """The entries that may be above 0; None for all."""
        return _Allowed(self, decision) if self.binds(decision) else None


@dataclass(frozen=True)
class _Allowed:
    ranges: Ranges
    decision: str

    def __contains__(self, key: Any) -> bool:
        return self.ranges.of(self.decision, key)[1] > 0


def pins_table(decisions: Sequence[Decision]) -> Table:
    """The optional table `pins`, with a column for each id that the model's decisions use."""
    pinnable = [decision for decision in decisions if decision.whole]
    keys = {column.name: column for decision in pinnable for column in decision.keys}
    ids = [Column(name, column.kind, f"which {name}; blank for any", None) for name, column in keys.items()]
    columns = (
        choice("rule", "keep or forbid", ("keep", "forbid")),
        choice("decision", "the table of the design", tuple(decision.name for decision in pinnable)),
        *ids,
        count("count", "how many to keep, exactly; blank for at least one", None),
    )
    return Table("pins", "what is already decided", ("rule", "decision", *keys), columns, optional=True)


def pin_of(row: Row, decisions: Sequence[Decision]) -> Pin:
    decision = next(decision for decision in decisions if decision.name == row.decision)
    pattern = tuple(row[name] for name in decision.key)
    named = ", ".join(
        f"{name} {id_text(row[name])}" for name in (*decision.key, "count") if row[name] is not None
    )
    text = f"{row.rule} {decision.name}: {named or 'any'} ({row.place})"
    if row.rule == "forbid":
        return Pin(decision.name, pattern, 0, 0, text)
    if row.count is None:
        return Pin(decision.name, pattern, 1, math.inf, text)
    return Pin(decision.name, pattern, row.count, row.count, text)


def keeping(decision: Decision, entries: Mapping[Key, float], text: str) -> list[Pin]:
    """Pins that hold a whole table: each entry, and their sum, which leaves no room for others."""
    total = sum(entries.values())
    each = [Pin(decision.name, key, amount, amount, text) for key, amount in entries.items()]
    return [*each, Pin(decision.name, (None,) * len(decision.keys), total, total, text)]


def forbids(pins: Iterable[Pin], decision: str, key: Key) -> bool:
    """Whether one pin alone rules an entry out: for a search that would rather not propose it."""
    return any(pin.most == 0 and pin.decision == decision and pin.matches(key) for pin in pins)
