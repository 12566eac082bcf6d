"""The floor: cells placed by their distances, their machines by name, and the traffic between them."""

from __future__ import annotations

import math
import textwrap
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, Rectangle

from robustcell.common.text import counted
from robustcell.models.core.design import Records
from robustcell.reports.charts import style
from robustcell.reports.charts.placement import placed
from robustcell.reports.charts.style import canvas, plain, rounded, rows_of
from robustcell.reports.charts.traffic import traffic_of
from robustcell.reports.contrast import sides

FONT = 8.0
CHARACTER, LINE = 0.068, 0.145  # inches, at that size
PADDING, AISLE, KEY = 0.07, 0.42, 0.5  # inches
NARROWEST, WIDEST = 14, 44  # characters in a box
WIDEST_FLOW = 11.0  # points
WHOLE = 200  # characters: past this, a name is no name
# Marks differ in sign as well as colour, for a page that is printed in grey.
MARKS = {
    "moves out": ("→", "#ffe2a8"),
    "is sold": ("×", "#f6c9b0"),
    "moved in": ("→", "#ffe2a8"),
    "bought": ("+", "#b9e8d8"),
}

Line = tuple[str, str | None]  # text, and its mark


@dataclass(frozen=True)
class _Box:
    left: float
    top: float
    width: float
    height: float

    @property
    def centre(self) -> tuple[float, float]:
        return self.left + self.width / 2, self.top + self.height / 2


def plot_floor(answer: Any, ax: Axes | None = None, today: bool = False) -> Axes:
    """The floor as proposed, or as it is today. Both have the same plan and scale, to be set side by side.

    Args:
        answer: A comparison, or an answer with a design. Only a comparison has today's traffic.
        ax: The Axes to draw on; by default those of a new figure.
        today: Whether to draw today's floor, with the machines that leave marked.
    """
    before, after = sides(answer)
    stations, routes = rows_of(after, "floor"), rows_of(after, "traffic", needed=False)
    cells = list(dict.fromkeys([*(row["from"] for row in routes), *(row["cell"] for row in stations)]))
    cells = [cell for cell in cells if any(row["cell"] == cell for row in stations)]
    distance = {(row["from"], row["to"]): row["distance"] for row in routes}
    places = placed([[distance.get((a, b), 0.0) for b in cells] for a in cells])
    letters = _letters(cells, stations, 1 + max(column for column, _ in places))
    texts = {when: {c: _lines(c, stations, when, letters) for c in cells} for when in (True, False)}
    tallest = [max(len(side[cell][0]) + len(side[cell][1]) for side in texts.values()) for cell in cells]
    boxes = dict(zip(cells, _boxes(places, letters, tallest), strict=True))
    width = max(3.6, AISLE / 2 + max(box.left + box.width for box in boxes.values()))
    height = AISLE / 2 + max(box.top + box.height for box in boxes.values())
    ax, scale = _sheet(ax, width, height)
    flows = {when: _both_ways(side) for when, side in ((True, before), (False, after))}
    busiest = max([0.0, *flows[True].values(), *flows[False].values()])
    for (a, b), trips in sorted(flows[today].items(), key=lambda flow: flow[1]):
        if a in boxes and b in boxes:
            _flow(ax, boxes[a].centre, boxes[b].centre, trips / busiest, scale)
    for cell, box in boxes.items():
        _cell(ax, box, *texts[today][cell], scale)
    marks = [mark for mark in MARKS if any(mark == m for _, lines in texts[today].values() for _, m in lines)]
    _key(ax, marks, busiest if flows[today] else 0.0, scale)
    return ax


def _letters(cells: list[str], stations: Records, columns: int) -> int:
    """A box's width: that of the longest name, as far as the page has room."""
    longest = max(*(len(str(row["machine"])) + 7 for row in stations), *(len(str(cell)) for cell in cells))
    room = ((style.WIDTH + 1) / columns - AISLE - 2 * PADDING) / CHARACTER
    return max(NARROWEST, min(longest, WIDEST, math.floor(room)))


def _lines(cell: str, stations: Records, today: bool, letters: int) -> tuple[list[str], list[Line]]:
    """A cell's heading, and a line for the machines of each type that stay, move, or are bought or sold."""
    groups = defaultdict[str | None, list[str]](list)
    here = [row for row in stations if row["cell"] == cell]
    for row in here:
        stay = min(row["today"], row["count"])
        moved = max(0, row.get("moved", 0) * (-1 if today else 1))
        traded = row["today" if today else "count"] - stay - moved
        marks = (None, "moves out", "is sold") if today else (None, "moved in", "bought")
        for mark, count in zip(marks, (stay, moved, traded), strict=True):
            if count:
                sign = f"{MARKS[mark][0]} " if mark else ""
                groups[mark].append(sign + f"{count} × " * (count > 1) + plain(row["machine"], WHOLE))
    lines = [
        (line, mark)
        for mark in (None, *MARKS)
        for name in groups[mark]
        for line in textwrap.wrap(name, letters, subsequent_indent="   ")
    ]
    total = sum(row["today" if today else "count"] for row in here)
    heading = textwrap.wrap(plain(cell, WHOLE), math.floor(0.92 * letters))
    return heading, [*lines, (counted(total, "machine") if total else "empty", "total")]


def _boxes(places: list[tuple[int, int]], letters: int, lines: list[int]) -> list[_Box]:
    width, heights = letters * CHARACTER + 2 * PADDING, np.zeros(1 + max(row for _, row in places))
    for (_, row), count in zip(places, lines, strict=True):
        heights[row] = max(heights[row], count * LINE + 3 * PADDING)
    tops = np.cumsum(heights + AISLE) - heights - AISLE / 2
    return [_Box(AISLE / 2 + x * (width + AISLE), tops[y], width, heights[y]) for x, y in places]


def _sheet(ax: Axes | None, width: float, height: float) -> tuple[Axes, float]:
    """Axes in inches from the top left, and how much smaller than that they are drawn."""
    ax = canvas(ax, height + KEY + 0.1, width + 0.1)
    ax.set(xlim=(0, width), ylim=(height, -KEY), aspect="equal")
    ax.set_axis_off()
    paper = np.array(ax.figure.bbox.size) / ax.figure.dpi
    room = paper * ax.get_position(original=True).size
    natural = np.array([width, height + KEY])
    fitted = np.allclose(paper, natural + 0.1, atol=0.02)
    return ax, 1.0 if fitted else float(min(room / natural))


def _both_ways(side: Any) -> dict[tuple[str, str], float]:
    flows = defaultdict[tuple[str, str], float](float)
    for (a, b), trips in traffic_of(side)[0].items() if side is not None else ():
        flows[min(a, b), max(a, b)] += trips
    return flows


def _flow(ax: Any, start: Any, end: Any, weight: float, scale: float) -> None:
    """Bent, so that a flow past a cell does not hide in those that end there."""
    line: dict[str, Any] = {"linewidth": scale * max(0.4, WIDEST_FLOW * weight), "alpha": 0.3 + 0.45 * weight}
    bend: dict[str, Any] = {"arrowstyle": "-", "connectionstyle": "arc3,rad=0.17", "shrinkA": 0, "shrinkB": 0}
    ax.add_patch(FancyArrowPatch(start, end, color=style.BLUE, zorder=1, **line, **bend))


def _cell(ax: Any, box: _Box, heading: list[str], lines: list[Line], scale: float) -> None:
    corner, size = (box.left, box.top), FONT * scale
    ax.add_patch(Rectangle(corner, box.width, box.height, facecolor="white", alpha=0.82, zorder=2))
    ax.add_patch(Rectangle(corner, box.width, len(heading) * LINE + PADDING, color=style.PALE, zorder=3))
    ax.add_patch(Rectangle(corner, box.width, box.height, fill=False, edgecolor=style.GREY, zorder=4))
    left, top = box.left + PADDING, box.top + PADDING / 2 + LINE / 2
    for number, words in enumerate(heading):
        ax.text(left, top + number * LINE, words, va="center", size=size, weight="bold", zorder=5)
    for number, (words, mark) in enumerate(lines, len(heading)):
        y = top + PADDING + number * LINE
        if mark in MARKS:
            _band(ax, (left - PADDING / 2, y), box.width - PADDING, mark)
        colour = "#5b6877" if mark == "total" else style.INK
        y = box.top + box.height - PADDING / 2 - LINE / 2 if mark == "total" else y
        ax.text(left, y, words, va="center", size=size, color=colour, zorder=5)


def _band(ax: Any, at: tuple[float, float], width: float, mark: str) -> None:
    corner = (at[0], at[1] - 0.55 * LINE)
    ax.add_patch(Rectangle(corner, width, LINE, facecolor=MARKS[mark][1], zorder=3))


def _key(ax: Any, marks: list[str], busiest: float, scale: float) -> None:
    x, y, size = AISLE / 2, -KEY + LINE, FONT * scale
    for mark in marks:
        words = f"{MARKS[mark][0]} {mark}"
        _band(ax, (x, y), width := len(words) * CHARACTER + 2 * PADDING, mark)
        ax.text(x + PADDING, y, words, va="center", size=size, zorder=5)
        x += width + PADDING
    if busiest:
        x, y = AISLE / 2, y + 1.7 * LINE
        pen = {"linewidth": scale * WIDEST_FLOW, "alpha": 0.75, "solid_capstyle": "butt"}
        ax.plot([x, x + 0.3], [y, y], color=style.BLUE, **pen)
        ax.text(x + 0.38, y, f"{rounded(busiest)} batches moved, both ways together", va="center", size=size)
