"""What the readers of lone files share: numbered lines, the words of headers, and what they find."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from robustcell.models.incidence.checks import EMPTY
from robustcell.uncertainty.errors import InputError

MOST_FAULTS = 8
_SUFFIX = "s?(id|no|nr|number|name|code|type)?"
HEADERS = {
    "part": re.compile(f"(part|product|item|component|job|sku){_SUFFIX}"),
    "machine": re.compile(f"(machine|workcent(er|re)|workstation|station|resource|equipment){_SUFFIX}"),
    "step": re.compile(f"(step|seq|sequence|op|operation|opseq|operationsequence){_SUFFIX}"),
    "route": re.compile(f"(route|routing|path|processplan|machine(sequence|route|order)){_SUFFIX}"),
    "demand": re.compile("(annual|yearly|monthly|weekly|production)?(demand|volume|quantity|qty|unit)s?"),
    "mark": re.compile("value|mark|incidence|visit(s|ed)?|use[sd]"),
    "total": re.compile("(grand)?(total|sum)s?"),
    "remark": re.compile("(note|remark|comment|description)s?"),
}
_MARKS = dict.fromkeys(("x", "×", "*", "✓", "✔", "y", "yes", "true"), 1)
_MARKS |= dict.fromkeys(("", "-", "–", ".", "n", "no", "false"), 0)


@dataclass(frozen=True)
class Line:
    number: int  # in the file
    cells: list[str]
    margin: int = 0  # blank columns that were cut off before the cells

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def spot(self, column: int) -> str:
        return f"row {self.number}, column {self.margin + column + 1}"


def meaning(header: str) -> str | None:
    """Which of HEADERS a header is, whatever its case, punctuation and unit in brackets."""
    word = re.sub(r"\(.*\)|[\W_]+", "", header.casefold())
    return next((name for name, pattern in HEADERS.items() if pattern.fullmatch(word)), None)


def kind_of(names: Iterable[str]) -> str | None:
    """Whether names such as M1 or Part 7 say what they name."""
    stems = {re.sub(r"[\W_]*\d+$", "", name.casefold()) for name in names}
    if len(stems) != 1:
        return None
    kind = {"m": "machine", "mc": "machine", "p": "part"}.get(stem := stems.pop()) or meaning(stem)
    return kind if kind in ("machine", "part") else None


@lru_cache(maxsize=4096)
def value_of(cell: str) -> int | None:
    """1 for a visit and 0 for none; a higher whole number may be a step."""
    cell = unicodedata.normalize("NFKC", cell)  # full-width digits and letters
    if whole := re.fullmatch(r"([0-9]{1,6})([.,]0+)?([eE][+-]?0+)?", cell):  # numpy saves 1.0e+00
        return int(whole[1])
    return _MARKS.get(cell.casefold())


def no_mark(cell: str) -> str:
    return f"'{cell[:40]}' is no mark. Write 1 or x for a visit, and 0 or nothing for none."


@dataclass
class Found:
    """What a file says. Machines and parts keep the order in which they were first named."""

    machines: dict[str, None] = field(default_factory=dict)
    demand: dict[str, Any] = field(default_factory=dict)  # of every part; None where it is not given
    visits: dict[tuple[str, int | None, str], None] = field(default_factory=dict)  # part, step, machine
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def name(self, part: str, machine: str) -> None:
        if part:
            self.demand.setdefault(part)
        if machine:
            self.machines.setdefault(machine)

    def add(self, part: str, machine: str, step: int | None = None) -> None:
        self.name(part, machine)
        self.visits[part, step, machine] = None

    def fault(self, line: Line, column: int, what: str, where: str = "") -> None:
        self.faults.append(f"{line.spot(column)}{where}: {what}")

    def give_demand(self, part: str, line: Line, column: int) -> None:
        demand, earlier = line.cells[column], self.demand.get(part)
        if demand and not re.search(r"\d", demand):
            self.fault(line, column, f"the demand '{demand[:40]}' is not a number. Write one, or nothing.")
        elif demand and earlier not in (None, demand):
            self.fault(
                line, column, f"'{part}' has the demand {demand} here and {earlier} above. Give it one."
            )
        elif demand:
            self.demand[part] = demand

    def tables(self) -> dict[str, Any]:
        if len(self.faults) > MOST_FAULTS:
            raise InputError(
                *self.faults[:MOST_FAULTS], f"{len(self.faults) - MOST_FAULTS:,} more faults follow."
            )
        if self.faults or not self.visits:
            raise InputError(*self.faults or [EMPTY])
        parts, steps, machines = map(list, zip(*self.visits, strict=True))
        demand = (
            {"demand": list(self.demand.values())} if any(x is not None for x in self.demand.values()) else {}
        )
        ordered = {"step": steps} if any(step is not None for step in steps) else {}
        return {
            "machines": {"machine": list(self.machines)},
            "parts": {"part": list(self.demand), **demand},
            "operations": {"part": parts, **ordered, "machine": machines},
            **({"settings": self.settings} if self.settings else {}),
            "notes": self.notes,
        }
