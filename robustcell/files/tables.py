"""From sheets to the typed tables of a model, whichever shape each is in."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from robustcell.files.assumed import is_assumed_sheet
from robustcell.files.columns import FAULTY, Notation, typed_columns
from robustcell.files.findings import Findings, quoted
from robustcell.files.layout import header_of, lacking, laid_out, unreadable, with_notes_marked
from robustcell.files.matrices import Known, from_matrix
from robustcell.files.names import KEEP_AS_NOTE, by_fold, column_names, is_note, misspelt
from robustcell.files.routing import MACHINE, SHEET_NAMES, STEP, RoutingSheet, is_routed
from robustcell.files.settings import settings_listing
from robustcell.files.sheet import GivenTable, Sheet, as_text, folded
from robustcell.files.step_times import StepTimes
from robustcell.files.validation import check_keys
from robustcell.models import Column, Model, Table
from robustcell.models.core.events import EVENTS
from robustcell.uncertainty.errors import InputError


def table_names(tables: Iterable[Table]) -> dict[str, str]:
    """A sheet may also be named by its table's meaning, as `Bill of materials` is."""
    tables = list(tables)
    meanings = {folded(table.meaning.removeprefix("the ")): table.name for table in tables}
    return meanings | by_fold(table.name for table in tables)


def named_sheets(tables: Iterable[Table], sheets: Iterable[Sheet], findings: Findings) -> dict[str, Sheet]:
    """The sheet of each table that has one."""
    names, found = table_names(tables), dict[str, Sheet]()
    for sheet in sheets:
        name = None if sheet.name.startswith("#") else names.get(folded(sheet.name))
        if name and found.setdefault(name, sheet) is not sheet:
            findings.fault(f"{found[name].origin} and {sheet.origin} are both the table {name}. Remove one.")
    return found


def fits(table: Table, sheet: Sheet) -> bool:
    """Whether a sheet has every column that the table needs."""
    return not lacking(table, header_of(sheet, column_names(table))[1].values())


class TableReader:
    """`read` fills `given` with the typed tables, and leaves in `others` the sheets that are none."""

    def __init__(
        self, model: Model, sheets: list[Sheet], kept: Mapping[str, GivenTable], findings: Findings
    ) -> None:
        self.model, self.findings, self.notation = model, findings, Notation(findings)
        self.schema = {table.name: table for table in model.schema}
        self.sheets = named_sheets(model.schema, sheets, findings)
        if self.schema.get(EVENTS.name) == EVENTS and _is_own_events(self.sheets.get(EVENTS.name)):
            del self.sheets[EVENTS.name]
        self.others = [sheet for sheet in sheets if not any(sheet is each for each in self.sheets.values())]
        self.given = dict(kept)
        self.raw: dict[str, GivenTable] = {}

    def read(self) -> None:
        for table in self.schema.values():
            if is_routed(table) and table.name not in self.given and _is_blank(self.sheets.get(table.name)):
                self._find_routing(table)
        # Shapes come last: they are told by the ids of the plain tables.
        for name, sheet in sorted(
            self.sheets.items(), key=lambda item: not fits(self.schema[item[0]], item[1])
        ):
            self.raw[name] = self._listing(self.schema[name], sheet)
        self.notation.tables += [(self.schema[name], listing) for name, listing in self.raw.items()]
        for name, table in self.schema.items():
            if len(self.raw.get(name, ())):
                typed = typed_columns(table, self._with_times(table), self.notation)
                self.given[name] = with_notes_marked(table, typed)
        self.given = {name: self.given[name] for name in self.schema if name in self.given}
        self._check_the_rest()

    def _take(self, names: Iterable[str]) -> Sheet | None:
        sheet = next((each for name in names for each in self.others if folded(each.name) == name), None)
        self.others = [each for each in self.others if each is not sheet]
        return sheet

    def _find_routing(self, table: Table) -> None:
        """The routing may have a sheet of its own, be a column of the parts, or be a matrix of times."""
        owner = self.sheets.get(table.column(table.key[0]).refers or "")
        routing = RoutingSheet(table, owner) if owner else None
        if sheet := self._take(SHEET_NAMES):
            self.sheets[table.name] = sheet
        elif routing and routing.found:
            self.raw[table.name] = routing.listing(self._known(table).get(MACHINE, ()), self.findings, True)
            self.sheets[table.column(table.key[0]).refers or ""] = routing.rest()
            self.sheets.pop(table.name, None)
        elif sheet := self._take(name for amount in _amounts(table) for name in _sheet_names(amount)):
            self.sheets[table.name] = sheet

    def _known(self, table: Table) -> Known:
        known = {}
        for column in table.columns:
            target = self.schema.get(column.refers or "")
            if target and len(target.key) == 1:
                key, sheet = target.key[0], self.sheets.get(target.name)
                listing = laid_out(target, sheet, Findings()) if sheet else self.given.get(target.name)
                if listing and key in listing.columns:
                    known[column.name] = {as_text(cell) for cell in listing.columns[key]}
        return known

    def _listing(self, table: Table, sheet: Sheet) -> GivenTable:
        try:
            if sheet.fault:
                raise InputError(sheet.fault)
            if sheet.note:
                self.findings.note(sheet.note)
            if table.name == "settings":
                return settings_listing(table, sheet, self.findings)
            shaped = None if fits(table, sheet) else self._shaped(table, sheet)
            return laid_out(self._without_times(table), sheet, self.findings) if shaped is None else shaped
        except InputError as error:
            self.findings.faults += error.faults
            return unreadable(table, sheet.origin)

    def _shaped(self, table: Table, sheet: Sheet) -> GivenTable | None:
        known = self._known(table)
        if is_routed(table) and (routing := RoutingSheet(table, sheet)).found:
            return routing.listing(known.get(MACHINE, ()), self.findings)
        return from_matrix(table, sheet, known, self.findings)

    def _without_times(self, table: Table) -> Table:
        """The table, not needing the amounts that have a sheet of their own."""
        names = {folded(sheet.name) for sheet in self.others} if is_routed(table) else set()
        apart = [amount for amount in _amounts(table) if names & {*_sheet_names(amount)}]
        return replace(
            table, columns=tuple(replace(c, default=None) if c in apart else c for c in table.columns)
        )

    def _with_times(self, table: Table) -> GivenTable:
        """A routing's cells, with its times looked up by part and machine where they have their own sheet."""
        listing = self.raw[table.name]
        for amount in _amounts(table) if is_routed(table) else ():
            filled = [name for name, cells in listing.columns.items() if cells.count(None) < len(cells)]
            if amount.name not in lacking(table, filled):
                continue
            sheet = self._take(_sheet_names(amount))
            if sheet is None:
                self.findings.fault(
                    f"{listing.origin}: the column {amount.name} is missing or blank. Give a value for "
                    f"each step, or add a table {amount.name}s with a row for each {table.key[0]} and a "
                    "column for each machine or step."
                )
            cells = self._looked_up(table, amount, sheet) if sheet else [FAULTY] * len(listing)
            listing = replace(listing, columns=listing.columns | {amount.name: cells})
        return listing

    def _looked_up(self, table: Table, amount: Column, sheet: Sheet) -> list[object]:
        key, steps = (table.key[0], MACHINE), self.raw[table.name]
        if not sheet.fault and (by_step := StepTimes(table, amount, sheet)).found and STEP in steps.columns:
            return by_step.cells(steps, self.notation)
        times = Table(sheet.name, amount.meaning, key, (*map(table.column, key), amount))
        typed = typed_columns(times, self._listing(times, sheet), self.notation)
        check_keys(times, typed, self.findings)
        values = {(row[key[0]], row[MACHINE]): row[amount.name] for row in typed.records(extras=False)}
        cells: list[object] = []
        for row, pair in enumerate(zip(*(steps.columns[name] for name in key), strict=True)):
            cells.append(values.get((as_text(pair[0]), as_text(pair[1])), FAULTY))
            unknown = (as_text(pair[0]), as_text(pair[1])) not in values
            if unknown and FAULTY not in pair and None not in pair and (FAULTY, FAULTY) not in values:
                message = "{}: {} gives no {} for {} on {}. Fill it in there.".format
                shown = [quoted(as_text(id)) for id in pair]
                self.findings.one_of(
                    sheet.origin, message, steps.place(row), sheet.origin, amount.name, *shown
                )
        return cells

    def _check_the_rest(self) -> None:
        absent = [table for name, table in self.schema.items() if name not in self.given]
        meant = {self._check_other(sheet, absent) for sheet in self.others}
        for table in absent:
            if table.optional or table.name in meant:
                continue
            columns = ", ".join(lacking(table, ()))
            if table.name in self.sheets:
                self.findings.fault(
                    f"{self.sheets[table.name].origin} has no rows. Add some: {table.meaning}."
                )
            else:
                self.findings.fault(
                    f"The table {table.name} is missing from this case of '{self.model.name}'. "
                    f"Add it, with the columns {columns}: {table.meaning}."
                )

    def _check_other(self, sheet: Sheet, absent: list[Table]) -> str | None:
        """Report a sheet that is no table. Returns the table that it was meant to be."""
        if not sheet.fault and (not any(sheet.head()) or is_assumed_sheet(sheet.name, sheet.rows)):
            return None
        if table_names(self.schema.values()).get(folded(sheet.name)) == EVENTS.name and not is_note(
            sheet.name
        ):
            self.findings.ignore(
                f"{sheet.origin}: ignored, as a sheet of your own. The table events has the columns "
                f"{', '.join(column.name for column in EVENTS.columns)}."
            )
            return None
        present = [name for name in self.given if name != "settings" or name in self.sheets]
        meant = misspelt(sheet.name, by_fold(self.schema), [*present, EVENTS.name])
        alike = [table for table in absent if len(lacking(table, ())) > 1 and fits(table, sheet)]
        if not meant and not is_note(sheet.name):
            meant = next((table.name for table in alike if not table.optional), None)
        if meant:
            self.findings.fault(
                f"{sheet.origin}: there is no such table. Did you mean '{meant}'? {KEEP_AS_NOTE}"
            )
        else:
            hint = f" To have it read as {alike[0].name}, give it that name." if alike else ""
            self.findings.ignore(
                f"{sheet.origin}: ignored, as no table of the model '{self.model.name}'.{hint}"
            )
        return meant


def _is_own_events(sheet: Sheet | None) -> bool:
    """People keep logs and calendars under that name, so only the columns make a sheet the table."""
    return sheet is not None and (bool(sheet.fault) or not fits(EVENTS, sheet))


def _is_blank(sheet: Sheet | None) -> bool:
    """Absent, or left with only its header, as when the example's rows are deleted from a new case."""
    return sheet is None or (not sheet.fault and len(list(sheet.head())) < 2 and sheet.kind != "records")


def _amounts(table: Table) -> list[Column]:
    return [column for column in table.columns if column.kind == "number" and column.required]


def _sheet_names(amount: Column) -> tuple[str, ...]:
    name = folded(amount.name)
    return name + "s", name, f"processing{name}s"
