"""Text files as people save them: any usual encoding, and commas, semicolons or tabs."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from robustcell.files.encodings import decoded
from robustcell.files.limits import MOST_BYTES, MOST_ROWS, check_extent
from robustcell.files.sheet import Sheet, error_cell, folded, grid, is_error
from robustcell.files.writing import unguarded
from robustcell.uncertainty.errors import InputError

DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)


def csv_sheet(
    name: str, origin: str, content: bytes, words: Collection[str], page: str | None = None
) -> Sheet:
    """`words` are folded names that a header may hold, which help to tell the delimiter."""
    text, note = decoded(origin, content, page)
    if (lines := text.count("\n")) > MOST_ROWS + 1:
        check_extent(origin, lines, 1)
    if text.startswith("```"):  # copied from a chat or a README, with its fence
        text = re.sub(r"(?m)^```\w*(?=\s*$)", "", text)
    declared = DECLARED_DELIMITER.match(text)
    text = text[declared.end() :] if declared else text
    with long_cells():
        delimiter = declared[1] if declared else likeliest_delimiter(text[:100_000], words)
        rows = _rows(origin, text, delimiter)
    if re.search(r"[(\[]", text):
        rows = [_rejoined(row, delimiter) for row in rows] if len({*map(len, rows)} - {0}) > 1 else rows
    cells = grid(origin, rows)
    if re.search(r"['#=]", text):
        cells = [[cell and unescaped(cell) for cell in row] for row in cells]
    return Sheet(name, origin, cells, "csv", delimiter, [len(row) for row in rows], note=note)


@contextmanager
def long_cells() -> Iterator[None]:
    before = csv.field_size_limit(MOST_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _reader(text: str, delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict
    )


def likeliest_delimiter(start: str, words: Collection[str], delimiters: str = "\t;,") -> str:
    def fit(delimiter: str) -> tuple[int, float, float]:
        rows = list(islice(filter(None, _reader(start, delimiter)), 60))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            return 0, 0, delimiter == ","
        names = max(len({folded(cell[:80]) for cell in row[:60]}.intersection(words)) for row in rows[:30])
        return names * (names > 1), widths.total() / len(rows), max(widths.values()) / len(rows)

    return max(delimiters, key=fit)


def _rows(origin: str, text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        rows.extend(_reader(text, delimiter, strict=True))
    except csv.Error:
        # A space after a closing quote does no harm. A quote left open swallows the rows below it.
        at, rows = len(rows), list(_reader(text, delimiter))
        for position, row in enumerate(rows[at:], at):
            if any("\n" in cell or "\r" in cell for cell in row):
                raise open_quote(origin, position + 1) from None
    return rows


def open_quote(origin: str, row: int) -> InputError:
    return InputError(f'{origin}, row {row}: a quote (") is not closed. Close it.')


def _rejoined(row: list[str], delimiter: str) -> list[str]:
    """Put together an uncertain value that was typed without quotes, and so split at its commas."""
    for first, cell in enumerate(row):
        if cell[:1] in ("(", "[") and re.fullmatch(r"[(\[][\d\s.,%+−-]+", cell):
            for last in range(first + 1, min(first + 4, len(row))):
                if re.fullmatch(r"[\d\s.,%+−-]+[)\]]\s*", row[last]):
                    value = f"{delimiter} ".join(row[first : last + 1])
                    return [*row[:first], value, *_rejoined(row[last + 1 :], delimiter)]
    return row


def unescaped(cell: str) -> Any:
    if cell[0] == "#" and is_error(cell):
        return error_cell(cell)
    if cell[0] == "=" and re.fullmatch(r'="[^"]+"', cell):  # how exports keep Excel from dropping zeros
        return cell[2:-1]
    return unguarded(cell)
