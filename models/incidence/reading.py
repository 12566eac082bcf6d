"""Recognise a lone file: the literature's text, a matrix, pairs, a routing sheet or a from-to chart."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import dropwhile
from typing import Any

from robustcell.models.incidence import from_to, listings, literature, matrices
from robustcell.models.incidence.checks import EMPTY
from robustcell.models.incidence.lines import Line
from robustcell.uncertainty.errors import InputError

# Those that know a form by its header come before those that guess from the cells.
READERS = (literature.read, from_to.read, listings.headed, matrices.read, listings.bare)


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
    lines = list(dropwhile(_is_preamble, (Line(number, row) for number, row in enumerate(rows, 1))))
    lines = [line for line in lines if not (line.filled and _is_preamble(line) and len(line.filled) == 1)]
    filled = [position for position, line in enumerate(lines) if line.filled]
    if not filled:
        return []
    lines = lines[filled[0] : filled[-1] + 1]
    if not any(any(line.cells[1:]) for line in lines):
        lines = [Line(line.number, _words(line.cells[0])) for line in lines if line.filled]
        if (
            len(lines) > 1
            and len(lines[0].cells) == len(lines[1].cells) - 1
            and not lines[0].cells[0].isdigit()
        ):
            lines[0].cells.insert(0, "")  # a header above the columns, with nothing in the corner
    width = max(position + 1 for line in lines for position, cell in enumerate(line.cells) if cell)
    margin = min(next(k for k, cell in enumerate(line.cells) if cell) for line in lines if line.filled)
    return [Line(line.number, (line.cells + [""] * width)[margin:width], margin) for line in lines]


def _is_preamble(line: Line) -> bool:
    """Whether it is blank or a comment. A column may be called #, and a part #12: a comment is a sentence."""
    first, *others = line.filled or ["# "]
    return first.startswith("#") and (" " in first or (not others and not first[1:].isdigit()))


def _words(text: str) -> list[str]:
    return list(text) if re.fullmatch(r"[01]{3,}|[x.]{3,}", text, re.IGNORECASE) else text.split()
