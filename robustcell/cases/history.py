"""Triangles and intervals from a table of past demand or rejects."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from robustcell.cases.case import Case
from robustcell.cases.loading import load
from robustcell.files.atomic import PathLike
from robustcell.files.findings import Findings, quoted, some
from robustcell.files.numbers import SHAPES
from robustcell.files.plain import read_table
from robustcell.files.records import TableSource
from robustcell.files.sheet import as_text
from robustcell.models import Column, Row, Table
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.values import Uncertain, checked

QUANTILES = (0.05, 0.5, 0.95)
FEW = 5  # fewer observations than this say little of the spread


@dataclass(frozen=True)
class History:
    """An uncertain value for each key of a table of observations. A key is a tuple of ids."""

    by: tuple[str, ...]
    quantiles: tuple[float, ...]
    values: dict[tuple[str, ...], Uncertain]
    observations: dict[tuple[str, ...], int]

    @property
    def notes(self) -> list[str]:
        few = ["/".join(key) or "all" for key, count in self.observations.items() if count < FEW]
        return (
            [f"Fewer than {FEW} observations, so the spread is likely too narrow: {some(few)}."]
            if few
            else []
        )

    def records(self, column: str = "value") -> list[dict[str, Any]]:
        return [
            dict(zip(self.by, key, strict=True)) | {column: value, "observations": self.observations[key]}
            for key, value in self.values.items()
        ]

    def into(self, case: Case | PathLike, column: str) -> Case:
        """The case with these values in a column such as `parts.demand`. Rows with no history keep theirs."""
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
        levels = ", ".join(f"{100 * level:g}%" for level in self.quantiles)
        estimated = sum(key in self.values for key in keys)
        origin = (
            f"{table.name}.{target.name} is estimated from {sum(self.observations.values()):,} past values, "
            f"as the quantiles {levels}, in {estimated:,} of {len(keys):,} rows.\n"
        )
        source = f"{case.source.rstrip()}\n\n{origin}".lstrip()
        return replace(changed, _contents=replace(changed._contents, source=source))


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
) -> History:
    """Make uncertain values from past observations.

    Args:
        table: A file or a DataFrame, with an observation in each row.
        by: The column or columns that say what each observation is of, such as `part`.
        value: The column of observations. Without it, every other column holds one.
        quantiles: Two give intervals, three triangles and four trapezoids.
        per: A column to divide by, as rejects are by units delivered.
        sheet: Which sheet of a workbook to read.

    Returns:
        The values, to six digits. `into` puts them in a case.

    Raises:
        InputError: If the table or an argument is wrong.
    """
    ids, levels = (by,) if isinstance(by, str) else tuple(by), _levels(quantiles)
    if per and not value:
        raise InputError(f"Name the column that is to be divided by {per}, with --value.")
    rows = read_table(table, ids=ids, numbers=[value, *filter(None, [per])] if value else None, sheet=sheet)
    columns = [value] if value else [name for name in rows[0].as_dict() if name not in ids]
    if not value and len(columns) > 1 and len({tuple(row[name] for name in ids) for row in rows}) < len(rows):
        raise InputError(f"Which column holds the observations: {some(columns)}? Name it with --value.")
    seen: defaultdict[tuple[str, ...], list[float]] = defaultdict(list)
    findings = Findings()
    for row in rows:
        for amount in _observed(row, columns, per, findings):
            seen[tuple(row[name] for name in ids)].append(amount)
    findings.raise_faults()
    if not seen:
        raise InputError("The history holds no observation. Give a column of numbers.")
    shape = SHAPES[len(levels)]
    values = {
        key: shape(*(float(f"{x:.6g}") for x in np.quantile(past, levels))) for key, past in seen.items()
    }
    return History(ids, levels, values, {key: len(past) for key, past in seen.items()})


def _levels(quantiles: Sequence[float]) -> tuple[float, ...]:
    levels = tuple(checked(level, "A quantile", 0, 1) for level in quantiles)
    if len(levels) not in SHAPES or list(levels) != sorted(levels):
        raise InputError("Give two, three or four quantiles from lowest to highest, such as 5%, 50%, 95%.")
    return levels


def _observed(row: Row, columns: list[str], per: str | None, findings: Findings) -> list[float]:
    """A blank is no observation, and neither is 0 of 0."""
    amounts = [row[name] for name in columns if row[name] is not None]
    if per is None or (row[per] or 0) > 0:
        return [amount / row[per] for amount in amounts] if per else amounts
    if any(amounts):
        message = f"{row.place}, column {per}: {columns[0]} is divided by it. Give a number above 0."
        findings.one_of(f"column {per}", str, message)
    return []
