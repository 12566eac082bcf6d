"""Which rows of an export are used. One that cannot be is counted and named, with its reason."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from robustcell.common.text import counted
from robustcell.exports.columns import Coded, Columns
from robustcell.exports.source import Export
from robustcell.files.findings import quoted, some
from robustcell.files.sheet import as_text
from robustcell.uncertainty.errors import InputError

# "A few" rows: this share of a file, or else at most this many and this larger share.
FEW_SHARE, FEW_ROWS, FEW_ROWS_SHARE = 0.02, 5, 0.2


def are_few(rows: int, of: int) -> bool:
    return rows <= max(FEW_SHARE * of, min(FEW_ROWS, FEW_ROWS_SHARE * of))


class Screen:
    """`kept` says which rows are still in, and `notes` what was done to the file."""

    def __init__(self, export: Export, columns: Columns, allowed: float | None) -> None:
        self.export, self.positions, self.allowed = export, columns.positions, allowed
        self.rows_read = len(columns.positions) + len(columns.overlong)
        self.kept = np.ones(len(columns.positions), bool)
        self.notes: list[str] = []
        self._unusable: defaultdict[str, list[int]] = defaultdict(list)  # the positions of rows, by reason
        if columns.rejoined:
            self.note(f"in {counted(columns.rejoined, 'row')}, a name with an unquoted comma was rejoined.")
        if columns.remarks:
            self.note(f"row {self._numbers(columns.remarks)} is ignored, as a title, a total or a footnote.")
        if columns.overlong:
            reason = "it has more cells than the header. Put quotes round a value that holds a comma"
            self._unusable[reason] += columns.overlong

    def note(self, sentence: str) -> None:
        self.notes.append(f"{self.export.origin}: {sentence}")

    def refuse(self, rows: ArrayLike, reason: str) -> None:
        if len(at := np.flatnonzero(np.asarray(rows) & self.kept)):
            self._unusable[reason] += self.positions[at].tolist()
            self.kept[at] = False

    def refuse_cells(self, rows: ArrayLike, heading: str, cells: Coded, wanted: str) -> None:
        if len(at := np.flatnonzero(np.asarray(rows) & self.kept)):
            example = f"{quoted(as_text(cells.at(at[0])))}{' or the like' * (len(at) > 1)}"
            self.refuse(rows, f"{quoted(heading)} holds {example}, which is no {wanted}")

    def close(self) -> None:
        """Name the rows that cannot be used. Raises InputError if they are more than a few, or all."""
        origin, count = self.export.origin, sum(map(len, self._unusable.values()))
        reasons = [f"{origin}, row {self._numbers(at)}: {reason}." for reason, at in self._unusable.items()]
        summary = f"{origin}: {count:,} of {counted(self.rows_read, 'row')} cannot be used"
        if count > self.allowed * self.rows_read if self.allowed else not are_few(count, self.rows_read):
            raise InputError(
                *reasons,
                f"{summary}, so nothing is written. Mend them, give another column with --map, or allow it "
                f"with --unusable {math.ceil(100 * count / self.rows_read)}%.",
            )
        if not self.kept.any():
            raise InputError(
                f"{origin} has no rows to use under its header. Export it again, or leave it out."
            )
        self.notes += [f"{summary}.", *reasons] if count else []

    def _numbers(self, positions: Iterable[int]) -> str:
        return some(dict.fromkeys(self.export.numbers[position] for position in sorted(positions)))
