"""A case's validated tables, as models read them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from robustcell.models.core.schema import Column, Side, Table
from robustcell.uncertainty.values import Uncertain

Outcome = Mapping[str, float]
"""A number for each uncertain value, by its label."""


class Row:
    """One row, with a read-only attribute for each column, defaults filled in."""

    place: str  # where it was read, for messages: "parts.csv, row 3"

    def __init__(self, values: Mapping[str, Any], place: str = "", origin: Row | None = None) -> None:
        self.__dict__.update(values, place=place, _origin=origin)

    if TYPE_CHECKING:

        def __getattr__(self, column: str) -> Any: ...

    def __setattr__(self, column: str, value: Any) -> None:
        raise AttributeError("A case cannot be changed. Make a new one from its tables.")

    def __getitem__(self, column: str) -> Any:
        return self.__dict__[column]

    def __repr__(self) -> str:
        return f"Row({self.as_dict()})"

    def as_dict(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name not in ("place", "_origin")}

    def given(self, column: str) -> Any:
        """The value as the case gives it, before any treatment."""
        return (self._origin or self)[column]

    def centre(self, column: str) -> float:
        """The given value's centre, whatever the treatment: for what is judged once."""
        value = self.given(column)
        return value.centre if isinstance(value, Uncertain) else value

    def low(self, column: str) -> float:
        """The least that this value can be, as a plain number: for a big-M, or to drop a variable."""
        value = self[column]
        return value if isinstance(value, int | float) else float(self.given(column).low)

    def high(self, column: str) -> float:
        """The most that this value can be."""
        value = self[column]
        return value if isinstance(value, int | float) else float(self.given(column).high)

    def changed(self, **values: Any) -> Row:
        """A row that is given with other values."""
        origin = self._origin and self._origin.changed(**values)
        return Row(self.as_dict() | values, self.place, origin)

    def treated(self, **values: Any) -> Row:
        """This row with numbers or Pyomo Params standing for its uncertain values."""
        return Row(self.as_dict() | values, self.place, self._origin or self)


@dataclass(frozen=True)
class Input:
    """One number of a case that may be uncertain."""

    table: str
    position: int
    column: Column
    value: Any

    @property
    def adverse(self) -> Side:
        return self.column.adverse or "high"

    @property
    def centre(self) -> float:
        return self.value.centre if isinstance(self.value, Uncertain) else float(self.value)


class Data:
    """`data.parts` is a tuple of rows, empty for an absent table, and `data.settings` is one row."""

    def __init__(self, schema: Iterable[Table], tables: Mapping[str, Iterable[Row]]) -> None:
        self.schema = {table.name: table for table in schema}
        self._tables = {name: tuple(tables.get(name, ())) for name in self.schema}

    def __getitem__(self, table: str) -> tuple[Row, ...]:
        return self._tables[table]

    def __getattr__(self, table: str) -> tuple[Row, ...]:
        try:
            rows: tuple[Row, ...] = self.__dict__["_tables"][table]
        except KeyError:
            raise AttributeError(table) from None
        return rows

    @property
    def settings(self) -> Row:
        return self["settings"][0]

    def by_key(self, table: str) -> dict[Any, Row]:
        """Each row under its key: the id itself where the key is one column, else a tuple."""
        return {key: rows[0] for key, rows in self.grouped(table, *self.schema[table].key).items()}

    def grouped(self, table: str, *columns: str) -> defaultdict[Any, list[Row]]:
        """The rows under each value of the columns, in the table's order."""
        groups: defaultdict[Any, list[Row]] = defaultdict(list)
        for row in self[table]:
            groups[row[columns[0]] if len(columns) == 1 else tuple(row[name] for name in columns)].append(row)
        return groups

    def with_tables(self, **tables: Iterable[Row]) -> Data:
        return Data(self.schema.values(), {**self._tables, **tables})

    def without(self, tables: Iterable[str]) -> Data:
        return self.with_tables(**dict.fromkeys(tables, ()))

    @cached_property
    def inputs(self) -> dict[str, Input]:
        """Every number that may be uncertain, under a label such as `parts.demand[P1]`."""
        return self._inputs(lambda value: value is not None)

    @cached_property
    def uncertain(self) -> dict[str, Input]:
        """The inputs that are uncertain."""
        # Most are floats, and to ask an abstract class about each is slow.
        return self._inputs(lambda value: type(value) is not float and isinstance(value, Uncertain))

    def _inputs(self, wanted: Callable[[Any], bool]) -> dict[str, Input]:
        return {
            _label(table, column, row): Input(table.name, position, column, row[column.name])
            for table in self.schema.values()
            for column in table.columns
            if column.adverse
            for position, row in enumerate(self[table.name])
            if wanted(row[column.name])
        }

    def at(self, outcome: Mapping[str, Any]) -> Data:
        """These data in one outcome. An uncertain value that it leaves out stands at its centre."""
        values = {label: item.value.centre for label, item in self.uncertain.items()} | dict(outcome)
        return self._with_values(values, Row.treated)

    def giving(self, values: Mapping[str, Any]) -> Data:
        """The case as if it had been given with other values, certain or not, for some inputs."""
        return self._with_values(values, Row.changed)

    def _with_values(self, values: Mapping[str, Any], remake: Callable[..., Row]) -> Data:
        changes: defaultdict[tuple[str, int], dict[str, Any]] = defaultdict(dict)
        for label, value in values.items():
            item = self.uncertain.get(label) or self.inputs[label]
            changes[item.table, item.position][item.column.name] = value
        tables = {table: list(self[table]) for table in {table for table, _ in changes}}
        for (table, position), cells in changes.items():
            tables[table][position] = remake(tables[table][position], **cells)
        return self.with_tables(**tables)


def id_text(id: str | float) -> str:
    """One part of a key as it is typed: a number that is part of one has no needless `.0`."""
    return str(id).removesuffix(".0") if isinstance(id, float) else str(id)


def _label(table: Table, column: Column, row: Row) -> str:
    ids = ("" if row[name] is None else id_text(row[name]) for name in table.key)
    # Quoting keeps labels distinct where ids hold commas.
    key = ", ".join(repr(text) if "," in text or "'" in text else text for text in ids)
    return f"{table.name}.{column.name}[{key}]" if table.key else f"{table.name}.{column.name}"
