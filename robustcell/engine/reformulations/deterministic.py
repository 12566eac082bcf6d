"""Treatments that come down to one outcome: defuzzification, and the box on a monotone model."""

from __future__ import annotations

from robustcell.engine.problem import Problem, formulate, stand_in
from robustcell.engine.program import Program
from robustcell.engine.reformulations.base import Reformulation, check_design
from robustcell.models.core.data import Data
from robustcell.models.core.design import Design
from robustcell.models.core.run import CheckedDesign


class Deterministic(Reformulation):
    crisp: Data

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.outcome = stand_in(problem.data, problem.treatment)
        self.crisp = problem.data.at(self.outcome)

    def stand_ins(self) -> list[Data]:
        return [self.crisp]

    def pose(self, relaxed: bool) -> Program | None:
        milp = formulate(self.problem.model, self.crisp, self.problem.goal, relaxed=relaxed)
        return None if milp is None else Program.of(self.problem.model, milp)

    def judge(self, design: Design) -> CheckedDesign:
        return check_design(self.problem.model, self.crisp, self.problem.goal, design, self.outcome)
