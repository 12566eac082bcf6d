"""The from-to chart."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from robustcell.reports.charts import style
from robustcell.reports.charts.style import canvas, plain, rows_of
from robustcell.reports.contrast import sides
from robustcell.reports.lots import flows_between_cells
from robustcell.uncertainty.errors import InputError

MOST_NUMBERED = 24  # cells; past that, colours alone
NEGLIGIBLE = 1e-6
SHADES = LinearSegmentedColormap.from_list("traffic", ["white", style.SKY, style.BLUE])


def traffic_of(design: Any) -> tuple[dict[tuple[str, str], float], str]:
    """What moves from one cell to another, and whether that counts batches or units."""
    if routes := rows_of(design, "traffic", needed=False):
        return {(r["from"], r["to"]): r["batches"] for r in routes if r["batches"] > NEGLIGIBLE}, "batches"
    return flows_between_cells(rows_of(design, "steps", needed=False)), "units"


def plot_traffic(answer: Any, ax: Axes | None = None, today: bool = False) -> Axes:
    """A from-to chart: what moves from each cell to each other. A comparison's two have the same scale.

    Args:
        answer: A comparison, or an answer with a design.
        ax: The Axes to draw on; by default those of a new figure.
        today: Whether to draw today's traffic, which only a comparison has.
    """
    before, after = sides(answer)
    if today and before is None:
        raise InputError("Today's traffic needs a comparison of a case that has today's layout.")
    every = [traffic_of(side)[0] for side in (before, after) if side is not None]
    (flows, unit), used = traffic_of(before if today else after), {c for f in every for k in f for c in k}
    if not used:
        raise InputError("Nothing moves between cells, so there is no traffic to draw.")
    listed = [row["from"] for row in rows_of(after, "traffic", needed=False)]
    listed += [row["cell"] for row in rows_of(after, "loads")]
    cells = [cell for cell in dict.fromkeys([*listed, *sorted(used)]) if cell in used]
    grid = np.array([[flows.get((a, b), 0.0) for b in cells] for a in cells])
    busiest = max(x for each in every for x in each.values())
    names = [plain(cell, 32) for cell in cells]
    margin, step = 0.45 + 0.06 * max(map(len, names)), max(0.3, 0.1 + 0.06 * len(_count(busiest)))
    across = min(style.WIDTH - margin, step * len(cells))
    upright = max(map(len, names)) * 0.065 > across / len(cells)
    ax = canvas(ax, min(across, 0.24 * len(cells)) + (margin if upright else 0.6), max(3.2, across + margin))
    ax.pcolormesh(grid, cmap=SHADES, vmin=0, vmax=busiest, edgecolors="#dde3ea", linewidth=0.3)
    if len(cells) <= MOST_NUMBERED:
        for (row, column), x in np.ndenumerate(grid):
            if x:
                ink = "white" if x > 0.7 * busiest else style.INK
                ax.text(column + 0.5, row + 0.5, _count(x), ha="center", va="center", size=7, color=ink)
    stride = 1 + len(cells) // 60
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_ticks(np.arange(0, len(cells), stride) + 0.5, names[::stride], fontsize=8)
    ax.set(ylim=(len(cells), 0), xlabel=f"{unit} to", ylabel="from")
    ax.xaxis.set(ticks_position="top", label_position="top")
    ax.tick_params(length=0)
    ax.tick_params(axis="x", rotation=90 * upright)
    ax.spines[:].set_visible(False)
    return ax


def _count(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 0.5 else "<1"
