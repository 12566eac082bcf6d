"""What is shown of an answer, whether in the terminal, a web page, a workbook or a notebook."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from robustcell.common.text import Styled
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
class Listing:
    name: str
    rows: Records  # of text, numbers and `Styled` numbers
    of_design: bool = False  # a view of the design, which a workbook has as the design's own tables
    brief: int = 40  # the rows that a terminal shows

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row))

    @property
    def numeric(self) -> set[str]:
        return {name for row in self.rows for name, cell in row.items() if isinstance(cell, Real | Styled)}


Sheets = dict[str, list[list[Any]]]  # each with its header
Part = str | Chart | Listing  # text with line breaks is a drawing


@dataclass(frozen=True)
class Section:
    title: str
    parts: list[Part]
    in_terminal: bool = True


@dataclass(frozen=True)
class Page:
    title: str
    lead: list[str]  # the finding in plain words: first on a page, last in a terminal
    figures: dict[str, Any] = field(default_factory=dict)
    sections: list[Section] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    provenance: list[str] = field(default_factory=list)  # how it was made; left out of the terminal
    design: Sheets = field(default_factory=dict)

    @property
    def closing(self) -> list[str]:
        """What a report ends with: all that was assumed, and how the answer was made."""
        return list(dict.fromkeys([*self.assumptions, *self.provenance]))
