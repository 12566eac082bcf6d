"""Evaluations and frontiers: the tables, and then the finding."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich.console import Group

from robustcell.risk.wording import amount, points, share, span
from robustcell.terminal.basics import label, percent, table, text

if TYPE_CHECKING:
    from robustcell.risk.evaluation import Evaluation
    from robustcell.risk.figures import Figures
    from robustcell.risk.frontier import Frontier

MOST_ROWS = 8
INTERVAL = "95% interval"


def _sheet(title: str, header: Sequence[str], rows: Sequence[Sequence[str]], words: int = 1) -> Iterator[Any]:
    """A table whose first columns are words and the rest numbers; nothing if it has no rows."""
    if rows:
        yield table(title, header, rows, right=range(words, len(header)))


def _cvar(level: float) -> str:
    return f"CVaR {100 * level:g}%"


def evaluation_view(evaluation: Evaluation) -> Group:
    e = evaluation
    figures = [
        ("service level", e.service_level, e.intervals["service_level"], share),
        ("fill rate", e.fill_rate, e.intervals["fill_rate"], share),
        ("mean cost", e.mean_cost, e.intervals["mean_cost"], amount),
        *((f"cost, {percent(q['level'])} quantile", q["cost"], q["interval"], amount) for q in e.quantiles),
        (_cvar(e.cvar_level), e.cvar, e.intervals["cvar"], amount),
    ]
    limits = [(row["what"], share(row["share"])) for row in e.ran_out[:MOST_ROWS]]
    short = [(row["part"], share(row["share"]), amount(row["mean_units"])) for row in e.short[:MOST_ROWS]]
    drivers = [
        (
            driver["value"],
            "noise" if driver["cost_is_noise"] else amount(driver["cost_effect"]),
            "noise" if driver["service_is_noise"] else points(driver["service_effect"]),
        )
        for driver in e.drivers[:MOST_ROWS]
    ]
    both = {} if e.against is None else {e.design_name: e.to_dict(), e.against["name"]: e.against}
    return Group(
        *_sheet(
            f"{e.case}: {e.design_name}, over {e.samples:,} outcome{'s' * (e.samples != 1)}",
            ("", "estimate", INTERVAL),
            [(name, shown(value), span(interval, shown)) for name, value, interval, shown in figures],
        ),
        *_sheet("Mean costs", ("term", "cost"), [(label(term), amount(x)) for term, x in e.costs.items()]),
        *_sheet("What ran out", ("limit", "outcomes"), limits),
        *_sheet("What fell short", ("part", "outcomes", "mean units"), short),
        *_sheet(
            "Which uncertainty matters: a value's adverse quarter against its best",
            ("value", "effect on cost", "on service level, points"),
            drivers,
        ),
        *designs_table("On the same outcomes", both),
        *closing(e.assumptions, e.summary),
    )


def designs_table(title: str, designs: Mapping[str, Figures], **more: Sequence[str]) -> Iterator[Any]:
    """A row for each design; `more` adds columns."""
    level = next((figures["cvar_level"] for figures in designs.values() if figures), 0.95)
    header = ("design", "service level", INTERVAL, "mean cost", INTERVAL, _cvar(level), *map(label, more))
    rows = [
        (name, *_cells(figures), *rest)
        for (name, figures), *rest in zip(designs.items(), *more.values(), strict=True)
    ]
    yield from _sheet(title, header, rows)


def _cells(figures: Figures) -> list[str]:
    if not figures:
        return ["-"] * 5
    intervals, cost = figures["intervals"], figures["mean_cost"]
    return [
        share(figures["service_level"]),
        span(intervals["service_level"], share),
        amount(cost),
        "-" if cost is None else span(intervals["mean_cost"], amount),
        amount(figures["cvar"]),
    ]


def differences_table(differences: Sequence[Figures]) -> Iterator[Any]:
    rows = [
        (
            each["design"],
            each["against"],
            amount(each["saving"]) + " (noise)" * bool(each["cost_is_noise"] and each["saving"]),
            span(each["saving_interval"], amount),
            points(each["service_gain"])
            + " (noise)" * bool(each["service_is_noise"] and each["service_gain"]),
        )
        for each in differences
    ]
    yield from _sheet(
        "In pairs", ("design", "against", "mean saving", INTERVAL, "service, points"), rows, words=2
    )


def closing(assumptions: Sequence[str], summary: Sequence[str]) -> Iterator[Any]:
    if assumptions:
        yield text(f"Assumed: {' '.join(assumptions)}\n", "dim")
    yield from map(text, summary)


def frontier_view(frontier: Frontier) -> Group:
    notes = ["no design" if p.result.design is None else "dominated" * p.dominated for p in frontier.points]
    changed = [
        (point.label, "\n".join(point.changes) or "nothing")
        for point in [point for point in frontier.points if point.result.design is not None][1:]
    ]
    return Group(
        *designs_table(
            f"{frontier.case}: {frontier.treatment}, over {frontier.samples:,} outcomes",
            {point.label: point.figures for point in frontier.points},
            note=notes,
        ),
        *_sheet("What changes in the plant", ("at", "from the design before"), changed, words=2),
        *closing(frontier.assumptions, frontier.summary),
    )
