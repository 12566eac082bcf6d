"""A page in the terminal, where the finding comes last. Text is never read as markup."""

from __future__ import annotations

import io
import shutil
import sys
from collections.abc import Iterator
from typing import Any

from rich import box
from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from robustcell.common.text import capital, label, printable, shown
from robustcell.reports.page import Listing, Page

WIDTH = 120  # where the output is not a terminal
LONGEST_CELL = 1000
LONGEST_WORD = 14  # that is kept on one line


def console(stderr: bool = False) -> Console:
    in_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    width = None if in_terminal else shutil.get_terminal_size((WIDTH, 0)).columns
    return Console(stderr=stderr, width=width, markup=False, highlight=False, emoji=False)


def as_text(page: Page) -> str:
    stream = io.StringIO()
    Console(file=stream, width=WIDTH, color_system=None, force_jupyter=False).print(
        renderable(page), crop=False
    )
    return "\n".join(line.rstrip() for line in stream.getvalue().splitlines())


def renderable(page: Page) -> Group:
    return Group(*_pieces(page))


def _text(words: str, style: str = "") -> Text:
    return Text(printable(words).replace("\u00a0", " "), style=style)


def _pieces(page: Page) -> Iterator[Any]:
    yield _text(f"{page.title}\n", "bold")
    for part in (part for section in page.sections if section.in_terminal for part in section.parts):
        if isinstance(part, str):
            yield _text(f"{part}\n")
        elif isinstance(part, Listing) and part.rows and part.brief:
            yield from (_text(capital(label(part.name)), "bold"), table(part))
            if (more := len(part.rows) - part.brief) > 0:
                yield _text(f" and {more:,} more: --out FILE.xlsx saves them all")
            yield ""
    if page.assumptions:
        yield _text(f"Assumed: {' '.join(page.assumptions)}\n", "dim")
    yield from map(_text, page.lead)
    if (brief := page.brief) and brief.in_terminal:
        yield _text(f"\n{brief.headline}", "bold")
        yield from (_text(str(tile)) for tile in brief.tiles)
        yield from (_text(f"{heading}: {words}") for heading, words in brief.points)


def table(listing: Listing) -> Table:
    columns, numeric = listing.columns, listing.numeric
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, show_header=any(columns))
    rows = listing.rows[: listing.brief]
    for name in columns:
        longest = max((len(w) for row in rows for w in shown(row.get(name)).split()), default=0)
        drawn.add_column(
            _text(label(name)),
            justify="right" if name in numeric else "left",
            overflow="fold",
            min_width=min(longest, LONGEST_WORD),
        )
    for row in rows:
        cells = (shown(row.get(name)) for name in columns)
        drawn.add_row(
            *(Text(cell if len(cell) <= LONGEST_CELL else cell[:LONGEST_CELL] + "...") for cell in cells)
        )
    return drawn
