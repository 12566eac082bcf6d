"""A held design as a program over its plan, taken from the model's own MILP."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection

import numpy as np

from robustcell.common.text import label
from robustcell.engine.problem import for_replanning, formulate
from robustcell.engine.recourse_model import RecourseModel
from robustcell.models.core.data import Data
from robustcell.models.core.design import Design, Key
from robustcell.models.core.model import Model
from robustcell.models.core.pins import Pin
from robustcell.models.core.run import Goal
from robustcell.risk.record import UNMET, Record
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Flags, Floats
from robustcell.uncertainty.lp.solver import Solver
from robustcell.uncertainty.values import Triangular

BINDING = 1e-9  # a smaller dual is a solver's rounding


class HeldDesign:
    """Outcomes are over the uncertain values of `data`, which must all enter the MILP linearly.

    In `program`, the Param `down` may also vary at the `failing` stations.
    """

    def __init__(
        self,
        model: Model,
        data: Data,
        design: Design,
        pins: tuple[Pin, ...] = (),
        failing: Collection[Key] = (),
    ) -> None:
        self.model, self.data, self.design = model, data, design
        narrow, goal = for_replanning(model, design), Goal(model.terms, pins=pins)
        milp = self.milp = formulate(narrow, data, goal, shortage=model.allows_shortage, symmetry=False)
        unmet = list(milp.unmet.items()) if model.allows_shortage else []
        self.parts = [", ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key, _ in unmet]
        self.terms = [*model.terms, *["shortage"] * model.allows_shortage]
        demanded = sum(milp.demanded.values()) if model.allows_shortage else 1
        figures = [*(units for _, units in unmet), demanded, *(milp.cost[term] for term in self.terms)]
        down = {key: Triangular(0, 0, 1) for key in getattr(milp, "down", ()) if key in failing}
        self.recourse_model = RecourseModel.of(model, milp, data, figures, {"down": down} if down else None)
        self.program = self.recourse_model.table
        self._used = [k for k, item in enumerate(data.uncertain.values()) if item.value.low < item.value.high]
        self.limits = {
            row: words.format(*(index if isinstance(index := source.index(), tuple) else (index,)))
            for row, source in enumerate(self.program.sources)
            if (words := model.limits.get(source.parent_component().local_name))
        }
        self.recourse = self.recourse_model.recourse(design, list(self.limits))

    def fare(self, outcomes: Floats, solver: Solver, clock: Clock, weights: Floats | None = None) -> Record:
        """The cheapest plan of each outcome; and where that falls short, the plan that falls least short.

        The record's sums count each outcome by its weight.
        """
        weights = np.ones(len(outcomes)) if weights is None else weights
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
        failed = ~served[short]
        suspects = (least.tight & cheapest.tight[short])[failed]
        ran_out = self._ran_out(outcomes[short[failed]], least.duals[failed], suspects, goal, solver)
        of_planned = weights[:done][planned[:done]]
        return Record(
            lines[:done],
            _summed(self.terms, of_planned @ costs[:done][planned[:done]]),
            _summed(list(self.limits.values()), weights[short[failed]] @ ran_out),
            _summed(self.parts, of_planned @ (unmet > 0)),
            _summed(self.parts, of_planned @ unmet),
        )

    def _ran_out(self, outcomes: Floats, duals: Floats, tight: Flags, goal: Floats, solver: Solver) -> Flags:
        """The limits behind each outcome's shortage, of which more would lessen it, alone or together.

        Where several run out at once, a dual solution names only some. Easing those shows the next.
        """
        named = np.abs(duals) > BINDING
        unsettled = np.flatnonzero(named.any(axis=1))
        while len(unsettled := unsettled[(tight & ~named)[unsettled].any(axis=1)]):
            plans = self.recourse.solve(outcomes[unsettled], solver, goal=goal, eased=named[unsettled])
            found = (np.abs(plans.duals) > BINDING) & (tight & ~named)[unsettled]
            named[unsettled] |= found
            unsettled = unsettled[found.any(axis=1)]
        return np.asarray(named)

    def with_plan(self, solver: Solver) -> Design | None:
        """The design with its cheapest plan at the centre of the data, if it has one."""
        plans = self.recourse.solve(self.program.centre[None], solver)
        if not np.isfinite(plans.cost[0]):
            return None
        planned = self.recourse_model.read(self.recourse.values(plans)[0])
        held = {d.name: self.design.get(d.name, {}) for d in self.model.decisions if d.stage == "design"}
        return self.model.finished(self.data.at({}), planned | held)

    def broken_rules(self) -> list[str]:
        """What the MILP alone can say against the design, in its own names."""
        strangers = [
            f"The case does not allow {', '.join(map(str, key))} among the {decision.name}."
            for decision, columns in self.recourse_model.design_columns.items()
            for key in sorted(self.design.get(decision.name, {}).keys() - columns, key=str)
        ]
        return strangers + [self._worded(name) for name in self.recourse.broken]

    def _worded(self, broken: str) -> str:
        rule, _, at = broken.removesuffix("]").partition("[")
        if rule in self.model.rule_faults:
            index = next(index for index, row in self.milp.component(rule).items() if row.name == broken)
            return self.model.rule_faults[rule].format(*index)
        return f"It breaks the rule '{label(rule)}'{at and ' at '}{at.replace(',', ', ')}."


def _summed(names: list[str], sums: Floats) -> Counter[str]:
    totals: Counter[str] = Counter()
    for name, total in zip(names, sums.tolist(), strict=True):
        totals[name] += total
    return totals
