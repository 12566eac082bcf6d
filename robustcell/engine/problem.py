"""One minimisation, and its Pyomo model."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from robustcell.engine.effort import Effort
from robustcell.models.core.data import Data
from robustcell.models.core.design import Design
from robustcell.models.core.formulation import keep_pins
from robustcell.models.core.model import Model
from robustcell.models.core.own_rules import keeps_symmetry
from robustcell.models.core.run import Goal
from robustcell.solvers import ChosenSolver
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.pyomo_access import using_pyomo
from robustcell.uncertainty.scenarios import ScenarioSet
from robustcell.uncertainty.treatments import Treatment

QUICKLY_BUILT = 20_000  # variables


@dataclass(frozen=True)
class Problem:
    model: Model
    data: Data  # uncertain values inside
    treatment: Treatment
    goal: Goal
    effort: Effort
    solver: ChosenSolver
    clock: Clock
    scenarios: ScenarioSet | None = None  # under `scenarios`: drawn beforehand, so that all phases share them
    draw: Callable[[int, int], ScenarioSet] | None = None  # so many more from a numbered stream, if any
    searched: ScenarioSet | None = None  # what a search sees, if more than the scenarios
    mostly_held: bool = False  # pins leave so little free that the MILP bounds better than its relaxation

    def time_for(self, share: float, at_most: float = math.inf) -> Clock:
        """A part of the time left. A repeatable run ends its stages by count, so each may take it all."""
        return self.clock if self.effort.repeatable else self.clock.part(share, at_most)


def stand_in(data: Data, treatment: Treatment, way: float = 1.0) -> dict[str, float]:
    """The outcome that stands for a treatment, or one part of the way there from the centre."""
    points = {label: treatment.stand_in(item.value, item.adverse) for label, item in data.uncertain.items()}
    if way == 1:
        return points
    return {
        label: (1 - way) * data.uncertain[label].value.centre + way * end for label, end in points.items()
    }


def for_replanning(model: Model, design: Design) -> Model:
    """The smallest model in which a held design still has all its plans."""
    chooses_anew = any(decision.whole and decision.stage == "plan" for decision in model.decisions)
    return model if chooses_anew else model.around(design) or model


def merged_size(model: Model, data: Data) -> float:
    """Roughly how many variables the relaxation has; a design that is held leaves about as many."""
    merged = {table.name: data[table.name] for table in data.schema.values() if table.key == (model.merges,)}
    each = model.size(data) / max([1, *map(len, merged.values())])
    if each <= QUICKLY_BUILT:
        return each
    # A size that grows with the square of the copies is overstated above.
    return min(each, 4 * model.size(data.with_tables(**{name: rows[:1] for name, rows in merged.items()})))


def formulate(
    model: Model,
    data: Data,
    goal: Goal,
    *,
    relaxed: bool = False,
    shortage: bool = False,
    symmetry: bool = True,
    fixed: dict[str, float] | None = None,
    replanned: bool = False,
) -> Any:
    """The Pyomo model of a goal; None if a relaxation is asked for and the model has none.

    Uncertain values, but those `fixed`, become the mutable Param `uncertain`, indexed by label.
    """
    with using_pyomo():
        milp = pyo.ConcreteModel(model.name)
        milp.replanned = replanned or shortage
        shortage = shortage or goal.prices_shortage
        centres = {
            label: item.value.centre for label, item in data.uncertain.items() if label not in (fixed or {})
        }
        if centres:
            milp.uncertain = pyo.Param(list(centres), initialize=centres, mutable=True, domain=pyo.Reals)
        data = data.at({label: milp.uncertain[label] for label in centres} | (fixed or {}))
        if not relaxed:
            model.formulate(milp, data, shortage)
        elif not model.relax(milp, data, shortage):
            return None
        milp.symmetry = pyo.ConstraintList()
        if not relaxed:
            keep_pins(milp, goal.pins)
            if symmetry and not goal.pins and keeps_symmetry(model):
                model.break_symmetry(milp, data)
        unmet = ("shortage",) if shortage else ()
        milp.total = pyo.Objective(expr=sum(milp.cost[term] for term in dict.fromkeys((*goal.terms, *unmet))))
        if goal.hold is not None:
            held = sum(milp.cost[term] for term in (*goal.hold.terms, *unmet))
            milp.hold = pyo.Constraint(expr=held <= goal.hold.limit)
    return milp


def marks_of(milp: Any, data: Data) -> dict[str, Any]:
    params = milp.component("uncertain")
    return {} if params is None else {"uncertain": {label: data.uncertain[label].value for label in params}}
