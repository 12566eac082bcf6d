"""What is shown of an answer, whether in the terminal, a web page, a workbook or a notebook."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from robustcell.common.text import Styled, shown
from robustcell.models.core.design import Records


@dataclass(frozen=True)
class Chart:
    caption: str
    draw: Callable[[Any], Any]  # takes matplotlib Axes


def chart(plot: str, source: Any, caption: str, **options: Any) -> Chart:
    """One of `robustcell.plots`, by name, so that matplotlib is loaded only if the chart is drawn."""
    return Chart(
        caption, lambda ax: getattr(importlib.import_module("robustcell.plots"), plot)(source, ax, **options)
    )


@dataclass(frozen=True)
class Pair:
    """Two charts, side by side where there is room. Their own captions head them."""

    before: Chart
    after: Chart
    caption: str


@dataclass(frozen=True)
class Listing:
    name: str
    rows: Records  # of text, numbers and `Styled` numbers
    of_design: bool = False  # a view of the design, which a workbook has as the design's own tables
    brief: int = 40  # the rows that a terminal shows
    folded: bool = False  # however short, since a chart says the same
    unfolded: bool = False  # however long, since it is to be handed on; it is a workbook's first table

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row))

    @property
    def numeric(self) -> set[str]:
        return {name for row in self.rows for name, cell in row.items() if isinstance(cell, Real | Styled)}


Sheets = dict[str, list[list[Any]]]  # each with its header
Part = str | Chart | Pair | Listing  # text with line breaks is a drawing


@dataclass(frozen=True)
class Section:
    title: str
    parts: list[Part]
    in_terminal: bool = True
    technical: bool = False  # on a page with a brief, it follows the lead at the end


@dataclass(frozen=True)
class Tile:
    name: str
    figure: Any
    note: str = ""

    def __str__(self) -> str:
        return f"{self.name}: {shown(self.figure)}" + f" ({self.note})" * bool(self.note)


@dataclass(frozen=True)
class Brief:
    """A page's first screen, for a manager. The page's own title, lead and figures then go to its end."""

    title: str
    headline: str
    tiles: list[Tile]
    points: list[tuple[str, str]]  # a heading, and a few sentences
    in_terminal: bool = False


@dataclass(frozen=True)
class Page:
    title: str
    lead: list[str]  # the finding in plain words: first on a page, last in a terminal
    figures: dict[str, Any] = field(default_factory=dict)
    sections: list[Section] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    provenance: list[str] = field(default_factory=list)  # how it was made; left out of the terminal
    design: Sheets = field(default_factory=dict)
    brief: Brief | None = None

    @property
    def closing(self) -> list[str]:
        """What a report ends with: all that was assumed, and how the answer was made."""
        return list(dict.fromkeys([*self.assumptions, *self.provenance]))
