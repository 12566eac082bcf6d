"""Putting together a name that was written without quotes, and so split at its commas."""

from __future__ import annotations

import math
import re
from collections import Counter
from functools import cached_property
from typing import Any

from robustcell.exports.words import wording

_CLEARLY_LIKELIER = 1.0  # in natural logarithms


def _shape(cell: Any) -> str:
    """A cell's pattern: `AB-12` and `C-345` are both `A-9`. All text with spaces has one."""
    text = str(cell or "").strip()
    shape = re.sub(r"[^\W\d]+", "A", re.sub(r"\d+(\.\d+)?", "9", text))
    return "A A" if shape.startswith("A") and " " in shape and ":" not in shape else shape


class Rejoiner:
    """Mends a row that has more cells than the header, by what the columns of the other rows hold."""

    def __init__(self, headings: list[str], sample: list[list[Any]], delimiter: str) -> None:
        self.headings, self.delimiter = headings, delimiter
        self.whole = [row for row in sample if len(row) == len(headings)]

    @cached_property
    def shapes(self) -> list[Counter[str]]:
        return [Counter(_shape(row[k]) for row in self.whole[:500]) for k in range(len(self.headings))]

    @cached_property
    def texts(self) -> list[int]:
        """The columns that may hold a comma."""
        worded = (any("A" in shape for shape in shapes) for shapes in self.shapes)
        return [
            k
            for k, (heading, has_words) in enumerate(zip(self.headings, worded, strict=True))
            if has_words or not self.whole or wording(heading).may_say("name")
        ]

    def rejoined(self, row: list[str]) -> list[str] | None:
        """None where it is not clear which cell was split."""
        extra = len(row) - len(self.headings)
        spaced = [k for k, cell in enumerate(row) if k and re.match(r" \S", cell) and row[k - 1].strip()]
        if len(spaced) == extra and all(k - 1 - n in self.texts for n, k in enumerate(spaced)):
            row = list(row)
            for k in reversed(spaced):
                row[k - 1 : k + 1] = [self.delimiter.join(row[k - 1 : k + 1])]
            return row
        ways = [self._joined(row, k, extra) for k in self.texts if all(row[k : k + extra + 1])]
        ranked = sorted(ways, key=self._likelihood, reverse=True)
        if not any(cell.strip() for cell in row[-extra:]):
            return max([row[:-extra], *ranked[:1]], key=self._likelihood)
        if not ranked or not self.whole or self._has_decimal_comma(row, ranked[0]):
            return None
        runner_up = max(map(self._likelihood, ranked[1:]), default=-math.inf)
        return ranked[0] if self._likelihood(ranked[0]) - runner_up > _CLEARLY_LIKELIER else None

    def _joined(self, row: list[str], column: int, extra: int) -> list[str]:
        end = column + extra + 1
        return [*row[:column], self.delimiter.join(row[column:end]), *row[end:]]

    def _has_decimal_comma(self, row: list[str], joined: list[str]) -> bool:
        """In `Bracket,1,5` the cell that was split may be 1,5."""
        taken = next(k for k, cell in enumerate(joined) if cell != row[k]) + 1
        return bool(re.fullmatch(r"[-\d.]+", row[taken]))

    def _likelihood(self, row: list[str]) -> float:
        """A joined cell counts as text with spaces."""
        shapes = ("A A" if self.delimiter in cell else _shape(cell) for cell in row)
        return sum(
            math.log((seen[shape] + 0.1) / (seen.total() + 1))
            for shape, seen in zip(shapes, self.shapes, strict=True)
        )
