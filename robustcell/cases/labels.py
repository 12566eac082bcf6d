"""Find a case's values by the names that people type: `parts.demand[P1]`, `demand P1`, `parts.demand`."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from robustcell.files.findings import quoted
from robustcell.models.core.data import Data, Input, id_text
from robustcell.models.core.design import Key
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.targets import Target


def folded(name: object) -> str:
    return " ".join(re.findall(r"[^\s\[\](),.:_'\"]+", str(name).casefold()))


def ids_of(data: Data, item: Input) -> list[str]:
    row = data[item.table][item.position]
    return [id_text(row[name]) for name in data.schema[item.table].key if row[name] is not None]


def wrong_ids(target: Target, names: Sequence[str], keys: Sequence[Key]) -> str:
    """Why a target matches none of a table's keys, whose parts have these names."""
    order = f"Its ids are {', '.join(names)}, in that order, with * for any." if names else "It has no ids."
    known = [list(dict.fromkeys(id_text(key[k]) for key in keys)) for k in range(len(names))]
    for k, wanted in enumerate(target.ids[: len(names)]):
        if wanted is None or any(Target("", (*[None] * k, wanted)).matches(key) for key in keys):
            continue
        if later := [n for n in range(k + 1, len(names)) if wanted in known[n]]:
            meant = f"{target.family}[{'*, ' * later[0]}{wanted}]"
            return f"{quoted(wanted)} is a {names[later[0]]}. Did you mean {quoted(meant)}? {order}"
        return f"There is no {names[k]} {quoted(wanted)}.{did_you_mean(wanted, known[k][:2000])} {order}"
    return order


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

    @cached_property
    def _columns(self) -> dict[str, dict[str, Key]]:
        """Under each `table.column`, the key of each of its values by label."""
        columns = defaultdict[str, dict[str, Key]](dict)
        for label, item in self.data.inputs.items():
            row, key = self.data[item.table][item.position], self.data.schema[item.table].key
            columns[f"{item.table}.{item.column.name}"][label] = tuple(row[name] for name in key)
        return dict(columns)

    def _column(self, target: Target) -> str | None:
        """The table's name may be left out where only one table has the column."""
        found = [
            column
            for column in self._columns
            if folded(target.family) in (folded(column), folded(column.partition(".")[2]))
        ]
        return found[0] if len(found) == 1 else None

    def matching(self, text: str) -> list[str]:
        """The labels of the values that a target names: `table.column[ids]`, with `*` for any id."""
        if text in self.data.inputs:
            return [text]
        target = Target.parse(text)
        keys = self._columns.get(self._column(target) or "", {})
        return [label for label, key in keys.items() if target.matches(key)]

    def why_none(self, text: str) -> str:
        """How to mend a target that names nothing."""
        target = Target.parse(text)
        if (column := self._column(target)) is None:
            near = did_you_mean(target.family, self._columns).strip()
            return f"{near} Write table.column[ids], with one of: {', '.join(self._columns)}.".strip()
        names = self.data.schema[column.partition(".")[0]].key
        return wrong_ids(target, names, list(self._columns[column].values()))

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
