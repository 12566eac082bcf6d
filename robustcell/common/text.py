"""Numbers and names as people read them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Control characters spelt out, so that a name cannot steer a terminal or break a page."""
    return _CONTROLS.sub(lambda found: repr(found.group())[1:-1], text)


def label(name: str) -> str:
    return name.replace("_", " ")


def capital(sentence: str) -> str:
    return sentence[:1].upper() + sentence[1:]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listing(phrases: Sequence[str], most: int = 3) -> str:
    shown = [*phrases[:most], f"{len(phrases) - most} more"] if len(phrases) > most else list(phrases)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def money(cost: float | None) -> str:
    if cost is None:
        return "-"
    return f"{cost:.4f}" if 5e-5 <= abs(cost) < 1 else f"{round(cost, 2) + 0.0:,.2f}"


def amount(cost: float | None) -> str:
    """Sampled costs have no meaningful cents."""
    return f"{cost:,.0f}" if cost is not None and abs(cost) >= 1000 else money(cost)


def percent(part: float | None, digits: int = 0) -> str:
    return "-" if part is None else f"{round(part, digits + 2) + 0.0:.{digits}%}"


def share(part: float | None) -> str:
    """A rare event never rounds to none, nor a near certainty to all."""
    if part is None or min(abs(part), abs(1 - part)) < 1e-9:
        return percent(part)
    return percent(part, next((d for d in range(1, 5) if round(part, d + 2) not in (0, 1)), 5))


def gap(part: float | None) -> str:
    return percent(part, 3)


def span(interval: Sequence[float | None], style: Callable[[float | None], str]) -> str:
    low, high = interval
    if low is None:
        return "unknown" if high is None else f"at most {style(high)}"
    return f"at least {style(low)}" if high is None else f"{style(low)} to {style(high)}"


@dataclass(frozen=True)
class Styled:
    """A number, or an interval, with the way to word it. A workbook keeps the numbers."""

    value: float | Sequence[float | None] | None
    style: Callable[[float | None], str]

    def __str__(self) -> str:
        return span(self.value, self.style) if isinstance(self.value, Sequence) else self.style(self.value)


def shown(cell: Any) -> str:
    return money(cell) if cell is None or isinstance(cell, float) else printable(str(cell))
