"""Costs by term, the spread of cost, what drives it, and the frontier."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from robustcell.common.text import label, share
from robustcell.reports.charts import style
from robustcell.reports.charts.style import bars_down, canvas, legend, plain, rounded, thousands
from robustcell.reports.contrast import terms_in
from robustcell.uncertainty.errors import InputError

MOST_DRIVERS = 12
MOST_FAILURES = 15


def _content(answer: Any) -> Mapping[str, Any]:
    content: Mapping[str, Any] = answer if isinstance(answer, Mapping) else answer.to_dict()
    return content


def plot_costs(answer: Any, ax: Axes | None = None) -> Axes:
    """Costs by term: of a result or an evaluation, or of a comparison's procedures side by side.

    Args:
        answer: A result, an evaluation or a comparison.
        ax: The Axes to draw on; by default those of a new figure.
    """
    content = _content(answer)
    series = {
        name: each["costs"] for name, each in content.get("results", {"": content}).items() if each["costs"]
    }
    if not series:
        raise InputError("There are no costs to draw, since there is no design.")
    terms = terms_in(*series.values()) or list(next(iter(series.values())))
    ax = bars_down(ax, [label(term) for term in terms], each=0.1 + 0.16 * len(series))
    height, handles = 0.8 / len(series), []
    for number, costs in enumerate(series.values()):
        values = [costs.get(term, 0.0) for term in terms]
        lines = np.arange(len(terms)) - 0.4 + height * (number + 0.5)
        handles.append(ax.barh(lines, values, height, color=style.SERIES[number % len(style.SERIES)]))
        ax.bar_label(handles[-1], [rounded(round(value, 6)) for value in values], padding=3, fontsize=8)
    if len(series) > 1:
        legend(ax, handles, list(series))
    ax.margins(x=0.13)
    ax.set_xlabel("cost")
    ax.xaxis.set_major_formatter(thousands())
    return ax


def plot_spread(answer: Any, ax: Axes | None = None) -> Axes:
    """How cost varies over the outcomes, for an evaluation or a result with its risk.

    Args:
        answer: An evaluation, or a result that was judged.
        ax: The Axes to draw on; by default those of a new figure.
    """
    content = _content(answer)
    risk = content.get("risk") or content
    if not (histogram := risk.get("histogram")):
        raise InputError("There is no spread of cost to draw. Evaluate the design on uncertain data first.")
    edges, counts, failed = (np.array(histogram[key], dtype=float) for key in ("edges", "counts", "failed"))
    ax = canvas(ax, 3.0)
    lefts, widths, total = edges[:-1], np.diff(edges), counts.sum()
    shape: dict[str, Any] = {"align": "edge", "edgecolor": "white", "linewidth": 0.4}
    met = ax.bar(lefts, (counts - failed) / total, widths, color=style.BLUE, **shape)
    drawn: dict[str, Any] = {}
    if not _is_of_own_model(content):
        short = ax.bar(lefts, failed / total, widths, (counts - failed) / total, color=style.ORANGE, **shape)
        drawn |= {"all demand met": met, "falls short": short}
    drawn["mean"] = ax.axvline(risk["mean_cost"], color=style.INK, linewidth=1.2)
    if risk.get("cvar") is not None:
        worst = f"mean of the worst {1 - risk['cvar_level']:.0%}"
        drawn[worst] = ax.axvline(risk["cvar"], color=style.INK, linewidth=1.2, linestyle="--")
    legend(ax, list(drawn.values()), list(drawn))
    what = "objective" if _is_of_own_model(content) else "cost"
    ax.set(xlabel=what, ylabel="share of outcomes", ylim=(0, 1.05 * counts.max() / total))
    ax.xaxis.set(major_formatter=thousands(), major_locator=MaxNLocator(7))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return ax


def _is_of_own_model(content: Any) -> bool:
    return bool(content.get("kind") == "model-evaluation")


def plot_drivers(evaluation: Any, ax: Axes | None = None) -> Axes:
    """The uncertain values and events that move the cost most, each with its 95% interval.

    Args:
        evaluation: What `evaluate` gave.
        ax: The Axes to draw on; by default those of a new figure.
    """
    drivers = [row for row in _content(evaluation).get("drivers", []) if row["cost_effect"] is not None]
    if not (drivers := drivers[:MOST_DRIVERS]):
        raise InputError("There are no uncertain values to rank.")
    ax = bars_down(ax, [row["value"] for row in drivers], longest=40)
    ax.barh(range(len(drivers)), [row["cost_effect"] for row in drivers], color=style.BLUE, height=0.7)
    for line, row in enumerate(drivers):
        if row["cost_interval"] and None not in row["cost_interval"]:
            ax.plot(row["cost_interval"], [line, line], color=style.INK, linewidth=1)
    what, which = ("objective", "highest") if _is_of_own_model(_content(evaluation)) else ("cost", "worst")
    ax.set_xlabel(
        f"mean {what} in the value's {which} quarter of outcomes, or with the event, less the opposite"
    )
    ax.xaxis.set_major_formatter(thousands())
    return ax


def plot_stress(test: Any, ax: Axes | None = None) -> Axes:
    """The extra cost of the dearest failures, each with its fill rate, and what a remedy leaves of it.

    Args:
        test: What `stress` gave.
        ax: The Axes to draw on; by default those of a new figure.
    """
    content = _content(test)
    if not (failures := content.get("failures", [])[:MOST_FAILURES]):
        raise InputError("There are no failures to draw.")
    ax = bars_down(ax, [row["name"] for row in failures], longest=48)
    extra = [row["extra_cost"] or 0.0 for row in failures]
    drawn: dict[str, Any] = {
        "as designed": ax.barh(range(len(failures)), extra, color=style.ORANGE, height=0.7)
    }
    if remedied := {line: row["remedy"] for line, row in enumerate(failures) if row["remedy"]}:
        left = [remedy["total_cost"] - content["base_cost"] for remedy in remedied.values()]
        drawn["with its remedy"] = ax.barh(list(remedied), left, color=style.BLUE, height=0.35)
    today = [content.get("today", {}).get(row["name"]) for row in failures]
    if known := {line: cost for line, cost in enumerate(today) if cost is not None}:
        (drawn["today"],) = ax.plot(list(known.values()), list(known), "d", color=style.INK, markersize=5)
    if len(drawn) > 1:
        legend(ax, list(drawn.values()), list(drawn))
    ends = [max(cost, known.get(line, 0.0), 0.0) for line, cost in enumerate(extra)]
    for line, row in enumerate(failures):
        words = "no plan" if row["total_cost"] is None else f"delivers {share(row['fill_rate'])}"
        ax.annotate(words, (ends[line], line), (6, 0), textcoords="offset points", va="center", size=8)
    ax.set_xlim(min(0, ax.get_xlim()[0]), 1.25 * max(ends) or 1)
    ax.set_xlabel(plain(content.get("measure", "extra cost in a period"), 60))
    ax.xaxis.set(major_formatter=thousands(), major_locator=MaxNLocator(5))
    return ax


def plot_frontier(answer: Any, ax: Axes | None = None) -> Axes:
    """Mean cost against service level, with 95% intervals, for a frontier's or a comparison's designs.

    Args:
        answer: A frontier or a comparison.
        ax: The Axes to draw on; by default those of a new figure.
    """
    content = _content(answer)
    designs = content.get("points") or (content.get("risk") or {}).get("designs", [])
    if not (points := [point for point in designs if point.get("mean_cost") is not None]):
        raise InputError("There are no evaluated designs to draw.")
    ax = canvas(ax, 3.8)
    efficient = [point for point in points if point.get("dominated") is False]
    line = sorted((point["service_level"], point["mean_cost"]) for point in efficient)
    ax.plot([x for x, _ in line], [y for _, y in line], color=style.BLUE, linewidth=1)
    for point in points:
        _mark(ax, point)
    ax.margins(x=0.12, y=0.15)
    _name_points(ax, points)
    ax.set(xlabel="outcomes in which all demand is met", ylabel="mean cost")
    ax.set_xticks([tick for tick in ax.get_xticks() if max(0, ax.get_xlim()[0]) <= tick <= 1 + 1e-9])
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.yaxis.set_major_formatter(thousands())
    return ax


def _mark(ax: Any, point: Mapping[str, Any]) -> None:
    x, y, intervals = point["service_level"], point["mean_cost"], point["intervals"]
    if (across := intervals["service_level"]) and None not in across:
        ax.plot(across, [y, y], color=style.GREY, linewidth=0.8)
    if (up := intervals["mean_cost"]) and None not in up:
        ax.plot([x, x], up, color=style.GREY, linewidth=0.8)
    hollow = point.get("dominated")
    ax.plot(
        x, y, "o", color=style.GREY if hollow else style.BLUE, markerfacecolor="white" if hollow else None
    )


def _name_points(ax: Any, points: list[Mapping[str, Any]]) -> None:
    """Points that would overlap share one label: the first's name, and how many more there are."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    groups: list[tuple[float, float, list[str]]] = []
    for point in points:
        x, y = point["service_level"], point["mean_cost"]
        near = (
            g
            for g in groups
            if abs(g[0] - x) < 0.2 * (right - left) and abs(g[1] - y) < 0.05 * (top - bottom)
        )
        if (group := next(near, None)) is None:
            groups.append(group := (x, y, []))
        group[2].append(point.get("label") or point["name"])
    for x, y, names in groups:
        side = -1 if x > (left + right) / 2 else 1
        words = plain(names[0], 40) + (f" and {len(names) - 1} more" if len(names) > 1 else "")
        align = "left" if side > 0 else "right"
        ax.annotate(words, (x, y), (6 * side, 5), textcoords="offset points", ha=align, fontsize=8)
