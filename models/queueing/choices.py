"""What pins leave open, and the rules by which the two-phase procedure chooses from it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from robustcell.models.core.data import Data, Row
from robustcell.models.core.pins import Pin, pin_of
from robustcell.models.queueing.tables import DECISIONS


class Choices:
    """Each machine or part takes one of a list. A pin on one of them, or a ban, shortens that list.

    A pin on a sum over several, such as "S1 supplies two parts", shortens nothing: the check enforces it.
    """

    def __init__(self, pins: Iterable[Pin]) -> None:
        self._pins: defaultdict[tuple[str, str | None], list[Pin]] = defaultdict(list)
        for pin in pins:
            self._pins[pin.decision, pin.pattern[0]].append(pin)

    def among(self, decision: str, owner: str, rows: Sequence[Row], column: str) -> list[Row]:
        own, shared = self._pins[decision, owner], self._pins[decision, None]

        def allowed(key: tuple[str, str]) -> bool:
            banned = any(pin.most == 0 and pin.matches(key) for pin in shared)
            return not banned and all(pin.least <= pin.matches(key) <= pin.most for pin in own)

        return [row for row in rows if allowed((owner, row[column]))]

    def ranks(self, data: Data) -> dict[str, int]:
        """The parts whose rank is fixed. Of pins that clash, the first counts."""
        holders: dict[int, str] = {}
        for part in data.parts:
            fixed = [pin.least for pin in self._pins["priorities", part.part] if pin.least == pin.most]
            if fixed and 1 <= fixed[0] <= len(data.parts):
                holders.setdefault(round(fixed[0]), part.part)
        return {part: rank for rank, part in holders.items()}


def separate_rules(data: Data) -> Iterator[Pin]:
    """Cheapest supplier, cheapest vehicles, earliest due first: each among what the case's pins allow."""
    choices, offers = Choices(pin_of(row, DECISIONS) for row in data.pins), data.grouped("offers", "part")
    vehicles = sorted(data.vehicles, key=lambda row: (row.cost_rate, -row.speed))
    for part in data.parts:
        cheapest_first = sorted(offers[part.part], key=lambda row: (row.price, row.lead_time, row.distance))
        for decision, rows, column in (
            ("contracts", cheapest_first, "supplier"),
            ("inbound", vehicles, "vehicle"),
            ("outbound", vehicles, "vehicle"),
        ):
            for row in choices.among(decision, part.part, rows, column)[:1]:
                text = f"two-phase takes the cheapest {column} in {decision}"
                yield Pin(decision, (part.part, row[column]), 1, 1, text)
    fixed = choices.ranks(data)
    free = sorted(set(range(1, len(data.parts) + 1)) - set(fixed.values()))
    by_due = sorted((part for part in data.parts if part.part not in fixed), key=lambda part: part.due)
    for part, rank in zip(by_due, free, strict=True):
        yield Pin("priorities", (part.part,), rank, rank, "two-phase ranks the earliest due first")
