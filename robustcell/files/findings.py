"""What reading finds: faults, which are raised all at once, and notes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

from robustcell.uncertainty.errors import InputError

MOST_OF_A_KIND = 8
MOST_FAULTS = 60


class Findings:
    def __init__(self) -> None:
        self.faults: list[str] = []
        self.notes: list[str] = []  # what was assumed
        self.ignored: list[str] = []
        self._kinds: Counter[str] = Counter()

    def fault(self, message: str) -> None:
        self.faults.append(message)

    def one_of(self, kind: str, message: Callable[..., str], *arguments: Any) -> None:
        """A fault that may recur in every row. Only the first few messages of a kind are made."""
        self._kinds[kind] += 1
        if self._kinds[kind] <= MOST_OF_A_KIND:
            self.fault(message(*arguments))

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def ignore(self, sentence: str) -> None:
        if sentence not in self.ignored:
            self.ignored.append(sentence)

    def raise_faults(self) -> None:
        faults = list(dict.fromkeys(self.faults))
        faults += [
            f"{kind}: {count - MOST_OF_A_KIND:,} more faults like those."
            for kind, count in self._kinds.items()
            if count > MOST_OF_A_KIND
        ]
        if len(faults) > MOST_FAULTS:
            faults[MOST_FAULTS:] = [f"And {len(faults) - MOST_FAULTS:,} more faults. Mend these first."]
        if faults:
            raise InputError(*faults)


def quoted(cell: Any) -> str:
    """A cell's text for a message: short, and with nothing that a terminal would act on."""
    text = str(cell)
    text = text if len(text) <= 60 else text[:57] + "..."
    return "'" + "".join(sign if sign.isprintable() else repr(sign)[1:-1] for sign in text) + "'"


def some(names: Iterable[Any], most: int = 8) -> str:
    listed = [quoted(name)[1:-1] for name in names]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")
