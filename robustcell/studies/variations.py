"""What a sweep varies: a column of the case, a setting, or an option of the solve."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from robustcell.cases.arguments import TREATMENT_OPTIONS
from robustcell.cases.case import Case
from robustcell.cases.labels import wrong_ids
from robustcell.models import Column, Table
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.targets import Target

OPTIONS = (*TREATMENT_OPTIONS, "treatment", "procedure", "method", "solver", "time_limit", "seed")
MOST_VALUES = 1000


@dataclass(frozen=True)
class Variation:
    name: str
    values: tuple[Any, ...]
    table: Table | None = None  # None for an option of the solve
    column: Column | None = None
    rows: tuple[int, ...] = ()
    scales: bool = False  # the values are factors

    def applied(self, case: Case, value: Any) -> Case:
        if self.table is None or self.column is None:
            return case
        name = self.column.name
        if self.table.name == "settings":
            return case.with_settings(**{name: value})
        given = case.to_dict()["tables"][self.table.name]
        for position in self.rows:
            now = case.data[self.table.name][position][name]
            if not self.scales:
                given[position][name] = value
            elif now is not None and now != math.inf:
                given[position][name] = round(now * value) if self.column.kind == "count" else now * value
        return case.with_tables(**{self.table.name: given})


def variation(case: Case, name: str, values: str | Sequence[Any]) -> Variation:
    """`values` is a sequence, or text: `from:to:how many`, or a list with commas."""
    listed = _parsed(name, values) if isinstance(values, str) else list(values)
    if not 1 <= len(listed) <= MOST_VALUES:
        raise InputError(f"Give {name} from 1 to {MOST_VALUES:,} values, not {len(listed):,}.")
    distinct = tuple(dict.fromkeys(x.item() if hasattr(x, "item") else x for x in listed))
    name, settings = name.strip(), [column.name for column in case.definition.settings]
    plain = name.lstrip("-").replace("-", "_")
    if plain in OPTIONS:
        return Variation(plain, distinct)
    target = Target.parse(f"settings.{plain}" if plain in settings else name)
    columns = {
        f"{table.name}.{column.name}": (table, column)
        for table in case.data.schema.values()
        for column in table.columns
        if column.name not in table.key and (column.kind in ("number", "count") or table.name == "settings")
    }
    if target.family not in columns:
        near = did_you_mean(name, [*columns, *OPTIONS, *settings])
        raise InputError(
            f"'{name}' cannot be varied.{near} Name a column such as parts.demand, a setting or an option."
        )
    table, column = columns[target.family]
    if table.name == "settings":
        return Variation(name, distinct, table, column)
    if not all(isinstance(x, int | float) and 0 <= x < math.inf for x in distinct):
        raise InputError(f"The values of {name} must be numbers of 0 or more, as in {name}=0.8:1.2:5.")
    scales = column.kind == "number" or (isinstance(values, str) and ":" in values)
    keys = [tuple(row[part] for part in table.key) for row in case.data[table.name]]
    rows = tuple(n for n, key in enumerate(keys) if target.matches(key))
    if not rows:
        raise InputError(
            f"{name}: the table {table.name} has no such row. {wrong_ids(target, table.key, keys)}"
        )
    if scales and all(case.data[table.name][n][column.name] in (None, 0, math.inf) for n in rows):
        raise InputError(
            f"{name} is blank, 0 or unlimited in every row, so a factor changes nothing. Fill it in."
        )
    return Variation(name, distinct, table, column, rows, scales)


def _parsed(name: str, text: str) -> list[Any]:
    if ":" not in text:
        return [_value(each) for each in text.split(";" if ";" in text else ",") if each.strip()]
    ends = [_value(each) for each in text.split(":")]
    if len(ends) != 3 or any(isinstance(x, str) for x in ends) or ends[2] not in range(2, MOST_VALUES + 1):
        raise InputError(
            f"{name}={text}: write from:to:how many, as in 0.8:1.2:5, with 2 to {MOST_VALUES:,} values."
        )
    first, last, count = ends
    return [_value(f"{first + (last - first) * k / (count - 1):.10g}") for k in range(count)]


def _value(text: str) -> Any:
    text = text.strip()
    try:
        number = float(text.removesuffix("%").replace(",", ".")) / (100 if text.endswith("%") else 1)
    except ValueError:
        return text
    return int(number) if number.is_integer() else number
