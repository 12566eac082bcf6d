"""A sweep's costs, and a study's performance profiles."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from robustcell.reports.charts import style
from robustcell.reports.charts.style import canvas, legend, plain, thousands
from robustcell.uncertainty.errors import InputError

DASHES = ("-", "--", "-.", ":")


def _pen(number: int) -> dict[str, Any]:
    return {"color": style.SERIES[number % len(style.SERIES)], "linestyle": DASHES[number % len(DASHES)]}


def plot_sweep(sweep: Any, ax: Axes | None = None) -> Axes:
    """Total cost along the first variation, a line for each value of the others. Diamonds are new designs.

    Args:
        sweep: What `sweep` gave.
        ax: The Axes to draw on; by default those of a new figure.
    """
    first, *others = sweep.varied
    lines = defaultdict(list)
    for row in sweep.rows:
        lines[", ".join(f"{name} {row[name]}" for name in others)].append(row)
    ax, handles = canvas(ax, 3.8), []
    for number, rows in enumerate(lines.values()):
        along = [plain(row[first]) if isinstance(row[first], str) else row[first] for row in rows]
        costs = [float("nan") if row["total_cost"] is None else row["total_cost"] for row in rows]
        handles += ax.plot(along, costs, marker=".", **_pen(number))
        new = [n for n, row in enumerate(rows) if row["design_changed"]]
        ax.plot(along, costs, "D", markevery=new, color=_pen(number)["color"], markeredgecolor=style.INK)
    if others:
        legend(ax, handles[:16], list(lines)[:16])
    ax.set(
        xlabel=("factor on " if sweep.varied[first] == "factor" else "") + plain(first, 60),
        ylabel="total cost",
    )
    ax.yaxis.set_major_formatter(thousands())
    return ax


def plot_profile(study: Any, ax: Axes | None = None, measure: str = "cost") -> Axes:
    """Dolan and More's performance profile of each method and solver, by "cost" or "seconds" to a proof.

    Args:
        study: What `study` gave.
        ax: The Axes to draw on; by default those of a new figure.
        measure: "cost" or "seconds".
    """
    if not (profiles := study.profiles.get(measure)):
        raise InputError(f"There is no profile by '{measure}': that needs results of two methods or solvers.")
    ax, handles = canvas(ax, 3.4), []
    widest = max(1.001, *(ratio for profile in profiles.values() for ratio in profile["ratios"]))
    start, end = (1, 1.2 * widest) if measure == "seconds" else (0, 1.1 * (widest - 1))
    for number, profile in enumerate(profiles.values()):
        steps = [ratio - 1 + start for ratio in profile["ratios"]]
        shares = [count / profile["problems"] for count in range(len(steps) + 1)]
        handles += ax.step([start, *steps, end], [*shares, shares[-1]], where="post", **_pen(number))
    if measure == "seconds":
        ax.set(xscale="log", xlabel="seconds to a proof, as a multiple of the quickest")
    else:
        ax.set_xscale("symlog", linthresh=1e-4)
        ax.xaxis.set_major_formatter(lambda excess, _: f"{100 * excess:g}%")
        ax.set_xlabel("cost above the best found")
    ax.set(xlim=(start, end), ylim=(0, 1.03), ylabel="share of problems")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    legend(ax, handles, list(profiles))
    return ax
