"""Outcomes that a user lists, such as a table of history: a column for each value, or a row for each."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import islice, product
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from robustcell.cases.case import Case
from robustcell.cases.labels import Labels, folded, ids_of
from robustcell.files.plain import headings, read_table
from robustcell.models import Column, Data, Row, Table
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.values import Triangular, Uncertain

MOST_FAULTS = 10

Cell = tuple[Row, str]  # a row that was read, and a heading


@dataclass(frozen=True, eq=False)
class ListedOutcomes:
    labels: list[str]
    table: Floats  # a line for each outcome, and a column for each label
    notes: list[str]

    def over(self, data: Data) -> Floats:
        """A column for each uncertain value of the data. One that the history lacks stands at its centre."""
        given = dict(zip(self.labels, self.table.T, strict=True))
        table = np.empty((len(self.table), len(data.uncertain)))
        for k, (label, item) in enumerate(data.uncertain.items()):
            table[:, k] = given.get(label, item.centre)
        return table


def read_outcomes(source: Any, case: Case) -> ListedOutcomes:
    """From a file, a DataFrame or mappings. A column that names no value, such as a date, is left aside."""
    origin = Path(source).name if isinstance(source, str | PathLike) else "the outcomes"
    labels, header = Labels(case.data), headings(source)
    if (table := _table_of(header, case.data)) is not None:
        return _from_long(source, origin, header, table, labels)
    columns = {heading: label for heading in header if (label := labels.value(heading))}
    ignored = [heading for heading in header if heading not in columns]
    _check_columns(origin, columns, ignored, case.data)
    rows = read_table(source, numbers=list(columns))
    cells = {label: [(row, heading) for row in rows] for heading, label in columns.items()}
    notes = [f"These columns of {origin} name no value and are not used: {', '.join(ignored)}."]
    return _history(cells, case.data, notes if ignored else [])


def _table_of(header: list[str], data: Data) -> Table | None:
    """The table of the case whose ids and values a header names, as `month, part, demand` names parts."""
    named = set(map(folded, header))
    tables = [
        table
        for table in data.schema.values()
        if table.key and named >= set(map(folded, table.key))
        if any(column.adverse and folded(column.name) in named for column in table.columns)
    ]
    return max(tables, key=lambda table: len(table.key), default=None)


def _from_long(source: Any, origin: str, header: list[str], table: Table, labels: Labels) -> ListedOutcomes:
    """A row for each id and outcome. The first other column tells the outcomes apart."""
    named, data = set(map(folded, header)), labels.data
    values = [column.name for column in table.columns if column.adverse and folded(column.name) in named]
    others = [heading for heading in header if folded(heading) not in map(folded, (*table.key, *values))]
    if not others:
        raise InputError(f"{origin}: add a column, such as month, that says which outcome each row is of.")
    label_of = {
        (tuple(ids_of(data, item)), item.column.name): label
        for label, item in data.inputs.items()
        if item.table == table.name
    }
    rows = read_table(source, ids=table.key, numbers=values, texts=others[:1])
    cells: dict[str, dict[str, Cell]] = {}
    for row, column in product(rows, values):
        ids, when = tuple(row[name] for name in table.key), row[others[0]]
        if (label := label_of.get((ids, column))) is None:
            raise InputError(
                f"{row.place}: the case has no {column} of {' '.join(ids)}. Mend or remove the row."
            )
        if cells.setdefault(label, {}).setdefault(when, (row, column))[0] is not row:
            raise InputError(f"{row.place}: {label} is given twice for {others[0]} {when}. Keep one.")
    whens = list(dict.fromkeys(row[others[0]] for row in rows))
    for label, given in cells.items():
        if missing := [when for when in whens if when not in given]:
            raise InputError(f"{origin}: {label} has no row for {others[0]} {missing[0]}. Add one.")
    notes = [f"Each {others[0]} of {origin} is one outcome."]
    return _history({label: [given[when] for when in whens] for label, given in cells.items()}, data, notes)


def _history(cells: dict[str, list[Cell]], data: Data, notes: list[str]) -> ListedOutcomes:
    faults = (
        f"{row.place}, column {heading}: {fault}"
        for label, column in cells.items()
        for row, heading in column
        if (fault := _fault(row[heading], data.inputs[label].column))
    )
    if found := list(islice(faults, MOST_FAULTS)):
        raise InputError(*found)
    table = np.array([[row[heading] for row, heading in column] for column in cells.values()], dtype=float)
    return ListedOutcomes(list(cells), table.T, notes)


def covering(data: Data, history: ListedOutcomes) -> Data:
    """The data with each range widened to hold the history, so that big-Ms hold too. Centres stay."""
    widened: dict[str, Any] = {}
    for label, seen in zip(history.labels, history.table.T, strict=True):
        given = data.inputs[label].value
        ends = [given.low, given.high] if isinstance(given, Uncertain) else [given]
        if min(ends) > seen.min() or max(ends) < seen.max():
            centre = data.inputs[label].centre if math.isfinite(ends[0]) else float(seen.max())
            reach = [x for x in (*ends, float(seen.min()), float(seen.max())) if math.isfinite(x)]
            widened[label] = Triangular(min(reach), centre, max(reach)) if min(reach) < max(reach) else centre
    return data.giving(widened)


def _check_columns(origin: str, columns: dict[str, str], ignored: list[str], data: Data) -> None:
    example = next(iter(data.uncertain or data.inputs))
    of_values = {item.column.name for item in data.inputs.values()}
    for name in ignored:  # a slip in an id must not pass for a remark
        words = name.casefold().replace("[", " ").replace(".", " ").split()
        if "[" in name or (len(words) > 1 and of_values.intersection(words)):
            near = did_you_mean(
                name, [label for label in data.inputs if any(w in label for w in words)][:2000]
            )
            raise InputError(f"{origin}: the case has no value '{name}'.{near} Mend or remove that column.")
    if not columns:
        raise InputError(
            f"{origin}: no column names a value of the case. Give a row for each outcome, and head each "
            f"column like '{example}'."
        )
    first: dict[str, Any] = {}
    for column, label in columns.items():
        if first.setdefault(label, column) != column:
            raise InputError(f"{origin}: '{first[label]}' and '{column}' both give {label}. Keep one.")


def _fault(number: float | None, column: Column) -> str | None:
    if number is None:
        return "it is blank. Fill it in, or remove the row."
    if not (column.at_least <= number <= column.at_most and column.above < number < column.below):
        return f"{number:g} is not possible for {column.name}. Mend it."
    return None
