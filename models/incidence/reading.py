"""Recognise a lone file: the literature's text format, a matrix, a list of pairs or a routing sheet."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from robustcell.models.incidence import listings, literature, matrices
from robustcell.models.incidence.checks import EMPTY
from robustcell.models.incidence.lines import Line
from robustcell.uncertainty.errors import InputError

# Those that know a form by its header come before those that guess from the cells.
READERS = (literature.read, listings.headed, matrices.read, listings.bare)


def from_grid(rows: list[list[str]]) -> Mapping[str, Any] | None:
    lines = _lines(rows)
    if not lines:
        raise InputError(EMPTY)
    for reader in READERS:
        if (found := reader(lines)) is not None:
            return found.tables()
    return None


def _lines(rows: list[list[str]]) -> list[Line]:
    """Rows of one length, without comments and blank margins. Text in a single column is split at spaces."""
    lines = [Line(number, row) for number, row in enumerate(rows, 1) if not _is_comment(row)]
    filled = [position for position, line in enumerate(lines) if line.filled]
    if not filled:
        return []
    lines = lines[filled[0] : filled[-1] + 1]
    if not any(any(line.cells[1:]) for line in lines):
        lines = [Line(line.number, _words(line.cells[0])) for line in lines if line.filled]
    width = max(position + 1 for line in lines for position, cell in enumerate(line.cells) if cell)
    margin = min(next(k for k, cell in enumerate(line.cells) if cell) for line in lines if line.filled)
    return [Line(line.number, (line.cells + [""] * width)[margin:width], margin) for line in lines]


def _is_comment(row: list[str]) -> bool:
    """A part may be called #12, and a column #, so a comment is a sentence or stands alone."""
    return bool(row) and row[0].startswith("#") and (" " in row[0] or not any(row[1:]))


def _words(text: str) -> list[str]:
    return list(text) if re.fullmatch(r"[01]{3,}|[x.]{3,}", text, re.IGNORECASE) else text.split()
