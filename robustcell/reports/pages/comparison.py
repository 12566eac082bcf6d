"""The page of a comparison: procedures term by term, their risks, and the integrated design."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from robustcell.common.text import Styled, amount, gap, label, percent
from robustcell.reports.page import Listing, Page, Part, Section, Sheets, chart
from robustcell.reports.pages.design import design_sections, design_sheets, options_sheet
from robustcell.reports.pages.figures import designs_listing, differences_listing, spread_section
from robustcell.reports.pages.result import provenance

if TYPE_CHECKING:
    from robustcell.api.comparison import Comparison
    from robustcell.results.result import Result


def comparison_page(comparison: Comparison) -> Page:
    together, risk = comparison.results["integrated"], comparison.risk or {}
    whose = f"the integrated design ({comparison.label})"
    sections = [Section(f"Costs under {each.label}", list(_costs(each))) for each in comparison.treatments]
    if risk:
        sections.append(Section("On the same outcomes", list(_risks(risk))))
    sections += spread_section(together.risk or {}, f" of {whose}")
    if together.design is not None:
        sections.append(Section("The integrated design", [f"What follows shows {whose}."], in_terminal=False))
    sheets = Sheets()
    for name, result in comparison.results.items():
        sheets |= design_sheets(result.model, result.design, "" if result is together else f"{name} ")
    return Page(
        f"{together.case}: the procedures compared",
        comparison.summary,
        _figures(comparison),
        sections + design_sections(together.model, together.design, in_terminal=False),
        [*risk.get("assumptions", ()), *(f"Integrated: {note}" for note in together.notes)],
        provenance(together),
        sheets | options_sheet(together.settings),
    )


def _figures(comparison: Comparison) -> dict[str, Any]:
    """On the same outcomes where the designs were judged, since totals can promise what those take back."""
    judged = [d for d in (comparison.risk or {}).get("designs", ()) if d["treatment"] == comparison.label]
    if not judged:
        totals: dict[str, Any] = {name: result.total_cost for name, result in comparison.results.items()}
        return totals | {"saving": Styled(comparison.saving, _saving)}
    figures = {f"{d['procedure']}, mean cost": Styled(d["mean_cost"], amount) for d in judged}
    return figures | {"saving on the same outcomes": Styled(comparison.mean_saving, _saving)}


def _saving(part: float | None) -> str:
    return percent(part, 2)


def _costs(comparison: Comparison) -> Iterator[Part]:
    results = comparison.results
    if costs := {name: {"costs": result.costs} for name, result in results.items() if result.costs}:
        yield chart("plot_costs", {"results": costs}, "Costs by term.")
    terms = dict.fromkeys(term for result in results.values() for term in result.costs)
    columns = {name: _column(result, list(terms)) for name, result in results.items()}
    rows = [
        {"term": line} | {name: each[line] for name, each in columns.items()}
        for line in columns["integrated"]
    ]
    yield Listing(f"costs under {comparison.label}", rows)


def _column(result: Result, terms: list[str]) -> dict[str, Any]:
    return {label(term): result.costs.get(term) for term in terms} | {
        "total": result.total_cost,
        "bound": result.bound,
        "gap": Styled(result.gap, gap),
        "gap of phase one": Styled(result.phases[0].gap if result.phases else None, gap),
        "status": result.status,
        "seconds": f"{result.seconds:.1f}",
    }


def _risks(risk: dict[str, Any]) -> Iterator[Part]:
    if any(design.get("mean_cost") is not None for design in risk["designs"]):
        caption = "Lower and further right is better. The lines are 95% intervals."
        yield chart("plot_frontier", {"risk": risk}, caption)
    yield designs_listing(f"over {risk['samples']:,} outcomes", risk["designs"])
    yield differences_listing(risk["differences"])
