"""One solution between several objectives: Zimmermann's max-min (1978), and Torabi and Hassini's (2008)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from robustcell.uncertainty.answers import Answer
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats, Matrix
from robustcell.uncertainty.lp.solver import Status, relative_gap
from robustcell.uncertainty.multiobjective.linear import LinearObjectives
from robustcell.uncertainty.multiobjective.objectives import Objectives
from robustcell.uncertainty.multiobjective.payoff import Archive, payoff_table, satisfaction
from robustcell.uncertainty.values import checked

PAYOFF_SHARE = 0.6  # of the time


@dataclass(frozen=True, eq=False)
class Preference:
    """The score is `compensation` x the least satisfaction + (1 - that) x their mean under `weights`."""

    weights: Floats
    compensation: float

    @classmethod
    def read(cls, names: Sequence[str], weights: Any, compensation: float) -> Preference:
        compensation = checked(compensation, "The compensation", 0, 1)
        if weights is None:
            return cls(np.full(len(names), 1 / len(names)), compensation)
        given = _by_objective(names, weights, "weights")
        for name in (name for name in names if name not in given):
            raise InputError(f"weights= leaves out '{name}'. Give each objective a weight, if only 0.")
        numbers = np.array([checked(given[name], f"The weight of '{name}'", 0) for name in names])
        if not numbers.any():
            raise InputError("Every weight is 0. Give some objective a weight above 0.")
        return cls(numbers / numbers.sum(), compensation)

    def score(self, degrees: Floats) -> Floats:
        """Of one solution's satisfactions, or of each line of them."""
        return np.asarray(
            self.compensation * degrees.min(axis=-1) + (1 - self.compensation) * degrees @ self.weights
        )

    def choice(self, degrees: Floats) -> int:
        """The line of highest score, and among equals that of the highest weighted mean."""
        return int(np.lexsort([-degrees @ self.weights, -self.score(degrees).round(9)])[0])


def _by_objective(names: Sequence[str], given: Any, what: str) -> dict[str, Any]:
    if not hasattr(given, "items"):
        if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != len(names):
            raise InputError(
                f"Give {what}= by the objectives' names, or one for each of the {len(names)} in order."
            )
        return dict(zip(names, given, strict=True))
    named = {str(name): each for name, each in given.items()}
    for name in (name for name in named if name not in names):
        raise InputError(f"{what}= names '{name}', which is no objective.{did_you_mean(name, names)}")
    return named


def _goals(objectives: Objectives, goals: Any) -> Floats:
    """A line for each objective, with its best and its worst as it is minimised; NaN where none is given."""
    ends = np.full((len(objectives.names), 2), np.nan)
    for name, pair in _by_objective(objectives.names, {} if goals is None else goals, "goals").items():
        if isinstance(pair, str | Mapping) or not hasattr(pair, "__len__") or len(pair) != 2:
            raise InputError(f"The goals of '{name}' are two numbers: its worst, and its best.")
        k = objectives.names.index(name)
        ends[k] = sorted(objectives.senses[k] * checked(end, f"A goal of '{name}'") for end in pair)
        if ends[k, 0] == ends[k, 1]:
            raise InputError(f"The two goals of '{name}' are the same, so it has no range. Set them apart.")
    return ends


def solve_compromise(
    objectives: Objectives, linear: LinearObjectives, preference: Preference, goals: Any, clock: Clock
) -> Answer:
    """The answer's `objective` is the score, and its `degree` the least satisfaction."""
    ends, archive, notes = _goals(objectives, goals), Archive(linear), []
    if (open_ended := np.isnan(ends[:, 0])).any():
        payoff = payoff_table(archive, clock.part(PAYOFF_SHARE))
        if not isinstance(payoff, list):
            return Answer(objectives.treatment, payoff)
        figures = np.array([row.figures for row in payoff])
        ends[open_ended] = np.column_stack([figures.min(axis=0), figures.max(axis=0)])[open_ended]
        if not all(row.proven for row in payoff):
            notes.append("The payoff table was not proven in time, so the ranges of satisfaction may be off.")
        for k in np.flatnonzero(open_ended & (np.ptp(ends, axis=1) <= archive.noise))[:1]:
            if notes:
                return Answer(objectives.treatment, "no-solution", notes=tuple(notes))
            raise InputError(
                f"The objective '{linear.names[k]}' has no range: it is at its best wherever another is, so "
                "no satisfaction can be measured. Leave it out, or give its worst and best in goals=."
            )
    best, worst = ends.T
    found = linear.solve(_most_satisfying(linear, preference, best, worst), clock.part(0.7))
    candidates = [point.solution for point in archive.points if (point.figures <= worst).all()]
    candidates += [] if found.values is None else [found.values[: linear.matrix.width]]
    if not candidates:
        note = "No solution reaches the worst goal of every objective, or the model has none. Ease the goals."
        return Answer(objectives.treatment, found.status, notes=(note,) * (found.status == "infeasible"))
    values = candidates[
        preference.choice(satisfaction(np.array(list(map(linear.figures, candidates))), best, worst))
    ]
    values, efficient = _undominated(linear, values, worst - best, clock)
    degrees = satisfaction(linear.figures(values), best, worst)
    score = float(preference.score(degrees))
    status: Status = "optimal" if found.status == "optimal" and efficient and not notes else "feasible"
    bound = max(score, min(1.0, -found.bound))
    answer = objectives.answer(status, values, linear.figures(values))
    gap = relative_gap(-score, -bound)
    return replace(
        answer,
        objective=score,
        bound=bound,
        gap=gap if math.isfinite(gap) else None,
        degree=float(degrees.min()),
        satisfaction=objectives.by_name(degrees),
        notes=tuple(notes),
    )


def _most_satisfying(linear: LinearObjectives, preference: Preference, best: Floats, worst: Floats) -> Matrix:
    """After the model's columns come the satisfactions, and last the least of them."""
    count, matrix, costs = len(best), linear.matrix, linear.costs
    rewards = np.append((1 - preference.compensation) * preference.weights, preference.compensation)
    rows = sparse.block_array(
        [
            [sparse.csr_array(costs[:, :-1]), sparse.diags_array(worst - best), None],
            [None, -sparse.eye_array(count), sparse.csr_array(np.ones((count, 1)))],
        ]
    )
    wider = replace(matrix, cost=np.zeros(matrix.width), offset=0.0).with_columns(-rewards, 0, 1)
    return wider.with_rows(
        rows, np.full(2 * count, -math.inf), np.append(worst - costs[:, -1], np.zeros(count))
    )


def _undominated(
    linear: LinearObjectives, values: Floats, widths: Floats, clock: Clock
) -> tuple[Floats, bool]:
    """The score leaves some objectives free to be worse than they need be. Also says if that is ruled out."""
    total = (1 / widths) @ linear.costs
    matrix = replace(linear.limited(linear.figures(values)), cost=total[:-1], offset=float(total[-1]))
    found = linear.solve(matrix, clock, values)
    return values if found.values is None else found.values, found.status not in ("feasible", "no-solution")
