"""The page of a sweep."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from robustcell.common.text import Styled, amount, counted, gap, money, share
from robustcell.reports.page import Listing, Page, Section, chart
from robustcell.reports.pages.figures import falls_short_by_choice
from robustcell.reports.pages.result import provenance

if TYPE_CHECKING:
    from robustcell.studies.sweep import Sweep

STYLES = {"total_cost": money, "gap": gap, "service_level": share, "mean_cost": amount}
MOST_CHARTS = 8


def sweep_page(sweep: Sweep) -> Page:
    points = [_point(sweep, row) for row in sweep.rows]
    pairs = list(zip(points, sweep.rows, strict=True))
    totals = [
        point
        | {"status": row["status"]}
        | {name: Styled(row[name], style) for name, style in STYLES.items() if name in row}
        | {"design": "changes" * row["design_changed"]}
        for point, row in pairs
    ]
    terms = [
        p | {k.removeprefix("cost_"): x for k, x in row.items() if k.startswith("cost_")} for p, row in pairs
    ]
    since = "from the case as it is" if sweep.one_at_a_time else "from the point before"
    changes = [point | {since: row["changes"]} for point, row in pairs if row["changes"]]
    costs = [row["total_cost"] for row in sweep.rows if row["total_cost"] is not None]
    if sweep.one_at_a_time:
        drawn = [chart("plot_tornado", sweep, "The range of total cost that each change gives by itself.")]
    else:
        drawn = [chart("plot_sweep", sweep, "Diamonds mark where the design changes.")]
    names = list(sweep.varied)[: MOST_CHARTS if sweep.one_at_a_time else 1]
    by_term = [chart("plot_terms", sweep, f"How each term changes with {name}.", name=name) for name in names]
    drawn, by_term = (drawn, by_term) if costs else ([], [])
    solved = [result for result in sweep.results if result]
    return Page(
        f"{sweep.case}: a sweep of {', '.join(sweep.varied)}",
        _lead(sweep, costs, len(changes)),
        sections=[
            Section("Total cost", [*drawn, Listing("totals", totals, brief=200)]),
            Section("Costs by term", [*by_term, Listing("costs by term", terms)], in_terminal=False),
            Section("What changes in the plant", [Listing("changes", changes)] if changes else []),
        ],
        provenance=[line for result in solved[:1] for line in provenance(result)[2:]],
    )


def _point(sweep: Sweep, row: dict[str, Any]) -> dict[str, Any]:
    def as_typed(value: float | None) -> str:
        return "" if value is None else f"{value:g}"

    return {
        f"{name} x" if kind == "factor" else name: x
        if isinstance(x := row[name], str)
        else Styled(x, as_typed)
        for name, kind in sweep.varied.items()
    }


def _lead(sweep: Sweep, costs: list[float], changes: int) -> list[str]:
    ends = list(dict.fromkeys([money(min(costs)), money(max(costs))])) if costs else []
    lead = [f"Total cost {'runs from' if len(ends) > 1 else 'is'} {' to '.join(ends)}."] * bool(ends)
    if len(costs) > 1:
        how = f"changes {counted(changes, 'time')}" if changes else "does not change"
        lead.append(f"The design {how} over {counted(len(sweep.rows), 'point')}.")
    if ties := sum(bool(row.get("tie")) for row in sweep.rows):
        lead.append(
            f"At {counted(ties, 'point')} the solve found another design that is no cheaper than keeping the "
            "one before. A tie is not counted as a change."
        )
    if short := sum(falls_short_by_choice(result.risk) for result in sweep.results if result and result.risk):
        lead.append(
            f"At {counted(short, 'point')} falling short is cheaper than meeting demand, so the mean cost is "
            "that of plans which deliver less than they could. Check shortage_cost."
        )
    if lacking := len(sweep.rows) - len(costs):
        lead.append(f"There is no design at {counted(lacking, 'point')}.")
    lead += dict.fromkeys(f"Failed: {row['error']}" for row in sweep.rows if row.get("error"))
    if changes and any(row["status"] == "feasible" for row in sweep.rows):
        lead.append(
            "Not every point is proven optimal, so a change of design may be the search's, not the data's."
        )
    return lead + ["It was stopped by Ctrl-C. Run it again to resume."] * sweep.interrupted
