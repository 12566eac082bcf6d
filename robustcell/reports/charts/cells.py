"""The cells with the flows between them, and the machine-part matrix in block form."""

from __future__ import annotations

import math
import textwrap
from collections import Counter, defaultdict
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import FancyArrowPatch, Patch, Rectangle

from robustcell.common.text import counted
from robustcell.models.core.design import Records
from robustcell.reports.charts import style
from robustcell.reports.charts.style import canvas, legend, plain, rounded, rows_of
from robustcell.reports.lots import flows_between_cells

LABELLED_FLOWS = 10
LABELLED_MACHINES, LABELLED_PARTS = 60, 70
LISTED_MACHINES = 6
BOX_WIDTH = 30  # characters
LINE_HEIGHT = 0.16  # inches
LONGEST_NAME = 60


def plot_cells(result: Any, ax: Axes | None = None) -> Axes:
    """Each cell as a box, with arrows as wide as the units that move between cells.

    Args:
        result: A result or an evaluation that has a design.
        ax: The Axes to draw on; by default those of a new figure.
    """
    loads = rows_of(result, "loads")
    first = _first_period(loads)
    held = {cell: [row for row in first if row["cell"] == cell] for cell in _distinct(loads, "cell")}
    flows = flows_between_cells(rows_of(result, "steps"))
    texts = {cell: _box_lines(cell, held[cell], len(held)) for cell in held}
    tall = LINE_HEIGHT * max(0, max(map(len, texts.values())) - 3)
    ax = canvas(
        ax, 1.8 + tall if len(held) <= 2 else min(8.0, 2.8 + 0.3 * len(held)) + tall * (2 + len(held) / 2)
    )
    ax.set(xlim=(-1.35, 1.35), ylim=(-1.4, 1.4))
    ax.set_axis_off()
    turn = math.pi if len(held) <= 2 else math.pi / 2
    angles = {cell: turn - 2 * math.pi * number / len(held) for number, cell in enumerate(held)}
    at = {cell: (len(held) > 1) * np.array([math.cos(a), math.sin(a)]) for cell, a in angles.items()}
    boxes = {cell: _box(ax, texts[cell], at[cell], len(held)) for cell in held}
    largest = max(flows.values(), default=0.0)
    for rank, ((origin, target), units) in enumerate(sorted(flows.items(), key=lambda flow: -flow[1])):
        if origin in at and target in at:
            _arrow(ax, (at[origin], at[target]), (boxes[origin], boxes[target]), units / largest, len(flows))
            if rank < LABELLED_FLOWS:
                _label_flow(ax, at[origin], at[target], units)
    return ax


def _first_period(loads: Records) -> Records:
    return [row for row in loads if row.get("period") == loads[0].get("period")]


def _distinct(rows: Records, column: str) -> list[Any]:
    return list(dict.fromkeys(row[column] for row in rows))


def _box_lines(cell: str, loads: Records, cell_count: int) -> list[str]:
    """The cell's name and its machines by their whole names, several to a line where they are short."""
    lines = textwrap.wrap(plain(cell, LONGEST_NAME), BOX_WIDTH if cell_count <= 8 else BOX_WIDTH // 2)
    if len(loads) > LISTED_MACHINES or cell_count > 8:
        return lines + [counted(sum(row["count"] for row in loads), "machine")] * (cell_count <= 20)
    listed: list[str] = []
    for row in loads:
        name = f"{row['count']}×" * (row["count"] > 1) + plain(row["machine"], LONGEST_NAME)
        if listed and len(joined := f"{listed[-1]}, {name}") <= BOX_WIDTH:
            listed[-1] = joined
        else:
            listed += textwrap.wrap(name, BOX_WIDTH)
    return lines + listed


def _box(ax: Any, lines: list[str], at: Any, cell_count: int) -> Any:
    frame = {"boxstyle": "round,pad=0.5", "facecolor": style.PALE, "edgecolor": style.BLUE}
    words = "\n".join(lines)
    size = style.FONT if cell_count <= 20 else 7
    return ax.text(*at, words, ha="center", va="center", fontsize=size, bbox=frame, zorder=3).get_bbox_patch()


def _arrow(ax: Any, ends: Any, boxes: Any, weight: float, how_many: int) -> None:
    ax.add_artist(
        FancyArrowPatch(
            *ends,
            patchA=boxes[0],
            patchB=boxes[1],
            connectionstyle="arc3,rad=0.12",
            arrowstyle="-|>",
            mutation_scale=10 + 10 * weight,
            linewidth=0.6 + 3.5 * weight,
            color=style.ORANGE,
            alpha=1.0 if how_many <= LABELLED_FLOWS else 0.15 + 0.85 * weight,
            shrinkB=4,
            zorder=4,  # after the boxes, since it is cut to their sizes
        )
    )


def _label_flow(ax: Any, origin: Any, target: Any, units: float) -> None:
    width, height = ax.figure.get_size_inches()
    across, up = (target - origin) * (width, height)
    bend = 0.06 * np.array([up / width, -across / height])
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.85}
    point = origin + 0.42 * (target - origin) + bend
    ax.text(*point, rounded(units), ha="center", va="center", fontsize=8, bbox=backing, zorder=5)


def plot_matrix(result: Any, ax: Axes | None = None) -> Axes:
    """Parts against machines, sorted by cell. A mark outside the blocks is work in another cell.

    Args:
        result: A result or an evaluation that has a design.
        ax: The Axes to draw on; by default those of a new figure.
    """
    steps, loads = rows_of(result, "steps"), rows_of(result, "loads")
    homes = _homes(result, steps)
    rank = {
        cell: number
        for number, cell in enumerate(dict.fromkeys([*_distinct(loads, "cell"), *homes.values()]))
    }
    places = dict.fromkeys((row["cell"], row["machine"]) for row in (*loads, *steps))
    columns = {
        place: n for n, place in enumerate(sorted(places, key=lambda place: rank.get(place[0], len(rank))))
    }
    rows = {part: n for n, part in enumerate(sorted(homes, key=lambda part: rank[homes[part]]))}
    marks = np.zeros((len(rows), len(columns)))
    for step in steps:
        marks[rows[step["part"]], columns[step["cell"], step["machine"]]] = 1 + (
            step["cell"] != homes[step["part"]]
        )
    longest = min(BOX_WIDTH, max(len(str(machine)) for _, machine in columns))
    ax = canvas(ax, min(10.0, 1.7 + 0.17 * len(rows)) + 0.06 * max(0, longest - 8))
    _draw_marks(ax, marks)
    across, down = _spans([cell for cell, _ in columns]), _spans([homes[part] for part in rows])
    for cell in across.keys() & down.keys():
        (left, width), (top, height) = across[cell], down[cell]
        corner = (left - 0.5, top - 0.5)
        ax.add_patch(Rectangle(corner, width, height, facecolor=style.PALE, zorder=1))
        ax.add_patch(
            Rectangle(corner, width, height, fill=False, edgecolor=style.INK, linewidth=0.8, zorder=3)
        )
    _name_axis(ax.xaxis, [machine for _, machine in columns], across, LABELLED_MACHINES)
    _name_axis(ax.yaxis, list(rows), down, LABELLED_PARTS)
    machines = sum(row["count"] for row in _first_period(loads))
    ax.set_xlabel(f"{counted(machines, 'machine')}, by cell")
    ax.set_ylabel(f"{counted(len(rows), 'part')}, by cell")
    ax.tick_params(axis="x", rotation=90 if len(columns) > 14 or longest > 5 else 0)
    if len(columns) <= LABELLED_MACHINES:
        _name_cells(ax.secondary_xaxis("top").xaxis, across, len(columns) / 30)
    handles = [Patch(color=style.BLUE), Patch(color=style.ORANGE)]
    legend(ax, handles, ["in the part's own cell", "in another cell"], above=0.2)
    return ax


def _draw_marks(ax: Any, marks: Any) -> None:
    height, width = marks.shape
    if height <= LABELLED_PARTS and width <= LABELLED_MACHINES:
        down, across = marks.nonzero()
        colours = np.where(marks[down, across] == 1, style.BLUE, style.ORANGE)
        ax.scatter(across, down, c=colours, marker="s", s=min(60, (400 / max(height, width)) ** 2), zorder=2)
        ax.set(xlim=(-0.5, width - 0.5), ylim=(height - 0.5, -0.5))
    else:
        shades = ListedColormap(["none", style.BLUE, style.ORANGE])
        ax.imshow(marks, cmap=shades, vmin=0, vmax=2, aspect="auto", interpolation="none", zorder=2)


def _homes(result: Any, steps: Records) -> dict[str, str]:
    """The model's own families, or else the cell that does most of each part's work."""
    work: dict[str, Counter[str]] = defaultdict(Counter)
    for step in steps:
        work[step["part"]][step["cell"]] += step.get("units", 1)
    homes = {part: cells.most_common(1)[0][0] for part, cells in work.items()}
    return homes | {row["part"]: row["cell"] for row in rows_of(result, "families", needed=False)}


def _spans(cells: list[str]) -> dict[str, tuple[int, int]]:
    spans, start = {}, 0
    for cell, members in groupby(cells):
        spans[cell] = (start, length := len(list(members)))
        start += length
    return spans


def _name_axis(axis: Any, names: list[str], spans: dict[str, tuple[int, int]], most: int) -> None:
    """Each name where they fit, and else each cell."""
    if len(names) <= most:
        axis.set_ticks(range(len(names)), [plain(name, BOX_WIDTH) for name in names], fontsize=8)
    else:
        _name_cells(axis, spans, len(names) / most)
    axis.set_tick_params(length=0)


def _name_cells(axis: Any, spans: dict[str, tuple[int, int]], narrowest: float) -> None:
    middles = {
        cell: start + (length - 1) / 2 for cell, (start, length) in spans.items() if length >= narrowest
    }
    axis.set_ticks(list(middles.values()), [plain(cell, 12) for cell in middles], fontsize=8)
    axis.set_tick_params(length=0)
