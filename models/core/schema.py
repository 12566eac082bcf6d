"""What a model declares. Readers, templates, validation, procedures and reports work from this."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from robustcell.models.core.data import Data
    from robustcell.models.core.pins import Pin

Side = Literal["low", "high"]
Kind = Literal["id", "number", "count", "choice"]

REQUIRED: Any = ...
UNLIMITED = math.inf


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    default: Any = REQUIRED  # None: may be blank, and the model says what that means
    unit: str = ""
    refers: str | None = None  # the table that lists these ids; one with a longer key is matched by name
    adverse: Side | None = None  # the side that hurts; None where the value may not be uncertain
    linear: bool = True  # False: the MILP needs a plain number here, so robust sets take the adverse end
    at_least: float = 0.0
    at_most: float = math.inf
    above: float = -math.inf
    below: float = math.inf
    choices: tuple[str, ...] = ()
    flag: bool = False  # a setting that the command line may also give, as --its-name
    reserved: tuple[str, ...] = ()  # ids that it takes besides those that it `refers` to
    blank_as: str | None = None  # a blank takes the value of this other column of its row

    @property
    def required(self) -> bool:
        return self.default is REQUIRED


def identifier(name: str, meaning: str = "", **more: Any) -> Column:
    """A column of ids: any text, or with `refers`, one that another table lists.

    Args:
        name: The column's heading.
        meaning: What it holds, for the workbook's guide.
        **more: Further fields of `Column`.
    """
    return Column(name, "id", meaning or f"the {name.replace('_', ' ')}", **more)


def number(name: str, meaning: str, default: Any = REQUIRED, **more: Any) -> Column:
    """An amount that may be uncertain, and hurts when high unless `adverse` says otherwise.

    Args:
        name: The column's heading.
        meaning: What it holds, for the workbook's guide.
        default: What a blank stands for. Without one the column is required.
        **more: Further fields of `Column`.
    """
    return Column(name, "number", meaning, default, **{"adverse": "high", **more})


def count(name: str, meaning: str, default: Any = REQUIRED, **more: Any) -> Column:
    """A whole number, never uncertain.

    Args:
        name: The column's heading.
        meaning: What it holds, for the workbook's guide.
        default: What a blank stands for. Without one the column is required.
        **more: Further fields of `Column`.
    """
    return Column(name, "count", meaning, default, **more)


def choice(name: str, meaning: str, choices: tuple[str, ...], default: Any = REQUIRED, **more: Any) -> Column:
    """A column that holds one of a few words.

    Args:
        name: The column's heading.
        meaning: What it holds, for the workbook's guide.
        choices: The words that it may hold.
        default: What a blank stands for. Without one the column is required.
        **more: Further fields of `Column`.
    """
    return Column(name, "choice", meaning, default, choices=choices, **more)


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    key: tuple[str, ...]  # the columns that no two rows share
    columns: tuple[Column, ...]
    optional: bool = False
    if_repeated: str = ""  # what to do with rows that share a key and differ in something else

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)


@dataclass(frozen=True)
class Decision:
    """A table of the answer, and the Pyomo variable of the same name, indexed by `keys` in order.

    A design lists only its entries that are not 0. With no `value` they are yes-or-no choices.
    """

    name: str
    meaning: str
    keys: tuple[Column, ...]
    value: Column | None = None
    stage: Literal["design", "plan"] = "design"  # a plan may follow the outcome; a design may not

    @property
    def key(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.keys)

    @property
    def whole(self) -> bool:
        return self.value is None or self.value.kind == "count"

    @property
    def table(self) -> Table:
        columns = self.keys if self.value is None else (*self.keys, self.value)
        return Table(self.name, self.meaning, self.key, columns, optional=True)


@dataclass(frozen=True)
class Baseline:
    """Marks the procedure whose `rules` keep a plant as it stands, against which a payback is measured.

    So that it always has a design, it may fall short of demand under any treatment, and break some limits.
    """

    table: str  # it describes the plant; a case without it has no such procedure
    lifted: Callable[[Data], tuple[Data, list[str]]]  # the data without those limits, and any warnings
    one_off: tuple[str, ...]  # the terms that are a period's share of the outlay
    same_floor: Procedure | None = None  # keeps only the machines, to show what can be saved with none moved


@dataclass(frozen=True)
class Procedure:
    """A way to decide: minimise the `first` terms, then the total with their sum held, or else `holds`."""

    name: str
    meaning: str
    first: tuple[str, ...] = ()  # cost terms or measures; with none, the total is minimised at once
    without: tuple[str, ...] = ()  # tables that phase one does not see
    rules: Callable[[Data], Iterable[Pin]] | None = field(default=None, compare=False)  # fixed beforehand
    aliases: tuple[str, ...] = ()
    holds: tuple[str, ...] = ()  # decisions that phase two keeps as phase one made them
    sees: Callable[[Data], Data] | None = field(default=None, compare=False)  # phase one's data
    baseline: Baseline | None = field(default=None, compare=False)

    def serves(self, data: Data) -> bool:
        return self.baseline is None or bool(data[self.baseline.table])


INTEGRATED = Procedure("integrated", "decide everything together")
