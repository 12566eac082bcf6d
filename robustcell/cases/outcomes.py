"""Outcomes that a user lists, such as a table of history: a column for each value, or a row for each."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import islice, product
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from robustcell.cases.labels import Labels, folded, ids_of
from robustcell.files.columns import is_allowed
from robustcell.files.plain import headings, read_listing
from robustcell.files.sheet import GivenTable, Sheet, as_text
from robustcell.files.validation import filled_rows
from robustcell.models import Column, Data, Row, Table
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.scenarios import ScenarioSet, weighs_outcomes
from robustcell.uncertainty.values import Triangular, Uncertain

if TYPE_CHECKING:
    from robustcell.cases.case import Case

MOST_FAULTS = 10

Cell = tuple[Row, str]  # a row that was read, and a heading


@dataclass(frozen=True, eq=False)
class ListedOutcomes:
    scenarios: ScenarioSet  # whose names are labels
    given: GivenTable  # the table as it was laid out, with its numbers read
    heading: str  # of the column that tells the outcomes apart, such as month; empty if none does
    titles: list[str]  # what that column calls each outcome


def read_outcomes(source: Any, case: Case) -> ScenarioSet:
    """From a file, a DataFrame or mappings. A column that names no value, such as a date, is left aside."""
    if not isinstance(source, ScenarioSet):
        return outcomes_in(source, case.data).scenarios
    if strangers := [name for name in source.names if name not in case.data.inputs]:
        raise InputError(f"The outcomes name '{strangers[0]}', which is no value of the case.")
    return source


def outcomes_in(source: Any, data: Data) -> ListedOutcomes:
    origin = Path(source).name if isinstance(source, str | PathLike) else "the outcomes"
    origin = source.origin if isinstance(source, Sheet) else origin
    labels, header = Labels(data), headings(source)
    if (table := _table_of(header, data)) is not None:
        return _from_long(source, origin, header, table, labels)
    columns = {heading: named for heading in header if (named := _named_by(heading, labels))}
    weighing = _weighing(origin, [heading for heading in header if heading not in columns])
    ignored = [heading for heading in header if heading not in (*columns, *weighing)]
    _check_columns(origin, columns, ignored, labels)
    rows, given = _read(source, header, numbers=[*columns, *weighing])
    cells = {label: [(row, heading) for row in rows] for heading in columns for label in columns[heading]}
    notes = [f"These columns of {origin} name no value and are not used: {', '.join(ignored)}."] * bool(
        ignored
    )
    heading = next((name for name in ignored if name in given.columns), "")
    titles = [
        as_text(cell) or f"row {row}"
        for cell, row in zip(given.columns.get(heading, [None] * len(rows)), given.numbers, strict=True)
    ]
    listed = ListedOutcomes(_scenarios(cells, data, notes), given, heading, titles)
    return _weighed(listed, [(row, name) for name in weighing for row in rows], origin)


def _named_by(heading: str, labels: Labels) -> list[str]:
    """One value, or all that a pattern stands for."""
    if label := labels.value(heading):
        return [label]
    return labels.matching(heading) if "[" in heading or "." in heading else []


def _weighing(origin: str, others: list[str]) -> list[str]:
    """The heading that weighs the outcomes, if one does."""
    found = [heading for heading in others if weighs_outcomes(heading)]
    if len(found) > 1:
        raise InputError(f"{origin}: both '{found[0]}' and '{found[1]}' weigh the outcomes. Keep one.")
    return found


def _read(source: Any, header: list[str], **kinds: Any) -> tuple[list[Row], GivenTable]:
    """The rows, and the whole table in a form that every format saves alike."""
    table, listing = read_listing(source, **kinds)
    texts = {name: [as_text(cell) or None for cell in cells] for name, cells in listing.extras.items()}
    order = {folded(heading): k for k, heading in enumerate(header)}
    columns = sorted(
        (listing.columns | texts).items(), key=lambda item: order.get(folded(item[0]), len(order))
    )
    return filled_rows(table, listing), GivenTable(listing.origin, dict(columns), listing.numbers)


def _weighed(listed: ListedOutcomes, cells: list[Cell], origin: str) -> ListedOutcomes:
    """`cells` holds the weight of each outcome, or is empty."""
    if not cells:
        return listed
    for row, heading in cells:
        if row[heading] is None:
            raise InputError(f"{row.place}, column {heading}: it is blank. Fill it in, or remove the row.")
    weights = np.array([row[heading] for row, heading in cells], dtype=float)
    titles = [title for title, weight in zip(listed.titles, weights, strict=True) if weight]
    return replace(
        listed, scenarios=listed.scenarios.weighted_by(cells[0][1], weights, origin), titles=titles
    )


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
    weighing = _weighing(origin, others)
    if not (others := [heading for heading in others if heading not in weighing]):
        raise InputError(f"{origin}: add a column, such as month, that says which outcome each row is of.")
    label_of = {
        (tuple(ids_of(data, item)), item.column.name): label
        for label, item in data.inputs.items()
        if item.table == table.name
    }
    rows, listing = _read(source, header, ids=table.key, numbers=[*values, *weighing], texts=others[:1])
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
    in_order = {label: [given[when] for when in whens] for label, given in cells.items()}
    listed = ListedOutcomes(_scenarios(in_order, data, notes), listing, others[0], whens)
    return _weighed(
        listed, [cell for name in weighing for cell in _one_for_each(rows, others[0], name)], origin
    )


def _one_for_each(rows: list[Row], when: str, heading: str) -> list[Cell]:
    """Each outcome's weight, which any or all of its rows may give."""
    found: dict[str, Row] = {}
    for row in rows:
        if (earlier := found.setdefault(row[when], row))[heading] is None:
            found[row[when]] = row
        elif row[heading] not in (None, earlier[heading]):
            raise InputError(f"{row.place}, column {heading}: {when} {row[when]} has two. Give it one.")
    return [(row, heading) for row in found.values()]


def _scenarios(cells: dict[str, list[Cell]], data: Data, notes: list[str]) -> ScenarioSet:
    faults = (
        f"{row.place}, column {heading}: {fault}"
        for label, column in cells.items()
        for row, heading in column
        if (fault := _fault(row[heading], data.inputs[label].column))
    )
    if found := list(islice(faults, MOST_FAULTS)):
        raise InputError(*found)
    table = np.array([[row[heading] for row, heading in column] for column in cells.values()], dtype=float)
    return replace(ScenarioSet.equally_likely(list(cells), table.T), notes=tuple(notes))


def covering(data: Data, outcomes: ScenarioSet) -> Data:
    """The data with each range widened to hold the outcomes, so that big-Ms hold too. Centres stay."""
    widened: dict[str, Any] = {}
    for label, seen in zip(outcomes.names, outcomes.table.T, strict=True):
        given = data.inputs[label].value
        ends = [given.low, given.high] if isinstance(given, Uncertain) else [given]
        if min(ends) > seen.min() or max(ends) < seen.max():
            centre = data.inputs[label].centre if math.isfinite(ends[0]) else float(seen.max())
            reach = [x for x in (*ends, float(seen.min()), float(seen.max())) if math.isfinite(x)]
            widened[label] = Triangular(min(reach), centre, max(reach)) if min(reach) < max(reach) else centre
    return data.giving(widened)


def _check_columns(origin: str, columns: dict[str, list[str]], ignored: list[str], labels: Labels) -> None:
    data = labels.data
    example = next(iter(data.uncertain or data.inputs), "table.column[id]")
    of_values = {item.column.name for item in data.inputs.values()}
    for name in ignored:  # a slip in an id must not pass for a remark
        words = name.casefold().replace("[", " ").replace(".", " ").split()
        if "[" in name or (len(words) > 1 and of_values.intersection(words)):
            near = did_you_mean(
                name, [label for label in data.inputs if any(w in label for w in words)][:2000]
            )
            near = f" {labels.why_none(name)}" if "*" in name or ("[" in name and not near) else near
            raise InputError(f"{origin}: the case has no value '{name}'.{near} Mend or remove that column.")
    if not columns:
        raise InputError(
            f"{origin}: no column names a value of the case. Give a row for each outcome, and head each "
            f"column like '{example}'."
        )
    first: dict[str, Any] = {}
    for column, label in ((heading, label) for heading, named in columns.items() for label in named):
        if first.setdefault(label, column) != column:
            raise InputError(f"{origin}: '{first[label]}' and '{column}' both give {label}. Keep one.")


def _fault(number: float | None, column: Column) -> str | None:
    if number is None:
        return "it is blank. Fill it in, or remove the row."
    if not is_allowed(number, column):
        return f"{number:g} is not possible for {column.name}. Mend it."
    return None
