"""What a search is handed: the data, the goal, a clock and a solver, and the best design so far."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count
from typing import TYPE_CHECKING, Any

from robustcell.models.core.data import Data, Outcome
from robustcell.models.core.design import TOLERANCE, Design
from robustcell.models.core.pins import Pin
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.solver import Solver, relative_gap

if TYPE_CHECKING:
    from robustcell.models.core.sample import Sample

__all__ = ["CheckedDesign", "Goal", "Hold", "Incumbent", "ObjectiveCap", "Run", "Standing", "Verdict"]

LEADERS = 4


@dataclass(frozen=True)
class ObjectiveCap:
    """Phase one's terms may sum to `limit` at most."""

    terms: tuple[str, ...]
    limit: float


@dataclass(frozen=True)
class Goal:
    """Minimise the sum of some cost terms or measures."""

    terms: tuple[str, ...]
    hold: ObjectiveCap | None = None
    pins: tuple[Pin, ...] = ()

    @property
    def prices_shortage(self) -> bool:
        """Whether demand may go unmet, under any treatment."""
        return "shortage" in self.terms


@dataclass(frozen=True)
class CheckedDesign:
    """A design as the solver-free check found it, under a treatment."""

    design: Design
    value: float  # of the goal
    costs: dict[str, float]
    violations: tuple[str, ...] = ()
    outcome: Outcome = field(default_factory=dict)  # where `costs` were taken; the rest at their centre
    details: dict[str, Any] = field(default_factory=dict)  # what the treatment adds to a result
    offered: Design | None = None  # where a search re-planned it: from any other start, its value may differ


class Incumbent:
    """The best checked design and the best bound, shared by every thread of a solve."""

    def __init__(self, judge: Callable[[Design], CheckedDesign | None], gap: float) -> None:
        self.judge = judge
        self.gap = gap
        self.best: CheckedDesign | None = None
        self.bound = -math.inf  # infinite once it is proven that there is no design
        self.rejected: CheckedDesign | None = None  # the cheapest that broke a rule, kept for repair
        self.leaders: list[CheckedDesign] = []  # the best few of distinct values, cheapest first
        self.on_change: Callable[[], None] = lambda: None
        self._lock = threading.Lock()

    @property
    def value(self) -> float:
        return math.inf if self.best is None else self.best.value

    @property
    def settled(self) -> bool:
        return self.bound >= self.value == math.inf or self.proven

    @property
    def proven(self) -> bool:
        """Within the gap, give or take what solvers round away."""
        return relative_gap(self.value, min(self.bound, self.value)) <= self.gap + TOLERANCE

    def offer(self, design: Design) -> bool:
        return self.accept(self.judge(design))

    def accept(self, verdict: CheckedDesign | None) -> bool:
        if verdict is None:
            return False
        with self._lock:
            if verdict.violations:
                if self.rejected is None or verdict.value < self.rejected.value:
                    self.rejected = verdict
                return False
            if all(not math.isclose(verdict.value, each.value) for each in self.leaders):
                self.leaders = sorted([*self.leaders, verdict], key=lambda each: each.value)[:LEADERS]
            if verdict.value >= self.value - 1e-10 * abs(verdict.value):
                return False
            self.best = verdict
        self.on_change()
        return True

    def raise_bound(self, bound: float) -> None:
        with self._lock:
            if not bound > self.bound:
                return
            self.bound = bound
        self.on_change()


@dataclass(frozen=True)
class Run:
    """One method's turn at a crisp problem. It offers designs as it finds them, and stops when `done`."""

    data: Data
    goal: Goal
    standing: Incumbent  # read it as `incumbent`
    clock: Clock
    solver: Solver
    seed: int = 0
    threads: int = 1
    rounds: int | None = None  # restarts to make in this turn; None for as many as the clock allows
    repeatable: bool = False  # nothing but the end of time may then depend on the clock
    start: Design | None = None  # phase one's design, which may lack the later decisions
    memory: dict[str, Any] = field(default_factory=dict)  # kept between turns at the same problem
    restarts: count[int] = field(default_factory=count)  # numbers the restarts over all turns
    relaxed: Design | None = None  # the solution of the model's `relax`, if any yet: a hint for a start
    scenarios: Sample | None = None  # for a search that sees them: `data` are then their mean
    served: Sample | None = None  # outcomes that the design must also serve, which may raise a bound

    @property
    def incumbent(self) -> Incumbent:
        return self.standing

    @property
    def best(self) -> Design | None:
        return None if self.incumbent.best is None else self.incumbent.best.design

    @property
    def best_value(self) -> float:
        return self.incumbent.value

    @property
    def done(self) -> bool:
        return self.clock.expired or self.incumbent.settled

    def offer(self, design: Design) -> bool:
        """Check and cost a design with its plan. Says whether it is the new best."""
        return self.incumbent.offer(design)

    def raise_bound(self, bound: float) -> None:
        """Report a proven lower bound on the goal: infinite if there is no design."""
        self.incumbent.raise_bound(bound)

    def turn(self, **changes: Any) -> Run:
        return replace(self, **changes)


Hold, Standing, Verdict = ObjectiveCap, Incumbent, CheckedDesign  # other names for the same classes
