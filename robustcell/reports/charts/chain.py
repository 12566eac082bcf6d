"""A supply chain, from suppliers through plants to markets."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from robustcell.reports.charts import style
from robustcell.reports.charts.style import canvas, plain, rounded, rows_of

TIERS = ("supplier", "plant", "market")
WIDEST = 12  # points


def plot_chain(result: Any, ax: Axes | None = None) -> Axes:
    """Who supplies each plant, and which markets it serves. A line is as wide as its units.

    Args:
        result: A result or an evaluation whose design buys for plants and delivers to markets.
        ax: The Axes to draw on; by default those of a new figure.
    """
    legs = [Counter[tuple[str, str]](), Counter[tuple[str, str]]()]
    for tier, table in reversed(list(enumerate(("purchases", "deliveries")))):
        for row in rows_of(result, table):
            legs[tier][row[TIERS[tier]], row[TIERS[tier + 1]]] += row["quantity"]
    units = [Counter[str]() for _ in TIERS]
    for (supplier, _), quantity in legs[0].items():
        units[0][supplier] += quantity
    for (plant, market), quantity in legs[1].items():
        units[1][plant] += quantity
        units[2][market] += quantity
    heights = [
        {name: (k + 0.5) / len(tier) for k, (name, _) in enumerate(tier.most_common())} for tier in units
    ]
    ax, most = canvas(ax, 1.0 + 0.45 * max(map(len, units))), max(max(leg.values()) for leg in legs) or 1
    along = np.linspace(0, 1, 30)
    for tier, leg in enumerate(legs):
        for (start, end), quantity in leg.items():
            rise = (heights[tier + 1].get(end, 0.5) - heights[tier][start]) * (1 - np.cos(np.pi * along)) / 2
            pen: dict[str, Any] = {
                "color": style.SERIES[tier],
                "alpha": 0.55,
                "lw": 0.5 + WIDEST * quantity / most,
            }
            ax.plot(tier + along, heights[tier][start] + rise, solid_capstyle="butt", **pen)
    box = {"boxstyle": "round", "facecolor": style.PALE, "edgecolor": style.GREY}
    for tier, names in enumerate(heights):
        for name, height in names.items():
            text = f"{plain(name, 20)}: {rounded(units[tier][name])}"
            ax.text(tier, height, text, ha="center", va="center", size=style.FONT, bbox=box)
    ax.set(xlim=(-0.35, 2.35), ylim=(1, 0), yticks=[])
    ax.set_xticks(range(len(TIERS)), [f"{tier}s" for tier in TIERS])
    ax.tick_params(labeltop=True, labelbottom=False, length=0)
    ax.spines[:].set_visible(False)
    return ax
