"""How a treatment poses a problem to a solver, and how it judges a design."""

from __future__ import annotations

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from robustcell.models.core.data import Data, Outcome
from robustcell.models.core.design import Costing, Design
from robustcell.models.core.model import Model
from robustcell.models.core.pins import broken
from robustcell.models.core.run import CheckedDesign, Goal, Incumbent
from robustcell.uncertainty.lp.solver import NOISE

if TYPE_CHECKING:
    from robustcell.engine.problem import Problem
    from robustcell.engine.program import Program
    from robustcell.models.core.sample import Sample
    from robustcell.uncertainty.lp.clock import Clock
    from robustcell.uncertainty.lp.matrix import Floats

CrispSolve = Callable[[Data, Goal, float, "Sample | None"], Incumbent | None]
"""What the model's own methods make of crisp data, in a share of the time left; None once time is up.

The sample holds other outcomes that a design must serve.
"""


class Reformulation(ABC):
    """Every program's optimum is a lower bound on the goal, and every checked design an upper bound."""

    crisp: Data | None = None  # set where the treated problem is itself a crisp one
    weight = 1.0  # the time to build its program, in builds of a crisp one
    replans = False  # `judge` finds a design's plans itself, far sooner than the program would
    out_of_reach = False  # the whole program would add nothing to a search and the relaxation

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.notes: list[str] = []
        self.revision = 0  # raised by `revise`
        self._programs: dict[bool, Program | None] = {}
        self.lock = threading.RLock()  # a Pyomo model serves one thread at a time

    @property
    def necessary(self) -> Data | None:
        """Crisp data whose problem is no harder: its obstacles and bounds hold for the treated one."""
        return self.crisp

    @property
    def mean_data(self) -> Data | None:
        """The mean outcome, under a treatment that weighs several."""
        return None

    @property
    def sample(self) -> tuple[Data, Sample] | None:
        """Mean data and outcomes, where the model's search can take on the treated problem itself."""
        return None

    def obstacles(self) -> list[str]:
        """Quick proofs that there is no design."""
        return [] if self.necessary is None else list(self.problem.model.obstacles(self.necessary))

    @abstractmethod
    def stand_ins(self) -> list[Data]:
        """Crisp data on which a search proposes designs, the safest first."""

    @abstractmethod
    def pose(self, relaxed: bool) -> Program | None:
        """Build the program, or the model's relaxation of it (None if it has none)."""

    @abstractmethod
    def judge(self, design: Design) -> CheckedDesign | None:
        """Check and cost a design; None if it has no plan, or there is no time to find out."""

    def judge_solution(self, program: Program, values: Floats) -> CheckedDesign | None:
        return self.judge(self.problem.model.finished(self.stand_ins()[0], program.read(values)))

    def judge_by_program(self, design: Design) -> CheckedDesign | None:
        """Solve the program with a design held, and judge that solution."""
        if (program := self.program()) is None:
            return None
        clock = self.problem.clock.part(0.5)
        values = self.problem.solver.solve(program.holding(design), clock, confirm=False).values
        return None if values is None else self.judge_solution(program, values)

    def floor(self, clock: Clock) -> float:
        """A lower bound that needs no solver, for where there is no `necessary` data."""
        return -math.inf

    def wait_and_see_bound(self, incumbent: Incumbent, solve: CrispSolve) -> None:
        """Raise the bound, and perhaps improve the best design, by solving single outcomes."""
        return

    def resized(self, design: Design, clock: Clock) -> Iterator[Design]:
        """Designs that place the work as this one does, with capacities that suit the treatment better.

        Each is to be judged before the next is asked for.
        """
        return iter(())

    def learn_from_relaxation(self, program: Program, values: Floats) -> None:
        """A chance to `revise` from the relaxation's solution, which is then solved again."""
        return

    def program(self, relaxed: bool = False) -> Program | None:
        with self.lock:
            if relaxed not in self._programs:
                self._programs[relaxed] = program = self.pose(relaxed)
                if program is not None:
                    self.problem.solver.admit(program.matrix)
            return self._programs[relaxed]

    def is_posed(self) -> bool:
        return False in self._programs

    def revise(self, relaxation_only: bool = False) -> None:
        """Say that the programs have grown tighter, so that they are posed and solved again."""
        with self.lock:
            self._programs = {k: x for k, x in self._programs.items() if relaxation_only and not k}
            self.revision += 1


def broken_pins(goal: Goal, design: Design) -> list[str]:
    return [f"It breaks the pin: {pin.text}." for pin in broken(goal.pins, design)]


def broken_hold(goal: Goal, costing: Costing) -> list[str]:
    if goal.hold is None:
        return []
    passed = costing.value(goal.hold.terms) - goal.hold.limit > 1e-7 * abs(goal.hold.limit) + NOISE
    return ["It costs more than phase one found."] if passed else []


def check_design(model: Model, data: Data, goal: Goal, design: Design, outcome: Outcome) -> CheckedDesign:
    costing = model.cost(data, design)
    violations = [*costing.violations, *broken_pins(goal, design), *broken_hold(goal, costing)]
    if "shortage" in costing.costs and not goal.prices_shortage:
        violations.append("It leaves demand unmet.")
    return CheckedDesign(design, costing.value(goal.terms), costing.costs, tuple(violations), outcome)
