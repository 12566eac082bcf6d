"""The pages of an evaluation and of a frontier."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from robustcell.common.text import Styled, amount, capital, counted, label, percent, share
from robustcell.reports.contrast import terms_in
from robustcell.reports.page import Listing, Page, Part, Section, Sheets, chart
from robustcell.reports.pages import figures as common
from robustcell.reports.pages.design import design_sections, design_sheets, in_brief, options_sheet
from robustcell.reports.pages.result import provenance, why_no_design

if TYPE_CHECKING:
    from robustcell.api.frontier import Frontier
    from robustcell.risk.evaluation import Evaluation

BRIEF = 8


def evaluation_page(evaluation: Evaluation) -> Page:
    content = evaluation.to_dict()
    sections = [
        Section("How it fares", list(_estimates(evaluation))),
        *common.spread_section(content),
        Section("Mean costs", list(_mean_costs(evaluation))),
        Section("What runs out", list(_shortfalls(evaluation))),
        Section("Which uncertainty matters", list(_drivers(evaluation))),
        *design_sections(evaluation.model, evaluation.design, in_terminal=False),
    ]
    return Page(
        f"{evaluation.case}: {evaluation.design_name}, over {counted(evaluation.samples, 'outcome')}",
        evaluation.summary,
        common.key_figures(content) | {"fill rate": Styled(evaluation.fill_rate, share)},
        sections,
        evaluation.assumptions,
        [
            f"Model {evaluation.model}; seed {evaluation.seed}; robustcell {evaluation.version}.",
            *evaluation.case_notes,
        ],
        design_sheets(evaluation.model, evaluation.design) | options_sheet(evaluation.settings),
    )


def _estimates(evaluation: Evaluation) -> Iterator[Part]:
    content, intervals = evaluation.to_dict(), evaluation.intervals
    lines = [
        ("service level", evaluation.service_level, intervals["service_level"], share),
        ("fill rate", evaluation.fill_rate, intervals["fill_rate"], share),
        ("mean cost", evaluation.mean_cost, intervals["mean_cost"], amount),
        *(
            (f"cost, {percent(q['level'])} quantile", q["cost"], q["interval"], amount)
            for q in evaluation.quantiles
        ),
        (common.cvar_name(content), evaluation.cvar, intervals["cvar"], amount),
    ]
    exact = all(low == high is not None for _, _, (low, high), _ in lines)
    rows = [
        {
            "figure": name,
            "estimate": Styled(value, style),
            **({} if exact else {"95% interval": Styled(interval, style)}),
        }
        for name, value, interval, style in lines
    ]
    yield Listing("estimates", rows)
    if other := evaluation.against:
        yield common.designs_listing(
            "on the same outcomes", [content | {"name": evaluation.design_name}, other]
        )
        yield common.differences_listing([other["difference"]])


def _mean_costs(evaluation: Evaluation) -> Iterator[Part]:
    if costs := evaluation.costs:
        yield chart("plot_costs", {"costs": costs}, "The mean of each term over the outcomes.")
        rows = [{"term": label(term), "cost": Styled(costs[term], amount)} for term in terms_in(costs)]
        yield Listing("mean costs", rows)


def _shortfalls(evaluation: Evaluation) -> Iterator[Part]:
    if limits := [{"limit": r["what"], "outcomes": Styled(r["share"], share)} for r in evaluation.ran_out]:
        yield Listing("what ran out", limits, brief=BRIEF)
    short = [
        {"part": row["part"], "outcomes": Styled(row["share"], share), "mean units": row["mean_units"]}
        for row in evaluation.short
    ]
    if short:
        yield Listing("what fell short", short, brief=BRIEF)


def _drivers(evaluation: Evaluation) -> Iterator[Part]:
    rows = [
        {
            "value": driver["value"],
            "effect on cost": Styled(driver["cost_effect"], amount),
            "on service level": Styled(driver["service_effect"], share),
            "within noise": common.noise(driver),
        }
        for driver in evaluation.drivers
    ]
    if any(driver["cost_effect"] is not None for driver in evaluation.drivers):
        yield chart("plot_drivers", evaluation, "The values that move the cost most, with 95% intervals.")
    if rows:
        yield Listing("which uncertainty matters", rows, brief=BRIEF)
        yield "An effect is the mean in a value's adverse quarter of outcomes, less that in its best quarter."
    if any(driver.get("kind") == "event" for driver in evaluation.drivers):
        yield "For an event, it is the mean when it happens, less that when it does not."


def frontier_page(frontier: Frontier) -> Page:
    points = frontier.points
    rows = [
        common.design_row(point.label, point.figures)
        | {"note": why_no_design(point.result) or "dominated" * point.dominated}
        for point in points
    ]
    found = [point for point in points if point.result.design is not None]
    changes = [
        {"at": p.label, "from the design before": "; ".join(p.changes) or "nothing"} for p in found[1:]
    ]
    caption = "Hollow points are dominated: another is as cheap and as safe. The lines are 95% intervals."
    drawn = [chart("plot_frontier", frontier, caption)] * any(p.mean_cost is not None for p in points)
    sections = [Section("The frontier", [*drawn, Listing("designs", common.sorted_columns(rows))])]
    for first in found[:1]:
        start = f"{capital(first.label)} has {in_brief(first.result.design) or 'the first design'}."
        sections.append(Section("What changes in the plant", [start, Listing("changes", changes)]))
    efficient = [point for point in found if point.mean_cost is not None and not point.dominated]
    if safest := max(efficient, key=lambda point: point.service_level or 0.0, default=None):
        about = f"What follows shows {safest.label}, the safest design that no other beats."
        sections.append(Section("The safest design", [about], in_terminal=False))
        sections += design_sections(frontier.model, safest.result.design, in_terminal=False)
        sections += common.spread_section(safest.figures)
    sheets = Sheets()
    for number, point in enumerate(points, 1):
        sheets |= design_sheets(frontier.model, point.result.design, f"{number} ")
    return Page(
        f"{frontier.case}: {frontier.treatment}, over {counted(frontier.samples, 'outcome')}",
        frontier.summary,
        sections=sections,
        assumptions=frontier.assumptions,
        provenance=[f"{point.label}: {provenance(point.result)[1]}" for point in points]
        + [line for point in points[:1] for line in provenance(point.result)[2:]],
        design=sheets,
    )
