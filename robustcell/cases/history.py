"""Triangles and intervals from a table of past demand or rejects."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from robustcell.cases.case import Case
from robustcell.cases.loading import load
from robustcell.cases.past import joined_periods
from robustcell.cases.periods import (
    NO_PERIOD,
    Key,
    Periods,
    named_keys,
    periods_asked,
    periods_seen,
    time_columns,
    title_of,
)
from robustcell.cases.rates import pooled_rate
from robustcell.files.atomic import PathLike
from robustcell.files.findings import Findings, quoted, some
from robustcell.files.numbers import SHAPES
from robustcell.files.plain import read_listing
from robustcell.files.records import TableSource
from robustcell.files.sheet import as_text
from robustcell.files.validation import filled_rows
from robustcell.models import Column, Row, Table
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.values import Uncertain, checked

QUANTILES = (0.05, 0.5, 0.95)
FEW = 5  # fewer observations than this say little of the spread

Observations = dict[Key, dict[Hashable, tuple[float, float]]]
"""By key, and then by period or by row and column: an amount, and what it is to be divided by."""


@dataclass(frozen=True)
class History:
    """An uncertain value for each key of a table of observations. A key is a tuple of ids."""

    by: tuple[str, ...]
    quantiles: tuple[float, ...]
    values: dict[tuple[str, ...], Uncertain]
    observations: dict[tuple[str, ...], int]
    remarks: tuple[str, ...] = ()  # how the table was read
    pooled: bool = False  # whether the values are rates about a pooled one, and not plain quantiles
    period: str = "period"  # what one period is, such as a month
    by_period: dict[str, dict[Key, float]] | None = None  # None where the table does not tell periods apart

    @property
    def notes(self) -> list[str]:
        few = [key for key, count in self.observations.items() if count < FEW]
        warning = f"Fewer than {FEW} observations, so the spread is likely too narrow: {named_keys(few)}."
        return [warning] * bool(few) + list(self.remarks)

    def records(self, column: str = "value") -> list[dict[str, Any]]:
        return [
            dict(zip(self.by, key, strict=True)) | {column: value, "observations": self.observations[key]}
            for key, value in self.values.items()
        ]

    def into(self, case: Case | PathLike, column: str, keep_periods: bool = False) -> Case:
        """Put these values in a case.

        Args:
            case: A `Case`, a path, or an example's name.
            column: Where they go, such as `parts.demand`. Rows with no history keep their values.
            keep_periods: Whether to keep each past period too, in the case's table `history`. Draws then
                follow their correlation, and each judgement of a design adds a back-test.

        Returns:
            A new case.

        Raises:
            InputError: If the history does not fit the case, or its periods cannot be told apart.
        """
        case = load(case)
        table, target = uncertain_column(case, column)
        listing = case._contents.tables.get(table.name)
        if not set(self.by) <= set(table.key):
            raise InputError(
                f"The rows of {table.name} go by {', '.join(table.key)}. Group the history by those."
            )
        records = listing.records() if listing else []
        keys = [tuple(as_text(record.get(name)) for name in self.by) for record in records]
        if unknown := sorted(self.values.keys() - set(keys)):
            near = did_you_mean("/".join(unknown[0]), map("/".join, keys[:2000]))
            raise InputError(
                f"The history has {some(map('/'.join, unknown))}, which {table.name} does not list.{near} "
                "Add them there, or take them out of the history."
            )
        for record, key in zip(records, keys, strict=True):
            record[target.name] = self.values.get(key, record.get(target.name))
        changed = case.with_tables(**{table.name: records})
        filled = ""
        if keep_periods:
            inputs = changed.data.inputs.items()
            of_label = {k: keys[x.position] for k, x in inputs if (x.table, x.column) == (table.name, target)}
            changed, filled = self._with_periods(
                changed, {k: key for k, key in of_label.items() if key in self.values}
            )
        levels = ", ".join(f"{100 * level:g}%" for level in self.quantiles)
        estimated = sum(key in self.values for key in keys)
        origin = (
            f"{table.name}.{target.name} is estimated from {sum(self.observations.values()):,} past values, "
            f"as the quantiles {levels}, in {estimated:,} of {len(keys):,} rows."
            f"{' The rates are pooled.' * self.pooled}{filled}\n"
        )
        source = f"{case.source.rstrip()}\n\n{origin}".lstrip()
        return replace(changed, _contents=replace(changed._contents, source=source))

    def _with_periods(self, case: Case, keys: dict[str, Key]) -> tuple[Case, str]:
        """The case with a column of its history for each label, and a sentence on what was filled in."""
        if self.by_period is None:
            raise InputError(
                "The periods cannot be kept, since the rows do not say which period each is of, or several "
                "are of one. Add a column such as month, and give --period month."
            )
        past = {
            title: {label: seen.get(key, self.values[key].centre) for label, key in keys.items()}
            for title, seen in self.by_period.items()
        }
        gaps = sum(len(self.values) - len(seen) for seen in self.by_period.values())
        filled = f" In the table history, {gaps:,} values that were not observed stand at their centre."
        return case.with_tables(history=joined_periods(case._past, self.period, past)), filled * bool(gaps)


def uncertain_column(case: Case, name: str) -> tuple[Table, Column]:
    """The column that `table.column` names, or `column` alone if one table has it."""
    known = {f"{t.name}.{c.name}": (t, c) for t in case.definition.tables for c in t.columns if c.adverse}
    found = [each for each in known if name in (each, each.partition(".")[2])]
    if len(found) != 1:
        mend = f"{did_you_mean(name, known)} Choose from {', '.join(found or known)}."
        raise InputError(f"{quoted(name)} does not name one column that may be uncertain.{mend}")
    return known[found[0]]


def from_history(
    table: TableSource,
    by: str | Sequence[str] = (),
    value: str | None = None,
    *,
    quantiles: Sequence[float] = QUANTILES,
    per: str | None = None,
    sheet: str | None = None,
    period: str | None = None,
) -> History:
    """Make uncertain values from past observations.

    Args:
        table: A file or a DataFrame, with an observation in each row.
        by: The column or columns that say what each observation is of, such as `part`.
        value: The column of observations. Without it, every other column holds one.
        quantiles: Two give intervals, three triangles and four trapezoids.
        per: A column to divide by, as rejects are by units delivered. The rate is pooled: the value's centre
            is all of the one over all of the other.
        sheet: Which sheet of a workbook to read.
        period: What to total the rows by: a column, or "day", "week", "month", "quarter" or "year" of the
            dates. By default, quantities are totalled by a column such as `month`; "none" totals nothing.

    Returns:
        The values, to six digits. `into` puts them in a case.

    Raises:
        InputError: If the table or an argument is wrong.
    """
    ids, levels = (by,) if isinstance(by, str) else tuple(by), _levels(quantiles)
    if per and not value:
        raise InputError(f"Name the column that is to be divided by {per}, with --value.")
    if period and not value:
        raise InputError(f"Name the column that is to be totalled by {period}, with --value.")
    numbers, findings = [value, *filter(None, [per])] if value else None, Findings()
    read, listing = read_listing(table, ids=ids, numbers=numbers, sheet=sheet, hours=True, findings=findings)
    times = time_columns(list(listing.extras), period) if value and period != NO_PERIOD else []
    rows = [
        row.changed(**{name: listing.extras[name][k] for name in times}) if times else row
        for k, row in enumerate(filled_rows(read, listing))
    ]
    keys = [tuple(row[name] for name in ids) for row in rows]
    columns = [value] if value else [name for name in rows[0].as_dict() if name not in ids]
    if not value and len(columns) > 1 and len(set(keys)) < len(rows):
        raise InputError(f"Which column holds the observations: {some(columns)}? Name it with --value.")
    periods, warnings = None, list[str]()
    if period and period != NO_PERIOD:
        periods = periods_asked(period, rows, times)
    elif value and not per:
        periods, warnings = periods_seen(rows, keys, times, value)
    seen = _observations(rows, keys, columns, per, periods)
    if not seen:
        raise InputError("The history holds no observation. Give a column of numbers.")
    values = {key: _value([*past.values()], levels, key, per) for key, past in seen.items()}
    if periods is not None:
        idle = "" if per else ", with 0 for one that has no row"
        findings.note(f"The rows are totalled by {periods.name}{idle}.")
    if per:
        findings.note(f"Rates are pooled: each is centred on all {value} over all {per}.")
        if blanks := sum(row[columns[0]] is None and bool(row[per]) for row in rows):
            findings.note(
                f"Rows with a blank {value} ({blanks:,}) are left out. If a blank is none, write 0."
            )
    remarks = (*findings.notes, *findings.ignored, *warnings)
    counts = {key: len(past) for key, past in seen.items()}
    titles = (
        _titles(seen, rows, times if value else None)
        if periods is None
        else {x: title_of(x) for x in periods.every}
    )
    name = periods.name if periods else times[-1] if times else "period"
    return History(ids, levels, values, counts, remarks, bool(per), name, _by_period(seen, titles, bool(per)))


def _titles(seen: Observations, rows: list[Row], times: list[str] | None) -> dict[Hashable, str]:
    """The period of each observation, where rows were not totalled. With no `times`, each column is one."""
    if times == [] and len(set(map(len, seen.values()))) > 1:
        return {}
    titles: dict[Hashable, str] = {}
    for past in seen.values():
        for count, when in enumerate(past, 1):
            assert isinstance(when, tuple)
            number, column = when
            titles[when] = (
                column if times is None else title_of(tuple(rows[number][x] for x in times)) or str(count)
            )
    return titles


def _by_period(
    seen: Observations, titles: dict[Hashable, str], rates: bool
) -> dict[str, dict[Key, float]] | None:
    if not titles or any(len({titles[when] for when in past}) < len(past) for past in seen.values()):
        return None
    found: dict[str, dict[Key, float]] = {title: {} for title in titles.values()}
    for key, past in seen.items():
        for when, (amount, size) in past.items():
            if size or not rates:
                found[titles[when]][key] = amount / size if rates else amount
    return found


def _levels(quantiles: Sequence[float]) -> tuple[float, ...]:
    levels = tuple(checked(level, "A quantile", 0, 1) for level in quantiles)
    if len(levels) not in SHAPES or list(levels) != sorted(levels):
        raise InputError("Give two, three or four quantiles from lowest to highest, such as 5%, 50%, 95%.")
    return levels


def _observations(
    rows: list[Row], keys: list[Key], columns: list[str], per: str | None, periods: Periods | None
) -> Observations:
    """Each amount with what it is to be divided by. A blank is no observation, and neither is 0 of 0."""
    totals: defaultdict[Key, dict[Hashable, tuple[float, float]]] = defaultdict(dict)
    findings = Findings()
    for number, (row, key) in enumerate(zip(rows, keys, strict=True)):
        size = row[per] if per else 1.0
        for name in (name for name in columns if row[name] is not None and (size or row[name])):
            if size is None or size < 0:
                message = f"{row.place}, column {per}: {name} is divided by it. Give a number of 0 or more."
                findings.one_of(f"column {per}", str, message)
                continue
            when = periods.of_row[number] if periods else (number, name)
            amount, among = totals[key].get(when, (0.0, 0.0))
            totals[key][when] = (amount + row[name], among + size)
    findings.raise_faults()
    idle = dict.fromkeys(periods.every if periods and not per else (), (0.0, 0.0))
    return {key: idle | each for key, each in totals.items()}


def _value(
    past: list[tuple[float, float]], levels: tuple[float, ...], key: Key, per: str | None
) -> Uncertain:
    amounts, sizes = zip(*past, strict=True)
    if per and not any(sizes):
        raise InputError(
            f"Column {per} is 0 in every row of {named_keys([key])}, so there is no rate. Check --per."
        )
    points = pooled_rate(amounts, sizes, levels) if per else np.quantile(amounts, levels)
    return SHAPES[len(levels)](*(float(f"{x:.6g}") for x in points))
