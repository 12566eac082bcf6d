"""A design as users meet it: named tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from robustcell.models.core.design import Design, Records, from_records
from robustcell.models.core.model import Model

if TYPE_CHECKING:
    import pandas as pd


class DesignTables(Mapping[str, "pd.DataFrame"]):
    """`design["machines"]` or `design.machines` is a DataFrame; `design.records` has them as plain rows.

    It holds the model's decisions, and the tables that follow from them, such as `loads`.
    """

    def __init__(
        self, records: Mapping[str, Records], columns: Mapping[str, list[str]] | None = None
    ) -> None:
        self.records = dict(records)
        self._columns = dict(columns or {})  # so that an empty table has its header too

    def __getitem__(self, table: str) -> pd.DataFrame:
        import pandas as pd

        rows = self.records[table]
        return pd.DataFrame(rows, columns=None if rows else self._columns.get(table))

    def __getattr__(self, table: str) -> pd.DataFrame:
        if table not in self.__dict__.get("records", {}):
            raise AttributeError(table)
        return self[table]

    def __iter__(self) -> Iterator[str]:
        return iter(self.records)

    def __len__(self) -> int:
        return len(self.records)

    def __contains__(self, table: object) -> bool:
        return table in self.records

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DesignTables) and self.records == other.records

    def __repr__(self) -> str:
        return (
            f"DesignTables({', '.join(f'{name}: {len(rows)} rows' for name, rows in self.records.items())})"
        )

    @classmethod
    def of(cls, model: Model, records: Mapping[str, Records]) -> DesignTables:
        return cls(records, {d.name: [column.name for column in d.table.columns] for d in model.decisions})

    def decisions(self, model: Model) -> Design:
        return {
            d.name: from_records(d, self.records[d.name]) for d in model.decisions if d.name in self.records
        }
