"""What changes in the plant from one design to another."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping

from robustcell.common.text import listing
from robustcell.models.core.design import Design, Key
from robustcell.models.core.model import Model
from robustcell.models.core.schema import Decision

CELL = "cell"
MOST_NAMED = 4


def changes(model: Model, before: Design, after: Design) -> list[str]:
    """A phrase for each table of the design that differs. Cells that only swap names are no change."""
    decisions = [decision for decision in model.decisions if decision.stage == "design"]
    renamed = _likest_cells(decisions, before, after)
    phrases = []
    for decision in decisions:
        old, new = before.get(decision.name, {}), after.get(decision.name, {})
        if found := list(_changes(decision, old, new, renamed)):
            phrases.append(f"{decision.name.replace('_', ' ')}: {'; '.join(found)}")
    return phrases


def _changes(
    decision: Decision, old: Mapping[Key, float], new: Mapping[Key, float], renamed: Mapping[str, str]
) -> Iterator[str]:
    was, now = _over_cells(decision, old), _over_cells(decision, new)
    steps = {key: now[key] - was[key] for key in {**was, **now} if abs(now[key] - was[key]) > 1e-6}
    for word, sign in (("add", 1), ("drop", -1)):
        named = [_named(decision, key, abs(step)) for key, step in steps.items() if step * sign > 0]
        if named:
            yield f"{word} {listing(named, MOST_NAMED) if len(decision.key) <= 3 else len(named)}"
    if CELL in decision.key and decision.whole:
        at = decision.key.index(CELL)
        staying = sum(
            min(x, old.get((*key[:at], renamed.get(key[at]), *key[at + 1 :]), 0)) for key, x in new.items()
        )
        if moved := round(sum((was & now).values()) - staying):
            yield f"move {moved} to another cell"


def _named(decision: Decision, key: Key, amount: float) -> str:
    columns = [column for column in decision.keys if column.name != CELL]
    ids = " ".join(
        f"{c.name} {x}" if c.kind == "count" else str(x) for c, x in zip(columns, key, strict=True)
    )
    return ids or f"{amount:g}" if decision.value is None or not ids else f"{amount:,.6g} x {ids}"


def _apart(decision: Decision, key: Key) -> tuple[Key, str | None]:
    """A key without its cell, and the cell."""
    named = dict(zip(decision.key, key, strict=True))
    cell = named.pop(CELL, None)
    return tuple(named.values()), cell


def _over_cells(decision: Decision, entries: Mapping[Key, float]) -> Counter[Key]:
    totals: Counter[Key] = Counter()
    for key, amount in entries.items():
        totals.update({_apart(decision, key)[0]: amount})
    return totals


def _likest_cells(decisions: list[Decision], before: Design, after: Design) -> dict[str, str]:
    """For each cell of the later design, the cell of the earlier one that it shares most with."""
    shared: Counter[tuple[str, str]] = Counter()
    for decision in decisions:
        if CELL in decision.key:
            cells_of: dict[Key, list[str | None]] = {}
            for key in before.get(decision.name, {}):
                rest, cell = _apart(decision, key)
                cells_of.setdefault(rest, []).append(cell)
            for rest, cell in (_apart(decision, key) for key in after.get(decision.name, {})):
                shared.update((str(cell), str(earlier)) for earlier in cells_of.get(rest, ()))
    renamed: dict[str, str] = {}
    for later, earlier in sorted(shared, key=lambda pair: (-shared[pair], pair[0] != pair[1])):
        if later not in renamed and earlier not in renamed.values():
            renamed[later] = earlier
    return renamed
