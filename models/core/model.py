"""The one class that a model fills in."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from robustcell.models.core.abilities import (
    Bounding,
    Failing,
    Generating,
    Reading,
    Replanning,
    Reporting,
    Searching,
    Tightening,
    Treating,
)
from robustcell.models.core.data import Data
from robustcell.models.core.design import Costing, Design
from robustcell.models.core.events import EVENTS
from robustcell.models.core.pins import pins_table
from robustcell.models.core.schema import INTEGRATED, Column, Decision, Procedure, Table
from robustcell.uncertainty.errors import InputError, did_you_mean


class Model(
    Reading, Treating, Tightening, Bounding, Searching, Replanning, Failing, Reporting, Generating, ABC
):
    """A model needs seven members: `name`, `title`, `tables`, `decisions`, `terms`, `formulate` and `cost`.

    All else is optional, and grouped by job in `abilities.py`. Methods import what they need when called, so
    that listing the models stays quick.
    """

    name: str
    title: str
    tables: tuple[Table, ...]
    decisions: tuple[Decision, ...]
    terms: tuple[str, ...]

    @abstractmethod
    def formulate(self, milp: Any, data: Data, shortage: bool) -> None:
        """Add to a Pyomo model a Var for each decision, the rules, and the Expression `cost` by term.

        Values may be Pyomo Params: decide what exists, and take big-Ms, from `row.low`, `high` and `centre`.
        With `shortage`, `cost` has the term "shortage", and the Expressions `unmet` and `demanded` are units.
        """

    @abstractmethod
    def cost(self, data: Data, design: Design) -> Costing:
        """Check every rule and cost every term, in crisp data. Any design of known ids must get an answer."""

    # Further declarations

    settings: tuple[Column, ...] = ()
    procedures: tuple[Procedure, ...] = (INTEGRATED,)
    general = False  # it has most columns of other models, so a case that names no model goes to those first
    measures: Mapping[
        str, str
    ] = {}  # figures besides the terms, in `cost` and a Costing, with their meanings

    def size(self, data: Data) -> int:
        """Roughly how many variables the MILP has, without building it."""
        return sum(len(data[table.name]) for table in self.tables)

    # What follows from the declarations

    @cached_property
    def schema(self) -> tuple[Table, ...]:
        """Every table of a case. `settings` is held as one row with a column for each key."""
        settings = Table("settings", "the model's name and its options", (), self.settings, optional=True)
        events = () if any(table.name == EVENTS.name for table in self.tables) else (EVENTS,)
        return (settings, *self.tables, pins_table(self.decisions), *events)

    def files(self, pattern: str) -> list[Path]:
        """What matches in the model's own folder. One that is defined in a notebook has none."""
        source = getattr(sys.modules.get(type(self).__module__), "__file__", None)
        return sorted(Path(source).parent.glob(pattern)) if source else []

    @property
    def examples(self) -> dict[str, Path]:
        return {path.name: path for path in self.files(f"examples/{self.name}-*")}

    def decision(self, name: str) -> Decision:
        return next(decision for decision in self.decisions if decision.name == name)

    @property
    def baselines(self) -> list[Procedure]:
        """The procedures that keep the plant as it stands: all of it, and then only its machines."""
        whole = [each for each in self.procedures if each.baseline]
        return [*whole, *(p.baseline.same_floor for p in whole if p.baseline and p.baseline.same_floor)]

    def procedure(self, name: str) -> Procedure:
        every = dict.fromkeys((*self.procedures, *self.baselines))
        known = {alias: each for each in every for alias in (each.name, *each.aliases)}
        for alias, procedure in known.items():
            if alias.casefold() == name.casefold().replace("_", "-"):
                return procedure
        raise InputError(
            f"The model '{self.name}' has no procedure '{name}'.{did_you_mean(name, known)} "
            f"It has: {', '.join(known)}."
        )

    def has(self, member: str) -> bool:
        """Whether the model gives this optional method itself."""
        return getattr(type(self), member) is not getattr(Model, member)
