"""What a proposal changes: the bridge from one cost to another, and what is spent with each supplier."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from robustcell.reports.charts import style
from robustcell.reports.charts.style import bars_down, legend, plain, rounded, rows_of, thousands
from robustcell.reports.contrast import NOTHING, PROPOSAL, cost_changes, in_words, sides
from robustcell.reports.units import Units
from robustcell.uncertainty.errors import InputError

MOST_SUPPLIERS = 20
FAINT = "#b4bdc8"


def plot_bridge(comparison: Any, ax: Axes | None = None) -> Axes:
    """From today's running cost to the proposal's, term by term. With no today, from the two-phase total.

    Args:
        comparison: What `compare` gave.
        ax: The Axes to draw on; by default those of a new figure.
    """
    if not (terms := cost_changes(comparison)):
        raise InputError("A bridge needs two designs with costs, and this comparison does not have them.")
    result = comparison.results[PROPOSAL]
    start, end = (sum(costs) for costs in zip(*terms.values(), strict=True))
    steps = {term: after - before for term, (before, after) in terms.items()}
    steps = {
        t: steps[t] for t in sorted(steps, key=steps.__getitem__) if abs(steps[t]) > NOTHING * abs(start)
    }
    first, last = ("Today", "Proposal") if comparison.against_today else ("Cells first", "Decided together")
    ax = bars_down(ax, [first, *(in_words(result.model, term) for term in steps), last], 40, each=0.3)
    levels = start + np.cumsum([0.0, *steps.values()])
    span = float(np.ptp(levels)) or abs(start) or 1.0
    floor = levels.min() - 0.45 * span
    floor = max(floor, 0.0) if levels.min() >= 0 else floor
    colours = [style.GREEN if step < 0 else style.RED for step in steps.values()]
    ax.barh([0, len(levels)], [start - floor, end - floor], 0.7, floor, color=[FAINT, style.BLUE])
    ax.barh(range(1, len(levels)), list(steps.values()), 0.7, levels[:-1], color=colours)
    lines = np.arange(len(levels))
    ax.vlines(levels, lines - 0.35, lines + 1.35, color=style.GREY, linewidth=0.6)
    words = [rounded(start), *("+−"[x < 0] + rounded(abs(x)) for x in steps.values()), rounded(end)]
    ends = [start, *np.maximum(levels[:-1], levels[1:]), end]
    for line, (text, at) in enumerate(zip(words, ends, strict=True)):
        ax.annotate(text, (at, line), (4, 0), textcoords="offset points", va="center", size=style.FONT)
    cut = " (the axis does not start at 0)" * bool(floor)
    ax.set_xlim(floor, levels.max() + 0.15 * (levels.max() - floor))
    ax.set_xlabel(plain(Units.of(result).heading("cost"), 60) + cut)
    ax.xaxis.set(major_formatter=thousands(), major_locator=MaxNLocator(5))
    return ax


def plot_spend(comparison: Any, ax: Axes | None = None) -> Axes:
    """What is spent with each supplier, today and in the proposal.

    Args:
        comparison: What `compare` gave, for a case that has today's plant.
        ax: The Axes to draw on; by default those of a new figure.
    """
    if (both := sides(comparison))[0] is None:
        raise InputError("This chart needs today's plant. For one design, use plot_sourcing.")
    before, after = map(spend_by_supplier, both)
    if not (every := sorted({**before, **after}, key=lambda name: -max(before[name], after[name]))):
        raise InputError("Nothing is bought from suppliers, so there is nothing to draw.")
    changed = sorted(every, key=lambda name: -abs(after[name] - before[name]))[:MOST_SUPPLIERS]
    suppliers = [name for name in every if name in changed]
    ax, lines, handles = bars_down(ax, suppliers, 40, each=0.36), np.arange(len(suppliers)), []
    for spent, shift, colour in ((before, -0.2, FAINT), (after, 0.2, style.BLUE)):
        amounts = [spent[name] for name in suppliers]
        handles.append(ax.barh(lines + shift, amounts, 0.4, color=colour))
        ax.bar_label(handles[-1], [rounded(x) if x else "none" for x in amounts], padding=3, fontsize=8)
    legend(ax, handles, ["today", "proposal"])
    some = f": the {len(suppliers)} of {len(every)} suppliers that change most" * (
        len(every) > len(suppliers)
    )
    ax.margins(x=0.12)
    ax.set_xlabel(plain(Units.of(comparison.results[PROPOSAL]).heading("purchases"), 60) + some)
    ax.xaxis.set(major_formatter=thousands(), major_locator=MaxNLocator(6))
    return ax


def spend_by_supplier(design: Any) -> Counter[str]:
    spent: Counter[str] = Counter()
    for row in rows_of(design, "purchases", needed=False):
        spent.update({row["supplier"]: row["cost"]})
    return spent
