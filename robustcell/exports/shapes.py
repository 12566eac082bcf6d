"""Exports that run across the page, turned into a row for each entry."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from robustcell.exports.recognition import Reading, lists_steps
from robustcell.exports.source import Export
from robustcell.exports.words import wording
from robustcell.files.dates import ORDERS, moment_of
from robustcell.files.findings import Findings
from robustcell.files.numbers import rough_number
from robustcell.files.routing import ROUTING, RoutingSheet
from robustcell.files.sheet import Sheet, as_text, is_date
from robustcell.models import Table, count, identifier, number
from robustcell.uncertainty.errors import InputError

_NUMBERED = re.compile(r"(\D+?)[\s_#>=≥@(]*(\d+)\+?\)?(\D*)")
_STEPS = Table(
    "routings",
    "",
    ("part", "step", "machine"),
    (identifier("part"), count("step", ""), identifier("machine"), number("time", ""), number("setup", "")),
)


class TrafficError(InputError):
    """A from-to chart is of no use to an import, which works the traffic out from the routes."""


def lengthened(export: Export, kind: str | None = None) -> Export:
    """The export with one entry a row, if it is a matrix or has a column for each period, step or break."""
    return (
        _from_matrix(export, kind == "distances") or _from_periods(export) or _from_numbered(export) or export
    )


def _from_matrix(export: Export, is_named: bool) -> Export | None:
    across = [as_text(cell) for cell in export.header[1:] if cell is not None]
    down = [as_text(row[0]) for row in export.sample]
    if (
        len({*across} - {"0", "1"}) < 2
        or 2 * len({*across} & {*down}) <= len(across) - 1
        or not {*down} <= {*across}
    ):
        return None
    cells = [
        (number, [as_text(row[0]), as_text(to), cell])
        for number, row in export.rows()
        for to, cell in zip(export.header[1:], row[1:], strict=False)
        if to is not None and cell not in (None, "-", "x", "X") and as_text(to) != as_text(row[0])
    ]
    amounts = {(start, end): rough_number(cell) for _, (start, end, cell) in cells}
    apart = {frozenset(pair) for pair, amount in amounts.items() if amount}
    unconnected = len(across) * (len(across) - 1) // 2 - len(apart)
    is_lopsided = any(a and (b := amounts.get(pair[::-1])) and a > 3 * b for pair, a in amounts.items())
    is_named = is_named or any(
        said.may_say("distance") for said in (export.title, wording(export.headings[0]))
    )
    if (unconnected or is_lopsided) and not is_named:
        raise TrafficError(
            f"{export.origin} looks like a from-to chart of traffic, which holds no routes or times. "
            "`robustcell solve` forms cells from it alone. If it holds distances, write distance in its "
            "corner."
        )
    rows = [(number, row) for number, row in cells if amounts[row[0], row[1]] != 0]
    return export.with_rows(["from", "to", "distance"], rows, "it is read as a matrix of distances.")


def _from_periods(export: Export) -> Export | None:
    dated = [
        k
        for k, cell in enumerate(export.header)
        if (is_date(cell) or not re.fullmatch(r"\d{5}", as_text(cell)))
        and any(moment_of(cell, o) for o in ORDERS)
    ]
    if len(dated) < 2:
        return None
    kept = [
        k for k in range(dated[0]) if not wording(export.headings[k]).may_say("total", "quantity", "date")
    ]
    rows = [
        (number, [*(row[k] for k in kept), export.header[period], row[period] or 0])
        for number, row in export.rows()
        for period in dated
    ]
    headings = [*(export.headings[k] for k in kept), "date", "demand"]
    return export.with_rows(headings, rows, "each dated column is read as the demand of that period.")


def _from_numbered(export: Export) -> Export | None:
    """Columns such as `Machine 1`, `Time 1`, `Machine 2`; or `Price 100`, `Price 500`."""
    stems: defaultdict[str, dict[int, int]] = defaultdict(dict)
    for k, cell in enumerate(export.header):
        if (parts := _NUMBERED.fullmatch(as_text(cell))) and not wording(parts[1]).unknown:
            stems[f"{parts[1].strip()} {parts[3].strip()}".strip()][int(parts[2])] = k
    groups = {stem: columns for stem, columns in stems.items() if len(columns) > 1}
    numbers = sorted({n for columns in groups.values() for n in columns})
    names = {stem: stem for stem in groups}
    if any(wording(stem).may_say("price") for stem in groups):
        has_breaks = any(
            wording(stem).may_say("quantity", "min") and not wording(stem).may_say("price") for stem in groups
        )
        counter, what = "#" if has_breaks else "min_order", "price break"
        names = {stem: "price" if wording(stem).may_say("price") else stem for stem in groups}
    elif any(wording(heading).may_say("order") for heading in export.headings):
        return None
    elif places := [stem for word in ("machine", "step") for stem in groups if wording(stem).may_say(word)]:
        counter, what, names[places[0]] = "step", "step", "machine"
    else:
        return None
    kept = [k for k in range(export.width) if not any(k in columns.values() for columns in groups.values())]
    rows = [
        (number, [*(row[k] for k in kept), n, *cells])
        for number, row in export.rows()
        for n in numbers
        if any(cells := [row[columns[n]] if n in columns else None for columns in groups.values()])
    ]
    headings = [*(export.headings[k] for k in kept), counter, *names.values()]
    return export.with_rows(headings, rows, f"each set of numbered columns is read as a {what}.")


def with_steps_apart(reading: Reading, machines: Collection[str]) -> Reading:
    """A routing sheet, whose cells each hold a whole route and its times, with a row for each step."""
    export, columns = reading.export, reading.columns
    if reading.kind.name != "routings" or "step" in columns:
        return reading
    if not (
        lists_steps(export.profiles[columns["machine"]])
        and lists_steps(export.profiles[columns["time"]], True)
    ):
        return reading
    spread = {
        role: export.headings.index(columns[role]) for role in ("machine", "time", "setup") if role in columns
    }
    if "setup" in spread and not lists_steps(export.profiles[columns["setup"]], True):
        del spread["setup"]
    given, findings = dict(export.rows()), Findings()
    # Each row stands at its own number, and has that as its part, so that faults and steps point back to it.
    grid: list[list[Any]] = [["part", ROUTING, *list(spread)[1:]], *[[None] * (len(spread) + 1)] * max(given)]
    for row_number, row in given.items():
        grid[row_number] = [row_number, *(row[k] for k in spread.values())]
    steps = RoutingSheet(_STEPS, Sheet(export.name, export.origin, grid, "records")).listing(
        machines, findings
    )
    findings.raise_faults()
    rows = []
    for step in steps.records():
        row = list(given[step["part"]])
        for role, k in spread.items():
            row[k] = step.get(role)
        rows.append((step["part"], [*row, step["step"], step["part"]]))
    headings = [*export.headings, "(step)", "(row)"]
    note = f"each row is read as a whole route, which makes {len(rows):,} steps."
    more = {"step": "(step)"} | ({} if "route" in columns else {"route": "(row)"})
    return replace(reading, export=export.with_rows(headings, rows, note), columns=columns | more)
