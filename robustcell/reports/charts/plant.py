"""Loads against capacity, sourcing, and the timetable."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from robustcell.models.core.design import Records
from robustcell.reports.charts import style
from robustcell.reports.charts.style import bars_down, canvas, plain, rounded, rows_of, thousands
from robustcell.uncertainty.errors import InputError

MOST_BARS = 30
NEARLY_FULL = 0.95


def plot_loads(result: Any, ax: Axes | None = None) -> Axes:
    """How full each machine is: bars, or a grid where there are many.

    Args:
        result: A result or an evaluation that has a design.
        ax: The Axes to draw on; by default those of a new figure.
    """
    loads = [row for row in rows_of(result, "loads") if row.get("capacity")]
    if not loads:
        raise InputError("This chart needs machines with a capacity, and the design has none.")
    if len(loads) > MOST_BARS:
        return _load_grid(loads, ax)
    names = [f"{_group(row)}: " + f"{row['count']} × " * (row["count"] > 1) + row["machine"] for row in loads]
    used = [row["load"] / row["capacity"] for row in loads]
    ax = bars_down(ax, names, each=0.22)
    colours = [style.ORANGE if round(share, 2) >= NEARLY_FULL else style.BLUE for share in used]
    bars = ax.barh(range(len(used)), used, color=colours, height=0.7)
    ax.bar_label(bars, [f"{share:.0%}" for share in used], padding=3, fontsize=8)
    ax.set(xlim=(0, max(1.0, *used) * 1.08), xlabel="load as a share of capacity")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return ax


def _group(load: dict[str, Any]) -> str:
    return f"period {load['period']}" if "period" in load else str(load["cell"])


def _load_grid(loads: Records, ax: Axes | None) -> Axes:
    groups = {name: n for n, name in enumerate(dict.fromkeys(map(_group, loads)))}
    names = sorted({row["machine"] for row in loads}, key=lambda name: (len(name), name))
    machines = {name: n for n, name in enumerate(names)}
    used = np.full((len(machines), len(groups)), np.nan)
    for row in loads:
        used[machines[row["machine"]], groups[_group(row)]] = row["load"] / row["capacity"]
    ax = canvas(ax, min(10.0, 1.2 + 0.17 * len(machines)))
    image = ax.imshow(used, cmap="cividis", vmin=0, vmax=1, aspect="auto", interpolation="none")
    for axis, listed in ((ax.xaxis, list(groups)), (ax.yaxis, names)):
        stride = 1 + len(listed) // 60
        axis.set_ticks(
            range(0, len(listed), stride), [plain(name, 16) for name in listed[::stride]], fontsize=8
        )
    ax.tick_params(axis="x", rotation=90 if len(groups) > 8 else 0)
    scale = ax.figure.colorbar(image, ax=ax, format=PercentFormatter(1), aspect=40)
    scale.set_label("load as a share of capacity", size=style.FONT)
    scale.ax.tick_params(labelsize=8)
    return ax


def plot_sourcing(result: Any, ax: Axes | None = None) -> Axes:
    """What is spent with each supplier, item by item.

    Args:
        result: A result or an evaluation that has a design.
        ax: The Axes to draw on; by default those of a new figure.
    """
    spent = defaultdict(list)
    for row in sorted(rows_of(result, "purchases"), key=lambda row: -row["cost"]):
        spent[row["supplier"]].append(row)
    totals = {supplier: sum(row["cost"] for row in rows) for supplier, rows in spent.items()}
    suppliers = sorted(totals, key=lambda supplier: -totals[supplier])[:MOST_BARS]
    ax, widest = bars_down(ax, suppliers), max(totals.values()) or 1.0
    for line, supplier in enumerate(suppliers):
        costs = np.array([row["cost"] for row in spent[supplier]])
        lefts = np.cumsum(costs) - costs
        ax.barh(line, costs, left=lefts, color=style.BLUE, edgecolor="white", linewidth=0.6, height=0.75)
        for row, left in zip(spent[supplier], lefts, strict=True):
            if row["cost"] / widest > 0.016 * (len(name := plain(row["item"], 14)) + 1):
                ax.text(
                    left + row["cost"] / 2, line, name, color="white", ha="center", va="center", fontsize=8
                )
        ax.text(totals[supplier] + 0.01 * widest, line, rounded(totals[supplier]), va="center", fontsize=8)
    some = (
        f", the largest {len(suppliers)} of {len(totals)} suppliers" if len(totals) > len(suppliers) else ""
    )
    ax.set(xlim=(0, 1.13 * widest), xlabel=f"spent on purchases{some}")
    ax.xaxis.set_major_formatter(thousands())
    return ax


def plot_timetable(result: Any, ax: Axes | None = None, period: int | None = None) -> Axes:
    """A Gantt chart of one period, by default the first with any work.

    Args:
        result: A result or an evaluation that has a design.
        ax: The Axes to draw on; by default those of a new figure.
        period: Which period to draw.
    """
    timetable = rows_of(result, "timetable")
    period = timetable[0]["period"] if period is None else period
    if not (rows := [row for row in timetable if row["period"] == period]):
        raise InputError(f"Nothing is made in period {period}.")
    machines = {name: n for n, name in enumerate(dict.fromkeys(row["machine"] for row in rows))}
    parts = {name: n for n, name in enumerate(sorted({row["part"] for row in timetable}))}
    ax, end = bars_down(ax, list(machines), each=0.24), max(row["end"] for row in rows) or 1.0
    for machine, line in machines.items():
        jobs = [row for row in rows if row["machine"] == machine]
        spans = [(row["start"], row["end"] - row["start"]) for row in jobs]
        colours = [style.SERIES[parts[row["part"]] % 6] for row in jobs]
        ax.broken_barh(
            spans, (line - 0.38, 0.76), facecolors=colours, edgecolor="white", linewidth=0.6, alpha=0.7
        )
        for row, (start, length) in zip(jobs, spans, strict=True):
            if length / end > 0.011 * len(name := plain(row["part"], 12)):
                ax.text(start + length / 2, line, name, ha="center", va="center", fontsize=7)
    ax.set(xlim=(0, end), xlabel=f"time in period {period}")
    ax.xaxis.set_major_formatter(thousands())
    return ax
