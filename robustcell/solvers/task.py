"""What one run of a solver is asked to do."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from robustcell.uncertainty.lp.solver import Watcher

if TYPE_CHECKING:
    from robustcell.uncertainty.lp.matrix import Floats


@dataclass(frozen=True, eq=False)
class Task:
    """The arguments of `Solver.solve`, and how much care a second attempt takes."""

    gap: float = 0.0
    start: Floats | None = None
    nodes: int | None = None
    interior: bool = False
    branching: bool = False
    watch: Watcher | None = None
    strict: bool = False  # the tightest tolerances
    presolve: bool = True
    objective_unit: float = 1.0  # the user's objective over the solver's: below 0 to maximise, 0 for none

    def converted(
        self, options: Mapping[str, Any], levels: Container[str], gaps: Container[str]
    ) -> dict[str, Any]:
        """A user's options, with values of the objective and differences of two in the solver's units."""
        units = {name: self.objective_unit for name in options if name in levels}
        units |= {name: abs(self.objective_unit) for name in options if name in gaps}
        return {
            name: float(value) / units[name] if name in units else value
            for name, value in options.items()
            if units.get(name) != 0 and not (name in units and math.isinf(float(value)))
        }
