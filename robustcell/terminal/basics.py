"""Numbers and tables in the terminal. Text is never read as markup."""

from __future__ import annotations

import io
import re
import shutil
import sys
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

WIDTH = 120  # where the output is not a terminal
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def console(stderr: bool = False) -> Console:
    in_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    width = None if in_terminal else shutil.get_terminal_size((WIDTH, 0)).columns
    return Console(stderr=stderr, width=width, markup=False, highlight=False, emoji=False)


def as_text(renderable: Any) -> str:
    stream = io.StringIO()
    plain = Console(
        file=stream, width=WIDTH, markup=False, emoji=False, color_system=None, force_jupyter=False
    )
    plain.print(renderable)
    return "\n".join(line.rstrip() for line in stream.getvalue().splitlines())


def text(words: object, style: str = "") -> Text:
    return Text(_CONTROLS.sub(lambda found: repr(found.group())[1:-1], str(words)), style=style)


def money(amount: float | None) -> str:
    if amount is None:
        return "-"
    return f"{amount:.4f}" if 5e-5 <= abs(amount) < 1 else f"{round(amount, 2) + 0.0:,.2f}"


def percent(share: float | None, digits: int = 0) -> str:
    return "-" if share is None else f"{round(share, digits + 2) + 0.0:.{digits}%}"


def label(name: str) -> str:
    return name.replace("_", " ")


def table(
    title: str | None, header: Sequence[str], rows: Iterable[Sequence[Any]], right: Iterable[int] = ()
) -> Table:
    """Columns of numbers, and those listed in `right`, are aligned to the right."""
    listed = list(rows)
    numeric = {n for row in listed for n, value in enumerate(row) if isinstance(value, Real)} | set(right)
    result = Table(
        title=title and text(title, "bold"),
        title_justify="left",
        box=box.SIMPLE_HEAD,
        min_width=len(title or ""),
    )
    for number, name in enumerate(header):
        result.add_column(text(name), justify="right" if number in numeric else "left", overflow="fold")
    for row in listed:
        result.add_row(*(text(money(x) if x is None or isinstance(x, float) else x) for x in row))
    return result
