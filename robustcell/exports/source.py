"""One file, sheet or DataFrame as a header and rows, without the titles and units around them."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from robustcell.exports.profiles import Profile
from robustcell.exports.splits import Rejoiner
from robustcell.exports.words import Wording, lexicon, wording
from robustcell.files.dates import moment_of
from robustcell.files.durations import unit_named
from robustcell.files.findings import quoted, some
from robustcell.files.guide import is_guide
from robustcell.files.records import sheet_of
from robustcell.files.sheet import Sheet, as_text, folded, letters, trimmed
from robustcell.files.sources import files_in, is_workbook, unpacked
from robustcell.files.stream import StreamedText
from robustcell.files.text import unescaped
from robustcell.files.workbook import is_our_workbook, workbook_sheets
from robustcell.uncertainty.errors import InputError, did_you_mean

Block = list[list[Any]]

MOST_TITLE_ROWS = 30
_TEXTS = (".csv", ".tsv", ".txt", ".xls")
_UNIT = re.compile(r"(?i)[(\[].*[)\]]|[-%€$£]|pcs\.?|pieces|stk\.?|stück|units?|ea|eur|usd|gbp|\w+/\w+")


@dataclass(eq=False)
class Export:
    name: str  # of the file or sheet, which may hint at its kind
    origin: str  # for messages
    blocks: Callable[[], Iterable[Block]]  # every row of the file from the first, afresh on each call
    path: Path | None = None
    sheet: str | None = None
    delimiter: str = ""
    numbers: Sequence[int] = range(1, 10**9)  # what people call each row
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        start = [[cleaned(cell) for cell in row] for row in next(iter(self.blocks()), [])]
        self.header_at = _header_position(start)
        header = start[self.header_at] if start else []
        self.width, self.body_at = len(header), self.header_at + 1
        below = start[self.body_at] if self.body_at < len(start) else []
        units = below if _is_units(below) else []
        self.body_at += bool(units)
        self.header = header
        self.headings = _headings(header, units)
        self.sample = [
            row + [None] * (self.width - len(row))
            for row in start[self.body_at :]
            if len(row) - row.count(None) > (self.width > 1) and row != header
        ]
        self.rejoiner = Rejoiner(self.headings, self.sample, self.delimiter)
        self.sample = [row for row in self.sample if len(row) == self.width] or [
            row[: self.width] for row in self.sample
        ]

    @cached_property
    def profiles(self) -> dict[str, Profile]:
        """What each column's first cells look like, under its heading."""
        return {name: Profile([row[k] for row in self.sample]) for k, name in enumerate(self.headings)}

    @cached_property
    def title(self) -> Wording:
        return wording(self.name)

    def heading(self, name: str) -> str | None:
        """The heading that a user means, whatever its case and spacing."""
        alike = (each for each in self.headings if each == name or folded(each) == (folded(name) or None))
        return min(alike, key=lambda each: each != name, default=None)

    def named(self, name: str) -> str:
        """Like `heading`, for a column that must be there."""
        if heading := self.heading(name):
            return heading
        near = did_you_mean(name, self.headings) or f" It has: {some(self.headings, 30)}."
        raise InputError(f"{self.origin} has no column {quoted(name)}.{near}")

    def body(self) -> Iterator[tuple[int, Block]]:
        """The rows below the header as the file has them, in blocks, each with its first row's position."""
        position = 0
        for block in self.blocks():
            skipped = max(0, self.body_at - position)
            yield position + skipped, block[skipped:]
            position += len(block)

    def rows(self) -> Iterator[tuple[int, list[Any]]]:
        """Each row of a short table that is not empty, cleaned, with its number."""
        for start, block in self.body():
            for position, row in enumerate(block, start):
                whole = (self.rejoiner.rejoined(row) or row) if len(row) > self.width else row
                cells = [*map(cleaned, whole), *[None] * (self.width - len(whole))]
                if cells.count(None) < len(cells) and cells != self.header:
                    yield self.numbers[position], cells

    def with_rows(self, headings: list[str], rows: list[tuple[int, list[Any]]], note: str) -> Export:
        """The same file in another shape. Each row keeps the number of the row that it came from."""
        grid, numbers = [headings, *(cells for _, cells in rows)], [0, *(number for number, _ in rows)]
        notes = [*self.notes, f"{self.origin}: {note}"]
        return replace(self, blocks=lambda: [grid], numbers=numbers, notes=notes)


def cleaned(cell: Any) -> Any:
    """A cell without its padding and escapes. Databases write NULL for a blank."""
    cell = trimmed(cell)
    if type(cell) is not str:
        return cell
    return None if cell in ("NULL", "null", "\\N", "\x1a") else trimmed(unescaped(cell))


def _header_position(rows: Block) -> int:
    """The row with the most words that headings have, among those that are about as full as any."""
    filled = {k: [cell for cell in row if cell is not None] for k, row in enumerate(rows[:200])}
    filled = dict(islice(((k, cells) for k, cells in filled.items() if cells), MOST_TITLE_ROWS))
    fullest = max(map(len, filled.values()), default=0)

    def known(position: int) -> int:
        texts = (cell for cell in filled[position] if type(cell) is str and not cell.endswith(":"))
        count = sum(not wording(text).unknown and not re.search(r"\d", text) for text in texts)
        return count * (count > 1)

    return max((k for k, cells in filled.items() if 2 * len(cells) > fullest), key=known, default=0)


def _is_units(row: list[Any]) -> bool:
    cells = [cell for cell in row if cell is not None]
    return bool(cells) and all(type(c) is str and (unit_named(c) or _UNIT.fullmatch(c)) for c in cells)


def _headings(header: list[Any], units: list[Any]) -> list[str]:
    """A name of its own for each column. A second `Resource` is `Resource.1`, as pandas would call it."""
    seen: Counter[str] = Counter()
    headings = []
    for k, cell in enumerate(header):
        name = " ".join(as_text(cell).split()) or f"column {letters(k)}"
        if k < len(units) and units[k] not in (None, "-") and moment_of(cell) is None:
            name += f" ({units[k].strip('()[]')})"
        headings.append(f"{name}.{seen[name]}" if seen[name] else name)
        seen[name] += 1
    return headings


def from_sheet(sheet: Sheet, path: Path | None = None) -> Export:
    if sheet.fault:
        raise InputError(sheet.fault)
    return Export(
        sheet.name,
        sheet.origin,
        lambda: [sheet.rows[:5000], sheet.rows[5000:]],
        path,
        sheet.name if sheet.kind == "workbook" else None,
        sheet.delimiter,
        range(sheet.number(0), 10**9),
        [sheet.note] if sheet.note else [],
    )


def from_table(name: str, table: Any) -> Export:
    """A DataFrame, a list of dicts or a dict of columns."""
    return from_sheet(sheet_of(name, table))


def exports_at(path: Path, encoding: str | None = None) -> list[Export]:
    """The tables in a text file, in a workbook, or in those of a folder.

    Empty sheets are left out, and so are the cases and reports that were saved in the folder.
    """
    if path.is_dir():
        files = (p for p in files_in(path) if is_workbook(p) or unpacked(p).suffix.lower() in _TEXTS)
        return [
            export for file in files if not is_our_workbook(file) for export in exports_at(file, encoding)
        ]
    if is_workbook(path):
        sheets = [sheet for sheet in workbook_sheets(path) if sheet.fault or any(sheet.head())]
        if any(map(is_guide, sheets)):
            raise InputError(f"{path.name} is a case already. Give it to `robustcell check` or `compare`.")
        exports = [from_sheet(sheet, path) for sheet in sheets]
        for export in exports if len(exports) == 1 else ():
            export.name = f"{path.stem} {export.name}"
        return exports
    if not os.path.isfile(path):  # noqa: PTH113
        raise InputError(f"{path} is a pipe or a device, and an export is read twice. Save it as a file.")
    text = StreamedText(path, lexicon(), encoding)
    notes = [text.note] if text.note else []
    return [Export(unpacked(path).stem, path.name, text.blocks, path, None, text.delimiter, notes=notes)]
