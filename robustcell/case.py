"""A case: one model's tables, validated and immutable."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from robustcell.files.atomic import PathLike, write_text
from robustcell.files.findings import Findings
from robustcell.files.records import sheet_of
from robustcell.files.sheet import Listing, Sheet
from robustcell.files.tables import model_of, read_tables
from robustcell.files.validation import validated
from robustcell.models import Data, Model, model_named
from robustcell.uncertainty.values import Uncertain

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """Make one with `load` or `Case.from_tables`."""

    definition: Model
    data: Data
    name: str
    source: str
    notes: tuple[str, ...]
    _given: Mapping[str, Listing] = field(default_factory=dict)

    @classmethod
    def from_tables(
        cls, model: str | Model, /, *, name: str = "case", source: str = "", **tables: Any
    ) -> Case:
        definition = model_named(model) if isinstance(model, str) else model
        return cls._from_sheets(definition, [sheet_of(*item) for item in tables.items()], name, source)

    @classmethod
    def from_dict(cls, form: Mapping[str, Any]) -> Case:
        tables = {"settings": form["settings"], **form["tables"]}
        return cls.from_tables(form["model"], name=form["name"], source=form["source"], **tables)

    @classmethod
    def _from_sheets(
        cls,
        model: Model | None,
        sheets: Sequence[Sheet],
        name: str,
        source: str,
        kept: Mapping[str, Listing] | None = None,
    ) -> Case:
        model, findings = model or model_of(sheets), Findings()
        given = {**(kept or {}), **read_tables(model, sheets, findings)}
        data = validated(model, given, findings)
        return cls(model, data, name, source, tuple(findings.notes), given)

    @property
    def model(self) -> str:
        return self.definition.name

    @property
    def _settings(self) -> dict[str, Any]:
        columns = self._given["settings"].columns if "settings" in self._given else {}
        return {key: cells[0] for key, cells in columns.items()}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        frames = {name: pd.DataFrame(each.columns) for name, each in self._given.items()}
        return frames | {"settings": pd.DataFrame(list(self._settings.items()), columns=["key", "value"])}

    def to_dict(self) -> dict[str, Any]:
        def plain(record: Mapping[str, Any]) -> dict[str, Any]:
            return {k: str(v) if isinstance(v, Uncertain) else v for k, v in record.items() if v is not None}

        tables = {n: [*map(plain, each.records())] for n, each in self._given.items() if n != "settings"}
        about = {"format_version": FORMAT_VERSION, "model": self.model, "name": self.name}
        return about | {"source": self.source, "settings": plain(self._settings), "tables": tables}

    def save(self, path: PathLike) -> None:
        write_text(path, json.dumps(self.to_dict()))

    @cached_property
    def fingerprint(self) -> str:
        content = self.to_dict() | {"name": "", "source": ""}
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]

    def with_tables(self, **tables: Any) -> Case:
        kept = {name: listing for name, listing in self._given.items() if name not in tables}
        sheets = [sheet_of(name, table) for name, table in tables.items() if table is not None]
        return self._from_sheets(self.definition, sheets, self.name, self.source, kept)

    def with_settings(self, **values: Any) -> Case:
        return self.with_tables(settings=self._settings | values)
