"""A sweep's costs, a solve's convergence, and a study's pairs and performance profiles."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from robustcell.reports.charts import style
from robustcell.reports.charts.style import bars_down, canvas, legend, plain, thousands
from robustcell.uncertainty.errors import InputError

DASHES = ("-", "--", "-.", ":")
MOST_PAIRS = 60


def _pen(number: int) -> dict[str, Any]:
    return {"color": style.SERIES[number % len(style.SERIES)], "linestyle": DASHES[number % len(DASHES)]}


def plot_sweep(sweep: Any, ax: Axes | None = None) -> Axes:
    """Total cost along the first variation, a line for each value of the others. Diamonds are new designs.

    Args:
        sweep: What `sweep` gave.
        ax: The Axes to draw on; by default those of a new figure.
    """
    if sweep.one_at_a_time:
        return plot_tornado(sweep, ax)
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
    ax.set(xlabel=_heading(sweep, first), ylabel="total cost")
    ax.yaxis.set_major_formatter(thousands())
    return ax


def _heading(sweep: Any, name: str) -> str:
    return ("factor on " if sweep.varied[name] == "factor" else "") + plain(name, 60)


def _along(sweep: Any, name: str) -> list[dict[str, Any]]:
    """The points with a design at which only this name varies: the others are as at the first point."""
    held = {other: sweep.rows[0][other] for other in sweep.varied if other != name}
    solved = (row for row in sweep.rows if row["total_cost"] is not None and row[name] is not None)
    return [row for row in solved if all(row[other] == x for other, x in held.items())]


def plot_tornado(sweep: Any, ax: Axes | None = None) -> Axes:
    """The least and the highest total cost that each variation gives by itself, the widest on top.

    Args:
        sweep: What `sweep` gave with `one_at_a_time`.
        ax: The Axes to draw on; by default those of a new figure.
    """
    if not sweep.one_at_a_time:
        raise InputError("A tornado chart needs a sweep with --one-at-a-time.")
    base, ends = sweep.rows[0]["total_cost"], {}
    for name in sweep.varied:
        if rows := sorted(_along(sweep, name), key=lambda row: row["total_cost"]):
            ends[name] = rows[0], rows[-1]
    names = sorted(ends, key=lambda name: ends[name][0]["total_cost"] - ends[name][1]["total_cost"])
    ax = bars_down(ax, names, 40, each=0.36)
    for line, name in enumerate(names):
        start = ends[name][0]["total_cost"] if base is None else base
        for row, way in zip(ends[name], (-1, 1), strict=True):
            step = row["total_cost"] - start
            ax.barh(line, step, 0.7, start, color=style.BLUE if step < 0 else style.ORANGE)
            text = "x " * (sweep.varied[name] == "factor") + plain(row[name])
            place: dict[str, Any] = {"ha": "left" if way > 0 else "right", "va": "center", "size": style.FONT}
            ax.annotate(text, (row["total_cost"], line), (4 * way, 0), textcoords="offset points", **place)
    if base is not None:
        ax.axvline(base, color=style.INK, linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.15)
    ax.set_xlabel("total cost" + "; the line is the case as it is" * (base is not None))
    ax.xaxis.set_major_formatter(thousands())
    return ax


def plot_terms(sweep: Any, ax: Axes | None = None, name: str | None = None) -> Axes:
    """How each cost term changes along one variation, from its first point. The eight that move most.

    Args:
        sweep: What `sweep` gave.
        ax: The Axes to draw on; by default those of a new figure.
        name: The variation; by default the first.
    """
    if (name := name or next(iter(sweep.varied))) not in sweep.varied:
        raise InputError(f"'{name}' was not varied. Choose from: {', '.join(sweep.varied)}.")
    rows = _along(sweep, name)
    first: dict[str, Any] = next((row for row in sweep.rows if row["total_cost"] is not None), {})
    terms = {
        key.removeprefix("cost_").replace("_", " "): [(row[key] or 0) - (first[key] or 0) for row in rows]
        for key in first
        if key.startswith("cost_")
    }
    moved = sorted((t for t in terms if any(terms[t])), key=lambda t: -max(map(abs, terms[t])))[
        : len(style.SERIES)
    ]
    ax = canvas(ax, 3.4)
    along = [plain(row[name]) if isinstance(row[name], str) else row[name] for row in rows]
    if handles := [ax.plot(along, terms[t], marker=".", **_pen(k))[0] for k, t in enumerate(moved)]:
        legend(ax, handles, moved)
    ax.set(xlabel=_heading(sweep, name), ylabel="change in cost")
    ax.yaxis.set_major_formatter(thousands())
    return ax


def plot_convergence(result: Any, ax: Axes | None = None) -> Axes:
    """The best cost and the bound of a solve, against time.

    Args:
        result: What `solve` gave.
        ax: The Axes to draw on; by default those of a new figure.
    """
    if not result.trace:
        raise InputError("This result has no trace: it has no design, or an older release saved it.")
    ax, handles = canvas(ax, 3.2), []
    seconds = [point["seconds"] for point in result.trace]
    for number, key in enumerate(("cost", "bound")):
        values = [float("nan") if point[key] is None else point[key] for point in result.trace]
        handles += ax.step(seconds, values, where="post", marker=".", **_pen(number))
    legend(ax, handles, ["best cost", "bound"])
    ax.set(xlabel="seconds", ylabel="total cost", xlim=(0, None))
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


def plot_pairs(study: Any, ax: Axes | None = None, level: str | None = None) -> Axes:
    """How much dearer one level is than the first, by group, with 95% intervals. Settled ones are filled.

    Args:
        study: What `study` gave.
        ax: The Axes to draw on; by default those of a new figure.
        level: A procedure, treatment, method or solver; by default the first that is paired.
    """
    level = level or next((pair["level"] for pair in study.pairs), None)
    pairs = [pair for pair in study.pairs if pair["level"] == level]
    measure = "mean_cost" if any(pair["measure"] == "mean_cost" for pair in pairs) else "total_cost"
    if not (pairs := [pair for pair in pairs if pair["measure"] == measure][:MOST_PAIRS]):
        raise InputError("The study has no such paired costs. List two procedures, say, and name the second.")
    names = [", ".join(filter(None, [p["group"].removeprefix("generated "), p["with"]])) for p in pairs]
    ax = bars_down(ax, names, 60, each=0.22)
    for line, pair in enumerate(pairs):
        if pair["low"] is not None and pair["high"] is not None:
            ax.hlines(line, pair["low"], pair["high"], color=style.BLUE)
        fill = style.BLUE if pair.get("settled") else "white"
        ax.plot(pair["difference"], line, "o", color=style.BLUE, markerfacecolor=fill)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    ax.set_xlabel(plain(f"{measure.replace('_', ' ')} of {level}, above {pairs[0]['against']}", 80))
    ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    return ax
