"""Colours that stay apart for colour-blind readers (Okabe and Ito), sizes, and safe labels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import ScaledTranslation

from robustcell.common.text import printable
from robustcell.files.atomic import replacing
from robustcell.models.core.design import Records
from robustcell.uncertainty.errors import InputError

BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, "#f0e442", "#555555")
PALE, GREY, INK = "#e3eef6", "#8794a3", "#1c2530"

WIDTH = 8.0  # inches
FONT = 9
LONGEST_LABEL = 28
_FITTED = "fitted"


def fitted_axes() -> Axes:
    """Axes on a figure that a chart may resize, and that pyplot does not know of."""
    figure = Figure(layout="constrained")
    figure.set_label(_FITTED)
    return figure.add_subplot()


def save_picture(draw: Callable[[Any], Any], path: Path) -> None:
    with replacing(path) as temporary:
        draw(fitted_axes()).figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=150)


def canvas(ax: Axes | None, height: float, width: float = WIDTH) -> Axes:
    """The caller's Axes, left at their size; or new ones, as high as the chart needs."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
    elif isinstance(ax.figure, Figure) and ax.figure.get_label() == _FITTED:
        ax.figure.set_size_inches(width, height)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(labelsize=FONT, color=GREY)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(FONT)
    return ax


def plain(name: object, longest: int = LONGEST_LABEL) -> str:
    """A user's text as a label: never read as mathematics, and never so long that it hides the chart."""
    text = " ".join(printable(str(name)).split())
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def bars_down(
    ax: Axes | None, names: Sequence[object], longest: int = LONGEST_LABEL, each: float = 0.26
) -> Axes:
    """Axes for horizontal bars, named from the top down."""
    ax = canvas(ax, 0.9 + each * len(names))
    ax.set_yticks(range(len(names)), [plain(name, longest) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    return ax


def legend(ax: Any, handles: Sequence[Any], names: Sequence[object], above: float = 0.0) -> None:
    """In a line over the chart, `above` inches clear of it."""
    over = ax.transAxes + ScaledTranslation(0, above, ax.figure.dpi_scale_trans)
    place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "bbox_transform": over}
    ax.legend(handles, [plain(name, 44) for name in names], ncols=4, frameon=False, fontsize=FONT, **place)


def rounded(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def thousands() -> FuncFormatter:
    return FuncFormatter(lambda value, _: f"{value:,.10g}")


def rows_of(source: Any, table: str, needed: bool = True) -> Records:
    """A table of a result, an evaluation, a design, or a plain mapping of records."""
    design = getattr(source, "design", source)
    rows: Records = getattr(design, "records", design or {}).get(table, [])
    if needed and not rows:
        raise InputError(f"This chart needs the table '{table}', which the design does not have.")
    return rows
