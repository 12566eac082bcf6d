"""The page of a checked case."""

from __future__ import annotations

from typing import TYPE_CHECKING

from robustcell.reports.page import Listing, Page, Section

if TYPE_CHECKING:
    from robustcell.cases.checking import Check


def check_page(check: Check) -> Page:
    rows = [
        {
            "table": name,
            "read from": read["origin"],
            "rows": read["rows"],
            "uncertain values": read["uncertain"],
        }
        for name, read in check.tables.items()
    ]
    findings = {"Assumed": check.assumed, "Ignored": check.ignored, "Warnings": check.warnings}
    sections = [Section("Read", [Listing("read", rows)])]
    for title, sentences in findings.items():
        lines = [{"": sentence} for sentence in sentences]
        sections.append(Section(title, [Listing(title, lines, brief=len(lines))] if lines else []))
    lead = ["No design is possible, with uncertain values at their centroids.", *check.obstacles]
    return Page(
        f"{check.name}: a case of the model {check.model}",
        ["The case is valid, and can be given to `robustcell solve`."] if check.ok else lead,
        sections=sections,
    )
