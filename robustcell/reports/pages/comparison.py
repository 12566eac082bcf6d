"""The page of a comparison: procedures term by term, their risks, and the integrated design."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from robustcell.common.text import Styled, amount, gap, label, percent
from robustcell.reports.contrast import cost_changes, sides, terms_in
from robustcell.reports.page import Listing, Page, Part, Section, Sheets, chart
from robustcell.reports.pages.brief import comparison_brief
from robustcell.reports.pages.design import design_sheets, options_sheet, table_sections
from robustcell.reports.pages.figures import designs_listing, differences_listing, spread_section
from robustcell.reports.pages.proposal import assumed_section, money_sections, plant_sections, risk_sections
from robustcell.reports.pages.result import provenance
from robustcell.reports.units import Units

if TYPE_CHECKING:
    from robustcell.api.comparison import Comparison
    from robustcell.results.result import Result


def comparison_page(comparison: Comparison) -> Page:
    together, risk = comparison.results["integrated"], comparison.risk or {}
    sections = _of_the_proposal(comparison, together)
    sections += [
        Section(f"Costs under {each.label}", list(_costs(each)), technical=True)
        for each in comparison.treatments
    ]
    if risk:
        sections.append(Section("On the same outcomes", list(_risks(risk)), technical=True))
    if (tables := sides(comparison)[1]) is not None:
        sections += table_sections(together.model, tables, False, compared=bool(comparison.against_today))
    sheets = Sheets()
    for name, result in comparison.results.items():
        sheets |= design_sheets(result.model, result.design, "" if result is together else f"{name} ")
    return Page(
        f"{together.case}: the procedures compared",
        comparison.summary,
        _figures(comparison),
        sections,
        [*risk.get("assumptions", ()), *(f"Integrated: {note}" for note in together.notes)],
        provenance(together),
        sheets | options_sheet(together.settings),
        comparison_brief(comparison),
    )


def _of_the_proposal(comparison: Comparison, proposal: Result) -> list[Section]:
    if proposal.design is None:
        return []
    units, terms = Units.of(proposal), cost_changes(comparison) if comparison.against_today else {}
    return [
        *plant_sections(comparison, units),
        *money_sections(comparison, units),
        *risk_sections(comparison, units),
        *assumed_section(proposal, terms, units),
        *spread_section(proposal.risk or {}, " of the proposal"),
    ]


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
    terms = terms_in(*(result.costs for result in results.values()))
    columns = {name: _column(result, terms) for name, result in results.items()}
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
