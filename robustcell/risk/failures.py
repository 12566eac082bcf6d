"""Re-plan a held design in one failure after another, with all else at the centroid."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from robustcell.cases.events import Eventful
from robustcell.models.core.data import Data
from robustcell.models.core.design import Design, Key, Replanned
from robustcell.models.core.failures import Failure, Incident
from robustcell.models.core.model import Model
from robustcell.models.core.pins import Pin
from robustcell.risk.record import UNMET
from robustcell.risk.replanning import HeldDesign
from robustcell.uncertainty.events import Event
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.lp.solver import Solver
from robustcell.uncertainty.two_stage.recourse import Plans

NOTHING = Failure("nothing fails", "")
BATCH = 100  # failures that are re-planned at once, each from the last one's basis


@dataclass(frozen=True)
class Impact:
    """How a design fares in one failure."""

    cost: float | None  # None where it has no plan
    fill_rate: float
    short: Mapping[str, float] = field(default_factory=dict)  # units, by part


class FailureReplanner:
    """One design, ready for some failures and for any of them together."""

    def __init__(
        self,
        model: Model,
        given: Data,
        design: Design,
        failures: Sequence[Failure],
        pins: tuple[Pin, ...],
        solver: Solver,
    ) -> None:
        self.model, self.design, self.pins, self.solver = model, design, pins, solver
        events = [Event(each.name, None, each.factors) for each in failures if each.factors]
        eventful = Eventful.of(model, given, events)
        self.centroid = {label: value.defuzzify("centroid") for label, value in eventful.values.items()}
        changing = {label for event in events for label in event.factors}
        # Only what a failure changes stays uncertain, which keeps the program small.
        self.data = eventful.data.at(
            {
                k: item.value if k in changing else self.centroid[k]
                for k, item in eventful.data.uncertain.items()
            }
        )
        self.stations = {station for each in failures for station in each.down}
        self._own = None if pins else model.replanner(self.data, design, solver)
        linear = all(item.column.linear for item in self.data.uncertain.values())
        self.held = self._held(self.data) if linear and self._own is None else None

    def _held(self, data: Data) -> HeldDesign:
        return HeldDesign(self.model, data, self.design, self.pins, self.stations)

    def _values(self, failure: Failure) -> dict[str, float]:
        return {
            label: self.centroid[label] * failure.factors.get(label, 1.0) for label in self.data.uncertain
        }

    def data_in(self, failure: Failure) -> Data:
        return self.data.at(self._values(failure))

    def _plans(self, held: HeldDesign, failures: Sequence[Failure], clock: Clock) -> Plans:
        lines = [
            held.program.outcome({"uncertain": self._values(each), "down": each.down}) for each in failures
        ]
        return held.recourse.solve(np.array(lines), self.solver, clock)

    def impacts(self, failures: Sequence[Failure], clock: Clock) -> Iterator[Impact]:
        """In order, for as long as the clock allows."""
        size = 1 if self.held is None else BATCH
        for start in range(0, len(failures), size):
            some = failures[start : start + size]
            found = (
                [self._alone(some[0], clock)]
                if self.held is None
                else self._by_program(self.held, some, clock)
            )
            yield from filter(None, found)
            if len(found) < len(some) or None in found:
                return

    def _by_program(self, held: HeldDesign, failures: Sequence[Failure], clock: Clock) -> list[Impact | None]:
        plans = self._plans(held, failures, clock)
        return [_impact(held, *each) for each in zip(plans.cost.tolist(), plans.expressions, strict=True)]

    def _alone(self, failure: Failure, clock: Clock) -> Impact | None:
        if clock.expired:
            return None
        data = self.data_in(failure)
        replan = self._own
        if replan is not None and failure.down:
            replan = self.model.replanner_without(self.data, self.design, failure.down, self.solver)
        if replan is None:
            return next(iter(self._by_program(self._held(data), [failure], clock)), None)
        found: Replanned = replan(data)
        return (
            None if clock.expired else Impact(found.cost, found.fill_rate)
        )  # a search may have been cut short

    def incidents(self, failures: Sequence[Failure], clock: Clock) -> list[Incident | None]:
        """What a model needs to propose remedies; None where no linear program gives a plan."""
        if (held := self.held) is None:
            return [None] * len(failures)
        plans = self._plans(held, [NOTHING, *failures], clock)
        designs = [self.design | _plan_of(held, values) for values in held.recourse.values(plans)]
        sources = (held.program.sources[row] for row in held.limits)
        limits = [(each.parent_component().local_name, _key(each.index())) for each in sources]
        return [
            Incident(
                self.data_in(failure),
                designs[0],
                designs[k],
                dict(zip(limits, abs(plans.duals[k]), strict=True)),
            )
            if k < len(designs) and np.isfinite(plans.cost[[0, k]]).all()
            else None
            for k, failure in enumerate(failures, 1)
        ]


def _key(index: object) -> Key:
    return index if isinstance(index, tuple) else (index,)


def _plan_of(held: HeldDesign, values: Floats) -> Design:
    read = held.recourse_model.read(values)
    return {each.name: read.get(each.name, {}) for each in held.model.decisions if each.stage == "plan"}


def _impact(held: HeldDesign, cost: float, expressions: Floats) -> Impact:
    if held.recourse.broken or not math.isfinite(cost):
        return Impact(None, 0.0)
    *unmet, demand = expressions[: len(held.parts) + 1].tolist()
    short = {
        part: units for part, units in zip(held.parts, unmet, strict=True) if units > UNMET * max(demand, 1)
    }
    return Impact(cost, max(0.0, 1 - sum(short.values()) / demand) if short else 1.0, short)
