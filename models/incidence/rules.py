"""What the settings ask of the cells."""

from __future__ import annotations

import math
from dataclasses import dataclass

from robustcell.models.core.data import Data


@dataclass(frozen=True)
class Rules:
    objective: str
    cells: int  # the most; where the number is free, as many as an optimum can need
    exact: bool  # all of them are used
    most_machines: int
    least: int  # the fewest machines, and parts, in a cell that has any: 2 where singletons are forbidden
    residual: bool  # a cell may have only machines or only parts

    @property
    def places_parts(self) -> bool:
        """Traffic depends on the machines alone."""
        return self.objective != "moves"


def rules_of(data: Data) -> Rules:
    settings, machines, parts = data.settings, len(data.machines), len(data.parts)
    efficacy = settings.objective == "efficacy"
    least = 2 if settings.singletons == "forbid" else 1
    residual = settings.residual == "allow" or (settings.residual is None and not efficacy)
    most = min(machines, settings.max_machines or machines)
    exact = efficacy and settings.cells is not None
    if exact:
        return Rules(settings.objective, settings.cells, True, most, least, residual)
    useful = machines // least + efficacy if residual else min(machines, parts) // least
    if not efficacy and not data.pins:  # two cells that fit in one may as well be one
        useful = min(useful, 2 * machines // (most + 1) + 1)
    cells = max(1, min(useful, settings.cells or math.inf))
    return Rules(settings.objective, int(cells), False, most, least, residual)


def cells_with_machines(rules: Rules, machines: int, parts: int) -> range:
    """How many cells can hold machines in a design that keeps the rules. It is empty if there is none."""
    fewest, most = math.ceil(machines / rules.most_machines), min(rules.cells, machines // rules.least)
    if rules.most_machines < rules.least or (rules.places_parts and parts < rules.least):
        return range(0)
    if not rules.residual:
        most = min(most, parts // rules.least)
    if rules.exact:
        fewest = max(fewest, rules.cells - (parts // rules.least if rules.residual else 0))
    return range(fewest, most + 1)
