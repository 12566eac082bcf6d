"""What a stress test takes out of a design, and what a model may propose against it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design, Key

SUPPLIER, MACHINE, TYPE = "supplier", "machine", "type"  # the kinds of failure that models declare


@dataclass(frozen=True, eq=False)
class Failure:
    name: str
    kind: str
    factors: Mapping[str, float] = field(default_factory=dict)  # on values, by label
    down: Mapping[Key, int] = field(default_factory=dict)  # the machines that cannot run, by station


@dataclass(frozen=True, eq=False)
class Incident:
    """A design in a failure, from which a model proposes remedies."""

    data: Data  # crisp, as they are in the failure
    usual_plan: Design  # the design with its plan when nothing fails
    plan: Design
    worth: Mapping[tuple[str, Key], float]  # of one more unit of each of the model's `limits`, in the failure


@dataclass(frozen=True, eq=False)
class Remedy:
    """One change to a design."""

    name: str
    kind: str
    added: Design  # to the design's entries
    subject: str  # what it is more of, such as a material: remedies of one subject are alternatives
    promise: float = 0.0  # a rough saving in the failure, so that a large case tries the likeliest first

    def applied_to(self, design: Design) -> Design:
        changed = {name: dict(design.get(name, {})) for name in self.added}
        for name, entries in self.added.items():
            changed[name] |= {key: changed[name].get(key, 0) + amount for key, amount in entries.items()}
        return design | changed


def stops(data: Data, by: str, *columns: str) -> dict[str, dict[str, float]]:
    """Under each id in the column `by`, a factor of 0 on its values in columns such as `offers.capacity`."""
    found = defaultdict[str, dict[str, float]](dict)
    for label, item in data.inputs.items():
        if f"{item.table}.{item.column.name}" in columns:
            found[data[item.table][item.position][by]][label] = 0.0
    return dict(found)


def supplier_failures(data: Data) -> Iterator[Failure]:
    """For a model with `offers.capacity`."""
    for supplier, factors in stops(data, "supplier", "offers.capacity").items():
        named = supplier if supplier.casefold().startswith("supplier ") else f"supplier {supplier}"
        yield Failure(f"{named} out", SUPPLIER, factors)


def machine_failures(data: Data, counts: Mapping[Key, float], column: str) -> Iterator[Failure]:
    """One machine of each station (cell, type), and each whole type, which a 0 in this column stops."""
    for cell, machine in counts:
        yield Failure(f"one {machine} in {cell} out", MACHINE, down={(cell, machine): 1})
    used = {machine for _, machine in counts}
    for machine, factors in stops(data, "machine", column).items():
        if machine in used:
            yield Failure(f"every {machine} out", TYPE, factors)
