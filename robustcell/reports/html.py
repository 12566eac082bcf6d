"""A report as one HTML file that needs no script and no network."""

from __future__ import annotations

import io
import re
import warnings
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader
from markupsafe import Markup

from robustcell.common.text import label, printable, shown
from robustcell.reports.page import Chart, Listing, Page, Pair

OPEN_ROWS = 25  # a longer table starts folded
MOST_ROWS = 2_000


def as_document(page: Page) -> str:
    return str(_templates().get_template("report.html").render(page=page, draw=_svg))


def as_fragment(page: Page) -> str:
    """Words and tables only, for a notebook."""
    return str(_templates().get_template("body.html").render(page=page, draw=None))


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("robustcell.reports"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    templates.filters.update(shown=shown, label=label)
    templates.tests.update(chart=lambda x: isinstance(x, Chart), listing=lambda x: isinstance(x, Listing))
    templates.tests.update(pair=lambda x: isinstance(x, Pair))
    templates.globals.update(OPEN_ROWS=OPEN_ROWS, MOST_ROWS=MOST_ROWS)
    return templates


def _svg(chart: Chart) -> Markup:
    import matplotlib as mpl

    from robustcell.reports.charts.style import fitted_axes

    # Text stays text, so the browser's fonts draw any script; matplotlib's only measure it.
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": chart.caption}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        axes: Any = fitted_axes()
        chart.draw(axes)
        drawing = io.StringIO()
        axes.figure.savefig(
            drawing, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    svg = drawing.getvalue()
    svg = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)  # the charts of one page would repeat these ids
    inches = axes.figure.get_figwidth()  # so that a small chart is not blown up, nor a wide one squeezed
    return Markup(f'<div class="wide chart" tabindex="0" style="--inches: {inches:.2f}">{svg}</div>')
