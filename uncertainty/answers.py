"""What `solve_uncertain` returns."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.component_namer import name_repr

from robustcell.uncertainty.conflicts import Conflict
from robustcell.uncertainty.decision_rules import Rules
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.estimates import cvar, mean
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.lp.pyomo_access import families
from robustcell.uncertainty.lp.solver import Solution, Status, relative_gap
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.scenarios import ScenarioSet
from robustcell.uncertainty.treatments import Treatment
from robustcell.uncertainty.uncertain_params import Outcome, load_values
from robustcell.uncertainty.worth import Worth


@dataclass(frozen=True)
class Figures:
    """The objective over some outcomes, each re-planned. Those with no plan are left out of the costs."""

    outcomes: int
    served: float  # the share of outcomes that have a plan
    mean: float | None = None
    margin: float | None = None  # half the width of the mean's 95% interval
    cvar: float | None = None

    @classmethod
    def of(
        cls, costs: Floats, cvar_level: float, sense: int = 1, scenarios: ScenarioSet | None = None
    ) -> Figures:
        """`costs` has one for each of the `scenarios`, or for each of some equally likely outcomes."""
        known = np.isfinite(costs)
        if not known.any():
            return cls(len(costs), 0.0)
        chances = None if scenarios is None else scenarios.probabilities
        weights = None if chances is None else chances[known]
        middle, tail = mean(costs[known], weights), cvar(costs[known], cvar_level, weights)
        margin = 0.0 if scenarios is not None and scenarios.exact else middle.high - middle.value
        served = float(np.average(known, weights=chances))
        return cls(len(costs), served, sense * middle.value, margin, sense * tail.value)

    def __str__(self) -> str:
        costs = "" if self.mean is None else f"mean {self.mean:,.7g}, CVaR {self.cvar:,.7g}, "
        return f"{costs}{self.served:.1%} of {self.outcomes} outcomes have a plan"


@dataclass(frozen=True)
class Answer:
    """A solution under a treatment. `answer["x"]` gives a variable's value, or its values by index."""

    treatment: Treatment
    status: Status
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    values: dict[str, Any] = field(default_factory=dict, repr=False)
    outcome: Outcome | None = None  # the objective's worst, for robust sets and Adaptive
    degree: float | None = None  # to which soft rows are met
    cuts: dict[float, tuple[float, float]] | None = None  # of the optimum, for FuzzyCost
    in_sample: Figures | None = None
    out_of_sample: Figures | None = None
    notes: tuple[str, ...] = ()
    solver: str = ""
    seconds: float = 0.0
    events: tuple[str, ...] = ()  # those that happen in `outcome`
    rules: Rules | None = field(default=None, repr=False)  # of the variables that adapt, under Affine
    objectives: dict[str, float] | None = None  # by name, for a point of a front or a compromise
    satisfaction: dict[str, float] | None = None  # of each objective, from 0 to 1
    held: dict[str, float] | None = None  # the share of the scenarios in which each chance constraint holds
    duals: dict[str, Any] | None = field(default=None, repr=False)  # by Constraint name and index
    prices: dict[str, Any] | None = field(default=None, repr=False)  # of each row's protection, likewise
    conflict: Conflict | None = None  # why it is infeasible
    worth: Worth | None = None  # of heeding uncertainty, under Scenarios
    nominal: dict[str, Any] | None = None  # how the solution that ignores a file's perturbation fares
    adapting: dict[str, list[Any]] | None = field(default=None, repr=False)  # the indices, by Var name

    def __getitem__(self, variable: Any) -> Any:
        self._need_solution()
        name = str(variable)
        if name not in self.values and name_repr(name) in self.values:  # Pyomo quotes an odd name
            name = name_repr(name)
        if name not in self.values:
            family = name.rpartition("[")[0]
            if family in self.values:
                raise InputError(f"Read an entry of '{family}' by its index: answer['{family}'][index].")
            raise InputError(f"The model has no variable '{name}'.{did_you_mean(name, self.values)}")
        return self.values[name]

    def load(self, model: Any) -> None:
        """Give the model's variables these values."""
        self._need_solution()
        load_values(self.values, model, "The answer", "Load it into the model that was solved.")

    def apply(self, outcome: Mapping[Any, Any]) -> dict[str, Any]:
        """What the decision rules make of an outcome.

        Args:
            outcome: Numbers by Param name and index, {"demand": {1: 70}}, or by full name, {"demand[1]": 70},
                as a row of a DataFrame gives them. A value that is left out stands at its centre.

        Returns:
            Every variable, in the form of `values`. The rows are sure to hold only within the robust set.

        Raises:
            InputError: If the answer has no rules, or the outcome names something that is not uncertain.
        """
        self._need_solution()
        if self.rules is None:
            raise InputError(f"'{self.treatment}' gives no decision rules. Solve under Affine for those.")
        return self.rules.applied(self.values, outcome)

    def _need_solution(self) -> None:
        if self.objective is None:
            why = f" {self.conflict}" if self.conflict else ""
            raise InputError(f"There is no solution to read: the status is '{self.status}'.{why}")

    def __str__(self) -> str:
        lines = [f"{self.treatment}: {self.status}"]
        if self.objective is not None:
            lines[0] += f", objective {self.objective:,.9g}" + (f", gap {self.gap:.2%}" if self.gap else "")
        if self.degree is not None:
            lines[0] += f", degree {self.degree:.6g}"
        lines += [
            f"{name}: {number:,.9g}"
            + (f", satisfied to {self.satisfaction[name]:.4g}" if self.satisfaction else "")
            for name, number in (self.objectives or {}).items()
        ]
        lines += [
            f"{name} holds in {share:.1%} of the scenarios" for name, share in (self.held or {}).items()
        ]
        if self.events:
            lines.append(f"in the worst outcome: {', '.join(self.events)}")
        lines += [
            f"cut {level:g}: {low:,.9g} to {high:,.9g}" for level, (low, high) in (self.cuts or {}).items()
        ]
        samples = {"in sample": self.in_sample, "out of sample": self.out_of_sample}
        lines += [f"{name}: {figures}" for name, figures in samples.items() if figures]
        return "\n".join([*lines, *(self.worth.sentences() if self.worth else ()), *self.notes])


def answer_from(table: Parametric, treatment: Treatment, found: Solution, **more: Any) -> Answer:
    """The answer in the model's own sense, from a solution whose first columns are the table's."""
    bound = table.sense * found.bound + 0.0 if math.isfinite(found.bound) else None
    if found.doubt:
        more["notes"] = (*more.get("notes", ()), found.doubt)
    if found.values is None:
        return Answer(treatment, found.status, bound=bound, **more)
    gap = relative_gap(found.objective, found.bound)
    values = values_of(table, found.values)
    objective = table.sense * found.objective + 0.0
    return Answer(
        treatment, found.status, objective, bound, gap if math.isfinite(gap) else None, values, **more
    )


def explained(answer: Answer, conflict: Conflict | None) -> Answer:
    if conflict is None:
        return answer
    return replace(answer, conflict=conflict, notes=(*answer.notes, str(conflict)))


def values_of(table: Parametric, solution: Floats) -> dict[str, Any]:
    """The model's variables by name and index, from a solution whose first columns are the table's."""
    numbers = solution[: table.width]
    tidy = (np.where(table.integer, np.round(numbers), numbers) + 0.0).tolist()
    values = by_family((boolean, tidy[table.column(x)] > 0.5) for boolean, x in table.logic.booleans.values())
    for family in families(table.model, pyo.Var):
        by_index = {index: tidy[table.column(variable)] for index, variable in family.items()}
        values[family.name] = by_index if family.is_indexed() else by_index.get(None)
    return values


def by_family(pairs: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    """Something for each of some entries of components, by name, and then by index unless it is a scalar."""
    named: dict[str, Any] = {}
    names: dict[int, str] = {}
    for entry, item in pairs:
        family = entry.parent_component()
        if id(family) not in names:
            names[id(family)] = family.name
        if family.is_indexed():
            named.setdefault(names[id(family)], {})[entry.index()] = item
        else:
            named[names[id(family)]] = item
    return named
