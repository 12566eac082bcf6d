"""Outcomes that a user lists, such as a table of history: a row an outcome, and a column a value."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from robustcell.case import Case
from robustcell.files.plain import headings, read_table
from robustcell.models import Column, Data
from robustcell.risk.labels import Labels
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.matrix import Floats
from robustcell.uncertainty.values import Triangular, Uncertain

MOST_FAULTS = 10


@dataclass(frozen=True, eq=False)
class History:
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


def read_history(source: Any, case: Case) -> History:
    """From a file, a DataFrame or mappings. A column that names no value, such as a date, is left aside."""
    origin = Path(source).name if isinstance(source, str | PathLike) else "the outcomes"
    labels = Labels(case.data)
    named = {heading: labels.value(heading) for heading in headings(source)}
    columns = {heading: label for heading, label in named.items() if label}
    ignored = [heading for heading in named if heading not in columns]
    _check_columns(origin, columns, ignored, case.data)
    rows = read_table(source, numbers=list(columns))
    faults = (
        f"{row.place}, column {heading}: {fault}"
        for row in rows
        for heading, label in columns.items()
        if (fault := _fault(row[heading], case.data.inputs[label].column))
    )
    if found := list(islice(faults, MOST_FAULTS)):
        raise InputError(*found)
    table = np.array([[row[heading] for heading in columns] for row in rows], dtype=float)
    notes = [f"These columns of {origin} name no value and are not used: {', '.join(ignored)}."]
    return History(list(columns.values()), table, notes if ignored else [])


def covering(data: Data, history: History) -> Data:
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
