"""What is already decided: limits on a model's declared decisions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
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

    def holds(self, design: Design) -> bool:
        return bool(self.least - 1e-6 <= sum(self.among(design.get(self.decision, {}))) <= self.most + 1e-6)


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
