"""The columns of an export that have a role, streamed into codes: each distinct cell is kept once."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from itertools import count
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robustcell.exports.source import Export, cleaned
from robustcell.exports.words import wording
from robustcell.files.sheet import as_text, folded

Positions = NDArray[np.intp]


@dataclass(frozen=True)
class Coded:
    cells: list[Any]  # the distinct ones, cleaned
    codes: Positions  # for each row, which of them it holds

    def mapped(self, convert: Callable[[Any], Any], dtype: type) -> NDArray[Any]:
        converted: NDArray[Any] = np.empty(len(self.cells), dtype)
        converted[:] = [convert(cell) for cell in self.cells]
        return converted[self.codes]

    def among(self, texts: Collection[str]) -> NDArray[np.bool_]:
        return self.mapped(lambda cell: as_text(cell) in texts, bool)

    def at(self, row: int) -> Any:
        return self.cells[self.codes[row]]


@dataclass
class Columns:
    coded: dict[str, Coded]  # by heading
    positions: Positions  # of each row in its file
    rejoined: int = 0
    remarks: list[int] = field(default_factory=list)  # the positions of titles, totals and footnotes
    overlong: list[int] = field(default_factory=list)  # of rows with more cells than the header


def read_columns(export: Export, headings: Collection[str], required: Collection[str]) -> Columns:
    """A row that is blank in a `required` column is looked at more closely: it may be no entry at all."""
    wanted = {heading: export.headings.index(heading) for heading in headings}
    seen: Mapping[str, defaultdict[Any, int]] = {heading: defaultdict(count().__next__) for heading in wanted}
    codes, positions = {heading: array("l") for heading in wanted}, array("l")
    columns = Columns({}, np.empty(0, np.intp))
    needed = itemgetter(*(wanted[heading] for heading in required), wanted[next(iter(required))])
    key, width = wanted[next(iter(required))], export.width
    heading_of_key = as_text(export.header[key])
    for start, block in export.body():
        rows = []
        for position, row in enumerate(block, start):
            if len(row) != width or not all(needed(row)) or _is_suspect(row[key], heading_of_key):
                entry = _entry(export, row, position, columns)
                if entry is None:
                    continue
                row = entry
            rows.append(row)
            positions.append(position)
        for heading, k in wanted.items():
            codes[heading].extend(map(seen[heading].__getitem__, map(itemgetter(k), rows)))
    columns.positions = np.array(positions, np.intp)
    for heading in wanted:
        columns.coded[heading] = Coded(
            [cleaned(cell) for cell in seen[heading]], np.array(codes[heading], np.intp)
        )
        seen[heading].clear()
    return columns


def _is_suspect(cell: Any, heading: str) -> bool:
    return type(cell) is str and (cell.strip() in (heading, "") or cell.startswith(("Total", "TOTAL", "--")))


def _entry(export: Export, row: list[Any], position: int, columns: Columns) -> list[Any] | None:
    """The row with as many cells as the header; None if it is empty, a header again, a total or a remark."""
    filled = [cell for cell in map(cleaned, row) if cell is not None]
    if not any(folded(cell) for cell in filled) or filled == [c for c in export.header if c is not None]:
        return None
    is_text = type(filled[0]) is str
    is_lone = len(filled) == 1 and export.width > 2 and is_text and " " in filled[0]
    if is_lone or (is_text and _says_total(filled[0]) and (len(filled) < export.width or export.width < 3)):
        columns.remarks.append(position)
        return None
    if len(row) <= export.width:
        return row + [None] * (export.width - len(row))
    whole = export.rejoiner.rejoined(row)
    if whole is None:
        columns.overlong.append(position)
    else:
        columns.rejoined += whole != row[: export.width]
    return whole


def _says_total(text: str) -> bool:
    words = text.split()
    return any(wording(word).says("total") and not wording(word).unknown for word in (words[0], words[-1]))
