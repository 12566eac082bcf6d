"""Find a case's values by the names that people type: `parts.demand[P1]`, `demand P1`, `parts.demand`."""

from __future__ import annotations

import re
from collections import defaultdict
from functools import cached_property

from robustcell.models.core.data import Data, Input
from robustcell.uncertainty.errors import InputError, did_you_mean


def folded(name: object) -> str:
    return " ".join(re.findall(r"[^\s\[\](),.:_'\"]+", str(name).casefold()))


def ids_of(data: Data, item: Input) -> list[str]:
    row = data[item.table][item.position]
    return [str(row[name]) for name in data.schema[item.table].key if row[name] is not None]


class Labels:
    def __init__(self, data: Data) -> None:
        self.data = data

    @cached_property
    def _values(self) -> dict[str, list[str]]:
        named = defaultdict[str, list[str]](list)
        for label, item in self.data.inputs.items():
            ids, column = " ".join(ids_of(self.data, item)), item.column.name
            alone = [column] if len(self.data[item.table]) == 1 else []
            for name in {*map(folded, (label, f"{column} {ids}", f"{ids} {column}", *alone))}:
                named[name].append(label)
        for label, item in self.data.uncertain.items():  # ids alone can only mean an uncertain value
            named[folded(" ".join(ids_of(self.data, item)))].append(label)
        return {name: labels for name, labels in named.items() if name}

    def value(self, name: object) -> str | None:
        """The label of the one value that a name means."""
        if name in self.data.inputs:
            return str(name)
        found = self._values.get(folded(name), [])
        if len(found) > 1:
            raise InputError(f"'{name}' may mean {' or '.join(found[:4])}. Write the one you mean in full.")
        return found[0] if found else None

    def uncertain(self, name: object) -> list[str]:
        """The uncertain values of a column, or the one that a name means."""
        columns = {label: f"{item.table}.{item.column.name}" for label, item in self.data.uncertain.items()}
        if found := [
            label
            for label, column in columns.items()
            if folded(name) in map(folded, (column, column.split(".")[1]))
        ]:
            return found
        if (label := self.value(name)) in columns:
            return [str(label)]
        known = dict.fromkeys(columns.values())
        near = did_you_mean(str(name), [*known, *columns])
        raise InputError(
            f"'{name}' is no uncertain value or column of this case.{near} "
            f"Its uncertain columns are: {', '.join(known) or 'none'}."
        )
