"""A Pareto front."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from robustcell.common.text import label
from robustcell.reports.charts import style
from robustcell.reports.charts.style import canvas, legend, plain, thousands
from robustcell.uncertainty.errors import InputError

MOST_NUMBERED = 25


def plot_pareto(front: Any, ax: Axes | None = None) -> Axes:
    """The first objective of a front against the second. A third is shown by colour.

    Args:
        front: What `pareto` gave.
        ax: The Axes to draw on; by default those of a new figure.
    """
    if not front.points:
        raise InputError("There is no front to draw, since no point was found.")
    names, ax = list(front.objectives), canvas(ax, 3.8)
    up, across, *others = ([point.objectives[name] for point in front.points] for name in names)
    if others:
        dots = ax.scatter(across, up, c=others[0], s=26, cmap="viridis")
        ax.figure.colorbar(dots, ax=ax, format=thousands()).set_label(plain(label(names[2])), size=style.FONT)
    else:
        ax.plot(across, up, color=style.GREY, linewidth=0.8, linestyle=":", zorder=1)
        faces = [style.BLUE if point.proven else "white" for point in front.points]
        ax.scatter(across, up, s=30, facecolors=faces, edgecolors=style.BLUE, zorder=2)
    for number, place in enumerate(zip(across, up, strict=True) if len(up) <= MOST_NUMBERED else (), 1):
        ax.annotate(str(number), place, xytext=(7, 6), textcoords="offset points", fontsize=8)
    chosen = front.compromise_index
    ring = ax.scatter(across[chosen], up[chosen], s=150, facecolors="none", edgecolors=style.RED, zorder=3)
    legend(ax, [ring], ["the compromise"])
    ax.set(xlabel=plain(label(names[1])), ylabel=plain(label(names[0])))
    for axis, figures in ((ax.xaxis, across), (ax.yaxis, up)):
        whole = all(figure == round(figure) for figure in figures)
        axis.set(major_formatter=thousands(), major_locator=MaxNLocator(7, integer=whole))
    return ax
