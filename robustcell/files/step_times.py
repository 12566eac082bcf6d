"""A table of times that is laid out like the routing: by step, so that a revisit may take another time."""

from __future__ import annotations

import re
from collections import defaultdict
from typing import Any

from robustcell.files.columns import FAULTY, Notation, typed_columns
from robustcell.files.findings import Findings, quoted
from robustcell.files.layout import data_rows, header_of
from robustcell.files.names import by_fold
from robustcell.files.routing import MACHINE, STEP, amounts_of_steps, amounts_of_ways, numbered
from robustcell.files.sheet import GivenTable, Sheet, as_text, folded
from robustcell.models import Column, Table
from robustcell.uncertainty.errors import InputError

Owner = tuple[str, ...]  # a part, or a part and its route


class StepTimes:
    """A sheet that may give `amount` by step; it does if `found`.

    A part's row has the columns `step 1`, `step 2` and so on, or one cell such as `0.5-1-0.2`. Or each step
    has a row, with its number in the column `step`.
    """

    def __init__(self, table: Table, amount: Column, sheet: Sheet) -> None:
        self.table, self.amount, self.sheet = table, amount, sheet
        self.owners = table.key[: table.key.index(STEP)]
        names = by_fold([*self.owners, STEP, MACHINE, amount.name]) | {f"{folded(amount.name)}s": amount.name}
        self.at, found = header_of(sheet, names)
        self.columns = {name: k for k, name in found.items()}
        heading = re.compile(rf"(?:{STEP}|op|operation|{folded(amount.name)})(\d{{1,4}})(?:{amount.name})?")
        matches = (heading.fullmatch(folded(cell)) for cell in (sheet.rows[self.at] if sheet.rows else ()))
        self.steps = dict(sorted((int(each[1]), k) for k, each in enumerate(matches) if each))
        by_step = bool(self.steps) or amount.name in self.columns
        self.found = by_step and self.owners[0] in self.columns and MACHINE not in self.columns

    def cells(self, routing: GivenTable, notation: Notation) -> list[Any]:
        """The amount for each row of the routing."""
        findings, given = notation.findings, self._given(notation.findings)
        rows_of: dict[Owner, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for row, key in enumerate(_texts(routing, (*self.owners, STEP))):
            rows_of[key[:-1]][key[-1]].append(row)
        cells: list[Any] = [FAULTY] * len(routing)
        places = [0] * len(routing)
        for owner, steps in rows_of.items():
            first = next(iter(steps.values()))[0]
            if any(routing.columns[name][first] in (FAULTY, None) for name in (*self.owners, STEP)):
                continue
            try:
                for step, (position, cell) in self._matched(given.get(owner, {}), sorted(steps, key=_order)):
                    ways = amounts_of_ways(self.amount.name, cell, len(steps[step]))
                    for row, each in zip(steps[step], ways, strict=True):
                        cells[row], places[row] = each, self.sheet.number(position)
            except InputError as error:
                place = f"{self.sheet.origin}, {self.owners[0]} {quoted(' '.join(owner))}"
                findings.one_of(self.sheet.origin, "{}: {}".format, place, error)
        findings.note(f"{self.sheet.origin} is read as the {self.amount.name} of each step.")
        listing = GivenTable(
            self.sheet.origin, {self.amount.name: cells}, places, delimiter=self.sheet.delimiter
        )
        alone = Table(self.sheet.name, self.amount.meaning, (), (self.amount,))
        return typed_columns(alone, listing, notation).columns[self.amount.name]

    def _given(self, findings: Findings) -> dict[Owner, dict[str | None, tuple[int, Any]]]:
        """By owner and step, each cell with the position of its row. The step None stands for them all."""
        rows = data_rows(self.sheet, self.at, [*self.columns.values(), *self.steps.values()], findings)
        listing = self.sheet.listing(rows, self.columns, {})
        for name in self.owners[1:]:  # routes that have no names are numbered as in a routing sheet
            names = [f"{name[0].upper()}{n}" for n in numbered(listing.columns[self.owners[0]])]
            listing.columns.setdefault(name, names)
        given: dict[Owner, dict[str | None, tuple[int, Any]]] = defaultdict(dict)
        for position, owner in zip(rows, _texts(listing, self.owners), strict=True):
            row = self.sheet.rows[position]
            step = as_text(row[self.columns[STEP]]) if STEP in self.columns else None
            places: dict[str | None, int] = {str(n): k for n, k in self.steps.items()}
            places = places or {step: self.columns[self.amount.name]}
            for which, k in places.items():
                if row[k] is not None and given[owner].setdefault(which, (position, row[k]))[0] != position:
                    findings.fault(
                        f"{self.sheet.spot(position, k)}: {quoted(' '.join(owner))} has this value "
                        f"in row {self.sheet.number(given[owner][which][0])} too. Give each step one."
                    )
        return given

    def _matched(
        self, given: dict[str | None, tuple[int, Any]], steps: list[str]
    ) -> list[tuple[str, tuple[int, Any]]]:
        """In the order of the steps, however each table numbers them."""
        if None in given:
            position, cell = given[None]
            listed = [(position, each) for each in amounts_of_steps(self.amount.name, cell, len(steps))]
        elif len(given) == len(steps):
            listed = [given[step] for step in sorted(given, key=_order)]
        else:
            raise InputError(
                f"its routing has {len(steps)} steps, and {len(given)} have a {self.amount.name} here. "
                "Give one for each step."
            )
        return list(zip(steps, listed, strict=True))


def _texts(listing: GivenTable, names: tuple[str, ...]) -> list[tuple[str, ...]]:
    return list(zip(*(map(as_text, listing.columns[name]) for name in names), strict=True))


def _order(step: str | None) -> float:
    return float(digits[0]) if (digits := re.search(r"\d+", step or "")) else 0.0
