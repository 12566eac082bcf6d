"""The part of a study's page that sets published figures beside ours."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

from robustcell.common.text import Styled, capital, gap
from robustcell.models.core.design import Records
from robustcell.reports.page import Listing, Section

READING_MARKS = (
    "A figure is reproduced if ours, rounded or cut off at the paper's last digit, is what it prints. "
    "One that needs data which the paper lacks is marked so, unless the two agree all the same."
)


def paper_sections(figures: Records, citations: Mapping[str, str]) -> Iterator[Section]:
    for paper, citation in citations.items():
        rows = [row for row in figures if row["paper"] == paper]
        notes = {note: n for n, note in enumerate(dict.fromkeys(filter(None, map(_note, rows))), 1)}
        lines = [line | {"note": notes.get(line["note"], "")} for line in _lines(rows)]
        explained = [{"note": number, "": note} for note, number in notes.items()]
        listings = [
            Listing(f"{paper}: published and ours", lines, brief=len(lines)),
            Listing(f"{paper}: notes", explained, brief=len(explained)),
        ]
        yield Section(capital(paper), [citation, *listings])
    if marks := list(dict.fromkeys(row["mark"] for row in figures)):
        counts = Counter((row["paper"], row["mark"]) for row in figures)
        tally = [{"paper": paper} | {mark: counts[paper, mark] for mark in marks} for paper in citations]
        yield Section("In all", [Listing("figures by mark", tally)])


def _note(row: Mapping[str, Any]) -> str:
    open_gap = f"Our solve is not proven: its gap is {gap(row['largest_gap'])}."
    return " ".join(filter(None, [row["note"], open_gap * ((row["largest_gap"] or 0) > 1e-4)]))


def _lines(rows: Records) -> Iterator[dict[str, Any]]:
    """A figure is named once, and its values share a line where we have none to set beside them."""
    for figure, group in groupby(rows, lambda row: row["figure"]):
        values = list(group)
        if len(values) > 3 and all(row["ours"] is None for row in values):
            values = [values[0] | {"of": "", "published": f"{len(values)} values"}]
        for number, row in enumerate(values):
            ours = row["ours"]
            yield {
                "figure": "" if number else figure,
                "of": row["of"].replace("_", " "),
                "published": row["published"],
                "ours": ours if isinstance(ours, str) else Styled(ours, _two_decimals),
                "mark": row["mark"],
                "note": _note(row),
            }


def _two_decimals(number: float | None) -> str:
    return "-" if number is None else f"{round(number, 2) + 0.0:,.2f}"
