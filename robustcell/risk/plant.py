"""A held design as a program over its plan, taken from the model's own MILP."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from robustcell.engine.problem import for_replanning, formulate
from robustcell.engine.program import NOISE
from robustcell.models.core.data import Data
from robustcell.models.core.design import Design
from robustcell.models.core.formulation import entries
from robustcell.models.core.model import Model
from robustcell.models.core.run import Goal
from robustcell.risk.record import Record
from robustcell.uncertainty.matrix import Floats
from robustcell.uncertainty.parametric import Parametric
from robustcell.uncertainty.recourse import Recourse
from robustcell.uncertainty.solving import Clock, Solver
from robustcell.wording import label

UNMET = 1e-7  # less than this share of demand is a solver's rounding


class Plant:
    """Outcomes are over the uncertain values of `data`, which must all enter the MILP linearly."""

    def __init__(self, model: Model, data: Data, design: Design) -> None:
        self.model, self.data, self.design = model, data, design
        narrow, goal = for_replanning(model, design), Goal(model.terms)
        milp = self.milp = formulate(narrow, data, goal, shortage=model.allows_shortage, symmetry=False)
        unmet = list(milp.unmet.items()) if model.allows_shortage else []
        self.parts = [", ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key, _ in unmet]
        self.terms = [*model.terms, *["shortage"] * model.allows_shortage]
        demanded = sum(milp.demanded.values()) if model.allows_shortage else 1
        values = {name: item.value for name, item in data.uncertain.items()}
        self.program = Parametric(
            milp,
            {"uncertain": values} if values else {},
            [*(units for _, units in unmet), demanded, *(milp.cost[term] for term in self.terms)],
        )
        self._used = [k for k, value in enumerate(values.values()) if value.low < value.high]
        self.limits = {
            row: words.format(*(index if isinstance(index := source.index(), tuple) else (index,)))
            for row, source in enumerate(self.program.sources)
            if (words := model.limits.get(source.parent_component().local_name))
        }
        held = {
            column: design.get(decision.name, {}).get(key, 0)
            for decision in model.decisions
            if decision.stage == "design"
            for key, column in self._columns(decision.name).items()
        }
        self.recourse = Recourse(
            self.program, np.array([*held]), np.array([*held.values()]), list(self.limits)
        )

    def _columns(self, decision: str) -> dict[Any, int]:
        variable = self.milp.component(decision)
        return {} if variable is None else {k: self.program.column(x) for k, x in entries(variable).items()}

    def fare(self, outcomes: Floats, solver: Solver, clock: Clock) -> Record:
        """The cheapest plan of each outcome; and where that falls short, the plan that falls least short."""
        outcomes, parts = outcomes[:, self._used], len(self.parts)
        cheapest = self.recourse.solve(outcomes, solver, clock)
        planned, unmet, demand = np.isfinite(cheapest.cost), *np.split(cheapest.expressions, [parts], axis=1)
        planned &= not self.recourse.broken
        demand, costs = demand[:, 0], demand[:, 1:]
        rounding = UNMET * np.maximum(demand, 1)
        short = np.flatnonzero(planned & (unmet.sum(axis=1) > rounding))
        goal = np.concatenate([[0], np.ones(parts), np.zeros(1 + len(self.terms))])
        least = self.recourse.solve(outcomes[short], solver, clock, goal)
        done = len(planned) if len(least.cost) == len(short) else short[len(least.cost)]
        short, served = short[: len(least.cost)], planned.copy()
        served[short] = least.cost <= rounding[short]
        fill_rate = np.where(planned, np.clip(1 - unmet.sum(axis=1) / np.maximum(demand, 1e-300), 0, 1), 0)
        lines = np.column_stack([np.where(planned, cheapest.cost, np.nan), served, fill_rate, demand])
        unmet = np.where(unmet > rounding[:, None], unmet, 0)[:done][planned[:done]]
        return Record(
            lines[:done],
            _summed(self.terms, costs[:done][planned[:done]]),
            _summed(list(self.limits.values()), np.abs(least.duals[~served[short]]) > 1e-9),
            _summed(self.parts, unmet > 0),
            _summed(self.parts, unmet),
        )

    def with_plan(self, solver: Solver) -> Design | None:
        """The design with its cheapest plan at the centre of the data, if it has one."""
        plans = self.recourse.solve(self.program.centre[None], solver)
        if not np.isfinite(plans.cost[0]):
            return None
        values = self.recourse.values(plans)[0].tolist()
        plan = {
            decision.name: {key: values[k] for key, k in columns.items() if abs(values[k]) > NOISE}
            for decision in self.model.decisions
            if decision.stage == "plan" and (columns := self._columns(decision.name))
        }
        held = {d.name: self.design.get(d.name, {}) for d in self.model.decisions if d.stage == "design"}
        return self.model.finished(self.data.at({}), held | plan)

    def broken_rules(self) -> list[str]:
        """What the MILP alone can say against the design, in its own names."""
        strangers = [
            f"The case does not allow {', '.join(map(str, key))} among the {decision.name}."
            for decision in self.model.decisions
            if decision.stage == "design" and self.milp.component(decision.name) is not None
            for key in sorted(
                self.design.get(decision.name, {}).keys() - self._columns(decision.name), key=str
            )
        ]
        return strangers + [self._worded(name) for name in self.recourse.broken]

    def _worded(self, broken: str) -> str:
        rule, _, at = broken.removesuffix("]").partition("[")
        if rule in self.model.rule_faults:
            index = next(index for index, row in self.milp.component(rule).items() if row.name == broken)
            return self.model.rule_faults[rule].format(*index)
        return f"It breaks the rule '{label(rule)}'{at and ' at '}{at.replace(',', ', ')}."


def _summed(names: list[str], lines: Any) -> Counter[str]:
    totals: Counter[str] = Counter()
    for name, total in zip(names, lines.sum(axis=0).tolist(), strict=True):
        totals[name] += total
    return totals
