"""Routing sheets: a part a row, with its machines as `M1-M4-M2` or in the columns `step 1`, `step 2`."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import count
from typing import Any

from robustcell.files.columns import FAULTY
from robustcell.files.findings import Findings, quoted, some
from robustcell.files.layout import data_rows, extra_columns, header_of, lacking
from robustcell.files.names import by_fold, matched
from robustcell.files.sheet import GivenTable, Sheet, as_text, folded
from robustcell.models import Table
from robustcell.uncertainty.errors import InputError

STEP, MACHINE, ROUTING = "step", "machine", "routing"
SHEET_NAMES = ("routing", "routings", "routingsheet")
_HEADINGS = ("routing", "sequence", "machinesequence", "machines", "operations", "route", "path")
_KINDS_OF_TIME = ("operation", "processing", "process")
_SEPARATORS = (r"\s*(?:-*>|→|=>)\s*", r"\s*;\s*", r"\s+[-–]\s+", r"(?<!\de)[-–]", r",\s+", r"\s+", ",")
_OR = r"\s*(?:/|\||\sor\s)\s*"

Cells = dict[str, Any]


def is_routed(table: Table) -> bool:
    """Whether a table lists the machine of each step."""
    return STEP in table.key[1:] and any(column.name == MACHINE for column in table.columns)


def numbered(owners: list[Any]) -> list[int]:
    """1, 2, 3 for the rows of each owner."""
    counters: defaultdict[Any, Iterator[int]] = defaultdict(lambda: count(1))
    return [next(counters[owner]) for owner in owners]


class RoutingSheet:
    """A sheet that may be a routing sheet of `table`; it is one if `found`."""

    def __init__(self, table: Table, sheet: Sheet) -> None:
        self.table, self.sheet = table, sheet
        self.owners = table.key[: table.key.index(STEP)]
        self.amounts = [column.name for column in table.columns if column.kind == "number"]
        names = {fold + s: name for fold, name in by_fold(self.amounts).items() for s in ("", "s")}
        names |= {
            kind + fold: name for fold, name in names.items() for kind in _KINDS_OF_TIME if name == "time"
        }
        names |= by_fold([*self.owners, STEP, MACHINE])
        self.at, found = header_of(sheet, dict.fromkeys(_HEADINGS, ROUTING) | names)
        header = sheet.rows[self.at] if sheet.rows else []
        self.columns = {name: k for k, name in matched(header, names).items()}
        headings = matched(header, {fold: fold for fold in _HEADINGS if fold not in names})
        if headings:
            self.columns[ROUTING] = min(headings, key=lambda k: _HEADINGS.index(headings[k]))
        self.steps = self._numbered_columns(header)
        if not headings and not self.steps and "route" in self.columns and self._holds_sequences("route"):
            self.columns[ROUTING] = self.columns.pop("route")
        listed = ROUTING in self.columns or bool(self.steps)
        self.found = listed and self.owners[0] in found.values() and not {STEP, MACHINE} & {*self.columns}

    def _holds_sequences(self, name: str) -> bool:
        cells = (as_text(row[self.columns[name]]) for row in self.sheet.rows[self.at + 1 : self.at + 50])
        return any(re.search(r"[-–>→,;]", cell) for cell in cells)

    def _numbered_columns(self, header: list[Any]) -> dict[int, dict[str, int]]:
        """For each step, its columns: `step 1` or `machine 1`, and `time 1`."""
        words = dict.fromkeys((STEP, MACHINE, "op", "operation"), MACHINE) | by_fold(self.amounts)
        steps: defaultdict[int, dict[str, int]] = defaultdict(dict)
        for k, cell in enumerate(header):
            if (parts := re.fullmatch(r"(\D+)(\d{1,4})", folded(cell))) and parts[1] in words:
                steps[int(parts[2])][words[parts[1]]] = k
        return {step: steps[step] for step in sorted(steps) if MACHINE in steps[step]}

    def listing(self, machines: Collection[str], findings: Findings, shared: bool = False) -> GivenTable:
        """A row for each step and machine. A `shared` sheet holds another table too."""
        used = [*self.columns.values(), *(k for step in self.steps.values() for k in step.values())]
        rows = data_rows(self.sheet, self.at, used, findings)
        entries = [(row, cells) for row in rows for cells in self._entries(row, machines, findings)]
        owners = {name: self.columns[name] for name in self.owners if name in self.columns}
        listing = self.sheet.listing([row for row, _ in entries], owners, {})
        names = dict.fromkeys(name for _, cells in entries for name in cells)
        columns = listing.columns | {name: [cells.get(name) for _, cells in entries] for name in names}
        for name in set(self.owners) & set(lacking(self.table, columns)):
            first = [self.sheet.rows[row][owners[self.owners[0]]] for row in rows]
            numbers = dict(zip(rows, numbered(first), strict=True))
            columns[name] = [f"{name[0].upper()}{numbers[row]}" for row, _ in entries]
            findings.note(f"{self.sheet.origin}: each row is one {name}, named {name[0].upper()}1 and so on.")
        findings.note(f"{self.sheet.origin} is read as a routing sheet, for the table {self.table.name}.")
        if not shared and (others := extra_columns(self.sheet, self.at, rows, used)):
            findings.ignore(f"{self.sheet.origin}: ignored, as no column of a routing sheet: {some(others)}.")
        return replace(listing, columns=columns, across={**listing.across, **self._across(entries)})

    def rest(self) -> Sheet:
        """The sheet without the routing's own columns."""
        own = {k for name, k in self.columns.items() if name not in self.owners}
        own |= {k for step in self.steps.values() for k in step.values()}
        rows = [[None if k in own else cell for k, cell in enumerate(row)] for row in self.sheet.rows]
        return replace(self.sheet, rows=rows)

    def _across(self, entries: list[tuple[int, Cells]]) -> dict[str, list[int]]:
        if self.sheet.kind != "workbook" or ROUTING not in self.columns:
            return {}
        sources = {MACHINE: ROUTING} | {name: name for name in self.amounts if name in self.columns}
        return {name: [self.columns[source]] * len(entries) for name, source in sources.items()}

    def _entries(self, position: int, machines: Collection[str], findings: Findings) -> list[Cells]:
        row = self.sheet.rows[position]
        try:
            steps = self._listed(row, machines) if ROUTING in self.columns else self._spread(row)
            if not steps:
                raise InputError("it names no machine. List the machines in the order of work.")
            return [
                {STEP: n} | way for n, step in enumerate(steps, 1) for way in _alternatives(step, machines)
            ]
        except InputError as error:
            place = f"{self.sheet.origin}, row {self.sheet.number(position)}, column {ROUTING}"
            findings.one_of(self.sheet.origin, "{}: {}".format, place, error)
            return [dict.fromkeys([STEP, MACHINE, *self.amounts], FAULTY)]

    def _spread(self, row: list[Any]) -> list[Cells]:
        steps = ({name: row[k] for name, k in step.items()} for step in self.steps.values())
        return [step for step in steps if any(cell is not None for cell in step.values())]

    def _listed(self, row: list[Any], machines: Collection[str]) -> list[Cells]:
        route = row[self.columns[ROUTING]]
        steps = [{MACHINE: machine} for machine in _machines(route, machines)]
        for name in self.amounts:
            if steps and name in self.columns and (cell := row[self.columns[name]]) is not None:
                for step, amount in zip(steps, amounts_of_steps(name, cell, len(steps)), strict=True):
                    step[name] = amount
        return steps


def _machines(route: Any, known: Collection[str]) -> list[Any]:
    if not isinstance(route, str):
        return [] if route is None else [route]
    separator = next(
        (each for each in (*_SEPARATORS[:3], r"\s*,\s*", "[-–]") if re.search(each, route)), r"\s+"
    )
    pieces = re.split(f"({separator})", route)
    names, start = [], 0
    while start < len(pieces):  # a known machine may have the separator in its name
        ends = range(start + 1, min(start + 12, len(pieces) + 1), 2)
        end = max((end for end in ends if "".join(pieces[start:end]) in known), default=start + 1)
        name = "".join(pieces[start:end]).strip()
        if end > start + 1 and all(piece in known for piece in pieces[start:end:2]) and separator == "[-–]":
            raise InputError(f"{quoted(name)} may be one machine or several. Put > between the steps.")
        names.append(name or None)
        start = end + 1
    return names


def amounts_of_steps(name: str, cell: Any, steps: int) -> list[Any]:
    """As in `0.5-0.3-0.2`."""
    return _amounts(name, cell, steps, _SEPARATORS)


def amounts_of_ways(name: str, cell: Any, ways: int) -> list[Any]:
    """One for all of a step's alternative machines, or one for each, as in `0.5/0.4`."""
    several = isinstance(cell, str) and re.search(_OR, cell) and "+/-" not in cell
    return _amounts(name, cell, ways, [_OR]) if several else [cell] * ways


def _amounts(name: str, cell: Any, wanted: int, separators: Collection[str]) -> list[Any]:
    if wanted == 1:
        return [cell]
    for separator in separators if isinstance(cell, str) else ():
        pieces = re.split(rf"(?:{separator})(?![^(\[]*[)\]])", cell)  # not inside brackets
        if len(pieces) > 1:
            if len(pieces) == wanted:
                return [piece.strip() or None for piece in pieces]
            break
    raise InputError(
        f"it names {wanted} machines, and {name} is {quoted(as_text(cell))}. "
        f"Give one {name} for each, parted like the machines."
    )


def _alternatives(step: Cells, known: Collection[str]) -> list[Cells]:
    """`M1/M5` is either machine, with one time for both or a time for each."""
    machine = step[MACHINE]
    if not isinstance(machine, str) or machine in known:
        return [step]
    ways = [step | {MACHINE: name.strip() or None} for name in re.split(_OR, machine)]
    for name, cell in step.items():
        if name != MACHINE:
            for way, amount in zip(ways, amounts_of_ways(name, cell, len(ways)), strict=True):
                way[name] = amount
    return ways
