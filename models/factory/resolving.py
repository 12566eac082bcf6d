"""The MILP over only the places where a draft has work, to give the draft its plan, mend it or improve it."""

from __future__ import annotations

import numpy as np
import pyomo.core as pyo

from robustcell.models.core.design import Design, Key
from robustcell.models.core.formulation import entries, keep_pins
from robustcell.models.core.run import Goal
from robustcell.models.factory.milp import formulate
from robustcell.models.factory.scope import Scope
from robustcell.models.factory.site import Site
from robustcell.models.factory.tables import DECISIONS
from robustcell.uncertainty.lp.from_pyomo import translate
from robustcell.uncertainty.lp.matrix import Floats, Matrix

NOISE = 1e-9


class RestrictedMilp:
    """Its objective is the goal, and `tie` for each change."""

    def __init__(self, site: Site, scope: Scope, goal: Goal, shortage: bool, tie: float) -> None:
        milp = pyo.ConcreteModel()
        formulate(milp, site, shortage, scope)
        keep_pins(milp, goal.pins)
        terms = dict.fromkeys((*goal.terms, *["shortage"] * shortage))
        milp.total = pyo.Objective(expr=sum(milp.cost[term] for term in terms) + tie * milp.cost["changes"])
        translation = translate(milp)
        self.matrix = translation.matrix
        self.columns = {
            decision: {
                key: translation.column(x) for key, x in entries(milp.component(decision.name)).items()
            }
            for decision in DECISIONS
        }

    def holding(self, design: Design, *names: str) -> Matrix:
        """The program with these tables of a design held."""
        tables = [(design[d.name], columns) for d, columns in self.columns.items() if d.name in names]
        columns = [column for _, each in tables for column in each.values()]
        values = [table.get(key, 0) for table, each in tables for key in each]
        return self.matrix.fixed(np.array(columns, dtype=np.int64), np.array(values, dtype=float))

    def read(self, values: Floats) -> Design:
        design: Design = {}
        for decision, columns in self.columns.items():
            amounts = values[list(columns.values())]
            listed = np.round(amounts).astype(int).tolist() if decision.whole else amounts.tolist()
            design[decision.name] = {key: x for key, x in zip(columns, listed, strict=True) if x > NOISE}
        return design


def places_that_pins_ask_for(site: Site, goal: Goal) -> set[Key]:
    asking = [pin for pin in goal.pins if pin.decision == "tooling" and pin.least and None in pin.pattern]
    keys = ((f, c, m) for (f, m), cells in Scope().places(site).items() for c in cells) if asking else ()
    return {key for key in keys if any(pin.matches(key) for pin in asking if pin.pattern != (None,) * 3)}
